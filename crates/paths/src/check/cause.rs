//! Why a step or a literal is dead, and what would bring it to life.

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Name, NameClass, NodeTest, Step, StepKind, nearest,
};

use super::{Checker, Point};
use crate::{
    Cause, Label, Mend, View,
    meaning::{Selection, Stride},
    nodes::Nodes,
};

/// More kinds of context node than this are not worth listing.
const MAX_CONTEXT: usize = 6;

impl<'a> Checker<'_, 'a> {
    pub(super) fn dead_step(&mut self, point: &Point<'_, 'a>) -> Cause {
        let StepKind::Axis(axis, test) = &point.stride.step.kind else { return Cause::Predicate };
        let before = point.before.as_ref();
        let mut context = before.map(|before| self.labels(before)).unwrap_or_default();
        if context.len() > MAX_CONTEXT {
            context.clear();
        }
        let name = if let NodeTest::Name(NameClass::Name(name)) = test { Some(name) } else { None };
        let mut found = self.leads_to(point, *axis);
        if matches!(test, NodeTest::Name(_) | NodeTest::Pattern(_)) {
            found.retain(|label| matches!(label, Label::Element(_) | Label::Attribute(_)));
        }
        found.retain(|label| name.is_none_or(|name| name_of(label) != Some(name)));

        let labels = self.analysis.meaning().labels(*axis, test);
        let anywhere =
            Nodes::all(self.analysis.input.outline.as_ref()).only(&mut self.analysis.store, labels);
        let name_exists = name.is_none() || self.declares(&anywhere);
        let mend = self.mend(point, *axis, test, &found);
        let is_narrowed = self.declared_step(point, *axis, test, point.stride.deep).is_some();
        let axis = if point.stride.deep && *axis == Axis::Child { Axis::Descendant } else { *axis };
        Cause::Step { axis, context, found, name_exists, is_narrowed, mend }
    }

    /// `nodes = literal` is never true, and the schema lists the values that the nodes can have.
    pub(super) fn impossible_value(
        &mut self,
        nodes: &Expr,
        literal: &Expr,
        here: Option<&Selection<'a>>,
    ) -> Option<(View, Cause)> {
        let ExprKind::String(text) = &literal.kind else { return None };
        let nodes = self.select(nodes, here)?;
        let allowed = self.analysis.values_of(nodes.scope.visible());
        if allowed.is_empty() || allowed.contains(text) {
            return None;
        }
        let mut meaning = self.analysis.meaning();
        let equal =
            meaning.condition(&Expr::here().compared(CompareOp::Eq, text), Some(&nodes.scope));
        let equal = meaning.filtered(nodes.clone(), equal);
        let view = self.deadness(&equal).filter(|_| self.is_alive(Some(&nodes)))?;
        let nearest = nearest(text, allowed.iter().map(|value| &**value)).map(Into::into);
        Some((view, Cause::Value { allowed, nearest }))
    }

    fn mend(
        &mut self,
        point: &Point<'_, 'a>,
        axis: Axis,
        test: &NodeTest,
        found: &[Label],
    ) -> Option<Mend> {
        let name = if let NodeTest::Name(NameClass::Name(name)) = test { Some(name) } else { None };
        let names: Vec<_> = found.iter().filter_map(name_of).collect();
        if let Some(&other) =
            names.iter().find(|other| name.is_some_and(|name| name.local == other.local))
        {
            return Some(Mend::Namespace(other.clone()));
        }
        let spelling = name
            .and_then(|name| nearest(&name.local, names.iter().map(|other| &*other.local)))
            .and_then(|local| names.iter().find(|other| &*other.local == local))
            .map(|&other| other.clone());
        if let Some(other) = spelling
            .as_ref()
            .filter(|other| name.is_some_and(|name| name.local.eq_ignore_ascii_case(&other.local)))
        {
            return Some(Mend::Spelling(other.clone()));
        }
        let other_axis = match axis {
            Axis::Child if name.is_some() => Some(Axis::Attribute),
            Axis::Attribute if name.is_some() => Some(Axis::Child),
            Axis::FollowingSibling => Some(Axis::PrecedingSibling),
            Axis::PrecedingSibling => Some(Axis::FollowingSibling),
            Axis::Following => Some(Axis::Preceding),
            Axis::Preceding => Some(Axis::Following),
            Axis::Parent => Some(Axis::Ancestor),
            _ => None,
        };
        if let Some(other) =
            other_axis.filter(|&other| self.lives(point, other, test, point.stride.deep))
        {
            return Some(Mend::Axis(other));
        }
        let can_deepen = !point.stride.deep && matches!(axis, Axis::Child | Axis::Attribute);
        // An attribute of some descendant is less likely to be meant than one spelt nearly the same.
        if can_deepen
            && (axis == Axis::Child || spelling.is_none())
            && self.lives(point, axis, test, true)
        {
            return Some(Mend::Descendant);
        }
        spelling.map(Mend::Spelling)
    }

    fn lives(&mut self, point: &Point<'_, 'a>, axis: Axis, test: &NodeTest, deep: bool) -> bool {
        // That a wildcard allows the name is no reason to suggest it.
        self.declared_step(point, axis, test, deep).is_some_and(|nodes| self.is_alive(Some(&nodes)))
    }

    /// What a step from the point would select, if the schema's outline declares any such nodes.
    fn declared_step(
        &mut self,
        point: &Point<'_, 'a>,
        axis: Axis,
        test: &NodeTest,
        deep: bool,
    ) -> Option<Selection<'a>> {
        let step = Step::new(axis, test.clone());
        let nodes = self.take(Stride { step: &step, deep, predicates: &[] }, point.before.as_ref());
        nodes.filter(|nodes| self.declares(nodes.scope.visible()))
    }

    /// Whether the schema speaks of any of these nodes, other than through a wildcard.
    fn declares(&mut self, nodes: &Nodes<'a>) -> bool {
        let store = &mut self.analysis.store;
        let is_named = |owner| {
            let named = store.named_attributes(owner);
            store.labels_overlap(named, nodes.labels)
        };
        !nodes.clone().declared().atoms.is_empty() || nodes.owners.iter().any(is_named)
    }

    /// What the axis leads to from where the point's step starts.
    fn leads_to(&mut self, point: &Point<'_, 'a>, axis: Axis) -> Vec<Label> {
        let step = Step::new(axis, NodeTest::Node);
        let nodes = self.take(
            Stride { step: &step, deep: point.stride.deep, predicates: &[] },
            point.before.as_ref(),
        );
        nodes.map(|nodes| self.labels(&nodes)).unwrap_or_default()
    }

    fn labels(&mut self, nodes: &Selection<'a>) -> Vec<Label> {
        let nodes = self.analysis.narrowed(nodes, View::Declared);
        self.analysis.labels_of(&nodes).0.into_iter().map(|(label, _)| label).collect()
    }
}

fn name_of(label: &Label) -> Option<&Name> {
    if let Label::Element(name) | Label::Attribute(name) = label { Some(name) } else { None }
}
