//! Internal to Pleach: the incremental database of files, names, types and diagnostics.

mod background;
mod code;
mod db;
mod diagnostic;
mod file;

pub use rowan::{TextRange, TextSize};

pub use crate::{
    background::STACK_SIZE,
    code::{Code, Severity},
    db::{Database, Db},
    diagnostic::{Diagnostic, Fix, Location},
    file::{File, FileKind, normalize, relative_to},
};
