//! `pleach init`

use std::{
    collections::{BTreeMap, BTreeSet, HashSet},
    fmt::Write,
    path::{Path, PathBuf},
};

use anyhow::{Context, ensure};
use pleach_hir::{self as hir, Database, Db, FileKind, InputSource, embedded, words};
use pleach_ir::Name;
use pleach_xml::Source;

use crate::{exit::Exit, report, walk};

/// More of them would make `init` slow, and tell little more.
const MAX_SCHEMAS: usize = 100;
const MAX_SAMPLES: usize = 200;

#[derive(clap::Args)]
pub struct Args {
    /// The project's folder.
    #[arg(value_name = "DIR", default_value = ".")]
    folder: PathBuf,
    /// Use this schema, and look for no other. Repeatable.
    #[arg(long, value_name = "FILE")]
    schema: Vec<PathBuf>,
    /// Replace a pleach.toml that is there.
    #[arg(long)]
    force: bool,
}

/// What some stylesheets or rule sets are about.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
enum Choice {
    Schemas(Vec<PathBuf>),
    Samples(Vec<PathBuf>),
    Unknown,
}

pub fn run(args: Args) -> anyhow::Result<Exit> {
    let folder = hir::normalize(&args.folder);
    ensure!(folder.is_dir(), "`{}` is not a folder", args.folder.display());
    let target = folder.join("pleach.toml");
    let shown = report::display_path(&target);
    ensure!(args.force || !target.exists(), "`{shown}` is there already; `--force` replaces it");
    if let Some(missing) = args.schema.iter().find(|schema| !schema.is_file()) {
        anyhow::bail!("there is no schema `{}`", missing.display());
    }

    let all = walk::files(std::slice::from_ref(&folder), |_| true);
    let all: Vec<PathBuf> = all.into_iter().collect::<anyhow::Result<_>>()?;
    let is_source =
        |path: &&PathBuf| matches!(FileKind::of(path), FileKind::Xslt | FileKind::Schematron);
    let sources: Vec<PathBuf> = all.iter().filter(is_source).cloned().collect();
    let mut db = Database::default();
    db.set_checked(&sources);

    let documents: Vec<_> = with_extension(&all, &["xml"]).take(MAX_SAMPLES).collect();
    let given: Vec<_> = args.schema.iter().map(|path| hir::normalize(path)).collect();
    let schemas = if given.is_empty() { find_schemas(&db, &all, &documents) } else { Vec::new() };
    let mut groups: BTreeMap<Choice, Vec<&PathBuf>> = BTreeMap::new();
    for source in &sources {
        let Some(names) = embedded::element_names(&db, db.file(source)) else { continue };
        let choice = match given.is_empty() {
            true => choose(&db, &names.into_iter().collect::<Vec<_>>(), &schemas, &documents),
            false => Choice::Schemas(given.clone()),
        };
        groups.entry(choice).or_default().push(source);
    }

    let text = config(&folder, &groups, &sources);
    let write = || {
        if target.exists() {
            pleach_xml::replace_file(&target, text.as_bytes())
        } else {
            std::fs::write(&target, &text)
        }
    };
    write().with_context(|| format!("cannot write `{shown}`"))?;
    let next = match groups.get(&Choice::Unknown) {
        _ if groups.is_empty() => "There is no stylesheet or rule set here yet.".to_owned(),
        Some(left) => format!(
            "No schema or sample fits {}: name one there.",
            words::count(left.len(), "file")
        ),
        None => "Look it over, then run `pleach check`.".to_owned(),
    };
    report::say(&format!("Wrote {shown}. {next}"));
    Ok(Exit::Done)
}

fn with_extension<'a>(all: &'a [PathBuf], wanted: &'a [&str]) -> impl Iterator<Item = PathBuf> {
    let has = |path: &&PathBuf| {
        path.extension()
            .is_some_and(|it| wanted.iter().any(|wanted| it.eq_ignore_ascii_case(wanted)))
    };
    all.iter().filter(has).cloned()
}

/// The schemas that are no part of another, and the DTDs that the documents name.
fn find_schemas(db: &Database, all: &[PathBuf], documents: &[PathBuf]) -> Vec<PathBuf> {
    let mut found: Vec<_> =
        with_extension(all, &["xsd", "rng", "rnc", "dtd"]).take(MAX_SCHEMAS).collect();
    let mut parts = HashSet::new();
    for schema in &found {
        if !parts.contains(schema) {
            let files = pleach_schema::load(schema).files.into_iter();
            parts.extend(files.map(|file| hir::normalize(&file)).filter(|file| file != schema));
        }
    }
    found.retain(|schema| !parts.contains(schema));
    for document in documents {
        let loader = hir::loader(db, document);
        let Ok(Some(doctype)) = loader.doctype(Source::File(document)) else { continue };
        let (public, system) = (doctype.public.as_deref(), doctype.system.as_deref());
        let beside = system.and_then(|system| loader.resolve(system, Some(document)).ok());
        let dtd = beside.or_else(|| loader.catalog.external(public, system));
        found.extend(dtd.map(|dtd| hir::normalize(&dtd)).filter(|dtd| !found.contains(dtd)));
    }
    found
}

/// The schemas that between them declare most of the names, or else the samples that hold some.
fn choose(db: &Database, names: &[Name], schemas: &[PathBuf], documents: &[PathBuf]) -> Choice {
    let as_schema =
        |path: &Path| InputSource { schemas: vec![db.file(path)], ..InputSource::default() };
    let as_sample =
        |path: &Path| InputSource { like: vec![db.file(path)], ..InputSource::default() };
    let known = |source: &InputSource, names: &[Name]| {
        names.iter().filter(|name| embedded::declares(db, source, name)).count()
    };

    let fits: Vec<_> =
        schemas.iter().filter(|it| 2 * known(&as_schema(it), names) >= names.len()).collect();
    let (mut chosen, mut left) = (Vec::new(), names.to_vec());
    while let Some(&best) = fits.iter().rev().max_by_key(|it| known(&as_schema(it), &left))
        && known(&as_schema(best), &left) > 0
    {
        left.retain(|name| !embedded::declares(db, &as_schema(best), name));
        chosen.push(best.clone());
    }
    if !chosen.is_empty() {
        chosen.sort();
        return Choice::Schemas(chosen);
    }
    let fitting =
        documents.iter().filter(|it| 4 * known(&as_sample(it), names) >= names.len().max(1));
    let samples: Vec<_> = fitting.cloned().collect();
    if samples.is_empty() { Choice::Unknown } else { Choice::Samples(samples) }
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
