//! Match patterns that compete for a node.

mod shadowed;
mod ties;

use pleach_flow::{Alternative, ItemId, pattern_alternatives};
use pleach_ir::{Expr, NodeId};
use pleach_paths::{At, Search, View};

pub(super) use self::{shadowed::shadowed, ties::ambiguous};
use super::{
    input::Input,
    items::{self, Declaration},
    program::{self, Linked},
};
use crate::{Db, Location, base::Settings};

/// In a large program, each comparison gets only one such share of the work limit.
const BRIEF_SHARE: u64 = 20;

/// One alternative of an item's pattern.
#[derive(Clone, Copy)]
struct Competitor<'db> {
    item: ItemId,
    pattern: &'db Alternative,
}

/// Names a competitor without borrowing it.
type Key = (ItemId, NodeId);

fn competitors<'db>(
    db: &'db dyn Db,
    linked: Linked<'db>,
    item: ItemId,
) -> impl Iterator<Item = Competitor<'db>> {
    #[salsa::tracked(returns(deref))]
    fn alternatives<'db>(
        db: &'db dyn Db,
        linked: Linked<'db>,
        declaration: Declaration<'db>,
    ) -> Vec<Alternative> {
        pattern_alternatives(
            items::routine(db, declaration),
            linked.program(db).any(|it| it.compares_loosely),
        )
    }
    alternatives(db, linked, linked.declaration(db, item))
        .iter()
        .map(move |pattern| Competitor { item, pattern })
}

impl Competitor<'_> {
    fn key(self) -> Key {
        (self.item, self.pattern.written.id)
    }
}

/// Without a node, the place of the whole pattern.
fn location<'db>(db: &'db dyn Db, linked: Linked<'db>, (item, node): Key) -> Option<Location> {
    let declaration = linked.declaration(db, item);
    let pattern = declaration.item(db).signature.pattern()?;
    let text = declaration.map(db).text(pattern);
    let range = items::routine(db, declaration).code(pattern).parsed.lowered.map.range(node);
    Some(range.map_or_else(|| text.whole(), |it| text.place(it)).into())
}

fn union<'db>(parts: impl IntoIterator<Item = Competitor<'db>>) -> Expr {
    Expr::union(parts.into_iter().map(|part| part.pattern.nodes.clone()).collect())
}

/// Whether `cover` is proved to hold all of `nodes`, which are not proved to be none.
fn is_covered<'db>(db: &'db dyn Db, linked: Linked<'db>, nodes: Expr, cover: Expr) -> bool {
    let share = if program::is_large(db, linked) { BRIEF_SHARE } else { 1 };
    is_covered_within(db, linked.input(db), nodes, cover, Settings::get(db).budget(db) / share)
}

#[salsa::tracked(returns(copy))]
fn is_covered_within<'db>(
    db: &'db dyn Db,
    input: Input<'db>,
    nodes: Expr,
    cover: Expr,
    budget: u64,
) -> bool {
    input.environment(db).analyze_within(db, budget, |analysis| {
        analysis.is_contained(&At::Document, &nodes, &cover)
            && analysis.example(&At::Document, &nodes, View::Full) != Search::Impossible
    })
}
