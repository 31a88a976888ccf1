//! The sequence types in stylesheets and rule sets, and how they cross from item to item.
//!
//! Each query here is about one item, and holds no places. To type an item, those that it calls and
//! those that call it are typed with one *hop* fewer, and with none left nothing is known of them. So
//! recursion needs no fixpoint, and an edit reaches only so far.

mod report;

use pleach_embedded::{ExprId, Language, Role, SiteId, VariableId, VariableKind};
use pleach_flow::{Application, Declarations, Interface, ItemId, Neighbours, Routine, Target};
use pleach_ir::{Namespaces, NodeId, xpath::Version};
use pleach_values::Type;
use rustc_hash::FxHashMap;

pub(super) use self::report::check;
use super::{
    files, flow,
    items::{self, Declaration},
    program::{self, Linked},
};
use crate::{Db, File, FileKind, TextRange};

/// How far types are followed for a check, and to be shown.
const CHECKED_HOPS: u8 = 2;
const SHOWN_HOPS: u8 = 3;

pub(super) struct Around<'db> {
    db: &'db dyn Db,
    linked: Linked<'db>,
    hops: u8,
}

/// The types in one item.
#[derive(PartialEq)]
pub(super) struct Types {
    parts: FxHashMap<(ExprId, NodeId), Type>,
    variables: Vec<Option<Type>>,
}

/// How many expressions there are, and how many have a type narrower than `item()*`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Typed {
    pub expressions: usize,
    pub typed: usize,
    /// Those of the typed whose type rests on an assumption.
    pub assumed: usize,
}

impl<'db> Around<'db> {
    /// XPath 1.0 converts any value, so a check of it has no use for the types of other items.
    pub(super) fn for_check(
        db: &'db dyn Db,
        linked: Linked<'db>,
        declaration: Declaration<'db>,
    ) -> Around<'db> {
        let is_typed =
            declaration.item(db).expressions.iter().any(|it| it.context.version != Version::XPath1);
        Around { db, linked, hops: if is_typed { CHECKED_HOPS } else { 0 } }
    }
}

impl Neighbours for Around<'_> {
    fn declarations(&self) -> &Declarations {
        self.linked.input(self.db).environment(self.db).input.declarations(self.db)
    }

    fn interface(&self, item: ItemId) -> &Interface {
        interface(self.db, self.linked.declaration(self.db, item))
    }

    fn typed(&self, item: ItemId) -> Option<&pleach_flow::Typed> {
        let hops = self.hops.checked_sub(1)?;
        Some(typed(self.db, self.linked, self.linked.declaration(self.db, item), hops))
    }

    fn callers(&self, target: &Target) -> Option<&[ItemId]> {
        (self.hops > 0).then(|| callers_of(self.db, self.linked, target.clone()))
    }

    fn applications(&self, item: ItemId) -> &[Application] {
        flow::applications(self.db, self.linked, self.linked.declaration(self.db, item))
    }

    fn routine(&self, item: ItemId) -> &Routine {
        items::routine(self.db, self.linked.declaration(self.db, item))
    }
}

#[salsa::tracked]
fn interface<'db>(db: &'db dyn Db, declaration: Declaration<'db>) -> Interface {
    items::routine(db, declaration).interface()
}

#[salsa::tracked]
fn typed<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
    hops: u8,
) -> pleach_flow::Typed {
    flow::analysis(db, linked, declaration).typed(&Around { db, linked, hops })
}

#[salsa::tracked(returns(deref))]
fn callers_of<'db>(db: &'db dyn Db, linked: Linked<'db>, target: Target) -> Vec<ItemId> {
    callers(db, linked).get(&target).cloned().unwrap_or_default()
}

#[salsa::tracked]
fn callers<'db>(db: &'db dyn Db, linked: Linked<'db>) -> FxHashMap<Target, Vec<ItemId>> {
    let mut all = FxHashMap::<_, Vec<_>>::default();
    for (number, &module) in linked.modules(db).iter().enumerate() {
        for (index, target) in targets(db, module) {
            all.entry(target.clone()).or_default().push(linked.program(db).item(number, *index));
        }
    }
    all
}

/// What each item of a module calls, by its number.
#[salsa::tracked(returns(deref))]
fn targets(db: &dyn Db, module: File) -> Vec<(usize, Target)> {
    let summaries = items::summaries(db, module).iter().enumerate();
    summaries
        .flat_map(|(index, it)| it.targets().into_iter().map(move |target| (index, target)))
        .collect()
}

#[salsa::tracked]
pub(super) fn types<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    declaration: Declaration<'db>,
) -> Types {
    let analysis = flow::analysis(db, linked, declaration);
    let (parts, variables) = analysis.types(&Around { db, linked, hops: SHOWN_HOPS });
    Types { parts: parts.into_iter().collect(), variables }
}

impl Types {
    pub(super) fn part(&self, expression: ExprId, part: NodeId) -> Option<&Type> {
        self.parts.get(&(expression, part))
    }

    pub(super) fn variable(&self, variable: VariableId) -> Option<&Type> {
        self.variables[variable.index()].as_ref()
    }
}

/// The names of the variables and parameters in a range that have no `as`, each with its type.
pub fn variable_types(db: &dyn Db, file: File, range: TextRange) -> Vec<(TextRange, String)> {
    if !has_types(db, file) {
        return Vec::new();
    }
    let (linked, none, mut all) = (program::of(db, file), Namespaces::default(), Vec::new());
    for declaration in linked.declarations_with(db, file) {
        let (item, map) = (declaration.item(db), declaration.map(db));
        let namespaces = item.expressions.first().map_or(&none, |it| &it.context.namespaces);
        pleach_embedded::Instruction::walk(&item.body, &mut |instruction| {
            let pleach_embedded::Instruction::Let(id, binding) = instruction else { return };
            let variable = &item.variables[id.index()];
            let place = map.site(variable.name.site);
            if variable.kind != VariableKind::Implicit
                && binding.declared.is_none()
                && place.path == *file.path(db)
                && range.contains_range(place.range)
                && let Some(ty) =
                    types(db, linked, declaration).variable(*id).filter(|it| it.is_informative())
            {
                all.push((place.range, ty.written(namespaces)));
            }
        });
    }
    // An abstract rule comes once for each use, and has a hint only where they agree.
    all.sort_by_key(|it| it.0.start());
    all.chunk_by(|a, b| a.0 == b.0)
        .filter(|uses| uses.iter().all(|it| *it == uses[0]))
        .map(|it| it[0].clone())
        .collect()
}

/// It counts whole expressions, and no patterns.
pub fn typed_share(db: &dyn Db, file: File) -> Typed {
    let mut share = Typed::default();
    if !has_types(db, file) {
        return share;
    }
    let linked = program::of(db, file);
    for declaration in linked.declarations_with(db, file) {
        if declaration.map(db).site(SiteId::DECLARATION).path != *file.path(db) {
            continue;
        }
        for (id, code, source) in declaration.expressions(db) {
            if !matches!(source.role, Role::Implied | Role::Blank | Role::Type | Role::Pattern) {
                let ty = types(db, linked, declaration)
                    .part(id, code.parsed.root().id)
                    .filter(|it| it.is_informative());
                share.expressions += 1;
                share.typed += usize::from(ty.is_some());
                share.assumed += usize::from(ty.is_some_and(|it| it.is_assumed));
            }
        }
    }
    share
}

fn has_types(db: &dyn Db, file: File) -> bool {
    !matches!(file.kind(db), FileKind::Pleach | FileKind::Config)
        && matches!(files::language(db, file), Some(Language::Xslt | Language::Schematron))
}
