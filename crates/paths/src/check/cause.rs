//! Why a step or a literal is dead.

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Name, NameClass, NodeId, NodeTest, Step, Symbol, is_slip,
    nearest,
};

use super::{Checker, Point};
use crate::{
    Cause, Label, Mend, Mistake, View,
    meaning::{Selection, Stride},
    nodes::Nodes,
};

/// More kinds of context node than this are not worth listing.
const MAX_CONTEXT: usize = 6;
/// The earlier predicates that are left out in turn, to find the one that rules a step out.
const MAX_SUSPECTS: usize = 8;

/// A dead axis step, in its path.
pub(super) struct DeadStep<'e, 'a> {
    pub(super) point: &'e Point<'e, 'a>,
    pub(super) axis: Axis,
    pub(super) test: &'e NodeTest,
    /// It starts at the context node of its path.
    pub(super) is_first: bool,
    pub(super) rest: &'e [Step],
}

impl DeadStep<'_, '_> {
    pub(super) fn name(&self) -> Option<&Name> {
        self.point.stride.step.name()
    }

    /// Whether the path is this one word.
    pub(super) fn is_whole_path(&self) -> bool {
        let Stride { step, deep, .. } = self.point.stride;
        let is_word = self.axis == Axis::Child && step.predicates.is_empty();
        is_word && self.is_first && !deep && self.rest.is_empty()
    }
}

impl<'a> Checker<'_, 'a> {
    pub(super) fn dead_step(&mut self, dead: &DeadStep<'_, 'a>) -> Cause {
        let (&DeadStep { point, axis, test, .. }, name) = (dead, dead.name());
        let before = point.before.as_ref().map(|it| self.analysis.narrowed(it, View::Declared));
        let mut context = before.as_ref().map(|before| self.labels(before)).unwrap_or_default();
        if context.len() > MAX_CONTEXT {
            context.clear();
        }
        let mut found = self.leads_to(point, axis);
        if matches!(test, NodeTest::Name(_) | NodeTest::Pattern(_)) {
            found.retain(|label| label.name().is_some());
        }
        found.retain(|label| name.is_none_or(|name| label.name() != Some(name)));

        let labels = self.analysis.meaning().labels(axis, test);
        let anywhere =
            Nodes::all(self.analysis.input.outline.as_ref()).only(&mut self.analysis.store, labels);
        let name_exists = name.is_none() || self.declares(&anywhere);
        let is_narrowed = point.nodes.as_ref().is_some_and(|it| self.declares(it.extent.visible()));

        // In `table[not(tr)]/tr` the step is right for a `table`, so no other step is the mend.
        let culprit = if is_narrowed { self.culprit(point.stride.step) } else { None };
        let is_contradiction = match before {
            Some(before) if axis.is_downward() && name.is_some() => {
                let store = &mut self.analysis.store;
                let below = if point.stride.deep { Axis::DescendantOrSelf } else { Axis::Itself };
                let nodes = before.along(store, below, true).along(store, axis, true);
                let nodes = nodes.only(store, labels);
                self.declares(&nodes)
            }
            _ => culprit.is_some(),
        };
        let names: Vec<_> = found.iter().filter_map(Label::name).collect();
        let mend =
            if is_contradiction { None } else { self.mend(dead, &context, &names, name_exists) };
        let mistake = match (&mend, name) {
            (Some(Mend::Namespace(_)), _) => Mistake::Prefix,
            (Some(Mend::Axis(_)), _) => Mistake::Misplaced,
            // `*:a` has no name to correct, but its local part may be a slip all the same.
            _ if let NodeTest::Name(NameClass::Local(local)) = test
                && !self.declares(&anywhere) =>
            {
                if names.iter().any(|it| is_slip(local, &it.local)) {
                    Mistake::Slip
                } else {
                    Mistake::UnknownName
                }
            }
            _ if name_exists => Mistake::Misplaced,
            (Some(Mend::Brackets), _) => Mistake::Slip,
            (Some(Mend::Spelling(meant)), Some(name)) if is_slip(&name.local, &meant.local) => {
                Mistake::Slip
            }
            _ => Mistake::UnknownName,
        };
        // A predicate of the context has its place in another expression.
        let is_ours = |culprit: &Expr| mend.is_none() && self.whole.contains(&|it| it == culprit);
        let ruled_out_by = culprit.filter(is_ours).map(|culprit| culprit.id);
        let axis = if point.stride.deep && axis == Axis::Child { Axis::Descendant } else { axis };
        Cause::Step { axis, context, found, name_exists, is_narrowed, mistake, ruled_out_by, mend }
    }

    /// An earlier predicate without which the step would be alive.
    fn culprit(&mut self, step: &Step) -> Option<Expr> {
        let id = Some(step.id).filter(|&id| id != NodeId::NONE)?;
        let (start, mut steps) = self.analysis.nodes_at(self.at, self.whole, id)?.into_steps();
        steps.last_mut()?.predicates.clear();
        let places = steps.iter().enumerate();
        let suspects: Vec<_> =
            places.flat_map(|(at, it)| (0..it.predicates.len()).map(move |n| (at, n))).collect();
        let document = self.analysis.meaning().document();
        let is_alive = |checker: &mut Self, steps: Vec<Step>| {
            let nodes = checker.select(&Expr::path(start, steps), Some(&document));
            checker.is_alive(nodes.as_ref())
        };
        self.on_trial(|checker| {
            if suspects.is_empty() || is_alive(checker, steps.clone()) {
                return None;
            }
            suspects.into_iter().rev().take(MAX_SUSPECTS).find_map(|(at, n)| {
                let mut others = steps.clone();
                let suspect = others[at].predicates.remove(n);
                is_alive(checker, others).then_some(suspect)
            })
        })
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
        let allowed = self.analysis.values_of(nodes.extent.visible());
        if allowed.is_empty() || allowed.contains(text) {
            return None;
        }
        let view = self.never_equals(&nodes, text).filter(|_| self.is_alive(Some(&nodes)))?;
        let slips = allowed.iter().map(|value| &**value).filter(|value| is_slip(text, value));
        let similar = nearest(text, allowed.iter().map(|value| &**value));
        let mut guesses = similar.into_iter().chain(slips).take(MAX_SUSPECTS).map(Symbol::from);
        let nearest = self.on_trial(|checker| {
            guesses.find(|guess| checker.never_equals(&nodes, guess).is_none())
        });
        let is_slip = nearest.as_ref().is_some_and(|nearest| is_slip(text, nearest));
        let mistake = if is_slip { Mistake::Slip } else { Mistake::UnknownName };
        Some((view, Cause::Value { allowed, nearest, mistake }))
    }

    fn never_equals(&mut self, nodes: &Selection<'a>, text: &Symbol) -> Option<View> {
        let mut meaning = self.analysis.meaning();
        let equal =
            meaning.condition(&Expr::here().compared(CompareOp::Eq, text), Some(&nodes.extent));
        let equal = meaning.filtered(nodes.clone(), equal);
        self.deadness(&equal)
    }

    /// Runs a guess. One that reaches the work limit gives nothing, and is not held against the path.
    pub(super) fn on_trial<T>(&mut self, guess: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let earlier = std::mem::take(&mut self.gave_up);
        let found = guess(self);
        let gave_up = std::mem::replace(&mut self.gave_up, earlier);
        found.filter(|_| !gave_up)
    }

    /// Whether the schema speaks of any of these nodes, other than through a wildcard.
    pub(super) fn declares(&mut self, nodes: &Nodes<'a>) -> bool {
        let store = &mut self.analysis.store;
        let is_named = |owner| {
            let named = store.named_attributes(owner);
            store.labels_overlap(named, nodes.labels)
        };
        !nodes.clone().declared().atoms.is_empty() || nodes.owners.iter().any(is_named)
    }

    /// What the axis leads to from where the point's step starts.
    fn leads_to(&mut self, point: &Point<'_, 'a>, axis: Axis) -> Vec<Label> {
        let step = Step::any(axis);
        let stride = Stride { step: &step, deep: point.stride.deep, predicates: &[] };
        let Some(nodes) = self.take(stride, point.before.as_ref()) else { return Vec::new() };
        let nodes = self.analysis.narrowed(&nodes, View::Declared);
        self.labels(&nodes)
    }

    fn labels(&mut self, nodes: &Nodes<'a>) -> Vec<Label> {
        self.analysis.labels_of(nodes).0.into_iter().map(|(label, _)| label).collect()
    }
}
