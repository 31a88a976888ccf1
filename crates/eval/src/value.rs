//! The values of expressions, and XPath's conversions between them.

use std::{borrow::Cow, fmt};

use pleach_xml::{Node, Tree};

/// The whole result of a plan.
#[derive(Clone, Debug, PartialEq)]
pub enum Value {
    /// In document order and distinct, except that `for` keeps its own order.
    Nodes(Vec<Node>),
    Atom(Atom),
    /// One for each node of a `for`, or for each context node.
    Atoms(Vec<Atom>),
    /// One for each assignment of the binders, in document order.
    Rows(Vec<Vec<Node>>),
}

/// One result.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Item<'a> {
    Node(Node),
    Atom(&'a Atom),
    Row(&'a [Node]),
}

/// A value that is no node. It is displayed as `string()` converts it.
#[derive(Clone, Debug, PartialEq)]
pub enum Atom {
    Boolean(bool),
    Number(f64),
    String(String),
}

impl Value {
    /// XPath's `boolean()`.
    pub fn boolean(&self) -> bool {
        match self {
            Value::Nodes(nodes) => !nodes.is_empty(),
            Value::Atom(atom) => atom.boolean(),
            Value::Atoms(atoms) => atoms.first().is_some_and(Atom::boolean),
            Value::Rows(rows) => !rows.is_empty(),
        }
    }

    /// XPath's `string()`.
    pub fn string(&self, tree: &impl Tree) -> String {
        let of_first = |nodes: &[Node]| nodes.first().map(|&node| tree.string_value(node).into());
        let string = match self {
            Value::Nodes(nodes) => of_first(nodes),
            Value::Atom(atom) => Some(atom.to_string()),
            Value::Atoms(atoms) => atoms.first().map(Atom::to_string),
            Value::Rows(rows) => rows.first().and_then(|row| of_first(row)),
        };
        string.unwrap_or_default()
    }
}

impl Atom {
    pub fn boolean(&self) -> bool {
        self.borrowed().boolean()
    }

    pub fn number(&self) -> f64 {
        self.borrowed().number()
    }

    pub(crate) fn borrowed(&self) -> Scalar<'_> {
        match self {
            Atom::Boolean(value) => Scalar::Boolean(*value),
            Atom::Number(value) => Scalar::Number(*value),
            Atom::String(value) => Scalar::String(Cow::Borrowed(value)),
        }
    }
}

impl fmt::Display for Atom {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.borrowed().string())
    }
}

/// An [`Atom`] whose text may still lie in the document or the plan.
#[derive(Clone, Debug)]
pub(crate) enum Scalar<'a> {
    Boolean(bool),
    Number(f64),
    String(Cow<'a, str>),
}

impl<'a> Scalar<'a> {
    pub(crate) fn boolean(&self) -> bool {
        match self {
            Scalar::Boolean(value) => *value,
            Scalar::Number(value) => *value != 0.0 && !value.is_nan(),
            Scalar::String(value) => !value.is_empty(),
        }
    }

    pub(crate) fn number(&self) -> f64 {
        match self {
            Scalar::Boolean(value) => f64::from(u8::from(*value)),
            Scalar::Number(value) => *value,
            Scalar::String(value) => parse_number(value),
        }
    }

    pub(crate) fn string(self) -> Cow<'a, str> {
        match self {
            Scalar::Boolean(value) => Cow::Borrowed(if value { "true" } else { "false" }),
            Scalar::Number(f64::INFINITY) => Cow::Borrowed("Infinity"),
            Scalar::Number(f64::NEG_INFINITY) => Cow::Borrowed("-Infinity"),
            // Adding zero drops the sign of -0. Rust prints the shortest digits that read back the
            // same, with no exponent, which is what XPath asks.
            Scalar::Number(value) => Cow::Owned((value + 0.0).to_string()),
            Scalar::String(value) => value,
        }
    }
}

impl From<Scalar<'_>> for Atom {
    fn from(scalar: Scalar<'_>) -> Atom {
        match scalar {
            Scalar::Boolean(value) => Atom::Boolean(value),
            Scalar::Number(value) => Atom::Number(value),
            Scalar::String(value) => Atom::String(value.into_owned()),
        }
    }
}

impl From<&Atom> for Scalar<'static> {
    fn from(atom: &Atom) -> Scalar<'static> {
        match atom {
            Atom::Boolean(value) => Scalar::Boolean(*value),
            Atom::Number(value) => Scalar::Number(*value),
            Atom::String(value) => Scalar::String(Cow::Owned(value.clone())),
        }
    }
}

pub(crate) const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

/// `S? '-'? (Digits ('.' Digits?)? | '.' Digits) S?`, or else NaN.
pub(crate) fn parse_number(text: &str) -> f64 {
    let text = text.trim_matches(SPACE);
    let digits = text.strip_prefix('-').unwrap_or(text);
    let is_plain = digits.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    if is_plain { text.parse().unwrap_or(f64::NAN) } else { f64::NAN }
}
