//! Which match patterns cannot match one node, by their form alone.

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Name, NameClass, NodeTest, Start, Step, StepKind, Symbol,
};
use rustc_hash::FxHashMap;

/// Numbered alternatives by how they end, so that finding those that overlap each is not quadratic.
#[derive(Default)]
pub struct Overlaps<'a> {
    lists: FxHashMap<Ending<'a>, Vec<(usize, &'a Expr)>>,
}

#[derive(PartialEq, Eq, Hash)]
enum Ending<'a> {
    Any,
    Name(Option<&'a Name>),
    /// As in `a[@kind = 'x']`.
    Attribute(Option<&'a Name>, (&'a Name, &'a Symbol)),
}

/// How far each list is searched.
const MAX_SCANNED: usize = 500;

impl<'a> Overlaps<'a> {
    pub fn push(&mut self, number: usize, alternative: &'a Expr) {
        let (name, attribute) = ending(alternative);
        for ending in [Ending::Any, Ending::Name(name)].into_iter().chain(attribute) {
            self.lists.entry(ending).or_default().push((number, alternative));
        }
    }

    /// Those that may match a node that this one matches. Among very many, some may be missed.
    pub fn with(&self, alternative: &'a Expr) -> impl Iterator<Item = usize> {
        let (name, attribute) = ending(alternative);
        let endings = match name {
            None => vec![Ending::Any],
            _ => vec![Ending::Name(name), Ending::Name(None)],
        };
        let lists = endings.into_iter().chain(attribute).filter_map(|it| self.lists.get(&it));
        let candidates = lists.flat_map(|list| list.iter().take(MAX_SCANNED));
        candidates
            .filter(move |(_, other)| may_overlap(other, alternative))
            .map(|&(number, _)| number)
    }
}

fn ending(alternative: &Expr) -> (Option<&Name>, Option<Ending<'_>>) {
    let ExprKind::Path(_, steps) = &alternative.kind else { return (None, None) };
    let name = steps.last().and_then(Step::name);
    let attribute = steps.last().and_then(|last| fixed_attributes(last).next());
    (name, attribute.map(|attribute| Ending::Attribute(name, attribute)))
}

/// The step's predicates of the form `[@name = 'value']`.
fn fixed_attributes(step: &Step) -> impl Iterator<Item = (&Name, &Symbol)> {
    step.predicates.iter().filter_map(|predicate| {
        let ExprKind::Compare(CompareOp::Eq, left, right) = &predicate.kind else { return None };
        match (&left.kind, &right.kind) {
            (ExprKind::Path(Start::Context, steps), ExprKind::String(value)) => match &steps[..] {
                [only @ Step { kind: StepKind::Axis(Axis::Attribute, _), .. }] => {
                    Some((only.name()?, value))
                }
                _ => None,
            },
            _ => None,
        }
    })
}

fn differ_in_an_attribute(left: &Step, right: &Step) -> bool {
    fixed_attributes(left)
        .any(|(name, value)| fixed_attributes(right).any(|it| it.0 == name && it.1 != value))
}

/// False only if no node can match both alternatives, as they differ in a name or a value.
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
                if are_disjoint(&a.kind, &b.kind) || differ_in_an_attribute(a, b) {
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
