//! The strings that a schema lists for a place, or that the samples have there.

use pleach_hir::{TextRange, TextSize, Usages};
use pleach_ir::{Axis, Expr, NameClass, NodeTest, Step, Symbol};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode, SyntaxToken, ast};

use super::{Completion, CompletionKind, selection::Selection};
use crate::{names::Meaning, schema, unit::Unit};

/// For what the string is compared with, or is the content of. The most frequent come first.
pub(super) fn inside(unit: &Unit<'_>, string: &SyntaxToken) -> Option<Vec<Completion>> {
    let literal = string.parent()?;
    let holder = literal.parent()?;
    let selection = match holder.kind() {
        SyntaxKind::CHAIN_EXPR => compared(unit, &literal, &holder)?,
        SyntaxKind::LITERAL_PAT => content(unit, &holder)?,
        _ => return None,
    };
    let (candidates, parents) = (selection.candidates(unit.db), selection.parents(unit.db));
    let labels: Vec<_> = candidates.labels.into_iter().map(|(label, _)| label).collect();
    let mut values = Usages::new(unit.db, unit.file, &parents.labels).values(&labels);
    let unseen =
        candidates.values.into_iter().filter(|it| values.iter().all(|(seen, _)| seen != it));
    values.extend(unseen.map(|value| (value, 0)).collect::<Vec<_>>());

    let quote = string.text().chars().next()?.to_string();
    // The host may be XPath 1.0, which cannot escape a quote.
    values.retain(|(it, _)| !(it.is_empty() || unit.embedded().is_some() && it.contains(&quote)));
    let item = |(value, count): (Symbol, usize)| Completion {
        text: value.replace(&quote, &quote.repeat(2)),
        detail: (count > 0).then(|| format!("{count} in the samples")),
        ..Completion::new(CompletionKind::Value, &*value)
    };
    Some(values.into_iter().map(item).collect())
}

/// The same with their quotes, in the place of `word`.
pub(super) fn quoted(unit: &Unit<'_>, word: TextRange) -> Vec<Completion> {
    // In XML, the double quote mostly ends the attribute.
    let quote = if unit.embedded().is_some() { "'" } else { "\"" };
    let patched = unit.patched(word, &quote.repeat(2));
    let string = patched.syntax.token_at_offset(word.start() + TextSize::of(quote)).left_biased();
    let items = string.and_then(|string| inside(&patched, &string)).unwrap_or_default();
    let with_quotes = |item: Completion| {
        let text = format!("{quote}{}{quote}", item.text);
        Completion { label: text.clone(), text, ..item }
    };
    items.into_iter().map(with_quotes).collect()
}

fn compared(unit: &Unit<'_>, literal: &SyntaxNode, chain: &SyntaxNode) -> Option<Selection> {
    let chain = ast::ChainExpr::cast(chain.clone())?;
    let is_equality =
        |(operator, _): &ast::Link<_>| matches!(operator.text(), "=" | "!=" | "eq" | "ne");
    chain.links().iter().all(is_equality).then_some(())?;
    let other = chain.operands().find(|operand| operand.syntax() != literal)?.range();
    Selection::find(unit, &|path: &Expr| {
        let mut found = None;
        path.walk(&mut |part| {
            if unit.map().range(part.id) == Some(other) {
                found.get_or_insert(part.id);
            }
        });
        found
    })
}

fn content(unit: &Unit<'_>, literal: &SyntaxNode) -> Option<Selection> {
    let owner = schema::owner_pattern(unit, literal);
    let Some(attribute) = literal.ancestors().find_map(ast::AttributePat::cast) else {
        return Some(Selection::from_root(unit, vec![schema::anywhere(Some(owner?))]));
    };
    let Meaning::Attribute(name) = unit.name_at(attribute.name()?.range().end())?.meaning else {
        return None;
    };
    let own = Step::new(Axis::Attribute, NodeTest::Name(NameClass::Name(name)));
    Some(Selection::from_root(unit, vec![schema::anywhere(owner), own]))
}
