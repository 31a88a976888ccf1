//! Places in a schema's files, and what is said about them.

use std::{ops::Range, path::Path, sync::Arc};

/// A stretch of one of a schema's files.
#[derive(Clone, PartialEq, Eq)]
pub struct FileRange {
    pub path: Arc<Path>,
    /// The whole decoded file.
    pub text: Arc<str>,
    /// Bytes of `text`.
    pub range: Range<usize>,
}

/// Something wrong with a schema, or something in it that is not checked.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Problem {
    pub message: String,
    /// `None` if it concerns the schema as a whole.
    pub place: Option<FileRange>,
}

/// Where a schema declares something, and what it says about it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Declaration {
    /// Covers the declared name.
    pub place: FileRange,
    pub documentation: Option<Arc<str>>,
}

impl FileRange {
    /// Where it starts: from 1, and in characters.
    pub fn line_column(&self) -> (u32, u32) {
        let position = pleach_xml::Excerpt::in_text(&self.text, self.range.clone()).position;
        (position.line as u32, position.column as u32)
    }

    pub(crate) fn file(path: &Path, text: impl Into<Arc<str>>) -> FileRange {
        FileRange { path: path.into(), text: text.into(), range: 0..0 }
    }

    /// Another stretch of the same file.
    pub(crate) fn at(&self, range: Range<usize>) -> FileRange {
        FileRange { path: self.path.clone(), text: self.text.clone(), range }
    }

    pub(crate) fn problem(&self, message: impl Into<String>) -> Problem {
        Problem { message: message.into(), place: Some(self.clone()) }
    }
}

impl std::fmt::Debug for FileRange {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (line, column) = self.line_column();
        write!(f, "{}:{line}:{column}", self.path.display())
    }
}

impl Problem {
    /// An error of the XML reader in `file`. One that has no place of its own is put at `fallback`.
    pub(crate) fn from_xml(
        error: &pleach_xml::Error,
        file: Option<&FileRange>,
        fallback: Option<&FileRange>,
    ) -> Problem {
        let own = file.zip(error.place.as_ref()).map(|(file, place)| {
            let Range { start, end } = place.span;
            file.at(file.text.floor_char_boundary(start)..file.text.ceil_char_boundary(end))
        });
        let message = error.full_message();
        Problem { message, place: own.or_else(|| fallback.cloned()) }
    }
}

/// Documentation as a schema writes it, without indentation or surplus blank lines.
pub(crate) fn tidy(text: &str) -> Option<Arc<str>> {
    let mut lines: Vec<_> = text.trim().lines().map(str::trim).collect();
    lines.dedup_by(|next, previous| next.is_empty() && previous.is_empty());
    (!lines.is_empty()).then(|| lines.join("\n").into())
}
