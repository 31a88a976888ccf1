//! The source files of programs, whose string literals hold paths.

use std::sync::{Mutex, atomic::Ordering};

use pleach_embedded::{Glance, Module, Source, SourceLanguage, StaticContext, Wrapper, prefixes};
use pleach_flow::{Parsed, Subject};
use pleach_ir::{Namespaces, Symbol, xpath::Version};
use pleach_system::lock;
use rustc_hash::FxHashSet;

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

/// What a program does with paths, as far as can be told without a `pleach.toml`.
pub struct Skim {
    /// The local names of the elements that it asks for.
    pub names: FxHashSet<Symbol>,
    /// It does read XML, whatever its calls of `find` may be.
    pub is_sure: bool,
    /// Its functions that hand a parameter on as a path, and the `known` ones that it calls.
    pub defined: Vec<Wrapper>,
    pub called: Vec<Wrapper>,
}

pub fn skim(db: &dyn Db, file: File, known: &[Wrapper]) -> Skim {
    let Glance { paths, is_sure, defined, called } =
        source(db, file).as_ref().map(|it| it.glance(known)).unwrap_or_default();
    let mut names = FxHashSet::default();
    for text in &paths {
        let mut namespaces = Namespaces::default();
        prefixes(text).for_each(|prefix| namespaces.bind(prefix, prefix));
        let context = StaticContext { namespaces, version: Version::XPath1 };
        for (subject, _) in Parsed::expression(text, context.into()).subjects {
            match subject {
                Subject::Element(name) => _ = names.insert(name.local),
                Subject::Value(name) if text.contains("local-name(") => _ = names.insert(name),
                _ => {}
            }
        }
    }
    Skim { names, is_sure, defined, called }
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
