//! Decoded text that remembers where each part of it was written.

use std::{ops::Range, path::Path, sync::Arc};

use compact_str::CompactString;
use pleach_syntax::{TextRange, TextSize};
use smallvec::SmallVec;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Place {
    pub path: Arc<Path>,
    pub range: TextRange,
}

/// How the host language writes a character that cannot stand for itself.
#[derive(Debug, PartialEq, Eq)]
pub struct Escapes {
    /// The quote around the text, if there is one.
    pub quote: Option<char>,
    pub replacements: &'static [(char, &'static str)],
    /// The characters that cannot be written at all, or that may mean something else.
    pub refused: &'static str,
}

/// A string of the host language, such as an attribute's value, or a part of one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Text {
    value: CompactString,
    /// They tile `value`.
    pieces: SmallVec<[Piece; 1]>,
    /// Where it starts, which matters if it is empty.
    start: Place,
    escapes: &'static Escapes,
    /// It refers to an entity whose text is not known.
    pub(crate) has_gap: bool,
}

#[derive(Clone, Debug, PartialEq, Eq)]
struct Piece {
    decoded: TextRange,
    written: TextRange,
    /// Whether the two correspond byte for byte. Otherwise `written` is a reference.
    verbatim: bool,
    /// `None` if the piece is made up, and only stands for what is written there.
    escapes: Option<&'static Escapes>,
    /// For the value of an abstract pattern's parameter: its file, and the `$name` that it replaced.
    argument: Option<(Arc<Path>, TextRange)>,
}

impl Place {
    pub(super) fn shifted(&self, shift: TextSize) -> Place {
        Place { path: self.path.clone(), range: self.range + shift }
    }
}

impl Text {
    pub fn as_str(&self) -> &str {
        &self.value
    }

    /// Where a part of the text was written. For text from an entity, that is the reference.
    pub fn place(&self, range: TextRange) -> Place {
        let last_byte = range.end().checked_sub(1.into()).unwrap_or_default().max(range.start());
        let (Some(first), Some(last)) = (self.piece(range.start()), self.piece(last_byte)) else {
            return self.start.clone();
        };
        let (mut start, mut end) =
            (first.locate(range.start(), false), last.locate(range.end(), true));
        let mut path = &self.start.path;
        match &first.argument {
            Some((file, _)) if first.argument == last.argument => path = file,
            _ => {
                start = first.argument.as_ref().map_or(start, |(_, name)| name.start());
                end = last.argument.as_ref().map_or(end, |(_, name)| name.end());
            }
        }
        let end = if range.is_empty() { start } else { end.max(start) };
        Place { path: path.clone(), range: TextRange::new(start, end) }
    }

    pub fn whole(&self) -> Place {
        self.place(TextRange::up_to(TextSize::of(self.as_str())))
    }

    /// The offset in the text of an offset in a file, if the text was written there.
    pub fn offset(&self, path: &Path, written: TextSize) -> Option<TextSize> {
        if self.pieces.is_empty() {
            return (*self.start.path == *path && self.start.range.start() == written)
                .then_some(0.into());
        }
        let piece = self.pieces.iter().rfind(|piece| {
            let file = piece.argument.as_ref().map_or(&self.start.path, |(file, _)| file);
            piece.written.contains_inclusive(written) && piece.escapes.is_some() && **file == *path
        })?;
        Some(if piece.verbatim {
            piece.decoded.start() + (written - piece.written.start())
        } else if written == piece.written.end() {
            piece.decoded.end()
        } else {
            piece.decoded.start()
        })
    }

    /// Whether any of it was written in this file.
    pub fn touches(&self, path: &Path) -> bool {
        let mut arguments = self.pieces.iter().filter_map(|piece| piece.argument.as_ref());
        *self.start.path == *path || arguments.any(|(file, _)| **file == *path)
    }

    /// The parts of this file that it was written as.
    pub fn written_in(&self, path: &Path) -> impl Iterator<Item = TextRange> {
        let is_here = move |piece: &&Piece| {
            **piece.argument.as_ref().map_or(&self.start.path, |(file, _)| file) == *path
        };
        self.pieces.iter().filter(is_here).map(|piece| piece.written)
    }

    /// Whether replacing the place of `range` changes that much of the text and no more.
    pub fn is_editable(&self, range: TextRange) -> bool {
        let cuts = |offset: TextSize| {
            self.piece(offset).is_some_and(|piece| {
                !piece.verbatim && piece.decoded.start() < offset && offset < piece.decoded.end()
            })
        };
        // Between two literals that are added lies code, which must stay.
        let covered = self.covered(range);
        let is_joined = |[a, b]: &[Piece; 2]| {
            a.argument != b.argument
                || a.written.end() >= b.written.start() && a.written.start() <= b.written.start()
        };
        !cuts(range.start())
            && !cuts(range.end())
            && covered.iter().all(|it| it.escapes.is_some())
            && covered.array_windows().all(is_joined)
    }

    /// Where and what to write, so that `new` takes the place of `range`.
    pub fn edit(&self, range: TextRange, new: &str) -> Option<(Place, String)> {
        let attempt = |range: TextRange, new: &str| {
            let new = self.escape(range, new).filter(|_| self.is_editable(range))?;
            Some((self.place(range), new))
        };
        attempt(range, new).or_else(|| {
            // The part that stays as it is may be the one that cannot be touched, as `{uri}` is.
            let old = self.value.get(Range::<usize>::from(range))?;
            let kept =
                old.rfind(['}', ':']).map(|at| at + 1).filter(|&it| new.starts_with(&old[..it]))?;
            attempt(
                TextRange::new(range.start() + TextSize::new(kept as u32), range.end()),
                &new[kept..],
            )
        })
    }

    /// `text` as it must be written to take the place of `range`. `None` if it cannot be.
    pub fn escape(&self, range: TextRange, text: &str) -> Option<String> {
        let piece = self.covered(range).first().or(self.piece(range.start()));
        let escapes = piece.map_or(Some(self.escapes), |it| it.escapes)?;
        // The other quote reads better than an escape, and means the same to XPath.
        let text = match escapes.quote {
            Some('"') if !text.contains('\'') => text.replace('"', "'"),
            Some('\'') if !text.contains('"') => text.replace('\'', "\""),
            _ => text.to_owned(),
        };
        let mut escaped = String::new();
        for c in text.chars() {
            match escapes.replacements.iter().find(|(special, _)| *special == c) {
                Some((_, replacement)) => escaped += replacement,
                None if escapes.refused.contains(c) => return None,
                None => escaped.push(c),
            }
        }
        Some(escaped)
    }

    pub(crate) fn new(path: Arc<Path>, start: TextSize, escapes: &'static Escapes) -> Text {
        let start = Place { path, range: TextRange::empty(start) };
        Text {
            value: CompactString::default(),
            pieces: SmallVec::new(),
            start,
            escapes,
            has_gap: false,
        }
    }

    /// Text that is written nowhere, and that `place` stands for.
    pub(crate) fn implied(value: &str, place: Place) -> Text {
        let escapes = &Escapes { quote: None, replacements: &[], refused: "" };
        let mut text = Text::new(place.path, place.range.start(), escapes);
        text.push(value, place.range, false);
        text
    }

    /// The same text, written so much later in its file. It must have no arguments.
    pub(super) fn shifted(&self, shift: TextSize) -> Text {
        let mut text = self.clone();
        text.start.range += shift;
        text.pieces.iter_mut().for_each(|it| it.written += shift);
        text
    }

    /// Where it is written, without the space around it.
    pub(crate) fn trimmed_place(&self) -> Place {
        let start = self.value.len() - self.value.trim_start().len();
        self.place(text_range(start..start + self.value.trim().len()))
    }

    /// The parts between its spaces.
    pub(crate) fn words(&self) -> impl Iterator<Item = Text> {
        self.value.split_whitespace().map(|word| {
            let start = word.as_ptr().addr() - self.value.as_ptr().addr();
            self.slice(start..start + word.len())
        })
    }

    pub(crate) fn push(&mut self, text: &str, written: TextRange, verbatim: bool) {
        let escapes = Some(self.escapes);
        self.push_piece(
            text,
            Piece { decoded: written, written, verbatim, escapes, argument: None },
        );
    }

    /// Adds what stands for `written`, and which no edit may touch.
    pub(crate) fn push_made_up(&mut self, text: &str, written: TextRange) {
        let piece =
            Piece { decoded: written, written, verbatim: false, escapes: None, argument: None };
        self.push_piece(text, piece);
    }

    /// Adds a part of another text of the same file.
    pub(crate) fn extend(&mut self, from: &Text, bytes: Range<usize>) {
        self.append(from, text_range(bytes), None);
    }

    /// Where its last character ends.
    pub(crate) fn end(&self) -> TextSize {
        self.pieces.last().map_or(self.start.range, |it| it.written).end()
    }

    pub(crate) fn slice(&self, bytes: Range<usize>) -> Text {
        let range = text_range(bytes);
        let start = self.place(TextRange::empty(range.start())).range.start();
        let mut part = Text::new(self.start.path.clone(), start, self.escapes);
        part.append(self, range, None);
        part
    }

    /// The text with each of the `$name`s at these ranges replaced.
    pub(crate) fn substitute(&self, arguments: &[(TextRange, &Text)]) -> Text {
        let mut result = Text::new(self.start.path.clone(), self.start.range.start(), self.escapes);
        let mut done = TextSize::new(0);
        for &(name, value) in arguments {
            result.append(self, TextRange::new(done, name.start()), None);
            let argument = (value.start.path.clone(), self.place(name).range);
            result.append(value, TextRange::up_to(TextSize::of(value.as_str())), Some(argument));
            done = name.end();
        }
        result.append(self, TextRange::new(done, TextSize::of(self.as_str())), None);
        result
    }

    fn append(&mut self, from: &Text, range: TextRange, argument: Option<(Arc<Path>, TextRange)>) {
        self.has_gap |= from.has_gap;
        let first = from.pieces.partition_point(|piece| piece.decoded.end() <= range.start());
        for piece in &from.pieces[first..] {
            let Some(part) = piece.decoded.intersect(range) else { break };
            let written =
                TextRange::new(piece.locate(part.start(), false), piece.locate(part.end(), true));
            let argument = argument.clone().or(piece.argument.clone());
            self.push_piece(&from.as_str()[part], Piece { written, argument, ..*piece });
        }
    }

    fn push_piece(&mut self, text: &str, piece: Piece) {
        if text.is_empty() {
            return;
        }
        let decoded = TextRange::at(TextSize::of(self.as_str()), TextSize::of(text));
        self.value.push_str(text);
        let continues = |last: &&mut Piece| {
            last.argument == piece.argument
                && last.escapes.map(std::ptr::from_ref) == piece.escapes.map(std::ptr::from_ref)
                && match (last.verbatim, piece.verbatim) {
                    (true, true) => last.written.end() == piece.written.start(),
                    (false, false) => last.written == piece.written,
                    _ => false,
                }
        };
        match self.pieces.last_mut().filter(continues) {
            Some(last) => {
                last.decoded = last.decoded.cover(decoded);
                last.written = last.written.cover(piece.written);
            }
            None => self.pieces.push(Piece { decoded, ..piece }),
        }
    }

    /// The pieces that have a byte in the range.
    fn covered(&self, range: TextRange) -> &[Piece] {
        let first = self.pieces.partition_point(|it| it.decoded.end() <= range.start());
        let end = self.pieces.partition_point(|it| it.decoded.start() < range.end());
        &self.pieces[first..end.max(first)]
    }

    /// The piece that holds this byte, or the last one.
    fn piece(&self, offset: TextSize) -> Option<&Piece> {
        let index = self.pieces.partition_point(|piece| piece.decoded.end() <= offset);
        self.pieces.get(index).or(self.pieces.last())
    }
}

impl Piece {
    /// Inside a reference, the start of a range goes to its start and the end to its end.
    fn locate(&self, offset: TextSize, is_end: bool) -> TextSize {
        if self.verbatim {
            self.written.start() + (offset - self.decoded.start())
        } else if is_end || offset == self.decoded.end() {
            self.written.end()
        } else {
            self.written.start()
        }
    }
}

pub(crate) fn text_range(bytes: Range<usize>) -> TextRange {
    TextRange::new(TextSize::new(bytes.start as u32), TextSize::new(bytes.end as u32))
}
