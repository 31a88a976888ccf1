//! The tokens of RELAX NG's compact syntax.

use std::ops::Range;

use pleach_xml::{is_name_char, is_name_start};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum TokenKind {
    /// An identifier or a keyword.
    Word(String),
    /// An identifier after a backslash, which is never a keyword.
    Quoted(String),
    /// `p:name`
    Prefixed(String, String),
    /// `p:*`
    AnyIn(String),
    Literal(String),
    Mark(&'static str),
    End,
}

pub(super) struct Token {
    pub(super) kind: TokenKind,
    pub(super) range: Range<usize>,
    /// The `##` lines before it.
    pub(super) documentation: String,
}

pub(super) type Mistake = (Range<usize>, &'static str);

const MARKS: &[&str] =
    &["|=", "&=", ">>", "=", "{", "}", "(", ")", "[", "]", ",", "&", "|", "?", "*", "+", "-", "~"];

/// The last token is [`TokenKind::End`].
pub(super) fn tokens(text: &str) -> Result<Vec<Token>, Mistake> {
    let mut cursor = Cursor { text, offset: 0 };
    let mut tokens = Vec::new();
    loop {
        let documentation = cursor.skip_layout();
        let start = cursor.offset;
        let kind = cursor
            .token()
            .map_err(|message| (start..text.ceil_char_boundary(start + 1), message))?;
        let is_end = kind == TokenKind::End;
        tokens.push(Token { kind, range: start..cursor.offset, documentation });
        if is_end {
            return Ok(tokens);
        }
    }
}

/// Reads `\x{..}` as the character that it stands for, wherever it is.
#[derive(Clone, Copy)]
struct Cursor<'a> {
    text: &'a str,
    offset: usize,
}

impl Cursor<'_> {
    fn rest(&self) -> &str {
        &self.text[self.offset..]
    }

    fn escape(&self) -> Option<(char, usize)> {
        let digits = self.rest().strip_prefix("\\x")?.trim_start_matches('x').strip_prefix('{')?;
        let length = digits.bytes().take_while(u8::is_ascii_hexdigit).count();
        let after = digits[length..].strip_prefix('}')?;
        let character = char::from_u32(u32::from_str_radix(&digits[..length], 16).ok()?)?;
        pleach_xml::is_char(character).then_some((character, self.rest().len() - after.len()))
    }

    fn next_if(&mut self, test: impl FnOnce(char) -> bool) -> Option<char> {
        let plain = || self.rest().chars().next().map(|next| (next, next.len_utf8()));
        let (character, length) = self.escape().or_else(plain).filter(|&(next, _)| test(next))?;
        self.offset += length;
        Some(character)
    }

    fn eat(&mut self, expected: &str) -> bool {
        let mut ahead = *self;
        let found = expected.chars().all(|wanted| ahead.next_if(|next| next == wanted).is_some());
        if found {
            *self = ahead;
        }
        found
    }

    /// An escaped line break does not end a line.
    fn is_at_line_end(&self) -> bool {
        self.rest().is_empty() || self.rest().starts_with(['\n', '\r'])
    }

    fn skip_layout(&mut self) -> String {
        let mut documentation = String::new();
        loop {
            while self.next_if(|next| next.is_ascii_whitespace()).is_some() {}
            if !self.eat("#") {
                return documentation;
            }
            let line: String = std::iter::from_fn(|| {
                if self.is_at_line_end() { None } else { self.next_if(|_| true) }
            })
            .collect();
            if line.starts_with('#') {
                documentation.extend([line.trim_start_matches('#'), "\n"]);
            }
        }
    }

    fn name(&mut self) -> Option<String> {
        let first = self.next_if(|next| next != ':' && is_name_start(next))?;
        let rest = std::iter::from_fn(|| self.next_if(|next| next != ':' && is_name_char(next)));
        Some([first].into_iter().chain(rest).collect())
    }

    fn token(&mut self) -> Result<TokenKind, &'static str> {
        if self.rest().is_empty() {
            Ok(TokenKind::End)
        } else if let Some(name) = self.name() {
            match self.eat(":") {
                false => Ok(TokenKind::Word(name)),
                true if self.eat("*") => Ok(TokenKind::AnyIn(name)),
                true => Ok(TokenKind::Prefixed(
                    name,
                    self.name().ok_or("a name must follow the `:` of this prefix")?,
                )),
            }
        } else if let Some(quote) =
            ["\"\"\"", "'''", "\"", "'"].into_iter().find(|quote| self.eat(quote))
        {
            self.literal(quote).map(TokenKind::Literal)
        } else if self.eat("\\") {
            self.name().map(TokenKind::Quoted).ok_or("a name must follow a backslash")
        } else {
            let mark = MARKS.iter().find(|mark| self.eat(mark));
            mark.map(|mark| TokenKind::Mark(mark)).ok_or(
                if self.rest().starts_with(['“', '”', '‘', '’']) {
                    "this is a typographic quote; write `\"`"
                } else {
                    "this character has no meaning in RELAX NG's compact syntax"
                },
            )
        }
    }

    fn literal(&mut self, quote: &str) -> Result<String, &'static str> {
        let mut text = String::new();
        while !self.eat(quote) {
            if self.rest().is_empty() || (quote.len() == 1 && self.is_at_line_end()) {
                return Err("this string is never closed");
            } else if self.rest().starts_with('\r') {
                self.offset += if self.rest().starts_with("\r\n") { 2 } else { 1 };
                text.push('\n');
            } else {
                text.extend(self.next_if(|_| true));
            }
        }
        Ok(text)
    }
}
