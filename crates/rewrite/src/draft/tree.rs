//! The draft as the evaluator sees it.

use std::{cmp::Ordering, iter::successors};

use pleach_ir::Name;
use pleach_xml::{Kind, Node, Tree, XML_NAMESPACE};

use super::{Draft, Entry, RANK_STEP, some};

impl Draft<'_> {
    /// The first node that is not hidden, from `id` on in some direction.
    #[inline]
    fn visible(
        &self,
        node: Node,
        first: fn(&Entry) -> u32,
        next: fn(&Entry) -> u32,
    ) -> Option<Node> {
        let mut id = some(first(self.entry(node.id))).filter(|_| node.slot == 0)?;
        while self.entry(id).is_hidden {
            id = some(next(self.entry(id)))?;
        }
        Some(Node::new(id))
    }

    /// A node's name if it has been given one, or else the document's node that has it.
    #[inline]
    fn name(&self, node: Node) -> Result<&Name, Node> {
        let (name, original) = match self.edited_attribute(node) {
            Some(attribute) => (attribute.name, attribute.original.unwrap_or(Node::ROOT)),
            None if node.slot != 0 => (None, node),
            None => {
                (some(self.entry(node.id).name), if self.is_new(node) { Node::ROOT } else { node })
            }
        };
        name.map(|index| &self.names[index as usize]).ok_or(original)
    }

    fn rank(&self, id: u32) -> u64 {
        let parent = self.entry(self.entry(id).parent);
        if !parent.is_ranked.replace(true) {
            let children = successors(some(parent.first), |&it| some(self.entry(it).next));
            children
                .zip(1..)
                .for_each(|(child, rank)| self.entry(child).rank.set(rank * RANK_STEP));
        }
        self.entry(id).rank.get()
    }
}

impl Tree for Draft<'_> {
    const ORDERED: bool = false;

    fn id_bound(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    fn kind(&self, node: Node) -> Kind {
        match node.slot {
            0 => self.entry(node.id).kind,
            _ if node.is_namespace() => Kind::Namespace,
            _ => Kind::Attribute,
        }
    }

    #[inline]
    fn parent(&self, node: Node) -> Option<Node> {
        if node.slot == 0 {
            some(self.entry(node.id).parent).map(Node::new)
        } else {
            Some(node.owner())
        }
    }

    #[inline]
    fn first_child(&self, node: Node) -> Option<Node> {
        self.visible(node, |it| it.first, |it| it.next)
    }

    #[inline]
    fn last_child(&self, node: Node) -> Option<Node> {
        self.visible(node, |it| it.last, |it| it.previous)
    }

    #[inline]
    fn next_sibling(&self, node: Node) -> Option<Node> {
        self.visible(node, |it| it.next, |it| it.next)
    }

    #[inline]
    fn previous_sibling(&self, node: Node) -> Option<Node> {
        self.visible(node, |it| it.previous, |it| it.previous)
    }

    fn attributes(&self, node: Node) -> impl Iterator<Item = Node> {
        let list = self.attribute_list(node);
        let count = match list {
            _ if node.slot != 0 => 0,
            Some(list) => list.len(),
            None if self.is_new(node) => 0,
            None => self.document.attributes(node).size_hint().0,
        };
        let is_there = move |&index: &usize| list.is_none_or(|list| !list[index].is_deleted);
        (0..count).filter(is_there).map(move |index| node.attribute(index))
    }

    #[inline]
    fn local_name(&self, node: Node) -> &str {
        match self.name(node) {
            _ if node.is_namespace() => self.binding(node).0,
            Ok(name) => &name.local,
            Err(original) => self.document.local_name(original),
        }
    }

    #[inline]
    fn namespace(&self, node: Node) -> &str {
        match self.name(node) {
            _ if node.is_namespace() => "",
            Ok(name) => &name.namespace,
            Err(original) => self.document.namespace(original),
        }
    }

    /// For a new name, the prefix that it will most likely be written with.
    fn prefix(&self, node: Node) -> &str {
        let uri = match self.name(node) {
            _ if node.is_namespace() => return "",
            Ok(name) if &*name.namespace == XML_NAMESPACE => return "xml",
            Ok(name) => &*name.namespace,
            Err(original) => return self.document.prefix(original),
        };
        let wished = self.prefixes.prefixes.iter().map(|(prefix, uri)| (&**prefix, &**uri));
        let fits = |it: &(&str, &str)| {
            it.1 == uri && !uri.is_empty() && (node.slot == 0 || !it.0.is_empty())
        };
        self.bindings(node)
            .into_iter()
            .filter(fits)
            .min()
            .or_else(|| wished.rev().find(fits))
            .map_or("", |it| it.0)
    }

    #[inline]
    fn value(&self, node: Node) -> &str {
        match (self.edited_attribute(node), some(self.entry(node.id).text)) {
            (Some(attribute), _) => match (&attribute.value, attribute.original) {
                (Some(value), _) => value,
                (None, original) => original.map_or("", |it| self.document.value(it)),
            },
            _ if node.is_namespace() => self.binding(node).1,
            (None, Some(text)) => &self.texts[text as usize].value,
            (None, None) if self.is_new(node) => "",
            (None, None) => self.document.value(node),
        }
    }

    fn bindings(&self, node: Node) -> Vec<(&str, &str)> {
        let original =
            successors(Some(node.owner()), |&it| self.parent(it)).find(|&it| !self.is_new(it));
        original.map(|it| self.document.bindings(it)).unwrap_or_default()
    }

    /// By the IDs of the document as it was read.
    fn element_by_id(&self, id: &str) -> Option<Node> {
        self.document.element_by_id(id).filter(|&it| !self.is_deleted(it))
    }

    fn order(&self, a: Node, b: Node) -> Ordering {
        if a.id == b.id {
            return a.slot.cmp(&b.slot);
        }
        if self.entry(a.id).parent == self.entry(b.id).parent {
            return self.rank(a.id).cmp(&self.rank(b.id));
        }
        let line = |node: Node| successors(Some(node.id), |&it| some(self.entry(it).parent));
        let (depth_a, depth_b) = (line(a).count(), line(b).count());
        let level = line(a)
            .skip(depth_a.saturating_sub(depth_b))
            .zip(line(b).skip(depth_b.saturating_sub(depth_a)));
        match level.take_while(|(a, b)| a != b).last() {
            Some((a, b)) => self.rank(a).cmp(&self.rank(b)),
            None => depth_a.cmp(&depth_b),
        }
    }
}
