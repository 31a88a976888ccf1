//! Selections, tests and patterns, as far as they are about one node and its children.

use pleach_embedded::{ExprId, ItemKind};
use pleach_ir::{
    Axis, CompareOp, FUNCTIONS_NAMESPACE, Start, Symbol,
    xpath::{Expr, ExprKind, Literal, NodeTest, Operator, Step, StepKind},
};
use pleach_paths::Cardinality;

use super::{Body, MAX_FOLLOWED, Matched, Piece, Reach, Selection, Sketcher, Test, choose};
use crate::{
    Analysis,
    code::{Builtin, alternatives, builtin, class_token, default_priority},
    interpreter::Cell,
    nodes::{Anchor, Atomic, Kinds, NodeType},
    output::grammar::DOCUMENT,
};

/// The attributes and children of some kinds that pass a test.
struct Below {
    kinds: Kinds,
    test: Test,
    /// At most one of them is selected.
    is_first: bool,
}

impl<'a> Sketcher<'a> {
    /// Runs the body on each node that the expression selects.
    pub(super) fn each(&self, select: ExprId, is_shuffled: bool, body: Body, out: &mut Vec<Piece>) {
        if body.is_empty() {
            return;
        }
        self.followed.set(0);
        let code = self.routine.code(select);
        let near = (!code.has_unknown_names)
            .then(|| self.near(select, code.parsed.root(), is_shuffled, &body))
            .flatten();
        match near {
            Some(pieces) => out.extend(pieces.iter().cloned()),
            None => out.push(Piece::Each(self.far(select), body)),
        }
    }

    /// The expression that a variable stands for, if it was bound at this context node.
    fn resolved(&self, id: ExprId, expr: &Expr) -> Option<(ExprId, &'a Expr)> {
        let ExprKind::Variable(name) = &expr.kind else { return None };
        let &(select, focus) = self.selects.get(&self.routine.code(id).local(name)?)?;
        if self.followed.replace(self.followed.get() + 1) >= MAX_FOLLOWED {
            self.is_partial.set(true);
            return None;
        }
        (focus == self.focus).then(|| (select, self.routine.code(select).parsed.root()))
    }

    /// A path that goes down by steps to children, as loops inside each other.
    fn near(&self, id: ExprId, expr: &Expr, is_shuffled: bool, body: &Body) -> Option<Body> {
        if let Some((id, expr)) = self.resolved(id, expr) {
            return self.near(id, expr, is_shuffled, body);
        }
        let at = Anchor::Part(id, expr.id);
        let each = |Below { kinds, test, is_first }, body: Body| -> Body {
            let reach = match (is_first, is_shuffled) {
                (true, _) => Reach::First,
                (_, true) => Reach::Shuffled,
                _ => Reach::Below,
            };
            [Piece::Each(Selection { kinds, reach, at }, only_if(test, body))].into()
        };
        match &expr.kind {
            ExprKind::Sequence(parts) if !is_shuffled && self.may_repeat(body) => {
                let parts = parts.iter().map(|it| self.near(id, it, false, body));
                Some(parts.collect::<Option<Vec<_>>>()?.concat().into())
            }
            ExprKind::Path(start, steps) => {
                let mut inner = body.clone();
                for step in steps.iter().rev() {
                    inner = match self.own(id, step) {
                        Some(test) => only_if(test, inner),
                        None => each(self.step(id, step)?, inner),
                    };
                }
                let is_at_root = || self.analysis().context_kinds(id) == self.input_document();
                (*start == Start::Context || is_at_root()).then_some(inner)
            }
            _ => Some(each(self.below(id, expr)?, body.clone())),
        }
    }

    fn below(&self, id: ExprId, expr: &Expr) -> Option<Below> {
        match &expr.kind {
            ExprKind::Path(Start::Context, steps) => match &steps[..] {
                [step] => self.step(id, step),
                [dot, step] if self.own(id, dot) == Some(Test::TRUE) => self.step(id, step),
                _ => None,
            },
            ExprKind::Union(parts) => {
                let all = parts.iter().map(|it| self.below(id, it)).collect::<Option<Vec<_>>>()?;
                let kinds = Kinds::union_of(all.iter().map(|it| &it.kinds));
                if all.iter().any(|it| it.is_first) {
                    return None;
                }
                let test = if all.iter().all(|it| it.test == Test::TRUE) {
                    Test::TRUE
                } else {
                    Test::any(all.into_iter().map(|it| Test::all([Test::Is(it.kinds), it.test])))
                };
                Some(Below { kinds, test, is_first: false })
            }
            ExprKind::Binary(Operator::Except, left, right) => {
                let (left, right) = (self.below(id, left)?, self.below(id, right)?);
                let is_plain = !left.is_first && !right.is_first && right.test == Test::TRUE;
                is_plain.then(|| Below { kinds: left.kinds.without(&right.kinds), ..left })
            }
            _ => self.resolved(id, expr).and_then(|(id, expr)| self.below(id, expr)),
        }
    }

    fn step(&self, id: ExprId, step: &Step) -> Option<Below> {
        let mut below = match &step.kind {
            StepKind::Axis(axis @ (Axis::Child | Axis::Attribute), test) => {
                Below { kinds: self.on_axis(*axis, test)?, test: Test::TRUE, is_first: false }
            }
            StepKind::Expr(inner) => self.below(id, inner)?,
            _ => return None,
        };
        for predicate in &step.predicates {
            let unknown = Test::Unknown(Anchor::Part(id, predicate.id), None);
            let is_last = predicate.as_call().is_some_and(|it| &*it.0.local == "last");
            let is_plain = below.test == Test::TRUE;
            let test = match &predicate.kind {
                ExprKind::Literal(Literal::Integer(position)) if &**position == "1" && is_plain => {
                    Test::TRUE
                }
                _ if is_last && is_plain && below.kinds.len() == 1 => Test::TRUE,
                ExprKind::Literal(Literal::Integer(_)) => unknown,
                _ if is_last => unknown,
                _ => self.condition(id, predicate, false),
            };
            below.is_first |=
                is_last || matches!(predicate.kind, ExprKind::Literal(Literal::Integer(_)));
            match kinds_passing(&test, &below.kinds).filter(|_| !below.is_first) {
                Some(kinds) => below.kinds = kinds,
                None => below.test = Test::all([below.test, test]),
            }
        }
        Some(below)
    }

    /// What a step that stays at its node asks of it.
    fn own(&self, id: ExprId, step: &Step) -> Option<Test> {
        let is = match &step.kind {
            StepKind::ContextItem => Test::TRUE,
            StepKind::Axis(Axis::Itself, test) => Test::Is(self.passing(Axis::Itself, test)?),
            _ => return None,
        };
        let conditions = step.predicates.iter().map(|it| self.condition(id, it, false));
        Some(Test::all([is].into_iter().chain(conditions)))
    }

    pub(super) fn test(&self, id: ExprId) -> Test {
        self.followed.set(0);
        let code = self.routine.code(id);
        if code.has_unknown_names {
            return Test::Unknown(self.anchor(id), None);
        }
        self.condition(id, code.parsed.root(), true)
    }

    /// With `is_outermost`, the context node is the instruction's.
    fn condition(&self, id: ExprId, expr: &Expr, is_outermost: bool) -> Test {
        let each = |parts: &[Expr]| -> Vec<Test> {
            parts.iter().map(|it| self.condition(id, it, is_outermost)).collect()
        };
        let modelled = match (&expr.kind, standard_call(expr)) {
            (ExprKind::And(parts), _) => Some(Test::all(each(parts))),
            (ExprKind::Or(parts) | ExprKind::Union(parts), _) => Some(Test::any(each(parts))),
            (_, Some(("true", []))) => Some(Test::TRUE),
            (_, Some(("false", []))) => Some(Test::TRUE.not()),
            (_, Some(("not", all @ [_]))) => Some(Test::all(each(all)).not()),
            (_, Some(("boolean", all @ [_]))) => Some(Test::all(each(all))),
            (_, Some(("exists", [path]))) => self.exists(id, path, is_outermost),
            (_, Some(("empty", [path]))) => self.exists(id, path, is_outermost).map(Test::not),
            (ExprKind::Binary(Operator::General(op) | Operator::Value(op), left, right), _) => {
                self.comparison(id, *op, [left, right], is_outermost)
            }
            _ if let Some((_, _, token)) = class_token(expr) => {
                let classes = self.solution.forest.graph.classes();
                classes.get(token).map(|kinds| Test::Is(self.in_shape(kinds)))
            }
            _ if let Some((id, expr)) = self.resolved(id, expr).filter(|_| is_outermost) => {
                Some(self.condition(id, expr, true))
            }
            _ => self.exists(id, expr, is_outermost),
        };
        modelled.unwrap_or_else(|| {
            let text = Symbol::from(expr.to_string());
            let is_repeated = is_outermost && self.tests.get(&text).is_some_and(|&it| it > 1);
            Test::Unknown(Anchor::Part(id, expr.id), is_repeated.then_some(text))
        })
    }

    fn exists(&self, id: ExprId, path: &Expr, is_outermost: bool) -> Option<Test> {
        if let ExprKind::Path(Start::Context, steps) = &path.kind
            && let [step] = &steps[..]
        {
            if let (StepKind::Axis(Axis::Parent, test), []) = (&step.kind, &step.predicates[..]) {
                let kinds = self.passing(Axis::Parent, test)?;
                return Some(Test::ParentIs(kinds, Anchor::Part(id, step.id)));
            }
            if let Some(test) = self.own(id, step) {
                return Some(test);
            }
        }
        // A variable may have been bound at another node than a predicate's.
        let is_relative =
            is_outermost || !path.contains(&|it| matches!(it.kind, ExprKind::Variable(_)));
        let below = self.below(id, path).filter(|it| is_relative && it.test == Test::TRUE)?;
        Some(Test::Has(below.kinds))
    }

    fn comparison(
        &self,
        id: ExprId,
        op: CompareOp,
        [left, right]: [&Expr; 2],
        is_outermost: bool,
    ) -> Option<Test> {
        if let (Some(("count", [path])), ExprKind::Literal(Literal::Integer(bound))) =
            (standard_call(left), &right.kind)
        {
            return match (op, &**bound) {
                (CompareOp::Gt | CompareOp::Ne, "0") | (CompareOp::Ge, "1") => {
                    self.exists(id, path, is_outermost)
                }
                (CompareOp::Eq, "0") | (CompareOp::Lt, "1") => {
                    self.exists(id, path, is_outermost).map(Test::not)
                }
                _ => None,
            };
        }
        let (Test::Has(kinds), Some(text)) =
            (self.exists(id, left, is_outermost)?, right.as_string())
        else {
            return None;
        };
        let is_named = matches!(&left.kind, ExprKind::Path(_, steps)
            if matches!(steps[0].kind, StepKind::Axis(Axis::Attribute, NodeTest::Name(pleach_ir::NameClass::Name(_)))));
        let equals = Test::Equals(kinds.clone(), text.clone());
        match op {
            _ if !is_named || self.program.any(|it| it.compares_loosely) => None,
            CompareOp::Eq => Some(equals),
            CompareOp::Ne => Some(Test::all([Test::Has(kinds), equals.not()])),
            _ => None,
        }
    }

    pub(super) fn count_tests(&mut self, id: ExprId) {
        let mut pending = vec![self.routine.code(id).parsed.root()];
        while let Some(expr) = pending.pop() {
            match (&expr.kind, standard_call(expr)) {
                (ExprKind::And(parts) | ExprKind::Or(parts), _) => pending.extend(parts),
                (_, Some(("not" | "boolean", parts))) => pending.extend(parts),
                _ => *self.tests.entry(expr.to_string().into()).or_default() += 1,
            }
        }
    }

    /// Any other selection, by the kinds that flow to it.
    fn far(&self, select: ExprId) -> Selection {
        let (root, at) = (self.routine.code(select).parsed.root(), self.anchor(select));
        let Some(value) = self.analysis().value(select, root.id) else {
            return Selection::unknown(at);
        };
        let graph = &self.solution.forest.graph;
        let kinds = self.in_shape(&value.nodes);
        let has_others = value.atomic != Atomic::None
            || !value.nodes.is_within(&graph.input().clone().union(graph.copies()));
        let goes_down = |step: &Step| {
            step.predicates.is_empty()
                && match &step.kind {
                    StepKind::Axis(axis, _) => axis.is_downward(),
                    other => *other == StepKind::ContextItem,
                }
        };
        // What is merged from several contexts need not be found from each.
        let context = self.analysis().context_kinds(select);
        let is_plain = value.doubt.is_none()
            && matches!(&root.kind, ExprKind::Path(start, steps)
                if steps.iter().all(goes_down) && (*start == Start::Root || context.len() == 1));
        let is_group =
            root.as_call().is_some_and(|it| builtin(it.0) == Some(Builtin::CurrentGroup));
        let engine = self.count.filter(|_| !has_others);
        let count = match engine {
            _ if is_group => Cardinality::AtLeastOne,
            Some(count) => count(&self.analysis().resolve(select)),
            None => Cardinality::AnyNumber,
        };
        let is_rooted = matches!(root.kind, ExprKind::Path(Start::Root, _));
        let is_counted = is_plain
            && engine.is_some()
            && kinds.len() == 1
            && (!is_rooted || context == self.input_document());
        Selection { kinds, reach: Reach::Far { count, is_plain, is_counted, has_others }, at }
    }

    pub(super) fn patterns(&self) -> Vec<Matched> {
        let ItemKind::Template(template) = &self.routine.signature.kind else { return Vec::new() };
        let Some(id) = template.pattern else { return Vec::new() };
        let code = self.routine.code(id);
        let fired = || {
            let modes = self.program.modes_of(template).into_iter();
            let values =
                modes.filter_map(|it| self.solution.cells.get(&Cell::Fired(self.item, it)));
            let nodes = Kinds::union_of(values.map(|it| &it.nodes));
            self.in_shape(&self.solution.forest.expanded(&nodes))
        };
        let matched = |side: &Expr| {
            let unknown = Test::Unknown(Anchor::Part(id, side.id), None);
            let exact = self.pattern(id, side).filter(|_| !code.has_unknown_names);
            let (kinds, mut test) = exact.unwrap_or_else(|| (fired(), unknown.clone()));
            if template.is_conditional {
                test = Test::all([test, unknown]);
            }
            let priority = template.priority.map(|it| it.get()).or_else(|| default_priority(side));
            Matched { kinds, test, priority }
        };
        alternatives(code.parsed.root()).into_iter().map(matched).collect()
    }

    fn pattern(&self, id: ExprId, side: &Expr) -> Option<(Kinds, Test)> {
        let ExprKind::Path(start, steps) = &side.kind else { return None };
        let document = Kinds::one(DOCUMENT);
        let Some((last, above)) = steps.split_last() else { return Some((document, Test::TRUE)) };
        let at = Anchor::Part(id, side.id);
        let own = self.step(id, last).filter(|it| !it.kinds.is_empty())?;
        let is_descent = |step: &Step| {
            matches!(step.kind, StepKind::Axis(Axis::DescendantOrSelf, _))
                && step.predicates.is_empty()
        };
        let mut tests = vec![own.test];
        let is_whole = match (start, above) {
            (Start::Context, []) => true,
            (Start::Root, []) => {
                tests.push(Test::ParentIs(document, at));
                true
            }
            (Start::Root, [step]) if is_descent(step) => true,
            (_, [.., parent]) => self.step(id, parent).is_some_and(|parent| {
                tests.push(Test::ParentIs(parent.kinds, at));
                *start == Start::Context
                    && above.len() == 1
                    && parent.test == Test::TRUE
                    && !parent.is_first
            }),
        };
        tests.extend((!is_whole || own.is_first).then_some(Test::Unknown(at, None)));
        Some((own.kinds, Test::all(tests)))
    }

    fn on_axis(&self, axis: Axis, test: &NodeTest) -> Option<Kinds> {
        let forest = &self.solution.forest;
        let attributes = self.in_shape(&forest.of_type(forest.graph.input(), NodeType::Attribute));
        let kinds = self.passing(axis, test)?.without(&Kinds::one(DOCUMENT));
        Some(if axis == Axis::Attribute {
            kinds.intersection(&attributes)
        } else {
            kinds.without(&attributes)
        })
    }

    /// `None` if the test asks for more than a kind, or for a node that the input never has.
    fn passing(&self, axis: Axis, test: &NodeTest) -> Option<Kinds> {
        let forest = &self.solution.forest;
        let kinds = forest.passing(forest.graph.input(), axis, test);
        let closed = kinds.without(&forest.open(&kinds));
        (!kinds.is_empty() && closed.is_within(&forest.surely_passing(&closed, axis, test)))
            .then(|| self.in_shape(&kinds))
    }

    /// The input's kinds among these, and those that they are copies of.
    fn in_shape(&self, kinds: &Kinds) -> Kinds {
        let graph = &self.solution.forest.graph;
        let mut all = Kinds::default();
        for region in [graph.input(), graph.copies()] {
            all.add(&kinds.intersection(region).shifted_back(region.iter().next().unwrap_or(0)));
        }
        all
    }

    fn input_document(&self) -> Kinds {
        Kinds::one(self.solution.forest.graph.input_document())
    }

    fn analysis(&self) -> &Analysis<'a> {
        self.analysis
            .get_or_init(|| Analysis::new(self.program, self.solution, self.item, self.routine))
    }
}

fn only_if(test: Test, body: Body) -> Body {
    if test == Test::TRUE { body } else { choose(vec![(test, body)]).into_iter().collect() }
}

/// Those that pass a test which asks for kinds alone.
fn kinds_passing(test: &Test, kinds: &Kinds) -> Option<Kinds> {
    match test {
        Test::Is(own) => Some(kinds.intersection(own)),
        Test::Not(inner) => Some(kinds.without(&kinds_passing(inner, kinds)?)),
        Test::All(parts) => {
            parts.iter().try_fold(kinds.clone(), |kinds, it| kinds_passing(it, &kinds))
        }
        _ => None,
    }
}

fn standard_call(expr: &Expr) -> Option<(&str, &[Expr])> {
    let (name, arguments) = expr.as_call()?;
    (*name.namespace == *FUNCTIONS_NAMESPACE).then_some((&name.local, arguments))
}
