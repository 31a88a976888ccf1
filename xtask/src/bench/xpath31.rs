//! XPath 3.1 beside SaxonC-HE, as whole processes, with equal answers.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::Path,
    process::Command,
};

use anyhow::{Context, Result, ensure};

use super::Bench;
use crate::measure::timed;

const QUERIES: [(&str, &str); 5] = [
    ("`distinct-values`", "count(distinct-values(//o/@c))"),
    ("sorting", "sort(//o, (), function($o) { xs:decimal($o/p) })[last()]/string(@id)"),
    (
        "grouping into a map",
        "map:size(map:merge(//o ! map:entry(string(@c), xs:decimal(p)), map { 'duplicates': 'combine' }))",
    ),
    ("a decimal sum", "sum(//o/xs:decimal(p))"),
    ("a join", "sum(for $c in //c[@vip] return count(//o[@c = $c/@id]))"),
];

const SAXON: &str = "
import sys, saxonche
with saxonche.PySaxonProcessor(license=False) as saxon:
    xpath = saxon.new_xpath_processor()
    xpath.declare_namespace('xs', 'http://www.w3.org/2001/XMLSchema')
    xpath.declare_namespace('map', 'http://www.w3.org/2005/xpath-functions/map')
    xpath.set_context(file_name=sys.argv[2])
    print(xpath.evaluate_single(sys.argv[1]).string_value)
";

pub(super) fn run(bench: &Bench) -> Result<()> {
    println!(
        "| query | MB | Pleach: wall, CPU, memory | SaxonC-HE: wall, CPU, memory | share of wall | share of CPU |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for megabytes in [27, 100] {
        let file = bench.scratch.join(format!("orders-{megabytes}.xml"));
        write_orders(&file, megabytes * 1_000_000)?;
        for (name, query) in QUERIES {
            let ours = timed(
                Command::new(&bench.pleach).args(["query", "--xpath", "3.1", query]).arg(&file),
            )?;
            let theirs = timed(Command::new("python3").args(["-c", SAXON, query]).arg(&file))
                .context("install `saxonche` from PyPI")?;
            ensure!(
                ours.answer == theirs.answer,
                "{query}: {} is not {}",
                ours.answer,
                theirs.answer
            );

            println!(
                "| {name} | {megabytes} | {ours} | {theirs} | {:.2} | {:.2} |",
                ours.wall / theirs.wall,
                ours.cpu / theirs.cpu
            );
        }
    }
    Ok(())
}

/// Saxon goes through all the orders for each customer of the join, so only ten take part.
fn write_orders(path: &Path, bytes: usize) -> Result<()> {
    let (mut out, mut rng) = (BufWriter::new(File::create(path)?), fastrand::Rng::with_seed(1));
    let (orders, customers) = (bytes / 100, bytes / 5000);
    writeln!(out, "<shop><cs>")?;
    for id in 0..customers {
        writeln!(out, "<c id='c{id}'{}/>", if id < 10 { " vip=''" } else { "" })?;
    }
    writeln!(out, "</cs><os>")?;
    for id in 0..orders {
        let (customer, price, day) =
            (rng.usize(..customers), rng.u32(..1_000_000), rng.u32(10..29));
        let price = format!("{}.{:02}", price / 100, price % 100);
        writeln!(
            out,
            "<o id='o{id}' c='c{customer}'><p>{price}</p><d>2024-05-{day}</d><note>Leave it at the door, please</note></o>"
        )?;
    }
    writeln!(out, "</os></shop>")?;
    Ok(out.flush()?)
}
