//! References, and text on its way in and out of markup.

use std::borrow::Cow;

use memchr::{memchr, memchr2};

use crate::{chars, error::Fault};

/// `text` as element content that reads back the same.
pub fn escape_text(text: &str) -> Cow<'_, str> {
    escape(text, |byte| matches!(byte, b'&' | b'<' | b'>' | b'\r'))
}

/// `text` as an attribute value between `quote`s that reads back the same.
pub fn escape_attribute(text: &str, quote: char) -> Cow<'_, str> {
    escape(text, |byte| {
        matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r') || char::from(byte) == quote
    })
}

fn escape(text: &str, is_special: impl Fn(u8) -> bool) -> Cow<'_, str> {
    let (mut out, mut copied) = (String::new(), 0);
    for (at, byte) in text.bytes().enumerate().filter(|&(_, byte)| is_special(byte)) {
        out.push_str(&text[copied..at]);
        out.push_str(match byte {
            b'&' => "&amp;",
            b'<' => "&lt;",
            b'>' => "&gt;",
            b'"' => "&quot;",
            b'\'' => "&apos;",
            b'\t' => "&#9;",
            b'\n' => "&#10;",
            _ => "&#13;",
        });
        copied = at + 1;
    }
    if copied == 0 { Cow::Borrowed(text) } else { Cow::Owned(out + &text[copied..]) }
}

pub(crate) enum Reference<'a> {
    /// `&#10;`
    Char(char),
    /// `&lt;`
    Predefined(char),
    Entity(&'a str),
}

/// The reference whose `&` is at `start`, and its end.
pub(crate) fn reference(text: &str, start: usize) -> Result<(Reference<'_>, usize), Fault> {
    if text[start..].starts_with("&#") {
        return character_reference(text, start);
    }
    let end = chars::name_end(text, start + 1);
    if end == start + 1 || !text[end..].starts_with(';') {
        let fault = Fault::new(start..end, "this `&` starts no reference");
        return Err(fault.help("write `&amp;` for an ampersand, or end the reference with `;`"));
    }
    let reference = match &text[start + 1..end] {
        "lt" => Reference::Predefined('<'),
        "gt" => Reference::Predefined('>'),
        "amp" => Reference::Predefined('&'),
        "apos" => Reference::Predefined('\''),
        "quot" => Reference::Predefined('"'),
        name => Reference::Entity(name),
    };
    Ok((reference, end + 1))
}

fn character_reference(text: &str, start: usize) -> Result<(Reference<'_>, usize), Fault> {
    let (radix, from) =
        if text[start..].starts_with("&#x") { (16, start + 3) } else { (10, start + 2) };
    let end = from + text[from..].bytes().take_while(|&b| char::from(b).is_digit(radix)).count();
    if end == from || !text[end..].starts_with(';') {
        let fault = Fault::new(start..end, "this character reference is malformed");
        return Err(fault.help("write it like `&#160;` or `&#xA0;`"));
    }
    let code = u32::from_str_radix(&text[from..end], radix).ok();
    match code.and_then(char::from_u32).filter(|&c| chars::is_char(c)) {
        Some(c) => Ok((Reference::Char(c), end + 1)),
        None => {
            Err(Fault::new(start..end + 1, "this refers to a character that XML does not allow"))
        }
    }
}

/// How a carriage return in some text is read.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Returns {
    /// It is, or starts, a line end: the text is a file's.
    EndLines,
    /// It came from a character reference, or there is none.
    Stay,
}

/// Appends checked character data, with its line ends and references resolved.
pub(crate) fn push_text(out: &mut String, raw: &str, references: bool, returns: Returns) {
    let mut at = 0;
    while let Some(found) = memchr2(b'&', b'\r', &raw.as_bytes()[at..]) {
        let special = at + found;
        out.push_str(&raw[at..special]);
        let (c, end) = match raw.as_bytes()[special] {
            b'\r' if returns == Returns::Stay => ('\r', special + 1),
            b'\r' => ('\n', line_end(raw, special)),
            _ => match references.then(|| reference(raw, special)) {
                Some(Ok((Reference::Char(c) | Reference::Predefined(c), end))) => (c, end),
                _ => ('&', special + 1),
            },
        };
        out.push(c);
        at = end;
    }
    out.push_str(&raw[at..]);
}

#[inline]
pub(crate) fn text(raw: &str, references: bool, returns: Returns) -> Cow<'_, str> {
    if !references && (returns == Returns::Stay || memchr(b'\r', raw.as_bytes()).is_none()) {
        return Cow::Borrowed(raw);
    }
    let mut out = String::with_capacity(raw.len());
    push_text(&mut out, raw, references, returns);
    Cow::Owned(out)
}

/// The end of the line end whose CR is at `at`.
pub(crate) fn line_end(text: &str, at: usize) -> usize {
    at + 1 + usize::from(text.as_bytes().get(at + 1) == Some(&b'\n'))
}

/// Appends the attribute value `text[start..]`, normalised as for `CDATA`. `entity` appends the
/// replacement of the named entity, given the reference's span.
pub(crate) fn push_attribute(
    out: &mut String,
    text: &str,
    start: usize,
    returns: Returns,
    mut entity: impl FnMut(&mut String, &str, std::ops::Range<usize>) -> Result<(), Fault>,
) -> Result<(), Fault> {
    let mut at = start;
    let is_special = |byte: u8| matches!(byte, b'&' | b'<' | b'\t' | b'\n' | b'\r');
    while let Some(found) = text[at..].bytes().position(is_special) {
        let special = at + found;
        out.push_str(&text[at..special]);
        at = special + 1;
        match text.as_bytes()[special] {
            b'<' => return Err(less_than_in_attribute(special)),
            b'&' => {
                let (reference, end) = reference(text, special)?;
                match reference {
                    Reference::Char(c) | Reference::Predefined(c) => out.push(c),
                    Reference::Entity(name) => entity(out, name, special..end)?,
                }
                at = end;
            }
            b'\r' if returns == Returns::EndLines => {
                out.push(' ');
                at = line_end(text, special);
            }
            _ => out.push(' '),
        }
    }
    out.push_str(&text[at..]);
    Ok(())
}

pub(crate) fn less_than_in_attribute(at: usize) -> Fault {
    Fault::new(at..at + 1, "`<` is not allowed in an attribute value")
        .help("write `&lt;`, or add the quote that should have closed the value")
}

/// The further normalisation of attributes that are not `CDATA`; `None` if it changes nothing.
pub(crate) fn collapse_spaces(value: &str) -> Option<String> {
    let words = value.split(' ').filter(|word| !word.is_empty());
    has_loose_spaces(value).then(|| words.collect::<Vec<_>>().join(" "))
}

pub(crate) fn has_loose_spaces(value: &str) -> bool {
    value.starts_with(' ')
        || value.ends_with(' ')
        || value.as_bytes().windows(2).any(|it| it == b"  ")
}
