//! Replacing a path by one that is proved equal.

use pleach_hir::{TextRange, walk::Part};
use pleach_ir::{Expr, ExprKind, Printer, StepKind};
use pleach_paths::Simplified;

use super::Refactoring;
use crate::{types, unit::Unit};

pub(super) fn simplify(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let (range, text) = equal_path(unit, selection, false)?;
    Some((format!("Simplify to {}", pleach_hir::words::quote(&text)), vec![(range, text)]))
}

pub(super) fn remove_reverse_axes(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let edit = equal_path(unit, selection, true)?;
    Some(("Remove the reverse axes".to_owned(), vec![edit]))
}

fn equal_path(unit: &Unit<'_>, selection: TextRange, forward: bool) -> Option<(TextRange, String)> {
    let path = unit.path_at(selection.start())?;
    let range = unit.map().range(path.expr.id)?;
    let mut tokens = unit.syntax.covering_element(range).into_node()?.descendants_with_tokens();
    // The path is printed anew, which would lose its comments.
    if tokens.any(|token| token.kind().is_comment())
        || !is_printable(path.expr)
        || (forward && !looks_back(path.expr))
        || unit.item()?.kind(unit.db) == Some(pleach_hir::ItemKind::Rule)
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
    use ExprKind as E;
    !any(
        expr,
        |part| matches!(part, Part::Expr(it) if matches!(it.kind, E::Error | E::Unsupported { .. } | E::SomeOf(_) | E::Binder(_))),
    )
}

fn looks_back(expr: &Expr) -> bool {
    any(expr, |part| match part {
        Part::Step(step) => matches!(step.kind, StepKind::Axis(axis, _) if axis.is_reverse()),
        _ => false,
    })
}

fn any(expr: &Expr, holds: impl Fn(Part<'_>) -> bool) -> bool {
    let mut found = false;
    Part::Expr(expr).walk(&mut |part| found |= holds(part));
    found
}
