//! Match patterns that compete for a node.

mod shadowed;
mod ties;

use pleach_embedded::{Program, Resolver, Stance};
use pleach_ir::{Expr, ExprKind};
use pleach_paths::{At, Search, View};

pub(super) use self::{shadowed::shadowed, ties::ambiguous};
use super::input::Input;
use crate::{Db, Location};

/// One alternative of a match pattern.
struct Alternative<'a> {
    written: &'a Expr,
    /// The nodes that it matches, as a path from the document node.
    nodes: Expr,
    location: Location,
}

fn alternatives<'a>(program: &'a Program, module: usize, pattern: usize) -> Vec<Alternative<'a>> {
    let source = &program.modules[module].expressions[pattern];
    let lowered = &source.compiled.lowered;
    let all = Resolver::new(program, Stance::Proved).matches(module, pattern).into_iter();
    let placed = |(written, nodes): (&'a Expr, Expr)| {
        let location = source.text.place(lowered.map.range(written.id)?).into();
        Some(Alternative { written, nodes, location })
    };
    all.filter(|_| lowered.problems.is_empty()).filter_map(placed).collect()
}

fn union<'a>(parts: impl IntoIterator<Item = &'a Alternative<'a>>) -> Expr {
    let mut parts: Vec<Expr> = parts.into_iter().map(|part| part.nodes.clone()).collect();
    if parts.len() == 1 { parts.remove(0) } else { ExprKind::Union(parts).into() }
}

/// Whether `cover` is proved to hold all of `nodes`, which are not proved to be none.
#[salsa::tracked(returns(copy))]
fn is_covered<'db>(db: &'db dyn Db, input: Input<'db>, nodes: Expr, cover: Expr) -> bool {
    input.environment(db).analyze(db, |analysis| {
        analysis.only_left(&At::Document, &nodes, &cover) == Search::Impossible
            && analysis.example(&At::Document, &nodes, View::Full) != Search::Impossible
    })
}
