//! Why an expression or a pattern cannot be run.

use std::fmt;

use pleach_ir::NodeId;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    /// The part of the source at fault, or [`NodeId::NONE`].
    pub id: NodeId,
    pub message: String,
    pub help: Option<String>,
}

pub(crate) type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn new(id: NodeId, message: impl Into<String>) -> Error {
        Error { id, message: message.into(), help: None }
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
