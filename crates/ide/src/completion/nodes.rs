//! The names and values that the input's type allows at a place.

use pleach_hir::{Environment, TextRange, TextSize};
use pleach_ir::{Axis, Name, NameClass, NodeTest, Printer, Step};
use pleach_paths::{At, Candidates, Label};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxNode, SyntaxToken, ast};

use super::{Completion, CompletionKind};
use crate::{names::Meaning, schema, types, unit::Unit};

/// How a name is written in a pattern.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    /// Before braces that are already there.
    Name,
    /// After `@`.
    AttributeName,
    /// As `a{}` or `@a`.
    Pattern,
}

/// The node tests for `step`, which is the placeholder's step in `patched`.
pub(super) fn steps(
    unit: &Unit<'_>,
    patched: &Unit<'_>,
    word: TextRange,
    step: &SyntaxNode,
) -> Vec<Completion> {
    let axis = ast::AxisStep::cast(step.clone()).and_then(|step| step.axis()).map(|it| it.text());
    let on_attributes = matches!(axis.as_deref(), Some("@" | "attribute"));
    let candidates = |test: &str, fallback: Axis| {
        let known =
            schema::step_candidates(&unit.patched(word, test), word.start() + TextSize::of('@'));
        known
            .unwrap_or_else(|| schema::children_of(unit, filtered_element(patched, step), fallback))
    };
    let env = unit.surroundings();
    let fallback = if on_attributes { Axis::Attribute } else { Axis::Child };
    let mut items = labelled(unit, &env, &candidates("node()", fallback), "");
    // After `//`, every attribute of the schema would be listed. Those wait for their `@`.
    if axis.is_none() && !unit.text()[..word.start().into()].trim_end().ends_with("//") {
        items.extend(labelled(unit, &env, &candidates("@node()", Axis::Attribute), "@"));
    }
    items
}

/// The children or attributes of the element pattern around `name`.
pub(super) fn in_pattern(unit: &Unit<'_>, name: &SyntaxNode, form: Form) -> Vec<Completion> {
    let (env, owner) = (unit.surroundings(), schema::owner_pattern(unit, name));
    let on =
        |axis, sigil| labelled(unit, &env, &schema::children_of(unit, owner.clone(), axis), sigil);
    if form == Form::AttributeName {
        return on(Axis::Attribute, "");
    }
    let mut items = on(Axis::Child, "");
    items.retain(|item| item.kind == CompletionKind::Element);
    if form == Form::Pattern {
        items = items.into_iter().map(|item| item.followed_by("{", "}")).collect();
        items.extend(owner.iter().flat_map(|_| on(Axis::Attribute, "@")));
    }
    items
}

/// The values that a schema lists for what the string is compared with, or is the content of.
pub(super) fn values(
    unit: &Unit<'_>,
    string: &SyntaxToken,
    inside: TextRange,
) -> Option<(TextRange, Vec<Completion>)> {
    let literal = string.parent()?;
    let holder = literal.parent()?;
    let candidates = match holder.kind() {
        SyntaxKind::CHAIN_EXPR => compared(unit, &literal, &holder)?,
        SyntaxKind::LITERAL_PAT => content(unit, &holder)?,
        _ => return None,
    };
    let quote = &string.text()[..usize::from(inside.start() - string.text_range().start())];
    let item = |value: &pleach_ir::Symbol| Completion {
        text: value.replace(quote, &quote.repeat(2)),
        ..Completion::new(CompletionKind::Value, &**value)
    };
    // The host may be XPath 1.0, which cannot escape a quote.
    let can_stand = |value: &&pleach_ir::Symbol| {
        !(value.is_empty() || unit.embedded().is_some() && value.contains(quote))
    };
    Some((inside, candidates.values.iter().filter(can_stand).map(item).collect()))
}

fn compared(unit: &Unit<'_>, literal: &SyntaxNode, chain: &SyntaxNode) -> Option<Candidates> {
    let chain = ast::ChainExpr::cast(chain.clone())?;
    let is_equality = |(operator, _): &ast::Link<_>| matches!(operator.text(), "=" | "!=");
    let other = chain.operands().find(|operand| operand.syntax() != literal)?;
    let (path, id) =
        unit.expr_at(other.range()).filter(|_| chain.links().iter().all(is_equality))?;
    let env = unit.environment()?;
    let nodes = types::nodes_at(unit.db, &env, &path, id)?;
    Some(env.analyze(unit.db, |analysis| analysis.candidates(&At::Document, &nodes)))
}

fn content(unit: &Unit<'_>, literal: &SyntaxNode) -> Option<Candidates> {
    let mut steps = vec![schema::anywhere(schema::owner_pattern(unit, literal))];
    if let Some(attribute) = literal.ancestors().find_map(ast::AttributePat::cast) {
        let Meaning::Attribute(name) = unit.name_at(attribute.name()?.range().end())?.meaning
        else {
            return None;
        };
        steps.push(Step::new(Axis::Attribute, NodeTest::Name(NameClass::Name(name))));
    }
    Some(schema::candidates(unit, steps))
}

/// The `a` of `a{any}[step]`.
fn filtered_element(unit: &Unit<'_>, step: &SyntaxNode) -> Option<Name> {
    let predicate = step.ancestors().find(|node| node.kind() == SyntaxKind::PREDICATE)?;
    let base = ast::PostfixPat::cast(predicate.parent()?)?.base()?;
    let is_first = step.prev_sibling_or_token().is_none();
    schema::owner_pattern(unit, base.syntax()).filter(|_| is_first)
}

fn labelled(
    unit: &Unit<'_>,
    env: &Environment,
    found: &Candidates,
    sigil: &str,
) -> Vec<Completion> {
    let item = |(label, definitions): &(Label, Vec<pleach_ir::Symbol>)| {
        let mut printer = Printer::new(&env.namespaces);
        let (kind, name, written) = match label {
            Label::Element(name) => (CompletionKind::Element, name, printer.element_name(name)),
            Label::Attribute(name) => {
                (CompletionKind::Attribute, name, printer.attribute_name(name))
            }
            Label::Text => return Some(Completion::new(CompletionKind::Function, "text()")),
            Label::Comment | Label::Instruction | Label::Document => return None,
        };
        let mut item = Completion::new(kind, format!("{sigil}{written}"));
        if !printer.invented().is_empty() {
            // No prefix is bound to its namespace, and XPath 1.0 has no way round that.
            unit.item().filter(|_| *name.namespace != *pleach_ir::XSI_NAMESPACE)?;
            item.label = format!("{sigil}{}", name.local);
            item.text = format!("{sigil}*:{}", name.local);
        }
        item.detail = (!name.namespace.is_empty()).then(|| name.namespace.to_string());
        // After `//`, hundreds of elements have each common attribute: one of them will do.
        let declarations =
            schema::declarations(env, label, &definitions[..definitions.len().min(1)]);
        item.documentation = schema::documentation(&declarations).unless_empty();
        Some(item)
    };
    let mut items: Vec<_> = found.labels.iter().filter_map(item).collect();
    if found.open {
        let any = Completion::new(CompletionKind::Value, format!("{sigil}*"));
        items.push(any.detail("other names are allowed here too"));
    }
    items
}
