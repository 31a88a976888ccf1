//! A rule's two sides as trees of steps, and the checks of section 3.4 of the paper.

mod kinds;
mod left;
mod right;

use pleach_ir::{Axis, CompareOp, Expr, ExprKind, NodeId, Start, Step, StepKind};

pub(crate) use self::{
    kinds::{Kinds, describe},
    left::{Left, Link},
    right::{Placement, Position, Target},
};
use crate::{Fault, Side};

/// The index of the context node among the steps, and among the targets.
pub(crate) const CONTEXT: usize = 0;

/// On each side. Searching recurses on the steps.
const MAX_STEPS: usize = 500;

pub(crate) struct Shape {
    pub(crate) left: Left,
    /// Each comes after the one that it hangs from.
    pub(crate) targets: Vec<Target>,
}

impl Shape {
    pub(crate) fn new(rule: &pleach_ir::Rule) -> Result<Shape, Vec<Fault>> {
        let mut is_broken = false;
        for (side, expr) in [(Side::Left, &rule.left), (Side::Right, &rule.right)] {
            let mut steps = 0;
            expr.walk(&mut |expr| match &expr.kind {
                ExprKind::Path(_, path) => steps += path.len(),
                ExprKind::Error => is_broken = true,
                _ => {}
            });
            if steps > MAX_STEPS {
                let message = format!("this side has more than {MAX_STEPS} steps");
                return Err(vec![Fault::new(side, expr.id, message).help("split the rule")]);
            }
        }
        // Its syntax errors have been reported, and anything more would be a guess.
        if is_broken {
            return Err(Vec::new());
        }
        // A rule is tried everywhere, so a leading `//` says nothing more.
        let (left, right) = match without_leading_descent(&rule.left) {
            Some(left) => {
                (left, without_leading_descent(&rule.right).unwrap_or(rule.right.clone()))
            }
            None => (rule.left.clone(), rule.right.clone()),
        };
        let mut faults = Vec::new();
        let mut left = Left::new(&left, &mut faults);
        let targets = right::targets(&right, &mut left, &mut faults);
        if faults.is_empty() { Ok(Shape { left, targets }) } else { Err(faults) }
    }
}

fn without_leading_descent(expr: &Expr) -> Option<Expr> {
    let ExprKind::Path(_, steps) = &expr.kind else { return None };
    let (first, rest) = steps.split_first()?;
    let path = || Expr { id: expr.id, kind: ExprKind::Path(Start::Context, rest.to_vec()) };
    (first.is_bare(Axis::DescendantOrSelf) && !rest.is_empty()).then(path)
}

/// A predicate as a path: `a/b = "x"` holds just where `a/b[. = "x"]` selects something.
fn as_branch(predicate: &Expr) -> Option<(Start, Vec<Step>)> {
    let (op, path, other) = match &predicate.kind {
        ExprKind::Path(start, steps) => return Some((*start, steps.clone())),
        ExprKind::Compare(op, path, other) if is_constant(other) => (*op, path, other),
        ExprKind::Compare(op, other, path) if is_constant(other) => (op.flipped(), path, other),
        _ => return None,
    };
    let ExprKind::Path(start, steps) = &path.kind else { return None };
    let mut steps = steps.clone();
    let itself = Expr::here();
    let kind = ExprKind::Compare(op, Box::new(itself), other.clone());
    steps.last_mut().filter(|_| !is_itself(path))?.predicates.push(Expr { id: predicate.id, kind });
    Some((*start, steps))
}

/// The value in `. = value`.
fn as_value(predicate: &Expr) -> Option<&Expr> {
    match &predicate.kind {
        ExprKind::Compare(CompareOp::Eq, a, b) if is_itself(a) => Some(b),
        ExprKind::Compare(CompareOp::Eq, a, b) if is_constant(a) && is_itself(b) => Some(a),
        _ => None,
    }
}

fn is_itself(expr: &Expr) -> bool {
    matches!(&expr.kind, ExprKind::Path(Start::Context, steps) if steps.iter().all(|it| it.is_bare(Axis::Itself)))
}

/// A literal or a parameter.
pub(crate) fn is_constant(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::String(_) | ExprKind::Number(_) | ExprKind::Variable(_) => true,
        ExprKind::Negate(operand) => is_constant(operand),
        _ => false,
    }
}

/// The same steps without the parentheses of `(a/b)/c`.
fn without_parentheses(steps: Vec<Step>) -> Vec<Step> {
    let open = |step: Step| match step.kind {
        StepKind::Expr(inner) if step.predicates.is_empty() => match inner.kind {
            ExprKind::Path(Start::Context, steps) => without_parentheses(steps),
            _ => vec![Step { kind: StepKind::Expr(inner), ..step }],
        },
        _ => vec![step],
    };
    steps.into_iter().flat_map(open).collect()
}

impl Fault {
    fn new(side: Side, node: NodeId, message: impl Into<String>) -> Fault {
        Fault { side, node, message: message.into(), help: None, related: None }
    }

    fn help(self, help: impl Into<String>) -> Fault {
        Fault { help: Some(help.into()), ..self }
    }

    fn related(self, node: NodeId, message: impl Into<String>) -> Fault {
        Fault { related: Some((node, message.into())), ..self }
    }

    fn bound_twice(side: Side, variable: &str, node: NodeId, first: NodeId) -> Fault {
        Fault::new(side, node, format!("`{variable}` is bound twice on this side"))
            .help("a variable stands for one node: give the second another name")
            .related(first, "first bound here")
    }
}
