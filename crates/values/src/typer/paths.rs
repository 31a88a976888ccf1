//! Steps, predicates, and the operators on nodes.

use std::sync::Arc;

use pleach_ir::{
    Axis, CompareOp, NameClass, NodeId, Start,
    xpath::{Expr, ExprKind, KindTest, NodeTest, Operator, Step, StepKind},
};
use pleach_xpath::AtomicType as T;
use smallvec::smallvec;

use super::{Detail, Typer, Value, library::reads_focus};
use crate::{
    Atomics, Count, Host, NodeKinds, Nodes, Repetition, Type, User,
    terms::{Shape, Term, nth},
};

impl<H: Host> Typer<H> {
    /// `is_pattern` says that the first step picks among all nodes.
    pub(super) fn path(
        &mut self,
        id: NodeId,
        start: Start,
        steps: &[Step],
        is_pattern: bool,
    ) -> Value {
        let (mut value, mut before, rest) = match (start, steps) {
            (Start::Context, [first, rest @ ..]) => (self.step(first, is_pattern), first.id, rest),
            _ => (self.root(id), id, steps),
        };
        for step in rest {
            let source = self.require_nodes(value, before, User::Operator("/"), id);
            let scope = self.enter(&source);
            let each = self.step(step, false);
            self.leave(scope);
            let mut ty = Self::repeated(&source.ty, &each.ty);
            if !ty.items.nodes.is_empty() {
                let count = ty.count.distinct();
                ty = ty.with_count(count);
                // Nodes beside other items are an error, and it is not known which come together.
                ty.is_vague |= !ty.items.are_nodes();
            }
            // `//a` is written as two steps, and read as one.
            if let Some(repetition) = ty
                .repetition
                .as_mut()
                .filter(|it| it.axis == Axis::DescendantOrSelf && it.to.is_none())
            {
                Arc::make_mut(repetition).to = ty.items.nodes.name.clone();
            }
            let is_one_step = !source.ty.count.overlaps(Count::MANY)
                && matches!(step.kind, StepKind::Axis(axis, _) if axis != Axis::Itself);
            let term = if is_one_step {
                each.term
            } else {
                self.terms.of(Shape::Then(source.term, each.term))
            };
            value = self.finish(step.id, Value { ty, term, detail: each.filter() });
            before = step.id;
        }
        value
    }

    pub(super) fn matched(&mut self, pattern: &Expr) -> Value {
        let value = match &pattern.kind {
            ExprKind::Path(start, steps) => self.path(pattern.id, *start, steps, true),
            ExprKind::Union(all) => {
                let mut ty = Type::empty();
                for alternative in all {
                    let matched = self.matched(alternative);
                    ty = self.concatenation(&ty, &matched.ty);
                }
                self.opaque(ty)
            }
            ExprKind::Binary(Operator::Intersect | Operator::Except, left, right) => {
                self.matched(right);
                self.matched(left)
            }
            _ => return self.expr(pattern),
        };
        self.finish(pattern.id, value)
    }

    pub(super) fn simple_map(&mut self, all: &[Expr]) -> Value {
        let mut value = self.expr(&all[0]);
        for operand in &all[1..] {
            let scope = self.enter(&value);
            let each = self.expr(operand);
            self.leave(scope);
            let shape = Shape::Other("!", smallvec![value.term, each.term]);
            value = self.value(Self::repeated(&value.ty, &each.ty), shape);
        }
        value
    }

    pub(super) fn node_union(&mut self, id: NodeId, all: &[Expr]) -> Value {
        let (mut ty, mut terms) = (Type::empty(), smallvec![]);
        for operand in all {
            let value = self.expr(operand);
            let value = self.require_nodes(value, operand.id, User::Operator("|"), id);
            ty = self.concatenation(&ty, &value.ty);
            terms.push(value.term);
        }
        let count = ty.count.distinct();
        self.value(ty.with_count(count), Shape::Other("|", terms))
    }

    fn root(&mut self, id: NodeId) -> Value {
        let context = self.context_item(id);
        let context = self.require_nodes(context, id, User::Operator("/"), id);
        let set = context.ty.items.nodes.set.and_then(|it| self.host.root(it));
        let ty = Type::new(Nodes { set, ..Nodes::new(NodeKinds::DOCUMENT, None) }, Count::ONE);
        // A step stays in its tree, so `/` in a predicate is mostly the `/` outside it.
        let (mut term, mut above) = (context.term, context.term);
        loop {
            above = match *self.terms.shape(above) {
                Shape::Each(source) | Shape::Filter { source, .. } | Shape::Nth(source, _) => {
                    source
                }
                Shape::Step(from, ..) => {
                    term = from;
                    from
                }
                _ => break,
            };
        }
        self.value(
            Type { is_assumed: context.ty.is_assumed, ..ty },
            Shape::Other("/", smallvec![term]),
        )
    }

    fn step(&mut self, step: &Step, is_search: bool) -> Value {
        let mut value = match &step.kind {
            StepKind::ContextItem => self.context_item(step.id),
            StepKind::Expr(inner) if is_search => self.matched(inner),
            StepKind::Expr(inner) => self.expr(inner),
            StepKind::Axis(axis, test) if is_search => {
                let mut nodes = Nodes::passing(*axis, test);
                if *axis == Axis::Attribute {
                    nodes.kinds = nodes.kinds.intersection(NodeKinds::ATTRIBUTE);
                }
                let any = self.opaque(Type::new(nodes, Count::ANY).vague());
                self.finish(step.id, any)
            }
            StepKind::Axis(axis, test) => self.axis_step(step.id, *axis, test),
        };
        for predicate in &step.predicates {
            value = self.narrowed(value);
            value = self.filter(value, predicate);
        }
        // The host may know which kinds of element pass `[self::a]`.
        if !step.predicates.is_empty()
            && value.ty.items.nodes.name.is_none()
            && let Some(reached) = self.host.nodes_of(step.id)
            && let nodes = reached.nodes.intersection(&value.ty.items.nodes)
            && !nodes.is_empty()
        {
            value.ty.items.nodes = nodes;
            value.ty.is_assumed |= reached.is_assumed;
            if matches!(step.kind, StepKind::Axis(Axis::Child, _)) && !is_search {
                self.recount(step.id, &mut value.ty);
            }
        }
        self.finish(step.id, value)
    }

    /// Counts the children again, now that predicates have left them one name.
    fn recount(&mut self, step: NodeId, ty: &mut Type) {
        let from = self.context().and_then(|it| it.ty.items.nodes.set);
        let Some((from, name)) = from.zip(ty.items.nodes.name.clone()) else { return };
        if let Some(repetition) = &mut ty.repetition {
            Arc::make_mut(repetition).to = Some(name.clone());
        }
        if let Some(reached) =
            self.host.step(from, Axis::Child, &NodeTest::Name(NameClass::Name(name)), step)
        {
            *ty = ty.clone().with_count(ty.count & reached.count.filtered());
            ty.is_vague |= reached.is_vague;
        }
    }

    fn narrowed(&self, mut value: Value) -> Value {
        let count = value.ty.count & self.terms.known(value.term).count;
        value.ty = value.ty.with_count(count);
        value
    }

    fn axis_step(&mut self, id: NodeId, axis: Axis, test: &NodeTest) -> Value {
        let context = self.context_item(id);
        let context = self.require_nodes(context, id, User::Operator("a step"), id);
        let from = &context.ty.items.nodes;
        let mut nodes = Nodes::passing(axis, test).intersection(&along(from, axis));
        let is_single = matches!(axis, Axis::Itself | Axis::Parent)
            || axis == Axis::Attribute && nodes.name.is_some();
        let mut count = if is_single { Count::OPTIONAL } else { Count::ANY };
        let is_any = matches!(test, NodeTest::Kind(KindTest::Node));
        let is_plain =
            is_any || matches!(test, NodeTest::Name(NameClass::Any | NameClass::Name(_)));
        if matches!(axis, Axis::Itself | Axis::DescendantOrSelf | Axis::AncestorOrSelf)
            && is_plain
            && from.is_within(&Nodes::passing(axis, test))
        {
            count = count & Count::SOME;
        }
        let (mut is_vague, mut is_assumed) = (true, context.ty.is_assumed);
        if let Some(reached) = from.set.and_then(|it| self.host.step(it, axis, test, id)) {
            nodes = reached.nodes.intersection(&nodes);
            count = count & reached.count;
            is_vague = reached.is_vague;
            is_assumed |= reached.is_assumed;
        }
        let mut ty = Type::new(nodes, count);
        // A dead step has a finding of its own.
        (ty.is_vague, ty.is_assumed) = (is_vague || ty.count == Count::NONE, is_assumed);
        if ty.count.overlaps(Count::MANY) && !ty.is_vague {
            let (from, to) = (from.name.clone(), ty.items.nodes.name.clone());
            ty.repetition = Some(Arc::new(Repetition { from, axis, to }));
        }
        let step = Shape::Step(context.term, axis, test.clone());
        if axis != Axis::Itself {
            return self.value(ty, step);
        }
        let (source, passes) = (context.term, self.terms.of(step));
        self.value(ty, Shape::Filter { source, item: source, test: passes })
    }

    fn filter(&mut self, source: Value, predicate: &Expr) -> Value {
        let scope = self.enter(&source);
        let item = self.context().map_or(source.term, |it| it.term);
        let value = self.expr(predicate);
        self.suspect_test(predicate, &value);
        let test = self.as_test(&value, predicate.id);
        self.leave(scope);

        let (numbers, count) = (Atomics::of(T::Numeric), source.ty.count);
        let items = &value.ty.items;
        let is_number = items.are_atomic() && !items.is_empty() && items.atomics.is_within(numbers);
        let other = Shape::Other("[]", smallvec![source.term, item, value.term]);
        let mut detail = source.filter();
        let (count, shape) = match *self.terms.shape(value.term) {
            Shape::Number(position) if position.get() >= 1.0 && position.get().fract() == 0.0 => {
                let position = position.get() as u32;
                (nth(count, position), Shape::Nth(source.term, position))
            }
            _ if predicate.calls("last") => (count.first(), other),
            _ if is_number && is_the_same_for_all(predicate) => (count.filtered().first(), other),
            _ if items.atomics.overlaps(numbers) => (count.filtered(), other),
            _ => {
                let kept = match test.truth {
                    Some(true) => count,
                    Some(false) => count.times(Count::NONE),
                    _ if names_one_position(predicate) => count.filtered().first(),
                    _ => count.filtered(),
                };
                detail = Detail::Filtered {
                    item,
                    test: self.with_earlier(source.detail, item, test.term),
                };
                (kept, Shape::Filter { source: source.term, item, test: test.term })
            }
        };
        let mut ty = source.ty.with_count(count);
        ty.is_assumed |= test.truth.is_some() && self.is_assumed;
        ty.is_vague |= count == Count::NONE || is_lookup(predicate);
        Value { detail, ..self.value(ty, shape) }
    }

    /// The test, together with what the items have passed before.
    fn with_earlier(&mut self, earlier: Detail, item: Term, test: Term) -> Term {
        let Detail::Filtered { item: old, test: earlier } = earlier else { return test };
        let earlier = self.terms.renamed(earlier, old, item);
        self.terms.of(Shape::And(smallvec![earlier, test]))
    }
}

impl Value {
    /// What still holds of some of its items.
    fn filter(&self) -> Detail {
        if matches!(self.detail, Detail::Filtered { .. }) { self.detail } else { Detail::None }
    }
}

/// Where an axis can lead in any document.
fn along(from: &Nodes, axis: Axis) -> Nodes {
    let unless = |needed: NodeKinds, kinds| {
        if from.kinds.intersection(needed) == NodeKinds::NONE { NodeKinds::NONE } else { kinds }
    };
    let kinds = match axis {
        Axis::Itself => return from.clone(),
        Axis::Child | Axis::Descendant => unless(NodeKinds::PARENTS, NodeKinds::CHILDREN),
        Axis::DescendantOrSelf => from.kinds.union(NodeKinds::CHILDREN),
        Axis::Attribute => unless(NodeKinds::ELEMENT, NodeKinds::ATTRIBUTE),
        Axis::Namespace => unless(NodeKinds::ELEMENT, NodeKinds::NAMESPACE),
        Axis::Parent | Axis::Ancestor => NodeKinds::PARENTS,
        Axis::AncestorOrSelf => from.kinds.union(NodeKinds::PARENTS),
        _ => NodeKinds::CHILDREN,
    };
    Nodes::new(kinds, None)
}

/// Whether it reads nothing of the focus but its size.
fn is_the_same_for_all(expr: &Expr) -> bool {
    match &expr.kind {
        _ if expr.calls("last") => true,
        ExprKind::Path(Start::Context, steps) => {
            matches!(&steps[0].kind, StepKind::Expr(first) if is_the_same_for_all(first))
        }
        _ => !reads_focus(expr) && expr.children().into_iter().all(is_the_same_for_all),
    }
}

/// `position() = 3`
fn names_one_position(predicate: &Expr) -> bool {
    let is_single = |expr: &Expr| matches!(expr.kind, ExprKind::Literal(_)) || expr.calls("last");
    match &predicate.kind {
        ExprKind::Binary(operator, left, right) => {
            operator.comparison() == Some(CompareOp::Eq)
                && left.calls("position")
                && is_single(right)
        }
        ExprKind::And(all) => all.iter().any(names_one_position),
        _ => false,
    }
}

/// `[@id = $id]` looks up one node, and no grammar can say whether it finds one.
fn is_lookup(predicate: &Expr) -> bool {
    let is_constant = |side: &Expr| match &side.kind {
        ExprKind::Sequence(all) => all.iter().all(|it| matches!(it.kind, ExprKind::Literal(_))),
        kind => matches!(kind, ExprKind::Literal(_)),
    };
    predicate.contains(&|part| match &part.kind {
        ExprKind::Variable(_) | ExprKind::Local(_) => true,
        ExprKind::Binary(Operator::General(_) | Operator::Value(_) | Operator::Is, left, right) => {
            !is_constant(left) && !is_constant(right)
        }
        _ => part.calls("current"),
    })
}
