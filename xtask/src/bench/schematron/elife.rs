//! eLife's tests. Each folder has a rule set, a document on which one assertion must fail, and one
//! on which it must not.

use std::{collections::BTreeMap, path::Path};

use anyhow::Result;
use pleach_system::{OsSystem, System, Walk};
use serde_json::Value;

use crate::bench::Bench;

pub(super) fn run(bench: &Bench) -> Result<()> {
    let project = bench.project("eLife-JATS-schematron")?;
    let system: &dyn System = &OsSystem;
    let all =
        system.walk(&project.join("test/tests"), Walk::to_depth(None)).flatten().map(|it| it.path);
    let has_pair =
        |it: &Path| ["pass.xml", "fail.xml"].iter().all(|name| it.with_file_name(name).exists());
    let rule_sets: Vec<_> =
        all.filter(|it| it.extension().is_some_and(|it| it == "sch") && has_pair(it)).collect();
    let mut verdicts = BTreeMap::<&str, Vec<_>>::new();
    for (rules, verdict) in
        rule_sets.iter().zip(system.map(&rule_sets, || (), |(), it| verdict(bench, &project, it)))
    {
        verdicts
            .entry(verdict?)
            .or_default()
            .push(rules.file_stem().unwrap_or_default().to_string_lossy());
    }
    println!(
        "\n| eLife's {} pairs | count | for instance |\n| --- | ---: | --- |",
        rule_sets.len()
    );
    for (verdict, names) in verdicts {
        println!("| {verdict} | {} | {} |", names.len(), names[..names.len().min(12)].join(", "));
    }
    Ok(())
}

fn verdict(bench: &Bench, project: &Path, rules: &Path) -> Result<&'static str> {
    let documents = ["pass.xml", "fail.xml"].map(|it| rules.with_file_name(it));
    let output = bench.validate(rules, "json", &documents).arg("--allow").arg(project).output()?;
    let (id, stderr) =
        (rules.file_stem().unwrap_or_default(), String::from_utf8_lossy(&output.stderr));
    let failures = String::from_utf8(output.stdout)?
        .lines()
        .map(serde_json::from_str)
        .collect::<Result<Vec<Value>, _>>()?;
    let fails = |name: &str| {
        failures.iter().any(|it| {
            it["id"].as_str() == id.to_str()
                && it["file"].as_str().is_some_and(|it| it.ends_with(name))
        })
    };
    Ok(match (output.status.code(), fails("pass.xml"), fails("fail.xml")) {
        (Some(0 | 1), false, true) => "holds",
        _ if stderr.contains("extension function") => "needs Java",
        _ if stderr.contains("FODC0002") => "reads a file that the clone lacks",
        (Some(0 | 1), ..) => "does not hold",
        _ => "raises an error",
    })
}
