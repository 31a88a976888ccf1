//! The rules of well-formedness that look through names.

mod linear;
mod placement;
mod regular;

use pleach_ir::Definitions;
use pleach_syntax::{DeclarationKind, Parse};

use crate::{Problem, SourceMap};

pub(crate) fn all(
    parse: &Parse,
    map: &SourceMap,
    definitions: &Definitions,
    broken_pattern: bool,
) -> Vec<Problem> {
    if broken_pattern || !parse.errors().is_empty() {
        return Vec::new();
    }
    let defined = parse
        .declarations()
        .find(|item| matches!(item.kind(), DeclarationKind::Type | DeclarationKind::Pattern))
        .and_then(|item| item.name());
    let mut problems =
        Vec::from_iter(defined.and_then(|it| regular::check(&it.text(), map, definitions)));
    problems.extend(linear::check(parse, map, definitions));
    problems.extend(placement::check(&parse.syntax(), map, definitions));
    problems.sort_by_key(|problem| problem.range.start());
    problems
}
