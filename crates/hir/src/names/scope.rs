//! What the names in a file mean.
//!
//! The table of a file's names changes with every edit. Lowering therefore asks for one name at a
//! time, and is repeated only if one of its own answers changes.

use std::sync::Arc;

use pleach_ir::{Namespaces, Symbol, ValueType};
use pleach_lower::{self as lower, Variable};
use pleach_syntax::ast;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    base::{Db, File, Settings, relative_to},
    item_tree::{Heading, Item, ItemKind, by_kind, headings},
    names::{Schema, schemas},
};

/// What a name in a pattern stands for.
#[derive(Clone, Debug, PartialEq, salsa::SalsaValue)]
pub enum Def<'db> {
    /// A `type` or a `pattern`.
    Item(Item<'db>),
    /// A definition of the schema that this item imports.
    Schema(Item<'db>),
    /// `string`, `number` or `boolean`.
    Atomic(ValueType),
}

/// Names of different kinds do not clash.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, salsa::SalsaValue)]
pub(crate) enum NameKind {
    Pattern,
    Value,
    Rule,
}

impl NameKind {
    pub(crate) fn of(kind: ItemKind) -> Option<NameKind> {
        match kind {
            ItemKind::Type | ItemKind::Pattern | ItemKind::Schema => Some(NameKind::Pattern),
            ItemKind::Query | ItemKind::Match | ItemKind::Param => Some(NameKind::Value),
            ItemKind::Rule => Some(NameKind::Rule),
            _ => None,
        }
    }
}

/// How many files one may import, directly or not. Each has a table of all the names that it sees.
pub(crate) const MAX_IMPORTS: usize = 500;

/// The file, then all that it imports, directly or not. Past [`MAX_IMPORTS`] it sees none of them.
pub fn visible_files(db: &dyn Db, file: File) -> &[File] {
    let files = imported_files(db, file);
    if imports_too_many(db, file) { &files[..1] } else { files }
}

pub(crate) fn imports_too_many(db: &dyn Db, file: File) -> bool {
    imported_files(db, file).len() > 1 + MAX_IMPORTS
}

#[salsa::tracked(returns(deref))]
fn imported_files(db: &dyn Db, file: File) -> Vec<File> {
    let (mut files, mut seen) = (vec![file], FxHashSet::from_iter([file]));
    let mut next = 0;
    while let Some(&importer) = files.get(next).filter(|_| files.len() <= 1 + MAX_IMPORTS) {
        files.extend(imports(db, importer).iter().filter(|&&file| seen.insert(file)));
        next += 1;
    }
    files
}

/// The files that it imports itself.
#[salsa::tracked(returns(deref))]
pub(crate) fn imports(db: &dyn Db, file: File) -> Vec<File> {
    by_kind(db, file).imports.iter().filter_map(|&item| named_file(db, item)).collect()
}

/// The file that an `import` or a `schema` names.
pub fn named_file(db: &dyn Db, item: Item<'_>) -> Option<File> {
    Some(db.file(&relative_to(db, item.file(db).path(db), item.string(db)?)))
}

/// The declarations whose names the file can use: its own, then imported ones.
pub fn visible_items(db: &dyn Db, file: File) -> impl Iterator<Item = (&Symbol, Item<'_>)> {
    let all = visible_files(db, file).iter().flat_map(move |&file| headings(db, file));
    let names = names(db, file);
    all.filter_map(move |heading| {
        let (kind, name) = (NameKind::of(heading.kind)?, heading.name.as_ref()?);
        (names.get(kind, name) == Some(heading.item)).then_some((name, heading.item))
    })
}

/// How many prefixes a file may bind, as in a document. Each declaration's analysis reads them all.
pub(crate) const MAX_PREFIXES: usize = 1000;

#[salsa::tracked]
pub fn namespaces(db: &dyn Db, file: File) -> Namespaces {
    let mut namespaces = Namespaces::default();
    // A later binding hides an earlier one, and the file's own must win.
    for &source in visible_files(db, file).iter().rev() {
        for item in by_kind(db, source).namespaces.iter().take(MAX_PREFIXES).rev() {
            match (item.name(db), item.string(db)) {
                (Some(prefix), Some(uri)) => namespaces.bind(prefix.clone(), uri.clone()),
                (None, Some(uri)) if source == file => namespaces.default = uri.clone(),
                _ => {}
            }
        }
    }
    namespaces
}

pub fn resolve_pattern<'db>(db: &'db dyn Db, file: File, name: &str) -> Option<Def<'db>> {
    match lookup(db, file, NameKind::Pattern, name.into()) {
        Some(item) if item.kind(db) == Some(ItemKind::Schema) => return Some(Def::Schema(item)),
        Some(item) => return Some(Def::Item(item)),
        None => {}
    }
    let aliases = name.match_indices('.').map(|(dot, _)| &name[..dot]);
    let mut imports = aliases.filter_map(|alias| lookup(db, file, NameKind::Pattern, alias.into()));
    let import = imports.find(|&item| {
        // A broken schema is reported once, and not again at each name that it may have held.
        let defines = |it: &Arc<Schema>| !it.complete || it.types.table.pattern(name).is_some();
        item.kind(db) == Some(ItemKind::Schema) && schemas::imported(db, item).is_none_or(defines)
    });
    import.map(Def::Schema).or(match name {
        "string" => Some(Def::Atomic(ValueType::String)),
        "number" => Some(Def::Atomic(ValueType::Number)),
        "boolean" => Some(Def::Atomic(ValueType::Boolean)),
        _ => None,
    })
}

/// The `query`, `match` or `param` of this name.
pub fn resolve_variable<'db>(db: &'db dyn Db, file: File, name: &str) -> Option<Item<'db>> {
    lookup(db, file, NameKind::Value, name.into())
}

#[salsa::tracked(returns(copy))]
pub(crate) fn lookup<'db>(
    db: &'db dyn Db,
    file: File,
    kind: NameKind,
    name: Symbol,
) -> Option<Item<'db>> {
    names(db, file).get(kind, &name)
}

#[derive(Default, salsa::SalsaValue)]
pub(crate) struct Names<'db> {
    first: FxHashMap<(NameKind, Symbol), Item<'db>>,
    /// Each declaration that has lost its name, with the one that has it.
    pub(crate) duplicates: Vec<(Item<'db>, Item<'db>)>,
}

impl<'db> Names<'db> {
    fn get(&self, kind: NameKind, name: &Symbol) -> Option<Item<'db>> {
        self.first.get(&(kind, name.clone())).copied()
    }
}

#[salsa::tracked(no_eq)]
pub(crate) fn names<'db>(db: &'db dyn Db, file: File) -> Names<'db> {
    let mut names = Names::default();
    for &source in visible_files(db, file) {
        names.first.reserve(headings(db, source).len());
        for &Heading { item, kind, ref name } in headings(db, source) {
            let (Some(kind), Some(name)) = (NameKind::of(kind), name) else { continue };
            // Rules are not imported.
            if kind == NameKind::Rule && source != file {
                continue;
            }
            let first = *names.first.entry((kind, name.clone())).or_insert(item);
            if first != item && !same_schema(db, first, item) {
                names.duplicates.push((item, first));
            }
        }
    }
    names
}

/// Two files may each import one schema under one name.
fn same_schema(db: &dyn Db, a: Item<'_>, b: Item<'_>) -> bool {
    let is_schema = |item: Item<'_>| item.kind(db) == Some(ItemKind::Schema);
    is_schema(a)
        && is_schema(b)
        && a.file(db) != b.file(db)
        && named_file(db, a) == named_file(db, b)
}

/// The names of all types and patterns that the file can use, except its schemas'.
#[salsa::tracked(returns(deref))]
pub(crate) fn pattern_names(db: &dyn Db, file: File) -> Vec<Symbol> {
    let patterns = visible_files(db, file).iter().flat_map(|&file| &by_kind(db, file).patterns);
    patterns.filter_map(|item| item.name(db).cloned()).collect()
}

#[salsa::tracked(returns(deref))]
fn variable_names(db: &dyn Db, file: File) -> Vec<Symbol> {
    let is_variable =
        |item: Item<'_>| matches!(item.kind(db), Some(ItemKind::Query | ItemKind::Param));
    visible_items(db, file)
        .filter(|&(_, it)| is_variable(it))
        .map(|(name, _)| name.clone())
        .collect()
}

/// The schemas whose names the file can use.
#[salsa::tracked(returns(deref))]
pub fn visible_schemas(db: &dyn Db, file: File) -> Vec<Arc<Schema>> {
    let imports = visible_files(db, file).iter().flat_map(|&file| &by_kind(db, file).schemas);
    let in_force = imports.filter(|&&item| {
        item.name(db).and_then(|name| lookup(db, file, NameKind::Pattern, name.clone()))
            == Some(item)
    });
    in_force.filter_map(|&item| schemas::imported(db, item).cloned()).collect()
}

/// A file's names, as lowering asks for them.
pub(crate) struct FileScope<'db> {
    db: &'db dyn Db,
    file: File,
    suggests: bool,
}

impl<'db> FileScope<'db> {
    pub(crate) fn new(db: &'db dyn Db, file: File) -> FileScope<'db> {
        // Otherwise every name that was ever looked up would be kept.
        Settings::get(db).transient(db);
        FileScope { db, file, suggests: false }
    }

    /// One that lists its names too, which makes its user depend on all of them.
    pub(crate) fn suggesting(db: &'db dyn Db, file: File) -> FileScope<'db> {
        FileScope { suggests: true, ..FileScope::new(db, file) }
    }
}

impl lower::Scope for FileScope<'_> {
    fn version(&self) -> pleach_ir::xpath::Version {
        crate::item_tree::xpath_version(self.db, self.file)
    }

    fn namespaces(&self) -> &Namespaces {
        namespaces(self.db, self.file)
    }

    fn pattern(&self, name: &str) -> Option<Symbol> {
        resolve_pattern(self.db, self.file, name).map(|_| name.into())
    }

    fn variable(&self, name: &str) -> Option<Variable> {
        match resolve_variable(self.db, self.file, name)?.kind(self.db)? {
            ItemKind::Query => Some(Variable::Query(name.into())),
            ItemKind::Param => Some(Variable::Param),
            _ => None,
        }
    }

    fn is_match(&self, name: &str) -> bool {
        let item = resolve_variable(self.db, self.file, name);
        item.is_some_and(|item| item.kind(self.db) == Some(ItemKind::Match))
    }

    fn definition(&self, name: &str) -> Option<ast::Pattern> {
        match resolve_pattern(self.db, self.file, name)? {
            Def::Item(item) => item.syntax(self.db)?.patterns().next(),
            Def::Schema(_) | Def::Atomic(_) => None,
        }
    }

    fn pattern_names(&self) -> Vec<Symbol> {
        if !self.suggests {
            return Vec::new();
        }
        let schemas = visible_schemas(self.db, self.file).iter();
        let imported =
            schemas.flat_map(|schema| schema.types.table.patterns()).map(|(name, _)| name);
        pattern_names(self.db, self.file).iter().chain(imported).cloned().collect()
    }

    fn variable_names(&self) -> Vec<Symbol> {
        if self.suggests { variable_names(self.db, self.file).to_vec() } else { Vec::new() }
    }
}
