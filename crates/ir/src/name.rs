//! Expanded names, sets of them, and prefix bindings.

use std::fmt;

use crate::Symbol;

pub const XML_NAMESPACE: &str = "http://www.w3.org/XML/1998/namespace";
pub const XSI_NAMESPACE: &str = "http://www.w3.org/2001/XMLSchema-instance";

/// An expanded name. The empty namespace is "no namespace".
#[derive(Clone, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Name {
    pub namespace: Symbol,
    pub local: Symbol,
}

impl Name {
    pub fn new(namespace: impl Into<Symbol>, local: impl Into<Symbol>) -> Name {
        Name { namespace: namespace.into(), local: local.into() }
    }
}

/// As XPath writes it without a prefix: `a` or `Q{uri}a`.
impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        if !self.namespace.is_empty() {
            write!(f, "Q{{{}}}", self.namespace)?;
        }
        f.write_str(&self.local)
    }
}

/// A set of names. Paths use only the first four forms.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum NameClass {
    Name(Name),
    /// `*`
    Any,
    /// `p:*`
    Namespace(Symbol),
    /// `*:a`
    Local(Symbol),
    Union(Vec<NameClass>),
    Except(Box<NameClass>, Box<NameClass>),
}

impl NameClass {
    pub fn contains(&self, namespace: &str, local: &str) -> bool {
        match self {
            NameClass::Name(name) => &*name.local == local && &*name.namespace == namespace,
            NameClass::Any => true,
            NameClass::Namespace(uri) => &**uri == namespace,
            NameClass::Local(name) => &**name == local,
            NameClass::Union(all) => all.iter().any(|class| class.contains(namespace, local)),
            NameClass::Except(class, without) => {
                class.contains(namespace, local) && !without.contains(namespace, local)
            }
        }
    }
}

/// The prefixes in scope. `xml` is always bound.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Namespaces {
    /// The namespace of unprefixed element names; empty for none.
    pub default: Symbol,
    /// Prefix and URI; a later binding hides an earlier one. A prefix may be bound to the empty
    /// URI, which is how "no namespace" is written beside a default.
    pub prefixes: Vec<(Symbol, Symbol)>,
}

impl Namespaces {
    pub fn bind(&mut self, prefix: impl Into<Symbol>, uri: impl Into<Symbol>) {
        self.prefixes.push((prefix.into(), uri.into()));
    }

    /// Binds the prefix, unless it is taken or the namespace has one.
    pub fn suggest(&mut self, prefix: &str, uri: &str) {
        if self.uri(prefix).is_none() && self.prefix(uri).is_none() {
            self.bind(prefix, uri);
        }
    }

    pub fn uri(&self, prefix: &str) -> Option<Symbol> {
        let bound = self.prefixes.iter().rev().find(|(name, _)| &**name == prefix);
        bound
            .map(|(_, uri)| uri.clone())
            .or_else(|| (prefix == "xml").then(|| XML_NAMESPACE.into()))
    }

    pub fn prefix(&self, uri: &str) -> Option<Symbol> {
        if uri == XML_NAMESPACE {
            return Some("xml".into());
        }
        let in_force = |prefix: &Symbol| self.uri(prefix).is_some_and(|bound| &*bound == uri);
        let candidates = self.prefixes.iter().filter(|(_, bound)| &**bound == uri);
        candidates.map(|(prefix, _)| prefix.clone()).find(in_force)
    }
}
