//! The standard's errors, with the place in the expression and the node at fault.

use std::{fmt, ops::Deref};

use pleach_ir::{Name, NodeId};
use pleach_xml::Position;

use crate::Node;

pub const ERRORS_NAMESPACE: &str = "http://www.w3.org/2005/xqt-errors";

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// It is boxed, since every step of an evaluation returns a `Result`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(Box<Details>);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Details {
    pub code: Name,
    pub message: String,
    pub help: Option<String>,
    /// The innermost part of the expression that failed, or [`NodeId::NONE`].
    pub at: NodeId,
    pub culprit: Option<Culprit>,
    /// The text that could not be read as a value, by which its node is found.
    pub(crate) text: Option<String>,
}

/// The node whose value caused an error, or else the context node.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Culprit {
    pub node: pleach_xml::Node,
    /// The URI of its document, unless that is the one which the host gave.
    pub document: Option<String>,
    pub path: String,
    pub position: Option<Position>,
}

impl Error {
    /// `code` is a local name in [`ERRORS_NAMESPACE`].
    #[cold]
    pub fn new(code: &str, message: impl Into<String>) -> Error {
        Error::named(Name::new(ERRORS_NAMESPACE, code), message)
    }

    pub fn named(code: Name, message: impl Into<String>) -> Error {
        let (message, at) = (message.into(), NodeId::NONE);
        Error(Box::new(Details { code, message, help: None, at, culprit: None, text: None }))
    }

    pub fn with_help(mut self, help: impl Into<String>) -> Error {
        self.0.help = Some(help.into());
        self
    }

    /// The code as people know it, such as `XPTY0004`.
    pub fn code_name(&self) -> String {
        match &*self.code.namespace {
            ERRORS_NAMESPACE => self.code.local.to_string(),
            namespace => format!("Q{{{namespace}}}{}", self.code.local),
        }
    }

    /// Without its place, for a host that passes it on from one expression to another.
    pub fn unplaced(mut self) -> Error {
        self.0.at = NodeId::NONE;
        self
    }

    /// Gives it a place, unless it has one.
    pub(crate) fn placed(mut self, at: NodeId) -> Error {
        if self.at == NodeId::NONE {
            self.0.at = at;
        }
        self
    }

    pub(crate) fn about_text(mut self, text: &str) -> Error {
        self.0.text = Some(text.to_owned());
        self
    }

    /// Gives it a node, unless it has one.
    pub(crate) fn blaming(mut self, node: Option<Node<'_>>) -> Error {
        if self.culprit.is_none() {
            self.0.culprit = node.map(|node| Culprit {
                node: node.id(),
                document: node.document().loaded_from().map(str::to_owned),
                path: node.location(),
                position: node.position(),
            });
        }
        self
    }
}

impl Deref for Error {
    type Target = Details;

    fn deref(&self) -> &Details {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {}", self.code_name(), self.message)
    }
}

impl std::error::Error for Error {}

/// Returns the error with this code and a formatted message.
macro_rules! fail {
    ($code:expr, $($message:tt)*) => {
        return Err($crate::Error::new($code, format!($($message)*)))
    };
}
pub(crate) use fail;

/// Text of any length, for a message.
pub(crate) fn quoted(text: &str) -> String {
    const MOST: usize = 60;
    let shown: String = text.chars().take(MOST).collect();
    format!("{shown:?}{}", if shown.len() < text.len() { "..." } else { "" })
}
