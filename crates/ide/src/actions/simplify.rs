//! Replacing a path by one that is proved equal.

use pleach_hir::{ItemKind, Origin, TextRange, words};
use pleach_ir::{Expr, ExprKind, Part, Printer, StepKind};
use pleach_paths::Simplified;

use super::Refactoring;
use crate::{types, unit::Unit};

/// Editors ask for the actions at every move of the cursor, and each step is tried by a proof.
const MOST_STEPS: usize = 50;

pub(super) fn simplify(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let (range, text) = equal_path(unit, selection, false)?;
    let title = format!("Simplify to {}{}", words::quote(&text), proviso(unit));
    Some((title, vec![(range, text)]))
}

pub(super) fn remove_reverse_axes(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let edit = equal_path(unit, selection, true)?;
    Some((format!("Remove the reverse axes{}", proviso(unit)), vec![edit]))
}

pub(super) fn proviso(unit: &Unit<'_>) -> &'static str {
    match unit.surroundings().input.origin {
        Origin::Samples => ", for documents like the samples",
        _ => "",
    }
}

fn equal_path(unit: &Unit<'_>, selection: TextRange, forward: bool) -> Option<(TextRange, String)> {
    let is_query = unit.item()?.kind(unit.db) == Some(ItemKind::Query);
    let path = unit.path_at(selection.start()).filter(|_| is_query)?;
    let range = unit.map().range(path.expr.id)?;
    let mut tokens = unit.syntax.covering_element(range).into_node()?.descendants_with_tokens();
    // The path is printed anew, which would lose its comments.
    if tokens.any(|token| token.kind().is_comment())
        || path.expr.steps().len() > MOST_STEPS
        || !is_printable(path.expr)
        || (forward && !looks_back(path.expr))
    {
        return None;
    }
    let env = unit.environment().filter(|env| types::gives_nodes(env, path.expr))?;
    let simplified =
        env.analyze(unit.db, |analysis| analysis.simplify(&path.at, path.expr, forward));
    let Simplified::Path(simpler) = simplified else { return None };

    let mut printer = Printer::new(&env.namespaces);
    let (old, new) = (printer.expr(path.expr), printer.expr(&simpler));
    // A dead path has its own warning, and `()` is not its mend.
    let is_nothing = matches!(&simpler.kind, ExprKind::Union(all) if all.is_empty());
    (new != old && !is_nothing && printer.invented().is_empty()).then_some((range, new))
}

fn is_printable(expr: &Expr) -> bool {
    Part::Expr(expr).is_printable() && Part::Expr(expr).variables().is_empty()
}

fn looks_back(expr: &Expr) -> bool {
    Part::Expr(expr).any(|part| match part {
        Part::Step(step) => matches!(step.kind, StepKind::Axis(axis, _) if axis.is_reverse()),
        _ => false,
    })
}
