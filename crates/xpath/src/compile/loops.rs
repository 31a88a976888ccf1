//! Keeps loops from doing the same work again.
//!
//! A part of a loop's body that does not depend on the loop becomes a memo. An equality against a
//! memo is then answered by an index, which makes a join linear.

use pleach_ir::{Axis, Binding, CompareOp};

use super::paths::slash;
use crate::{
    node::Test,
    op::{Kind, Needs, Op, Shape},
};

/// What changes from one run of a body to the next.
#[derive(Clone, Copy)]
struct Loop {
    /// The variables from this slot on.
    slot: usize,
    /// The context item's ancestry below this level.
    level: u32,
}

impl Loop {
    const OVER_ITEMS: Loop = Loop { slot: usize::MAX, level: 1 };

    fn leaves_alone(self, op: &Op) -> bool {
        op.needs.level >= self.level
            && !op.needs.uses_place()
            && op.needs.slots.iter().all(|&slot| slot < self.slot)
    }

    /// The loop that runs the operand of a memo, which happens whenever its needs change.
    fn around_memo(needs: &Needs) -> Option<Loop> {
        match needs.slots.last() {
            Some(&slot) => Some(Loop { slot, level: 0 }),
            None if needs.level < Needs::ROOT => {
                Some(Loop { slot: usize::MAX, level: needs.level + 1 })
            }
            None => None,
        }
    }
}

pub(super) fn optimize(mut root: Op, is_repeated: bool) -> Op {
    visit(&mut root, is_repeated.then_some(Loop { slot: Needs::HOST_SLOT, level: 1 }));
    root
}

fn visit(op: &mut Op, around: Option<Loop>) {
    if let Some(around) = around {
        if around.leaves_alone(op) && is_costly(op) {
            return memoize(op);
        }
        if join(op, around) || axis_join(op, around) {
            return;
        }
    }
    for (index, operand) in op.operands.iter_mut().enumerate() {
        let inner = match op.kind {
            Kind::Lambda { first, .. } => Some(Loop { slot: first, level: 0 }),
            Kind::Bound(Binding::Let, slot) if index == 1 => {
                around.map(|it| Loop { slot: it.slot.min(slot), ..it })
            }
            Kind::Bound(_, slot) if index == 1 => Some(Loop { slot, level: 0 }),
            _ if op.kind.changes_focus(index) => Some(Loop::OVER_ITEMS),
            _ => around,
        };
        // Even a variable is worth a memo here, as the place for its index.
        if matches!(op.kind, Kind::General(CompareOp::Eq))
            && inner.is_some_and(|it| it.leaves_alone(operand))
            && operand.shape != Shape::Single
            && !matches!(
                operand.kind,
                Kind::Range | Kind::Boolean(_) | Kind::Walk(Axis::Attribute, _)
            )
        {
            memoize(operand);
        } else {
            visit(operand, inner);
        }
    }
}

fn memoize(op: &mut Op) {
    let mut inner = std::mem::replace(op, Op::new(op.id, Kind::Sequence, []));
    let around = Loop::around_memo(&inner.needs);
    visit(&mut inner, around);
    *op = Op::new(op.id, Kind::Memo, [inner]);
}

/// Whether it takes longer than looking it up would.
fn is_costly(op: &Op) -> bool {
    match op.kind {
        Kind::Walk(axis, _) => !matches!(axis, Axis::Itself | Axis::Parent | Axis::Attribute),
        Kind::Call(_) | Kind::Bound(..) | Kind::Filter { .. } | Kind::SimpleMap => true,
        Kind::Map | Kind::SquareArray | Kind::CurlyArray | Kind::Cast(_) | Kind::DynamicCall => {
            true
        }
        Kind::Lambda { .. } | Kind::Range => false,
        _ => op.operands.iter().any(is_costly),
    }
}

/// Whether it depends on the context item and on nothing else.
fn is_key(op: &Op) -> bool {
    op.needs.level < Needs::ROOT && !op.needs.uses_place() && op.needs.slots.is_empty()
}

/// `base[key = probe]`, where only the probe changes with the loop.
fn join(op: &mut Op, around: Loop) -> bool {
    let (Kind::Filter { is_positional: false }, [base, equality]) =
        (&op.kind, &mut op.operands[..])
    else {
        return false;
    };
    let is_equality =
        matches!(equality.kind, Kind::General(CompareOp::Eq) | Kind::Value(CompareOp::Eq));
    if !is_equality || !around.leaves_alone(base) || base.shape == Shape::Single {
        return false;
    }
    let sides = &equality.operands;
    let is_keyed =
        |&key: &usize| is_key(&sides[key]) && sides[1 - key].needs.level == Needs::NO_ITEM;
    let Some(key) = (0..2).find(is_keyed) else { return false };
    memoize(base);
    visit(equality, Some(Loop::OVER_ITEMS));
    op.kind = Kind::Join { key };
    true
}

/// `probe = preceding-sibling::a/key`, and the same on the other axes that go sideways.
fn axis_join(op: &mut Op, around: Loop) -> bool {
    if !matches!(op.kind, Kind::General(CompareOp::Eq)) || around.level == 0 {
        return false;
    }
    let split = |side: usize| Some((side, split_sideways(&op.operands[side])?));
    let Some((side, (axis, test, mut key))) =
        (0..2).filter(|&it| is_key(&op.operands[it])).find_map(split)
    else {
        return false;
    };
    let walk = |axis, test| Op::new(op.id, Kind::Walk(axis, test), []);
    let mut reachable = match axis {
        Axis::Preceding | Axis::Following => {
            slash(Op::new(op.id, Kind::Root, []), walk(Axis::Descendant, test))
        }
        _ => slash(walk(Axis::Parent, Test::ANY), walk(Axis::Child, test)),
    };
    let mut probe = op.operands[1 - side].clone();
    memoize(&mut reachable);
    visit(&mut key, Some(Loop::OVER_ITEMS));
    visit(&mut probe, Some(around));
    *op = Op::new(op.id, Kind::AxisJoin(axis), [reachable, key, probe, op.clone()]);
    true
}

/// The first step of a path, if it goes sideways, and the rest of the path from one of its nodes.
fn split_sideways(path: &Op) -> Option<(Axis, Test, Op)> {
    use Axis as A;
    if let Some((axis, test)) = path.as_walk() {
        let is_sideways =
            matches!(axis, A::PrecedingSibling | A::FollowingSibling | A::Preceding | A::Following);
        return is_sideways.then(|| (axis, test.clone(), Op::new(path.id, Kind::Context, [])));
    }
    let kind = match path.kind {
        Kind::Slash { .. } if !path.operands[1].needs.uses_place() => {
            Kind::Slash { is_in_order: false }
        }
        Kind::Filter { is_positional: false } => path.kind.clone(),
        _ => return None,
    };
    let (axis, test, rest) = split_sideways(&path.operands[0])?;
    Some((axis, test, Op::new(path.id, kind, [rest, path.operands[1].clone()])))
}

pub(super) fn has_join(op: &Op) -> bool {
    let is_local_table = |side: &Op| {
        matches!(side.kind, Kind::Memo)
            && (1..Needs::ROOT).contains(&side.needs.level)
            && is_costly(side)
    };
    match op.kind {
        Kind::AxisJoin(_) => true,
        Kind::Join { key } if !op.operands[1].operands[1 - key].needs.slots.is_empty() => true,
        Kind::General(CompareOp::Eq) if op.operands.iter().any(is_local_table) => true,
        _ => op.operands.iter().any(has_join),
    }
}
