//! Tokens into events: names, namespaces, entities, defaults and whole text nodes.

mod attributes;
mod bindings;
mod entities;

use std::{
    ops::{ControlFlow, Range},
    path::Path,
    sync::Arc,
};

use self::entities::Replacements;
pub(crate) use self::{
    attributes::{Slot, Tag, Value},
    bindings::Bindings,
};
use crate::{
    At, Comment, Element, Error, Flow, Handler, Instruction, Kind, Loader, Text,
    blocks::{self, Block, Supply},
    chars,
    dtd::{self, Dtd, Expander},
    error::Fault,
    escape::{self, Returns},
    event::Frame,
    labels::Labels,
    lexer::{AttributeToken, Flags, Tape, Token, TokenKind},
    position::Window,
};

pub(crate) fn read(
    loader: &Loader,
    path: Option<&Path>,
    supply: &mut dyn Supply,
    handler: &mut impl Handler,
) -> Result<(), Error> {
    let mut reader = Reader {
        handler,
        state: State::new(loader, path),
        skipped: 0,
        pending: Pending::default(),
    };
    let outcome =
        blocks::for_each(&*loader.system, supply, path, &mut |block| match reader.block(block) {
            Ok(()) => block.end.take().map_or(ControlFlow::Continue(()), ControlFlow::Break),
            Err(Halt::Stopped) => ControlFlow::Break(Ok(())),
            Err(Halt::Failed(error)) => ControlFlow::Break(Err(*error)),
        });
    // A document that has ended early may leave prefixes bound.
    if reader.state.depth > 0 {
        reader.state.labels.forget_recent();
    }
    reader.state.labels.release();
    outcome
}

/// The part that is compiled for each handler.
struct Reader<'a, H> {
    handler: &'a mut H,
    state: State<'a>,
    /// How many of the open elements the handler does not hear of.
    skipped: usize,
    pending: Pending,
}

/// The part that is compiled once.
struct State<'a> {
    loader: &'a Loader,
    path: Option<&'a Path>,
    dtd: Arc<Dtd>,
    expander: Expander,
    replacements: Replacements,
    labels: Labels,
    bindings: Bindings,
    tag: Tag,
    depth: usize,
    max_depth: usize,
    /// Whether the DTD gives any attribute a default.
    has_defaults: bool,
    /// How much of the document has been counted towards the budget for expansion.
    earned: usize,
}

/// A text node that comes in pieces.
#[derive(Default)]
struct Pending {
    value: String,
    /// In the document's own block, which holds all the pieces or the references to them.
    extent: Option<Range<usize>>,
    is_literal: bool,
}

enum Halt {
    Stopped,
    Failed(Box<Error>),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Halt {
        Halt::Failed(Box::new(error))
    }
}

#[inline]
fn obey(flow: Flow) -> Result<(), Halt> {
    if flow == Flow::Stop { Err(Halt::Stopped) } else { Ok(()) }
}

impl<'a> State<'a> {
    fn new(loader: &'a Loader, path: Option<&'a Path>) -> State<'a> {
        State {
            loader,
            path,
            dtd: Arc::default(),
            expander: Expander::new(loader.limits),
            replacements: Replacements::default(),
            labels: Labels::take(),
            bindings: Bindings::default(),
            tag: Tag::default(),
            depth: 0,
            max_depth: loader.limits.depth,
            has_defaults: false,
            earned: 0,
        }
    }

    #[cold]
    fn too_deep(&self, token: Token) -> Fault {
        self.loader.limits.too_deep().at(token.range())
    }

    #[inline(always)]
    fn close(&mut self) {
        if self.bindings.is_declared_at(self.depth) && self.bindings.leave(self.depth) {
            self.labels.forget_recent();
        }
        self.depth -= 1;
    }
}

impl<H: Handler> Reader<'_, H> {
    fn block(&mut self, block: &Block) -> Result<(), Halt> {
        let end = block.offset + block.text.len();
        self.state.expander.budget.earn(end.saturating_sub(self.state.earned));
        self.state.earned = end;
        let has_returns = memchr::memchr(b'\r', block.text.as_bytes()).is_some();
        let window = Window::new(&block.text, self.state.path, block.offset, block.start);
        let frame = Frame::new(window, if has_returns { Returns::EndLines } else { Returns::Stay });
        self.tape(&frame, &block.tape)?;
        self.handler.progress(block.progress);
        Ok(())
    }

    fn tape(&mut self, frame: &Frame, tape: &Tape) -> Result<(), Halt> {
        let mut attributes = &tape.attributes[..];
        for (index, &token) in tape.tokens.iter().enumerate() {
            if self.pending.extent.is_some() && !token.is_textual() {
                self.flush(frame)?;
            }
            match token.kind {
                TokenKind::Start | TokenKind::Empty => {
                    let own;
                    (own, attributes) = attributes.split_at(token.attributes.into());
                    self.start(frame, token, own)?;
                }
                TokenKind::End => self.end(frame, token, 2)?,
                TokenKind::Text | TokenKind::Cdata => {
                    if self.skipped == 0
                        && (self.pending.extent.is_some() || self.handler.wants_text())
                    {
                        self.text(frame, token, tape.tokens.get(index + 1))?;
                    }
                }
                TokenKind::Reference => self.reference(frame, token)?,
                TokenKind::Comment | TokenKind::Instruction if self.skipped > 0 => {}
                TokenKind::Comment => self.comment(frame, token)?,
                TokenKind::Instruction => self.instruction(frame, token)?,
                TokenKind::Doctype => self.doctype(frame, token, tape.standalone)?,
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn start(
        &mut self,
        frame: &Frame,
        token: Token,
        attributes: &[AttributeToken],
    ) -> Result<(), Halt> {
        let label =
            self.state.open(frame, token, attributes).map_err(|fault| frame.locate(fault))?;
        if token.flags.has(Flags::ENTITY_REFERENCE) {
            self.warn(frame, token);
        }
        if self.skipped > 0 {
            self.skipped += 1;
        } else {
            let State { labels, bindings, tag, depth, .. } = &self.state;
            match self.handler.start(&Element {
                frame,
                token,
                label,
                labels,
                bindings,
                tag,
                depth: *depth,
            }) {
                Flow::Continue => {}
                Flow::Skip => self.skipped = 1,
                Flow::Stop => return Err(Halt::Stopped),
            }
        }
        if token.kind == TokenKind::Empty { self.end(frame, token, 1) } else { Ok(()) }
    }

    /// The name starts `lead` bytes into the token.
    #[inline(always)]
    fn end(&mut self, frame: &Frame, token: Token, lead: usize) -> Result<(), Halt> {
        self.state.close();
        if self.skipped > 0 {
            self.skipped -= 1;
            return Ok(());
        }
        obey(self.handler.end(&At::name(frame, token, lead)))
    }

    #[inline]
    fn text(&mut self, frame: &Frame, token: Token, next: Option<&Token>) -> Result<(), Halt> {
        let is_whole = token.kind == TokenKind::Text
            && self.pending.extent.is_none()
            && next.is_some_and(|next| !next.is_textual());
        if !is_whole {
            self.pending.push(frame, token);
            return Ok(());
        }
        obey(self.handler.text(&Text {
            at: At::new(frame, token.range()),
            raw: &frame.window.text[token.range()],
            has_references: token.flags.has(Flags::ESCAPED),
            returns: frame.returns,
            is_literal: !token.flags.has(Flags::CHARACTER_REFERENCE),
            is_joined: false,
        }))
    }

    #[inline(never)]
    fn flush(&mut self, frame: &Frame) -> Result<(), Halt> {
        let Some(extent) = self.pending.extent.take().filter(|_| !self.pending.value.is_empty())
        else {
            return Ok(());
        };
        obey(self.handler.text(&Text {
            at: At::new(frame.outermost(0..0).0, extent),
            raw: &self.pending.value,
            has_references: false,
            returns: Returns::Stay,
            is_literal: self.pending.is_literal,
            is_joined: true,
        }))
    }

    #[inline(never)]
    fn reference(&mut self, frame: &Frame, token: Token) -> Result<(), Halt> {
        let replacement = self.state.enter_entity(frame, token)?;
        let Some(replacement) = replacement else {
            self.warn(frame, token);
            return Ok(());
        };
        if let Some(path) = &replacement.path {
            self.handler.entity_file(path);
        }
        self.tape(&replacement.frame(frame, token.range()), &replacement.tape)?;
        self.state.expander.leave();
        Ok(())
    }

    #[cold]
    fn warn(&mut self, frame: &Frame, token: Token) {
        for warning in self.state.expander.undeclared.drain(..) {
            self.handler.warning(frame.locate(warning.at(token.range())));
        }
    }

    #[inline(never)]
    fn comment(&mut self, frame: &Frame, token: Token) -> Result<(), Halt> {
        let Range { start, end } = token.range();
        let raw = &frame.window.text[start + 4..end - 3];
        obey(self.handler.comment(&Comment { at: At::new(frame, start..end), raw }))
    }

    #[inline(never)]
    fn instruction(&mut self, frame: &Frame, token: Token) -> Result<(), Halt> {
        let (text, Range { start, end }) = (frame.window.text, token.range());
        let target_end = chars::name_end(text, start + 2);
        let labels = &mut self.state.labels;
        let label =
            labels
                .intern(Kind::Instruction, &text[start + 2..target_end], &Arc::default(), || None);
        let raw = &text[chars::space_end(text, target_end)..end - 2];
        obey(self.handler.instruction(&Instruction {
            at: At::new(frame, start..end),
            label,
            labels,
            raw,
        }))
    }

    #[cold]
    fn doctype(&mut self, frame: &Frame, token: Token, standalone: bool) -> Result<(), Halt> {
        let (state, Range { start, end }) = (&mut self.state, token.range());
        let prolog = &frame.window.text[..end];
        let doctype = dtd::parse_doctype(state.loader, prolog, start, state.path, standalone)?;
        state.expander.standalone = standalone;
        state.dtd = doctype.dtd.clone();
        state.labels.set_attribute_lists(|name| doctype.dtd.attribute_list_index(name));
        state.has_defaults = state.dtd.attribute_lists.iter().any(|it| !it.defaulted.is_empty());
        self.handler.doctype(&doctype);
        Ok(())
    }
}

impl Pending {
    fn push(&mut self, frame: &Frame, token: Token) {
        let (_, outer) = frame.outermost(token.range());
        let extent = self.extent.get_or_insert_with(|| {
            self.value.clear();
            self.is_literal = true;
            outer.clone()
        });
        extent.end = outer.end;
        let is_cdata = token.kind == TokenKind::Cdata;
        let Range { start, end } = token.range();
        let raw = &frame.window.text[if is_cdata { start + 9..end - 3 } else { start..end }];
        escape::push_text(&mut self.value, raw, !is_cdata, frame.returns);
        self.is_literal &= !is_cdata && !token.flags.has(Flags::CHARACTER_REFERENCE);
    }
}
