//! Giving the selected pattern a name and a declaration of its own.

use pleach_hir::{ItemKind, TextRange, TextSize, resolve_pattern};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode, ast};

use super::{Refactoring, insert_above};
use crate::{
    markup::capitalized,
    names::{self, Meaning, Occurrence},
    unit::Unit,
};

pub(super) fn extract(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let selected = &unit.text()[selection];
    let leading = TextSize::of(selected) - TextSize::of(selected.trim_start());
    let range = TextRange::at(selection.start() + leading, TextSize::of(selected.trim()));
    let pattern = pattern_at(&unit.syntax, range).filter(|_| unit.environment().is_some())?;

    let mut names = unit.names();
    names.retain(|name| range.contains_range(name.range));
    if !can_move(unit, &pattern, range, &names) {
        return None;
    }

    let keyword = if names.iter().any(|name| binds(unit, name)) { "pattern" } else { "type" };
    let name = free_name(unit, &pattern);
    // In `//person{Tel}`, the braces belong to the pattern.
    let is_node_test = pattern.parent().is_some_and(|parent| {
        parent.text_range() == range && parent.kind() == SyntaxKind::PATTERN_TEST
    });
    let reference = if is_node_test { format!("{{{name}}}") } else { name.clone() };
    let declaration = format!("{keyword} {name} = {}\n", &unit.text()[range]);
    let edits = vec![insert_above(unit, &declaration), (range, reference)];
    Some((format!("Extract into `{keyword} {name}`"), edits))
}

/// An item of an attribute list, a `typeof` and a `for` variable mean something only in place.
fn can_move(
    unit: &Unit<'_>,
    pattern: &SyntaxNode,
    range: TextRange,
    names: &[Occurrence<'_>],
) -> bool {
    let mut inside = pattern.descendants().filter(|node| range.contains_range(node.text_range()));
    let is_bound_outside = |name: &Occurrence<'_>| match &name.meaning {
        Meaning::Variable(at) => !unit.location(range).range.contains_range(at.range),
        _ => false,
    };
    pattern.ancestors().all(|node| node.kind() != SyntaxKind::ATTRIBUTE_LIST)
        && inside.all(|node| node.kind() != SyntaxKind::TYPEOF_PAT)
        && !names.iter().any(is_bound_outside)
}

fn binds(unit: &Unit<'_>, name: &Occurrence<'_>) -> bool {
    match name.meaning {
        Meaning::Binding(..) => true,
        Meaning::Item(item) if item.kind(unit.db) == Some(ItemKind::Pattern) => {
            !names::variables(unit.db, item).is_empty()
        }
        _ => false,
    }
}

/// The pattern that is written at the range, or the chain of which it is a run of operands.
fn pattern_at(root: &SyntaxNode, range: TextRange) -> Option<SyntaxNode> {
    if range.is_empty() {
        return None;
    }
    let pattern = root.covering_element(range).ancestors().find_map(ast::Pattern::cast)?;
    let is_whole = match &pattern {
        ast::Pattern::Name(_) | ast::Pattern::Keyword(_) => false,
        ast::Pattern::Attribute(attribute) => {
            attribute.range() == range && attribute.syntax().first_token()?.kind() == SyntaxKind::AT
        }
        // `-` does not associate, so there only a run from the start will do.
        ast::Pattern::Chain(chain) => {
            let associates = chain.links().iter().all(|(it, _)| it.kind() != SyntaxKind::MINUS);
            let mut starts = chain.operands().take(if associates { usize::MAX } else { 1 });
            starts.any(|operand| operand.range().start() == range.start())
                && chain.operands().any(|operand| operand.range().end() == range.end())
        }
        _ => pattern.range() == range,
    };
    is_whole.then(|| pattern.syntax().clone())
}

/// `Person` for `person{..}`, with a number if that is taken.
fn free_name(unit: &Unit<'_>, pattern: &SyntaxNode) -> String {
    let element =
        ast::ElementPat::cast(pattern.clone()).and_then(|it| it.name()).map(|it| it.text());
    let local = element.as_deref().and_then(|name| name.rsplit([':', '}']).next());
    let stem = capitalized(local.filter(|local| *local != "*").unwrap_or("part"));
    let mut names = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}{number}")));
    names.find(|name| resolve_pattern(unit.db, unit.file, name).is_none()).unwrap_or_default()
}
