//! Real documents: finding, reading and validating them, and learning types from them.

use std::sync::Arc;

use pleach_ir::Symbol;
use pleach_schema::{Learner, Types};
use pleach_xml::{Document, ErrorKind, Layout, Resource, Tree};

use crate::{
    base::{
        Code, Db, Diagnostic, File, LoadFault, Location, Settings, XINCLUDE_ADVICE, background,
        config, document_loader, glob, local_path, words,
    },
    inputs::file_input,
    item_tree::{Item, by_kind},
};

/// The files that a file's `sample` declarations stand for.
#[salsa::tracked(returns(deref))]
pub fn samples(db: &dyn Db, file: File) -> Vec<File> {
    let all =
        by_kind(db, file).samples.iter().flat_map(|&item| declared(db, item).iter().flatten());
    let mut seen = rustc_hash::FxHashSet::default();
    all.copied().filter(|&sample| seen.insert(sample)).collect()
}

/// The files on which an editor shows results: the file's own samples or, if it declares none,
/// those that `pleach.toml` gives it.
#[salsa::tracked(returns(deref))]
pub fn shown_samples(db: &dyn Db, file: File) -> Vec<File> {
    if !by_kind(db, file).samples.is_empty() {
        return samples(db, file).to_vec();
    }
    let mut seen = rustc_hash::FxHashSet::default();
    let configured = config::samples_of(db, file).into_iter().map(|(sample, _)| sample);
    configured.filter(|&sample| seen.insert(sample)).collect()
}

#[salsa::tracked]
pub(crate) fn declared<'db>(db: &'db dyn Db, item: Item<'db>) -> Result<Vec<File>, String> {
    item.string(db)
        .map_or(Ok(Vec::new()), |written| glob::expand(db, item.file(db).path(db), written))
}

/// The file as XML, if it is well-formed.
pub fn document(db: &dyn Db, file: File) -> Option<&Arc<Document>> {
    read(db, file).as_ref().ok()
}

#[salsa::tracked(no_eq)]
pub(crate) fn read(db: &dyn Db, file: File) -> Result<Arc<Document>, LoadFault> {
    file.stamp(db);
    let (path, overlay) = (file.path(db).clone(), file.overlay(db).clone());
    let loader = document_loader(db, file.path(db));
    let read = background::run(db, file.path(db), overlay.clone(), move || {
        let text = overlay.as_deref().map(|text| Resource::Text { text, path: Some(&path) });
        loader.document(text.unwrap_or(Resource::File(&path))).map(Arc::new)
    });
    match read {
        Ok(document) => {
            for path in document.dependencies() {
                db.file(&path).stamp(db);
            }
            // A DTD that is missing may yet appear.
            if let Some(doctype) = document.doctype().filter(|it| !it.dtd.errors.is_empty()) {
                Settings::get(db).listing(db);
                if let Some(system) = &doctype.system
                    && let Some(path) = local_path(db, file.path(db), system)
                {
                    db.file(&path).stamp(db);
                }
            }
            Ok(document)
        }
        Err(error) => {
            // Any file may be the one that was missing.
            Settings::get(db).listing(db);
            let diagnostic = Diagnostic::from_xml(db, Code::InvalidDocument, &error, file.path(db));
            let at_fault = &diagnostic.location.path;
            db.file(at_fault).stamp(db);
            Err(match (&error.place, error.kind) {
                (Some(_), _) => LoadFault::Placed(diagnostic.into()),
                (None, ErrorKind::Io) => LoadFault::Unplaced(
                    diagnostic.code,
                    error.cannot_read(&words::file_name(at_fault)),
                ),
                (None, _) => LoadFault::Unplaced(diagnostic.code, diagnostic.full_message()),
            })
        }
    }
}

/// Where `sample` departs from the input type of `file`.
#[salsa::tracked(returns(deref))]
pub(crate) fn violations(db: &dyn Db, file: File, sample: File) -> Vec<Diagnostic> {
    let (input, Some(document)) = (file_input(db, file).clone(), document(db, sample).cloned())
    else {
        return Vec::new();
    };
    let inputs = (input.serial(), sample.overlay(db).clone());
    let path = sample.path(db).clone();
    let (invalid, layout, includes) = background::run(db, &path, inputs, move || {
        let invalid = input.violations(&document);
        let layout = if invalid.is_empty() { Layout::default() } else { document.layout() };
        let includes = !invalid.is_empty() && document.has_inclusion();
        (invalid, layout, includes)
    });
    let diagnostic = |invalid: pleach_schema::Invalid| {
        let (file, range) = layout.locate(invalid.range);
        let location = Location::of(file.map_or(&path, |it| db.file(it).path(db)), range);
        let error = Diagnostic::new(Code::InvalidDocument, location, invalid.message);
        if includes { error.note(XINCLUDE_ADVICE) } else { error }
    };
    invalid.into_iter().map(diagnostic).collect()
}

/// Types that accept all the samples, or `None` if there is none or one cannot be read.
#[salsa::tracked]
pub(crate) fn learn(db: &dyn Db, samples: Vec<File>, alias: Symbol) -> Option<Types> {
    let documents: Option<Vec<_>> = samples.iter().map(|&it| document(db, it).cloned()).collect();
    let documents = documents?;
    let overlays: Vec<_> = samples.iter().map(|&it| (it, it.overlay(db).clone())).collect();
    Some(background::run(db, samples.first()?.path(db), (overlays, alias.clone()), move || {
        let mut learner = Learner::default();
        documents.iter().for_each(|document| learner.add(document));
        learner.finish(&alias)
    }))
}

/// The errors of the `sample` declarations of `file` whose documents cannot be read.
pub(crate) fn unreadable(db: &dyn Db, file: File) -> Vec<Diagnostic> {
    let mut errors = Vec::new();
    for &item in &by_kind(db, file).samples {
        match declared(db, item) {
            Ok(files) => {
                let faults = files.iter().filter_map(|&it| read(db, it).as_ref().err());
                errors.extend(faults.map(|fault| fault.named_at(&item.string_location(db))));
            }
            Err(message) => errors.push(Diagnostic::new(
                Code::InvalidDocument,
                item.string_location(db),
                message,
            )),
        }
    }
    errors
}
