//! The operations that give their items one by one: paths, filters, ranges and loops.

use pleach_datatypes::Decimal;
use pleach_ir::{Axis, Binding};
use pleach_xml::Kind as NodeKind;
use rustc_hash::FxHashSet;

use super::{Focus, Run};
use crate::{
    Atomic, AtomicType, Error, Item, Node, Result, Sequence, Type,
    error::fail,
    limits,
    node::Test,
    op::{Kind, Needs, Op, Shape},
    types::as_integer,
    value::Builder,
};

/// It says whether more items are wanted. So do the functions that feed it.
pub(super) type Sink<'s, 'a> = &'s mut dyn FnMut(Item<'a>) -> Result<bool>;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Order {
    Kept,
    /// Nodes may come in any order, and more than once.
    Any,
}

/// Whether its value is made by collecting its items.
pub(super) fn is_loop(op: &Op) -> bool {
    use Kind as K;
    matches!(op.kind, K::Walk(..) | K::Sequence | K::Range | K::SimpleMap | K::Filter { .. })
        || matches!(
            op.kind,
            K::Join { .. } | K::Bound(Binding::For, _) | K::Slash { is_in_order: true }
        )
}

/// Feeds items to `sink` until it has had enough.
pub(super) fn all<T>(
    items: impl IntoIterator<Item = T>,
    mut sink: impl FnMut(T) -> Result<bool>,
) -> Result<bool> {
    for item in items {
        if !sink(item)? {
            return Ok(false);
        }
    }
    Ok(true)
}

impl<'a> Run<'_, 'a> {
    pub(super) fn each(
        self,
        op: &'a Op,
        focus: &Focus<'a>,
        order: Order,
        sink: Sink<'_, 'a>,
    ) -> Result<bool> {
        if op.is_empty_at(focus) {
            return Ok(true);
        }
        let operands = &op.operands;
        let fault = |error| self.explain(error, op, focus);
        match &op.kind {
            Kind::Walk(axis, test) => {
                self.walk(focus.node().map_err(fault)?, *axis, test, |node| sink(node.into()))
            }
            Kind::Reverse if order == Order::Any => self.each(&operands[0], focus, order, sink),
            Kind::Sequence => all(operands, |operand| self.each(operand, focus, order, sink)),
            Kind::Range => {
                let (first, count) = self.range(op, focus)?;
                all(0..count, |index| {
                    limits::check_items(index as usize + 1).map_err(fault)?;
                    self.evaluator.take_steps(1)?;
                    sink(nth_integer(&first, index))
                })
            }
            Kind::If => self.each(self.branch(op, focus)?, focus, order, sink),
            Kind::Bound(Binding::Let, slot) => {
                self.bind(*slot, self.value(&operands[0], focus)?);
                self.each(&operands[1], focus, order, sink)
            }
            Kind::Bound(Binding::For, slot) => {
                self.each(&operands[0], focus, Order::Kept, &mut |item| {
                    self.bind(*slot, item.into());
                    self.each(&operands[1], focus, order, sink)
                })
            }
            Kind::SimpleMap => self.each_focus(op, focus, Order::Kept, &mut |inner| {
                self.each(&operands[1], inner, order, sink)
            }),
            Kind::Slash { is_in_order }
                if *is_in_order
                    || order == Order::Any && operands[1].axis().is_some_and(is_short) =>
            {
                self.each_focus(op, focus, Order::Kept, &mut |inner| {
                    self.require_node(op, inner)?;
                    self.each(&operands[1], inner, order, sink)
                })
            }
            Kind::Filter { is_positional: true } => self.positional_filter(op, focus, sink),
            Kind::Filter { .. } => {
                self.each(&operands[0], focus, order, &mut |item| self.sift(op, item, sink))
            }
            Kind::Join { key } => self.join(op, *key, focus, sink),
            _ => {
                let items = self.value(op, focus)?;
                all(items.iter(), |item| {
                    self.evaluator.take_steps(1).and_then(|()| sink(item.clone()))
                })
            }
        }
    }

    /// Passes an item on if it meets a predicate that needs no position.
    #[inline]
    pub(super) fn sift(self, filter: &'a Op, item: Item<'a>, sink: Sink<'_, 'a>) -> Result<bool> {
        let focus = Focus::on(item);
        let holds = self.truth(&filter.operands[1], &focus)?;
        focus.item.filter(|_| holds).map_or(Ok(true), sink)
    }

    #[inline]
    fn walk(
        self,
        from: Node<'a>,
        axis: Axis,
        test: &Test,
        mut sink: impl FnMut(Node<'a>) -> Result<bool>,
    ) -> Result<bool> {
        let mut outcome = Ok(true);
        from.walk(axis, test, |node| {
            outcome = self.evaluator.take_steps(1).and_then(|()| sink(node));
            matches!(outcome, Ok(true))
        });
        outcome
    }

    /// Each item of the first operand as a focus. They are counted first only if the second asks.
    fn each_focus(
        self,
        op: &'a Op,
        focus: &Focus<'a>,
        order: Order,
        visit: &mut dyn FnMut(&Focus<'a>) -> Result<bool>,
    ) -> Result<bool> {
        let mut position = 0;
        let mut visit = |item, size| {
            position += 1;
            visit(&Focus { item: Some(item), position, size })
        };
        if !op.operands[1].needs.size {
            return self.each(&op.operands[0], focus, order, &mut |item| visit(item, 0));
        }
        let items = self.value(&op.operands[0], focus)?;
        self.evaluator.take_steps(items.len())?;
        all(items.iter(), |item| visit(item.clone(), items.len()))
    }

    #[inline]
    fn require_node(self, op: &Op, focus: &Focus<'a>) -> Result<Node<'a>> {
        match focus.item()? {
            Item::Node(node) => Ok(*node),
            other => {
                let message = format!("`/` needs nodes on its left, and not {}", other.describe());
                Err(Error::new("XPTY0019", message).with_help("`!` takes any items").placed(op.id))
            }
        }
    }

    fn positional_filter(self, op: &'a Op, focus: &Focus<'a>, sink: Sink<'_, 'a>) -> Result<bool> {
        let (base, predicate) = (&op.operands[0], &op.operands[1]);
        let verdict = |inner: &Focus<'a>| {
            let value = self.value(predicate, inner)?;
            Verdict::of(&value).map_err(|error| self.explain(error, predicate, inner))
        };
        // Such a predicate says the same of every item, so it is asked about the first alone.
        let is_uniform = predicate.needs.level == Needs::NO_ITEM && !predicate.needs.position;
        let is_at_hand = !is_loop(base) || predicate.needs.size;
        if is_uniform && matches!(base.kind, Kind::Range) {
            let (first, count) = self.range(base, focus)?;
            let inner = Focus { size: count as usize, ..Focus::on(nth_integer(&first, 0)) };
            if count > 0
                && let Verdict::At(position) = verdict(&inner)?
            {
                let is_within = (1..=count).contains(&(position as i64));
                return if is_within {
                    sink(nth_integer(&first, position as i64 - 1))
                } else {
                    Ok(true)
                };
            }
        } else if is_uniform && is_at_hand {
            let items = self.value(base, focus)?;
            let Some(first) = items.first() else { return Ok(true) };
            let chosen = match verdict(&Focus { size: items.len(), ..Focus::on(first.clone()) })? {
                Verdict::At(position) => items.get(position.wrapping_sub(1)..position),
                Verdict::Holds(holds) => holds.then_some(&*items),
            };
            return all(chosen.unwrap_or_default().iter().cloned(), sink);
        }
        let (mut known, mut wants_more) = (None, true);
        self.each_focus(op, focus, Order::Kept, &mut |inner| {
            let found = known.map_or_else(|| verdict(inner), Ok)?;
            known = is_uniform.then_some(found);
            if found == Verdict::Holds(true) || found == Verdict::At(inner.position) {
                wants_more = sink(inner.item()?.clone())?;
            }
            Ok(wants_more && !matches!(known, Some(Verdict::At(last)) if last <= inner.position))
        })?;
        Ok(wants_more)
    }

    /// The first integer, and how many there are.
    pub(super) fn range(self, op: &'a Op, focus: &Focus<'a>) -> Result<(Decimal, i64)> {
        let bound = |operand| -> Result<_> {
            let mut value = self.value(operand, focus)?.atomized()?;
            if self.settings.is_compatible {
                value = as_integer(value.into_first().into());
            }
            if !value.is_empty()
                && !matches!(&*value, [Item::Atomic(Atomic::Decimal(AtomicType::Integer, _))])
            {
                let role = || "each side of `to`".to_owned();
                let converted = Type::one(AtomicType::Integer).coerce(value, &role);
                value = converted.map_err(|error| self.explain(error, operand, focus))?;
            }
            Ok(if let [Item::Atomic(Atomic::Decimal(_, number))] = &*value {
                Some(number.clone())
            } else {
                None
            })
        };
        let ends = bound(&op.operands[0])?.zip(bound(&op.operands[1])?);
        let Some((first, last)) = ends.filter(|(first, last)| first <= last) else {
            return Ok((Decimal::ZERO, 0));
        };
        let count = last.minus(&first).plus(&1.into()).to_i128().and_then(|it| it.try_into().ok());
        let too_long = || Error::new("XPDY0130", "the range is too long to count").placed(op.id);
        Ok((first, count.ok_or_else(too_long)?))
    }

    /// A slash whose nodes may be found out of order, or twice.
    pub(super) fn sorted_path(self, op: &'a Op, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        let (left, right) = (&op.operands[0], &op.operands[1]);
        if let Some((axis, test)) = right.as_walk().filter(|it| !is_short(it.0))
            && left.shape != Shape::Single
        {
            return self.sweep(op, axis, test, focus);
        }
        let (mut nodes, mut others, mut tidy_at) = (Vec::new(), Builder::default(), 1 << 20);
        self.each_focus(op, focus, Order::Kept, &mut |inner| {
            self.require_node(op, inner)?;
            if nodes.len() > tidy_at {
                sort(&mut nodes);
                tidy_at = tidy_at.max(nodes.len() * 2);
            }
            self.each(right, inner, Order::Kept, &mut |item| {
                match item {
                    Item::Node(node) => nodes.push(node),
                    other => others.push(other)?,
                }
                Ok(true)
            })
        })?;
        match others.finish() {
            others if nodes.is_empty() => Ok(others),
            others if others.is_empty() => Ok(sorted(nodes)),
            _ => fail!("XPTY0018", "the last step of a path gives both nodes and other items"),
        }
    }

    /// A long axis from many nodes, in linear time. In the order in which they are taken here, all
    /// that lies beyond a node that an earlier walk has found was found by that walk too.
    fn sweep(self, op: &'a Op, axis: Axis, test: &Test, focus: &Focus<'a>) -> Result<Sequence<'a>> {
        let (mut starts, mut seen, mut found) = (Vec::new(), FxHashSet::default(), Vec::new());
        self.each_focus(op, focus, Order::Any, &mut |inner| {
            starts.push(self.require_node(op, inner)?);
            Ok(true)
        })?;
        sort(&mut starts);
        if axis == Axis::Preceding {
            starts.reverse();
        }
        let mut covered: Option<Node> = None;
        for start in starts {
            if !axis.is_downward() {
                self.walk(start, axis, test, |node| Ok(seen.insert(node)))?;
                continue;
            }
            let is_apart = matches!(start.kind(), NodeKind::Attribute | NodeKind::Namespace);
            if is_apart || !covered.is_some_and(|top| top.is_ancestor_of(start)) {
                covered = if is_apart { covered } else { Some(start) };
                self.walk(start, axis, test, |node| {
                    found.push(node);
                    Ok(true)
                })?;
            }
        }
        found.extend(seen);
        Ok(sorted(found))
    }
}

/// Whether walks on it from different nodes share at most one node.
fn is_short(axis: Axis) -> bool {
    matches!(axis, Axis::Itself | Axis::Child | Axis::Attribute | Axis::Namespace | Axis::Parent)
}

fn nth_integer<'a>(first: &Decimal, index: i64) -> Item<'a> {
    Atomic::Decimal(AtomicType::Integer, first.plus(&index.into())).into()
}

fn sort(nodes: &mut Vec<Node>) {
    if !nodes.is_sorted_by(|a, b| a < b) {
        nodes.sort();
        nodes.dedup();
    }
}

/// In document order, each once.
pub(crate) fn sorted(mut nodes: Vec<Node<'_>>) -> Sequence<'_> {
    sort(&mut nodes);
    nodes.into_iter().collect()
}

/// What the value of a predicate says.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Verdict {
    Holds(bool),
    /// Zero for a number that is no position.
    At(usize),
}

impl Verdict {
    fn of(value: &Sequence) -> Result<Verdict> {
        Ok(match &**value {
            [Item::Atomic(Atomic::Decimal(_, number))] => {
                Verdict::At(number.to_i128().and_then(|it| it.try_into().ok()).unwrap_or(0))
            }
            [Item::Atomic(number)] if number.is_numeric() => {
                Verdict::At(if number.number().fract() == 0.0 {
                    number.number() as usize
                } else {
                    0
                })
            }
            _ => Verdict::Holds(value.boolean()?),
        })
    }
}
