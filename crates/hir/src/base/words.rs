//! The English that messages share.

use std::path::Path;

/// How many members of a long list are named.
pub(crate) const SHOWN: usize = 8;

/// "a, b and c"; of a long list, the first few and how many more there are.
pub fn list(items: &[String], conjunction: &str) -> String {
    match items {
        [] => String::new(),
        [only] => only.clone(),
        _ if items.len() > SHOWN + 1 => {
            format!("{} {conjunction} {} more", items[..SHOWN].join(", "), items.len() - SHOWN)
        }
        [most @ .., last] => format!("{} {conjunction} {last}", most.join(", ")),
    }
}

/// "a → b → c", without the middle of a long one.
pub(crate) fn chain(links: &[String]) -> String {
    match links {
        [a, b, c, _, _, _, .., y, z] => format!("{a} → {b} → {c} → … → {y} → {z}"),
        _ => links.join(" → "),
    }
}

/// "1 error", "2 errors"
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

/// Source text as a message quotes it: on one line, and not too long.
pub fn quote(source: &str) -> String {
    const LONGEST: usize = 60;
    let text = source.split_whitespace().collect::<Vec<_>>().join(" ");
    match text.char_indices().nth(LONGEST) {
        Some((cut, _)) => format!("`{}…`", &text[..cut]),
        None => format!("`{text}`"),
    }
}

/// "a `person`", "an `item`"
pub(crate) fn indefinite(noun: &str) -> String {
    let word = noun.trim_start_matches(['`', '@']).to_lowercase();
    let is_letter = !word.chars().nth(1).is_some_and(char::is_alphabetic);
    let vowel =
        word.starts_with(|first| if is_letter { "aefhilmnorsx" } else { "aeio" }.contains(first));
    format!("{} {noun}", if vowel { "an" } else { "a" })
}

pub fn file_name(path: &Path) -> String {
    format!("`{}`", path.file_name().unwrap_or(path.as_os_str()).display())
}
