//! The files that include a stylesheet or rule set, which it does not name itself.

use std::path::{Path, PathBuf};

use pleach_embedded::Language;
use pleach_ir::Symbol;
use pleach_system::{Entry, EntryKind, Walk};
use rustc_hash::{FxHashMap, FxHashSet};

use super::files::{closure, language, read, targets};
use crate::{
    Db, File, FileKind,
    base::{Settings, config},
};

/// Keeps a look at a huge folder short.
const MAX_ENTRIES: usize = 20_000;

/// Files that are searched together. Many files share each such set, and what is found in it.
#[salsa::interned]
struct Neighbourhood<'db> {
    source: Source,
}

#[derive(Clone, PartialEq, Eq, Hash, salsa::SalsaValue)]
enum Source {
    Checked,
    /// An `[[input]]` of this `pleach.toml`.
    Listed(File, usize),
    /// A folder, down to this depth.
    Folder(PathBuf, usize),
}

/// The files that may include this one: those that are checked or listed with it, and those in its
/// folder and the one above; if `widely`, also those in the folders beside its own.
fn around(db: &dyn Db, file: File, widely: bool) -> Vec<Neighbourhood<'_>> {
    let listed = config::entry_of(db, file).map(|(config, input)| Source::Listed(config, input));
    let folders = file.path(db).ancestors().skip(1).zip([1, if widely { 2 } else { 1 }]);
    let folders = folders.map(|(folder, depth)| Source::Folder(folder.to_owned(), depth));
    let sources = [Source::Checked].into_iter().chain(listed).chain(folders);
    sources.map(|source| Neighbourhood::new(db, source)).collect()
}

#[salsa::tracked(returns(deref))]
fn members<'db>(db: &'db dyn Db, neighbourhood: Neighbourhood<'db>) -> Vec<File> {
    let mut files = match neighbourhood.source(db) {
        Source::Checked => Settings::get(db).checked(db).clone(),
        Source::Listed(config, input) => config::listed(db, *config, *input),
        Source::Folder(folder, depth) => in_folder(db, folder, *depth),
    };
    files.retain(|it| !matches!(it.kind(db), FileKind::Pleach | FileKind::Config));
    files
}

fn in_folder(db: &dyn Db, folder: &Path, depth: usize) -> Vec<File> {
    Settings::get(db).listing(db);
    let entries = db.system().walk(folder, Walk::to_depth(Some(depth))).take(MAX_ENTRIES).flatten();
    let is_source = |it: &Entry| {
        it.kind == EntryKind::File
            && matches!(FileKind::of(&it.path), FileKind::Xslt | FileKind::Schematron)
    };
    entries.filter(is_source).map(|it| db.file(&it.path)).collect()
}

fn with_included(db: &dyn Db, files: &[File]) -> Vec<File> {
    closure(files.iter().copied(), |file| targets(db, file))
}

/// Which files include each file, as far as the members and what they include go.
#[salsa::tracked]
fn includers<'db>(
    db: &'db dyn Db,
    neighbourhood: Neighbourhood<'db>,
) -> FxHashMap<File, Vec<File>> {
    let mut includers: FxHashMap<File, Vec<File>> = FxHashMap::default();
    for file in with_included(db, members(db, neighbourhood)) {
        targets(db, file).iter().for_each(|&to| includers.entry(to).or_default().push(file));
    }
    includers
}

/// The file, and those that include it directly or not.
#[salsa::tracked(returns(deref))]
pub(super) fn ancestors(db: &dyn Db, file: File, widely: bool) -> Vec<File> {
    let maps: Vec<_> = around(db, file, widely).into_iter().map(|it| includers(db, it)).collect();
    closure([file], |file| {
        maps.iter().filter_map(|map| map.get(&file)).flatten().copied().collect()
    })
}

/// The file's ancestors that no other includes. In a cycle there is none, and one stands for all.
#[salsa::tracked(returns(deref))]
pub(super) fn roots(db: &dyn Db, file: File) -> Vec<File> {
    let maps: Vec<_> = around(db, file, false).into_iter().map(|it| includers(db, it)).collect();
    let is_root = |it: &File| maps.iter().all(|map| !map.contains_key(it));
    let ancestors = ancestors(db, file, false).iter().copied();
    let mut roots: Vec<File> = ancestors.clone().filter(is_root).collect();
    if roots.is_empty() {
        roots.extend(ancestors.min_by_key(|it| it.path(db).as_os_str()));
    }
    roots.sort_by_key(|root| root.path(db));
    roots
}

/// Who declares a global variable that nothing linked with the file does.
pub(super) enum Provider {
    /// A stylesheet in another folder that includes the file, or something that it includes.
    Includer,
    /// This stylesheet, which no known one joins to the file.
    Neighbour(File),
}

pub(super) fn provider(db: &dyn Db, file: File, variable: &str) -> Option<Provider> {
    if language(db, file) != Some(Language::Xslt) {
        return None;
    }
    if family_globals(db, file).contains_key(variable) {
        return Some(Provider::Includer);
    }
    let declaring = |it| neighbours_globals(db, it).get(variable).copied();
    around(db, file, false).into_iter().find_map(declaring).map(Provider::Neighbour)
}

#[salsa::tracked]
fn family_globals(db: &dyn Db, file: File) -> FxHashMap<Symbol, File> {
    globals_from(db, ancestors(db, file, true))
}

#[salsa::tracked]
fn neighbours_globals<'db>(
    db: &'db dyn Db,
    neighbourhood: Neighbourhood<'db>,
) -> FxHashMap<Symbol, File> {
    globals_from(db, members(db, neighbourhood))
}

/// The global variables of these stylesheets and of what they include, each with its first file.
fn globals_from(db: &dyn Db, files: &[File]) -> FxHashMap<Symbol, File> {
    let last_first = with_included(db, files).into_iter().rev();
    last_first
        .flat_map(|file| globals(db, file).iter().map(move |name| (name.clone(), file)))
        .collect()
}

#[salsa::tracked]
fn globals(db: &dyn Db, file: File) -> FxHashSet<Symbol> {
    read(db, file).document.globals().map(Symbol::from).collect()
}
