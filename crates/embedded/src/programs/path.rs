//! From a string that a program has put together to plain XPath.
//!
//! A hole may be a name, several steps, a value or nothing. So it takes with it all that it touches,
//! and becomes a variable, of which nothing is known:
//!
//! | string | XPath |
//! | --- | --- |
//! | `a[@k = 'x…']/b` | `a[@k = $_]/b` |
//! | `a/sect…/b` | `a/$_/b` |
//! | `a[1]…` | `a[1]/$_` |
//! | `{uri}a/{…}b`, where a name may have braces | `Q{uri}a/*:b` |

use std::ops::Range;

use pleach_syntax::{TextRange, is_name_char, is_name_start};

use super::literal::HOLE;
use crate::model::{Text, text_range};

pub(super) fn xpath(string: &Text, has_braces: bool) -> Text {
    let (source, mut text) = (string.as_str(), string.slice(0..0));
    let made_up = |text: &mut Text, value: &str, bytes: Range<usize>| {
        text.push_made_up(value, string.place(text_range(bytes)).range);
    };
    let mut at = 0;
    while let Some(first) = source[at..].chars().next() {
        let rest = &source[at..];
        let closed = |close: char| rest[1..].find(close).map_or(rest.len(), |it| it + 2);
        let (word, mut braces) = (|text: &str| text.find(|it| !is_in_word(it)), 0);
        let length = match first {
            '"' | '\'' => closed(first),
            '{' if has_braces => {
                braces = closed('}');
                braces + word(&rest[braces..]).unwrap_or(rest.len() - braces)
            }
            _ => word(rest).unwrap_or(rest.len()).max(first.len_utf8()),
        };
        let (token, bytes) = (&rest[..length], at..at + length);
        at += length;
        if token[braces..].contains(HOLE) {
            let follows = text.as_str().ends_with([']', ')', '"', '\'']) && is_in_word(first);
            made_up(&mut text, if follows { "/$_" } else { "$_" }, bytes);
        } else if braces == 0 {
            text.extend(string, bytes);
        } else if token[..braces].contains(HOLE) || token.starts_with("{*}") {
            let is_any = token[braces..].starts_with('*');
            made_up(&mut text, if is_any { "" } else { "*:" }, bytes.start..bytes.start + braces);
            text.extend(string, bytes.start + braces..bytes.end);
        } else {
            let start = string.place(text_range(bytes.clone())).range.start();
            text.push_made_up("Q", TextRange::empty(start));
            text.extend(string, bytes);
        }
    }
    text
}

/// Whether it can be a part of a step, before its predicates.
fn is_in_word(character: char) -> bool {
    is_name_char(character) || matches!(character, ':' | '@' | '*' | '$' | HOLE)
}

/// Whether ElementTree's `find` could be meant, and not that of a string. A path that is only just
/// begun counts, so that it gets completion.
pub(super) fn may_be_element_path(text: &str) -> bool {
    let (mut depth, mut has_name) = (0, false);
    for (at, character) in text.char_indices() {
        match character {
            '[' | '{' => depth += 1,
            ']' | '}' if depth > 0 => depth -= 1,
            _ if depth > 0 => {}
            ':' if text[at..].starts_with("://") => return false,
            '/' | '.' | ':' | '*' | '-' | HOLE => {}
            _ if is_name_char(character) => has_name |= is_name_start(character),
            _ => return false,
        }
    }
    let first_step = text.trim_start_matches(['.', '/']);
    let start = &text[..text.len() - first_step.len()];
    (start.is_empty() || start.ends_with('/') && start != "/")
        && (has_name || first_step.is_empty() || first_step.starts_with(['*', '{']))
}

/// The prefixes of the names in an expression. What looks like one in a literal does no harm.
pub fn prefixes(text: &str) -> impl Iterator<Item = &str> {
    let words = text.split(|it| it != ':' && !is_name_char(it)).flat_map(|it| it.split("::"));
    words.filter_map(|word| Some(word.split_once(':')?.0))
}
