//! `query q = //tel` becomes `query q: Tel = //tel`.

use pleach_hir::TextRange;
use pleach_lower as lower;
use pleach_paths::{Precision, View};
use pleach_syntax::AstNode;

use super::{Refactoring, insert_above};
use crate::{types, unit::Unit};

pub(super) fn annotate(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let lower::Item::Query { annotation: None, body, .. } = unit.declaration()? else {
        return None;
    };
    let declaration = unit.item()?.syntax(unit.db)?;
    let name = declaration.name()?.range();
    declaration.range().intersect(selection)?;

    let env = unit.environment()?;
    let (text, definitions) = match types::atomic(&env, body) {
        Some(atomic) => (atomic.to_owned(), String::new()),
        None => {
            // An annotation is checked in the full view.
            let inferred = types::of_path(unit.db, &env, unit.paths().first()?, View::Full)?;
            if inferred.empty || inferred.precision == Precision::TooComplex {
                return None;
            }
            // The helpers' names must be free in the whole file.
            let printed = if inferred.described.helpers.is_empty() {
                env.print(&inferred.described)
            } else {
                let env = pleach_hir::file_environment(unit.db, unit.file);
                env.print(
                    &types::of_path(unit.db, &env, unit.paths().first()?, View::Full)?.described,
                )
            };
            (printed.text, printed.definitions)
        }
    };
    let mut edits =
        Vec::from_iter((!definitions.is_empty()).then(|| insert_above(unit, &definitions)));
    edits.push((TextRange::empty(name.end()), format!(": {text}")));
    Some(("Add the inferred annotation".to_owned(), edits))
}
