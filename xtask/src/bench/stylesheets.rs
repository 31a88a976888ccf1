//! `pleach check` on real stylesheets and rule sets: its time, what it finds, and whether that holds.

mod audit;
pub(super) mod output;
mod projects;

use std::{path::PathBuf, process::Command};

use anyhow::{Result, ensure};
use pleach_hir::{Database, Db, InputSource, embedded};
use serde_json::Value;

use self::projects::Project;
pub(super) use self::projects::files;
use super::{Bench, planting};
use crate::measure::{self, milliseconds};

const DEAD_PATHS: [&str; 4] =
    ["never-matches", "undeclared", "possible-misspelling", "unlikely-match"];

pub(super) fn run(bench: &Bench) -> Result<()> {
    let projects = projects::all(bench)?;
    println!(
        "| `pleach check` | time | memory | errors | dead-path warnings | other warnings | hints | steps | proved | assumed | unchecked |"
    );
    println!("| --- |{}", " ---: |".repeat(10));
    projects.iter().try_for_each(|project| time(bench, project))?;
    let main = crate::debian_file("docbook-xsl", "/html/docbook.xsl")?;
    let example = crate::debian_file("docbook-xml", "examples/test-4.5.xml")?;
    let peer =
        measure::process(Command::new("xsltproc").arg("--nonet").args([&main, &example]), 5)?;
    let (time, memory) = (milliseconds(peer.time), peer.peak_megabytes);
    println!(
        "| `xsltproc`, DocBook XSL on a tiny document | {time} | {memory:.0} MB |{}",
        " |".repeat(8)
    );

    println!(
        "\n| sources | expressions | narrower than `item()*` | without assumptions |\n| --- |{}",
        " ---: |".repeat(3)
    );
    projects.iter().for_each(typed);

    println!(
        "\n| sources | planted | warning | hint | nothing | dead paths run | valid documents | nodes selected |"
    );
    println!("| --- |{}", " ---: |".repeat(7));
    for project in &projects {
        let (mut db, sources) = database(project);
        let (paths, documents, selected) = audit::run_dead_paths(&db, project, &sources)?;
        let [warned, hinted, missed] = planting::plant(&mut db, &sources);
        let (name, planted) = (project.name, warned + hinted + missed);
        println!(
            "| {name} | {planted} | {warned} | {hinted} | {missed} | {paths} | {documents} | {selected} |"
        );
        ensure!(selected == 0, "a path that was reported as dead selects nodes");
    }
    Ok(())
}

fn typed(project: &Project) {
    let (db, sources) = database(project);
    let all: Vec<_> = sources.iter().map(|it| embedded::typed_share(&db, db.file(it))).collect();
    let sum = |part: fn(&embedded::Typed) -> usize| all.iter().map(part).sum::<usize>();
    let expressions = sum(|it| it.expressions);
    let [typed, proved] = [sum(|it| it.typed), sum(|it| it.typed - it.assumed)]
        .map(|it| 100.0 * it as f64 / expressions.max(1) as f64);
    println!("| {} | {expressions} | {typed:.0}% | {proved:.0}% |", project.name);
}

/// With the project's files. Those that it includes from elsewhere are left out.
fn database(project: &Project) -> (Database, Vec<PathBuf>) {
    let mut db = Database::default();
    let schemas = project.schemas.iter().map(|path| db.file(path)).collect();
    db.set_input(InputSource {
        schemas,
        root: project.root.map(str::to_owned),
        ..InputSource::default()
    });
    db.set_checked(&project.sources);
    let mut parts = embedded::included_by(&db, &project.sources);
    parts.retain(|it| it.extension().is_some_and(|it| it == "sch"));
    (db, [project.sources.clone(), parts].concat())
}

fn time(bench: &Bench, project: &Project) -> Result<()> {
    let mut command = Command::new(&bench.pleach);
    command.args(["check", "--format", "json", "--coverage"]).args(&project.sources);
    for schema in &project.schemas {
        command.arg("--schema").arg(schema);
    }
    command.args(project.root.iter().flat_map(|root| ["--root", root]));
    let run = measure::process(&mut command, 3)?;
    let found: Vec<Value> =
        run.stdout.lines().map(serde_json::from_str).collect::<Result<_, _>>()?;
    let with = |severity: &'static str| found.iter().filter(move |it| it["severity"] == severity);
    let dead =
        with("warning").filter(|it| DEAD_PATHS.iter().any(|code| it["code"] == *code)).count();
    let [errors, warnings, hints] = ["error", "warning", "hint"].map(|it| with(it).count());
    let files = || found.iter().filter_map(|it| it["coverage"].as_array()).flatten();
    let counts = ["proved", "assumed", "unchecked"]
        .map(|key| files().filter_map(|it| it[key].as_u64()).sum::<u64>());
    let steps: u64 = counts.iter().sum();
    let shares = counts
        .map(|count| format!("{:.0}%", 100.0 * count as f64 / steps.max(1) as f64))
        .join(" | ");
    let (name, time, memory, others) =
        (project.name, milliseconds(run.time), run.peak_megabytes, warnings - dead);
    println!(
        "| {name} | {time} | {memory:.0} MB | {errors} | {dead} | {others} | {hints} | {steps} | {shares} |"
    );
    Ok(())
}
