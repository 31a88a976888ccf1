//! The program in which a file is checked: the modules that run together with it, linked.

use std::sync::Arc;

use pleach_embedded::{IncludeKind, Language};
use pleach_flow::{ItemId, LinkedModule, Program, Reason};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    files::{closure, code_links, language, targets},
    includers,
    input::{self, Input},
    items::{self, Declaration},
};
use crate::{
    Db, File,
    base::{Settings, config},
};

/// A file is checked with all the stylesheets that include it, if together they have at most so
/// many bytes.
const MAX_WHOLE: u64 = 2 << 20;

/// A program of more bytes has too many conditions to give each the whole work limit.
const MAX_THOROUGH: u64 = 512 << 10;

/// One or more stylesheets or rule sets that share files, and their input.
#[salsa::interned]
pub(super) struct Linked<'db> {
    roots: Vec<File>,
    /// Why it lacks some code that runs with its files, if it does.
    #[returns(copy)]
    unseen: Option<Reason>,
    #[returns(copy)]
    pub(super) input: Input<'db>,
}

#[derive(PartialEq)]
struct Link {
    program: Arc<Program>,
    /// The file of each module.
    files: Vec<File>,
    /// The modules that each file is a part of.
    modules: FxHashMap<File, Vec<usize>>,
}

/// It depends on the file and its project alone, and not on what else is checked or open.
#[salsa::tracked(returns(copy))]
pub(super) fn of<'db>(db: &'db dyn Db, file: File) -> Linked<'db> {
    let (all, input) = (includers::roots(db, file), input::of(db, file));
    let is_given = Settings::get(db).input(db).is_some();
    let fits = |root: &File| {
        is_given || config::input_of(db, *root).as_ref().is_none_or(|it| it == input.source(db))
    };
    let mut roots: Vec<File> = all.iter().copied().filter(fits).collect();
    if roots.is_empty() {
        roots.push(all[0]);
    }
    if roots.len() > 1 && size(db, &roots) > MAX_WHOLE {
        roots = Vec::from_iter(roots.into_iter().min_by_key(|&root| remoteness(db, file, root)));
    }
    let unseen = (includers::has_unresolved_includer(db, file).then_some(Reason::Gap))
        .or((roots != all).then_some(Reason::OtherIncluder));
    Linked::new(db, roots, unseen, input)
}

/// The bytes on disk of these files and all that they include. Typing does not change that.
fn size(db: &dyn Db, roots: &[File]) -> u64 {
    #[salsa::tracked(returns(copy))]
    fn bytes(db: &dyn Db, file: File) -> u64 {
        file.stamp(db);
        db.system().metadata(file.path(db)).map_or(0, |it| it.size)
    }
    closure(roots.iter().copied(), |file| includers::scanned_targets(db, file))
        .into_iter()
        .map(|it| bytes(db, it))
        .sum()
}

/// Least for a root that is listed with the file and lies near it.
fn remoteness(db: &dyn Db, file: File, root: File) -> (bool, usize) {
    let [own, other] = [file, root].map(|it| it.path(db).components());
    let shared = own.clone().zip(other.clone()).take_while(|(a, b)| a == b).count();
    (
        config::entry_of(db, root) != config::entry_of(db, file),
        own.count() + other.count() - 2 * shared,
    )
}

#[salsa::tracked(returns(copy))]
pub(super) fn is_large<'db>(db: &'db dyn Db, linked: Linked<'db>) -> bool {
    linked.program(db).is_large() || size(db, linked.roots(db)) > MAX_THOROUGH
}

impl<'db> Linked<'db> {
    pub(super) fn program(self, db: &'db dyn Db) -> &'db Arc<Program> {
        &link(db, self).program
    }

    /// The file of each module.
    pub(super) fn modules(self, db: &'db dyn Db) -> &'db [File] {
        &link(db, self).files
    }

    /// The files of all the modules, in the order of their paths.
    pub(super) fn files(self, db: &'db dyn Db) -> Vec<File> {
        let mut all: Vec<_> = link(db, self).modules.keys().copied().collect();
        all.sort_by_key(|it| it.path(db));
        all
    }

    /// The import precedence of a module, if all the modules are in one order.
    pub(super) fn precedence(self, db: &'db dyn Db, module: File) -> Option<u32> {
        self.program(db).modules[self.number(db, module)?].precedence
    }

    /// The modules that the file is a part of.
    pub(super) fn modules_with(self, db: &'db dyn Db, file: File) -> impl Iterator<Item = File> {
        let link = link(db, self);
        link.modules.get(&file).into_iter().flatten().map(|&module| link.files[module])
    }

    pub(super) fn declarations_with(
        self,
        db: &'db dyn Db,
        file: File,
    ) -> impl Iterator<Item = Declaration<'db>> {
        self.modules_with(db, file).flat_map(|module| items::declarations(db, module)).copied()
    }

    /// The number of the module that the file is, if it is one.
    fn number(self, db: &'db dyn Db, file: File) -> Option<usize> {
        let link = link(db, self);
        link.modules.get(&file)?.iter().copied().find(|&module| link.files[module] == file)
    }

    pub(super) fn items_of(self, db: &'db dyn Db, module: File) -> impl Iterator<Item = ItemId> {
        let program = self.program(db);
        let items = move |number: usize| {
            (0..program.modules[number].signatures.len()).map(move |it| program.item(number, it))
        };
        self.number(db, module).into_iter().flat_map(items)
    }

    pub(super) fn id(self, db: &'db dyn Db, declaration: Declaration<'db>) -> ItemId {
        let module = self.number(db, declaration.file(db)).expect("it is one of the program's");
        self.program(db).item(module, declaration.index(db))
    }

    pub(super) fn declaration(self, db: &'db dyn Db, item: ItemId) -> Declaration<'db> {
        let (module, index) = self.program(db).position(item);
        items::declarations(db, self.modules(db)[module])[index]
    }
}

#[salsa::tracked]
fn link<'db>(db: &'db dyn Db, linked: Linked<'db>) -> Link {
    let roots = linked.roots(db);
    let is_xslt = |file: File| language(db, file) == Some(Language::Xslt);
    let reached = closure(roots.iter().copied(), |file| targets(db, file));
    let has_gap = reached.iter().any(|&file| {
        language(db, file).is_none() || code_links(db, file).any(|it| it.target.is_none())
    });
    let is_ordered = roots.len() == 1
        && !reached.iter().any(|&file| code_links(db, file).any(|it| it.is_conditional));
    let precedences = if is_ordered { precedences(db, roots[0]) } else { FxHashMap::default() };

    let files: Vec<File> =
        reached.into_iter().filter(|&file| is_xslt(file) || roots.contains(&file)).collect();
    let (mut all, mut modules) = (Vec::new(), FxHashMap::<File, Vec<usize>>::default());
    for (number, &file) in files.iter().enumerate() {
        let textual = |file| targets(db, file).into_iter().filter(|&it| !is_xslt(it)).collect();
        for part in if is_xslt(file) { vec![file] } else { closure([file], textual) } {
            modules.entry(part).or_default().push(number);
        }
        let (signatures, traits) = items::signatures(db, file).clone();
        all.push(LinkedModule {
            signatures,
            traits,
            precedence: precedences.get(&file).copied(),
            is_root: roots.contains(&file),
        });
    }
    let unseen = has_gap.then_some(Reason::Gap).or(linked.unseen(db));
    Link { program: Arc::new(Program::new(all, unseen)), files, modules }
}

/// A module has the precedence of what includes it, and outranks what it imports. A later import
/// outranks an earlier one. Of a module that comes in twice, the higher place counts.
fn precedences(db: &dyn Db, root: File) -> FxHashMap<File, u32> {
    let (mut found, mut pending, mut next) = (FxHashMap::default(), vec![root], u32::MAX);
    while let Some(top) = pending.pop() {
        let (mut level, mut imports, mut seen) =
            (vec![(top, IncludeKind::Include)], Vec::new(), FxHashSet::default());
        while let Some((file, kind)) = level.pop() {
            if kind == IncludeKind::Import {
                imports.push(file);
            } else if !found.contains_key(&file) && seen.insert(file) {
                let links: Vec<_> =
                    code_links(db, file).filter_map(|it| Some((it.target?, it.kind))).collect();
                level.extend(links.into_iter().rev());
            }
        }
        found.extend(seen.into_iter().map(|file| (file, next)));
        pending.extend(imports);
        next -= 1;
    }
    found
}
