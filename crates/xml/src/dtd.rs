//! The syntax of DTDs. Names are as written, since a DTD knows no namespaces.

mod declarations;
mod entities;
mod parser;
mod scanner;

use std::{path::PathBuf, sync::Arc};

use rustc_hash::FxHashMap;

pub(crate) use self::{
    entities::Expander,
    parser::{parse, parse_doctype},
};
use crate::{Error, ErrorKind, position::Window};

pub type Name = Arc<str>;

/// A document's `<!DOCTYPE ...>`.
#[derive(Clone, Debug)]
pub struct Doctype {
    pub name: String,
    pub public: Option<String>,
    pub system: Option<String>,
    /// Whether the XML declaration says `standalone="yes"`.
    pub standalone: bool,
    /// Both subsets. Its only errors are files that are missing or may not be read.
    pub dtd: Arc<Dtd>,
}

/// Declarations, in order. Of two with one name the first holds.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Dtd {
    /// Every file that was read.
    pub files: Vec<File>,
    pub elements: Vec<Element>,
    /// One for each element name.
    pub attribute_lists: Vec<AttributeList>,
    pub notations: Vec<Notation>,
    /// Files that could not be read, and then the syntax error at which reading stopped.
    pub errors: Vec<Error>,
    /// Breaches of validity constraints that the declarations here do not show.
    pub problems: Vec<Error>,
    entities: Vec<Entity>,
    element_index: FxHashMap<Name, usize>,
    list_index: FxHashMap<Name, usize>,
    entity_index: FxHashMap<Name, usize>,
    /// Whether there is an external subset or a parameter-entity reference.
    is_open: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct File {
    pub path: Option<PathBuf>,
    /// Of a document, only as far as the end of its DOCTYPE.
    pub text: Arc<str>,
}

/// Bytes of one of [`Dtd::files`]. What comes from a parameter entity lies in that entity's literal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    pub file: u32,
    pub start: u32,
    pub end: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Element {
    pub name: Name,
    pub content: Content,
    /// Of the name.
    pub span: Span,
    /// The inside of the comment before the declaration, or after it on its line.
    pub comment: Option<Span>,
    /// Whether it is declared in the external subset or in a parameter entity.
    pub external: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Content {
    Empty,
    Any,
    /// `(#PCDATA | a | b)*`
    Mixed(Vec<Name>),
    Children(Particle),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Particle {
    pub term: ParticleKind,
    pub repeat: Repeat,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum ParticleKind {
    Name(Name),
    Sequence(Vec<Particle>),
    Choice(Vec<Particle>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Repeat {
    Once,
    Optional,
    Star,
    Plus,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AttributeList {
    pub element: Name,
    pub attributes: Vec<Attribute>,
    /// The indices of those that have a default.
    pub(crate) defaulted: Vec<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Attribute {
    pub name: Name,
    pub kind: AttributeKind,
    pub default: AttributeDefault,
    pub span: Span,
    pub comment: Option<Span>,
    pub external: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeKind {
    Cdata,
    Id,
    IdRef,
    IdRefs,
    Entity,
    Entities,
    NmToken,
    NmTokens,
    Notation(Arc<[Name]>),
    Enumeration(Arc<[Name]>),
}

/// Values are normalised.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum AttributeDefault {
    Required,
    Implied,
    Fixed(Arc<str>),
    Value(Arc<str>),
}

/// A general entity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Entity {
    pub name: Name,
    pub value: EntityValue,
    pub span: Span,
    pub external: bool,
    /// The file against which its system identifier is resolved.
    pub(crate) base: u32,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum EntityValue {
    /// The replacement text.
    Internal(Arc<str>),
    External {
        public: Option<String>,
        system: String,
    },
    Unparsed {
        public: Option<String>,
        system: String,
        notation: Name,
    },
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Notation {
    pub name: Name,
    pub public: Option<String>,
    pub system: Option<String>,
    pub span: Span,
}

#[derive(Clone, Copy)]
pub(crate) struct ExternalId<'a> {
    pub(crate) public: Option<&'a str>,
    pub(crate) system: &'a str,
}

impl Dtd {
    pub fn element(&self, name: &str) -> Option<&Element> {
        self.element_index.get(name).map(|&index| &self.elements[index])
    }

    pub fn attributes(&self, element: &str) -> &[Attribute] {
        self.attribute_list(element).map_or(&[], |list| &list.attributes)
    }

    pub fn entity(&self, name: &str) -> Option<&Entity> {
        self.entity_index.get(name).map(|&index| &self.entities[index])
    }

    pub fn entities(&self) -> impl Iterator<Item = &Entity> {
        self.entities.iter()
    }

    pub fn text(&self, span: Span) -> &str {
        &self.files[span.file as usize].text[span.start as usize..span.end as usize]
    }

    pub fn error(&self, kind: ErrorKind, span: Span, message: String) -> Error {
        self.locate(Error::new(kind, message), span)
    }

    pub(crate) fn attribute_list(&self, element: &str) -> Option<&AttributeList> {
        self.attribute_list_index(element).map(|index| &self.attribute_lists[index])
    }

    pub(crate) fn attribute_list_index(&self, element: &str) -> Option<usize> {
        self.list_index.get(element).copied()
    }

    pub(crate) fn failed(error: Error) -> Dtd {
        Dtd { errors: vec![error], ..Dtd::default() }
    }

    fn locate(&self, error: Error, span: Span) -> Error {
        let file = &self.files[span.file as usize];
        let fault = error.at(span.start as usize..span.end as usize);
        Window::whole(&file.text, file.path.as_deref()).locate(fault)
    }
}

impl AttributeDefault {
    pub fn value(&self) -> Option<&str> {
        match self {
            AttributeDefault::Fixed(value) | AttributeDefault::Value(value) => Some(value),
            AttributeDefault::Required | AttributeDefault::Implied => None,
        }
    }
}
