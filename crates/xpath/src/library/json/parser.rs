//! JSON's grammar. Strings and numbers stay as they are written, and keys may repeat, since the
//! standard's options decide on all that.

use crate::{Error, Result, library::strings::SPACE, limits};

pub(super) const ESCAPES: [(char, char); 8] = [
    ('"', '"'),
    ('\\', '\\'),
    ('/', '/'),
    ('b', '\u{8}'),
    ('f', '\u{C}'),
    ('n', '\n'),
    ('r', '\r'),
    ('t', '\t'),
];

pub(super) enum Json<'t> {
    Null,
    Boolean(bool),
    Number(&'t str),
    /// What stands between the quotes.
    String(&'t str),
    Array(Vec<Json<'t>>),
    Object(Vec<(&'t str, Json<'t>)>),
}

/// A character of a string, or a surrogate that lacks its partner.
pub(super) struct Unit<'t> {
    pub(super) code: u32,
    pub(super) written: &'t str,
}

pub(super) fn parse(text: &str) -> Result<Json<'_>> {
    let mut parser =
        Parser { text, rest: text.strip_prefix('\u{FEFF}').unwrap_or(text), values: 0 };
    let json = parser.value(0)?;
    parser.rest = parser.rest.trim_start_matches(SPACE);
    if parser.rest.is_empty() { Ok(json) } else { Err(parser.expected("the end")) }
}

/// They end early at an escape that is not valid.
pub(super) fn units(mut source: &str) -> impl Iterator<Item = Unit<'_>> {
    std::iter::from_fn(move || {
        let (code, length) = first_unit(source)?;
        let written;
        (written, source) = source.split_at(length);
        Some(Unit { code, written })
    })
}

fn first_unit(source: &str) -> Option<(u32, usize)> {
    let hex = |text: &str| {
        let digits = text.strip_prefix("\\u")?.get(..4).filter(|it| !it.starts_with('+'))?;
        u32::from_str_radix(digits, 16).ok()
    };
    let Some(escaped) = source.strip_prefix('\\') else {
        return source.chars().next().map(|it| (it as u32, it.len_utf8()));
    };
    if let Some(escape) = ESCAPES.iter().find(|it| escaped.starts_with(it.0)) {
        return Some((escape.1 as u32, 2));
    }
    Some(match (hex(source)?, hex(&source[6..])) {
        (high @ 0xD800..0xDC00, Some(low @ 0xDC00..0xE000)) => {
            (0x10000 + ((high - 0xD800) << 10) + low - 0xDC00, 12)
        }
        (code, _) => (code, 6),
    })
}

struct Parser<'t> {
    text: &'t str,
    rest: &'t str,
    values: usize,
}

impl<'t> Parser<'t> {
    fn expected(&self, what: &str) -> Error {
        let before = &self.text[..self.text.len() - self.rest.len()];
        let (line, column) = (
            before.split('\n').count(),
            before.chars().rev().take_while(|&it| it != '\n').count() + 1,
        );
        Error::new("FOJS0001", format!("the JSON lacks {what} at {line}:{column}"))
    }

    fn eat(&mut self, token: &str) -> bool {
        self.rest = self.rest.trim_start_matches(SPACE);
        self.rest.strip_prefix(token).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("a `{token}`"))) }
    }

    fn list<T>(
        &mut self,
        end: &str,
        mut member: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let mut members = Vec::new();
        while !self.eat(end) {
            if !members.is_empty() {
                self.expect(",")?;
            }
            members.push(member(self)?);
        }
        Ok(members)
    }

    fn value(&mut self, depth: usize) -> Result<Json<'t>> {
        self.values += 1;
        limits::check_depth(depth).and(limits::check_items(self.values))?;
        Ok(if self.eat("[") {
            Json::Array(self.list("]", |it| it.value(depth + 1))?)
        } else if self.eat("{") {
            Json::Object(self.list("}", |it| {
                Ok((it.string()?, it.expect(":").and_then(|()| it.value(depth + 1))?))
            })?)
        } else if self.eat("null") {
            Json::Null
        } else if let Some(word) = ["true", "false"].into_iter().find(|word| self.eat(word)) {
            Json::Boolean(word == "true")
        } else if self.rest.starts_with('"') {
            Json::String(self.string()?)
        } else {
            Json::Number(self.number().ok_or_else(|| self.expected("a value"))?)
        })
    }

    fn string(&mut self) -> Result<&'t str> {
        self.expect("\"")?;
        let inside = units(self.rest).take_while(|it| it.written != "\"" && it.written >= " ");
        let source;
        (source, self.rest) = self.rest.split_at(inside.map(|it| it.written.len()).sum());
        self.rest =
            self.rest.strip_prefix('"').ok_or_else(|| self.expected("the end of a string"))?;
        Ok(source)
    }

    fn number(&mut self) -> Option<&'t str> {
        let digits = |text: &'t str| {
            Some(text.trim_start_matches(|it: char| it.is_ascii_digit()))
                .filter(|rest| rest.len() < text.len())
        };
        let unsigned = self.rest.strip_prefix('-').unwrap_or(self.rest);
        let mut rest = unsigned.strip_prefix('0').or_else(|| digits(unsigned))?;
        if let Some(fraction) = rest.strip_prefix('.') {
            rest = digits(fraction)?;
        }
        if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
            rest = digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))?;
        }
        let number = &self.rest[..self.rest.len() - rest.len()];
        self.rest = rest;
        Some(number)
    }
}
