//! Decodes a string literal, and keeps the place of each character.

use std::{ops::Range, path::Path, sync::Arc};

use crate::model::{Escapes, Text, text_range};

/// Stands in a text for a part that is only known when the program runs.
pub(super) const HOLE: char = '\u{FFFC}';

const IN_QUOTES: &Escapes =
    &Escapes { quote: Some('"'), replacements: &[('\\', "\\\\"), ('"', "\\\"")], refused: "{}%" };
const IN_APOSTROPHES: &Escapes =
    &Escapes { quote: Some('\''), replacements: &[('\\', "\\\\"), ('\'', "\\'")], refused: "{}%" };
const IN_BACKTICKS: &Escapes =
    &Escapes { quote: None, replacements: &[('\\', "\\\\"), ('`', "\\`")], refused: "{}%" };
const IN_VERBATIM: &Escapes =
    &Escapes { quote: Some('"'), replacements: &[('"', "\"\"")], refused: "{}%" };
const IN_RAW_QUOTES: &Escapes =
    &Escapes { quote: Some('"'), replacements: &[], refused: "{}%\\\"" };
const IN_RAW_APOSTROPHES: &Escapes =
    &Escapes { quote: Some('\''), replacements: &[], refused: "{}%\\'" };

#[derive(Clone, Copy)]
pub(super) struct Quoting {
    /// The lengths of what opens and closes the literal.
    pub(super) open: usize,
    pub(super) close: usize,
    pub(super) escaping: Escaping,
    /// `{{` stands for `{`.
    pub(super) doubles_braces: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Escaping {
    Raw,
    DoubledQuotes,
    /// These four use the backslash, each with rules of its own.
    Python,
    Java,
    CSharp,
    JavaScript,
}

/// The text of the literal at `bytes`. Each of `holes` gives way to its own text.
pub(super) fn decode(
    path: &Arc<Path>,
    source: &str,
    bytes: Range<usize>,
    quoting: Quoting,
    holes: &[(Range<usize>, Text)],
) -> Option<Text> {
    let (start, end) = (bytes.start + quoting.open, bytes.end.checked_sub(quoting.close)?);
    source.get(start..end)?;
    let escapes = match (source.as_bytes()[start - 1], quoting.escaping) {
        (_, Escaping::DoubledQuotes) => IN_VERBATIM,
        (b'\'', Escaping::Raw) => IN_RAW_APOSTROPHES,
        (_, Escaping::Raw) => IN_RAW_QUOTES,
        (b'\'', _) => IN_APOSTROPHES,
        (b'`', _) => IN_BACKTICKS,
        _ => IN_QUOTES,
    };
    let (mut text, mut done) = (Text::new(path.clone(), (start as u32).into(), escapes), start);
    for (hole, value) in holes {
        characters(&mut text, source.get(done..hole.start)?, done, quoting);
        text.extend(value, 0..value.as_str().len());
        done = hole.end;
    }
    characters(&mut text, source.get(done..end)?, done, quoting);
    Some(text)
}

fn characters(text: &mut Text, written: &str, offset: usize, quoting: Quoting) {
    let mut done = 0;
    let mut push = |value: &str, bytes: Range<usize>, is_verbatim: bool| {
        text.push(value, text_range(offset + bytes.start..offset + bytes.end), is_verbatim);
    };
    let mut at = 0;
    while let Some(found) = written[at..].find(['\\', '"', '{', '}']) {
        at += found;
        let rest = &written[at..];
        let doubled = rest.chars().next().filter(|&it| rest[1..].starts_with(it));
        let sequence = match (doubled, quoting.escaping) {
            (Some(brace @ ('{' | '}')), _) if quoting.doubles_braces => Some((Some(brace), 2)),
            (Some('"'), Escaping::DoubledQuotes) => Some((Some('"'), 2)),
            (_, Escaping::Raw | Escaping::DoubledQuotes) => None,
            (_, escaping) => rest.strip_prefix('\\').and_then(|it| backslash(it, escaping)),
        };
        let Some((character, length)) = sequence else {
            at += 1;
            continue;
        };
        push(&written[done..at], done..at, true);
        push(&String::from_iter(character), at..at + length, false);
        at += length;
        done = at;
    }
    push(&written[done..], done..written.len(), true);
}

/// What a backslash and the start of `rest` stand for, and how long both are. `None` if the
/// backslash stands for itself.
fn backslash(rest: &str, escaping: Escaping) -> Option<(Option<char>, usize)> {
    use Escaping::{CSharp, Java, JavaScript, Python};
    // Half of a surrogate pair is no character, and is taken to be unknown.
    let number = |skip: usize, most: usize, radix: u32| {
        let digits = rest[skip..].chars().take(most).take_while(|it| it.is_digit(radix)).count();
        let code = u32::from_str_radix(&rest[skip..skip + digits], radix).ok()?;
        Some((Some(char::from_u32(code).unwrap_or(HOLE)), 1 + skip + digits))
    };
    let letter = rest.chars().next()?;
    let character = match (letter, escaping) {
        ('\r', _) if rest.starts_with("\r\n") => return Some((None, 3)),
        ('\n' | '\r', _) => return Some((None, 2)),
        ('u', JavaScript) if rest.starts_with("u{") => {
            let (character, length) = number(2, 6, 16)?;
            return rest[length - 1..].starts_with('}').then_some((character, length + 1));
        }
        ('N', Python) if rest.starts_with("N{") => return Some((Some(HOLE), rest.find('}')? + 2)),
        ('u', Java) => return number(rest.bytes().take_while(|&it| it == b'u').count(), 4, 16),
        ('u', _) | ('x', CSharp) => return number(1, 4, 16),
        ('U', Python | CSharp) => return number(1, 8, 16),
        ('x', Python | JavaScript) => return number(1, 2, 16),
        ('0', CSharp) => '\0',
        ('4'..='7', Java | JavaScript) => return number(0, 2, 8),
        ('0'..='7', _) => return number(0, 3, 8),
        ('n', _) => '\n',
        ('r', _) => '\r',
        ('t', _) => '\t',
        ('b', _) => '\u{8}',
        ('f', _) => '\u{C}',
        ('v', _) => '\u{B}',
        ('a', Python | CSharp) => '\u{7}',
        ('e', CSharp) => '\u{1B}',
        ('s', Java) => ' ',
        ('\\' | '"' | '\'', _) | (_, JavaScript) => letter,
        _ => return None,
    };
    Some((Some(character), 1 + letter.len_utf8()))
}

/// How a format string marks the places of its values.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Fields {
    /// `%s`, `%(name)s` and `%1$d`
    Percent,
    /// `{}`, `{0}` and `{name:>3}`
    Braces,
}

/// The format string with each field filled in. `value` gets the number or the name of a field that
/// shows its value as it is, and gives that if it is known.
pub(super) fn format(format: &Text, fields: Fields, value: &dyn Fn(&str) -> Option<Text>) -> Text {
    let (source, mut text) = (format.as_str(), format.slice(0..0));
    let marks: &[char] = if fields == Fields::Percent { &['%'] } else { &['{', '}'] };
    let (mut done, mut count) = (0, 0);
    while let Some(at) = source[done..].find(marks).map(|it| done + it) {
        text.extend(format, done..at);
        let (mark, rest) = source[at..].split_at(1);
        let (length, key, is_plain) = if rest.starts_with(mark) {
            text.push_made_up(mark, format.place(text_range(at..at + 2)).range);
            done = at + 2;
            continue;
        } else if fields == Fields::Percent {
            let name = rest.strip_prefix('(').and_then(|it| it.split_once(')')).map(|it| it.0);
            let skip = name.map_or(0, |it| it.len() + 2);
            let flags = rest[skip..].find(|it: char| it.is_ascii_alphabetic());
            let length = flags.map_or(rest.len(), |it| skip + it + 1);
            (length, name.unwrap_or_default(), &rest[skip..length] == "s")
        } else {
            let inside = rest.split_once('}').map_or(rest, |it| it.0);
            (rest.len().min(inside.len() + 1), inside, !inside.contains([':', '!', ',']))
        };
        done = at + 1 + length;
        let key = if key.is_empty() { count.to_string() } else { key.to_owned() };
        count += 1;
        match value(&key).filter(|_| is_plain) {
            Some(value) => text.extend(&value, 0..value.as_str().len()),
            None => text.push_hole(format.place(text_range(at..done)).range),
        }
    }
    text.extend(format, done..source.len());
    text
}

impl Text {
    pub(super) fn hole(path: &Arc<Path>, bytes: Range<usize>) -> Text {
        let mut text = Text::new(path.clone(), (bytes.start as u32).into(), IN_QUOTES);
        text.push_hole(text_range(bytes));
        text
    }

    pub(super) fn push_hole(&mut self, written: pleach_syntax::TextRange) {
        self.push_made_up(HOLE.encode_utf8(&mut [0; 4]), written);
    }
}
