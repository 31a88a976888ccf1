//! Linking nodes in and out, and the gaps between them, from which a search goes on.

use std::iter::successors;

use pleach_xml::{Kind, Node, Tree};

use super::{Draft, Entry, NONE, RANK_STEP, some};

/// A place among the children of `parent`.
#[derive(Clone, Copy)]
pub(crate) struct Gap {
    pub(crate) parent: Node,
    pub(crate) after: Option<Node>,
}

impl Draft<'_> {
    pub(crate) fn gap_before(&self, node: Node) -> Option<Gap> {
        let parent = self.parent(node).filter(|_| node.slot == 0)?;
        Some(Gap { parent, after: self.previous_sibling(node) })
    }

    /// Whether the gap is still there.
    pub(crate) fn is_open(&self, gap: Gap) -> bool {
        !self.is_deleted(gap.parent)
            && gap.after.is_none_or(|it| self.parent(it) == Some(gap.parent))
    }

    pub(crate) fn node_after(&self, gap: Gap) -> Option<Node> {
        gap.after.map_or_else(|| self.first_child(gap.parent), |it| self.next_sibling(it))
    }

    pub(crate) fn take_vacated(&mut self) -> impl Iterator<Item = (Node, Gap)> {
        self.vacated.drain(..)
    }

    /// The first node after `node`'s subtree that is still in `top`'s.
    pub(crate) fn after_within(&self, node: Node, top: Node) -> Option<Node> {
        let mut open = successors(Some(node), |&it| self.parent(it)).take_while(|&it| it != top);
        open.find_map(|it| self.next_sibling(it))
    }

    /// Links a node in after `previous`, or first.
    #[inline]
    pub(super) fn splice(&mut self, id: u32, parent: u32, previous: u32) {
        let next = match some(previous) {
            Some(previous) => std::mem::replace(&mut self.entry_mut(previous).next, id),
            None => std::mem::replace(&mut self.entry_mut(parent).first, id),
        };
        match some(next) {
            Some(next) => self.entry_mut(next).previous = id,
            None => self.entry_mut(parent).last = id,
        }
        let entry = self.entry_mut(id);
        (entry.parent, entry.previous, entry.next) = (parent, previous, next);
        self.entry_mut(parent).words += u32::from(self.has_words(id));
        if self.entry(parent).is_ranked.get() {
            let low = some(previous).map_or(0, |it| self.entry(it).rank.get());
            let high = some(next).map_or(low + 2 * RANK_STEP, |it| self.entry(it).rank.get());
            self.entry(id).rank.set(low.midpoint(high));
            self.entry(parent).is_ranked.set(high - low >= 2);
        }
    }

    pub(super) fn link(&mut self, id: u32, parent: u32, previous: u32) {
        self.splice(id, parent, previous);
        self.entry_mut(id).is_deleted = false;
        self.note_seam(previous);
        self.note_seam(id);
    }

    pub(super) fn unlink(&mut self, id: u32) {
        let Some(gap) = self.gap_before(Node::new(id)) else { return };
        self.vacated.push((Node::new(id), gap));
        let Entry { parent, previous, next, .. } = *self.entry(id);
        match some(previous) {
            Some(previous) => self.entry_mut(previous).next = next,
            None => self.entry_mut(parent).first = next,
        }
        match some(next) {
            Some(next) => self.entry_mut(next).previous = previous,
            None => self.entry_mut(parent).last = previous,
        }
        self.entry_mut(parent).words -= u32::from(self.has_words(id));
        let entry = self.entry_mut(id);
        (entry.parent, entry.previous, entry.next) = (NONE, NONE, NONE);
        self.note_seam(previous);
    }

    /// Unlinks a node for good.
    pub(super) fn discard(&mut self, id: u32) {
        self.unlink(id);
        let (top, mut next) = (Node::new(id), Some(Node::new(id)));
        while let Some(node) = next {
            self.entry_mut(node.id).is_deleted = true;
            next = self.first_child(node).or_else(|| self.after_within(node, top));
        }
    }

    pub(super) fn note_seam(&mut self, id: u32) {
        if id != NONE && self.entry(id).kind == Kind::Text {
            self.seams.push(id);
        }
    }
}
