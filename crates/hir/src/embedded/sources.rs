//! The source files of programs, whose string literals hold paths.

use std::sync::{Mutex, atomic::Ordering};

use pleach_embedded::{Module, Source, SourceLanguage, Wrapper};
use pleach_ir::Namespaces;
use pleach_system::lock;

use super::input;
use crate::{
    Db, File,
    base::{Settings, config},
};

pub(super) fn module(db: &dyn Db, file: File) -> Module {
    let Some(source) = source(db, file) else { return Module::default() };
    let environment = input::of(db, file).environment(db);
    let mut namespaces = Namespaces { prefixes: Vec::new(), ..environment.namespaces.clone() };
    for schema in &environment.input.schemas {
        namespaces.prefixes.extend_from_slice(&schema.types.namespaces.prefixes);
    }
    namespaces.prefixes.extend_from_slice(&environment.namespaces.prefixes);
    source.module(config::conventions(db, file), &namespaces)
}

/// Whether the program's own syntax is broken, so that its strings may have been misread.
pub(super) fn has_errors(db: &dyn Db, file: File) -> bool {
    source(db, file).as_ref().is_some_and(Source::has_errors)
}

/// The file's functions that hand a parameter on as a path, to a library or to one of `known`.
pub fn wrappers(db: &dyn Db, file: File, known: &[Wrapper]) -> Vec<Wrapper> {
    source(db, file).as_ref().map(|it| it.wrappers(known)).unwrap_or_default()
}

/// While the user types, only what has changed is parsed. Around an error, that may give another
/// tree than a fresh start does, so such a text is parsed whole at the next pause.
#[salsa::tracked(no_eq)]
fn source(db: &dyn Db, file: File) -> Option<Source> {
    let (path, text) = (file.path(db), file.text(db));
    let language = SourceLanguage::of(path)?;
    let parse = |earlier| Source::parse(path.clone(), language, text.clone(), earlier);
    let last = lock(last_source(db, file)).take();
    let mut source = parse(last.as_ref());
    if last.is_some() && source.has_errors() {
        if Settings::get(db).keystrokes(db) > 0 {
            db.shared().is_behind.store(true, Ordering::Relaxed);
        } else {
            source = parse(None);
        }
    }
    *lock(last_source(db, file)) = Some(source.clone());
    Some(source)
}

/// It reads nothing, so salsa keeps it through every edit.
#[salsa::tracked(no_eq)]
fn last_source(db: &dyn Db, file: File) -> Mutex<Option<Source>> {
    let _ = (db, file);
    Mutex::default()
}
