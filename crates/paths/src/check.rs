//! Dead steps, and predicates that are never or always true.
//!
//! One mistake gives one finding: a path is reported at its first dead step and not read further,
//! and a predicate that holds a finding gets none of its own.

mod cause;
mod mend;
mod pitfalls;

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Focus, Function, NodeId, NodeTest, Start, Step, StepKind,
};
use pleach_patterns::Work;

use self::cause::DeadStep;
use crate::{
    Analysis, At, Cause, Dead, Finding, FindingKind, Pitfall, View,
    calculus::{Condition, Relation},
    meaning::{Selection, Stride, Unknowns, depends_on_position, is_impossible_position, strides},
};

/// More than this of one expression would help nobody, and each is slow to put into words.
const MAX_FINDINGS: usize = 100;
/// The steps that it takes to read a predicate again.
const PREDICATE_COST: usize = 32;

struct Checker<'c, 'a> {
    analysis: &'c mut Analysis<'a>,
    at: &'c At,
    whole: &'c Expr,
    findings: Vec<Finding>,
    reports_always_true: bool,
    gave_up: bool,
}

/// Where in an expression the checker is.
#[derive(Clone, Copy, Default)]
struct Stance {
    negated: bool,
    /// Something that needs this expression to select a node is known to be alive.
    alive: bool,
    /// It is a predicate, or an operand of `and`, `or` or `not` in one.
    filtering: bool,
    /// Another operand of the same `and` may see to it that a node is there.
    accompanied: bool,
}

/// A path up to a step and some of its predicates.
struct Point<'e, 'a> {
    stride: Stride<'e>,
    /// The nodes before the step.
    before: Option<Selection<'a>>,
    nodes: Option<Selection<'a>>,
}

impl Analysis<'_> {
    /// Dead steps and predicates, predicates that filter nothing, and pitfalls.
    pub fn check(&mut self, at: &At, expr: &Expr) -> Vec<Finding> {
        self.findings(at, expr, true)
    }

    /// The same without `AlwaysTrue`, and so quicker.
    pub fn check_paths(&mut self, at: &At, expr: &Expr) -> Vec<Finding> {
        self.findings(at, expr, false)
    }

    fn findings(&mut self, at: &At, expr: &Expr, reports_always_true: bool) -> Vec<Finding> {
        self.begin(Unknowns::Flags, View::Declared);
        let searched = (*at == At::Anywhere && self.notes.declared).then(|| searched_for(expr));
        let here = self.context(at);
        let whole = searched.as_ref().unwrap_or(expr);
        let mut checker = Checker {
            analysis: self,
            at,
            whole,
            findings: Vec::new(),
            reports_always_true,
            gave_up: false,
        };
        checker.visit(whole, here.as_ref(), Stance::default());
        if searched.is_some() {
            checker
                .findings
                .retain(|finding| finding.kind != FindingKind::Pitfall(Pitfall::PositionPerParent));
        }
        checker.findings.truncate(MAX_FINDINGS);
        if checker.gave_up {
            checker.report(expr.id, FindingKind::TooComplex);
        }
        checker.findings
    }
}

/// `a` from every node as `//a`, so that the first step too keeps out of wildcard content.
fn searched_for(expr: &Expr) -> Expr {
    let kind = match &expr.kind {
        ExprKind::Union(all) => ExprKind::Union(all.iter().map(searched_for).collect()),
        ExprKind::Path(Start::Context, steps)
            if matches!(steps[..], [Step { kind: StepKind::Axis(Axis::Child, _), .. }, ..]) =>
        {
            ExprKind::Path(Start::Root, [&[Step::any(Axis::DescendantOrSelf)], &steps[..]].concat())
        }
        kind => kind.clone(),
    };
    Expr { id: expr.id, kind }
}

impl<'a> Checker<'_, 'a> {
    /// Whether the expression is found to select nothing, or to be false, at every node of `here`.
    fn visit(&mut self, expr: &Expr, here: Option<&Selection<'a>>, stance: Stance) -> bool {
        use {ExprKind as E, Function as F};
        let operand = Stance { negated: stance.negated, ..Stance::default() };
        let inverse = Stance { negated: !stance.negated, alive: false, ..stance };
        match &expr.kind {
            E::Path(start, steps) => {
                let dead = self.path(*start, steps, here, stance);
                if !dead && stance.filtering {
                    self.absolute_in_predicate(expr, here);
                }
                dead
            }
            E::Union(all) | E::Or(all) => {
                self.alternatives(all, here, Stance { alive: false, ..stance })
            }
            E::And(all) => {
                let accompanied = all.iter().any(|part| self.analysis.is_nodes(part));
                all.iter()
                    .filter(|part| self.visit(part, here, Stance { accompanied, ..stance }))
                    .count()
                    > 0
            }
            E::Call(F::Boolean | F::Exists, arguments) => self.visit(&arguments[0], here, stance),
            E::Call(F::Not | F::Empty, arguments) => {
                self.visit(&arguments[0], here, inverse);
                false
            }
            E::Intersect(left, right) | E::Except(left, right) => {
                let is_except = matches!(expr.kind, E::Except(..));
                let left = self.visit(left, here, operand);
                let right = self.visit(
                    right,
                    here,
                    Stance { negated: stance.negated != is_except, ..operand },
                );
                left || (right && !is_except) || self.disjoint(expr, here, stance)
            }
            E::Compare(operator, left, right) => {
                self.comparison(expr, *operator, [left, right], here, stance)
            }
            E::Bound { variable, source, body, .. } => {
                let dead = self.visit(source, here, operand);
                let nodes = self.select(source, here).filter(|_| !dead);
                self.analysis.notes.variables.push((variable.clone(), nodes));
                self.visit(body, here, operand);
                self.analysis.notes.variables.pop();
                false
            }
            E::Unsupported { operands, .. } => {
                for (part, focus) in operands {
                    self.visit(part, here.filter(|_| *focus == Focus::Same), operand);
                }
                false
            }
            _ => {
                for part in expr.children() {
                    if !self.visit(part, here, operand) {
                        self.first_node_only(expr, part, here);
                    }
                }
                false
            }
        }
    }

    fn alternatives(&mut self, all: &[Expr], here: Option<&Selection<'a>>, stance: Stance) -> bool {
        let mut dead = Vec::new();
        for part in all {
            let start = self.findings.len();
            if self.visit(part, here, stance) {
                dead.push(start..self.findings.len());
            }
        }
        let beside_live = dead.len() < all.len();
        for index in dead.into_iter().flatten() {
            if let FindingKind::Dead(dead) = &mut self.findings[index].kind {
                dead.beside_live |= beside_live;
            }
        }
        !beside_live
    }

    fn comparison(
        &mut self,
        whole: &Expr,
        operator: CompareOp,
        sides: [&Expr; 2],
        here: Option<&Selection<'a>>,
        stance: Stance,
    ) -> bool {
        let is_zero =
            |side: &&Expr| matches!(side.kind, ExprKind::Number(number) if number.get() == 0.0);
        let counts_none = operator == CompareOp::Eq
            && sides.iter().any(is_zero)
            && sides.iter().any(|side| matches!(side.kind, ExprKind::Call(Function::Count, _)));
        let operand = Stance { negated: stance.negated != counts_none, ..Stance::default() };
        if sides.map(|side| self.visit(side, here, operand)).contains(&true) {
            return true;
        }
        let (nodes, literal) = match sides.map(|side| &side.kind) {
            [_, ExprKind::String(_)] => (sides[0], sides[1]),
            [ExprKind::String(_), _] => (sides[1], sides[0]),
            _ => return false,
        };
        if !matches!(operator, CompareOp::Eq | CompareOp::Ne) || !self.analysis.is_nodes(nodes) {
            return false;
        }
        let unequal = operator == CompareOp::Ne;
        if let Some((view, cause)) = self.impossible_value(nodes, literal, here) {
            self.report_dead(
                literal.id,
                view,
                cause,
                Stance { negated: stance.negated != unequal, ..stance },
            );
            return !unequal;
        }
        if unequal && !stance.accompanied {
            self.not_equal(whole, nodes, literal, here);
        }
        false
    }

    fn disjoint(&mut self, expr: &Expr, here: Option<&Selection<'a>>, stance: Stance) -> bool {
        let view = self.select(expr, here).and_then(|nodes| self.deadness(&nodes));
        if let Some(view) = view.filter(|_| self.is_alive(here)) {
            self.report_dead(expr.id, view, Cause::Disjoint, stance);
        }
        view.is_some()
    }

    fn path(
        &mut self,
        start: Start,
        steps: &[Step],
        here: Option<&Selection<'a>>,
        stance: Stance,
    ) -> bool {
        let points = self.points(start, steps, here);
        // Where a later point is alive so are those that it builds on, and it is seldom dead.
        let is_end = |index: usize| {
            points.get(index + 1).is_none_or(|next| {
                next.nodes.is_none()
                    || next.stride.predicates.is_empty()
                        && matches!(next.stride.step.kind, StepKind::Expr(_))
            })
        };
        let is_dead = |checker: &mut Self, point: &Point<'_, 'a>| {
            point.nodes.as_ref().and_then(|nodes| checker.deadness(nodes))
        };
        let suspect = !stance.alive
            && (0..points.len())
                .any(|index| is_end(index) && is_dead(self, &points[index]).is_some());
        let inner = Stance { negated: stance.negated, ..Stance::default() };

        for (index, point) in points.iter().enumerate() {
            let dead = if suspect { is_dead(self, point) } else { None };
            let explained = match (point.stride.predicates.last(), &point.stride.step.kind) {
                (Some(predicate), _) => {
                    let alive = dead.is_none() && !self.analysis.notes.declared;
                    self.predicate(
                        predicate,
                        &points[index - 1],
                        dead,
                        Stance { alive, filtering: true, ..inner },
                    )
                }
                (None, StepKind::Expr(expr)) => {
                    let context = self.below(point);
                    // `$q`, if it is dead, is reported where it is defined.
                    self.visit(expr, context.as_ref(), inner) || dead.is_some()
                }
                (None, &StepKind::Axis(axis, ref test)) => {
                    if let Some(view) = dead.filter(|_| self.is_alive(point.before.as_ref())) {
                        let is_own = |step: &Step| std::ptr::eq(step, point.stride.step);
                        let own = steps.iter().position(is_own).unwrap_or_default();
                        let is_first = start == Start::Context
                            && steps[..own].iter().all(|step| step.is_bare(Axis::Itself));
                        let rest = &steps[own + 1..];
                        let cause = self.dead_step(&DeadStep { point, axis, test, is_first, rest });
                        self.report_dead(point.stride.step.id, view, cause, stance);
                    }
                    dead.is_some()
                }
            };
            if explained {
                return true;
            }
        }
        false
    }

    fn points<'e>(
        &mut self,
        start: Start,
        steps: &'e [Step],
        here: Option<&Selection<'a>>,
    ) -> Vec<Point<'e, 'a>> {
        let mut before = if start == Start::Root {
            here.map(|_| self.analysis.meaning().document())
        } else {
            here.cloned()
        };
        let mut points: Vec<Point<'e, 'a>> = Vec::new();
        for whole in strides(steps) {
            for count in 0..=whole.predicates.len() {
                if self.analysis.budget.spend(PREDICATE_COST * count).is_err() {
                    self.gave_up = true;
                    return points;
                }
                let stride = Stride { predicates: &whole.predicates[..count], ..whole };
                let nodes = self.take(stride, before.as_ref());
                points.push(Point { stride, before: before.clone(), nodes });
            }
            before = points.last().and_then(|point| point.nodes.clone());
        }
        points
    }

    /// Whether the predicate, after `point`, leaves nothing.
    fn predicate(
        &mut self,
        predicate: &Expr,
        point: &Point<'_, 'a>,
        dead: Option<View>,
        stance: Stance,
    ) -> bool {
        if let Some(negative) = is_impossible_position(predicate) {
            self.report(
                predicate.id,
                FindingKind::Pitfall(Pitfall::ImpossiblePosition { negative }),
            );
            return true;
        }
        let (start, here) = (self.findings.len(), point.nodes.as_ref());
        let found_dead = self.visit(predicate, here, stance);
        let has_mistake = self.findings[start..]
            .iter()
            .any(|finding| !matches!(finding.kind, FindingKind::Pitfall(_)));
        match dead {
            _ if has_mistake => {}
            Some(view) => self.report_dead(predicate.id, view, Cause::Predicate, stance),
            None if depends_on_position(predicate, self.analysis.definitions) => {
                self.position_pitfalls(predicate, point)
            }
            None if self.reports_always_true && self.filters_nothing(predicate, here) => {
                self.findings.truncate(start);
                self.report(predicate.id, FindingKind::AlwaysTrue);
            }
            None => {}
        }
        found_dead || dead.is_some()
    }

    /// The nodes after a stride.
    fn take(
        &mut self,
        stride: Stride<'_>,
        before: Option<&Selection<'a>>,
    ) -> Option<Selection<'a>> {
        let next = self.analysis.meaning().stride(stride, before.map(|before| &before.extent))?;
        Some(self.after(before, next))
    }

    fn select(&mut self, expr: &Expr, here: Option<&Selection<'a>>) -> Option<Selection<'a>> {
        let next = self.analysis.meaning().select(expr, here.map(|here| &here.extent))?;
        Some(self.after(here, next))
    }

    fn after(&mut self, before: Option<&Selection<'a>>, next: Selection<'a>) -> Selection<'a> {
        if next.rooted { next } else { self.analysis.meaning().compose(before, next, None) }
    }

    /// The nodes that the point's step starts from, once past its `//`.
    fn below(&mut self, point: &Point<'_, 'a>) -> Option<Selection<'a>> {
        if point.stride.deep {
            self.select(&Expr::step(Axis::DescendantOrSelf, NodeTest::Node), point.before.as_ref())
        } else {
            point.before.clone()
        }
    }

    /// The widest view in which the nodes are proved not to exist.
    fn deadness(&mut self, nodes: &Selection<'a>) -> Option<View> {
        if nodes.extent.full.is_empty() || nodes.relation == Relation::NONE {
            return Some(View::Full);
        }
        let hidden = nodes.extent.visible().is_empty();
        let outlined = nodes.plain && self.analysis.input.outline.is_some();
        if !hidden && (outlined || self.occurs(nodes, Condition::TRUE, View::Declared)) {
            return None;
        }
        let in_full = self.analysis.notes.declared
            && (outlined || self.occurs(nodes, Condition::TRUE, View::Full));
        Some(if in_full { View::Declared } else { View::Full })
    }

    /// A dead context is somebody else's mistake.
    fn is_alive(&mut self, here: Option<&Selection<'a>>) -> bool {
        here.is_none_or(|here| self.deadness(here).is_none())
    }

    /// Whether the predicate is proved to hold at all of the nodes. A binder is not meant to filter.
    fn filters_nothing(&mut self, predicate: &Expr, here: Option<&Selection<'a>>) -> bool {
        let binds = predicate.contains(&|part| matches!(part.kind, ExprKind::Binder(_)));
        here.filter(|_| !binds).is_some_and(|here| {
            let holds = self.analysis.meaning().condition(predicate, Some(&here.extent));
            let fails = self.analysis.calculus().not(holds);
            !self.occurs(here, fails, View::Full)
        })
    }

    fn occurs(&mut self, nodes: &Selection<'a>, goal: Condition, view: View) -> bool {
        let occurs: Work<bool> = self.analysis.occurs(nodes, goal, view);
        self.gave_up |= occurs.is_err();
        occurs.unwrap_or(true)
    }

    fn report_dead(&mut self, id: NodeId, view: View, cause: Cause, stance: Stance) {
        self.report(
            id,
            FindingKind::Dead(Dead { view, cause, negated: stance.negated, beside_live: false }),
        );
    }

    fn report(&mut self, id: NodeId, kind: FindingKind) {
        self.findings.push(Finding { id, kind });
    }
}
