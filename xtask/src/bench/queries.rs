//! Queries beside pugixml, xmllint and Saxon-HE, as whole processes whose answers are compared.

mod engines;
mod inputs;
mod mondial;

use std::{fs, path::Path, process::Command, time::Duration};

use anyhow::{Result, ensure};

use self::engines::{Engine, Engines, PATIENCE, Run};
use super::Bench;

const STREAMED: [&str; 2] =
    ["count(//param)", r#"count(//command[proto/name="glEnable"]/param/name)"#];
/// The second keeps every node but the attributes.
const THROUGH_THE_TREE: [&str; 2] = ["count((//param)[last()])", "count((//node())[last()])"];

/// Pleach's time as a share of a peer's, for each query that the peer answered.
#[derive(Default)]
struct Ratios {
    streamed: Vec<f64>,
    others: Vec<f64>,
    xmllint: Vec<f64>,
}

pub(super) fn run(bench: &Bench) -> Result<()> {
    let (engines, mut ratios) = (Engines::prepare(bench)?, Ratios::default());
    let (registry, auction) = (inputs::registry(bench, 40)?, inputs::auction(bench)?);

    header("`gl.xml`, 40 times", &registry)?;
    for query in STREAMED.iter().chain(&THROUGH_THE_TREE) {
        compare(&engines, &format!("`{query}`"), query, &registry, true, &mut ratios)?;
    }
    header("XPathMark, `count` of each query", &auction)?;
    for [name, is_xpath1, _, query] in crate::table_rows(&bench.suite("xpathmark/pt.tsv")?)? {
        let query = if query.starts_with("count(") { query } else { format!("count({query})") };
        if is_xpath1 == "yes" {
            // Saxon's start is slow, so it gets one query of each group.
            compare(&engines, &name, &query, &auction, name.ends_with('2'), &mut ratios)?;
        }
    }
    let folder = inputs::small_files(bench)?;
    header("10,000 small files", &folder)?;
    compare(&engines, "`count(//keyword)`", "count(//keyword)", &folder, true, &mut ratios)?;

    let worst = |ratios: &[f64]| ratios.iter().copied().fold(0.0, f64::max);
    let mean = |ratios: &[f64]| {
        (ratios.iter().map(|ratio| ratio.ln()).sum::<f64>() / ratios.len() as f64).exp()
    };
    println!("\n| figure | measured | target |\n| --- | ---: | ---: |");
    let Ratios { streamed, others, xmllint } = ratios;
    println!(
        "| streamed queries / pugixml, the worst of {} | {:.2} | 0.8 |",
        streamed.len(),
        worst(&streamed)
    );
    println!("| streamed queries / pugixml, geometric mean | {:.2} | |", mean(&streamed));
    println!(
        "| other queries / pugixml, geometric mean of {} | {:.2} | 1.25 |",
        others.len(),
        mean(&others)
    );
    println!(
        "| any query / xmllint, the worst of {} | {:.2} | 0.67 |",
        xmllint.len(),
        worst(&xmllint)
    );
    growth(bench, &engines, &registry)?;
    fusion(bench, &registry)?;
    mondial::run(bench)
}

fn header(title: &str, input: &Path) -> Result<()> {
    let megabytes =
        inputs::files(input)?.iter().flat_map(fs::metadata).map(|file| file.len()).sum::<u64>()
            / 1_000_000;
    println!(
        "\n| {title} ({megabytes} MB) | answer | streams | Pleach | pugixml | xmllint | Saxon-HE |"
    );
    println!("| --- | ---: | --- | ---: | ---: | ---: | ---: |");
    Ok(())
}

fn compare(
    engines: &Engines,
    name: &str,
    query: &str,
    input: &Path,
    with_saxon: bool,
    ratios: &mut Ratios,
) -> Result<()> {
    let ours = engines.must_run(Engine::Pleach, query, input)?;
    let mut cells = vec![cell(Some(&ours))];
    let streams = engines.streams(query)?;
    for peer in [Engine::Pugixml, Engine::Xmllint, Engine::Saxon] {
        if peer == Engine::Saxon && !with_saxon {
            cells.push(String::new());
            continue;
        }
        let theirs = engines.run(peer, query, input)?;
        cells.push(cell(theirs.as_ref()));
        let Some(theirs) = theirs else { continue };
        ensure!(
            theirs.answer == ours.answer,
            "{query}: Pleach gives {}, and {peer:?} {}",
            ours.answer,
            theirs.answer
        );
        let ratio = ours.time.div_duration_f64(theirs.time);
        match peer {
            Engine::Pugixml if streams => ratios.streamed.push(ratio),
            Engine::Pugixml => ratios.others.push(ratio),
            Engine::Xmllint => ratios.xmllint.push(ratio),
            _ => {}
        }
    }
    println!(
        "| {name} | {} | {} | {} |",
        ours.answer,
        if streams { "yes" } else { "no" },
        cells.join(" | ")
    );
    Ok(())
}

fn cell(run: Option<&Run>) -> String {
    match run {
        Some(run) => format!("{:.2} s, {:.0} MB", run.time.as_secs_f64(), run.peak_megabytes),
        None => format!("over {} s", PATIENCE.as_secs()),
    }
}

fn growth(bench: &Bench, engines: &Engines, small: &Path) -> Result<()> {
    let large = inputs::registry(bench, 400)?;
    for query in STREAMED {
        let (small, large) = (
            engines.must_run(Engine::Pleach, query, small)?,
            engines.must_run(Engine::Pleach, query, &large)?,
        );
        ensure!(
            large.answer == 10 * small.answer,
            "{query}: {} is not ten times {}",
            large.answer,
            small.answer
        );
        println!(
            "| `{query}` on ten times the file: time | {:.1} times | 10 |",
            large.time.div_duration_f64(small.time)
        );
        println!("| the same: memory | {:.0} MB | 32 MB |", large.peak_megabytes);
    }
    Ok(())
}

/// Twenty queries in one `pleach run`, against the first of them alone.
fn fusion(bench: &Bench, registry: &Path) -> Result<()> {
    let names = "param command proto name ptype enum enums type feature require remove extension alias glx vecequiv";
    let mut queries: Vec<_> = names.split(' ').map(|name| format!("count(//{name})")).collect();
    queries.extend(
        [
            STREAMED[1],
            "count(//enum[@alias])",
            "count(//param[@len])",
            "sum(//glx/@opcode)",
            "count(//require/*[1])",
        ]
        .map(str::to_owned),
    );
    let time = |queries: &[String]| -> Result<Duration> {
        let source: String = queries
            .iter()
            .enumerate()
            .map(|(number, query)| format!("query q{number} = {query}\n"))
            .collect();
        let file = bench.scratch.join("fused.pleach");
        fs::write(&file, source)?;
        Ok(crate::measure::process(
            Command::new(&bench.pleach).arg("run").arg(&file).arg(registry),
            5,
        )?
        .time)
    };
    let ratio = time(&queries)?.div_duration_f64(time(&queries[..1])?);
    println!("| {} fused queries / one | {ratio:.2} | 2 |", queries.len());
    Ok(())
}
