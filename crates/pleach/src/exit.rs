//! How a command ends.

use std::{fmt, io, process::ExitCode};

use crate::report;

/// The worse of two outcomes is the greater.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Exit {
    Done = 0,
    /// A clean "no".
    No = 1,
    /// It could not be done.
    Failed = 2,
}

/// A failure of which the user has been told already.
#[derive(Debug)]
pub struct Reported;

/// Reports a command's error, if it needs reporting.
pub fn conclude(outcome: anyhow::Result<Exit>) -> Exit {
    match outcome {
        Ok(exit) => exit,
        Err(error) if error.chain().any(is_closed_pipe) => Exit::Done,
        Err(error) if error.is::<Reported>() => Exit::Failed,
        Err(error) => {
            report::error(&format!("{error:#}"));
            Exit::Failed
        }
    }
}

fn is_closed_pipe(error: &(dyn std::error::Error + 'static)) -> bool {
    let kind = error.downcast_ref::<io::Error>().map(io::Error::kind);
    let kind = kind.or_else(|| error.downcast_ref::<serde_json::Error>()?.io_error_kind());
    kind == Some(io::ErrorKind::BrokenPipe)
}

impl From<Exit> for ExitCode {
    fn from(exit: Exit) -> ExitCode {
        ExitCode::from(exit as u8)
    }
}

impl fmt::Display for Reported {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("stopped by the errors above")
    }
}

impl std::error::Error for Reported {}
