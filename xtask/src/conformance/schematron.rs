//! Running Schematron: EN 16931's unit tests, and the schematron-conformance suite.

use std::{fs, path::Path, rc::Rc, sync::Arc};

use anyhow::{Context as _, Result, anyhow, ensure};
use pleach_commands::{
    Answer, Choices, Context, Exit, Transcript,
    test::{TestOptions, test},
    validate::{ValidateOptions, validate},
};
use pleach_hir::Database;
use pleach_ir::{Namespaces, xpath::Version};
use pleach_system::{OsSystem, lock};
use pleach_xpath::{Document, Documents, Evaluator, Expression, Focus};
use roxmltree::Node;

use crate::shell;

pub(super) fn run(suites: &Path) -> Result<()> {
    let (folder, transcript) = (suites.join("real-ubl/en16931"), Transcript::default());
    let rules = vec![folder.join("schematron/EN16931-UBL-validation.sch")];
    let options = TestOptions { rules, ..TestOptions::default() };
    let tested =
        test(context(&folder, &transcript), Database::default(), &[folder.join("test")], &options);
    let tested = tested.map_err(|error| anyhow!("{error:?}"))?;
    ensure!(tested.exit() == Exit::Done && tested.passed == 1131, "{}", tested.text());
    let (mut total, mut missed) = (0, Vec::new());
    for part in ["core", "svrl"] {
        for entry in fs::read_dir(suites.join("schematron-conformance").join(part))? {
            let path = entry?.path();
            total += 1;
            if !passes(&path).with_context(|| path.display().to_string())? {
                missed.push(format!("`{}`", path.file_stem().unwrap_or_default().display()));
            }
        }
    }
    let (passed, untested) = (total - missed.len(), tested.without_test());
    println!("| suite | passed | target | notes |\n| --- | ---: | ---: | --- |");
    println!(
        "| EN 16931's unit tests | {} | 1131 | {untested} of {} assertions have no test |",
        tested.passed, tested.assertions
    );
    println!(
        "| schematron-conformance | {passed} of {total} | 48 | missed: {} |",
        missed.join(", ")
    );
    ensure!(passed >= 48, "too few cases of schematron-conformance pass");
    Ok(())
}

fn context<'a>(folder: &'a Path, listener: &'a Transcript) -> Context<'a> {
    Context { system: &OsSystem, listener, folder, command_line: &[] }
}

fn passes(path: &Path) -> Result<bool> {
    let (text, folder) = (fs::read_to_string(path)?, tempfile::tempdir()?);
    let case = roxmltree::Document::parse(&text)?;
    let named =
        |name: &'static str| case.descendants().filter(move |it| it.tag_name().name() == name);
    let mut documents = Vec::new();
    for holder in named("primary").chain(named("secondary")) {
        documents.push(folder.path().join(holder.attribute("filename").context("no file name")?));
        let root = holder.first_element_child().context("no document")?;
        shell::write(&documents[documents.len() - 1], &standalone(root, &text))?;
    }
    // A case may spell its schema out for one binding, and then that is the one to take.
    let schemas = named("schemas").next().context("no schemas")?;
    let schema = schemas
        .children()
        .filter(Node::is_element)
        .max_by_key(|it| it.has_attribute("queryBinding"));
    let rules = [folder.path().join("schema.sch")];
    shell::write(&rules[0], &standalone(schema.context("no schema")?, &text))?;
    let choices =
        Choices { phase: schemas.attribute("phase").map(str::to_owned), variables: Vec::new() };
    let options =
        ValidateOptions { rules: &rules, choices, writes_svrl: true, ..ValidateOptions::default() };
    let transcript = Transcript::default();
    let cx = context(folder.path(), &transcript);
    let validated = validate(cx, &Database::default(), &documents[..1], options, &mut |_| Ok(()));
    let verdict = match validated.map_or(Exit::Failed, |it| it.exit) {
        Exit::Done => "valid",
        Exit::No => "invalid",
        Exit::Failed => "error",
    };
    let report = String::from_utf8(lock(&transcript.output).clone())?;
    let mut passes = case.root_element().attribute("expect").is_none_or(|it| it == verdict);
    for test in named("expectation").filter_map(|it| it.attribute("test")) {
        passes &= holds(test, &report)?;
    }
    Ok(passes)
}

/// The element's text, with the namespaces that it inherits declared on it.
fn standalone(element: Node, text: &str) -> String {
    let written = &text[element.range()];
    let (name, rest) = written.split_at(written.find([' ', '\n', '\t', '/', '>']).unwrap_or(0));
    let tag = rest.split('>').next().unwrap_or_default();
    let declarations = element.namespaces().map(|it| {
        let attribute = it.name().map_or("xmlns".to_owned(), |prefix| format!("xmlns:{prefix}"));
        if tag.contains(&format!("{attribute}=")) {
            String::new()
        } else {
            format!(" {attribute}=\"{}\"", it.uri())
        }
    });
    format!("{name}{}{rest}", declarations.collect::<String>())
}

fn holds(test: &str, report: &str) -> Result<bool> {
    let mut namespaces = Namespaces::default();
    namespaces.bind("svrl", "http://purl.oclc.org/dsdl/svrl");
    let tree = pleach_lower::xpath(test, &namespaces, Version::XPath31).value;
    let (expression, report) =
        (Expression::new(&tree, Arc::default(), &|_| false)?, pleach_xml::Document::parse(report)?);
    let (document, made) = (Document::new(&report), Documents::default());
    Ok(Evaluator::new(Rc::new(()), &made).holds(&expression, &Focus::on(document.root()))?)
}
