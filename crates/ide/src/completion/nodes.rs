//! The names that the input's type allows at a place, the required and the frequent ones first.

use std::{cmp::Reverse, collections::BTreeSet};

use pleach_hir::{
    Environment, TextRange, TextSize, Usages, embedded::Source, prefix_declaration,
    undeclared_prefixes,
};
use pleach_ir::{Axis, Expr, Name, Namespaces, NodeId, Printer, Step, Symbol, XSI_NAMESPACE};
use pleach_paths::{Candidates, Label, Parents};
use pleach_syntax::{AstNode, SyntaxNode, ast};

use super::{Completion, CompletionKind, selection::Selection};
use crate::{schema, unit::Unit};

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

/// The node tests for `step`, which stands at `word` once a placeholder is there.
pub(super) fn steps(unit: &Unit<'_>, word: TextRange, step: &SyntaxNode) -> Vec<Completion> {
    let axis = ast::AxisStep::cast(step.clone()).and_then(|step| step.axis()).map(|it| it.text());
    let patched = unit.patched(word, "node()");
    let find = |path: &Expr| step_at(&patched, path, word.start());
    let on_attributes = matches!(axis.as_deref(), Some("@" | "attribute"));
    // After `//`, every attribute of the schema would be listed. Those wait for their `@`.
    let is_deep = unit.text()[..word.start().into()].trim_end().ends_with("//");
    let with_attributes = axis.is_none() && !is_deep;

    let (mut others, mut needs_input) = outside_the_input(&patched, word.start(), "");
    if with_attributes && unit.embedded().is_some() {
        let attributes = unit.patched(word, "@node()");
        let (more, has_input) =
            outside_the_input(&attributes, word.start() + TextSize::of('@'), "@");
        others.extend(more);
        needs_input |= has_input;
    }
    if !needs_input && !others.is_empty() {
        return others;
    }
    let selection = Selection::find(&patched, &find).unwrap_or_else(|| {
        below(unit, None, if on_attributes { Axis::Attribute } else { Axis::Child })
    });
    let mut items = listed(unit, selection, with_attributes);
    others.retain(|other| items.iter().all(|it| it.label != other.label));
    items.extend(others);
    items
}

/// The step whose node test starts at the offset.
fn step_at(unit: &Unit<'_>, path: &Expr, offset: TextSize) -> Option<NodeId> {
    let is_here = |step: &&Step| unit.map().name(step.id).is_some_and(|it| it.start() == offset);
    path.steps().into_iter().rfind(is_here).map(|step| step.id)
}

/// What a step of a stylesheet can select in temporary trees and other documents, and whether the
/// schema is still to be asked.
fn outside_the_input(unit: &Unit<'_>, offset: TextSize, sigil: &str) -> (Vec<Completion>, bool) {
    let value = unit.embedded().and_then(|expression| {
        let step = unit.paths().iter().find_map(|path| step_at(unit, path.expr, offset))?;
        expression.described(unit.text(), step)
    });
    let Some(value) = value else { return (Vec::new(), true) };
    let (own, others): (Vec<_>, Vec<_>) =
        value.nodes.into_iter().partition(|it| it.0 == Source::Input);
    if others.is_empty() {
        return (Vec::new(), value.is_opaque || !own.is_empty());
    }
    // The exact engine cannot follow a value that mixes trees, so its part is listed here too.
    let labels: BTreeSet<_> = own.into_iter().chain(others).flat_map(|it| it.1).collect();
    let parents = Parents::default();
    let list = List::new(unit, &parents);
    let items = labels.iter().filter_map(|label| Some(list.item(label, &[], sigil)?.1));
    (items.collect(), value.is_opaque)
}

/// The children or attributes of the element pattern around `name`.
pub(super) fn in_pattern(unit: &Unit<'_>, name: &SyntaxNode, form: Form) -> Vec<Completion> {
    let owner = schema::owner_pattern(unit, name);
    if form == Form::AttributeName {
        return listed(unit, below(unit, owner, Axis::Attribute), false);
    }
    let with_attributes = form == Form::Pattern && owner.is_some();
    let all = listed(unit, below(unit, owner, Axis::Child), with_attributes).into_iter();
    let written = |item: Completion| match item.kind {
        CompletionKind::Element if form == Form::Pattern => Some(item.followed_by("{", "}")),
        CompletionKind::Element => Some(item),
        _ => item.label.starts_with('@').then_some(item),
    };
    all.filter_map(written).collect()
}

/// The axis of any element with this name, or of any node at all.
fn below(unit: &Unit<'_>, parent: Option<Name>, axis: Axis) -> Selection {
    Selection::from_root(unit, vec![schema::anywhere(parent), Step::any(axis)])
}

/// What the selection's last step can be and, with `with_attributes`, the attributes in its place.
fn listed(unit: &Unit<'_>, mut selection: Selection, with_attributes: bool) -> Vec<Completion> {
    let parents = selection.parents(unit.db);
    let list = List::new(unit, &parents);
    let mut items = list.items(&selection.candidates(unit.db), "");
    if with_attributes {
        selection.turn(Axis::Attribute);
        items.extend(list.items(&selection.candidates(unit.db), "@"));
    }
    items.sort_by_key(|&(likelihood, _)| Reverse(likelihood));
    items.into_iter().map(|(_, item)| item).collect()
}

/// Whether a name is required, and how often the samples have it there.
type Likelihood = (bool, usize);

struct List<'a, 'db> {
    unit: &'a Unit<'db>,
    env: Environment,
    undeclared: Namespaces,
    usages: Usages<'a>,
    parents: &'a Parents,
}

impl<'a, 'db> List<'a, 'db> {
    fn new(unit: &'a Unit<'db>, parents: &'a Parents) -> Self {
        List {
            unit,
            env: unit.surroundings(),
            undeclared: undeclared_prefixes(unit.db, unit.file),
            usages: Usages::new(unit.db, unit.file, &parents.labels),
            parents,
        }
    }

    fn items(&self, found: &Candidates, sigil: &str) -> Vec<(Likelihood, Completion)> {
        let each = found.labels.iter().filter_map(|(label, names)| self.item(label, names, sigil));
        let any = Completion::new(CompletionKind::Value, format!("{sigil}*"));
        let any = found.open.then(|| ((false, 0), any.detail("other names are allowed here too")));
        each.chain(any).collect()
    }

    fn item(
        &self,
        label: &Label,
        definitions: &[Symbol],
        sigil: &str,
    ) -> Option<(Likelihood, Completion)> {
        let mut printer = Printer::new(&self.env.namespaces);
        let (kind, name, written) = match label {
            Label::Element(name) => (CompletionKind::Element, name, printer.element_name(name)),
            Label::Attribute(name) => {
                (CompletionKind::Attribute, name, printer.attribute_name(name))
            }
            Label::Text => {
                return Some(((false, 0), Completion::new(CompletionKind::Function, "text()")));
            }
            Label::Comment | Label::Instruction | Label::Document => return None,
        };
        let mut item = Completion::new(kind, format!("{sigil}{written}"));
        if !printer.invented().is_empty() {
            item = self.without_prefix(kind, name, sigil)?;
        }
        let is_required = self.parents.required.contains(label);
        let details =
            [is_required.then_some("required"), Some(&*name.namespace).filter(|it| !it.is_empty())];
        let details: Vec<_> = details.into_iter().flatten().collect();
        item.detail = (!details.is_empty()).then(|| details.join(", "));
        // After `//`, hundreds of elements have each common attribute: one of them will do.
        let declarations =
            schema::declarations(&self.env, label, &definitions[..definitions.len().min(1)]);
        item.documentation = schema::documentation(&declarations).unless_empty();
        Some(((is_required, self.usages.count(label)), item))
    }

    /// For a name whose namespace the file has no prefix for. XPath 1.0 has no way round that, so
    /// a stylesheet is offered nothing.
    fn without_prefix(&self, kind: CompletionKind, name: &Name, sigil: &str) -> Option<Completion> {
        let (user, local) =
            (self.unit.item().filter(|_| *name.namespace != *XSI_NAMESPACE)?, &name.local);
        Some(match self.undeclared.prefix(&name.namespace) {
            Some(prefix) => Completion {
                declaration: Some(prefix_declaration(self.unit.db, user, &prefix, &name.namespace)),
                ..Completion::new(kind, format!("{sigil}{prefix}:{local}"))
            },
            None => Completion {
                text: format!("{sigil}*:{local}"),
                ..Completion::new(kind, format!("{sigil}{local}"))
            },
        })
    }
}
