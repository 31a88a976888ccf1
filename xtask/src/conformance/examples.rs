//! The example documents that the type engine makes, judged by xmllint.

use std::{path::Path, process::Command};

use anyhow::{Context, Result, bail, ensure};
use pleach_ir::{Definitions, Printer};
use pleach_paths::{Analysis, At, Input, Label, Search, View};

use crate::debian_file;

pub(super) fn run(suites: &Path) -> Result<()> {
    println!(
        "| DTD | paths with an example | valid by `xmllint --dtdvalid` |\n| --- | ---: | ---: |"
    );
    // XHTML forbids `a` inside `a`, but its DTD can only forbid it as a child.
    let xhtml = debian_file("w3c-sgml-lib", "REC-xhtml1-20020801/xhtml1-strict.dtd")?;
    check("XHTML 1.0 Strict", &xhtml, "html", &["//a//a"])?;
    // These two are rich in references, which need an ID to name.
    check("Mondial", &suites.join("real-mondial/mondial.dtd"), "mondial", &[])?;
    check("XMark", &suites.join("real-xmark/auction.dtd"), "site", &[])?;
    check("DocBook 4.5", &debian_file("docbook-xml", "4.5/docbookx.dtd")?, "set", &[])
}

/// Checks the examples of `paths`, and of `//name` for each element below the root.
fn check(title: &str, dtd: &Path, root: &str, paths: &[&str]) -> Result<()> {
    let schema = pleach_schema::load(dtd).schema.context("the schema does not load")?;
    let types = schema.types("s", Some(root)).map_err(anyhow::Error::msg)?;
    let mut definitions = Definitions::default();
    definitions.push(types.table.clone());
    let input = Input::new(&types.root(), &definitions);
    let analysis = || Analysis::new(&input, &definitions).with_namespaces([&types.namespaces]);
    let parse = |path: &str| {
        pleach_lower::fixture::try_expr(path, &types.namespaces).ok().context("a bad path")
    };

    let mut paths: Vec<_> = paths.iter().map(|&path| path.to_owned()).collect();
    for (label, _) in analysis().candidates(&At::Document, &parse("//*")?).labels {
        if let Label::Element(name) = label {
            paths.push(format!("//{}", Printer::new(&types.namespaces).element_name(&name)));
        }
    }
    let (folder, mut xmllint) = (tempfile::tempdir()?, Command::new("xmllint"));
    xmllint.args(["--noout", "--nonet", "--dtdvalid"]).arg(dtd);
    for (index, path) in paths.iter().enumerate() {
        let Search::Found(example) = analysis().example(&At::Document, &parse(path)?, View::Full)
        else {
            bail!("{path} has no example in {title}");
        };
        let file = folder.path().join(format!("{index}.xml"));
        std::fs::write(&file, example.xml)?;
        xmllint.arg(file);
    }
    let output = xmllint.output().context("install Debian's `libxml2-utils`")?;
    ensure!(
        output.status.success(),
        "xmllint refuses examples:\n{}",
        String::from_utf8_lossy(&output.stderr)
    );
    println!("| {title} | {0} | {0} |", paths.len());
    Ok(())
}
