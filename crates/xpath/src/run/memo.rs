//! Values that are kept between the rounds of a loop, and the indexes on them.
//!
//! An index only proposes candidates. The comparison itself still decides, and wherever values are
//! of kinds that an index cannot hold, every item is a candidate.

use std::{
    cell::{Cell, OnceCell, RefCell},
    rc::Rc,
};

use pleach_ir::{Axis, CompareOp};
use pleach_xml::Kind as NodeKind;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::{
    Focus, Run,
    items::{Sink, all},
};
use crate::{
    Atomic, AtomicType, Collation, Item, Node, Result, Sequence,
    atomic::Key,
    op::{Kind, Needs, Op},
};

/// So many values are kept for one operation, since a loop over nested elements keeps coming back
/// to the outer ones.
const KEPT: usize = 8;
/// Fewer items are searched faster than they are indexed.
const FEW: usize = 8;

/// By the address of the operation, the latest last.
#[derive(Default)]
pub(super) struct Memos<'a>(RefCell<FxHashMap<*const Op, Vec<Kept<'a>>>>);

type Kept<'a> = (Inputs<'a>, Rc<Memo<'a>>);

/// The stamp of the innermost variable, which fixes those around it, and the node that matters.
type Inputs<'a> = (u64, Option<Node<'a>>);

pub(super) struct Memo<'a> {
    pub(super) value: Sequence<'a>,
    searches: Cell<usize>,
    /// By text and by number.
    indexes: [OnceCell<Option<Box<Index<'a>>>>; 2],
}

/// The places of the items that have each key, in order.
type Index<'a> = FxHashMap<Key<'a>, SmallVec<[u32; 2]>>;

impl<'a> Memo<'a> {
    #[inline]
    pub(super) fn new(value: Sequence<'a>) -> Memo<'a> {
        Memo { value, searches: Cell::new(0), indexes: Default::default() }
    }
}

impl<'a> Run<'_, 'a> {
    pub(super) fn memo(self, op: &'a Op, focus: &Focus<'a>) -> Result<Rc<Memo<'a>>> {
        let compute = || self.value(&op.operands[0], focus).map(Memo::new).map(Rc::new);
        let node = focus.item.as_ref().and_then(Item::as_node);
        let anchor = match op.needs.level {
            Needs::NO_ITEM => None,
            Needs::ROOT => node.map(Node::root),
            level => node.and_then(|node| node.ancestry().nth(level as usize)),
        };
        if anchor.is_none() && op.needs.level != Needs::NO_ITEM {
            return compute();
        }
        let inputs = (op.needs.slots.last().map_or(0, |&slot| self.slot(slot).stamp), anchor);
        let memos = &self.evaluator.memos.0;
        if let Some(kept) = memos.borrow_mut().get_mut(&std::ptr::from_ref(op))
            && let Some(index) = kept.iter().rposition(|it| it.0 == inputs)
        {
            kept[index..].rotate_left(1);
            return Ok(kept[kept.len() - 1].1.clone());
        }
        let memo = compute()?;
        let mut memos = memos.borrow_mut();
        let kept = memos.entry(op).or_default();
        kept.retain(|it| it.0.0 == inputs.0);
        if kept.len() == KEPT {
            kept.remove(0);
        }
        kept.push((inputs, memo.clone()));
        Ok(memo)
    }

    /// The places of the items whose key may equal `probe`. Without a key, each item is its own.
    #[inline]
    pub(super) fn candidates<'m>(
        self,
        memo: &'m Memo<'a>,
        key: Option<&'a Op>,
        probe: &Atomic<'a>,
    ) -> Option<&'m [u32]> {
        if memo.value.len() < FEW
            || self.settings.default_collation != Collation::Codepoint
            || memo.searches.replace(memo.searches.get() + 1) < 2
        {
            return None;
        }
        [text_key, number_key].into_iter().zip(&memo.indexes).find_map(|(keyed, index)| {
            let wanted = keyed(probe)?;
            let index = index.get_or_init(|| self.index(&memo.value, key, keyed)).as_ref()?;
            Some(index.get(&wanted).map_or(&[][..], |places| places))
        })
    }

    fn index(
        self,
        items: &Sequence<'a>,
        key: Option<&'a Op>,
        keyed: fn(&Atomic<'a>) -> Option<Key<'a>>,
    ) -> Option<Box<Index<'a>>> {
        let mut index = Index::default();
        for (place, item) in items.iter().enumerate() {
            let keys = match key {
                Some(key) => self.value(key, &Focus::on(item.clone())).ok()?,
                None => item.clone().into(),
            };
            for key in keys.atomized().ok()?.atomics() {
                index.entry(keyed(key)?).or_default().push(place as u32);
            }
        }
        Some(index.into())
    }

    pub(super) fn join(
        self,
        op: &'a Op,
        key: usize,
        focus: &Focus<'a>,
        sink: Sink<'_, 'a>,
    ) -> Result<bool> {
        let (base, equality) = (self.memo(&op.operands[0], focus)?, &op.operands[1]);
        if base.value.is_empty() {
            return Ok(true);
        }
        let (key, probe) = (&equality.operands[key], &equality.operands[1 - key]);
        let probes = self.value(probe, focus)?.atomized()?;
        // XPath 1.0 compares a boolean with nothing, too.
        if probes.is_empty() && !self.settings.is_compatible {
            return Ok(true);
        }
        // `eq` must still fail on a number beside untyped text, and on many items.
        let is_plain = matches!(equality.kind, Kind::General(_))
            || matches!(&*probes, [Item::Atomic(Atomic::Text(..))]);
        let found = probes.atomics().map(|probe| self.candidates(&base, Some(key), probe));
        let found = (is_plain && !probes.is_empty()).then(|| found.collect::<Option<Vec<_>>>());
        let Some(mut places) = found.flatten().map(|found| found.concat()) else {
            self.evaluator.take_steps(base.value.len())?;
            return all(base.value.iter(), |item| self.sift(op, item.clone(), sink));
        };
        places.sort_unstable();
        places.dedup();
        all(places, |place| self.sift(op, base.value[place as usize].clone(), sink))
    }

    pub(super) fn axis_join(self, op: &'a Op, axis: Axis, focus: &Focus<'a>) -> Result<bool> {
        let [reachable, key, probe, plain] = &op.operands[..] else {
            unreachable!("it has four operands")
        };
        let node = focus.item.as_ref().and_then(Item::as_node);
        let node =
            node.filter(|it| !matches!(it.kind(), NodeKind::Attribute | NodeKind::Namespace));
        let Some((node, reachable)) =
            node.and_then(|it| Some((it, self.memo(reachable, focus).ok()?)))
        else {
            return self.truth(plain, focus);
        };
        for probe in self.value(probe, focus)?.atomized()?.atomics() {
            let Some(places) = self.candidates(&reachable, Some(key), probe) else {
                return self.truth(plain, focus);
            };
            // From the far end, so that the first candidate on the wrong side ends the search.
            let nth = |index| {
                if axis.is_reverse() { places[index] } else { places[places.len() - 1 - index] }
            };
            let others = (0..places.len())
                .filter_map(|index| reachable.value[nth(index) as usize].as_node());
            for other in
                others.take_while(|&it| if axis.is_reverse() { it < node } else { it > node })
            {
                if other.is_ancestor_of(node) || node.is_ancestor_of(other) {
                    continue;
                }
                let keys = Memo::new(self.value(key, &Focus::on(other))?);
                if self.meets(
                    &probe.clone().into(),
                    CompareOp::Eq,
                    &keys,
                    self.settings.is_compatible,
                )? {
                    return Ok(true);
                }
            }
        }
        Ok(false)
    }
}

fn text_key<'a>(value: &Atomic<'a>) -> Option<Key<'a>> {
    match value {
        Atomic::Text(ty, text) if *ty != AtomicType::AnyUri => Some(Key::Text(text.clone())),
        _ => None,
    }
}

/// A float has none, as it may equal a decimal that is another double.
fn number_key<'a>(value: &Atomic<'a>) -> Option<Key<'a>> {
    let has_one = value.is_untyped() || matches!(value, Atomic::Decimal(..) | Atomic::Double(_));
    Some(value.number()).filter(|number| has_one && !number.is_nan()).map(Key::double)
}
