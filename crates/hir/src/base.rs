//! The lowest layer: files, settings, `pleach.toml`, and what a diagnostic is.
//!
//! It knows nothing of what a file's text means.

pub(crate) mod background;
mod code;
pub(crate) mod config;
mod db;
mod diagnostic;
mod file;
pub(crate) mod glob;
mod settings;
pub mod words;

pub(crate) use self::settings::Settings;
pub use self::{
    code::{Code, Severity},
    config::{is_excluded, is_listed},
    db::{Database, Db, document_loader, loader},
    diagnostic::{Diagnostic, Fix, LoadFault, Location, XINCLUDE_ADVICE},
    file::{File, FileKind, local_path, relative_to},
    settings::InputSource,
};
