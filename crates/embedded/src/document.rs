//! As much of an XML document as the search for XPath needs.

use std::{path::Path, sync::Arc};

use pleach_ir::{Namespaces, Symbol};
use pleach_syntax::TextRange;

use crate::{Place, Text, reader, xslt};

pub(crate) const XSLT: &str = "http://www.w3.org/1999/XSL/Transform";
const SCHEMATRON: [&str; 2] =
    ["http://purl.oclc.org/dsdl/schematron", "http://www.ascc.net/xml/schematron"];

/// The replacement text of a general entity, by name.
pub type Entities<'a> = &'a dyn Fn(&str) -> Option<Arc<str>>;

#[derive(Debug, PartialEq, Eq)]
pub struct Document {
    pub path: Arc<Path>,
    /// The first way in which it is not well-formed.
    pub flaw: Option<(TextRange, String)>,
    /// In document order.
    pub(crate) elements: Vec<Element>,
    /// An entity whose text is not known may hide elements.
    pub(crate) has_gap: bool,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Element {
    pub(crate) name: Box<str>,
    pub(crate) name_range: TextRange,
    pub(crate) namespace: Symbol,
    pub(crate) in_scope: Arc<Namespaces>,
    pub(crate) attributes: Vec<(Box<str>, Text)>,
    pub(crate) children: Vec<Child>,
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) enum Child {
    Element(usize),
    /// Only text with a brace in it is kept, as no other can hold an expression.
    Text(Text),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Language {
    Xslt,
    /// By itself, or inside a schema of another kind.
    Schematron,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Include {
    pub kind: IncludeKind,
    /// With any `xml:base`, and without any `#fragment`.
    pub href: String,
    pub range: TextRange,
    /// It has a `use-when`.
    pub is_conditional: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum IncludeKind {
    Include,
    /// With a lower precedence.
    Import,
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
        reader::read(path, text, entities)
    }

    pub fn language(&self) -> Option<Language> {
        let root = self.root()?;
        if root.is_xslt() || root.qualified(XSLT, "version").is_some() {
            return Some(Language::Xslt);
        }
        self.nodes().any(Node::is_schematron).then_some(Language::Schematron)
    }

    /// The name of the root element.
    pub fn root_place(&self) -> Place {
        let start = || Place { path: self.path.clone(), range: TextRange::default() };
        self.root().map_or_else(start, Node::place)
    }

    /// The names of a stylesheet's global variables and parameters, as they are written.
    pub fn globals(&self) -> impl Iterator<Item = &str> {
        let top_level = self.root().into_iter().flat_map(Node::children);
        let variables =
            top_level.filter(|it| it.is_xslt() && matches!(it.local(), "variable" | "param"));
        variables.filter_map(|variable| variable.value("name"))
    }

    pub fn includes(&self) -> Vec<Include> {
        let include = |node: Node| {
            let kind = match node.local() {
                "import" if node.is_xslt() => IncludeKind::Import,
                "include" | "extends" => IncludeKind::Include,
                _ => return None,
            };
            let href = node.attribute("href")?;
            let file = href.as_str().split('#').next()?.trim();
            let bases = [node].into_iter().chain(self.root()).filter(|_| node.is_xslt());
            (!file.is_empty()).then(|| Include {
                kind,
                href: bases.filter_map(|it| it.value("xml:base")).fold(file.to_owned(), rebased),
                is_conditional: node.is_xslt() && xslt::is_conditional(node),
                range: href.whole().range,
            })
        };
        match (self.language(), self.root()) {
            (Some(Language::Xslt), Some(root)) => {
                root.children().filter(|node| node.is_xslt()).filter_map(include).collect()
            }
            _ => self.nodes().filter(|node| node.is_schematron()).filter_map(include).collect(),
        }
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

fn rebased(href: String, base: &str) -> String {
    let is_absolute = href.starts_with('/') || href.contains(':');
    match base.rfind('/').filter(|_| !is_absolute) {
        Some(slash) => format!("{}{href}", &base[..=slash]),
        None => href,
    }
}

impl<'a> Node<'a> {
    pub(crate) fn local(self) -> &'a str {
        let name = &*self.element.name;
        name.split_once(':').map_or(name, |(_, local)| local)
    }

    pub(crate) fn is_xslt(self) -> bool {
        &*self.element.namespace == XSLT
    }

    pub(crate) fn is_schematron(self) -> bool {
        SCHEMATRON.contains(&&*self.element.namespace)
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
            name.split_once(':').is_some_and(|(prefix, own)| {
                own == local && self.element.in_scope.uri(prefix).as_deref() == Some(namespace)
            })
        };
        self.element.attributes.iter().find(|(name, _)| wanted(name)).map(|(_, value)| value)
    }

    pub(crate) fn children(self) -> impl Iterator<Item = Node<'a>> {
        self.element.children.iter().filter_map(move |child| match child {
            Child::Element(index) => Some(self.document.node(*index)),
            Child::Text(_) => None,
        })
    }
}
