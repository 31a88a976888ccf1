//! Start tags and end tags.

use std::ops::Range;

use super::{AttributeToken, Flags, Lexer, Stage, Tape, Token, TokenKind, Word};
use crate::{
    ErrorKind, Limits, chars,
    error::Fault,
    escape::{self, Reference},
};

/// The name of an element that was opened in this block.
#[derive(Clone, Copy)]
pub(super) struct Open {
    start: u32,
    length: u32,
}

impl Open {
    #[inline]
    pub(super) fn start(self) -> usize {
        self.start as usize
    }

    pub(super) fn name(self, text: &str) -> &str {
        &text[self.start()..][..self.length as usize]
    }

    /// Whether the name stands at `at` too, and then a `>`.
    #[inline]
    fn is_closed_at(self, bytes: &[u8], at: usize) -> bool {
        let length = self.length as usize;
        let is_same = match (Word::at(bytes, self.start()), Word::at(bytes, at)) {
            (Some(name), Some(other)) if length <= 8 => {
                (name.0 ^ other.0) << (64 - 8 * length) == 0
            }
            (Some(name), Some(other)) if length <= 16 => {
                let tail = |start: usize| Word::at(bytes, start + length - 8).map(|word| word.0);
                name.0 == other.0 && tail(self.start()) == tail(at)
            }
            _ => bytes[at..].starts_with(&bytes[self.start()..][..length]),
        };
        is_same && bytes.get(at + length) == Some(&b'>')
    }
}

impl Lexer<'_> {
    /// `'<' Name (S Attribute)* S? '/'? '>'`
    #[inline]
    pub(super) fn start_tag(
        &mut self,
        text: &str,
        start: usize,
        tape: &mut Tape,
    ) -> Result<usize, Fault> {
        let bytes = text.as_bytes();
        let name_end = name_end(bytes, start + 1);
        if name_end == start + 1 {
            return Err(Fault::new(start..start + 1, "this `<` starts no tag")
                .help("write `&lt;` for a less-than sign"));
        }
        let mut token = Token::new(TokenKind::Start, start, name_end + 1);
        token.name_length = name_length(start + 1, name_end)?;
        if bytes.get(name_end) != Some(&b'>') {
            // What went wrong may be that the name has swallowed a no-break space.
            rest_of_tag(text, name_end, &mut token, tape)
                .or_else(|fault| check_name(text, start + 1..name_end).and(Err(fault)))?;
        }
        if token.kind == TokenKind::Start {
            self.open.push(Open { start: token.start + 1, length: token.name_length.into() });
        }
        tape.tokens.push(token);
        Ok(token.end as usize)
    }

    /// `'</' Name S? '>'`
    #[inline]
    pub(super) fn end_tag(
        &mut self,
        text: &str,
        start: usize,
        tape: &mut Tape,
    ) -> Result<usize, Fault> {
        let (length, end) = match self.open.last() {
            Some(&open) if open.is_closed_at(text.as_bytes(), start + 2) => {
                self.open.pop();
                (open.length as usize, start + 3 + open.length as usize)
            }
            _ => self.unusual_end_tag(text, start)?,
        };
        tape.tokens
            .push(Token { name_length: length as u16, ..Token::new(TokenKind::End, start, end) });
        Ok(end)
    }

    /// Gives the length of the name and the end of the tag.
    #[cold]
    fn unusual_end_tag(&mut self, text: &str, start: usize) -> Result<(usize, usize), Fault> {
        let span = start + 2..name_end(text.as_bytes(), start + 2);
        if span.is_empty() {
            return Err(Fault::expected("a name after `</`", text, span.start));
        }
        let name = &text[span.clone()];
        let carried = self.carried.last().map(|(name, _)| &**name);
        if self.open.last().map(|open| open.name(text)).or(carried) != Some(name) {
            return Err(self.mismatch(text, span));
        }
        let close = chars::space_end(text, span.end);
        if !text[close..].starts_with('>') {
            return Err(Fault::expected("`>`", text, close));
        }
        if self.open.pop().is_none() {
            self.carried.pop();
        }
        Ok((span.len(), close + 1))
    }

    fn mismatch(&self, text: &str, span: Range<usize>) -> Fault {
        let found = &text[span.clone()];
        let Some((open, position)) = self.innermost(text) else {
            debug_assert!(self.stage == Stage::Entity);
            return Fault::new(span, format!("`</{found}>` closes nothing that the entity opens"));
        };
        let is_outer = self.open.iter().any(|it| it.name(text) == found)
            || self.carried.iter().any(|(name, _)| **name == *found);
        let help = if is_outer {
            format!("add `</{open}>` before this, or write the start tag as `<{open}/>`")
        } else {
            format!("write `</{open}>`")
        };
        let line = position.line;
        Fault::new(span, format!("`</{found}>` does not close `<{open}>` from line {line}"))
            .help(help)
    }
}

/// `(S Attribute)* S? '/'? '>'`
#[inline]
fn rest_of_tag(text: &str, mut at: usize, token: &mut Token, tape: &mut Tape) -> Result<(), Fault> {
    let bytes = text.as_bytes();
    loop {
        let next = chars::space_end(text, at);
        match &bytes[next..] {
            [b'>', ..] => token.end = next as u32 + 1,
            [b'/', b'>', ..] => (token.kind, token.end) = (TokenKind::Empty, next as u32 + 2),
            _ if next == at => return Err(Fault::expected("a space, `>` or `/>`", text, at)),
            _ => {
                let attribute = attribute(text, next)?;
                if usize::from(token.attributes) >= Limits::ATTRIBUTES {
                    let message =
                        format!("an element has more than {} attributes", Limits::ATTRIBUTES);
                    return Err(Fault::new(next..next + 1, message).kind(ErrorKind::Limit));
                }
                token.attributes += 1;
                token.flags.add(attribute.flags);
                tape.attributes.push(attribute);
                at = attribute.value_end as usize + 1;
                continue;
            }
        }
        return Ok(());
    }
}

/// `Name S? '=' S? AttValue`
#[inline]
fn attribute(text: &str, start: usize) -> Result<AttributeToken, Fault> {
    let bytes = text.as_bytes();
    let name_end = name_end(bytes, start);
    let (quote, value_start) = match bytes[name_end..] {
        [b'=', quote @ (b'"' | b'\''), ..] if name_end > start => (quote, name_end + 2),
        _ => unusual_equals(text, start, name_end)?,
    };
    let mut flags = Flags::default();
    if let [b'x', b'm', b'l', b'n', b's'] | [b'x', b'm', b'l', b'n', b's', b':', ..] =
        bytes[start..name_end]
    {
        flags = Flags::DECLARES_NAMESPACE;
    }
    let mut at = value_start;
    loop {
        at = find_in_value(bytes, at, quote);
        match bytes.get(at) {
            Some(&byte) if byte == quote => break,
            Some(b'&') => {
                let (reference, end) = escape::reference(text, at)?;
                if matches!(reference, Reference::Entity(_)) {
                    flags.add(Flags::ENTITY_REFERENCE);
                }
                at = end;
            }
            Some(b'<') => return Err(escape::less_than_in_attribute(at)),
            Some(_) => at += 1,
            None => {
                return Err(Fault::new(value_start - 1..value_start, "this quote is never closed"));
            }
        }
        flags.add(Flags::ESCAPED);
    }
    let name_length = name_length(start, name_end)?;
    Ok(AttributeToken {
        start: start as u32,
        value_start: value_start as u32,
        value_end: at as u32,
        name_length,
        flags,
    })
}

/// Gives the opening quote and the offset after it.
#[cold]
fn unusual_equals(text: &str, start: usize, name_end: usize) -> Result<(u8, usize), Fault> {
    if name_end == start {
        return Err(Fault::expected("an attribute, `>` or `/>`", text, start));
    }
    let name = &text[start..name_end];
    let equals = chars::space_end(text, name_end);
    if !text[equals..].starts_with('=') {
        return Err(Fault::new(start..name_end, format!("the attribute `{name}` has no value"))
            .help(format!("write `{name}=\"...\"`")));
    }
    let open = chars::space_end(text, equals + 1);
    match text.as_bytes().get(open) {
        Some(&quote @ (b'"' | b'\'')) => Ok((quote, open + 1)),
        _ => {
            Err(Fault::expected("a quote", text, open).help("put the value between `\"` and `\"`"))
        }
    }
}

/// The next `quote`, `<`, `&`, tab or line end, or the end.
#[inline]
fn find_in_value(bytes: &[u8], mut at: usize, quote: u8) -> usize {
    while let Some(word) = Word::at(bytes, at) {
        let passed = word.equal(quote) | word.equal(b'<') | word.equal(b'&') | word.less(b' ');
        if let Some(index) = Word::first(passed) {
            return at + index;
        }
        at += 8;
    }
    let is_plain = |&&byte: &&u8| byte != quote && byte != b'<' && byte != b'&' && byte >= b' ';
    at + bytes[at..].iter().take_while(is_plain).count()
}

/// `QName`
pub(crate) fn check_name(text: &str, span: Range<usize>) -> Result<(), Fault> {
    let name = &text[span.clone()];
    let end = chars::name_end(&text[..span.end], span.start);
    if end == span.start {
        return Err(Fault::expected("a name", text, end)
            .help("a name starts with a letter or `_`; write `&lt;` for a less-than sign"));
    }
    if end < span.end {
        return Err(Fault::expected("the end of the name", text, end));
    }
    match name.split_once(':') {
        Some((prefix, local)) if !chars::is_ncname(prefix) || !chars::is_ncname(local) => {
            Err(Fault::new(span, format!("`{name}` is not a qualified name"))
                .help("a name may hold one colon, between a prefix and a local name"))
        }
        _ => Ok(()),
    }
}

/// The end of what may be a name: the next byte that is below `-`, or is one of `/<=>?`.
#[inline(always)]
fn name_end(bytes: &[u8], mut at: usize) -> usize {
    while let Some(word) = Word::at(bytes, at) {
        if let Some(index) =
            Word::first(word.less(b'-') | word.equal(b'/') | word.or(3).equal(b'?'))
        {
            return at + index;
        }
        at += 8;
    }
    at + bytes[at..].iter().take_while(|byte| !matches!(byte, ..b'-' | b'/' | b'<'..=b'?')).count()
}

#[inline]
fn name_length(start: usize, end: usize) -> Result<u16, Fault> {
    let too_long =
        |_| Fault::new(start..end, "a name is longer than 65535 bytes").kind(ErrorKind::Limit);
    u16::try_from(end - start).map_err(too_long)
}
