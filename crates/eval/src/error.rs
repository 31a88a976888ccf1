//! Why an expression or a pattern cannot be run.

use std::fmt;

use pleach_ir::NodeId;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// The part of the source at fault, or [`NodeId::NONE`].
    pub id: NodeId,
    pub message: String,
    pub help: Option<String>,
    /// It is XPath 3.1 that only `pleach_xpath` can run.
    pub is_beyond_axil: bool,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(id: NodeId, message: impl Into<String>) -> Error {
        Error { id, message: message.into(), help: None, is_beyond_axil: false }
    }

    pub(crate) fn beyond_axil(self) -> Error {
        Error { is_beyond_axil: true, ..self }
    }

    pub(crate) fn help(self, help: impl Into<String>) -> Error {
        Error { help: Some(help.into()), ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}
