//! A template or function that is read by itself, so that an edit elsewhere need not read it again.
//!
//! All that it inherits is in the start tag of the root. So it is read as the only child of that
//! tag, and what comes out is then moved to where it stands in the file.

use std::sync::Arc;

use pleach_syntax::TextSize;

use crate::{model::Module, survey::Survey};

/// Gives what [`Section::read`] does for the root's start tag and a declaration's text.
pub type Sections<'a> = &'a dyn Fn(&str, &str) -> Option<Arc<Section>>;

#[derive(Debug, PartialEq)]
pub struct Section {
    pub(crate) module: Module,
    pub(crate) survey: Survey,
}

/// A section in a document.
#[derive(Debug, PartialEq)]
pub(crate) struct Placed {
    pub(crate) section: Arc<Section>,
    /// What must be added to its offsets.
    pub(crate) shift: TextSize,
}
