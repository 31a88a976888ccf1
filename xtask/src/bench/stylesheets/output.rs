//! `pleach check --output-schema` on real stylesheets that write XHTML: its time, what it says of
//! them as they are, and how many misspelt result elements it finds.

use std::{
    ops::Range,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result};
use fastrand::Rng;
use pleach_hir::{self as hir, Code, Database, Db, InputSource, Severity, embedded};
use serde_json::Value;

use super::{database, files, projects::Project};
use crate::{
    bench::Bench,
    measure::{self, milliseconds},
};

const PLANTED: usize = 100;
const XSLT: &str = "http://www.w3.org/1999/XSL/Transform";

pub(in crate::bench) fn run(bench: &Bench) -> Result<()> {
    let xhtml = crate::debian_file("w3c-sgml-lib", "REC-xhtml1-20020801/xhtml1-transitional.dtd")?;
    let mut projects = super::projects::all(bench)?;
    projects.retain(|it| matches!(it.name, "DocBook XSL" | "JATS"));
    println!("| sources | without | with | warnings | hints | planted | warned of |");
    println!("| --- |{}", " ---: |".repeat(6));
    for mut project in projects {
        if project.name == "JATS" {
            project.sources.retain(|it| it.ends_with("jats-html.xsl"));
        } else {
            let main = crate::debian_file("docbook-xsl", "/xhtml/docbook.xsl")?;
            project.sources = files(&[main.with_file_name("")], &["xsl"]);
        }
        let mut command = Command::new(&bench.pleach);
        command.args(["check", "--format", "json"]).args(&project.sources);
        command.arg("--schema").arg(&project.schemas[0]);
        command.args(project.root.iter().flat_map(|root| ["--root", root]));
        let without = measure::process(&mut command, 3)?;
        let with = measure::process(command.arg("--output-schema").arg(&xhtml), 3)?;
        let found: Vec<Value> =
            with.stdout.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
        let [warnings, hints] = ["warning", "hint"].map(|severity| {
            found
                .iter()
                .filter(|it| it["code"] == "invalid-output" && it["severity"] == severity)
                .count()
        });
        let (planted, warned) = plant(&project, &xhtml)?;
        let (name, [without, with]) = (project.name, [without.time, with.time].map(milliseconds));
        println!("| {name} | {without} | {with} | {warnings} | {hints} | {planted} | {warned} |");
    }
    Ok(())
}

/// Misspells one literal result element at a time. Gives how many, and how many got a warning.
fn plant(project: &Project, output: &Path) -> Result<(usize, usize)> {
    let (mut db, sources) = database(project);
    db.set_output(InputSource { schemas: vec![db.file(output)], ..InputSource::default() });
    let schema = embedded::output_schema(&db, db.file(&sources[0])).context("no output schema")?;
    let known: Vec<String> =
        schema.grammar.elements(None, None).iter().map(|it| it.local.to_string()).collect();
    let mut sites: Vec<_> = sources.iter().flat_map(|path| sites(&db, path, &known)).collect();
    let (mut random, mut warned) = (Rng::with_seed(7), 0);
    random.shuffle(&mut sites);
    sites.truncate(PLANTED);
    for (path, tags) in &sites {
        let mut text = db.file(path).text(&db).to_string();
        let mut attempts = std::iter::repeat_with(|| misspelt(&mut random, &text[tags[0].clone()]));
        let mistake = attempts.find(|it| !it.is_empty() && !known.contains(it)).unwrap_or_default();
        tags.iter().rev().for_each(|tag| text.replace_range(tag.clone(), &mistake));
        db.set_overlay(path, Some(text));
        warned += usize::from(hir::diagnostics(&db, db.file(path)).iter().any(|it| {
            (it.code, it.severity) == (Code::InvalidOutput, Severity::Warning)
                && usize::from(it.location.range.start()) == tags[0].start
        }));
        db.set_overlay(path, None);
    }
    Ok((sites.len(), warned))
}

/// The names in the tags of each literal element that the schema has.
fn sites(db: &Database, path: &Path, known: &[String]) -> Vec<(PathBuf, Vec<Range<usize>>)> {
    let Some(document) = hir::document(db, db.file(path)) else { return Vec::new() };
    let mut all = Vec::new();
    for element in document.tree().descendants().filter(|it| it.is_element()) {
        let (name, whole) = (document.name_span(element), document.span(element));
        let local = element.tag_name().name();
        let is_code = element.ancestors().any(|it| it.has_tag_name((XSLT, "template")));
        if is_code && known.iter().any(|it| it == local) && document.text()[name.clone()] == *local
        {
            let end = document.text()[whole.clone()].strip_suffix(&format!("</{local}>"));
            let end = end.map(|it| whole.start + it.len() + 2).map(|it| it..it + local.len());
            all.push((path.to_owned(), [name].into_iter().chain(end).collect()));
        }
    }
    all
}

/// With a letter swapped, dropped or doubled.
fn misspelt(random: &mut Rng, name: &str) -> String {
    let mut letters: Vec<char> = name.chars().collect();
    let at = random.usize(..letters.len());
    match random.u8(..3) {
        0 if at > 0 => letters.swap(at - 1, at),
        1 if at > 0 => _ = letters.remove(at),
        _ => letters.insert(at, letters[at]),
    }
    letters.into_iter().collect()
}
