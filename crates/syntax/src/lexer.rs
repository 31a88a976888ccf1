//! Text to tokens. Words are all `IDENT`s: only the parser knows which are keywords.

use crate::{
    Dialect, Fix, SyntaxError,
    SyntaxKind::{self, *},
    TextRange, TextSize,
};

#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub(crate) kind: SyntaxKind,
    pub(crate) range: TextRange,
}

pub(crate) struct Lexed {
    pub(crate) tokens: Vec<Token>,
    pub(crate) errors: Vec<SyntaxError>,
}

pub(crate) const BYTE_ORDER_MARK: char = '\u{feff}';

/// Each operator stands before those that are a prefix of it.
const PUNCTUATION: &[(&str, SyntaxKind)] = &[
    ("//", SLASH2),
    ("/", SLASH),
    ("(", L_PAREN),
    (")", R_PAREN),
    ("[", L_BRACK),
    ("]", R_BRACK),
    ("{", L_BRACE),
    ("}", R_BRACE),
    ("@", AT),
    ("$", DOLLAR),
    (",", COMMA),
    ("..", DOT2),
    (".", DOT),
    ("::", COLON2),
    (":=", COLON_EQ),
    (":", COLON),
    ("||", PIPE2),
    ("|", PIPE),
    ("==", EQ2),
    ("=>", FAT_ARROW),
    ("=", EQ),
    ("!=", NEQ),
    ("!", BANG),
    ("<<", LT2),
    ("<=", LT_EQ),
    ("<:", SUBSET),
    ("<", LT),
    (">>", GT2),
    (">=", GT_EQ),
    (">", GT),
    ("->", ARROW),
    ("-", MINUS),
    ("*", STAR),
    ("+", PLUS),
    ("?", QUESTION),
    ("^", CARET),
    ("#", HASH),
    ("&", AMP),
];

/// The tokens of `text[chunk]`, with ranges in `text`.
pub(crate) fn lex(text: &str, chunk: TextRange, dialect: Dialect) -> Lexed {
    let text = &text[..chunk.end().into()];
    let start = chunk.start().into();
    let mut lexer = Lexer { text, start, offset: start, dialect, errors: Vec::new() };
    let mut tokens: Vec<Token> = Vec::with_capacity(usize::from(chunk.len()) / 3);
    while let Some(first) = lexer.rest().chars().next() {
        lexer.start = lexer.offset;
        let after_space = tokens.last().is_none_or(|token| token.kind == WHITESPACE);
        let kind = lexer.token(first, after_space);
        tokens.push(Token { kind, range: lexer.range() });
    }
    Lexed { tokens, errors: lexer.errors }
}

/// XML's `NameStartChar`, without the colon.
pub fn is_name_start(c: char) -> bool {
    matches!(c,
        'a'..='z' | 'A'..='Z' | '_' | '\u{c0}'..='\u{d6}' | '\u{d8}'..='\u{f6}'
        | '\u{f8}'..='\u{2ff}' | '\u{370}'..='\u{37d}' | '\u{37f}'..='\u{1fff}'
        | '\u{200c}'..='\u{200d}' | '\u{2070}'..='\u{218f}' | '\u{2c00}'..='\u{2fef}'
        | '\u{3001}'..='\u{d7ff}' | '\u{f900}'..='\u{fdcf}' | '\u{fdf0}'..='\u{fffd}'
        | '\u{10000}'..='\u{effff}')
}

/// XML's `NameChar`, without the colon.
pub fn is_name_char(c: char) -> bool {
    is_name_start(c)
        || matches!(c, '-' | '.' | '0'..='9' | '\u{b7}' | '\u{300}'..='\u{36f}' | '\u{203f}'..='\u{2040}')
}

/// The length of the `(: :)` comment that `text` starts with, if it is closed. They nest.
pub(crate) fn block_comment_len(text: &str) -> Option<usize> {
    let (mut depth, mut index) = (0_usize, 0);
    loop {
        match text.as_bytes().get(index..index + 2)? {
            b"(:" => (depth, index) = (depth + 1, index + 2),
            b":)" if depth == 1 => return Some(index + 2),
            b":)" => (depth, index) = (depth - 1, index + 2),
            _ => index += 1,
        }
    }
}

pub(crate) fn is_typographic_quote(c: char) -> bool {
    matches!(c, '“' | '”' | '„' | '‘' | '’' | '‚' | '«' | '»' | '`' | '´')
}

fn is_space(c: char) -> bool {
    matches!(c, ' ' | '\t' | '\r' | '\n')
}

fn is_line_end(c: char) -> bool {
    matches!(c, '\r' | '\n')
}

struct Lexer<'a> {
    text: &'a str,
    /// Where the current token starts.
    start: usize,
    offset: usize,
    dialect: Dialect,
    errors: Vec<SyntaxError>,
}

impl<'a> Lexer<'a> {
    fn token(&mut self, first: char, after_space: bool) -> SyntaxKind {
        let pleach = self.dialect == Dialect::Pleach;
        let second = self.rest()[first.len_utf8()..].chars().next();
        match (first, second) {
            _ if is_space(first) => self.take_while(is_space, WHITESPACE),
            (BYTE_ORDER_MARK, _) => self.take(first, WHITESPACE),
            ('#', Some('#')) if pleach && after_space => {
                self.take_while(|c| !is_line_end(c), DOC_COMMENT)
            }
            ('#', _) if pleach && after_space => self.take_while(|c| !is_line_end(c), COMMENT),
            ('(', Some(':')) => self.block_comment(),
            ('"' | '\'', _) => self.string(first),
            ('0'..='9', _) | ('.', Some('0'..='9')) => self.number(),
            ('*', Some(':')) if self.rest()[2..].starts_with(is_name_start) => {
                self.offset += 2;
                self.take_while(is_name_char, WILDCARD)
            }
            _ if is_name_start(first) => self.name(),
            ('∩', _) if pleach => self.take(first, AMP),
            ('∪', _) if pleach => self.take(first, PIPE),
            _ if is_typographic_quote(first) => self.typographic_string(first),
            _ => match PUNCTUATION.iter().find(|(text, _)| self.rest().starts_with(text)) {
                Some(&(text, kind)) => {
                    self.offset += text.len();
                    kind
                }
                None => self.stray(first),
            },
        }
    }

    fn name(&mut self) -> SyntaxKind {
        if let Some(length) = self.braced_uri_len() {
            self.offset += length;
        } else {
            self.take_while(is_name_char, IDENT);
            let local = self.rest().strip_prefix(':');
            if !local.is_some_and(|local| local.starts_with(|c| c == '*' || is_name_start(c))) {
                return IDENT;
            }
            self.offset += 1;
        }
        if self.eat("*") { WILDCARD } else { self.take_while(is_name_char, IDENT) }
    }

    /// The length of `Q{uri}`, if a local name follows. `Q{any}*` is a pattern, in Pleach.
    fn braced_uri_len(&self) -> Option<usize> {
        let inside = self.rest().strip_prefix("Q{")?;
        let end = inside.find(['{', '}'])?;
        let (uri, local) = (&inside[..end], inside[end..].strip_prefix('}')?);
        let wildcard = local.starts_with('*')
            && (self.dialect == Dialect::XPath || uri.contains('/') || uri.starts_with("urn:"));
        (wildcard || local.starts_with(is_name_start)).then_some("Q{}".len() + uri.len())
    }

    fn number(&mut self) -> SyntaxKind {
        let is_digit = |c: char| c.is_ascii_digit();
        self.take_while(is_digit, NUMBER);
        // The dots of `^2..5` are not the number's.
        if !self.rest().starts_with("..") && self.eat(".") {
            self.take_while(is_digit, NUMBER);
        }
        if let Some(exponent) = self.rest().strip_prefix(['e', 'E']) {
            let digits = exponent.strip_prefix(['+', '-']).unwrap_or(exponent);
            if digits.starts_with(is_digit) {
                self.offset = self.text.len() - digits.len();
                self.take_while(is_digit, NUMBER);
            }
        }
        NUMBER
    }

    fn string(&mut self, quote: char) -> SyntaxKind {
        // A doubled quote does not end it.
        while self.rest().starts_with(quote) {
            let Some(length) = self.rest()[1..].find(quote) else {
                self.take_while(|c| !is_line_end(c), STRING);
                let error = SyntaxError::new(self.range(), "this string is never closed");
                let lexeme = &self.text[self.start..self.offset];
                let help = if lexeme.contains(is_typographic_quote) {
                    format!("end it with a straight `{quote}`: a typographic quote does not count")
                } else {
                    format!("end it with `{quote}`")
                };
                self.errors.push(error.help(help));
                break;
            };
            self.offset += length + 2;
        }
        STRING
    }

    /// What a word processor or a web page makes of a string.
    fn typographic_string(&mut self, open: char) -> SyntaxKind {
        self.take(open, STRING);
        let inside = self.offset;
        let double = matches!(open, '“' | '”' | '„');
        let closes = |c: char| {
            if double {
                matches!(c, '“' | '”' | '"')
            } else {
                is_typographic_quote(c) || c == '\''
            }
        };
        self.take_while(|c| !closes(c) && !is_line_end(c), STRING);
        let content = &self.text[inside..self.offset];
        if let Some(close) = self.rest().chars().next().filter(|&c| closes(c)) {
            self.take(close, STRING);
        }
        let straight = format!("\"{}\"", content.replace('"', "\"\""));
        let message = format!("`{open}` is a typographic quote, and a string needs straight ones");
        self.errors.push(SyntaxError::new(self.range(), message).write(&straight));
        STRING
    }

    fn block_comment(&mut self) -> SyntaxKind {
        let Some(length) = block_comment_len(self.rest()) else {
            self.offset += 2;
            let error = SyntaxError::new(self.range(), "this comment is never closed");
            self.errors.push(error.help("end it with `:)`"));
            self.offset = self.text.len();
            return BLOCK_COMMENT;
        };
        self.offset += length;
        BLOCK_COMMENT
    }

    /// Reads a look-alike as what it looks like, so that it costs one error.
    fn stray(&mut self, c: char) -> SyntaxKind {
        self.take(c, UNKNOWN);
        let (range, code) = (self.range(), u32::from(c));
        let (kind, meant) = match c {
            '\\' => (SLASH, "/"),
            '–' | '—' | '−' | '‐' | '‑' => (MINUS, "-"),
            '≠' => (NEQ, "!="),
            '≤' => (LT_EQ, "<="),
            '≥' => (GT_EQ, ">="),
            '→' => (ARROW, "->"),
            '…' => (DOT2, ".."),
            _ if c.is_whitespace() || c == '\u{200b}' => {
                let message = format!("U+{code:04X} looks like a space, but is not one");
                let title = "Change to a plain space".to_owned();
                let error = SyntaxError::new(range, message).help("type a plain space instead");
                self.errors.push(error.fix(Fix { title, edits: vec![(range, " ".to_owned())] }));
                return WHITESPACE;
            }
            _ => return UNKNOWN,
        };
        self.errors.push(SyntaxError::new(range, format!("unexpected `{c}`")).write(meant));
        kind
    }

    fn rest(&self) -> &'a str {
        &self.text[self.offset..]
    }

    fn range(&self) -> TextRange {
        TextRange::new(TextSize::new(self.start as u32), TextSize::new(self.offset as u32))
    }

    fn eat(&mut self, text: &str) -> bool {
        let found = self.rest().starts_with(text);
        self.offset += if found { text.len() } else { 0 };
        found
    }

    fn take(&mut self, c: char, kind: SyntaxKind) -> SyntaxKind {
        self.offset += c.len_utf8();
        kind
    }

    fn take_while(&mut self, accept: impl Fn(char) -> bool, kind: SyntaxKind) -> SyntaxKind {
        self.offset += self.rest().find(|c| !accept(c)).unwrap_or(self.rest().len());
        kind
    }
}
