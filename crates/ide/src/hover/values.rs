//! The part of a hover that gives a sequence type.

use pleach_hir::{SequenceType, TextRange};
use pleach_ir::{
    Namespaces, NodeId,
    xpath::{ExprKind, NodeTest, StepKind},
};
use pleach_syntax::SyntaxToken;

use super::Found;
use crate::{Markup, types, unit::Unit};

/// Adds the type of the innermost expression or step at the token to what has been `found` there.
pub(super) fn with_part(unit: &Unit<'_>, token: &SyntaxToken, found: Found) -> Found {
    let Some((id, range)) = innermost(unit, token.text_range()) else { return found };
    let is_query = unit.item().is_some() && unit.text()[range].starts_with('$') && found.is_some();
    let Some(ty) = types::of_part(unit, id)
        .filter(|it| !(is_query || found.is_some() && has_better(unit, it)))
    else {
        return found;
    };
    let (range, mut markup) = found.unwrap_or((range, Markup::default()));
    add(&mut markup, &ty, &unit.surroundings().namespaces);
    Some((range, markup))
}

/// The same for a whole query.
pub(super) fn add_result(unit: &Unit<'_>, markup: &mut Markup) {
    // Its type would be dropped, and counting its nodes a second time is costly.
    let body = unit.environment().zip(unit.paths().into_iter().next());
    if types::is_in_dialect(unit) && body.is_some_and(|(env, it)| types::gives_nodes(&env, it.expr))
    {
        return;
    }
    if let Some(ty) = types::of_query(unit).filter(|it| !has_better(unit, it)) {
        add(markup, &ty, &unit.surroundings().namespaces);
    }
}

pub(super) fn add(markup: &mut Markup, ty: &SequenceType, namespaces: &Namespaces) {
    if ty.is_informative() {
        markup.conclude(format!("Sequence type: `{}`", ty.written(namespaces)));
    }
}

/// In Pleach's dialect, nodes have their count in words and their exact type.
fn has_better(unit: &Unit<'_>, ty: &SequenceType) -> bool {
    ty.items.are_nodes() && types::is_in_dialect(unit)
}

/// `None` inside one of Pleach's patterns.
fn innermost(unit: &Unit<'_>, token: TextRange) -> Option<(NodeId, TextRange)> {
    // Parents come first, each with whether it is a pattern.
    let mut parts = Vec::new();
    for tree in types::faithful(unit) {
        tree.root.walk(&mut |part| match &part.kind {
            ExprKind::Path(_, steps) => {
                parts.push((part.id, false));
                parts.extend(
                    steps.iter().map(|it| {
                        (it.id, matches!(it.kind, StepKind::Axis(_, NodeTest::Pattern(_))))
                    }),
                );
            }
            kind => parts.push((part.id, matches!(kind, ExprKind::Binder(_)))),
        });
    }
    let placed = parts
        .into_iter()
        .rev()
        .filter_map(|(id, is_pattern)| Some((id, unit.map().range(id)?, is_pattern)));
    let (id, range, is_pattern) =
        placed.filter(|it| it.1.contains_range(token)).min_by_key(|it| it.1.len())?;
    (!is_pattern).then_some((id, range))
}
