//! The one table of functions: those of XPath 3.1, XSLT 3.0 and EXSLT.
//!
//! The rows are in `library/functions.txt`, whose head explains them. A row is read in full only
//! when it is asked about, so that a short command does not pay for the whole table.

mod notation;

use std::sync::LazyLock;

use crate::{
    Name,
    xpath::{SequenceType, Version},
};

pub const FUNCTIONS_NAMESPACE: &str = "http://www.w3.org/2005/xpath-functions";

const STANDARD_PREFIXES: [(&str, &str); 5] = [
    ("fn", FUNCTIONS_NAMESPACE),
    ("xs", "http://www.w3.org/2001/XMLSchema"),
    ("map", "http://www.w3.org/2005/xpath-functions/map"),
    ("array", "http://www.w3.org/2005/xpath-functions/array"),
    ("math", "http://www.w3.org/2005/xpath-functions/math"),
];

static SIGNATURES: LazyLock<Vec<Signature>> =
    LazyLock::new(|| notation::table(include_str!("library/functions.txt")));

/// A function, with all its arities.
#[derive(Debug, PartialEq, Eq)]
pub struct Signature {
    pub namespace: &'static str,
    pub local: &'static str,
    pub library: Library,
    /// The version that brought it. XSLT's versions go by the XPath version of the same number.
    pub since: Version,
    /// The version of XSLT that had it before XPath did.
    pub xslt_since: Option<Version>,
    /// One line of Markdown.
    pub summary: &'static str,
    /// The notation for its parameters, and that for its result and its use of the context.
    parameters: &'static str,
    result: &'static str,
}

/// Who defines a function.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Library {
    XPath,
    Xslt,
    Exslt,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: &'static str,
    pub declared: SequenceType,
    /// The result is made of this argument's items, and those of the others that are marked so.
    pub is_passed_on: bool,
}

/// One way to call a function: with its first `arity` parameters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Overload {
    pub arity: usize,
    pub since: Version,
    /// Whether it reads the context item, its position or the size of its sequence.
    pub uses_focus: bool,
}

impl Signature {
    pub fn all() -> &'static [Signature] {
        &SIGNATURES
    }

    pub fn find(name: &Name) -> Option<&'static Signature> {
        Signature::named(&name.namespace, &name.local)
    }

    pub fn named(namespace: &str, local: &str) -> Option<&'static Signature> {
        SIGNATURES.iter().find(|it| it.local == local && it.namespace == namespace)
    }

    /// Those of its longest form.
    pub fn parameters(&self) -> Vec<Parameter> {
        notation::parameters(self.parameters).0
    }

    /// The shortest first.
    pub fn overloads(&self) -> Vec<Overload> {
        let ends = notation::parameters(self.parameters).1;
        let overload = |(index, (arity, since)): (usize, (usize, Option<Version>))| Overload {
            arity,
            since: since.unwrap_or(self.since),
            uses_focus: self.result.ends_with(" focus")
                || index == 0 && self.result.ends_with(" focus-if-short"),
        };
        ends.into_iter().enumerate().map(overload).collect()
    }

    /// The form that takes so many arguments.
    pub fn overload(&self, arity: usize) -> Option<Overload> {
        let fits = |it: &Overload| it.arity == arity || it.arity < arity && self.is_variadic();
        self.overloads().into_iter().find(fits)
    }

    /// Whether its last parameter may be repeated.
    pub fn is_variadic(&self) -> bool {
        self.parameters.ends_with("...")
    }

    pub fn result(&self) -> SequenceType {
        notation::result(self.result)
    }

    /// Whether the nodes of the argument with this index may be in the result. If any argument's
    /// may, the result has no other nodes.
    pub fn passes_on(&self, argument: usize) -> bool {
        self.parameters().get(argument).is_some_and(|parameter| parameter.is_passed_on)
    }
}

/// The namespace for which the standards use this prefix.
pub fn standard_namespace(prefix: &str) -> Option<&'static str> {
    STANDARD_PREFIXES.iter().find(|(known, _)| *known == prefix).map(|(_, uri)| *uri)
}

pub fn standard_prefix(namespace: &str) -> Option<&'static str> {
    STANDARD_PREFIXES.iter().find(|(_, known)| *known == namespace).map(|(prefix, _)| *prefix)
}
