//! Byte offsets into lines and columns.

use std::{collections::HashMap, ops::Range, path::Path, sync::Arc};

use pleach_hir::{Location, TextRange};

use crate::Report;

/// The files that the diagnostic in hand speaks of.
#[derive(Default)]
pub(super) struct Files(HashMap<Arc<Path>, Lines>);

pub(super) struct Lines {
    pub(super) text: Arc<str>,
    starts: Vec<usize>,
}

/// Both start at 1, and the column counts characters.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) line: usize,
    pub(super) column: usize,
}

impl Files {
    /// Keeps what it can from the previous diagnostic, which is mostly in the same file.
    pub(super) fn load(&mut self, Report { texts, .. }: &Report) {
        self.0.retain(|path, _| texts.iter().any(|(other, _)| other == path));
        for (path, text) in texts {
            self.0.entry(path.clone()).or_insert_with(|| Lines::new(text.clone()));
        }
    }

    pub(super) fn lines(&self, path: &Path) -> &Lines {
        &self.0[path]
    }

    pub(super) fn positions(&self, location: &Location) -> (Position, Position) {
        let lines = self.lines(&location.path);
        let bytes = lines.bytes(location.range);
        (lines.position(bytes.start), lines.position(bytes.end))
    }
}

impl Lines {
    fn new(mut text: Arc<str>) -> Lines {
        // A carriage return ends a line by itself too, but the renderer does not know that.
        if text.match_indices('\r').any(|(offset, _)| !text[offset..].starts_with("\r\n")) {
            let pieces: Vec<String> = text.split("\r\n").map(|it| it.replace('\r', "\n")).collect();
            text = pieces.join("\r\n").into();
        }
        let starts =
            [0].into_iter().chain(text.match_indices('\n').map(|(end, _)| end + 1)).collect();
        Lines { text, starts }
    }

    /// The range, kept within the text: the file may have changed since it was analysed.
    pub(super) fn bytes(&self, range: TextRange) -> Range<usize> {
        let within = |offset| self.text.floor_char_boundary(usize::from(offset));
        within(range.start())..within(range.end())
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        let line = self.starts.partition_point(|&start| start <= offset);
        Position { line, column: self.text[self.starts[line - 1]..offset].chars().count() + 1 }
    }

    /// The whole lines that `bytes` touches, without the last line end.
    pub(super) fn around(&self, bytes: &Range<usize>) -> Range<usize> {
        let start = self.starts[self.starts.partition_point(|&start| start <= bytes.start) - 1];
        let next = self.starts.get(self.starts.partition_point(|&start| start <= bytes.end));
        let end = next.copied().unwrap_or(self.text.len());
        let trimmed = start + self.text[start..end].trim_end_matches(['\r', '\n']).len();
        start..trimmed.max(bytes.end)
    }
}
