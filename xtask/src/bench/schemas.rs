//! Loading large schemas, asking about them, and validating beside xmllint.

use std::{
    fs::{self, File},
    io::{BufWriter, Write},
    path::{Path, PathBuf},
    process::Command,
    time::Duration,
};

use anyhow::{Context, Result, ensure};

use super::{Bench, paths::Loaded};
use crate::{
    debian_file,
    measure::{self, milliseconds, percentile},
};

const DOCUMENT_BYTES: usize = 100_000_000;
const UBL: &str = "real-ubl/oasis/xsd/maindoc/UBL-Invoice-2.1.xsd";

const DTD: &str = r#"<!ELEMENT orders (order*)>
<!ELEMENT order (customer, note?, item+)>
<!ATTLIST order id ID #REQUIRED date CDATA #REQUIRED state (open | paid | sent) "open">
<!ELEMENT customer (#PCDATA)> <!ELEMENT note (#PCDATA | em)*> <!ELEMENT em (#PCDATA)>
<!ELEMENT item (name, price)> <!ATTLIST item count NMTOKEN #REQUIRED>
<!ELEMENT name (#PCDATA)> <!ELEMENT price (#PCDATA)>"#;

const RELAX_NG: &str = r#"<element name="orders" xmlns="http://relaxng.org/ns/structure/1.0" datatypeLibrary="http://www.w3.org/2001/XMLSchema-datatypes">
<zeroOrMore><element name="order">
  <attribute name="id"><data type="ID"/></attribute><attribute name="date"><data type="date"/></attribute>
  <optional><attribute name="state"><choice><value>open</value><value>paid</value><value>sent</value></choice></attribute></optional>
  <element name="customer"><text/></element>
  <optional><element name="note"><mixed><zeroOrMore><element name="em"><text/></element></zeroOrMore></mixed></element></optional>
  <oneOrMore><element name="item"><attribute name="count"><data type="positiveInteger"/></attribute>
    <element name="name"><text/></element><element name="price"><data type="decimal"/></element>
  </element></oneOrMore>
</element></zeroOrMore></element>"#;

pub(super) fn run(bench: &Bench) -> Result<()> {
    loading(bench)?;
    validating(bench)
}

fn loading(bench: &Bench) -> Result<()> {
    let docbook = |file| debian_file("docbook5-xml", file);
    let schemas = [
        ("DocBook 5, RNG", docbook("5.0/docbook.rng")?, "//_:chapter[_:sect1]/_:title"),
        ("DocBook 5, RNC", docbook("5.0/docbook.rnc")?, "//_:chapter[_:sect1]/_:title"),
        ("DocBook 5, XSD", docbook("5.0/docbook.xsd")?, "//_:chapter[_:sect1]/_:title"),
        ("TEI P5", bench.suite("real-tei/tei_all.rng")?, "//_:div[_:sp]/_:head"),
        ("JATS", bench.suite("real-jats/dtd/JATS-archivearticle1.dtd")?, "//sec[fig]/title"),
        ("UBL Invoice", bench.suite(UBL)?, "//cac:InvoiceLine[cac:Price]/cbc:ID"),
    ];
    println!(
        "| schema | `pleach type`, whole process | memory | 100 more paths: median | 95% | too complex |"
    );
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for (name, file, query) in schemas {
        let process = measure::process(
            Command::new(&bench.pleach).args(["type", query, "--schema"]).arg(&file),
            5,
        )?;
        ensure!(
            !process.stdout.is_empty() && !process.stdout.starts_with("none"),
            "{query} has no type in {name}"
        );
        let schema =
            pleach_schema::load(&file).schema.with_context(|| format!("{name} does not load"))?;
        let loaded = Loaded::new(schema.types("s", None).map_err(anyhow::Error::msg)?);
        let (mut times, gave_up): (Vec<Duration>, Vec<bool>) =
            loaded.varied_paths(100).iter().map(|(_, path)| loaded.time(path)).unzip();
        let [whole, median, slow] =
            [process.time, percentile(&mut times, 50), percentile(&mut times, 95)]
                .map(milliseconds);
        let too_complex = gave_up.into_iter().filter(|&it| it).count();
        println!(
            "| {name} | {whole} | {:.0} MB | {median} | {slow} | {too_complex} |",
            process.peak_megabytes
        );
    }
    Ok(())
}

fn validating(bench: &Bench) -> Result<()> {
    let file = |name: &str| bench.scratch.join(name);
    fs::write(file("orders.dtd"), DTD)?;
    fs::write(file("orders.rng"), RELAX_NG)?;
    let orders = grown(
        &file("orders.xml"),
        "<!DOCTYPE orders SYSTEM \"orders.dtd\">\n<orders>\n",
        &order,
        "</orders>\n",
    )?;
    let example = fs::read_to_string(bench.suite("real-ubl/en16931/examples/guide-example1.xml")?)?;
    let lines = example
        .find("<cac:InvoiceLine>")
        .zip(example.rfind("</Invoice>"))
        .context("the invoice has no lines")?;
    let invoice = grown(
        &file("invoice.xml"),
        &example[..lines.0],
        &|_| example[lines.0..lines.1].to_owned(),
        &example[lines.1..],
    )?;
    let cases = [
        ("orders, DTD", &orders, "--valid", None),
        ("orders, RELAX NG", &orders, "--relaxng", Some(file("orders.rng"))),
        ("UBL invoice, XSD", &invoice, "--schema", Some(bench.suite(UBL)?)),
    ];
    println!("\n| validating 100 MB | Pleach | memory | `xmllint --stream` | memory | ratio |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for (name, document, flag, schema) in cases {
        let (mut pleach, mut xmllint) = (Command::new(&bench.pleach), Command::new("xmllint"));
        pleach
            .arg("validate")
            .args(schema.iter().flat_map(|it| [Path::new("--schema"), it]))
            .arg(document);
        xmllint.args(["--nonet", "--noout", "--stream", flag]).args(&schema).arg(document);
        // xmllint fails with a code above 1, and Pleach prints its errors.
        let (ours, theirs) =
            (measure::process(&mut pleach, 3)?, measure::process(&mut xmllint, 1)?);
        ensure!(ours.stdout.is_empty(), "Pleach refuses {name}: {}", ours.stdout);
        let [ours_cells, theirs_cells] = [&ours, &theirs]
            .map(|it| format!("{} | {:.0} MB", milliseconds(it.time), it.peak_megabytes));
        println!(
            "| {name} | {ours_cells} | {theirs_cells} | {:.2} |",
            ours.time.div_duration_f64(theirs.time)
        );
    }
    Ok(())
}

fn order(number: usize) -> String {
    let note = if number.is_multiple_of(3) {
        "\n    <note>Leave it <em>next door</em>.</note>"
    } else {
        ""
    };
    let item = |it: usize| {
        format!(
            "\n    <item count=\"{}\"><name>Part {it}</name><price>{}.95</price></item>",
            it + 1,
            number % 500
        )
    };
    let items: String = (0..=number % 4).map(item).collect();
    let attributes =
        format!("id=\"o{number}\" date=\"2020-01-{:02}\" state=\"paid\"", number % 28 + 1);
    format!(
        "  <order {attributes}>\n    <customer>Customer {number}</customer>{note}{items}\n  </order>\n"
    )
}

/// A document with as many parts as make it large enough. It is kept for the next run.
fn grown(path: &Path, head: &str, part: &dyn Fn(usize) -> String, tail: &str) -> Result<PathBuf> {
    if !path.metadata().is_ok_and(|it| it.len() >= DOCUMENT_BYTES as u64) {
        let (mut out, mut written) = (BufWriter::new(File::create(path)?), 0);
        out.write_all(head.as_bytes())?;
        for part in (0..).map(part) {
            out.write_all(part.as_bytes())?;
            written += part.len();
            if written >= DOCUMENT_BYTES {
                break;
            }
        }
        out.write_all(tail.as_bytes())?;
        out.flush()?;
    }
    Ok(path.to_owned())
}
