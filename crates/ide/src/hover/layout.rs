//! Source text that fits into a hover.

use crate::markup::shorten;

const WIDTH: usize = 76;
/// The lines of a code block. With its fences and the sentence above it, that makes 15.
pub(super) const HEIGHT: usize = 11;

/// Leaves out the lines that do not fit, and says so.
pub(super) fn clip(text: &str) -> String {
    let lines: Vec<_> = text.lines().collect();
    if lines.len() <= HEIGHT {
        return text.to_owned();
    }
    format!("{}\n# … {} more lines", lines[..HEIGHT - 1].join("\n"), lines.len() + 1 - HEIGHT)
}

pub(super) fn one_line(text: &str) -> String {
    shorten(text, WIDTH)
}

/// Breaks one line at spaces outside string literals.
pub(super) fn wrap(line: &str) -> String {
    let mut quote = None;
    let words = line.split(|c| {
        quote = match (quote, c) {
            (None, '"' | '\'') => Some(c),
            (Some(open), _) if open == c => None,
            _ => quote,
        };
        c == ' ' && quote.is_none()
    });
    let (mut text, mut column) = (String::new(), 0);
    for word in words {
        let width = word.chars().count();
        if column > 0 {
            let fits = column + 1 + width <= WIDTH;
            text += if fits { " " } else { "\n  " };
            column = if fits { column + 1 } else { 2 };
        }
        text += word;
        column += width;
    }
    text
}
