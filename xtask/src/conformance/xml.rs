//! The W3C XML suite's accept and reject cases, for XML 1.0 (fifth edition) with namespaces.

mod renaming;

use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use pleach_xml::{Document, Error, Fragment, Kind, Loader, Node, Resource, Tree, XML_NAMESPACE};

pub(super) struct Case {
    pub(super) id: String,
    pub(super) file: PathBuf,
    pub(super) is_well_formed: bool,
    pub(super) is_valid: bool,
    /// The file that holds its canonical form.
    output: Option<PathBuf>,
}

#[derive(Default)]
struct Tally {
    cases: usize,
    by_tree: usize,
    by_stream: usize,
}

pub(super) fn run(suites: &Path) -> Result<()> {
    let suite = suites.join("xmlconf");
    let loader = Loader::default().allowing(vec![suite.clone()]);
    let [mut accepted, mut same, mut rejected] = <[Tally; 3]>::default();
    let mut misses = Vec::new();
    for case in cases(&suite)? {
        let source = Resource::File(&case.file);
        let tree = loader.document(source).map(|document| canonical(&document));
        let mut fragment = Fragment::default();
        let stream = loader.stream(source, &mut fragment).map(|()| canonical(&fragment));
        let gist =
            |result: &Result<String, Error>| result.clone().map_err(|error| error.to_string());
        ensure!(
            gist(&tree) == gist(&stream),
            "{}: the tree gives {tree:?}, and the stream {stream:?}",
            case.id
        );

        let mut count =
            |tally: &mut Tally, miss: &str, is_right: &dyn Fn(&Result<String, Error>) -> bool| {
                tally.cases += 1;
                tally.by_tree += usize::from(is_right(&tree));
                tally.by_stream += usize::from(is_right(&stream));
                if !is_right(&tree) {
                    let cause =
                        tree.as_ref().err().map(|error| format!(": {error}")).unwrap_or_default();
                    misses.push(format!("- `{}` {miss}{cause}", case.id));
                }
            };
        if !case.is_well_formed {
            count(&mut rejected, "is accepted", &Result::is_err);
            continue;
        }
        count(&mut accepted, "is rejected", &Result::is_ok);
        if let Some(output) = &case.output {
            let expected = without_doctype(&std::fs::read_to_string(output)?);
            count(&mut same, "has other content", &|result| {
                result.as_ref().is_ok_and(|it| *it == expected)
            });
        }
    }

    println!("| xmlconf | cases | as a tree | as a stream |\n| --- | ---: | ---: | ---: |");
    let rows = [
        ("well-formed, and accepted", &accepted),
        ("with a canonical form, and the same content", &same),
        ("ill-formed, and rejected", &rejected),
    ];
    for (name, Tally { cases, by_tree, by_stream }) in rows {
        println!("| {name} | {cases} | {by_tree} | {by_stream} |");
    }
    println!("\n{}", misses.join("\n"));
    ensure!(
        accepted.cases > 0 && accepted.by_tree == accepted.cases,
        "a well-formed document is rejected"
    );
    ensure!(same.by_tree == same.cases, "a document is read with the wrong content");
    ensure!(
        rejected.by_tree * 100 >= rejected.cases * 98,
        "under 98% of the ill-formed documents are rejected"
    );
    renaming::run(suites)
}

pub(super) fn cases(suite: &Path) -> Result<Vec<Case>> {
    let index =
        Document::parse(&std::fs::read_to_string(suite.join("cleaned/xmlconf-flattened.xml"))?)?;
    let mut cases = Vec::new();
    for test in index.tree().descendants().filter(|node| node.has_tag_name("TEST")) {
        let lists = |name, item| {
            test.attribute(name).is_none_or(|list: &str| list.split(' ').any(|it| it == item))
        };
        let base = test
            .ancestors()
            .find_map(|node| node.attribute((XML_NAMESPACE, "base")))
            .unwrap_or_default();
        let applies = lists("VERSION", "1.0")
            && lists("EDITION", "5")
            && lists("NAMESPACE", "yes")
            && !test.attribute("RECOMMENDATION").is_some_and(|it| it.contains("1.1"))
            && test.attribute("TYPE") != Some("error")
            // Its licence does not let this part be passed on.
            && !base.starts_with("xmltest");
        if !applies {
            continue;
        }
        let path =
            |name| test.attribute(name).map(|file| suite.join("xmlconf").join(base).join(file));
        let file = path("URI").context("a test names no file")?;
        ensure!(file.is_file(), "{} is missing", file.display());
        cases.push(Case {
            id: test.attribute("ID").unwrap_or_default().to_owned(),
            file,
            is_well_formed: test.attribute("TYPE") != Some("not-wf"),
            is_valid: test.attribute("TYPE") == Some("valid"),
            output: path("OUTPUT"),
        });
    }
    Ok(cases)
}

/// Some canonical forms start with the DTD's instructions and notations, which are not in XPath's
/// data model.
fn without_doctype(expected: &str) -> String {
    let end = expected.find("<!DOCTYPE").and(expected.find("]>\n")).map_or(0, |at| at + 3);
    expected[end..].to_owned()
}

/// James Clark's canonical XML.
fn canonical(tree: &impl Tree) -> String {
    let mut out = String::new();
    write_canonical(tree, Node::ROOT, &mut out);
    out
}

fn write_canonical(tree: &impl Tree, node: Node, out: &mut String) {
    let name = tree.qualified_name(node);
    match tree.kind(node) {
        Kind::Document => tree.children(node).for_each(|child| write_canonical(tree, child, out)),
        Kind::Element => {
            let attribute = |it| (tree.qualified_name(it).into_owned(), tree.value(it));
            let mut attributes: Vec<_> = tree.attributes(node).map(attribute).collect();
            let outer = tree.parent(node).map(|parent| tree.bindings(parent)).unwrap_or_default();
            let declared = tree.bindings(node).into_iter().filter(|it| !outer.contains(it));
            attributes.extend(declared.map(|(prefix, uri)| {
                (format!("xmlns:{prefix}").trim_end_matches(':').into(), uri)
            }));
            attributes.sort();
            *out += &format!("<{name}");
            out.extend(
                attributes.iter().map(|(name, value)| format!(" {name}=\"{}\"", escape(value))),
            );
            out.push('>');
            tree.children(node).for_each(|child| write_canonical(tree, child, out));
            *out += &format!("</{name}>");
        }
        Kind::Text => *out += &escape(tree.value(node)),
        Kind::Instruction => *out += &format!("<?{name} {}?>", tree.value(node)),
        Kind::Comment | Kind::Attribute | Kind::Namespace => {}
    }
}

fn escape(text: &str) -> String {
    pleach_xml::escape_attribute(text, '"').replace('>', "&gt;")
}
