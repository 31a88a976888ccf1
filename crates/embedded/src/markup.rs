//! As much of an XML document as the search for XPath needs.

mod reader;

use std::{ops::Range, path::Path, sync::Arc};

use compact_str::CompactString;
use pleach_ir::{Namespaces, Symbol};
use pleach_syntax::TextRange;

use crate::{
    model::{Place, Text},
    section::{Placed, Sections},
};

pub(crate) const XSLT: &str = "http://www.w3.org/1999/XSL/Transform";

/// Most names and values are short enough to need no memory of their own.
pub(crate) type Attribute = (CompactString, Text);

/// The general entities, by name.
pub type Entities<'a> = &'a dyn Fn(&str) -> Option<Entity>;

pub struct Entity {
    pub text: Arc<str>,
    /// The file of an external one, from which the relative URIs in it count.
    pub path: Option<Arc<Path>>,
}

#[derive(Debug, PartialEq)]
pub struct Document {
    pub path: Arc<Path>,
    /// The first way in which it is not well-formed.
    pub flaw: Option<(TextRange, String)>,
    /// In document order.
    pub(crate) elements: Vec<Element>,
    /// An entity whose text is not known may hide elements.
    pub(crate) has_gap: bool,
    /// It is the wrapping of one [`crate::Section`], so its root belongs to another document.
    pub(crate) is_section: bool,
    /// All its text in order, so that an element's is a slice.
    characters: String,
}

#[derive(Debug, PartialEq)]
pub(crate) struct Element {
    pub(crate) name: CompactString,
    /// Where its local name starts. This and the next are asked for dozens of times.
    local_start: usize,
    pub(crate) is_xslt: bool,
    pub(crate) name_range: TextRange,
    pub(crate) namespace: Symbol,
    pub(crate) in_scope: Arc<Namespaces>,
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) children: Vec<Child>,
    /// The file of the external entity that it stands in.
    pub(crate) entity: Option<Arc<Path>>,
    /// What was made of it, if it was read by itself. It then has no content here.
    pub(crate) section: Option<Placed>,
    /// Its part of the document's characters.
    characters: Range<usize>,
    parent: Option<usize>,
}

/// A child, with the whole of any text.
pub(crate) enum Content<'a> {
    Element(Node<'a>),
    Text(&'a str),
}

#[derive(Debug, PartialEq)]
pub(crate) enum Child {
    Element(usize),
    /// Text that is not all space. It is kept only if it has a brace, as no other can hold an
    /// expression.
    Text(Option<Box<Text>>),
}

/// An element in its document.
#[derive(Clone, Copy)]
pub(crate) struct Node<'a> {
    pub(crate) document: &'a Document,
    pub(crate) element: &'a Element,
}

impl Document {
    /// Reads any text, however broken, in linear time.
    pub fn read(path: Arc<Path>, text: &str, entities: Entities) -> Document {
        reader::read(path, text, entities, None)
    }

    /// The same without the content of templates and functions, which `sections` stand in for. Its
    /// module, survey and includes are those of the whole.
    pub fn read_in_sections(
        path: Arc<Path>,
        text: &str,
        entities: Entities,
        sections: Option<Sections>,
    ) -> Document {
        reader::read(path, text, entities, sections)
    }

    /// What stands for a file that is no XML.
    pub fn empty(path: Arc<Path>) -> Document {
        let (elements, characters) = Default::default();
        Document { path, flaw: None, elements, has_gap: false, is_section: false, characters }
    }

    /// The name of the root element.
    pub fn root_place(&self) -> Place {
        let start = || Place { path: self.path.clone(), range: TextRange::default() };
        self.root().map_or_else(start, Node::place)
    }

    pub(crate) fn root(&self) -> Option<Node<'_>> {
        self.nodes().next()
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = Node<'_>> {
        self.elements.iter().map(|element| Node { document: self, element })
    }

    pub(crate) fn node(&self, index: usize) -> Node<'_> {
        Node { document: self, element: &self.elements[index] }
    }
}

impl<'a> Node<'a> {
    pub(crate) fn local(self) -> &'a str {
        &self.element.name[self.element.local_start..]
    }

    pub(crate) fn namespace(self) -> &'a str {
        &self.element.namespace
    }

    /// Whether it is an XInclude that brings in XML.
    pub(crate) fn is_xinclude(self) -> bool {
        (self.namespace(), self.local()) == ("http://www.w3.org/2001/XInclude", "include")
            && self.value("parse") != Some("text")
    }

    pub(crate) fn place(self) -> Place {
        Place { path: self.document.path.clone(), range: self.element.name_range }
    }

    pub(crate) fn attribute(self, name: &str) -> Option<&'a Text> {
        self.element.attributes.iter().find(|(own, _)| &**own == name).map(|(_, value)| value)
    }

    /// An attribute's value, trimmed.
    pub(crate) fn value(self, name: &str) -> Option<&'a str> {
        self.attribute(name).map(|value| value.as_str().trim())
    }

    pub(crate) fn qualified(self, namespace: &str, local: &str) -> Option<&'a Text> {
        let wanted = |name: &str| {
            name.strip_suffix(local).and_then(|it| it.strip_suffix(':')).is_some_and(|prefix| {
                self.element.in_scope.uri(prefix).as_deref() == Some(namespace)
            })
        };
        self.element.attributes.iter().find(|(name, _)| wanted(name)).map(|(_, value)| value)
    }

    /// Nearest first.
    pub(crate) fn ancestors(self) -> impl Iterator<Item = Node<'a>> {
        let parent = |node: &Node<'a>| Some(node.document.node(node.element.parent?));
        std::iter::successors(parent(&self), parent)
    }

    pub(crate) fn string(self) -> &'a str {
        &self.document.characters[self.element.characters.clone()]
    }

    pub(crate) fn content(self) -> Vec<Content<'a>> {
        let (mut all, mut rest) = (Vec::new(), self.element.characters.clone());
        let text = |bytes| self.document.characters.get(bytes).filter(|it: &&str| !it.is_empty());
        for child in self.children() {
            all.extend(text(rest.start..child.element.characters.start).map(Content::Text));
            all.push(Content::Element(child));
            rest.start = child.element.characters.end;
        }
        all.extend(text(rest).map(Content::Text));
        all
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Node<'a>> {
        self.element.children.iter().filter_map(move |child| match child {
            Child::Element(index) => Some(self.document.node(*index)),
            Child::Text(_) => None,
        })
    }
}
