//! Renaming elements, beside `xmlstarlet ed`.

use std::{fs, process::Command};

use anyhow::{Result, ensure};

use super::Bench;
use crate::measure::{milliseconds, process};

pub(super) fn run(bench: &Bench) -> Result<()> {
    let rules = bench.scratch.join("rename.pleach");
    fs::write(&rules, "rule rename = item[?x] -> entry[?x]\n")?;
    println!(
        "| renamed elements | `pleach rewrite` | for each | memory | `xmlstarlet ed` | memory | ratio |"
    );
    println!("| ---: | ---: | ---: | ---: | ---: | ---: | ---: |");
    for (count, runs) in [(10_000, 9), (100_000, 5), (1_000_000, 3)] {
        let file = bench.scratch.join(format!("rename-{count}.xml"));
        fs::write(&file, document("item", count))?;
        let ours = process(
            Command::new(&bench.pleach).args(["rewrite", "--stdout"]).args([&rules, &file]),
            runs,
        )?;
        let edit = ["ed", "--pf", "--omit-decl", "--rename", "//item", "--value", "entry"];
        let theirs = process(Command::new("xmlstarlet").args(edit).arg(&file), runs)?;
        let expected = document("entry", count);
        ensure!(
            ours.stdout == expected && theirs.stdout == expected,
            "the results differ at {count} elements"
        );
        println!(
            "| {count} | {} | {:.2} µs | {:.0} MB | {} | {:.0} MB | {:.2} |",
            milliseconds(ours.time),
            ours.time.as_secs_f64() * 1e6 / count as f64,
            ours.peak_megabytes,
            milliseconds(theirs.time),
            theirs.peak_megabytes,
            ours.time.div_duration_f64(theirs.time),
        );
    }
    Ok(())
}

/// All are siblings, which is the hardest shape for a rewriter that starts again after each change.
fn document(name: &str, count: usize) -> String {
    let items: String =
        (0..count).map(|n| format!("  <{name} id=\"{n}\">value {n}</{name}>\n")).collect();
    format!("<list>\n{items}</list>\n")
}
