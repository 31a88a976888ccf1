//! The parser's input: a stack of files and parameter entities, and the tokens in them.
//!
//! A parameter entity is padded with spaces where it is included, so no token spans two frames.

use std::{ops::Range, path::Path, rc::Rc, sync::Arc};

use memchr::{memchr, memchr3};

use super::{
    ExternalId, File, Name, Span, entities,
    parser::{Parser, Result},
};
use crate::{
    Error, ErrorKind, Limits, Resource, chars,
    declaration::{self, Of},
    error::Fault,
    escape::{self, Reference, Returns},
    loader::Reach,
    position::Window,
};

/// A file, or the replacement text of an internal parameter entity.
pub(super) struct Text {
    pub(super) content: Arc<str>,
    /// After the text declaration.
    pub(super) start: usize,
    pub(super) file: Option<u32>,
    /// Never empty, and in order.
    pieces: Vec<Piece>,
}

/// From `start` on, a text is a copy of a file from `origin` on.
#[derive(Clone, Copy)]
struct Piece {
    start: usize,
    file: u32,
    origin: usize,
}

/// A replacement text under construction.
#[derive(Default)]
struct Replacement {
    content: String,
    pieces: Vec<Piece>,
}

#[derive(Clone)]
pub(super) enum Parameter {
    Internal(Rc<Text>),
    External(Rc<Module>),
}

/// An external parameter entity.
pub(super) struct Module {
    pub(super) public: Option<String>,
    pub(super) system: String,
    pub(super) base: u32,
    /// Whether the document itself declares it.
    pub(super) is_documents: bool,
}

pub(super) struct Frame {
    pub(super) text: Rc<Text>,
    pub(super) at: usize,
    /// Tells this inclusion from all others.
    pub(super) serial: usize,
    pub(super) entity: Option<Name>,
    /// The innermost file.
    pub(super) base: u32,
    /// Whether it stands between declarations, and so must hold whole ones.
    pub(super) is_whole: bool,
    /// Whether it lies in no external entity, where the syntax is stricter.
    pub(super) is_internal: bool,
}

impl Text {
    pub(super) fn of_file(file: u32, content: Arc<str>, start: usize) -> Text {
        Text { content, start, file: Some(file), pieces: vec![Piece { start: 0, file, origin: 0 }] }
    }

    pub(super) fn returns(&self) -> Returns {
        if self.file.is_some() { Returns::EndLines } else { Returns::Stay }
    }

    fn piece_index(&self, at: usize) -> usize {
        self.pieces.partition_point(|piece| piece.start <= at) - 1
    }
}

impl Replacement {
    /// Notes that what comes next stands for `text` from `at` on.
    fn mark(&mut self, text: &Text, at: usize) {
        let piece = text.pieces[text.piece_index(at)];
        let origin = piece.origin + (at - piece.start);
        self.pieces.push(Piece { start: self.content.len(), file: piece.file, origin });
    }

    fn copy(&mut self, text: &Text, span: Range<usize>) {
        if span.is_empty() {
            return;
        }
        self.mark(text, span.start);
        let later = text.pieces[text.piece_index(span.start) + 1..].iter();
        let moved = later.take_while(|piece| piece.start < span.end).map(|piece| Piece {
            start: self.content.len() + (piece.start - span.start),
            ..*piece
        });
        self.pieces.extend(moved);
        self.content.push_str(&text.content[span]);
    }
}

impl Parser<'_> {
    pub(super) fn text(&self) -> &str {
        &self.frame.text.content
    }

    pub(super) fn rest(&self) -> &[u8] {
        &self.text().as_bytes()[self.frame.at..]
    }

    /// The next byte of this frame, or zero at its end.
    pub(super) fn peek(&self) -> u8 {
        self.text().as_bytes().get(self.frame.at).copied().unwrap_or(0)
    }

    pub(super) fn eat(&mut self, token: &str) -> bool {
        let is_there = self.rest().starts_with(token.as_bytes());
        if is_there {
            self.frame.at += token.len();
        }
        is_there
    }

    pub(super) fn expect(&mut self, token: &str) -> Result<()> {
        if self.eat(token) { Ok(()) } else { Err(self.expected(&format!("`{token}`"))) }
    }

    /// Skips what separates tokens in a declaration, and says whether there was any.
    pub(super) fn space(&mut self) -> Result<bool> {
        let mut skipped = false;
        loop {
            let end = chars::space_end(self.text(), self.frame.at);
            skipped |= end > self.frame.at;
            self.frame.at = end;
            match self.peek() {
                0 if !self.frame.is_whole => self.leave(),
                b'%' if chars::name_end(self.text(), end + 1) > end + 1 => self.include(false)?,
                _ => return Ok(skipped),
            }
            skipped = true;
        }
    }

    pub(super) fn expect_space(&mut self) -> Result<()> {
        if self.space()? { Ok(()) } else { Err(self.expected("a space")) }
    }

    pub(super) fn name(&mut self, what: &str) -> Result<Name> {
        self.word(chars::name_end(self.text(), self.frame.at), what)
    }

    pub(super) fn nmtoken(&mut self, what: &str) -> Result<Name> {
        self.word(chars::nmtoken_end(self.text(), self.frame.at), what)
    }

    pub(super) fn name_with_span(&mut self, what: &str) -> Result<(Name, Span)> {
        let start = self.frame.at;
        Ok((self.name(what)?, self.span(start..self.frame.at)))
    }

    fn word(&mut self, end: usize, what: &str) -> Result<Name> {
        if end == self.frame.at {
            return Err(self.expected(what));
        }
        let word = &self.frame.text.content[self.frame.at..end];
        self.frame.at = end;
        if let Some(name) = self.names.get(word) {
            return Ok(name.clone());
        }
        let name = Name::from(word);
        self.names.insert(name.clone());
        Ok(name)
    }

    /// The inside of a quoted literal.
    pub(super) fn literal(&mut self, what: &str) -> Result<Range<usize>> {
        let quote @ (b'"' | b'\'') = self.peek() else { return Err(self.expected(what)) };
        let start = self.frame.at + 1;
        let Some(length) = memchr(quote, &self.rest()[1..]) else {
            return Err(self.locate(Fault::new(start - 1..start, "this quote is never closed")));
        };
        self.frame.at = start + length + 1;
        Ok(start..start + length)
    }

    /// `EntityValue`, as a replacement text.
    pub(super) fn entity_value(&mut self) -> Result<Text> {
        let span = self.literal("a quoted value")?;
        let text = self.frame.text.clone();
        let mut out = Replacement::default();
        out.mark(&text, span.start);
        self.replace(&text, span, &mut out, 0)?;
        Ok(Text { content: out.content.into(), start: 0, file: None, pieces: out.pieces })
    }

    fn replace(
        &mut self,
        text: &Text,
        span: Range<usize>,
        out: &mut Replacement,
        depth: usize,
    ) -> Result<()> {
        let content = &text.content[..span.end];
        let mut at = span.start;
        while let Some(found) = memchr3(b'%', b'&', b'\r', &content.as_bytes()[at..]) {
            let special = at + found;
            out.copy(text, at..special);
            out.mark(text, special);
            at = special + 1;
            match content.as_bytes()[special] {
                b'\r' if text.returns() == Returns::Stay => out.content.push('\r'),
                b'\r' => {
                    out.content.push('\n');
                    at = escape::line_end(content, special);
                }
                b'&' => {
                    let parsed = escape::reference(content, special);
                    let (reference, end) = parsed.map_err(|fault| self.locate_in(text, fault))?;
                    match reference {
                        Reference::Char(c) => out.content.push(c),
                        _ => out.content.push_str(&content[special..end]),
                    }
                    at = end;
                }
                _ => {
                    let reference = self.parameter_reference(text, content, special)?;
                    at = reference.end;
                    if depth >= Limits::ENTITY_DEPTH {
                        return Err(self.locate_in(text, entities::too_deep().at(reference)));
                    }
                    if let Some((_, inner)) = self.parameter(text, reference, false)? {
                        self.replace(&inner, inner.start..inner.content.len(), out, depth + 1)?;
                    }
                }
            }
        }
        out.copy(text, at..span.end);
        Ok(())
    }

    /// Enters the parameter entity whose reference comes next.
    pub(super) fn include(&mut self, is_whole: bool) -> Result<()> {
        let outer = self.frame.text.clone();
        let reference = self.parameter_reference(&outer, &outer.content, self.frame.at)?;
        self.frame.at = reference.end;
        let Some((name, text)) = self.parameter(&outer, reference.clone(), is_whole)? else {
            return Ok(());
        };
        if self.outer.iter().chain([&self.frame]).any(|it| it.entity.as_ref() == Some(&name)) {
            return Err(self.locate(Fault::new(reference, format!("`%{name};` refers to itself"))));
        }
        if self.outer.len() >= Limits::ENTITY_DEPTH {
            return Err(self.locate(entities::too_deep().at(reference)));
        }
        self.enter(text, Some(name), is_whole);
        Ok(())
    }

    pub(super) fn enter(&mut self, text: Rc<Text>, entity: Option<Name>, is_whole: bool) {
        self.serials += 1;
        let frame = Frame {
            at: text.start,
            serial: self.serials,
            entity,
            base: text.file.unwrap_or(self.frame.base),
            is_whole,
            is_internal: self.frame.is_internal && text.file.is_none(),
            text,
        };
        self.outer.push(std::mem::replace(&mut self.frame, frame));
    }

    pub(super) fn leave(&mut self) {
        if let Some(outer) = self.outer.pop() {
            self.frame = outer;
        }
    }

    fn parameter_reference(
        &self,
        text: &Text,
        content: &str,
        start: usize,
    ) -> Result<Range<usize>> {
        let end = chars::name_end(content, start + 1);
        if end > start + 1 && content[end..].starts_with(';') {
            return Ok(start..end + 1);
        }
        let fault = Fault::new(start..end, "this `%` starts no reference")
            .help("write `&#37;` for a percent sign, or end the reference with `;`");
        Err(self.locate_in(text, fault))
    }

    /// The name and text of the entity that `outer[reference]` names, unless it has to be left out.
    fn parameter(
        &mut self,
        outer: &Text,
        reference: Range<usize>,
        is_whole: bool,
    ) -> Result<Option<(Name, Rc<Text>)>> {
        let name = &outer.content[reference.start + 1..reference.end - 1];
        let span = |this: &Self| this.span_in(outer, reference.clone());
        if self.frame.is_internal && !is_whole {
            let message =
                "within a DOCTYPE, a parameter entity may stand only between declarations";
            let fault = Fault::new(reference, message).help("move this to an external DTD");
            return Err(self.locate_in(outer, fault));
        }
        self.dtd.is_open = true;
        let Some((name, parameter)) = self.parameters.get_key_value(name) else {
            let error =
                |kind| Error::new(kind, format!("the parameter entity `{name}` is not declared"));
            if self.standalone && self.frame.is_internal {
                return Err(self.dtd.locate(error(ErrorKind::IllFormed), span(self)));
            }
            self.report(error(ErrorKind::UndeclaredParameter), span(self));
            return Ok(None);
        };
        let name = name.clone();
        let text = match parameter.clone() {
            Parameter::Internal(text) => text,
            Parameter::External(module) => {
                // A module of declarations is one more DTD. Anywhere else, a file's content could
                // end up in the document.
                let reach =
                    if is_whole && !module.is_documents { Reach::Anywhere } else { self.reach };
                let id = ExternalId { public: module.public.as_deref(), system: &module.system };
                let base = self.dtd.files[module.base as usize].path.as_deref();
                match self.loader.find(id, base, reach) {
                    Ok(path) => self.load(&path)?,
                    Err(error) if is_whole => {
                        self.report(error, span(self));
                        return Ok(None);
                    }
                    // The declaration would mean something else without it.
                    Err(error) => return Err(self.dtd.locate(error, span(self))),
                }
            }
        };
        let cost = text.content.len() + 4 * text.pieces.len();
        self.expander.budget.spend(cost).map_err(|error| self.dtd.locate(error, span(self)))?;
        Ok(Some((name, text)))
    }

    pub(super) fn load(&mut self, path: &Path) -> Result<Rc<Text>> {
        if let Some(text) = self.loaded.get(path) {
            return Ok(text.clone());
        }
        let decoded = self.loader.read(Resource::File(path))?;
        let text = self.add_file(&decoded.text, Some(path))?;
        self.loaded.insert(path.to_owned(), text.clone());
        Ok(text)
    }

    pub(super) fn add_file(&mut self, content: &str, path: Option<&Path>) -> Result<Rc<Text>> {
        let (file, shared) = (self.dtd.files.len() as u32, Arc::<str>::from(content));
        self.dtd.files.push(File { path: path.map(Path::to_owned), text: shared.clone() });
        self.expander.budget.earn(content.len());
        let declaration = match chars::find_forbidden(content) {
            Some(at) => Err(Fault::forbidden_character(content, at)),
            None => declaration::parse(content, Of::Entity),
        };
        let start = declaration.map_err(|fault| Window::whole(content, path).locate(fault))?.end;
        Ok(Rc::new(Text::of_file(file, shared, start)))
    }

    pub(super) fn span(&self, range: Range<usize>) -> Span {
        self.span_in(&self.frame.text, range)
    }

    fn span_in(&self, text: &Text, range: Range<usize>) -> Span {
        let piece = text.pieces[text.piece_index(range.start)];
        let file = &self.dtd.files[piece.file as usize].text;
        let start = file.floor_char_boundary(piece.origin + (range.start - piece.start));
        let end = file.floor_char_boundary(start + range.len());
        Span { file: piece.file, start: start as u32, end: end as u32 }
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        self.locate(Fault::expected(what, self.text(), self.frame.at))
    }

    pub(super) fn locate(&self, fault: Fault) -> Error {
        self.locate_in(&self.frame.text, fault)
    }

    fn locate_in(&self, text: &Text, fault: Fault) -> Error {
        let (range, error) = fault.into_parts();
        self.dtd.locate(error, self.span_in(text, range))
    }
}
