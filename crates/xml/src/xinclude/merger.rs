//! Makes the events of several files look like those of one document.
//!
//! Each file's reader has labels and prefixes of its own, and a text node may have its start in one
//! file and its end in another. The handler gets one table of labels, and whole text nodes.

use std::{
    cell::Cell,
    ops::Range,
    path::{Path, PathBuf},
    rc::Rc,
    sync::Arc,
};

use super::{XInclude, pointer::Selector};
use crate::{
    At, Comment, Element, Error, ErrorKind, Flow, Handler, Instruction, Kind, Loader, Position,
    Text, XML_NAMESPACE, chars,
    escape::Returns,
    event::{Frame, Splice},
    labels::{Label, Labels},
    position::Window,
    reader::{Bindings, Tag},
    uri,
};

/// Leads from the spans of an expanded document back to its files.
///
/// Those spans count through the pieces of all the files, in the order in which they were read. So
/// they sort in document order, and a handler need not know that there are several files.
#[derive(Clone, Debug, Default)]
pub struct Layout(Vec<Piece>);

#[derive(Clone, Debug)]
struct Piece {
    /// In the expanded document.
    start: usize,
    /// What is added to an offset in the file. It wraps around.
    shift: usize,
    /// `None` for the document itself.
    file: Option<PathBuf>,
}

impl Layout {
    /// The included file that a span lies in, if it does, and the span within its own file.
    pub fn locate(&self, span: Range<usize>) -> (Option<&Path>, Range<usize>) {
        let Some(piece) = self.0[..self.0.partition_point(|it| it.start <= span.start)].last()
        else {
            return (None, span);
        };
        (
            piece.file.as_deref(),
            span.start.wrapping_sub(piece.shift)..span.end.wrapping_sub(piece.shift),
        )
    }
}

/// One reading of one file. The default is that of the document itself.
#[derive(Clone, Copy, Default)]
pub(super) struct Part {
    serial: usize,
    /// The start tag, in the document, of the `xi:include` that the events take the place of.
    pub(super) reference: Option<(usize, usize)>,
    /// It is another file than the document.
    is_foreign: bool,
    /// The file was read before.
    pub(super) is_repeat: bool,
}

impl Part {
    pub(super) fn is_document(self) -> bool {
        self.serial == 0
    }
}

/// What an element has from its ancestors, unless it says otherwise.
#[derive(Clone)]
pub(super) struct Inherited {
    /// An absolute URI.
    pub(super) base: Rc<str>,
    pub(super) language: Rc<str>,
}

pub(super) struct Merger<'a> {
    pub(super) handler: &'a mut dyn Handler,
    /// Those of the inclusions that are under way, outermost first. An event must pass them all.
    pub(super) selectors: Vec<Selector>,
    pub(super) is_stopped: bool,
    loader: &'a Loader,
    labels: Labels,
    bindings: Bindings,
    tag: Tag,
    /// The document node, and then the open elements.
    open: Vec<Open>,
    /// How many of the open elements the handler does not hear of.
    skipped: usize,
    has_root: bool,
    text: Option<PendingText>,
    parts: usize,
    layout: Layout,
    /// The part of the last piece, and where that piece ends so far.
    last: (usize, usize),
}

struct Open {
    /// The serial of its part, and its depth there.
    written: (usize, usize),
    inherited: Inherited,
}

/// A text node that may go on. Its place is that of its first piece.
struct PendingText {
    value: String,
    is_literal: bool,
    file: Option<PathBuf>,
    span: Range<usize>,
    position: Position,
    splice: Splice,
}

impl<'a> Merger<'a> {
    pub(super) fn new(handler: &'a mut dyn Handler, loader: &'a Loader, base: Rc<str>) -> Self {
        Merger {
            handler,
            selectors: Vec::new(),
            is_stopped: false,
            loader,
            labels: Labels::take(),
            bindings: Bindings::default(),
            tag: Tag::default(),
            open: vec![Open {
                written: (0, 0),
                inherited: Inherited { base, language: "".into() },
            }],
            skipped: 0,
            has_root: false,
            text: None,
            parts: 0,
            layout: Layout::default(),
            last: (0, 0),
        }
    }

    pub(super) fn finish(
        self,
        result: Result<(), Error>,
        path: Option<&Path>,
    ) -> (Layout, Result<(), Error>) {
        self.labels.release();
        let is_empty = result.is_ok() && !self.has_root && !self.is_stopped;
        (self.layout, if is_empty { Err(not_one_root().in_file(path)) } else { result })
    }

    /// For the `xi:include` at `at` in `outer`. `is_own` if it names the file that it stands in.
    pub(super) fn new_part(&mut self, outer: Part, at: &At, is_own: bool, is_repeat: bool) -> Part {
        self.parts += 1;
        let reference =
            outer.reference.or_else(|| Some((at.written_extent().start, at.written_extent().end)));
        Part { serial: self.parts, reference, is_foreign: outer.is_foreign || !is_own, is_repeat }
    }

    /// Whether an event here would reach the document.
    pub(super) fn is_selecting(&self) -> bool {
        self.selectors.iter().all(Selector::is_inside)
    }

    pub(super) fn start(
        &mut self,
        part: Part,
        element: &Element,
        inherited: &Inherited,
    ) -> Result<(), Error> {
        if !self.selectors.iter_mut().rev().all(|it| it.start(element)) {
            return Ok(());
        }
        let (at, depth) = (element.at(), self.open.len());
        if depth == 1 && std::mem::replace(&mut self.has_root, true) {
            return Err(at.locate(not_one_root()));
        }
        if depth > self.loader.limits.depth {
            return Err(at.locate(self.loader.limits.too_deep()));
        }
        self.arrive(part, &at);

        self.tag.copy_from(element.tag);
        for slot in &mut self.tag.slots {
            slot.label = relabel(&mut self.labels, element.labels.get(slot.label));
        }
        for (prefix, uri) in element.declarations() {
            self.bindings.declare(&declaration(prefix), uri, depth).map_err(|it| at.locate(it))?;
        }
        if self.open[depth - 1].written != (part.serial, element.depth - 1) {
            self.keep_meaning(element, inherited).map_err(|it| at.locate(it))?;
        }
        self.open
            .push(Open { written: (part.serial, element.depth), inherited: inherited.clone() });

        if self.skipped > 0 {
            self.skipped += 1;
        } else if !self.is_stopped {
            let label = relabel(&mut self.labels, element.labels.get(element.label));
            let (labels, bindings, tag) = (&self.labels, &self.bindings, &self.tag);
            let merged = Element { label, labels, bindings, tag, depth, ..*element };
            let flow = self.handler.start(&merged);
            (self.skipped, self.is_stopped) = (usize::from(flow == Flow::Skip), flow == Flow::Stop);
        }
        Ok(())
    }

    /// Gives an element that has a new parent what it had from its old ancestors (4.5.5, 4.5.6).
    fn keep_meaning(&mut self, element: &Element, own: &Inherited) -> Result<(), Error> {
        let (depth, parent) = (self.open.len(), self.open[self.open.len() - 1].inherited.clone());
        let default = ("", element.lookup("").unwrap_or(""));
        for (prefix, uri) in element.bindings().into_iter().chain([default]) {
            if self.bindings.uri(prefix).map_or("", |it| it) != uri {
                self.bindings.declare(&declaration(prefix), uri, depth)?;
                let namespace = if prefix.is_empty() { "" } else { "xmlns" };
                self.set(element, Kind::Namespace, &declaration(prefix), namespace, uri);
            }
        }
        if self.loader.xinclude == XInclude::ExpandWithoutFixup {
            return Ok(());
        }
        if own.base != parent.base || element.attribute(XML_NAMESPACE, "base").is_some() {
            let base = uri::relative(&parent.base, &own.base);
            self.set(element, Kind::Attribute, "xml:base", XML_NAMESPACE, &base);
        }
        if !own.language.eq_ignore_ascii_case(&parent.language) {
            self.set(element, Kind::Attribute, "xml:lang", XML_NAMESPACE, &own.language);
        }
        Ok(())
    }

    fn set(&mut self, element: &Element, kind: Kind, name: &str, namespace: &str, value: &str) {
        let label = self.labels.intern(kind, name, &Arc::from(namespace), || None);
        self.tag.set(element.token, label, value);
    }

    pub(super) fn end(&mut self, part: Part, at: &At) {
        if !self.selectors.iter_mut().rev().all(Selector::end) {
            return;
        }
        self.arrive(part, at);
        self.open.pop();
        self.bindings.leave(self.open.len());
        match self.skipped {
            0 => self.tell(|handler, _| handler.end(at)),
            _ => self.skipped -= 1,
        }
    }

    pub(super) fn text(&mut self, part: Part, text: &Text) -> Result<(), Error> {
        let value = text.value();
        self.add_text(part, &text.at, &value, text.is_literal).map_err(|it| text.at.locate(it))
    }

    /// All the text of a file.
    pub(super) fn whole_text(
        &mut self,
        part: Part,
        path: Option<&Path>,
        text: &str,
    ) -> Result<(), Error> {
        let frame = Frame::new(Window::whole(text, path), Returns::Stay);
        self.add_text(part, &At::new(&frame, 0..text.len()), text, true)
    }

    fn add_text(
        &mut self,
        part: Part,
        at: &At,
        value: &str,
        is_literal: bool,
    ) -> Result<(), Error> {
        if value.is_empty() || !self.is_selecting() {
            return Ok(());
        }
        if self.open.len() == 1 {
            return if chars::is_space(value) { Ok(()) } else { Err(not_one_root()) };
        }
        let (span, file) = (at.written_span(), at.file());
        let splice = self.splice(part, span.clone(), file);
        let pending = self.text.get_or_insert_with(|| PendingText {
            value: String::new(),
            is_literal: true,
            file: file.filter(|_| part.is_foreign).map(Path::to_owned),
            span,
            position: at.position(),
            splice,
        });
        pending.value.push_str(value);
        pending.is_literal &= is_literal;
        Ok(())
    }

    pub(super) fn comment(&mut self, part: Part, comment: &Comment) {
        if self.is_selecting() {
            self.arrive(part, &comment.at);
            self.tell(|handler, _| handler.comment(comment));
        }
    }

    pub(super) fn instruction(&mut self, part: Part, it: &Instruction) {
        if self.is_selecting() {
            self.arrive(part, &it.at);
            let label = relabel(&mut self.labels, it.labels.get(it.label));
            self.tell(|handler, labels| {
                handler.instruction(&Instruction { at: it.at(), label, labels, raw: it.raw })
            });
        }
    }

    pub(super) fn warning(&mut self, part: Part, mut warning: Error) {
        match &mut warning.place {
            Some(place) if part.is_document() => {
                let (Range { start, end }, shift) =
                    (place.span.clone(), self.splice(part, place.span.clone(), None).shift);
                place.span = start.wrapping_add(shift)..end.wrapping_add(shift);
            }
            // Whether an included file is valid for its own DTD says nothing of the document.
            _ => warning.kind = ErrorKind::Missing,
        }
        self.handler.warning(warning);
    }

    /// Ends the text node before an event, and gives the event its place in the expanded document.
    fn arrive(&mut self, part: Part, at: &At) {
        if let Some(text) = self.text.take().filter(|_| self.handler.wants_text()) {
            let window = Window::new("", text.file.as_deref(), text.span.start, text.position);
            let frame =
                Frame { splice: Cell::new(text.splice), ..Frame::new(window, Returns::Stay) };
            self.tell(|handler, _| {
                handler.text(&Text {
                    at: At::new(&frame, 0..text.span.len()),
                    raw: &text.value,
                    has_references: false,
                    returns: Returns::Stay,
                    is_literal: text.is_literal,
                    is_joined: true,
                })
            });
        }
        at.set_splice(self.splice(part, at.written_extent(), at.file()));
    }

    /// Starts a new piece of the layout, unless `span` goes on with the last one.
    fn splice(&mut self, part: Part, span: Range<usize>, file: Option<&Path>) -> Splice {
        let (serial, end) = self.last;
        if serial != part.serial {
            let file = file.filter(|_| part.is_foreign).map(Path::to_owned);
            self.layout.0.push(Piece { start: end, shift: end.wrapping_sub(span.start), file });
        }
        let shift = self.layout.0.last().map_or(0, |it| it.shift);
        self.last = (part.serial, end.max(span.end.wrapping_add(shift)));
        Splice { shift, reference: part.reference, is_foreign: part.is_foreign }
    }

    fn tell(&mut self, event: impl FnOnce(&mut dyn Handler, &Labels) -> Flow) {
        if self.skipped == 0 && !self.is_stopped {
            self.is_stopped = event(self.handler, &self.labels) == Flow::Stop;
        }
    }
}

fn relabel(labels: &mut Labels, label: &Label) -> u32 {
    labels.intern(label.kind, &label.name, &label.namespace, || None)
}

/// The attribute that declares a prefix.
fn declaration(prefix: &str) -> String {
    if prefix.is_empty() { "xmlns".to_owned() } else { format!("xmlns:{prefix}") }
}

fn not_one_root() -> Error {
    let message = "an `xi:include` that is the root must give exactly one element, and no text";
    Error::new(ErrorKind::IllFormed, message)
}
