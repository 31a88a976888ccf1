//! `=`, `<` and their kin, which hold if they do for some pair of items.

use pleach_ir::CompareOp;

use super::{
    Focus, Run,
    items::{Order, all, is_loop},
    memo::Memo,
};
use crate::{
    Atomic, AtomicType, Collation, Item, Result, Sequence,
    atomic::holds,
    op::{Kind, Op},
};

pub(super) fn needs_order(operator: CompareOp) -> bool {
    !matches!(operator, CompareOp::Eq | CompareOp::Ne)
}

impl<'a> Run<'_, 'a> {
    /// One side is held, and the other's items are tried against it as they come.
    pub(super) fn general(
        self,
        op: &'a Op,
        operator: CompareOp,
        focus: &Focus<'a>,
    ) -> Result<bool> {
        let (left, right) = (&op.operands[0], &op.operands[1]);
        let rank = |side: &Op| match side.kind {
            Kind::Memo => 3,
            Kind::Range => 0,
            _ => 2 - u8::from(is_loop(side)),
        };
        let is_swapped = rank(left) > rank(right);
        let (tried, held) = if is_swapped { (right, left) } else { (left, right) };
        let operator = if is_swapped { operator.flipped() } else { operator };
        let (kept, own);
        let held: &Memo = if matches!(held.kind, Kind::Memo) {
            kept = self.memo(held, focus)?;
            &kept
        } else {
            own = Memo::new(self.value(held, focus)?);
            &own
        };
        if self.settings.is_compatible {
            return self.compatible(op, operator, &self.value(tried, focus)?, held);
        }
        if held.value.is_empty() {
            return Ok(false);
        }
        let came_to_end = self.each(tried, focus, Order::Any, &mut |item| {
            Ok(!self.meets(&item, operator, held, false)?)
        })?;
        Ok(!came_to_end)
    }

    /// Whether the comparison holds between an item and one of those held.
    pub(super) fn meets(
        self,
        item: &Item<'a>,
        operator: CompareOp,
        held: &Memo<'a>,
        as_xpath1: bool,
    ) -> Result<bool> {
        some_atomic(item, &mut |left| {
            let fails = |other: &Item<'a>| {
                Ok(!some_atomic(other, &mut |right| self.pair(left, operator, right, as_xpath1))?)
            };
            let candidates = (operator == CompareOp::Eq).then(|| self.candidates(held, None, left));
            Ok(!match candidates.flatten() {
                Some(candidates) => {
                    all(candidates.iter().map(|&it| &held.value[it as usize]), fails)?
                }
                None => {
                    self.evaluator.take_steps(held.value.len())?;
                    all(held.value.iter(), fails)?
                }
            })
        })
    }

    #[inline]
    fn pair(
        self,
        left: &Atomic<'a>,
        operator: CompareOp,
        right: &Atomic<'a>,
        as_xpath1: bool,
    ) -> Result<bool> {
        let is_plain = |ty: &AtomicType| matches!(ty, AtomicType::String | AtomicType::Untyped);
        if let (Atomic::Text(a, left), Atomic::Text(b, right)) = (left, right)
            && is_plain(a)
            && is_plain(b)
            && !needs_order(operator)
            && self.settings.default_collation == Collation::Codepoint
        {
            return Ok((left == right) == (operator == CompareOp::Eq));
        }
        if as_xpath1 {
            let is_string = |it: &Atomic| it.ty().derives_from(AtomicType::String);
            if needs_order(operator) || left.is_numeric() || right.is_numeric() {
                return Ok(holds(operator, left.number().partial_cmp(&right.number())));
            }
            if is_string(left) || is_string(right) {
                return self.pair(&left.string().into(), operator, &right.string().into(), false);
            }
        }
        let namespaces = &self.settings.namespaces;
        let (cast_left, cast_right) =
            (left.cast_beside(right, namespaces)?, right.cast_beside(left, namespaces)?);
        let (left, right) =
            (cast_left.as_ref().unwrap_or(left), cast_right.as_ref().unwrap_or(right));
        Ok(holds(
            operator,
            left.compare(right, self.settings.default_collation, needs_order(operator))?,
        ))
    }

    /// As XPath 1.0 compares. Where XPath 3.1 would give the other answer, that is noted.
    fn compatible(
        self,
        op: &Op,
        operator: CompareOp,
        tried: &Sequence<'a>,
        held: &Memo<'a>,
    ) -> Result<bool> {
        let by_items = |as_xpath1| {
            all(tried.iter(), |item| Ok(!self.meets(item, operator, held, as_xpath1)?))
                .map(|none| !none)
        };
        let is_boolean = |side: &Sequence| matches!(&**side, [Item::Atomic(Atomic::Boolean(_))]);
        let has_boolean = is_boolean(tried) || is_boolean(&held.value);
        let answer = if has_boolean {
            holds(operator, Some(tried.boolean()?.cmp(&held.value.boolean()?)))
        } else {
            by_items(true)?
        };
        let is_number = |side: &Sequence| side.atomics().next().is_some_and(Atomic::is_numeric);
        let may_differ =
            has_boolean || needs_order(operator) && !is_number(tried) && !is_number(&held.value);
        if may_differ && self.evaluator.divergence.get().is_none() && by_items(false) == Ok(!answer)
        {
            self.evaluator.divergence.set(Some(op.id));
        }
        Ok(answer)
    }
}

#[inline]
fn some_atomic<'a>(
    item: &Item<'a>,
    test: &mut dyn FnMut(&Atomic<'a>) -> Result<bool>,
) -> Result<bool> {
    match item {
        Item::Atomic(atomic) => test(atomic),
        Item::Node(node) => test(&node.typed_value()),
        _ => Ok(!all(Sequence::from(item.clone()).atomized()?.atomics(), |it| Ok(!test(it)?))?),
    }
}
