//! The predicates of a step, some of which count positions.

use pleach_ir::{
    Axis, Binding, CompareOp, Definitions, Expr, ExprKind, Function, NameClass, NodeTest, Start,
    Step, StepKind, ValueType, depends_on_position,
};
use pleach_patterns::Labels;
use rustc_hash::FxHashSet;

use super::{Meaning, Selection};
use crate::calculus::{Condition, Position, Relation};

/// The axis step that a selection came from.
pub(super) struct AxisStep<'e> {
    pub(super) axis: Axis,
    pub(super) test: &'e NodeTest,
    pub(super) from_attribute: bool,
    /// The node test, and the predicates so far.
    pub(super) passes: Condition,
}

/// What is known of the positions of the nodes that are left.
pub(super) enum Order<'e> {
    Along(AxisStep<'e>),
    Document,
    /// There is at most one.
    Single,
    Unknown,
}

impl<'e> AxisStep<'e> {
    pub(super) fn order(self) -> Order<'e> {
        match (self.axis, self.test) {
            (Axis::Itself | Axis::Parent, _)
            | (Axis::Attribute, NodeTest::Name(NameClass::Name(_))) => Order::Single,
            (Axis::Attribute, _) => Order::Unknown,
            _ => Order::Along(self),
        }
    }
}

/// The expressions whose value `expr` hands on, filtered at most: it looks through `if`, `$query`
/// and `(…)[predicate]`.
pub(crate) fn value_sources<'e>(expr: &'e Expr, definitions: &'e Definitions) -> Vec<&'e Expr> {
    let (mut sources, mut pending, mut seen) = (Vec::new(), vec![expr], FxHashSet::default());
    while let Some(expr) = pending.pop() {
        match &expr.kind {
            ExprKind::If { then, otherwise, .. } => pending.extend([&**then, otherwise]),
            ExprKind::Query(name) if seen.insert(name) => pending.extend(definitions.query(name)),
            ExprKind::Query(_) => {}
            ExprKind::Path(Start::Context, steps)
                if let [Step { kind: StepKind::Expr(inner), .. }] = &steps[..] =>
            {
                pending.push(inner);
            }
            _ => sources.push(expr),
        }
    }
    sources
}

/// Whether the value is a sequence and not a set: it may hold a node twice, or out of document
/// order, as `for $x in b return /a` does.
pub(crate) fn may_repeat(source: &Expr) -> bool {
    matches!(source.kind, ExprKind::Bound { binding: Binding::For, .. })
}

/// For `[0]` and `[-1]`, whether the number is negative.
pub(crate) fn is_impossible_position(predicate: &Expr) -> Option<bool> {
    number(predicate).filter(|&number| number < 1.0).map(|number| number < 0.0)
}

pub(super) fn number(expr: &Expr) -> Option<f64> {
    match &expr.kind {
        ExprKind::Number(number) => Some(number.get()),
        ExprKind::Negate(operand) => number(operand).map(|number| -number),
        _ => None,
    }
}

pub(super) fn is_constant(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::String(_)) || number(expr).is_some()
}

fn is_call(expr: &Expr, function: Function) -> bool {
    matches!(expr.kind, ExprKind::Call(called, _) if called == function)
}

/// The positions that a predicate keeps, if that is all that it says.
fn positions(predicate: &Expr) -> Option<Vec<Position>> {
    match number(predicate) {
        Some(number) => compared_with(CompareOp::Eq, number),
        None if is_call(predicate, Function::Last) => Some(vec![Position::Last]),
        None => kept_by(predicate),
    }
}

fn kept_by(condition: &Expr) -> Option<Vec<Position>> {
    let (operator, bound) = match &condition.kind {
        ExprKind::Or(all) => {
            return Some(all.iter().map(kept_by).collect::<Option<Vec<_>>>()?.concat());
        }
        ExprKind::Compare(op, left, right) if is_call(left, Function::Position) => (*op, right),
        ExprKind::Compare(op, left, right) if is_call(right, Function::Position) => {
            (op.flipped(), left)
        }
        _ => return None,
    };
    if !is_call(bound, Function::Last) {
        return compared_with(operator, number(bound)?);
    }
    Some(match operator {
        CompareOp::Eq | CompareOp::Ge => vec![Position::Last],
        CompareOp::Ne | CompareOp::Lt => vec![Position::NotLast],
        CompareOp::Le => vec![Position::After(0)],
        CompareOp::Gt => Vec::new(),
    })
}

fn compared_with(operator: CompareOp, number: f64) -> Option<Vec<Position>> {
    const MAX_LISTED: usize = 16;
    let (below, up_to) = ((number.ceil() - 1.0) as usize, number.floor() as usize);
    let first = |count: usize| {
        (count <= MAX_LISTED).then(|| (1..=count).map(Position::At).collect::<Vec<_>>())
    };
    match operator {
        CompareOp::Eq => Some(Vec::from_iter((below < up_to).then_some(Position::At(up_to)))),
        CompareOp::Ne => Some([first(below)?, vec![Position::After(up_to)]].concat()),
        CompareOp::Lt => first(below),
        CompareOp::Le => first(up_to),
        CompareOp::Gt => Some(vec![Position::After(up_to)]),
        CompareOp::Ge => Some(vec![Position::After(below)]),
    }
}

impl<'a> Meaning<'_, 'a> {
    /// How the predicates of `(expr)[…]` count, where `expr` selects `all`.
    pub(super) fn order_of(&self, expr: &Expr, all: &Selection<'a>) -> Order<'static> {
        let is_set = || !value_sources(expr, self.definitions).into_iter().any(may_repeat);
        if all.rooted && is_set() { Order::Document } else { Order::Unknown }
    }

    pub(super) fn with_predicates(
        &mut self,
        mut selection: Selection<'a>,
        mut order: Order<'_>,
        predicates: &[Expr],
    ) -> Selection<'a> {
        for predicate in predicates {
            if !depends_on_position(predicate, self.definitions) {
                let condition = self.condition(predicate, Some(&selection.extent));
                if let Order::Along(step) = &mut order {
                    step.passes = self.calculus.and([step.passes, condition]);
                }
                selection = self.filtered(selection, condition);
                continue;
            }
            // `[position() = 1 and b]` is `[1][b]`.
            let (kept, rest) = match &predicate.kind {
                ExprKind::And(all) => {
                    match all.iter().enumerate().find_map(|(i, part)| Some((i, kept_by(part)?))) {
                        Some((index, kept)) => (
                            Some(kept),
                            Some(Expr::all([&all[..index], &all[index + 1..]].concat())),
                        ),
                        None => (None, None),
                    }
                }
                _ => (positions(predicate), None),
            };
            let relation = kept.as_ref().and_then(|kept| self.counted(&selection, &order, kept));
            let value_type = predicate.value_type(self.definitions);
            let condition = match (relation, &rest) {
                (Some(_), None) => Condition::TRUE,
                (Some(_), Some(rest)) => self.condition(rest, Some(&selection.extent)),
                (None, _) if matches!(value_type, Some(ValueType::Number) | None) => {
                    self.inexact(predicate.id, "a position that is not a small constant")
                }
                (None, _) => self.condition(predicate, Some(&selection.extent)),
            };
            selection = Selection {
                relation: relation.unwrap_or(selection.relation),
                plain: false,
                ..selection
            };
            selection = self.filtered(selection, condition);
            let single = matches!(kept.as_deref(), Some([] | [Position::At(_) | Position::Last]));
            order = if single || matches!(order, Order::Single) {
                Order::Single
            } else {
                Order::Unknown
            };
        }
        selection
    }

    /// The part of the selection at these positions.
    fn counted(
        &mut self,
        selection: &Selection<'a>,
        order: &Order<'_>,
        kept: &[Position],
    ) -> Option<Relation> {
        let ways = kept.iter().map(|&position| match (order, position) {
            _ if selection.relation == Relation::NONE => Some(Relation::NONE),
            (_, Position::After(0)) | (Order::Single, Position::At(1) | Position::Last) => {
                Some(selection.relation)
            }
            (Order::Single, _) => Some(Relation::NONE),
            (Order::Unknown, _) => None,
            (Order::Along(step), _) => {
                self.notes.ordered = true;
                self.calculus.positioned(step.axis, step.from_attribute, step.passes, position)
            }
            (Order::Document, _)
                if selection.extent.full.may_be(self.calculus.store, Labels::ATTRIBUTES) =>
            {
                None
            }
            (Order::Document, _) => {
                self.notes.ordered = true;
                let selected = self.calculus.selected_by(selection.relation);
                self.calculus.positioned(Axis::DescendantOrSelf, false, selected, position)
            }
        });
        let ways: Option<Vec<_>> = ways.collect();
        Some(self.calculus.either(ways?))
    }
}
