//! The licences of the libraries in the binary, most of which ask to be passed on with it.

use std::{collections::BTreeMap, fs, path::Path};

use anyhow::{Context, Result};
use serde_json::Value;

use crate::shell;

pub const FILE: &str = "THIRD-PARTY-NOTICES.txt";

const PREFACE: &str = "\
Pleach is linked with Rust's standard library (MIT OR Apache-2.0, by the Rust Project Developers)
and with the crates below, whose source is at https://crates.io.
";

pub fn text() -> Result<String> {
    let linked = "tree --locked --package pleach --edges normal,no-proc-macro --prefix none";
    let linked = shell::run(shell::cargo().args(linked.split(' ')))?;
    let metadata = "metadata --locked --format-version 1 --filter-platform host-tuple";
    let metadata: Value =
        serde_json::from_str(&shell::run(shell::cargo().args(metadata.split(' ')))?)?;

    let (mut text, mut users) = (format!("{PREFACE}\n"), BTreeMap::<String, Vec<String>>::new());
    for package in metadata["packages"].as_array().context("cargo lists no packages")? {
        let field = |name: &str| package[name].as_str().unwrap_or_default();
        let name = format!("{} v{}", field("name"), field("version"));
        let is_linked = linked.lines().any(|line| line.trim_end_matches(" (*)") == name);
        if !is_linked {
            continue;
        }
        text += &format!("{name}: {} <{}>\n", field("license"), field("repository"));
        for licence in licences(&Path::new(field("manifest_path")).with_file_name(""))? {
            users.entry(licence).or_default().push(name.clone());
        }
    }
    for (licence, names) in users {
        text += &format!("\n{}\n{}\n\n{licence}\n", "=".repeat(80), names.join("\n"));
    }
    Ok(text)
}

/// The texts in a crate's folder, and in those below it, where it keeps what it has borrowed.
fn licences(folder: &Path) -> Result<Vec<String>> {
    let mut paths = fs::read_dir(folder)?.map(|it| Ok(it?.path())).collect::<Result<Vec<_>>>()?;
    paths.sort();
    let mut texts = Vec::new();
    for path in paths {
        let name = path.file_name().unwrap_or_default().to_string_lossy().to_uppercase();
        if path.is_dir() {
            texts.extend(licences(&path)?);
        } else if ["LICENSE", "LICENCE", "COPY", "NOTICE"].iter().any(|it| name.starts_with(it))
            && !name.ends_with(".RS")
        {
            texts.push(String::from_utf8_lossy(&fs::read(path)?).trim().to_owned());
        }
    }
    Ok(texts)
}
