//! The flow analysis against XSLT processors: no path that selects a node is `never-matches`.
//!
//! Each *probe* of a random stylesheet stands on a line of its own, and prints that line's number
//! when it selects something.

mod generate;

use std::{
    collections::BTreeSet,
    fs,
    path::{Path, PathBuf},
    process::Command,
};

use anyhow::{Context, Result, ensure};
use fastrand::Rng;
use pleach_hir::{Code, Database, Db, Severity};

use self::generate::{Schema, Version};
use crate::shell;

const SCHEMAS: u64 = 6;
const STYLESHEETS: usize = 25;
const DOCUMENTS: usize = 3;

/// So that every proved step keeps the code, whatever its cause.
const CONFIG: &str = "[[input]]\nfiles = '*.xsl'\nschema = 'schema.dtd'\nroot = 'a'\n\
                      [diagnostics]\nnever-matches = 'warning'\n";

/// Runs every stylesheet in one Java process. An error ends only its own run.
const DRIVER: &str = r#"<xsl:stylesheet version="3.0" xmlns:xsl="http://www.w3.org/1999/XSL/Transform">
<xsl:template match="run"><xsl:try>
  <xsl:value-of select="count(transform(map { 'stylesheet-location': string(@stylesheet),
    'source-node': doc(@document), 'delivery-format': 'serialized' })?output)"/>
  <xsl:catch/>
</xsl:try></xsl:template></xsl:stylesheet>"#;

/// A file's name, and a line in it.
type Probe = (String, usize);

pub fn run() -> Result<()> {
    let rounds = SCHEMAS * std::env::var("PLEACH_ROUNDS").map_or(Ok(1), |it| it.parse())?;
    println!("| processor | stylesheets | probes | select a node | `never-matches` | both |");
    println!("| --- | ---: | ---: | ---: | ---: | ---: |");
    for (version, processor) in [(Version::One, "xsltproc"), (Version::Three, "Saxon-HE")] {
        let folder = tempfile::tempdir()?;
        let mut runs = Vec::new();
        for seed in 0..rounds {
            runs.extend(write_round(&folder.path().join(seed.to_string()), seed, version)?);
        }
        let messages = match version {
            Version::One => on_xsltproc(&runs)?,
            Version::Three => on_saxon(folder.path(), &runs)?,
        };
        let live: BTreeSet<Probe> = messages.split("probe ").filter_map(parse_message).collect();
        let stylesheets: BTreeSet<&Path> = runs.iter().map(|it| &*it.0).collect();
        let (probes, dead) = judge(&stylesheets)?;
        let both: Vec<_> = live.intersection(&dead).collect();
        let counts = [stylesheets.len(), probes, live.len(), dead.len(), both.len()];
        println!("| {processor} | {} |", counts.map(|it| it.to_string()).join(" | "));
        ensure!(both.is_empty(), "these select nodes: {both:?}, in {}", folder.keep().display());
        ensure!(10 * live.len().min(dead.len()) > probes / 2, "too few probes are live, or dead");
    }
    Ok(())
}

/// Returns each stylesheet with each document.
fn write_round(folder: &Path, seed: u64, version: Version) -> Result<Vec<(PathBuf, PathBuf)>> {
    let mut random = Rng::with_seed(seed);
    let schema = Schema::random(&mut random);
    shell::write(&folder.join("pleach.toml"), CONFIG)?;
    shell::write(&folder.join("schema.dtd"), &schema.dtd())?;
    shell::write(&folder.join("other.xml"), &Schema::random(&mut random).document(&mut random))?;
    let documents = (0..DOCUMENTS).map(|index| folder.join(format!("{index}.xml")));
    for path in documents.clone() {
        shell::write(&path, &schema.document(&mut random))?;
    }
    let mut runs = Vec::new();
    for index in 0..STYLESHEETS {
        let name = format!("{seed}-{index}");
        for (file, text) in generate::stylesheet(&mut random, version, &name) {
            shell::write(&folder.join(file), &text)?;
        }
        runs.extend(documents.clone().map(|it| (folder.join(format!("{name}.xsl")), it)));
    }
    Ok(runs)
}

/// A run may end in an error, such as an attribute after a child. What it printed until then counts.
fn on_xsltproc(runs: &[(PathBuf, PathBuf)]) -> Result<String> {
    let mut messages = String::new();
    for (stylesheet, document) in runs {
        let output = Command::new("xsltproc").arg("--nonet").args([stylesheet, document]).output();
        messages +=
            &String::from_utf8_lossy(&output.context("install Debian's `xsltproc`")?.stderr);
    }
    Ok(messages)
}

fn on_saxon(folder: &Path, runs: &[(PathBuf, PathBuf)]) -> Result<String> {
    let each = runs.iter().map(|(stylesheet, document)| {
        format!("<run stylesheet='{}' document='{}'/>", stylesheet.display(), document.display())
    });
    shell::write(&folder.join("runs.xml"), &format!("<runs>{}</runs>", each.collect::<String>()))?;
    shell::write(&folder.join("driver.xml"), DRIVER)?;
    let saxon = crate::debian_file("libsaxonhe-java", "/Saxon-HE.jar")?;
    let mut java = Command::new("java");
    java.arg("-cp").arg(saxon).args(["net.sf.saxon.Transform", "-s:runs.xml", "-xsl:driver.xml"]);
    let output =
        java.current_dir(folder).output().context("install Debian's `default-jre-headless`")?;
    Ok(String::from_utf8_lossy(&output.stderr).into_owned())
}

fn parse_message(message: &str) -> Option<Probe> {
    let (file, line) = message.lines().next()?.split_once(':')?;
    Some((file.to_owned(), line.parse().ok()?))
}

/// How many probes there are, and which of them are said to be dead.
fn judge(stylesheets: &BTreeSet<&Path>) -> Result<(usize, BTreeSet<Probe>)> {
    let (db, mut probes, mut dead) = (Database::default(), 0, BTreeSet::new());
    let imported = |main: &Path| main.with_extension("base.xsl");
    for path in stylesheets.iter().flat_map(|main| [main.to_path_buf(), imported(main)]) {
        let text = fs::read_to_string(&path)?;
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        probes += text.matches("probe ").count();
        for found in pleach_hir::diagnostics(&db, db.file(&path)) {
            let line = text[..found.location.range.start().into()].lines().count();
            let is_error = found.severity == Severity::Error;
            ensure!(!is_error, "{name}:{line}: a false error: {}\n{text}", found.message);
            let is_probe = text.lines().nth(line - 1).is_some_and(|it| it.contains("probe "));
            if found.code == Code::NeverMatches && is_probe {
                dead.insert((name.to_string(), line));
            }
        }
    }
    Ok((probes, dead))
}
