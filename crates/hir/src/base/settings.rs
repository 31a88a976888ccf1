//! What the command line or the editor has set for a whole run.

use std::path::PathBuf;

use pleach_xml::{Limits, XInclude};

use crate::base::File;

#[salsa::input(singleton)]
pub(crate) struct Settings {
    #[returns(copy)]
    pub(crate) budget: u64,
    /// Where documents' external entities may come from, beside their own folders.
    pub(crate) allowed_folders: Vec<PathBuf>,
    pub(crate) limits: Limits,
    #[default]
    #[returns(copy)]
    pub(crate) xinclude: XInclude,
    /// Takes the place of what `pleach.toml` says of the input.
    pub(crate) input: Option<InputSource>,
    /// The same for the result of a stylesheet.
    #[default]
    pub(crate) output: Option<InputSource>,
    /// Counts the changes on disk. A query reads it if a new file anywhere could change its result,
    /// as when it expands a glob.
    #[returns(copy)]
    pub(crate) listing: u64,
    /// The files that are checked together, among which one may include another.
    #[default]
    pub(crate) checked: Vec<File>,
    /// Schemas, each with the one that is read in its place.
    #[default]
    pub(crate) stand_ins: Vec<(File, File)>,
    #[default]
    #[returns(copy)]
    pub(crate) lists_every_use: bool,
    /// How many edits have come since the user last paused.
    #[default]
    #[returns(copy)]
    pub(crate) keystrokes: u64,
    /// Never changes, but has low durability. Salsa reclaims the arguments of a tracked function
    /// only if its caller has read something of low durability.
    #[default]
    pub(crate) transient: (),
}

/// Schemas, of which a document follows one, or else samples.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct InputSource {
    pub schemas: Vec<File>,
    pub root: Option<String>,
    pub like: Vec<File>,
}
