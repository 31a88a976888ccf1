//! `pleach check` and the server on the paths in real programs.

use std::{
    fs,
    path::{Path, PathBuf},
    process::Command,
    time::Instant,
};

use anyhow::{Context, Result};
use pleach_hir::{self as hir, Database, Db, Severity, embedded};

use super::{Bench, planting, server, stylesheets::files};
use crate::{
    measure::{self, milliseconds},
    shell,
};

const LINES: usize = 100_000;

/// Each clone with its `pleach.toml`, in which `SUITES` stands for the folder of the suites.
const PROJECTS: [(&str, &str); 4] = [
    ("xml2rfc", include_str!("programs/xml2rfc.toml")),
    ("python3-saml", include_str!("programs/python3-saml.toml")),
    ("ZUGFeRD-csharp", include_str!("programs/zugferd-csharp.toml")),
    ("mustangproject", include_str!("programs/mustang.toml")),
];

pub(super) fn run(bench: &Bench) -> Result<()> {
    let clones =
        bench.projects.as_ref().context("name the folder of the clones with --projects")?;
    println!("| project | paths | warnings | hints | planted | warning | hint | nothing |");
    println!("| --- |{}", " ---: |".repeat(7));
    for (name, config) in PROJECTS {
        let (folder, mut db) = (clones.join(name), Database::default());
        let config = config.replace("SUITES/", &bench.suite("")?.to_string_lossy());
        db.set_overlay(&folder.join("pleach.toml"), Some(config));
        let mut sources = files(&[folder], &["py", "cs", "java"]);
        sources.retain(|it| hir::is_listed(&db, it));
        let (mut paths, mut found) = (0, Vec::new());
        for path in &sources {
            paths += embedded::expressions(&db, db.file(path)).len();
            found.extend(hir::diagnostics(&db, db.file(path)));
        }
        let hints = found.iter().filter(|it| it.severity == Severity::Hint).count();
        let [warned, hinted, missed] = planting::plant(&mut db, &sources);
        let (warnings, planted) = (found.len() - hints, warned + hinted + missed);
        println!(
            "| {name} | {paths} | {warnings} | {hints} | {planted} | {warned} | {hinted} | {missed} |"
        );
    }

    let (folder, sources, lines) = copies(bench, &clones.join("xml2rfc/xml2rfc"))?;
    println!("\n| {lines} lines of Python | time | memory |\n| --- | ---: | ---: |");
    let (mut own, mut peer) = (Command::new(&bench.pleach), Command::new("python3"));
    own.args(["check", "--format", "json"]).current_dir(&folder);
    let parse = "import ast, sys\nfor name in sys.argv[1:]: ast.parse(open(name, 'rb').read())";
    peer.args(["-W", "ignore", "-c", parse]).args(&sources);
    for (name, mut command) in [("`pleach check`", own), ("Python's `ast.parse`", peer)] {
        let run = measure::process(&mut command, 5)?;
        println!("| {name} | {} | {:.0} MB |", milliseconds(run.time), run.peak_megabytes);
    }
    println!("\n| measure | median | 95th percentile | goal |\n| --- | ---: | ---: | --- |");
    keystrokes(bench, &folder, &folder.join("0/writers/text.py"))
}

/// A project of so many copies of xml2rfc's source that it has `LINES` lines.
fn copies(bench: &Bench, package: &Path) -> Result<(PathBuf, Vec<PathBuf>, usize)> {
    let folder = shell::fresh_folder(bench.scratch.join("programs"))?;
    let schema = package.join("data/v3.rng");
    let config = format!("[[input]]\nfiles = '**/*.py'\nschema = '{}'\n", schema.display());
    shell::write(&folder.join("pleach.toml"), &config)?;
    let (originals, mut sources, mut lines) =
        (files(&[package.to_owned()], &["py"]), Vec::new(), 0);
    for (index, original) in originals.iter().cycle().enumerate() {
        if lines >= LINES {
            break;
        }
        let text = fs::read_to_string(original)?;
        let copy = folder
            .join((index / originals.len()).to_string())
            .join(original.strip_prefix(package)?);
        shell::write(&copy, &text)?;
        lines += text.lines().count();
        sources.push(copy);
    }
    Ok((folder, sources, lines))
}

/// Types into the paths all over a file.
fn keystrokes(bench: &Bench, folder: &Path, file: &Path) -> Result<()> {
    let (mut client, uri, text) =
        (server::connect(bench, folder), server::uri(file), fs::read_to_string(file)?);
    client.open(&uri, "python", &text);
    client.diagnostics(&uri);
    let (mut times, opening, typed) = (Vec::new(), ".find('", "name/");
    for (line, column) in
        text.lines().enumerate().filter_map(|(line, it)| Some((line, it.find(opening)?)))
    {
        for index in 0..typed.len() {
            let (cursor, start) = ((line, column + opening.len() + index), Instant::now());
            client.edit(&uri, cursor, cursor, &typed[index..=index]);
            client.diagnostics(&uri);
            times.push(start.elapsed());
        }
    }
    let measure = format!("keystroke to diagnostics, {} lines of Python", text.lines().count());
    server::row(&measure, times, "95% < 15 ms");
    Ok(())
}
