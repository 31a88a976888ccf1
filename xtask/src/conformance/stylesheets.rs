//! The static errors of the W3C's XSLT suite and of the Schematron suite, and their correct cases.

use std::{
    fs,
    path::{Path, PathBuf},
    sync::Arc,
};

use anyhow::{Context, Result, ensure};
use pleach_hir::{Database, Db, Diagnostic, Severity, embedded};
use pleach_system::{MemorySystem, System};
use roxmltree::{Document, Node};

/// The static errors of the XSLT suite that must be reported.
const XSLT_ERRORS: usize = 315;

#[derive(Default)]
struct Tally {
    faulty: usize,
    reported: usize,
    correct: usize,
    refused: usize,
}

pub fn run(suites: &Path) -> Result<()> {
    let xslt = xslt(&suites.join("xslt-w3c"))?;
    let rules = schematron(&suites.join("schematron-conformance"))?;
    println!(
        "| suite | faulty | reported | correct | given an error |\n| --- | --- | --- | --- | --- |"
    );
    for (name, it) in [("xslt-w3c", &xslt), ("schematron-conformance", &rules)] {
        println!("| {name} | {} | {} | {} | {} |", it.faulty, it.reported, it.correct, it.refused);
    }
    ensure!(xslt.refused + rules.refused == 0, "a correct case gets an error");
    ensure!(xslt.reported >= XSLT_ERRORS, "fewer than {XSLT_ERRORS} of XSLT's errors are reported");
    ensure!(rules.faulty > 0 && rules.reported == rules.faulty, "a faulty rule set passes");
    Ok(())
}

impl Tally {
    /// A fault counts as reported by a finding that is at least as severe as `enough`.
    fn add(&mut self, name: &str, fault: Option<&str>, found: &[Diagnostic], enough: Severity) {
        if let Some(fault) = fault {
            self.faulty += 1;
            if found.iter().any(|it| it.severity <= enough) {
                self.reported += 1;
            } else {
                eprintln!("{name}: missed {fault}");
            }
            return;
        }
        self.correct += 1;
        if let Some(error) = found.iter().find(|it| it.severity == Severity::Error) {
            self.refused += 1;
            eprintln!("{name}: false error: {}", error.message);
        }
    }
}

/// Neighbours in the suite are unrelated, so each case is checked among its own files alone.
fn check(sources: &[PathBuf], files: Vec<(PathBuf, Vec<u8>)>) -> Vec<Diagnostic> {
    let system = MemorySystem::default();
    for (path, bytes) in files {
        system.write(&path, &bytes).expect("memory takes any file");
    }
    let mut db = Database::new(Arc::new(system));
    db.set_checked(sources);
    sources.iter().flat_map(|path| pleach_hir::diagnostics(&db, db.file(path))).collect()
}

fn xslt(folder: &Path) -> Result<Tally> {
    let index = fs::read_to_string(folder.join("index.tsv")).context("xslt-w3c")?;
    let mut tally = Tally::default();
    for line in index.lines().skip(1) {
        let [name, path, errors] = line.split('\t').collect::<Vec<_>>()[..] else { continue };
        let (db, mut sources) = (Database::default(), vec![folder.join(path)]);
        let mut next = 0;
        while let Some(source) = sources.get(next) {
            for (_, included) in embedded::includes(&db, db.file(source)) {
                if !sources.contains(&included) {
                    sources.push(included);
                }
            }
            next += 1;
        }
        let read =
            db.known_paths().into_iter().filter_map(|it| Some((it.clone(), fs::read(it).ok()?)));
        let found = check(&sources, read.collect());
        tally.add(name, Some(errors).filter(|it| *it != "none"), &found, Severity::Error);
    }
    Ok(tally)
}

fn schematron(folder: &Path) -> Result<Tally> {
    let mut tally = Tally::default();
    for entry in fs::read_dir(folder.join("core"))?.chain(fs::read_dir(folder.join("svrl"))?) {
        let text = fs::read_to_string(entry?.path())?;
        let case = Document::parse(&text)?;
        let named = |name| case.descendants().filter(move |it| it.tag_name().name() == name);
        let mut files = Vec::new();
        for holder in named("secondary") {
            let path = folder.join(holder.attribute("filename").unwrap_or_default());
            files.extend(holder.first_element_child().map(|it| (path, source(it))));
        }
        let root = case.root_element();
        let fault = (root.attribute("expect") == Some("error")).then_some("its error");
        for schema in named("schemas").flat_map(|it| it.children()).filter(Node::is_element) {
            let (path, mut files) = (folder.join("case.sch"), files.clone());
            files.push((path.clone(), source(schema)));
            // Implementations let some of the standard's errors pass, and those are warnings.
            let name = root.attribute("id").unwrap_or_default();
            tally.add(name, fault, &check(&[path], files), Severity::Warning);
        }
    }
    Ok(tally)
}

/// The text of an element, with the prefixes that it inherits.
fn source(node: Node) -> Vec<u8> {
    let mut text = node.document().input_text()[node.range()].to_owned();
    let end = text.find(|c: char| c.is_whitespace() || c == '>' || c == '/').unwrap_or_default();
    for (prefix, uri) in node.namespaces().filter_map(|it| Some((it.name()?, it.uri()))) {
        let tag = text.split('>').next().unwrap_or_default();
        if !tag.contains(&format!("xmlns:{prefix}=")) {
            text.insert_str(end, &format!(" xmlns:{prefix}=\"{uri}\""));
        }
    }
    text.into_bytes()
}
