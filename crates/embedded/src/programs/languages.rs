//! One table for each language: what the nodes of its grammar mean, and which calls take a path.

mod csharp;
mod java;
mod javascript;
mod python;

use std::path::Path;

use super::literal::Quoting;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SourceLanguage {
    Python,
    Java,
    CSharp,
    JavaScript,
    TypeScript,
    Tsx,
}

pub(super) struct Table {
    /// Each with its kinds of node, between spaces. Any other kind is `Code::Other`.
    pub(super) forms: &'static [(Form, &'static str)],
    pub(super) calls: &'static [Api],
    /// How a whole literal, as it is written, is to be read.
    pub(super) quoting: fn(&str) -> Option<Quoting>,
    pub(super) comment: &'static str,
}

/// What a kind of node means. The strings name its fields, and the empty one its last child.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Form {
    Name,
    String,
    Number,
    Null,
    /// It has the value of its first child, as brackets do, or of its last, as a cast does.
    First,
    Last,
    Member(&'static str, &'static str),
    /// C#'s `a?.b`, and the `.b` somewhere within that.
    Conditional,
    ConditionalMember,
    Call(&'static str),
    /// Java's call, which has its object and its name as fields of its own.
    Invocation,
    Argument,
    Index,
    Binary,
    Join,
    Arithmetic,
    /// The number of the child that is the condition.
    Choice(usize),
    List,
    Comprehension,
    Map,
    Pair,
    Assign(&'static str, &'static str),
    /// Gives its `type` to the assignments in it.
    Declaration,
    /// Gives values that are not followed to all the names in it.
    Binder,
    Function,
    Class,
    Maybe,
    Loop,
    ForEach(&'static str, &'static str),
}

/// Functions of a library that take a path as their first argument.
pub(super) struct Api {
    /// Between spaces.
    pub(super) names: &'static str,
    pub(super) start: Start,
    /// The number of the argument that binds prefixes. It counts from 1.
    pub(super) namespaces: Option<usize>,
    pub(super) gives: Gives,
    pub(super) needs: Needs,
    /// Its names may be written `{uri}name`.
    pub(super) has_braces: bool,
}

/// Where the context node is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Start {
    Object,
    /// The second argument.
    Argument,
    /// The call only compiles the path.
    Later,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Gives {
    Node,
    List,
    NodeOrList,
}

/// What tells a call from others of the same name.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Needs {
    Nothing,
    /// The name or the type of its object says "XPath".
    Engine,
    /// Neither its object nor its result is used as a string or a number is.
    Element,
    /// The DOM's own `evaluate`, with a context node and a resolver.
    Dom,
    /// The file has this word, and the object is no class.
    Library(&'static str),
}

impl Api {
    const fn new(names: &'static str, start: Start, gives: Gives) -> Api {
        Api { names, start, namespaces: None, gives, needs: Needs::Nothing, has_braces: false }
    }

    const fn needs(self, needs: Needs) -> Api {
        Api { needs, ..self }
    }

    const fn namespaces(self, argument: usize) -> Api {
        Api { namespaces: Some(argument), ..self }
    }

    const fn with_braces(self) -> Api {
        Api { has_braces: true, ..self }
    }
}

impl SourceLanguage {
    pub fn of(path: &Path) -> Option<SourceLanguage> {
        Some(match path.extension()?.to_ascii_lowercase().to_str()? {
            "py" => SourceLanguage::Python,
            "java" => SourceLanguage::Java,
            "cs" => SourceLanguage::CSharp,
            "js" | "mjs" | "cjs" | "jsx" => SourceLanguage::JavaScript,
            "ts" | "mts" | "cts" => SourceLanguage::TypeScript,
            "tsx" => SourceLanguage::Tsx,
            _ => return None,
        })
    }

    /// What starts a comment that ends with its line.
    pub fn comment(self) -> &'static str {
        self.table().comment
    }

    pub(super) fn table(self) -> &'static Table {
        match self {
            SourceLanguage::Python => &python::TABLE,
            SourceLanguage::Java => &java::TABLE,
            SourceLanguage::CSharp => &csharp::TABLE,
            SourceLanguage::JavaScript | SourceLanguage::TypeScript | SourceLanguage::Tsx => {
                &javascript::TABLE
            }
        }
    }
}
