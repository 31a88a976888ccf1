//! The nodes of a tree by their names, for documents on which many expressions run.
//!
//! With it `//a` takes time for its results alone, a step among thousands of siblings passes over
//! none of them, and a path that needs a name which the document lacks is not walked at all.

use pleach_ir::{Axis, NameClass};
use pleach_xml::{Kind, Node, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    erased::{AnyTree, Test},
    marks::{self, Mark, Requirement},
};

/// The children of a node that has more are indexed too.
const WIDE: usize = 64;

#[derive(Default)]
pub(crate) struct NameIndex {
    /// The entries with each local name.
    by_local: FxHashMap<Box<str>, Vec<usize>>,
    entries: Vec<Entry>,
    marks: FxHashSet<Mark>,
    /// For each wide node, its child elements by their entries.
    wide: FxHashMap<Node, FxHashMap<usize, Vec<Node>>>,
}

struct Entry {
    kind: Kind,
    namespace: Box<str>,
    mark: Mark,
    /// The mark of the last parent that a node of it had.
    parent: Option<Mark>,
    /// In document order.
    nodes: Vec<Node>,
}

impl NameIndex {
    /// The tree must be [`Tree::ORDERED`].
    pub(super) fn new(tree: &impl Tree) -> NameIndex {
        let (mut index, mut by_label) = (NameIndex::default(), Vec::new());
        let mut entry_of = |index: &mut NameIndex, node| {
            let Some(label) = tree.label(node).map(|it| it as usize) else {
                return index.intern(tree, node);
            };
            by_label.resize(by_label.len().max(label + 1), None);
            *by_label[label].get_or_insert_with(|| index.intern(tree, node))
        };
        let is_element = |node: &Node| tree.kind(*node) == Kind::Element;
        let mut open = Vec::<(Node, Mark)>::new();
        for element in tree.descendants(Node::ROOT).filter(is_element) {
            let (own, parent) = (entry_of(&mut index, element), Tree::parent(tree, element));
            while open.pop_if(|it| Some(it.0) != parent).is_some() {}
            let mark = index.add(own, element, open.last().map(|it| it.1));
            open.push((element, mark));
            for attribute in tree.attributes(element) {
                let entry = entry_of(&mut index, attribute);
                index.add(entry, attribute, Some(mark));
            }
            if tree.children(element).nth(WIDE).is_some() {
                let mut children = FxHashMap::<usize, Vec<Node>>::default();
                for child in tree.children(element).filter(is_element) {
                    children.entry(entry_of(&mut index, child)).or_default().push(child);
                }
                index.wide.insert(element, children);
            }
        }
        index
    }

    /// Gives the node's mark.
    fn add(&mut self, entry: usize, node: Node, parent: Option<Mark>) -> Mark {
        let entry = &mut self.entries[entry];
        entry.nodes.push(node);
        if std::mem::replace(&mut entry.parent, parent) != parent {
            self.marks.extend(parent.map(|it| marks::of_pair(it, entry.mark)));
        }
        entry.mark
    }

    fn intern(&mut self, tree: &impl Tree, node: Node) -> usize {
        let (kind, namespace, local) =
            (tree.kind(node), tree.namespace(node), tree.local_name(node));
        self.entry(kind, namespace, local).unwrap_or_else(|| {
            self.by_local.entry(local.into()).or_default().push(self.entries.len());
            let mark = marks::of_name(kind, local);
            self.marks.insert(mark);
            self.entries.push(Entry {
                kind,
                namespace: namespace.into(),
                mark,
                parent: None,
                nodes: Vec::new(),
            });
            self.entries.len() - 1
        })
    }

    fn entry(&self, kind: Kind, namespace: &str, local: &str) -> Option<usize> {
        let is_it = |&it: &usize| {
            self.entries[it].kind == kind && *self.entries[it].namespace == *namespace
        };
        self.by_local.get(local)?.iter().copied().find(is_it)
    }

    #[inline]
    pub(super) fn lacks(&self, [one, other]: &Requirement) -> bool {
        !self.marks.contains(one) && (one == other || !self.marks.contains(other))
    }

    /// The nodes of a step, if it has them at hand.
    #[inline]
    pub(super) fn step(
        &self,
        tree: &dyn AnyTree,
        from: Node,
        axis: Axis,
        test: &Test,
    ) -> Option<&[Node]> {
        let (Some(Kind::Element), NameClass::Name(name)) = (test.kind, &test.name) else {
            return None;
        };
        match axis {
            Axis::Child => self.children(from, &name.namespace, &name.local),
            Axis::Descendant if from.slot == 0 => {
                let entry = self.entry(Kind::Element, &name.namespace, &name.local);
                let all = entry.map_or(&[][..], |it| &self.entries[it].nodes);
                let later = &all[all.partition_point(|&it| it <= from)..];
                let end = tree.after(from).map(|after| later.partition_point(|&it| it < after));
                Some(&later[..end.unwrap_or(later.len())])
            }
            _ => None,
        }
    }

    /// The child elements with a name, if the parent is wide.
    #[inline]
    pub(super) fn children(&self, parent: Node, namespace: &str, local: &str) -> Option<&[Node]> {
        let children = self.wide.get(&parent)?;
        let entry = self.entry(Kind::Element, namespace, local);
        Some(entry.and_then(|it| children.get(&it)).map_or(&[], |it| it))
    }
}
