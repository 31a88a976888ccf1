//! Type inference on the DocBook 4.5 DTD beside xmllint, and containment under XHTML.

use std::{
    path::Path,
    process::Command,
    time::{Duration, Instant},
};

use anyhow::{Context, Result, ensure};
use pleach_ir::{Expr, ExprKind, Start};
use pleach_paths::{At, Search};

use super::{Bench, paths::Loaded};
use crate::{
    debian_file,
    measure::{self, milliseconds, percentile},
};

const QUERY: &str = "//chapter[sect1]/title";
const PATHS: usize = 200;

pub(super) fn run(bench: &Bench) -> Result<()> {
    let docbook = debian_file("docbook-xml", "4.5/docbookx.dtd")?;
    whole_process(bench, &docbook)?;

    println!("\n| on the loaded schema | median | 95% | slowest | too complex |");
    println!("| --- | ---: | ---: | ---: | ---: |");
    let docbook = load(&docbook)?;
    let query = pleach_lower::fixture::expr(QUERY);
    row(&format!("DocBook: check and infer `{QUERY}`"), (0..PATHS).map(|_| docbook.time(&query)));
    let paths = docbook.varied_paths(PATHS);
    row(
        &format!("DocBook: check and infer {PATHS} varied paths"),
        paths.iter().map(|(_, path)| docbook.time(path)),
    );

    let xhtml = load(&debian_file("w3c-sgml-lib", "REC-xhtml1-20020801/xhtml1-strict.dtd")?)?;
    let paths: Vec<_> = xhtml.varied_paths(PATHS).into_iter().map(|(_, path)| path).collect();
    let pairs = paths.iter().enumerate().map(|(index, path)| match index % 2 {
        0 => containment(&xhtml, path, &paths[index + 1]),
        _ => containment(&xhtml, path, &loosened(path)),
    });
    row(&format!("XHTML: containment of {PATHS} pairs of such paths"), pairs);
    Ok(())
}

fn whole_process(bench: &Bench, dtd: &Path) -> Result<()> {
    let document = bench.scratch.join("three-elements.xml");
    let doctype = format!("<!DOCTYPE chapter SYSTEM \"{}\">", dtd.display());
    std::fs::write(&document, doctype + "<chapter><title>T</title><para>P</para></chapter>")?;
    let ours = measure::process(
        Command::new(&bench.pleach).args(["type", QUERY, "--schema"]).arg(dtd),
        21,
    )?;
    let theirs = measure::process(
        Command::new("xmllint").args(["--valid", "--noout", "--nonet"]).arg(&document),
        21,
    )?;
    ensure!(ours.stdout.starts_with("s.title"), "the type is {}", ours.stdout);
    println!("| whole process, DocBook 4.5 DTD | time | memory |\n| --- | ---: | ---: |");
    for (name, run) in [
        (format!("`pleach type '{QUERY}'`"), ours),
        ("`xmllint --valid`, three elements".to_owned(), theirs),
    ] {
        println!("| {name} | {} | {:.0} MB |", milliseconds(run.time), run.peak_megabytes);
    }
    Ok(())
}

fn load(schema: &Path) -> Result<Loaded> {
    let loaded = pleach_schema::load(schema).schema.context("the schema does not load")?;
    Ok(Loaded::new(loaded.types("s", None).map_err(anyhow::Error::msg)?))
}

/// The path without its predicates. It contains the path, which takes a proof and not just a find.
fn loosened(path: &Expr) -> Expr {
    let (_, mut steps) = path.clone().into_steps();
    steps.iter_mut().for_each(|step| step.predicates.clear());
    ExprKind::Path(Start::Root, steps).into()
}

fn containment(schema: &Loaded, left: &Expr, right: &Expr) -> (Duration, bool) {
    let start = Instant::now();
    let search = schema.analysis().only_left(&At::Anywhere, left, right);
    (start.elapsed(), search == Search::TooComplex)
}

fn row(name: &str, runs: impl Iterator<Item = (Duration, bool)>) {
    let (mut times, gave_up): (Vec<_>, Vec<_>) = runs.unzip();
    let [median, slow, slowest] =
        [50, 95, 100].map(|percent| percentile(&mut times, percent).as_secs_f64() * 1000.0);
    let too_complex = gave_up.into_iter().filter(|&gave_up| gave_up).count();
    println!("| {name} | {median:.2} ms | {slow:.2} ms | {slowest:.1} ms | {too_complex} |");
}
