//! What the form of a match pattern says: its priority, and which others it cannot overlap.

use pleach_ir::{Axis, Expr, ExprKind, Name, NameClass, NodeTest, Pattern, Start, Step, StepKind};
use rustc_hash::FxHashMap;

/// The sides of the outermost `|`. XSLT makes a template rule of each.
pub fn alternatives(pattern: &Expr) -> Vec<&Expr> {
    match &pattern.kind {
        ExprKind::Union(all) => all.iter().flat_map(alternatives).collect(),
        _ => vec![pattern],
    }
}

/// XSLT's default priority of an alternative, unless it has a form whose priority lowering hides.
pub fn default_priority(alternative: &Expr) -> Option<f64> {
    let ExprKind::Path(start, steps) = &alternative.kind else { return None };
    let (step, axis, test) = match (start, &steps[..]) {
        // `/` has 0.5 in XSLT 1.0 and -0.5 later, which changes no tie.
        (Start::Root, []) => return Some(-0.5),
        (Start::Context, [step @ Step { kind: StepKind::Axis(axis, test), .. }]) => {
            (step, axis, test)
        }
        _ => return Some(0.5),
    };
    Some(match (axis, test, &step.predicates[..]) {
        (_, _, [Expr { id: pleach_ir::NodeId::NONE, .. }, ..]) => return None,
        (Axis::Itself, NodeTest::Node, []) => -1.0,
        (Axis::Itself, NodeTest::Node, _) => 1.0,
        (_, _, [_, ..]) => 0.5,
        (_, NodeTest::Name(NameClass::Name(_)) | NodeTest::Instruction(Some(_)), _) => 0.0,
        (_, NodeTest::Name(NameClass::Namespace(_) | NameClass::Local(_)), _) => -0.25,
        (_, NodeTest::Pattern(test), _) if **test != Pattern::document(Pattern::Any) => {
            return None;
        }
        _ => -0.5,
    })
}

/// Alternatives by the name that they end in, so that comparing all of them is not quadratic.
#[derive(Default)]
pub struct Overlaps<'a> {
    all: Vec<&'a Expr>,
    by_name: FxHashMap<Option<&'a Name>, Vec<usize>>,
}

impl<'a> Overlaps<'a> {
    pub fn push(&mut self, alternative: &'a Expr) {
        self.by_name.entry(last_name(alternative)).or_default().push(self.all.len());
        self.all.push(alternative);
    }

    /// The numbers of those that may match a node that this one matches, in order.
    pub fn with(&self, alternative: &'a Expr) -> Vec<usize> {
        let mut found: Vec<usize> = match last_name(alternative) {
            None => (0..self.all.len()).collect(),
            name => [name, None]
                .iter()
                .filter_map(|it| self.by_name.get(it))
                .flatten()
                .copied()
                .collect(),
        };
        found.retain(|&index| may_overlap(self.all[index], alternative));
        found.sort_unstable();
        found
    }
}

fn last_name(alternative: &Expr) -> Option<&Name> {
    let ExprKind::Path(_, steps) = &alternative.kind else { return None };
    match &steps.last()?.kind {
        StepKind::Axis(_, NodeTest::Name(NameClass::Name(name))) => Some(name),
        _ => None,
    }
}

/// False only if no node can match both alternatives, as their names differ.
pub fn may_overlap(left: &Expr, right: &Expr) -> bool {
    let (ExprKind::Path(left_start, left), ExprKind::Path(right_start, right)) =
        (&left.kind, &right.kind)
    else {
        return true;
    };
    let (mut left, mut right) = (left.iter().rev(), right.iter().rev());
    let is_fixed =
        |step: &Step| matches!(step.kind, StepKind::Axis(Axis::Child | Axis::Attribute, _));
    loop {
        match (left.next(), right.next()) {
            (Some(a), Some(b)) if is_fixed(a) && is_fixed(b) => {
                if are_disjoint(&a.kind, &b.kind) {
                    return false;
                }
            }
            (None, Some(step)) => return !(*left_start == Start::Root && is_fixed(step)),
            (Some(step), None) => return !(*right_start == Start::Root && is_fixed(step)),
            _ => return true,
        }
    }
}

fn are_disjoint(left: &StepKind, right: &StepKind) -> bool {
    use NodeTest as T;
    let (StepKind::Axis(left_axis, left), StepKind::Axis(right_axis, right)) = (left, right) else {
        return false;
    };
    left_axis != right_axis
        || match (left, right) {
            (T::Name(NameClass::Name(name)), T::Name(class))
            | (T::Name(class), T::Name(NameClass::Name(name))) => {
                !class.contains(&name.namespace, &name.local)
            }
            (T::Instruction(Some(left)), T::Instruction(Some(right))) => left != right,
            (T::Node | T::Pattern(_), _) | (_, T::Node | T::Pattern(_)) => false,
            _ => std::mem::discriminant(left) != std::mem::discriminant(right),
        }
}
