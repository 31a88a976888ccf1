//! Giving the selected pattern a name and a declaration of its own.

use pleach_hir::{TextRange, TextSize, resolve_pattern};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode, ast};

use super::{Refactoring, insert_above};
use crate::{
    names::{self, Meaning},
    unit::Unit,
};

pub(super) fn extract(unit: &Unit<'_>, selection: TextRange) -> Refactoring {
    let selected = &unit.text()[selection];
    let leading = TextSize::of(selected) - TextSize::of(selected.trim_start());
    let range = TextRange::at(selection.start() + leading, TextSize::of(selected.trim()));
    let pattern = pattern_at(&unit.syntax, range).filter(|_| unit.environment().is_some())?;

    let inside = || pattern.descendants().filter(|node| range.contains_range(node.text_range()));
    // These mean something only where they stand.
    let in_list = pattern.ancestors().any(|node| node.kind() == SyntaxKind::ATTRIBUTE_LIST);
    let names: Vec<_> =
        unit.names().into_iter().filter(|it| range.contains_range(it.range)).collect();
    let is_bound_outside = |meaning: &Meaning<'_>| matches!(meaning, Meaning::Variable(at) if !unit.location(range).range.contains_range(at.range));
    if in_list
        || inside().any(|node| node.kind() == SyntaxKind::TYPEOF_PAT)
        || names.iter().any(|name| is_bound_outside(&name.meaning))
    {
        return None;
    }

    let binds = names.iter().any(|name| match name.meaning {
        Meaning::Binding(..) => true,
        Meaning::Item(item) if item.kind(unit.db) == Some(pleach_hir::ItemKind::Pattern) => {
            !names::variables(unit.db, item).is_empty()
        }
        _ => false,
    });
    let keyword = if binds { "pattern" } else { "type" };
    let name = free_name(unit, &pattern);
    // In `//person{Tel}`, the braces belong to the pattern.
    let is_node_test = pattern.parent().is_some_and(|parent| {
        parent.text_range() == range && parent.kind() == SyntaxKind::PATTERN_TEST
    });
    let reference = if is_node_test { format!("{{{name}}}") } else { name.clone() };
    let declaration = format!("{keyword} {name} = {}\n", &unit.text()[range]);
    Some((
        format!("Extract into `{keyword} {name}`"),
        vec![insert_above(unit, &declaration), (range, reference)],
    ))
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
    let mut letters = local.filter(|local| *local != "*").unwrap_or("part").chars();
    let stem: String =
        letters.next().into_iter().flat_map(char::to_uppercase).chain(letters).collect();
    let mut names = [stem.clone()].into_iter().chain((2..).map(|number| format!("{stem}{number}")));
    names.find(|name| resolve_pattern(unit.db, unit.file, name).is_none()).unwrap_or_default()
}
