//! Lines and columns.

use std::{cell::Cell, fmt, ops::Range, path::Path};

use memchr::{memchr_iter, memrchr2};

use crate::{Error, ErrorKind, Excerpt, error::Fault};

/// Lines and columns start at 1, and columns count characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Position {
    pub line: u64,
    pub column: u64,
}

impl Position {
    pub const START: Position = Position { line: 1, column: 1 };

    /// Where `text` ends if it starts here. LF, CRLF and a lone CR each end a line.
    pub fn after(self, text: &str) -> Position {
        let bytes = text.as_bytes();
        let Some(last) = memrchr2(b'\n', b'\r', bytes) else {
            return Position { line: self.line, column: self.column + width(text) };
        };
        let lone = memchr_iter(b'\r', bytes).filter(|at| bytes.get(at + 1) != Some(&b'\n'));
        let lines = memchr_iter(b'\n', bytes).count() + lone.count();
        Position { line: self.line + lines as u64, column: 1 + width(&text[last + 1..]) }
    }
}

fn width(text: &str) -> u64 {
    text.chars().count() as u64
}

impl fmt::Display for Position {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.line, self.column)
    }
}

/// A stretch of a file. Asking for a position costs the distance from the one asked for before.
pub(crate) struct Window<'a> {
    pub(crate) text: &'a str,
    pub(crate) path: Option<&'a Path>,
    /// Where the text starts in the decoded file.
    pub(crate) offset: usize,
    start: Position,
    cursor: Cell<(usize, Position)>,
}

impl<'a> Window<'a> {
    pub(crate) fn new(
        text: &'a str,
        path: Option<&'a Path>,
        offset: usize,
        start: Position,
    ) -> Self {
        Window { text, path, offset, start, cursor: Cell::new((0, start)) }
    }

    pub(crate) fn whole(text: &'a str, path: Option<&'a Path>) -> Self {
        Window::new(text, path, 0, Position::START)
    }

    pub(crate) fn position(&self, at: usize) -> Position {
        let (known, position) = self.cursor.get();
        let position = if at >= known {
            position.after(&self.text[known..at])
        } else {
            match Position::START.after(&self.text[at..known]) {
                Position { line: 1, column } => {
                    Position { column: position.column - (column - 1), ..position }
                }
                Position { line, .. } => {
                    let before = &self.text[..at];
                    let column = match memrchr2(b'\n', b'\r', before.as_bytes()) {
                        Some(end) => 1 + width(&before[end + 1..]),
                        None => self.start.column + width(before),
                    };
                    Position { line: position.line - (line - 1), column }
                }
            }
        };
        self.cursor.set((at, position));
        position
    }

    pub(crate) fn place(&self, span: Range<usize>) -> Excerpt {
        let start = self.text.floor_char_boundary(span.start);
        let mut place = Excerpt::new(self.text, start..span.end, self.position(start));
        place.span = place.span.start + self.offset..place.span.end + self.offset;
        place
    }

    pub(crate) fn locate(&self, fault: Fault) -> Error {
        let (span, error) = fault.into_parts();
        let place = (error.kind != ErrorKind::Io).then(|| Box::new(self.place(span)));
        Error { file: self.path.map(Path::to_owned), place, ..error }
    }
}

/// Positions at regular distances in a text, from which any other is near.
pub(crate) struct Milestones(Vec<(usize, Position)>);

impl Milestones {
    pub(crate) fn new(text: &str) -> Milestones {
        const DISTANCE: usize = 1024;
        let mut stones = vec![(0, Position::START)];
        let (mut at, mut position) = stones[0];
        while at + DISTANCE < text.len() {
            let mut next = text.floor_char_boundary(at + DISTANCE);
            if text[..next].ends_with('\r') {
                next -= 1;
            }
            (at, position) = (next, position.after(&text[at..next]));
            stones.push((at, position));
        }
        Milestones(stones)
    }

    pub(crate) fn position(&self, text: &str, at: usize) -> Position {
        let at = text.floor_char_boundary(at);
        let (known, position) = self.0[self.0.partition_point(|stone| stone.0 <= at) - 1];
        position.after(&text[known..at])
    }
}
