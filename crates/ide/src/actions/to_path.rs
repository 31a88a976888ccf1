//! `match m = r{any, a{any} as x, any}` gets `query m-path = /r/a` above it.

use pleach_hir::{TextRange, resolve_variable, words};
use pleach_ir::Printer;
use pleach_lower as lower;
use pleach_syntax::AstNode;

use super::Refactoring;
use crate::unit::Unit;

/// Editors ask for the actions at every move of the cursor.
const BUDGET: u64 = 1_000_000;

/// The `match` stays, since its variables may be used by name.
pub(super) fn to_path(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let lower::Item::Match { name, pattern } = unit.declaration()? else { return None };
    let declaration = unit.item()?.syntax(unit.db)?.range();
    declaration.intersect(selection)?;
    let (env, name) = (unit.environment()?, format!("{name}-path"));
    if resolve_variable(unit.db, unit.file, &name).is_some() {
        return None;
    }
    let path = env.analyze_within(unit.db, BUDGET, |it| it.to_path(pattern)).ok()?;
    let mut printer = Printer::new(&env.namespaces);
    let text = printer.expr(&path);
    let title =
        format!("Add the equal path {}{}", words::quote(&text), super::simplify::proviso(unit));
    let edit = super::insert_above(unit, &format!("query {name} = {text}\n"));
    printer.invented().is_empty().then(|| (title, vec![edit]))
}
