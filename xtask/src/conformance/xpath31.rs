//! The evaluator of XPath 3.1, on the W3C's tests. An error must have the right code.

mod assertion;
mod environment;
mod typing;

use std::{collections::BTreeMap, fs, panic::AssertUnwindSafe, path::Path};

use anyhow::{Context, Result, ensure};
use pleach_system::{OsSystem, System};
use roxmltree::{Document, Node};

use self::{environment::Environment, typing::Typing};

const TARGET: f64 = 0.99;

pub fn run(suites: &Path) -> Result<()> {
    let folder = suites.join("xpath31-qt3");
    let catalog = fs::read_to_string(folder.join("catalog.xml")).context("xpath31-qt3")?;
    let catalog = Document::parse(&catalog)?;
    let (mut outcome, mut typing) = (Ok(Vec::new()), Typing::default());
    // Some cases recurse as deep as the limits allow, which takes the stack of such a thread.
    let work = Box::new(|| outcome = run_sets(catalog.root_element(), &folder, &mut typing));
    OsSystem.alongside(vec![work], Box::new(|| ()));
    let verdicts = outcome?;

    let mut causes = BTreeMap::<_, Vec<_>>::new();
    for (name, cause) in &verdicts {
        causes.entry(*cause).or_default().push(name.as_str());
    }
    let passed = causes.remove(&None).map_or(0, |names| names.len());
    let share = passed as f64 / verdicts.len() as f64;
    println!("| suite | cases | pass | share |\n| --- | --- | --- | --- |");
    println!("| xpath31-qt3 | {} | {passed} | {:.2}% |\n", verdicts.len(), share * 100.0);
    println!("| cause | misses | cases |\n| --- | --- | --- |");
    for (cause, names) in causes {
        println!("| {} | {} | {} |", cause.unwrap_or_default(), names.len(), names.join(", "));
    }
    ensure!(share >= TARGET, "fewer than {}% of the cases pass", TARGET * 100.0);
    typing.report()
}

/// Each case's name, with the cause if it is missed.
fn run_sets(
    catalog: Node,
    folder: &Path,
    typing: &mut Typing,
) -> Result<Vec<(String, Option<&'static str>)>> {
    let mut verdicts = Vec::new();
    for file in children(catalog, "test-set").filter_map(|set| set.attribute("file")) {
        let path = folder.join(file);
        let text = fs::read_to_string(&path)?;
        let set = Document::parse(&text)?;
        for case in children(set.root_element(), "test-case") {
            let own = children(case, "environment").next();
            let named = |parent| {
                let name = own?.attribute("ref")?;
                children(parent, "environment").find(|it| it.attribute("name") == Some(name))
            };
            let (source, home) = match named(set.root_element()) {
                None if named(catalog).is_some() => (named(catalog), folder),
                local => (local.or(own), path.parent().unwrap_or(folder)),
            };
            let environment = Environment::new(source, home, case, &path);
            let run = AssertUnwindSafe(|| environment.run(case, typing));
            let fault = std::panic::catch_unwind(run).unwrap_or(Err("a panic".to_owned())).err();
            let name = case.attribute("name").unwrap_or_default();
            if let Some(fault) = &fault {
                eprintln!("{name}: {}", fault.chars().take(600).collect::<String>());
            }
            verdicts.push((name.to_owned(), fault.map(|_| cause(&text[case.range()], source))));
        }
    }
    Ok(verdicts)
}

/// Why a case is missed, going by what it uses.
fn cause(case: &str, environment: Option<Node>) -> &'static str {
    let has = |name| environment.is_some_and(|it| children(it, name).next().is_some());
    if case.contains("collation/UCA") || has("collation") {
        "It needs the Unicode Collation Algorithm in full."
    } else if case.contains("parse-json/data") || case.contains("foo.entity") {
        "It reads a file that the folder lacks."
    } else if has("schema") {
        "It needs schema awareness."
    } else if case.contains("format-") {
        "It needs a numbering, a language or a time zone that Pleach lacks."
    } else if case.contains("matches(") || case.contains("replace(") {
        "A regular expression is read otherwise, or is too large."
    } else if case.contains("<error") {
        "Another error is raised, or none."
    } else {
        "Another result is given."
    }
}

fn children<'a, 'i>(node: Node<'a, 'i>, name: &'static str) -> impl Iterator<Item = Node<'a, 'i>> {
    node.children().filter(move |it| it.tag_name().name() == name)
}
