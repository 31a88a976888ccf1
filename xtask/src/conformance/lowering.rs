//! The faithful tree and the table of functions, on the W3C's tests for XPath 3.1.
//!
//! Each case that is not meant to fail must lower without an error, call only functions of the
//! table, and give the same tree when it is printed and lowered again.

use std::{fs, path::Path};

use anyhow::{Context, Result, ensure};
use pleach_ir::{
    Namespaces,
    xpath::{ExprKind, Version},
};
use pleach_lower::Code;
use roxmltree::{Document, Node};

pub fn run(suites: &Path) -> Result<()> {
    let folder = suites.join("xpath31-qt3");
    let catalog = fs::read_to_string(folder.join("catalog.xml")).context("xpath31-qt3")?;
    let catalog = Document::parse(&catalog)?;
    let (mut cases, mut faults) = (0, 0);
    for file in elements(catalog.root(), "test-set").filter_map(|set| set.attribute("file")) {
        let text = fs::read_to_string(folder.join(file))?;
        let set = Document::parse(&text)?;
        // Which URI a prefix has does not matter here, so any environment's will do.
        let mut namespaces = Namespaces::default();
        for binding in
            elements(catalog.root(), "namespace").chain(elements(set.root(), "namespace"))
        {
            if let Some((prefix, uri)) = binding.attribute("prefix").zip(binding.attribute("uri")) {
                namespaces.bind(prefix, uri);
            }
        }
        for prefix in ["fn", "xs", "map", "array", "math"] {
            namespaces.bind(prefix, pleach_ir::standard_namespace(prefix).unwrap_or_default());
        }
        for case in elements(set.root(), "test-case") {
            let source = elements(case, "test").next().and_then(|test| test.text());
            let Some(source) = source else { continue };
            cases += 1;
            if let Err(fault) = check(source, &namespaces, elements(case, "error").next().is_some())
            {
                faults += 1;
                eprintln!("{}: {fault}", case.attribute("name").unwrap_or_default());
            }
        }
    }
    println!("| suite | cases | lowered faithfully |\n| --- | --- | --- |");
    println!("| xpath31-qt3 | {cases} | {} |", cases - faults);
    ensure!(cases > 0 && faults == 0, "{faults} of {cases} cases are not lowered faithfully");
    Ok(())
}

/// A case that `may_fail` may be refused, but is held to the same rules if it is not.
fn check(source: &str, namespaces: &Namespaces, may_fail: bool) -> Result<()> {
    let lowered = pleach_lower::xpath(source, namespaces, Version::XPath31);
    let mut problems = lowered.problems.clone();
    problems.extend(lowered.check_calls(&|_, _| false));
    if let Some(problem) = problems.first() {
        ensure!(may_fail, "{}", problem.message);
    }
    if lowered.problems.iter().any(|problem| problem.code != Code::TypeMismatch) {
        return Ok(());
    }
    let root = lowered.value.root;
    ensure!(!root.contains(&|part| matches!(part.kind, ExprKind::Error(_))), "an error node");
    let again = pleach_lower::xpath(&root.to_string(), namespaces, Version::XPath31);
    ensure!(again.value.root == root, "another tree from `{root}`");
    Ok(())
}

fn elements<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.descendants().filter(move |it| it.tag_name().name() == name)
}
