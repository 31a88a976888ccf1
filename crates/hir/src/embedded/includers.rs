//! The files that include a stylesheet or rule set, which it does not name itself.

use std::path::{Path, PathBuf};

use pleach_embedded::Language;
use pleach_ir::Name;
use pleach_system::{Entry, EntryKind, Walk};
use rustc_hash::{FxHashMap, FxHashSet};

use super::files::{closure, code_links, language, read, targets};
use crate::{
    Db, File, FileKind,
    base::{Settings, config},
};

/// Keeps a look at a huge folder short.
const MAX_ENTRIES: usize = 100_000;

/// Files that are searched together. Many files share each such set, and what is found in it.
#[salsa::interned]
struct Neighbourhood<'db> {
    members: Members,
}

#[derive(Clone, PartialEq, Eq, Hash, salsa::SalsaValue)]
enum Members {
    Checked,
    /// An `[[input]]` of this `pleach.toml`.
    Listed(File, usize),
    /// A folder, down to this depth.
    Folder(PathBuf, usize),
    /// All in a folder that no `.gitignore` lists.
    Project(PathBuf),
}

/// The files that are checked or listed with this one, and those in its folder and the one above.
fn near(db: &dyn Db, file: File, depth_above: usize) -> impl Iterator<Item = Neighbourhood<'_>> {
    let listed = config::entry_of(db, file).map(|(config, input)| Members::Listed(config, input));
    let folders = file.path(db).ancestors().skip(1).zip([1, depth_above]);
    let folders = folders.map(|(folder, depth)| Members::Folder(folder.to_owned(), depth));
    [Members::Checked]
        .into_iter()
        .chain(listed)
        .chain(folders)
        .map(move |it| Neighbourhood::new(db, it))
}

/// The files that may include this one. Within a project they do not depend on what is checked.
fn around(db: &dyn Db, file: File) -> Vec<&Includers> {
    if file.kind(db) == FileKind::Program {
        return Vec::new();
    }
    let project = project(db, file).clone().map(|it| Neighbourhood::new(db, Members::Project(it)));
    let all = near(db, file, if project.is_some() { 1 } else { 2 }).chain(project);
    all.map(|neighbourhood| includers(db, neighbourhood)).collect()
}

/// The folder of the file's `pleach.toml`, or else of its repository.
#[salsa::tracked]
fn project(db: &dyn Db, file: File) -> Option<PathBuf> {
    if let Some(config) = config::governing(db, file) {
        return config.path(db).parent().map(Path::to_owned);
    }
    let mut folders = file.path(db).ancestors().skip(1);
    folders.find(|folder| db.system().exists(&folder.join(".git"))).map(Path::to_owned)
}

#[salsa::tracked(returns(deref))]
fn members<'db>(db: &'db dyn Db, neighbourhood: Neighbourhood<'db>) -> Vec<File> {
    let mut files = match neighbourhood.members(db) {
        Members::Checked => Settings::get(db).checked(db).clone(),
        Members::Listed(config, input) => config::listed(db, *config, *input),
        Members::Folder(folder, depth) => in_folder(db, folder, Walk::to_depth(Some(*depth))),
        Members::Project(folder) => in_folder(db, folder, Walk::PROJECT),
    };
    files.retain(|it| {
        !matches!(it.kind(db), FileKind::Pleach | FileKind::Config | FileKind::Program)
    });
    files
}

fn in_folder(db: &dyn Db, folder: &Path, walk: Walk) -> Vec<File> {
    Settings::get(db).listing(db);
    let entries = db.system().walk(folder, walk).take(MAX_ENTRIES).flatten();
    let is_source = |it: &Entry| {
        it.kind == EntryKind::File
            && matches!(FileKind::of(&it.path), FileKind::Xslt | FileKind::Schematron)
    };
    entries.filter(is_source).map(|it| db.file(&it.path)).collect()
}

fn with_included(db: &dyn Db, files: &[File]) -> Vec<File> {
    closure(files.iter().copied(), |file| targets(db, file))
}

/// Whether the file has a tag that may include another. Most have none, and need not be parsed.
#[salsa::tracked(returns(copy))]
fn may_include(db: &dyn Db, file: File) -> bool {
    let has_tag = |bytes: &[u8]| {
        let is_utf16 = bytes.iter().take(4).any(|&byte| byte == 0);
        is_utf16
            || ["include", "import", "extends"].iter().any(|word| {
                memchr::memmem::find_iter(bytes, word)
                    .any(|at| matches!(bytes[..at].last(), Some(b'<' | b':')))
            })
    };
    file.stamp(db);
    match file.overlay(db) {
        Some(text) => has_tag(text.as_bytes()),
        None => db.system().read(Some(file.path(db))).is_ok_and(|bytes| has_tag(&bytes)),
    }
}

/// What the file includes, as far as a quick look at it shows.
pub(super) fn scanned_targets(db: &dyn Db, file: File) -> Vec<File> {
    if may_include(db, file) { targets(db, file) } else { Vec::new() }
}

/// What the members of a neighbourhood include, and what those include in turn.
#[derive(Default, PartialEq)]
struct Includers {
    of: FxHashMap<File, Vec<File>>,
    /// The URIs that lead to no file.
    unresolved: FxHashSet<String>,
}

#[salsa::tracked]
fn includers<'db>(db: &'db dyn Db, neighbourhood: Neighbourhood<'db>) -> Includers {
    let mut found = Includers::default();
    for file in closure(members(db, neighbourhood).iter().copied(), |it| scanned_targets(db, it)) {
        for link in may_include(db, file).then(|| code_links(db, file)).into_iter().flatten() {
            match link.target {
                Some(target) => found.of.entry(target).or_default().push(file),
                None => _ = found.unresolved.insert(link.href.clone()),
            }
        }
    }
    found
}

/// The file, and those that include it directly or not.
#[salsa::tracked(returns(deref))]
pub(super) fn ancestors(db: &dyn Db, file: File) -> Vec<File> {
    let all = around(db, file);
    closure([file], |file| {
        let mut includers: Vec<File> =
            all.iter().filter_map(|it| it.of.get(&file)).flatten().copied().collect();
        includers.sort_by_key(|it| it.path(db));
        includers
    })
}

/// The file's ancestors that no other includes. In a cycle there is none, and one stands for all.
#[salsa::tracked(returns(deref))]
pub(super) fn roots(db: &dyn Db, file: File) -> Vec<File> {
    let all = around(db, file);
    let ancestors = ancestors(db, file).iter().copied();
    let mut roots: Vec<File> =
        ancestors.clone().filter(|it| all.iter().all(|all| !all.of.contains_key(it))).collect();
    if roots.is_empty() {
        roots.extend(ancestors.min_by_key(|it| it.path(db).as_os_str()));
    }
    roots.sort_by_key(|root| root.path(db));
    roots
}

/// Whether a URI of a scheme that cannot be resolved, such as `plugin:base:xsl/links.xsl`, ends in
/// the name of one of the file's ancestors.
pub(super) fn has_unresolved_includer(db: &dyn Db, file: File) -> bool {
    let uris = around(db, file).into_iter().flat_map(|it| &it.unresolved);
    let tails: Vec<&str> = uris
        .filter(|it| !it.contains("//"))
        .filter_map(|it| Some(it.rsplit_once(':')?.1))
        .collect();
    ancestors(db, file)
        .iter()
        .any(|ancestor| tails.iter().any(|tail| ancestor.path(db).ends_with(tail)))
}

/// All that may run with the file: its ancestors, and what they include.
#[salsa::tracked(returns(deref))]
pub(super) fn family(db: &dyn Db, file: File) -> Vec<File> {
    with_included(db, &far_ancestors(db, file))
}

/// Outside a project, includers are looked for only nearby. Before a name is called undefined, it is
/// worth a look at all of what seems to be an unpacked archive: a folder above that has a README.
fn far_ancestors(db: &dyn Db, file: File) -> Vec<File> {
    let has_readme = |folder: &&Path| {
        ["README.md", "README", "README.txt"].iter().any(|it| db.system().exists(&folder.join(it)))
    };
    let mut above = file.path(db).ancestors().skip(2).take(3);
    let Some(folder) = project(db, file).is_none().then(|| above.find(has_readme)).flatten() else {
        return ancestors(db, file).to_vec();
    };
    let all = includers(db, Neighbourhood::new(db, Members::Project(folder.to_owned())));
    closure(ancestors(db, file).iter().copied(), |it| all.of.get(&it).cloned().unwrap_or_default())
}

/// The sets of files near this one, each with what it includes.
pub(super) fn neighbours(db: &dyn Db, file: File) -> impl Iterator<Item = &[File]> {
    #[salsa::tracked(returns(deref))]
    fn reached<'db>(db: &'db dyn Db, neighbourhood: Neighbourhood<'db>) -> Vec<File> {
        with_included(db, members(db, neighbourhood))
    }
    near(db, file, 1).map(move |it| reached(db, it))
}

/// Who declares a global variable that nothing linked with the file does.
pub(super) enum Provider {
    /// A stylesheet that includes the file but is not linked with it, or something that it includes.
    Includer,
    /// This stylesheet, which no known one joins to the file.
    Neighbour(File),
}

pub(super) fn provider(db: &dyn Db, file: File, variable: &Name) -> Option<Provider> {
    if language(db, file) != Some(Language::Xslt) {
        return None;
    }
    if family_globals(db, file).contains_key(variable) {
        return Some(Provider::Includer);
    }
    let declaring = |it| neighbours_globals(db, it).get(variable).copied();
    near(db, file, 1).find_map(declaring).map(Provider::Neighbour)
}

#[salsa::tracked]
fn family_globals(db: &dyn Db, file: File) -> FxHashMap<Name, File> {
    globals_from(db, &far_ancestors(db, file))
}

#[salsa::tracked]
fn neighbours_globals<'db>(
    db: &'db dyn Db,
    neighbourhood: Neighbourhood<'db>,
) -> FxHashMap<Name, File> {
    globals_from(db, members(db, neighbourhood))
}

/// The global variables of these stylesheets and of what they include, each with its first file.
fn globals_from(db: &dyn Db, files: &[File]) -> FxHashMap<Name, File> {
    let last_first = with_included(db, files).into_iter().rev();
    last_first
        .flat_map(|file| globals(db, file).iter().map(move |name| (name.clone(), file)))
        .collect()
}

#[salsa::tracked]
fn globals(db: &dyn Db, file: File) -> FxHashSet<Name> {
    read(db, file).document.globals().collect()
}
