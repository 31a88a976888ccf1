//! What each name in the source stands for.

use pleach_hir::{
    Db, Def, File, Item, ItemKind, Location, TextRange, TextSize, items, resolve_pattern,
    resolve_variable, visible_files,
};
use pleach_ir::{Name, Symbol};
use pleach_lower::Target;
use pleach_syntax::{AstNode, SyntaxKind, ast};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::unit::Unit;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Meaning<'db> {
    /// A type, pattern, query, match, rule, parameter, schema or prefix.
    Item(Item<'db>),
    /// `s.chapter`, of the schema that the item imports.
    Imported(Item<'db>, Symbol),
    /// A variable that a match of the item binds.
    Binding(Item<'db>, Symbol),
    /// A variable of `for` and the like, by the place of its name.
    Variable(Location),
    /// One that a stylesheet or a Schematron rule declares, likewise.
    HostVariable(Location),
    Element(Name),
    Attribute(Name),
}

#[derive(Clone, Debug)]
pub(crate) struct Occurrence<'db> {
    /// Within the unit.
    pub(crate) range: TextRange,
    pub(crate) meaning: Meaning<'db>,
    pub(crate) is_definition: bool,
}

impl<'db> Unit<'db> {
    /// The narrowest name at the offset: in `p:a`, the prefix is a name of its own.
    pub(crate) fn name_at(&self, offset: TextSize) -> Option<Occurrence<'db>> {
        let touching = self.names().into_iter().filter(|it| it.range.contains_inclusive(offset));
        touching.min_by_key(|it| (!it.range.contains(offset), it.range.len()))
    }

    /// Every name that resolves, in source order.
    pub(crate) fn names(&self) -> Vec<Occurrence<'db>> {
        let mut found = Vec::new();
        let mut define =
            |range, meaning| found.push(Occurrence { range, meaning, is_definition: true });
        for name in self.syntax.descendants().filter_map(ast::Name::cast) {
            let range = name.range();
            match (name.syntax().parent().map(|parent| parent.kind()), self.item()) {
                (Some(SyntaxKind::VAR_BINDING), _) => {
                    define(range, Meaning::Variable(self.location(range)));
                }
                (Some(SyntaxKind::DECLARATION), Some(item)) => define(range, Meaning::Item(item)),
                (_, Some(item)) => define(range, Meaning::Binding(item, name.text().into())),
                (_, None) => {}
            }
        }
        for reference in self.map().references() {
            let uses = self.resolve(reference.range, &reference.target).into_iter().flatten();
            found.extend(uses.map(|(range, meaning)| Occurrence {
                range,
                meaning,
                is_definition: false,
            }));
        }
        found.sort_by_key(|it| it.range.start());
        found.dedup_by_key(|it| it.range);
        found
    }

    /// One name, or two for `s.chapter` and `typeof(m.x)`.
    fn resolve(&self, range: TextRange, target: &Target) -> Option<Vec<(TextRange, Meaning<'db>)>> {
        let (db, file) = (self.db, self.file);
        let dotted = |item: Item<'db>, member: Option<Meaning<'db>>| {
            let head = TextRange::at(range.start(), TextSize::of(&**item.name(db)?));
            let rest =
                TextRange::new((head.end() + TextSize::of('.')).min(range.end()), range.end());
            let member = member.filter(|_| !rest.is_empty()).map(|member| (rest, member));
            Some([(head, Meaning::Item(item))].into_iter().chain(member).collect())
        };
        let meaning = match target {
            Target::Element(name) => Meaning::Element(name.clone()),
            Target::Attribute(name) => Meaning::Attribute(name.clone()),
            Target::Local(name) => Meaning::Variable(self.location(*name)),
            // Bindings are found in the tree, and functions have no definition.
            Target::Binding(_) | Target::Function(_) => return None,
            Target::Param(name) if let Some(expression) = self.embedded() => {
                Meaning::HostVariable(expression.declarations(name).first()?.place.clone().into())
            }
            _ if self.item().is_none() => return None,
            Target::Pattern(name) => match resolve_pattern(db, file, name)? {
                Def::Item(item) => Meaning::Item(item),
                Def::Schema(item) => {
                    return dotted(item, Some(Meaning::Imported(item, name.clone())));
                }
                Def::Atomic(_) => return None,
            },
            Target::Query(name) | Target::Param(name) => {
                Meaning::Item(resolve_variable(db, file, name)?)
            }
            Target::Typeof { subject, variable, .. } => {
                let item = resolve_variable(db, file, subject)?;
                return dotted(item, variable.clone().map(|name| Meaning::Binding(item, name)));
            }
            Target::Prefix(prefix) => Meaning::Item(resolve_prefix(db, file, prefix)?),
        };
        Some(vec![(range, meaning)])
    }
}

pub(crate) fn resolve_prefix<'db>(db: &'db dyn Db, file: File, prefix: &str) -> Option<Item<'db>> {
    prefixes(db, file).get(prefix).copied()
}

/// The first declaration of each prefix that the file can use.
#[salsa::tracked]
fn prefixes<'db>(db: &'db dyn Db, file: File) -> FxHashMap<Symbol, Item<'db>> {
    let visible = visible_files(db, file).iter().flat_map(|&file| items(db, file)).rev();
    let declarations = visible.filter(|item| item.kind(db) == Some(ItemKind::Namespace));
    declarations.filter_map(|&item| Some((item.name(db)?.clone(), item))).collect()
}

/// The types and patterns that the item names.
pub(crate) fn patterns_used<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<Item<'db>> {
    let references = item.lowered(db).map.references().iter();
    let used = references.filter_map(|reference| match &reference.target {
        Target::Pattern(name) => match resolve_pattern(db, item.file(db), name)? {
            Def::Item(used) => Some(used),
            Def::Schema(_) | Def::Atomic(_) => None,
        },
        _ => None,
    });
    used.collect()
}

/// Each place where the item's own text binds a variable.
pub(crate) fn own_bindings<'db>(
    db: &'db dyn Db,
    item: Item<'db>,
) -> impl Iterator<Item = (&'db Symbol, TextRange)> {
    item.lowered(db).map.references().iter().filter_map(|reference| match &reference.target {
        Target::Binding(name) => Some((name, reference.range)),
        _ => None,
    })
}

/// Of those, the first for each variable.
pub(crate) fn first_bindings<'db>(
    db: &'db dyn Db,
    item: Item<'db>,
) -> impl Iterator<Item = (&'db Symbol, TextRange)> {
    let mut seen = FxHashSet::default();
    own_bindings(db, item).filter(move |&(name, _)| seen.insert(name))
}

/// The items and the patterns that they reach, nearest first.
pub(crate) fn with_patterns_reached<'db>(
    db: &'db dyn Db,
    items: impl IntoIterator<Item = Item<'db>>,
) -> Vec<Item<'db>> {
    reach(items, |user| patterns_used(db, user))
}

/// The items, which must differ, and all that `next` leads to from them, nearest first.
pub(crate) fn reach<'db>(
    items: impl IntoIterator<Item = Item<'db>>,
    next: impl Fn(Item<'db>) -> Vec<Item<'db>>,
) -> Vec<Item<'db>> {
    let mut reached = Vec::from_iter(items);
    let (mut seen, mut done) = (FxHashSet::from_iter(reached.clone()), 0);
    while let Some(&item) = reached.get(done) {
        reached.extend(next(item).into_iter().filter(|&it| seen.insert(it)));
        done += 1;
    }
    reached
}

/// The variables that a match of the item binds, each once.
pub(crate) fn variables<'db>(db: &'db dyn Db, item: Item<'db>) -> Vec<&'db Symbol> {
    let all = with_patterns_reached(db, [item]).into_iter().flat_map(|it| own_bindings(db, it));
    let mut seen = FxHashSet::default();
    all.map(|(name, _)| name).filter(|&name| seen.insert(name)).collect()
}
