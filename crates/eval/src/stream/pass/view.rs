//! The part of a document that a pass has in memory.

use pleach_xml::{Fragment, Kind, Node, Tree};
use rustc_hash::FxHashMap;

use crate::{
    nodes::location_by,
    stream::{automaton::Name, counters::Counters},
};

/// What is in memory when a result is given: as much of it as the program reads, and its ancestors.
pub struct View {
    pub(super) tree: Fragment,
    /// Only where locations were asked for.
    ordinals: Option<Ordinals>,
}

/// Each node's place among its siblings of the same kind and name, many of which are not kept.
#[derive(Default)]
struct Ordinals {
    by_node: Vec<u64>,
    counters: Counters,
    /// Labels that differ only in their prefix count together.
    classes: Vec<Option<usize>>,
    names: FxHashMap<(Kind, Box<str>, Box<str>), usize>,
}

impl View {
    pub(super) fn new(locates: bool) -> View {
        let tree = if locates { Fragment::with_positions() } else { Fragment::default() };
        View { tree, ordinals: locates.then(Ordinals::default) }
    }

    pub fn tree(&self) -> &Fragment {
        &self.tree
    }

    /// As [`crate::location`] gives it on the whole document, in a pass that locates.
    pub fn location(&self, node: Node) -> Option<String> {
        let ordinals = self.ordinals.as_ref()?;
        Some(location_by(&self.tree, node, |node| ordinals.by_node[node.id as usize]))
    }

    /// Notes a node that has just been added at `depth`.
    #[inline]
    pub(super) fn count(&mut self, node: Node, depth: usize) {
        if let Some(ordinals) = &mut self.ordinals {
            ordinals.count(&self.tree, node, depth);
        }
    }

    pub(super) fn clear(&mut self) {
        self.tree.clear();
        self.ordinals = self.locates().then(Ordinals::default);
    }

    /// Whether every node must be counted, even one that is of no other use.
    #[inline]
    pub(super) fn locates(&self) -> bool {
        self.ordinals.is_some()
    }

    /// Closes the innermost open element, whose children lie at `depth`.
    #[inline]
    pub(super) fn end(&mut self, depth: usize) {
        self.tree.end();
        if let Some(ordinals) = &mut self.ordinals {
            ordinals.counters.close(depth);
        }
    }

    pub(super) fn name(&self, node: Node) -> (u32, Name<'_>) {
        let (kind, namespace, local) =
            (self.tree.kind(node), self.tree.namespace(node), self.tree.local_name(node));
        (self.tree.label(node).unwrap_or_default(), Name { kind, namespace, local })
    }
}

impl Ordinals {
    fn count(&mut self, tree: &Fragment, node: Node, depth: usize) {
        let label = tree.label(node).unwrap_or_default() as usize;
        self.classes.resize(self.classes.len().max(label + 1), None);
        let class = *self.classes[label].get_or_insert_with(|| {
            let (name, next) = (
                (tree.kind(node), tree.namespace(node).into(), tree.local_name(node).into()),
                self.names.len(),
            );
            *self.names.entry(name).or_insert(next)
        });
        self.by_node.resize(node.id as usize, 0);
        self.by_node.push(self.counters.next(class, depth));
    }
}
