//! Cutting a file into declarations without parsing it.

use crate::{
    TextRange, TextSize,
    lexer::{BYTE_ORDER_MARK, block_comment_len, is_name_start},
};

/// Ranges that tile `text`. Each holds at most one declaration, with the comment lines directly
/// above it and the blank lines below it.
///
/// A declaration starts at a word in the first column, unless that lies in a `(: :)` comment.
pub fn split(text: &str) -> Vec<TextRange> {
    let mut starts = vec![0];
    let mut comments_above = None;
    // Finding that a `(:` is never closed reads to the end of the text. Doing so for each of many
    // would be quadratic, so after the first no `(:` counts as a comment.
    let mut block_comments = text.contains("(:");
    let mut offset = text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len();
    let first_line = offset;
    while let Some(first) = text[offset..].chars().next() {
        if first == '#' {
            comments_above.get_or_insert(offset);
        } else {
            let start = comments_above.take().unwrap_or(offset);
            if is_name_start(first) && start > first_line {
                starts.push(start);
            }
        }
        offset += line_len(&text[offset..], &mut block_comments);
    }
    let ends = starts.iter().skip(1).copied().chain([text.len()]);
    let size = |offset: usize| TextSize::new(offset as u32);
    starts.iter().zip(ends).map(|(&start, end)| TextRange::new(size(start), size(end))).collect()
}

/// The length of the first line with its end. A `(: :)` comment carries a line on.
fn line_len(text: &str, block_comments: &mut bool) -> usize {
    let bytes = text.as_bytes();
    let end_after = |index: usize| {
        memchr::memchr2(b'\n', b'\r', &bytes[index..]).map_or(bytes.len(), |end| index + end + 1)
    };
    let mut end = end_after(0);
    let (mut index, mut quote) = (0, None);
    if *block_comments && text[..end].contains("(:") {
        while index < end {
            match (quote, bytes[index]) {
                (Some(open), byte) if byte == open => quote = None,
                (None, byte @ (b'"' | b'\'')) => quote = Some(byte),
                (None, b'#') if index == 0 || bytes[index - 1].is_ascii_whitespace() => break,
                (None, b'(') if bytes.get(index + 1) == Some(&b':') => {
                    let Some(length) = block_comment_len(&text[index..]) else {
                        *block_comments = false;
                        break;
                    };
                    index += length - 1;
                    end = if index < end { end } else { end_after(index) };
                }
                _ => {}
            }
            index += 1;
        }
    }
    end + usize::from(bytes[end - 1] == b'\r' && bytes.get(end) == Some(&b'\n'))
}
