//! `query q = //tel` becomes `query q: Tel = //tel`.

use pleach_hir::{Environment, Printed, TextRange};
use pleach_ir::{Axis, StepKind};
use pleach_lower as lower;
use pleach_paths::{Precision, View};
use pleach_syntax::AstNode;

use super::{Refactoring, insert_above};
use crate::{types, unit::Unit};

pub(super) fn annotate(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let lower::Item::Query { annotation: None, body, .. } = unit.declaration()? else {
        return None;
    };
    // No type holds a namespace node.
    if body.steps().iter().any(|it| matches!(it.kind, StepKind::Axis(Axis::Namespace, _))) {
        return None;
    }
    let declaration = unit.item()?.syntax(unit.db)?;
    let name = declaration.name()?.range();
    declaration.range().intersect(selection)?;

    let env = unit.environment()?;
    let Printed { text, definitions } = match types::atomic(&env, body) {
        Some(atomic) => Printed { text: atomic.to_owned(), definitions: String::new() },
        None => match printed(unit, &env)? {
            printed if printed.definitions.is_empty() => printed,
            // The helpers' names must be free in the whole file.
            _ => printed(unit, &pleach_hir::file_environment(unit.db, unit.file))?,
        },
    };
    let mut edits = vec![(TextRange::empty(name.end()), format!(": {text}"))];
    edits.extend((!definitions.is_empty()).then(|| insert_above(unit, &definitions)));
    Some(("Add the inferred annotation".to_owned(), edits))
}

/// In the full view, which is the one that an annotation is checked in.
fn printed(unit: &Unit<'_>, env: &Environment) -> Option<Printed> {
    let inferred = types::of_path(unit.db, env, unit.paths().first()?, View::Full)?;
    let is_useful = !inferred.empty && inferred.precision != Precision::TooComplex;
    is_useful.then(|| env.print(&inferred.described))
}
