//! Nodes that know their document.

mod documents;
mod erased;
mod index;
pub(crate) mod marks;

use std::{
    cmp::Ordering,
    fmt::{self, Write},
    hash::{Hash, Hasher},
    iter::successors,
};

use pleach_ir::{Axis, XML_NAMESPACE};
use pleach_xml::{Kind, Position};

pub use self::documents::{Document, Documents, SharedTree};
pub(crate) use self::erased::Test;
use crate::{Atomic, QName, Text, uri};

/// Nodes compare in document order, and documents in the order in which they were made.
#[derive(Clone, Copy)]
pub struct Node<'a> {
    document: &'a Document<'a>,
    id: pleach_xml::Node,
}

impl<'a> Node<'a> {
    pub fn document(self) -> &'a Document<'a> {
        self.document
    }

    /// What its tree calls it.
    pub fn id(self) -> pleach_xml::Node {
        self.id
    }

    #[inline]
    pub fn kind(self) -> Kind {
        self.document.tree().kind(self.id)
    }

    pub fn local_name(self) -> &'a str {
        self.document.tree().local(self.id)
    }

    pub fn namespace(self) -> &'a str {
        self.document.tree().uri(self.id)
    }

    /// As it is written, with its prefix.
    pub fn written_name(self) -> Text<'a> {
        self.document.tree().qualified_name(self.id).into()
    }

    pub fn name(self) -> Option<QName> {
        let (prefix, namespace, local) = self.document.tree().name(self.id);
        (!local.is_empty()).then(|| QName::new(prefix, namespace, local))
    }

    #[inline]
    pub fn string(self) -> Text<'a> {
        self.document.tree().string_value(self.id).into()
    }

    #[inline]
    pub fn typed_value(self) -> Atomic<'a> {
        if let Some(typed) = self.document.typed_value(self.id) {
            return typed;
        }
        match self.kind() {
            Kind::Comment | Kind::Instruction | Kind::Namespace => self.string().into(),
            _ => Atomic::untyped(self.string()),
        }
    }

    pub fn parent(self) -> Option<Node<'a>> {
        let parent = self.document.tree().parent(self.id).filter(|_| self != self.root())?;
        Some(self.document.node(parent))
    }

    pub fn root(self) -> Node<'a> {
        self.document.root()
    }

    /// The node itself first.
    pub fn ancestry(self) -> impl Iterator<Item = Node<'a>> {
        successors(Some(self), |node| node.parent())
    }

    pub fn is_ancestor_of(self, other: Node<'a>) -> bool {
        std::ptr::eq(self.document, other.document)
            && self.document.tree().is_ancestor(self.id, other.id)
    }

    /// Gives the nodes of an axis that pass a test, nearest first, while `visit` asks for more.
    #[inline]
    pub(crate) fn walk(self, axis: Axis, test: &Test, mut visit: impl FnMut(Node<'a>) -> bool) {
        let (root, tree) = (self.root().id, self.document.tree());
        if let Some(found) = self.document.index().and_then(|it| it.step(tree, self.id, axis, test))
        {
            found.iter().all(|&id| visit(self.document.node(id)));
            return;
        }
        let is_confined = root != pleach_xml::Node::ROOT && !axis.is_downward();
        self.document.tree().walk(self.id, axis, test, &mut |id| {
            is_confined && id != root && !tree.is_ancestor(root, id)
                || visit(self.document.node(id))
        });
    }

    /// Whether its document is known not to meet one of the requirements.
    #[inline]
    pub(crate) fn tree_lacks(self, required: &[marks::Requirement]) -> bool {
        self.document.index().is_some_and(|index| required.iter().any(|it| index.lacks(it)))
    }

    /// Visits all the nodes of an axis, nearest first.
    pub fn for_each(self, axis: Axis, mut visit: impl FnMut(Node<'a>)) {
        self.walk(axis, &Test::ANY, |node| {
            visit(node);
            true
        });
    }

    /// In its document.
    pub fn element_by_id(self, id: &str) -> Option<Node<'a>> {
        self.document.tree().element_by_id(id).map(|it| self.document.node(it))
    }

    /// All the nodes of an axis, nearest first.
    pub fn axis(self, axis: Axis) -> Vec<Node<'a>> {
        let mut nodes = Vec::new();
        self.for_each(axis, |node| nodes.push(node));
        nodes
    }

    pub fn attribute(self, namespace: &str, local: &str) -> Option<Text<'a>> {
        let is_wanted = |it: &Node| it.local_name() == local && it.namespace() == namespace;
        self.axis(Axis::Attribute).into_iter().find(is_wanted).map(Node::string)
    }

    /// The prefixes in scope on an element, without `xml`.
    pub fn bindings(self) -> Vec<(&'a str, &'a str)> {
        self.document.tree().bindings(self.id)
    }

    pub fn position(self) -> Option<Position> {
        self.document.tree().position(self.id)
    }

    pub fn base_uri(self) -> Option<String> {
        if self.kind() == Kind::Namespace {
            return None;
        }
        let bases: Vec<_> =
            self.ancestry().filter_map(|it| it.attribute(XML_NAMESPACE, "base")).collect();
        let own = self.document.base_uri.as_deref().map(str::to_owned);
        bases.iter().rev().fold(own, |outer, base| {
            Some(outer.map_or_else(|| base.to_string(), |outer| uri::resolve(&outer, base)))
        })
    }

    /// Its place among its siblings of the same kind and name, from 1.
    pub fn ordinal(self) -> usize {
        if let Some((index, parent)) = self.document.index().zip(self.parent())
            && self.kind() == Kind::Element
            && let Some(alike) = index.children(parent.id, self.namespace(), self.local_name())
        {
            return alike.partition_point(|&it| it <= self.id);
        }
        let identity = |it: Node<'a>| (it.kind(), it.namespace(), it.local_name());
        let earlier = self.axis(Axis::PrecedingSibling);
        1 + earlier.into_iter().filter(|&it| identity(it) == identity(self)).count()
    }

    /// A path for people, like `/contacts[1]/person[2]/@id`.
    pub fn location(self) -> String {
        let mut path = String::new();
        for node in self.ancestry().collect::<Vec<_>>().into_iter().rev() {
            let (name, ordinal) = (node.written_name(), node.ordinal());
            _ = match node.kind() {
                Kind::Document => Ok(()),
                Kind::Element => write!(path, "/{name}[{ordinal}]"),
                Kind::Attribute => write!(path, "/@{name}"),
                Kind::Namespace if name.is_empty() => write!(path, "/namespace::*[not(name())]"),
                Kind::Namespace => write!(path, "/namespace::{name}"),
                Kind::Text => write!(path, "/text()[{ordinal}]"),
                Kind::Comment => write!(path, "/comment()[{ordinal}]"),
                Kind::Instruction => write!(path, "/processing-instruction('{name}')[{ordinal}]"),
            };
        }
        if path.is_empty() { "/".to_owned() } else { path }
    }

    pub(crate) fn describe(self) -> &'static str {
        match self.kind() {
            Kind::Document => "a document node",
            Kind::Element => "an element",
            Kind::Attribute => "an attribute",
            Kind::Namespace => "a namespace node",
            Kind::Text => "a text node",
            Kind::Comment => "a comment",
            Kind::Instruction => "a processing instruction",
        }
    }
}

impl PartialEq for Node<'_> {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.id == other.id && self.document.serial == other.document.serial
    }
}

impl Eq for Node<'_> {}

impl Hash for Node<'_> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.id.hash(state);
    }
}

impl Ord for Node<'_> {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.document.serial.cmp(&other.document.serial).then_with(|| {
            if self.document.is_ordered {
                self.id.cmp(&other.id)
            } else {
                self.document.tree().order(self.id, other.id)
            }
        })
    }
}

impl PartialOrd for Node<'_> {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl fmt::Debug for Node<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.location())
    }
}
