//! XPath's data model, as an interface that the evaluator is generic over.

use std::{borrow::Cow, cmp::Ordering, iter::successors};

use crate::{Position, XML_NAMESPACE};

/// A node of some [`Tree`]. Where that is [`Tree::ORDERED`], nodes compare in document order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Node {
    pub id: u32,
    /// Zero, unless it is a namespace node or an attribute of the element `id`.
    pub slot: u32,
}

impl Node {
    /// The document node.
    pub const ROOT: Node = Node::new(0);
    const FIRST_ATTRIBUTE: u32 = 1 << 31;

    #[inline]
    pub const fn new(id: u32) -> Node {
        Node { id, slot: 0 }
    }

    #[inline]
    pub fn attribute(self, index: usize) -> Node {
        Node { id: self.id, slot: Node::FIRST_ATTRIBUTE + index as u32 }
    }

    #[inline]
    pub fn attribute_index(self) -> Option<usize> {
        self.slot.checked_sub(Node::FIRST_ATTRIBUTE).map(|index| index as usize)
    }

    #[inline]
    pub fn is_namespace(self) -> bool {
        self.slot != 0 && self.slot < Node::FIRST_ATTRIBUTE
    }

    /// The element of an attribute or a namespace node, or else the node itself.
    #[inline]
    pub fn owner(self) -> Node {
        Node::new(self.id)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Document,
    Element,
    Attribute,
    Namespace,
    Text,
    Comment,
    Instruction,
}

pub trait Tree {
    /// Whether ids follow document order, so that a subtree is a range of them.
    const ORDERED: bool;

    /// All ids are below this.
    fn id_bound(&self) -> usize;
    fn kind(&self, node: Node) -> Kind;
    fn parent(&self, node: Node) -> Option<Node>;
    fn first_child(&self, node: Node) -> Option<Node>;
    fn last_child(&self, node: Node) -> Option<Node>;
    fn next_sibling(&self, node: Node) -> Option<Node>;
    fn previous_sibling(&self, node: Node) -> Option<Node>;
    fn attributes(&self, node: Node) -> impl Iterator<Item = Node>;
    /// Also an instruction's target and a namespace node's prefix. Other nodes have an empty one.
    fn local_name(&self, node: Node) -> &str;
    fn namespace(&self, node: Node) -> &str;
    fn prefix(&self, node: Node) -> &str;
    /// The node's own text, of which an element and the document have none.
    fn value(&self, node: Node) -> &str;
    /// The prefixes in scope on an element and their namespaces, without `xml`. The default
    /// namespace has the empty prefix.
    fn bindings(&self, node: Node) -> Vec<(&str, &str)>;
    /// By an attribute that the DTD declares an ID, or by `xml:id`.
    fn element_by_id(&self, id: &str) -> Option<Node>;

    /// What takes the parent's bindings to an element's own; an empty namespace takes one away. It
    /// may repeat some of the parent's.
    fn declarations(&self, node: Node) -> Vec<(&str, &str)> {
        let mut own = self.bindings(node);
        if own.iter().all(|(prefix, _)| !prefix.is_empty()) {
            own.insert(0, ("", ""));
        }
        own
    }

    /// The DTD that the document names or holds, if the tree has kept it.
    fn dtd(&self) -> Option<&crate::dtd::Dtd> {
        None
    }

    /// A small number that nodes share only if they have one kind, qualified name and namespace.
    #[inline]
    fn label(&self, _: Node) -> Option<u32> {
        None
    }

    /// In the file as written. For a node from an entity, that of the reference.
    fn position(&self, _: Node) -> Option<Position> {
        None
    }

    /// The file that [`Tree::position`] speaks of, if an `xi:include` has brought the node from one.
    fn included_file(&self, _: Node) -> Option<&std::path::Path> {
        None
    }

    /// Whether it holds an `xi:include`, which was therefore not expanded.
    fn has_inclusion(&self) -> bool {
        self.descendants(Node::ROOT).any(|it| {
            self.local_name(it) == "include" && self.namespace(it) == crate::XINCLUDE_NAMESPACE
        })
    }

    #[inline]
    fn children(&self, node: Node) -> impl Iterator<Item = Node> {
        successors(self.first_child(node), |&child| self.next_sibling(child))
    }

    /// In document order, without the node itself.
    fn descendants(&self, node: Node) -> impl Iterator<Item = Node> {
        successors(self.first_child(node), move |&last| {
            let mut open =
                successors(Some(last), |&it| self.parent(it)).take_while(|&it| it != node);
            self.first_child(last).or_else(|| open.find_map(|it| self.next_sibling(it)))
        })
    }

    /// The first node after this one's subtree. For an attribute, that may be its element's child.
    fn after(&self, node: Node) -> Option<Node> {
        let inside = if node.slot == 0 { None } else { self.first_child(node.owner()) };
        let mut open = successors(Some(node.owner()), |&it| self.parent(it));
        inside.or_else(|| open.find_map(|it| self.next_sibling(it)))
    }

    /// The namespace axis.
    fn namespaces(&self, node: Node) -> impl Iterator<Item = Node> {
        let count =
            if self.kind(node) == Kind::Element { self.bindings(node).len() + 1 } else { 0 };
        (1..=count as u32).map(move |slot| Node { id: node.id, slot })
    }

    /// A namespace node's prefix and namespace.
    fn binding(&self, node: Node) -> (&str, &str) {
        let index = node.slot.checked_sub(2);
        let declared =
            index.and_then(|index| self.bindings(node.owner()).get(index as usize).copied());
        declared.unwrap_or(("xml", XML_NAMESPACE))
    }

    /// Document order. A tree that is not [`Tree::ORDERED`] must override it.
    #[inline]
    fn order(&self, a: Node, b: Node) -> Ordering {
        a.cmp(&b)
    }

    /// No node is its own ancestor. An element is its attributes'.
    #[inline]
    fn is_ancestor(&self, ancestor: Node, node: Node) -> bool {
        if Self::ORDERED {
            ancestor.slot == 0
                && ancestor < node
                && self.after(ancestor).is_none_or(|after| node < after)
        } else {
            successors(self.parent(node), |&it| self.parent(it)).any(|it| it == ancestor)
        }
    }

    fn string_value(&self, node: Node) -> Cow<'_, str> {
        if !matches!(self.kind(node), Kind::Element | Kind::Document) {
            return Cow::Borrowed(self.value(node));
        }
        let mut whole = Cow::Borrowed("");
        for text in self.descendants(node).filter(|&it| self.kind(it) == Kind::Text) {
            whole += self.value(text);
        }
        whole
    }

    fn qualified_name(&self, node: Node) -> Cow<'_, str> {
        match self.prefix(node) {
            "" => Cow::Borrowed(self.local_name(node)),
            prefix => Cow::Owned(format!("{prefix}:{}", self.local_name(node))),
        }
    }
}
