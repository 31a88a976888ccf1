//! Which of a project's schemas or documents a stylesheet is about.

use std::{
    cmp::Reverse,
    collections::HashSet,
    path::{Path, PathBuf},
};

use pleach_hir::{self as hir, Database, Db, InputSource, embedded};
use pleach_ir::Name;
use pleach_xml::Resource;

/// More of them would make `init` slow, and tell little more. One schema may have many files.
const MAX_SCHEMA_FILES: usize = 2_000;
const MAX_SCHEMAS: usize = 100;
const MAX_SAMPLES: usize = 200;

/// What some stylesheets or rule sets are about.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Choice {
    Schemas(Vec<PathBuf>),
    Samples(Vec<PathBuf>),
    Unknown,
}

pub(super) struct Candidates {
    schemas: Vec<PathBuf>,
    documents: Vec<PathBuf>,
}

impl Candidates {
    pub(super) fn among(db: &Database, all: &[PathBuf]) -> Candidates {
        let documents: Vec<_> = with_extension(all, &["xml"]).take(MAX_SAMPLES).collect();
        Candidates { schemas: find_schemas(db, all, &documents), documents }
    }

    /// The schemas that between them declare most of the names, or else the samples that hold some.
    pub(super) fn choose(&self, db: &Database, source: &Path, names: &[Name]) -> Choice {
        let as_schema =
            |path: &Path| InputSource { schemas: vec![db.file(path)], ..InputSource::default() };
        let as_sample =
            |path: &Path| InputSource { like: vec![db.file(path)], ..InputSource::default() };
        let known = |input: &InputSource, names: &[Name]| {
            names.iter().filter(|name| embedded::declares(db, input, name)).count()
        };

        let mut fits: Vec<_> = self.schemas.iter().collect();
        fits.sort_by_key(|schema| Reverse(shared_folders(schema, source)));
        fits.truncate(MAX_SCHEMAS);
        fits.retain(|it| 2 * known(&as_schema(it), names) >= names.len());
        let (mut chosen, mut left) = (Vec::new(), names.to_vec());
        // Of equally good schemas this takes the first, which is the nearest.
        while let Some(&best) = fits.iter().min_by_key(|it| Reverse(known(&as_schema(it), &left)))
            && known(&as_schema(best), &left) > 0
        {
            left.retain(|name| !embedded::declares(db, &as_schema(best), name));
            chosen.push(best.clone());
        }
        if !chosen.is_empty() {
            chosen.sort();
            return Choice::Schemas(chosen);
        }
        let fits = |it: &&PathBuf| 4 * known(&as_sample(it), names) >= names.len().max(1);
        let samples: Vec<_> = self.documents.iter().filter(fits).cloned().collect();
        if samples.is_empty() { Choice::Unknown } else { Choice::Samples(samples) }
    }
}

fn shared_folders(one: &Path, other: &Path) -> usize {
    one.components().zip(other.components()).take_while(|(one, other)| one == other).count()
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
        with_extension(all, &["xsd", "rng", "rnc", "dtd"]).take(MAX_SCHEMA_FILES).collect();
    let mut parts = HashSet::new();
    for schema in &found {
        if !parts.contains(schema) {
            let files =
                pleach_schema::load_all(&[schema], &hir::loader(db, schema)).files.into_iter();
            parts.extend(
                files.map(|file| db.system().normalize(&file)).filter(|file| file != schema),
            );
        }
    }
    found.retain(|schema| !parts.contains(schema));
    for document in documents {
        let loader = hir::loader(db, document);
        let Ok(Some(doctype)) = loader.doctype(Resource::File(document)) else { continue };
        let (public, system) = (doctype.public.as_deref(), doctype.system.as_deref());
        let beside = system.and_then(|system| loader.resolve(system, Some(document)).ok());
        let dtd = beside.or_else(|| loader.catalog.external(public, system));
        found.extend(dtd.map(|dtd| db.system().normalize(&dtd)).filter(|dtd| !found.contains(dtd)));
    }
    found
}
