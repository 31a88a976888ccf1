//! Byte offsets, and the lines and columns that the client counts.

use std::sync::Arc;

use line_index::{LineCol, LineIndex, TextRange, TextSize, WideEncoding, WideLineCol};
use tower_lsp_server::ls_types::{Position, Range};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Encoding {
    Utf8,
    Utf16,
}

/// Converts positions in one text. Out of range, it gives the nearest position that exists.
#[derive(Clone)]
pub(crate) struct Positions {
    pub(crate) text: Arc<str>,
    pub(crate) lines: Arc<LineIndex>,
    pub(crate) encoding: Encoding,
}

impl Positions {
    pub(crate) fn new(text: Arc<str>, encoding: Encoding) -> Positions {
        Positions { lines: Arc::new(pleach_ide::index_lines(&text)), text, encoding }
    }

    pub(crate) fn offset(&self, Position { line, character }: Position) -> TextSize {
        let Some(whole) = self.lines.line(line) else { return TextSize::of(&*self.text) };
        let content = self.text[whole].trim_end_matches(['\r', '\n']);
        let character = character.min(content.len() as u32);
        let column = match self.encoding {
            Encoding::Utf8 => character,
            Encoding::Utf16 => {
                let wide = WideLineCol { line, col: character };
                self.lines.to_utf8(WideEncoding::Utf16, wide).map_or(character, |at| at.col)
            }
        };
        whole.start() + TextSize::new(content.floor_char_boundary(column as usize) as u32)
    }

    pub(crate) fn text_range(&self, range: Range) -> TextRange {
        let (start, end) = (self.offset(range.start), self.offset(range.end));
        TextRange::new(start.min(end), start.max(end))
    }

    pub(crate) fn position(&self, offset: TextSize) -> Position {
        let offset = TextSize::new(self.text.floor_char_boundary(offset.into()) as u32);
        let narrow @ LineCol { line, col } = self.lines.line_col(offset);
        let character = match self.encoding {
            Encoding::Utf8 => col,
            Encoding::Utf16 => {
                self.lines.to_wide(WideEncoding::Utf16, narrow).map_or(col, |at| at.col)
            }
        };
        Position { line, character }
    }

    pub(crate) fn range(&self, range: TextRange) -> Range {
        Range { start: self.position(range.start()), end: self.position(range.end()) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn offset(text: &str, encoding: Encoding, line: u32, character: u32) -> usize {
        Positions::new(text.into(), encoding).offset(Position { line, character }).into()
    }

    #[test]
    fn columns_count_code_units() {
        let text = r#"<a t="😀" select="x"/>"#;
        let x = text.find('x').unwrap();
        for (encoding, character) in [(Encoding::Utf16, 18), (Encoding::Utf8, 20)] {
            let positions = Positions::new(text.into(), encoding);
            assert_eq!(positions.position(TextSize::new(x as u32)), Position::new(0, character));
            assert_eq!(offset(text, encoding, 0, character), x);
        }
    }

    #[test]
    fn all_three_line_ends_count() {
        assert_eq!(offset("a\rb\r\nc\nd", Encoding::Utf16, 3, 0), 7);
    }

    #[test]
    fn what_is_out_of_range_is_clamped() {
        assert_eq!(offset("ab\r\nc", Encoding::Utf16, 0, u32::MAX), 2);
        assert_eq!(offset("ab\n", Encoding::Utf16, 1, 5), 3);
        assert_eq!(offset("ab\nc", Encoding::Utf16, u32::MAX, 0), 4);
        assert_eq!(offset("é", Encoding::Utf8, 0, 1), 0);
        assert_eq!(offset("😀a", Encoding::Utf16, 0, 9), 5);
    }
}
