//! Which nodes the strategy is done with, and which an edit has made it owe another visit.

use pleach_xml::{Node, Tree};

use super::Draft;

impl Draft<'_> {
    #[inline]
    pub(crate) fn is_settled(&self, node: Node) -> bool {
        self.entry(node.id).is_settled
    }

    pub(crate) fn settle(&mut self, node: Node) {
        self.entry_mut(node.id).is_settled = true;
    }

    pub(super) fn unsettle(&mut self, id: u32) {
        self.entry_mut(id).is_settled = false;
        self.unsettled.push(Node::new(id));
    }

    /// The children of `parent` that were unsettled since the last call, last first; `None` if there
    /// may be so many that it is quicker to look at all.
    pub(crate) fn take_unsettled(&mut self, parent: Node) -> Option<Vec<Node>> {
        const FEW: usize = 64;
        let is_child = |it: &Node| self.parent(*it) == Some(parent);
        let children = (self.unsettled.len() <= FEW).then(|| {
            let mut children: Vec<Node> = self.unsettled.iter().copied().filter(is_child).collect();
            children.sort_by(|&a, &b| self.order(b, a));
            children.dedup();
            children
        });
        self.unsettled.clear();
        children
    }

    pub(crate) fn unsettle_all(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.is_settled = false);
    }
}
