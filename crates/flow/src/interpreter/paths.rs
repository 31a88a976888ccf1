//! Paths and match patterns.

use pleach_embedded::ExprId;
use pleach_ir::{
    Axis, Start,
    xpath::{Expr, ExprKind, KindTest, NodeTest, Operator, Step, StepKind},
};

use super::{Focus, Interpreter, Move, Origin};
use crate::nodes::{NodeType, Reason, Value};

impl Interpreter<'_> {
    /// `is_pattern` says that the first step picks among the nodes of `focus`.
    pub(super) fn path(
        &mut self,
        start: Start,
        steps: &[Step],
        focus: &Value,
        is_pattern: bool,
    ) -> Value {
        let mut value = (start == Start::Root).then(|| self.root(focus));
        for step in steps {
            let is_search = is_pattern && value.is_none();
            value = Some(self.step(step, value.as_ref().unwrap_or(focus), is_search));
        }
        value.unwrap_or_default()
    }

    fn step(&mut self, step: &Step, from: &Value, is_search: bool) -> Value {
        let mut value = match &step.kind {
            StepKind::ContextItem => from.clone(),
            StepKind::Expr(inner) if is_search => self.pattern(inner, from),
            StepKind::Expr(inner) => self.expr(inner, from),
            StepKind::Axis(..) if from.nodes.is_empty() && self.trace.is_some() => {
                return self.step(
                    step,
                    &Value::opaque(self.doubt(step.id, Reason::Unreached)),
                    is_search,
                );
            }
            StepKind::Axis(axis, test) => {
                let is_search = is_search && matches!(axis, Axis::Child | Axis::Attribute);
                let mut to = if is_search {
                    self.search(from, *axis, test)
                } else {
                    self.store.step(from, *axis, Some(test))
                };
                if *axis == Axis::Namespace {
                    to.doubt.get_or_insert(self.doubt(step.id, Reason::Expression));
                }
                if let Some(trace) = &mut self.trace {
                    let taken = Move { from: from.clone(), to: to.nodes.clone(), is_search };
                    trace.steps.insert((self.expression, step.id), taken);
                }
                to
            }
        };
        for predicate in &step.predicates {
            if self.trace.is_some() || self.routine.code(self.expression).has_effects() {
                self.expr(predicate, &value);
            }
            value = self.narrow(value, predicate);
        }
        self.record(step.id, &value);
        value
    }

    /// A pattern's first step also matches a node that has no parent.
    fn search(&self, among: &Value, axis: Axis, test: &NodeTest) -> Value {
        let forest = self.forest();
        let passing = forest.passing(&among.nodes, axis, test);
        among.with(match (axis, test) {
            (_, NodeTest::Name(_) | NodeTest::Kind(KindTest::Document(_))) => passing,
            (Axis::Attribute, _) => forest.of_type(&passing, NodeType::Attribute),
            _ => passing
                .without(&forest.of_type(&passing, NodeType::Attribute))
                .without(&forest.of_type(&passing, NodeType::Document)),
        })
    }

    /// The document nodes above these.
    pub(super) fn root(&mut self, nodes: &Value) -> Value {
        self.store.step(
            nodes,
            Axis::AncestorOrSelf,
            Some(&NodeTest::Kind(KindTest::Document(None))),
        )
    }

    /// All the nodes of the trees that these lie in.
    pub(super) fn trees(&mut self, nodes: &Value) -> Value {
        let above = self.store.along(nodes, Axis::AncestorOrSelf);
        let all = self.store.along(&above, Axis::DescendantOrSelf);
        let attributes = self.store.along(&all, Axis::Attribute);
        all.union(&attributes)
    }

    /// The nodes that a pattern matches in the trees that these lie in.
    pub(super) fn matches_in(&mut self, pattern: ExprId, nodes: &Value) -> Value {
        let focus = Focus { value: self.trees(nodes), origin: Origin::Other };
        self.matches(pattern, self.routine.code(pattern).parsed.root(), &focus)
    }

    /// What `part`, which is `pattern` or one of its alternatives, matches. The focus holds the
    /// candidates and their ancestors.
    pub(crate) fn matches(&mut self, pattern: ExprId, part: &Expr, focus: &Focus) -> Value {
        self.enter(pattern, focus).unwrap_or_else(|| self.pattern(part, &focus.value))
    }

    fn pattern(&mut self, part: &Expr, among: &Value) -> Value {
        let value = match &part.kind {
            ExprKind::Path(start, steps) => self.path(*start, steps, among, true),
            ExprKind::Union(all) => all
                .iter()
                .fold(Value::default(), |value, part| value.union(&self.pattern(part, among))),
            ExprKind::Binary(Operator::Intersect | Operator::Except, left, right) => {
                self.pattern(right, among);
                self.pattern(left, among)
            }
            _ => return self.expr(part, among),
        };
        self.record(part.id, &value);
        value
    }
}
