//! `init`: a first `pleach.toml`.

mod choice;

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt::Write,
    path::{Path, PathBuf},
};

use pleach_hir::{Database, Db, FileKind, embedded, words};

use self::choice::{Candidates, Choice};
use crate::{Context, Result, bail};

/// Writes the file into `folder`, and says what to do next. If `schemas` are given, it looks for
/// no others.
pub fn init(
    cx: Context<'_>,
    db: &mut Database,
    folder: &Path,
    schemas: &[PathBuf],
    replaces: bool,
) -> Result<String> {
    if !cx.system.is_folder(folder) {
        bail!("`{}` is not a folder", folder.display());
    }
    let folder = cx.system.normalize(folder);
    let target = folder.join("pleach.toml");
    let shown = cx.display(&target);
    if !replaces && cx.system.exists(&target) {
        bail!("`{shown}` is there already; `--force` replaces it");
    }
    if let Some(missing) = schemas.iter().find(|schema| !cx.system.is_file(schema)) {
        bail!("there is no schema `{}`", missing.display());
    }

    let all = cx.files(std::slice::from_ref(&folder), |_| true);
    let all: Vec<PathBuf> = all.into_iter().collect::<Result<_, _>>()?;
    let is_source =
        |path: &&PathBuf| matches!(FileKind::of(path), FileKind::Xslt | FileKind::Schematron);
    let sources: Vec<PathBuf> = all.iter().filter(is_source).cloned().collect();
    db.set_checked(&sources);

    let given: Vec<_> = schemas.iter().map(|path| cx.system.normalize(path)).collect();
    let candidates = given.is_empty().then(|| Candidates::among(db, &all));
    let mut groups: BTreeMap<Choice, Vec<&PathBuf>> = BTreeMap::new();
    for source in &sources {
        let Some(names) = embedded::element_names(db, db.file(source)) else { continue };
        let choice = match &candidates {
            Some(candidates) => candidates.choose(db, source, &Vec::from_iter(names)),
            None => Choice::Schemas(given.clone()),
        };
        groups.entry(choice).or_default().push(source);
    }

    let text = config(&folder, &groups, &sources);
    if let Err(error) = cx.system.write(&target, text.as_bytes()) {
        bail!("cannot write `{shown}`: {error}");
    }
    let next = match groups.get(&Choice::Unknown) {
        _ if groups.is_empty() => "There is no stylesheet or rule set here yet.".to_owned(),
        Some(left) => format!(
            "No schema or sample fits {}: name one there.",
            words::count(left.len(), "file")
        ),
        None => "Look it over, then run `pleach check`.".to_owned(),
    };
    Ok(format!("Wrote {shown}. {next}"))
}

fn config(folder: &Path, groups: &BTreeMap<Choice, Vec<&PathBuf>>, sources: &[PathBuf]) -> String {
    let entries =
        |paths: &[PathBuf]| paths.iter().map(|it| relative(folder, it)).collect::<Vec<_>>();
    let mut text = "# Which documents each stylesheet or rule set is about.\n".to_owned();
    let none = BTreeMap::from([(Choice::Unknown, Vec::new())]);
    for (choice, files) in if groups.is_empty() { &none } else { groups } {
        let files: Vec<String> = match groups.len() {
            0 => vec!["**/*.xsl".to_owned()],
            1 => {
                let extensions: BTreeSet<_> =
                    sources.iter().filter_map(|it| it.extension()).collect();
                extensions.iter().map(|it| format!("**/*.{}", it.display())).collect()
            }
            _ => files.iter().map(|file| globset::escape(&relative(folder, file))).collect(),
        };
        let (mark, input) = match choice {
            Choice::Schemas(schemas) => match &entries(schemas)[..] {
                [only] => ("", format!("schema = {}", quoted(only))),
                several => ("", array("schema", several)),
            },
            Choice::Samples(samples) => ("", array("like", &entries(samples))),
            Choice::Unknown => {
                ("# ", "schema = \"schema.xsd\"  # or: like = [\"data/*.xml\"]".to_owned())
            }
        };
        text.push('\n');
        for line in format!("[[input]]\n{}\n{input}", array("files", &files)).lines() {
            let _ = writeln!(text, "{mark}{line}");
        }
    }
    text
}

fn array(key: &str, items: &[String]) -> String {
    let items: Vec<_> = items.iter().map(|item| quoted(item)).collect();
    let line = format!("{key} = [{}]", items.join(", "));
    if line.len() <= 100 { line } else { format!("{key} = [\n    {},\n]", items.join(",\n    ")) }
}

/// JSON's strings are TOML's too.
fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

fn relative(folder: &Path, path: &Path) -> String {
    let path = path.strip_prefix(folder).unwrap_or(path);
    path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/")
}
