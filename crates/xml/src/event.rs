//! What a stream tells its handler. An event only points into the reader's buffers: values are
//! decoded, and positions counted, when they are asked for.

use std::{borrow::Cow, cell::Cell, ops::Range, path::Path};

use crate::{
    Doctype, Error, ErrorKind, Kind, Position, XML_NAMESPACE, chars,
    error::Fault,
    escape::{self, Returns},
    labels::{Label, Labels},
    lexer::Token,
    position::Window,
    reader::{Bindings, Slot, Tag, Value},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Flow {
    Continue,
    /// From [`Handler::start`]: no events for what is inside, nor for the end. It is still checked.
    Skip,
    /// The stream ends at once, without an error.
    Stop,
}

/// Hears of the nodes of XPath's data model, in document order.
pub trait Handler {
    fn doctype(&mut self, _: &Doctype) {}

    fn start(&mut self, _: &Element) -> Flow {
        Flow::Continue
    }

    fn end(&mut self, _: &At) -> Flow {
        Flow::Continue
    }

    /// Asked before each text node. A no saves putting it together.
    fn wants_text(&self) -> bool {
        true
    }

    /// One whole text node, across CDATA sections and entities. It is never empty.
    fn text(&mut self, _: &Text) -> Flow {
        Flow::Continue
    }

    fn comment(&mut self, _: &Comment) -> Flow {
        Flow::Continue
    }

    fn instruction(&mut self, _: &Instruction) -> Flow {
        Flow::Continue
    }

    /// A reference to an undeclared entity was left out, where XML calls that only invalid.
    fn warning(&mut self, _: Error) {}

    /// How many bytes of the file, as it is stored, have been read.
    fn progress(&mut self, _: u64) {}

    /// An external entity is about to be read from this file.
    fn entity_file(&mut self, _: &Path) {}
}

/// The text from which events come: a block of the document, or an entity.
pub(crate) struct Frame<'a> {
    pub(crate) window: Window<'a>,
    pub(crate) returns: Returns,
    pub(crate) outer: Option<Inclusion<'a>>,
    pub(crate) splice: Cell<Splice>,
}

/// Where the event at hand belongs in a document whose `xi:include` elements are expanded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Splice {
    /// What is added to its span; see [`crate::Layout`]. It wraps around.
    pub(crate) shift: usize,
    /// The start tag, in the document, of the `xi:include` that it takes the place of.
    pub(crate) reference: Option<(usize, usize)>,
    /// It is written in another file than the document.
    pub(crate) is_foreign: bool,
}

pub(crate) struct Inclusion<'a> {
    pub(crate) frame: &'a Frame<'a>,
    pub(crate) reference: Range<usize>,
    pub(crate) entity: &'a str,
}

impl<'a> Frame<'a> {
    pub(crate) fn new(window: Window<'a>, returns: Returns) -> Frame<'a> {
        Frame { window, returns, outer: None, splice: Cell::default() }
    }

    /// The document's own block, and what stands there for `range`.
    #[inline]
    pub(crate) fn outermost(&'a self, mut range: Range<usize>) -> (&'a Frame<'a>, Range<usize>) {
        let mut frame = self;
        while let Some(outer) = &frame.outer {
            (frame, range) = (outer.frame, outer.reference.clone());
        }
        (frame, range)
    }

    /// Places a fault in the innermost file.
    #[cold]
    pub(crate) fn locate(&self, fault: Fault) -> Error {
        match &self.outer {
            Some(outer) if self.window.path.is_none() => {
                outer.frame.locate(fault.in_entity(outer.entity, outer.reference.clone()))
            }
            _ => self.window.locate(fault),
        }
    }
}

/// Where an event is written. For one from an entity, that is the reference in the document.
#[derive(Clone)]
pub struct At<'a> {
    frame: &'a Frame<'a>,
    /// All of the tag, attribute or other node.
    extent: Range<usize>,
    /// What a message underlines.
    focus: Range<usize>,
}

impl<'a> At<'a> {
    #[inline]
    pub(crate) fn new(frame: &'a Frame<'a>, extent: Range<usize>) -> At<'a> {
        At { frame, focus: extent.clone(), extent }
    }

    /// For a tag whose name starts `lead` bytes into it.
    #[inline]
    pub(crate) fn name(frame: &'a Frame<'a>, token: Token, lead: usize) -> At<'a> {
        let start = token.start as usize + lead;
        At { frame, extent: token.range(), focus: start..start + usize::from(token.name_length) }
    }

    /// Of the node's first character. Asked for in document order, it takes constant time on average.
    pub fn position(&self) -> Position {
        let (frame, extent) = self.frame.outermost(self.extent.clone());
        frame.window.position(extent.start)
    }

    /// The bytes in the decoded document of a tag's or an attribute's name, or of any other node.
    /// Where inclusions are expanded, a [`crate::Layout`] says which file's they are.
    pub fn span(&self) -> Range<usize> {
        let (span, shift) = (self.written_span(), self.own_frame().splice.get().shift);
        span.start.wrapping_add(shift)..span.end.wrapping_add(shift)
    }

    /// The file that an `xi:include` has brought it from, if one has.
    pub fn included_file(&self) -> Option<&'a Path> {
        self.file().filter(|_| self.own_frame().splice.get().is_foreign)
    }

    /// An error here. For a node from an external entity, it is placed in that entity's file.
    pub fn error(&self, kind: ErrorKind, message: String) -> Error {
        self.locate(Error::new(kind, message))
    }

    pub(crate) fn locate(&self, error: Error) -> Error {
        self.frame.locate(error.at(self.focus.clone()))
    }

    /// All that stands for it in the document: its own markup, a reference or an `xi:include`.
    #[inline]
    pub(crate) fn extent(&self) -> Range<usize> {
        match self.own_frame().splice.get().reference {
            Some((start, end)) => start..end,
            None => self.written_extent(),
        }
    }

    /// Whether it comes from an entity or an inclusion.
    #[inline]
    pub(crate) fn is_in_entity(&self) -> bool {
        self.frame.outer.is_some() || self.frame.splice.get().reference.is_some()
    }

    /// The file that is being read, which may be an included one.
    pub(crate) fn file(&self) -> Option<&'a Path> {
        self.own_frame().window.path
    }

    /// The innermost external entity that it is written in.
    pub(crate) fn entity_file(&self) -> Option<&'a Path> {
        let frames = std::iter::successors(Some(self.frame), |it| Some(it.outer.as_ref()?.frame));
        frames.filter(|it| it.outer.is_some()).find_map(|it| it.window.path)
    }

    #[inline]
    pub(crate) fn written_span(&self) -> Range<usize> {
        self.in_document(self.focus.clone())
    }

    #[inline]
    pub(crate) fn written_extent(&self) -> Range<usize> {
        self.in_document(self.extent.clone())
    }

    /// Of its own markup, wherever that is.
    pub(crate) fn length(&self) -> usize {
        self.extent.len()
    }

    pub(crate) fn set_splice(&self, splice: Splice) {
        self.own_frame().splice.set(splice);
    }

    /// The block of the file that is being read.
    #[inline]
    fn own_frame(&self) -> &'a Frame<'a> {
        self.frame.outermost(0..0).0
    }

    #[inline]
    fn in_document(&self, range: Range<usize>) -> Range<usize> {
        let (frame, range) = self.frame.outermost(range);
        frame.window.offset + range.start..frame.window.offset + range.end
    }
}

/// A start tag.
pub struct Element<'a> {
    pub(crate) frame: &'a Frame<'a>,
    pub(crate) token: Token,
    pub(crate) label: u32,
    pub(crate) labels: &'a Labels,
    pub(crate) bindings: &'a Bindings,
    pub(crate) tag: &'a Tag,
    pub(crate) depth: usize,
}

impl<'a> Element<'a> {
    /// Within one stream, labels are small numbers, one for each kind, qualified name and namespace.
    #[inline]
    pub fn label(&self) -> u32 {
        self.label
    }

    /// Streams that have the same vocabulary give their labels the same meanings.
    pub fn vocabulary(&self) -> u64 {
        self.labels.serial
    }

    /// The qualified name.
    #[inline]
    pub fn name(&self) -> &'a str {
        &self.labels.get(self.label).name
    }

    #[inline]
    pub fn local_name(&self) -> &'a str {
        self.labels.get(self.label).local()
    }

    #[inline]
    pub fn prefix(&self) -> &'a str {
        self.labels.get(self.label).prefix()
    }

    #[inline]
    pub fn namespace(&self) -> &'a str {
        &self.labels.get(self.label).namespace
    }

    #[inline]
    pub fn at(&self) -> At<'a> {
        At::name(self.frame, self.token, 1)
    }

    /// With the defaults, and without the namespace declarations.
    #[inline]
    pub fn attributes(&self) -> impl Iterator<Item = Attribute<'a>> + use<'a> {
        self.slots().filter(|attribute| attribute.label.kind == Kind::Attribute)
    }

    pub fn attribute(&self, namespace: &str, local: &str) -> Option<Cow<'a, str>> {
        let mut attributes = self.attributes();
        attributes
            .find(|it| it.local_name() == local && it.namespace() == namespace)
            .map(|it| it.value())
    }

    /// Whether one of its attributes is an ID.
    #[inline]
    pub fn has_id(&self) -> bool {
        self.tag.has_id
    }

    /// The namespace of a prefix, or of the empty one.
    pub fn lookup(&self, prefix: &str) -> Option<&'a str> {
        let declared = self.bindings.uri(prefix).map(|uri| &**uri).filter(|uri| !uri.is_empty());
        declared.or((prefix == "xml").then_some(XML_NAMESPACE))
    }

    /// The prefixes in scope and their namespaces, without `xml`.
    pub fn bindings(&self) -> Vec<(&'a str, &'a str)> {
        self.bindings.bindings()
    }

    /// The prefixes that this element declares. `xmlns=""` gives two empty strings.
    pub fn declarations(&self) -> impl Iterator<Item = (&'a str, &'a str)> + use<'a> {
        self.bindings.declared_at(self.depth).map(|(prefix, uri)| (&**prefix, &**uri))
    }

    /// The attributes and the namespace declarations, as written and then as defaulted.
    #[inline]
    pub(crate) fn slots(&self) -> impl Iterator<Item = Attribute<'a>> + use<'a> {
        let Element { frame, labels, tag, .. } = *self;
        tag.slots.iter().map(move |slot| Attribute {
            frame,
            tag,
            slot,
            label: labels.get(slot.label),
        })
    }
}

#[derive(Clone, Copy)]
pub struct Attribute<'a> {
    frame: &'a Frame<'a>,
    tag: &'a Tag,
    pub(crate) slot: &'a Slot,
    label: &'a Label,
}

impl<'a> Attribute<'a> {
    /// See [`Element::label`].
    #[inline]
    pub fn label(&self) -> u32 {
        self.slot.label
    }

    /// The qualified name.
    #[inline]
    pub fn name(&self) -> &'a str {
        &self.label.name
    }

    #[inline]
    pub fn local_name(&self) -> &'a str {
        self.label.local()
    }

    #[inline]
    pub fn prefix(&self) -> &'a str {
        self.label.prefix()
    }

    #[inline]
    pub fn namespace(&self) -> &'a str {
        &self.label.namespace
    }

    #[inline]
    pub fn value(&self) -> Cow<'a, str> {
        self.tag.value(self.frame, self.slot)
    }

    /// A default is at its element's name.
    pub fn at(&self) -> At<'a> {
        let focus = self.slot.name_range();
        let end = if self.is_default() { focus.end } else { self.slot.value_range().end + 1 };
        At { frame: self.frame, extent: focus.start..end, focus }
    }

    #[inline]
    pub fn is_default(&self) -> bool {
        matches!(self.slot.value, Value::Default(_))
    }

    /// Whether the DTD declares it an ID, or it is `xml:id`.
    #[inline]
    pub fn is_id(&self) -> bool {
        self.slot.is_id
    }

    /// Whether its declared type has changed its value.
    pub fn was_normalized(&self) -> bool {
        matches!(self.slot.value, Value::Normalized(_))
    }
}

pub struct Text<'a> {
    pub(crate) at: At<'a>,
    pub(crate) raw: &'a str,
    pub(crate) has_references: bool,
    pub(crate) returns: Returns,
    pub(crate) is_literal: bool,
    /// Whether it was put together from a CDATA section, an entity or several pieces.
    pub(crate) is_joined: bool,
}

impl<'a> Text<'a> {
    #[inline]
    pub fn value(&self) -> Cow<'a, str> {
        escape::text(self.raw, self.has_references, self.returns)
    }

    /// Appends the value, without an allocation of its own.
    #[inline]
    pub(crate) fn push_to(&self, out: &mut String) {
        if self.has_references || self.returns == Returns::EndLines {
            escape::push_text(out, self.raw, self.has_references, self.returns);
        } else {
            out.push_str(self.raw);
        }
    }

    #[inline]
    pub fn is_space(&self) -> bool {
        if self.has_references { chars::is_space(&self.value()) } else { chars::is_space(self.raw) }
    }

    /// Whether it holds neither a CDATA section nor a character reference.
    #[inline]
    pub fn is_literal(&self) -> bool {
        self.is_literal
    }

    #[inline]
    pub fn at(&self) -> At<'a> {
        self.at.clone()
    }
}

pub struct Comment<'a> {
    pub(crate) at: At<'a>,
    pub(crate) raw: &'a str,
}

impl<'a> Comment<'a> {
    pub fn value(&self) -> Cow<'a, str> {
        escape::text(self.raw, false, self.at.frame.returns)
    }

    pub fn at(&self) -> At<'a> {
        self.at.clone()
    }
}

pub struct Instruction<'a> {
    pub(crate) at: At<'a>,
    pub(crate) label: u32,
    pub(crate) labels: &'a Labels,
    pub(crate) raw: &'a str,
}

impl<'a> Instruction<'a> {
    /// See [`Element::label`].
    pub fn label(&self) -> u32 {
        self.label
    }

    pub fn target(&self) -> &'a str {
        &self.labels.get(self.label).name
    }

    pub fn value(&self) -> Cow<'a, str> {
        escape::text(self.raw, false, self.at.frame.returns)
    }

    pub fn at(&self) -> At<'a> {
        self.at.clone()
    }
}
