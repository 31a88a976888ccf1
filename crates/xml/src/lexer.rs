//! Text into tokens, a block at a time.
//!
//! The lexer checks all that needs neither the DTD nor the namespaces, and knows nothing of the
//! handler, so it can run ahead on a thread of its own. Names are only delimited here: the reader
//! checks each distinct name once.

mod markup;
mod tags;

use std::path::Path;

pub(crate) use self::{
    markup::{comment, instruction, unclosed},
    tags::check_name,
};
use crate::{
    Error, Excerpt, Position, chars,
    declaration::{self, Of},
    error::Fault,
    escape::{self, Reference},
    position::Window,
};

/// Offsets are into the text that was lexed.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub(crate) start: u32,
    pub(crate) end: u32,
    /// Of a tag.
    pub(crate) name_length: u16,
    /// How many of the tape's attributes, in order, are this tag's.
    pub(crate) attributes: u16,
    pub(crate) kind: TokenKind,
    pub(crate) flags: Flags,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum TokenKind {
    Start,
    Empty,
    End,
    Comment,
    Instruction,
    Doctype,
    Text,
    Cdata,
    /// To a general entity that is not predefined.
    Reference,
}

#[derive(Clone, Copy)]
pub(crate) struct AttributeToken {
    pub(crate) start: u32,
    pub(crate) value_start: u32,
    pub(crate) value_end: u32,
    pub(crate) name_length: u16,
    pub(crate) flags: Flags,
}

/// What a token holds. A tag has the flags of all its attributes.
#[derive(Clone, Copy, Default)]
pub(crate) struct Flags(u8);

impl Flags {
    /// The value differs from what is written.
    pub(crate) const ESCAPED: Flags = Flags(1);
    pub(crate) const CHARACTER_REFERENCE: Flags = Flags(2);
    pub(crate) const ENTITY_REFERENCE: Flags = Flags(4);
    pub(crate) const DECLARES_NAMESPACE: Flags = Flags(8);

    /// Whether it has any of these.
    #[inline]
    pub(crate) fn has(self, other: Flags) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub(crate) fn and(self, other: Flags) -> Flags {
        Flags(self.0 | other.0)
    }

    #[inline]
    pub(crate) fn add(&mut self, other: Flags) {
        self.0 |= other.0;
    }
}

impl Token {
    #[inline]
    fn new(kind: TokenKind, start: usize, end: usize) -> Token {
        let (start, end) = (start as u32, end as u32);
        Token { start, end, name_length: 0, attributes: 0, kind, flags: Flags::default() }
    }

    #[inline]
    pub(crate) fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// Whether it adds to a text node, or may.
    #[inline]
    pub(crate) fn is_textual(self) -> bool {
        matches!(self.kind, TokenKind::Text | TokenKind::Cdata | TokenKind::Reference)
    }
}

#[derive(Default)]
pub(crate) struct Tape {
    pub(crate) tokens: Vec<Token>,
    pub(crate) attributes: Vec<AttributeToken>,
    /// What the XML declaration says, on the tape that holds the DOCTYPE.
    pub(crate) standalone: bool,
}

pub(crate) struct Lexer<'a> {
    path: Option<&'a Path>,
    stage: Stage,
    /// Where the next block starts in the file.
    offset: usize,
    position: Position,
    /// How much of that block is old, and is there only for excerpts.
    resume: usize,
    /// The open elements: those of earlier blocks, and then this block's.
    carried: Vec<(Box<str>, Position)>,
    open: Vec<tags::Open>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Stage {
    Prolog,
    /// Inside the root element.
    Content,
    Epilog,
    /// Anywhere in an entity.
    Entity,
}

impl<'a> Lexer<'a> {
    pub(crate) fn new(path: Option<&'a Path>) -> Lexer<'a> {
        let (carried, open) = (Vec::new(), Vec::new());
        Lexer {
            path,
            stage: Stage::Prolog,
            offset: 0,
            position: Position::START,
            resume: 0,
            carried,
            open,
        }
    }

    /// Lexes an entity's replacement text, which starts at `start`.
    pub(crate) fn entity(text: &str, start: usize) -> Result<Tape, Fault> {
        let mut lexer = Lexer { stage: Stage::Entity, ..Lexer::new(None) };
        let mut tape = Tape::default();
        lexer
            .content(text, start, text.len(), &mut tape)
            .and_then(|end| lexer.finish(text, end))?;
        Ok(tape)
    }

    /// Where the next block starts.
    pub(crate) fn next_start(&self) -> (usize, Position) {
        (self.offset, self.position)
    }

    /// Lexes the next block of a document. The tape never ends in the prolog or in a text node, and
    /// after an error it holds what came before. Gives the offset from which the text must start
    /// the next block, or `None` if the tape is empty and more text must be added to this one.
    pub(crate) fn block(
        &mut self,
        text: &str,
        is_last: bool,
        tape: &mut Tape,
    ) -> Result<Option<usize>, Error> {
        tape.tokens.clear();
        tape.attributes.clear();
        let window = Window::new(text, self.path, self.offset, self.position);
        let end = self.document(text, is_last, tape).map_err(|fault| window.locate(fault))?;
        if is_last || tape.tokens.is_empty() {
            return Ok(None);
        }
        let open = self.open.drain(..);
        self.carried.extend(open.map(|it| (it.name(text).into(), window.position(it.start()))));
        let kept = Excerpt::excerpt_start(text, end);
        (self.position, self.offset) = (window.position(kept), self.offset + kept);
        self.resume = end - kept;
        Ok(Some(kept))
    }

    /// Gives the end of the last token.
    fn document(&mut self, text: &str, is_last: bool, tape: &mut Tape) -> Result<usize, Fault> {
        // No tag holds a `<`, so one that starts before the last `<` cannot be cut short.
        let last_open = || memchr::memrchr(b'<', text.as_bytes()).unwrap_or(0);
        let limit = if is_last { text.len() } else { last_open() };
        let mut at = self.resume;
        if self.stage == Stage::Prolog && limit > 0 {
            let declaration = declaration::parse(text, Of::Document)?;
            tape.standalone = declaration.standalone;
            at = self.outside(text, declaration.end, limit, is_last, tape)?;
        }
        if self.stage == Stage::Content {
            at = self.content(text, at, limit, tape)?;
        }
        if self.stage == Stage::Epilog {
            at = self.outside(text, at, limit, is_last, tape)?;
        }
        if is_last {
            self.finish(text, at)?;
        } else if self.stage == Stage::Prolog {
            tape.tokens.clear();
        }
        while tape.tokens.pop_if(|token| token.is_textual()).is_some() {}
        Ok(tape.tokens.last().map_or(0, |token| token.end as usize))
    }

    /// `Misc* (doctypedecl Misc*)?` before the root element, and `Misc*` after it.
    fn outside(
        &mut self,
        text: &str,
        mut at: usize,
        limit: usize,
        is_last: bool,
        tape: &mut Tape,
    ) -> Result<usize, Fault> {
        let is_prolog = self.stage == Stage::Prolog;
        loop {
            at = chars::space_end(text, at);
            if at >= limit {
                return Ok(at);
            }
            let rest = &text[at..];
            let has_doctype = || tape.tokens.iter().any(|token| token.kind == TokenKind::Doctype);
            let (kind, end) = if rest.starts_with("<!--") {
                (TokenKind::Comment, comment(text, at)?)
            } else if rest.starts_with("<?") {
                (TokenKind::Instruction, instruction(text, at)?)
            } else if rest.starts_with("<!DOCTYPE") && is_prolog && !has_doctype() {
                // The DTD parser can say best what keeps it from ending.
                (TokenKind::Doctype, markup::doctype(text, at).or(is_last.then_some(text.len())))
            } else if rest.starts_with('<') && is_prolog && !rest[1..].starts_with(['!', '/']) {
                self.stage = Stage::Content;
                return Ok(at);
            } else {
                return Err(markup::misplaced(text, at, is_prolog));
            };
            let Some(end) = end else { return Ok(at) };
            tape.tokens.push(Token::new(kind, at, end));
            at = end;
        }
    }

    /// `content`, up to `limit`, the end of the root element, or markup that is cut short.
    fn content(
        &mut self,
        text: &str,
        mut at: usize,
        limit: usize,
        tape: &mut Tape,
    ) -> Result<usize, Fault> {
        let bytes = text.as_bytes();
        while at < limit {
            if bytes[at] != b'<' {
                at = character_data(text, at, tape)?;
                if at >= limit {
                    break;
                }
            }
            at = match bytes.get(at + 1) {
                Some(b'/') => self.end_tag(text, at, tape)?,
                Some(b'!' | b'?') => match markup::in_content(text, at)? {
                    (kind, Some(end)) => {
                        tape.tokens.push(Token::new(kind, at, end));
                        end
                    }
                    (_, None) => break,
                },
                _ => self.start_tag(text, at, tape)?,
            };
            if self.open.is_empty() && self.carried.is_empty() && self.stage == Stage::Content {
                self.stage = Stage::Epilog;
                break;
            }
        }
        Ok(at)
    }

    /// Checks that all is closed at the end of the input, which lexing reached at `at`.
    fn finish(&self, text: &str, at: usize) -> Result<(), Fault> {
        if at < text.len() {
            return Err(unclosed(text, at));
        }
        let end = text.trim_ascii_end().len();
        if self.stage == Stage::Prolog {
            let message = if end == 0 { "the file is empty" } else { "there is no root element" };
            return Err(Fault::new(end..end, message)
                .help("an XML document holds one element, such as `<root/>`"));
        }
        let Some((name, position)) = self.innermost(text) else { return Ok(()) };
        let whole = if self.stage == Stage::Entity { "text" } else { "file" };
        let message =
            format!("the {whole} ends, but `<{name}>` from line {} is still open", position.line);
        Err(Fault::new(end..end, message).help(format!("add `</{name}>`")))
    }

    #[cold]
    fn innermost<'t>(&'t self, text: &'t str) -> Option<(&'t str, Position)> {
        match self.open.last() {
            Some(open) => Some((open.name(text), self.position.after(&text[..open.start()]))),
            None => self.carried.last().map(|(name, position)| (&**name, *position)),
        }
    }
}

/// `(CharData | Reference)*`, up to the next `<` or the end.
#[inline]
fn character_data(text: &str, mut start: usize, tape: &mut Tape) -> Result<usize, Fault> {
    let bytes = text.as_bytes();
    let (mut at, mut flags) = (start, Flags::default());
    let push = |tape: &mut Tape, start, end, flags| {
        if end > start {
            tape.tokens.push(Token { flags, ..Token::new(TokenKind::Text, start, end) });
        }
    };
    loop {
        at = find_delimiter(bytes, at);
        match bytes.get(at) {
            Some(b'<') | None => break,
            Some(b'&') => {
                let (reference, end) = escape::reference(text, at)?;
                match reference {
                    Reference::Predefined(_) => flags.add(Flags::ESCAPED),
                    Reference::Char(_) => flags.add(Flags::ESCAPED.and(Flags::CHARACTER_REFERENCE)),
                    Reference::Entity(_) => {
                        push(tape, start, at, flags);
                        tape.tokens.push(Token::new(TokenKind::Reference, at, end));
                        (start, flags) = (end, Flags::default());
                    }
                }
                at = end;
            }
            _ if bytes[start..at].ends_with(b"]]") => {
                return Err(Fault::new(at - 2..at + 1, "`]]>` is not allowed in text")
                    .help("write `]]&gt;`"));
            }
            _ => at += 1,
        }
    }
    push(tape, start, at, flags);
    Ok(at)
}

/// The next `<`, `>` or `&`, or the end. Most text is too short for a call of `memchr` to pay.
#[inline]
fn find_delimiter(bytes: &[u8], mut at: usize) -> usize {
    for _ in 0..4 {
        let Some(word) = Word::at(bytes, at) else { break };
        // `<` and `>` differ in one bit.
        if let Some(index) = Word::first(word.or(2).equal(b'>') | word.equal(b'&')) {
            return at + index;
        }
        at += 8;
    }
    memchr::memchr3(b'<', b'>', b'&', &bytes[at..]).map_or(bytes.len(), |index| at + index)
}

/// Eight bytes, tested at once. A test sets the top bit of the first byte that passes it, and of no
/// earlier one.
#[derive(Clone, Copy)]
pub(crate) struct Word(pub(crate) u64);

impl Word {
    const ONES: u64 = u64::MAX / 255;

    #[inline]
    pub(crate) fn at(bytes: &[u8], at: usize) -> Option<Word> {
        Some(Word(u64::from_le_bytes(*bytes.get(at..at + 8)?.first_chunk()?)))
    }

    #[inline]
    fn or(self, byte: u8) -> Word {
        Word(self.0 | (Word::ONES * u64::from(byte)))
    }

    #[inline]
    fn equal(self, byte: u8) -> u64 {
        Word(self.0 ^ (Word::ONES * u64::from(byte))).less(1)
    }

    #[inline]
    fn less(self, byte: u8) -> u64 {
        self.0.wrapping_sub(Word::ONES * u64::from(byte)) & !self.0 & (Word::ONES << 7)
    }

    #[inline]
    fn first(passed: u64) -> Option<usize> {
        (passed != 0).then(|| passed.trailing_zeros() as usize / 8)
    }
}
