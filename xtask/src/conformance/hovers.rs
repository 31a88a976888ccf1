//! Hovers over real schemas, held against snapshots. `UPDATE_EXPECT=1` rewrites those.
//!
//! A snapshot leaves out the schema's documentation, which is its authors' text, and only says how
//! many words it has.

use std::{fmt::Write, fs, path::Path};

use anyhow::{Context, Result, bail, ensure};
use pleach_ide::{Database, HoverOptions, Ide, TextSize};

use crate::debian_file;

const MOST_LINES: usize = 16;

/// `‸` marks the step under the pointer. Without it, the pointer is on the query's name.
const DOCBOOK: &[&str] = &[
    "//‸sect1[not(sect2)]",
    "//chapter[sect1]/‸title",
    "/book/‸bookinfo",
    "//‸author",
    "//‸para",
    "//table/‸tgroup",
    "//‸imagedata[@format = 'PNG']",
    "//xref/@‸linkend",
    "//orderedlist/@‸numeration",
    "//emphasis/../..",
    "//‸section[title = 'Usage']",
    "//varlistentry/*",
];
const DOCBOOK_5: &[&str] = &["//‸link[@xlink:href]", "//chapter/‸info", "//‸figure[not(title)]"];
const TEI: &[&str] = &[
    "/TEI/‸teiHeader",
    "//‸fileDesc",
    "//titleStmt/‸title",
    "//‸sp[speaker]",
    "//‸div[@type = 'act']",
    "//‸lg[not(lg)]",
    "//date/@‸when",
    "//‸choice",
    "//‸pb",
    "//l/@‸part",
    "//biblStruct/*",
];
const JATS: &[&str] = &[
    "/‸article",
    "/article/‸front",
    "//‸article-meta",
    "//‸contrib[@contrib-type = 'author']",
    "//contrib/‸name",
    "//‸sec[not(sec)]",
    "//‸fig[graphic]",
    "//xref/@‸rid",
    "//ref-list/‸ref",
    "//‸pub-date",
    "//name/@‸name-style",
];
const UBL: &[&str] = &[
    "/‸Invoice",
    "/Invoice/cbc:‸IssueDate",
    "/Invoice/cac:‸InvoiceLine",
    "//cac:InvoiceLine/cac:‸Price",
    "//cac:Price/cbc:‸PriceAmount",
    "/Invoice/cac:‸TaxTotal[cac:TaxSubtotal]",
    "//cac:AllowanceCharge/cbc:‸ChargeIndicator",
    "/Invoice/cac:‸LegalMonetaryTotal",
    "//cbc:PayableAmount/@‸currencyID",
    "/Invoice/cac:AccountingSupplierParty/cac:‸Party",
    "/Invoice/cbc:‸ID",
    "//cac:PartyName/*",
];
const POM: &[&str] = &[
    "/‸project",
    "/project/‸name",
    "/project/dependencies/‸dependency",
    "//‸dependency[scope = 'test']",
    "//dependency/‸version",
    "/project/‸parent[not(relativePath)]",
    "//build/plugins/‸plugin",
    "//plugin/‸configuration",
    "/project/‸modules",
    "//activation/‸activeByDefault",
    "//‸url",
];

pub(super) fn run(suites: &Path) -> Result<()> {
    let ubl = "urn:oasis:names:specification:ubl:schema:xsd";
    let ubl = format!(
        "namespace '{ubl}:Invoice-2'\nnamespace cac = '{ubl}:CommonAggregateComponents-2'\n\
         namespace cbc = '{ubl}:CommonBasicComponents-2'"
    );
    let docbook = "namespace 'http://docbook.org/ns/docbook'\n\
                   namespace xlink = 'http://www.w3.org/1999/xlink'";
    let tei = "namespace 'http://www.tei-c.org/ns/1.0'";
    let pom = "namespace 'http://maven.apache.org/POM/4.0.0'";
    let invoice = "real-ubl/oasis/xsd/maindoc/UBL-Invoice-2.1.xsd";
    let schemas = [
        ("docbook", debian_file("docbook-xml", "4.5/docbookx.dtd")?, "book", "", DOCBOOK),
        ("docbook5", debian_file("docbook5-xml", "5.0/docbook.rng")?, "book", docbook, DOCBOOK_5),
        ("tei", suites.join("real-tei/tei_all.rng"), "TEI", tei, TEI),
        ("jats", suites.join("real-jats/dtd/JATS-archivearticle1.dtd"), "article", "", JATS),
        ("ubl", suites.join(invoice), "Invoice", &ubl, UBL),
        ("pom", suites.join("real-maven/maven-4.0.0.xsd"), "project", pom, POM),
    ];
    println!("| schema | hovers | most lines before the documentation |\n| --- | ---: | ---: |");
    for (alias, schema, root, prefixes, paths) in schemas {
        let header =
            format!("schema {alias} = '{}'\ninput {alias}.{root}\n{prefixes}\n", schema.display());
        let (snapshot, longest) = hovers(header, paths)?;
        println!("| {alias} | {} | {longest} |", paths.len());
        compare(alias, &snapshot)?;
    }
    Ok(())
}

/// The snapshot, and the most lines that a hover has before its documentation.
fn hovers(mut text: String, paths: &[&str]) -> Result<(String, usize)> {
    let mut offsets = Vec::new();
    for (index, path) in paths.iter().enumerate() {
        let lead = format!("query q{index} = ");
        offsets.push(text.len() + path.find('‸').map_or("query ".len(), |at| lead.len() + at));
        writeln!(text, "{lead}{}", path.replace('‸', ""))?;
    }
    let folder = tempfile::tempdir()?;
    let file = folder.path().join("hovers.pleach");
    fs::write(&file, text)?;
    let ide = Ide::new(Database::default(), vec![folder.path().to_owned()], Vec::new());

    let (mut snapshot, mut longest) = (String::new(), 0);
    for (path, offset) in paths.iter().zip(offsets) {
        let (offset, options) = (TextSize::try_from(offset)?, HoverOptions { translation: false });
        let hover = ide
            .hover(ide.file(&file), offset, options)
            .with_context(|| format!("{path} has no hover"))?;
        let markdown = hover.markup.markdown(&|_| Some(String::new()));
        let (head, documentation) = markdown.split_once("\n\n---\n\n").unwrap_or((&markdown, ""));
        let lines = head.lines().count();
        ensure!(lines <= MOST_LINES, "the hover of {path} has {lines} lines:\n{head}");
        ensure!(
            head.contains("```") && !head.contains("xsi:"),
            "the hover of {path} is of no use:\n{head}"
        );
        longest = longest.max(lines);
        writeln!(snapshot, "## `{path}`\n\n{head}\n")?;
        if !documentation.is_empty() {
            writeln!(
                snapshot,
                "(Documentation of {} words.)\n",
                documentation.split_whitespace().count()
            )?;
        }
    }
    Ok((format!("{}\n", snapshot.trim_end()), longest))
}

fn compare(name: &str, actual: &str) -> Result<()> {
    let path = format!("{}/src/conformance/hovers/{name}.md", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("UPDATE_EXPECT").is_some() {
        return Ok(fs::write(path, actual)?);
    }
    let expected = fs::read_to_string(&path)?;
    if let Some(changed) = actual.split("## ").find(|hover| !expected.contains(hover)) {
        bail!("a hover differs from {path}; `UPDATE_EXPECT=1` accepts it:\n\n{changed}");
    }
    Ok(())
}
