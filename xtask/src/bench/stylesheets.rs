//! `pleach check` on real stylesheets and rule sets: its time, what it finds, and whether that holds.

mod audit;

use std::{path::PathBuf, process::Command};

use anyhow::{Result, ensure};
use serde_json::Value;

use self::audit::Audit;
use super::Bench;
use crate::measure::{self, milliseconds};

struct Corpus {
    name: &'static str,
    sources: Vec<PathBuf>,
    schemas: Vec<PathBuf>,
    /// Folders with real documents, of which the valid ones count.
    documents: Vec<PathBuf>,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    let main = crate::debian_file("docbook-xsl", "/html/docbook.xsl")?;
    let xsl =
        pleach_system::System::normalize(&pleach_system::OsSystem, &main.with_file_name(".."));
    let example = crate::debian_file("docbook-xml", "examples/test-4.5.xml")?;
    let ubl = bench.suite("real-ubl")?;
    let main_documents = files(&[ubl.join("oasis")], &["xsd"]).into_iter();
    let corpora = [
        Corpus {
            name: "DocBook XSL",
            sources: files(&["html", "common", "lib"].map(|part| xsl.join(part)), &["xsl"]),
            schemas: vec![crate::debian_file("docbook-xml", "4.5/docbookx.dtd")?],
            documents: vec![example.with_file_name(""), xsl],
        },
        Corpus {
            name: "EN 16931",
            sources: vec![ubl.join("en16931/schematron/EN16931-UBL-validation.sch")],
            schemas: main_documents.filter(|it| it.iter().any(|it| it == "maindoc")).collect(),
            documents: vec![ubl],
        },
    ];

    println!(
        "| `pleach check` | time | memory | syntax errors | other errors | warnings | hints |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: | ---: |");
    corpora.iter().try_for_each(|corpus| time(bench, corpus))?;
    let peer =
        measure::process(Command::new("xsltproc").arg("--nonet").args([&main, &example]), 5)?;
    let (time, memory) = (milliseconds(peer.time), peer.peak_megabytes);
    println!("| `xsltproc`, DocBook XSL on a tiny document | {time} | {memory:.0} MB | | | | |");

    println!(
        "\n| sources | expressions | planted, context known | reported | planted, context presumed | hinted at | dead paths run | valid documents | nodes selected |"
    );
    println!("| --- |{}", " ---: |".repeat(8));
    for corpus in &corpora {
        let mut audit = Audit::new(corpus);
        let (paths, documents, selected) = audit.run_dead_paths()?;
        let [(known, reported), (presumed, hinted)] = [true, false].map(|known| audit.plant(known));
        let (name, expressions) = (corpus.name, audit.expressions());
        println!(
            "| {name} | {expressions} | {known} | {reported} | {presumed} | {hinted} | {paths} | {documents} | {selected} |"
        );
        ensure!(selected == 0, "a path that was reported as dead selects nodes");
    }
    Ok(())
}

fn time(bench: &Bench, corpus: &Corpus) -> Result<()> {
    let mut command = Command::new(&bench.pleach);
    command.args(["check", "--format", "json"]).args(&corpus.sources);
    corpus.schemas.iter().for_each(|schema| _ = command.arg("--schema").arg(schema));
    let run = measure::process(&mut command, 3)?;
    let found: Vec<Value> =
        run.stdout.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    let count = |key: &str, value: &str| found.iter().filter(|it| it[key] == value).count();
    let (syntax, time, memory) =
        (count("code", "syntax"), milliseconds(run.time), run.peak_megabytes);
    let [errors, warnings, hints] = ["error", "warning", "hint"].map(|it| count("severity", it));
    let (name, errors) = (corpus.name, errors - syntax);
    println!("| {name} | {time} | {memory:.0} MB | {syntax} | {errors} | {warnings} | {hints} |");
    Ok(())
}

/// The files below the folders that have one of the extensions, in sorted order.
fn files(folders: &[PathBuf], extensions: &[&str]) -> Vec<PathBuf> {
    let entries = folders.iter().flat_map(std::fs::read_dir).flatten().flatten();
    let (folders, mut found): (Vec<_>, Vec<_>) =
        entries.map(|it| it.path()).partition(|it| it.is_dir());
    found.retain(|path| {
        path.extension().is_some_and(|own| extensions.iter().any(|it| own.eq_ignore_ascii_case(it)))
    });
    if !folders.is_empty() {
        found.extend(files(&folders, extensions));
    }
    found.sort();
    found
}
