//! The XPath 1.0 suites of Jaxen, Xalan, the W3C and XPathMark.
//!
//! Each case runs on the tree. One whose context is a path from the root also runs as
//! `pleach query` would run it, in one pass over the file, and must give the same.

mod jaxen;
mod run;

use std::{fs, path::Path};

use anyhow::{Context, Result, bail, ensure};
use pleach_eval::{Atom, Value};
use pleach_ir::{Expr, Namespaces, Start};
use pleach_xml::{Document, Kind, Loader, Resource, Tree};
use serde_json::Value as Json;

use self::run::{Subject, lower};

/// The cases whose expected results the standard rules out.
const DEPARTURES: [(&str, &str); 1] = [(
    "CD_Library/artist[@name=$artist]",
    "Jaxen passes over the variable as no node reaches it. XPath 1.0, section 3.1: \"It is an error \
     if the variable name is not bound to any value in the set of variable bindings in the \
     expression context.\"",
)];

/// The cases of one suite.
#[derive(Default)]
struct Tally {
    cases: usize,
    failures: Vec<String>,
    /// Those that fail by the standard's own rule.
    departures: Vec<String>,
}

impl Tally {
    fn record(&mut self, name: &str, outcome: Result<()>) {
        self.cases += 1;
        let Err(error) = outcome else { return };
        match DEPARTURES.iter().find(|(case, _)| *case == name) {
            Some((_, reason)) => self.departures.push(format!("- `{name}`: {error:#}. {reason}")),
            None => self.failures.push(format!("- `{name}`: {error:#}")),
        }
    }
}

pub(super) fn run(suites: &Path) -> Result<()> {
    let tallies = [
        ("Jaxen", "upstream", jaxen::run(&suites.join("xpath-jaxen"))?),
        ("Xalan", "upstream", xalan(&suites.join("xpath-xalan"))?),
        ("QT3, the XPath 1.0 subset", "upstream", qt3(&suites.join("xpath-qt3"))?),
        ("XPathMark, functional", "second-hand", functional(&suites.join("xpathmark"))?),
        ("XPathMark, performance", "measured", performance(suites)?),
    ];
    println!("| suite | expected results | cases | passed |\n| --- | --- | ---: | ---: |");
    for (suite, origin, Tally { cases, failures, departures }) in &tallies {
        println!(
            "| {suite} | {origin} | {cases} | {} |",
            cases - failures.len() - departures.len()
        );
    }
    tallies
        .iter()
        .flat_map(|(_, _, tally)| &tally.departures)
        .for_each(|line| println!("\n{line}"));
    let failures: Vec<_> = tallies.into_iter().flat_map(|(_, _, tally)| tally.failures).collect();
    ensure!(failures.is_empty(), "some XPath cases fail:\n{}", failures.join("\n"));
    Ok(())
}

fn xalan(suite: &Path) -> Result<Tally> {
    let mut tally = Tally::default();
    for case in json_lines(&suite.join("simple-cases.jsonl"))? {
        let check = || {
            let subject = Subject::open(&suite.join(field(&case, "doc")?))?;
            let context = lower(field(&case, "context")?, &Namespaces::default())?;
            let value =
                subject.evaluate(&context, &lower(field(&case, "expr")?, &namespaces(&case))?)?;
            same(&*value.string(&subject.document), field(&case, "expected")?)
        };
        tally.record(field(&case, "name")?, check());
    }
    Ok(tally)
}

fn qt3(suite: &Path) -> Result<Tally> {
    let mut tally = Tally::default();
    for case in json_lines(&suite.join("cases.jsonl"))? {
        let check = || {
            let subject = match case["doc"].as_str() {
                Some(file) => Subject::open(&suite.join(file))?,
                None => Subject::of_text("<any/>".to_owned(), None)?,
            };
            let value =
                subject.evaluate(&root(), &lower(field(&case, "expr")?, &namespaces(&case))?)?;
            let (tree, expected) = (&subject.document, &case["expected"]);
            match (field(&case, "kind")?, &value) {
                ("boolean", Value::Atom(Atom::Boolean(found))) => {
                    same(&Json::from(*found), expected)
                }
                ("string", Value::Atom(Atom::String(_))) | ("to-string", _) => {
                    same(&value.string(tree).into(), expected)
                }
                ("number", Value::Atom(found @ Atom::Number(_))) => same(
                    &found.to_string(),
                    &Atom::Number(field(&case, "expected")?.parse()?).to_string(),
                ),
                ("count", Value::Nodes(nodes)) => same(&nodes.len().into(), expected),
                ("string-values", Value::Nodes(nodes)) => {
                    let values: Vec<_> =
                        nodes.iter().map(|&node| tree.string_value(node)).collect();
                    same(&values.join(" ").into(), expected)
                }
                (kind, _) => bail!("expected a {kind}, found {value:?}"),
            }
        };
        tally.record(field(&case, "name")?, check());
    }
    Ok(tally)
}

fn functional(suite: &Path) -> Result<Tally> {
    let (mut tally, subject) =
        (Tally::default(), Subject::open(&suite.join("alphabet-compact.xml"))?);
    for [_, expr, expected, _] in crate::table_rows(&suite.join("ft.tsv"))? {
        let check = || {
            let Value::Nodes(nodes) =
                subject.evaluate(&root(), &lower(&expr, &Namespaces::default())?)?
            else {
                bail!("expected nodes");
            };
            let tree = &subject.document;
            let names = nodes.iter().map(|&node| match tree.kind(node) {
                Kind::Attribute => format!("@{}", tree.local_name(node)),
                Kind::Text => "text()".to_owned(),
                Kind::Comment => "comment()".to_owned(),
                Kind::Instruction => "processing-instruction()".to_owned(),
                _ => tree.local_name(node).to_owned(),
            });
            same(&names.collect::<Vec<_>>().join(" "), &expected)
        };
        tally.record(&expr, check());
    }
    Ok(tally)
}

fn performance(suites: &Path) -> Result<Tally> {
    // The recorded answers assume the DTD's ID types, and the file names no DTD.
    let file = suites.join("real-xmark/auction-0.01.xml");
    let text = fs::read_to_string(&file)?;
    let (_, body) = text.split_once("?>").context("the XMark document has no XML declaration")?;
    let subject =
        Subject::of_text(format!("<!DOCTYPE site SYSTEM 'auction.dtd'>{body}"), Some(&file))?;
    let mut tally = Tally::default();
    for [name, is_xpath1, expected, expr] in crate::table_rows(&suites.join("xpathmark/pt.tsv"))? {
        let check = || match subject.evaluate(&root(), &lower(&expr, &Namespaces::default())?)? {
            Value::Nodes(nodes) => same(&nodes.len().to_string(), &expected),
            other => same(&other.string(&subject.document), &expected),
        };
        if is_xpath1 == "yes" {
            tally.record(&name, check());
        }
    }
    Ok(tally)
}

fn same<T: PartialEq + std::fmt::Debug + ?Sized>(found: &T, expected: &T) -> Result<()> {
    ensure!(found == expected, "expected {expected:?}, found {found:?}");
    Ok(())
}

fn root() -> Expr {
    Expr::path(Start::Root, Vec::new())
}

fn open(file: &Path) -> Result<Document> {
    Ok(Loader::default().document(Resource::File(file))?)
}

fn json_lines(file: &Path) -> Result<Vec<Json>> {
    let text =
        fs::read_to_string(file).with_context(|| format!("cannot read {}", file.display()))?;
    Ok(text.lines().map(serde_json::from_str).collect::<Result<_, _>>()?)
}

fn field<'a>(case: &'a Json, key: &str) -> Result<&'a str> {
    case[key].as_str().with_context(|| format!("a case lacks `{key}`"))
}

fn namespaces(case: &Json) -> Namespaces {
    let bindings = case["namespaces"].as_object().into_iter().flatten();
    let prefixed = bindings.filter(|(prefix, _)| !prefix.is_empty());
    pleach_eval::namespaces(
        prefixed.filter_map(|(prefix, uri)| Some((prefix.as_str(), uri.as_str()?))),
    )
}
