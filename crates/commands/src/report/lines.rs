//! Byte offsets into lines and columns.

use std::{cell::Cell, collections::HashMap, ops::Range, path::Path, sync::Arc};

use pleach_hir::{Location, TextRange};

use crate::Report;

/// The files that the diagnostic in hand speaks of.
#[derive(Default)]
pub(super) struct Files(HashMap<Arc<Path>, Lines>);

pub(super) struct Lines {
    pub(super) text: Arc<str>,
    starts: Vec<usize>,
    /// The last offset that was asked for, and its column. A minified file is one long line.
    cursor: Cell<(usize, usize)>,
}

/// Both start at 1, and the column counts characters.
#[derive(Clone, Copy)]
pub(super) struct Position {
    pub(super) line: usize,
    pub(super) column: usize,
}

impl Files {
    /// Keeps what it can from earlier diagnostics, which are mostly in the same few files.
    pub(super) fn load(&mut self, Report { texts, .. }: &Report) {
        const KEPT: usize = 8;
        if self.0.len() > KEPT {
            self.0.retain(|path, _| texts.iter().any(|(other, _)| other == path));
        }
        for (path, text) in texts {
            if self.0.get(path).is_none_or(|it| it.text.len() != text.len()) {
                self.0.insert(path.clone(), Lines::new(text.clone()));
            }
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
        Lines { text, starts, cursor: Cell::new((0, 1)) }
    }

    /// The range, kept within the text: the file may have changed since it was analysed.
    pub(super) fn bytes(&self, range: TextRange) -> Range<usize> {
        let within = |offset| self.text.floor_char_boundary(usize::from(offset));
        within(range.start())..within(range.end())
    }

    pub(super) fn position(&self, offset: usize) -> Position {
        let line = self.starts.partition_point(|&start| start <= offset);
        let (start, (known, column)) = (self.starts[line - 1], self.cursor.get());
        let width = |bytes: Range<usize>| self.text[bytes].chars().count();
        let is_on_line = known >= start && self.starts.get(line).is_none_or(|&next| known < next);
        let column = if !is_on_line {
            1 + width(start..offset)
        } else if known <= offset {
            column + width(known..offset)
        } else {
            column - width(offset..known)
        };
        self.cursor.set((offset, column));
        Position { line, column }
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
