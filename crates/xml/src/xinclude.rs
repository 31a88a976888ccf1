//! XInclude 1.0, as a filter on events. Section numbers are the W3C Recommendation's.
//!
//! Each file is read by a reader of its own, with its own DTD. An [`Expander`] hears its events and
//! passes them on to the one [`Merger`], which makes them look like those of a single document. At
//! an `xi:include` it passes nothing on, and reads the other file then and there. So a document
//! with inclusions still streams.

mod include;
mod merger;
mod pointer;

use std::{
    ops::Range,
    path::{Path, PathBuf},
    rc::Rc,
};

use rustc_hash::FxHashSet;

pub use self::merger::Layout;
use self::{
    include::Failure,
    merger::{Inherited, Merger, Part},
    pointer::Selector,
};
use crate::{
    At, Comment, Doctype, Element, Error, ErrorKind, Flow, Handler, Instruction, Loader, Resource,
    Text, XML_NAMESPACE, loader::Budget, uri,
};

pub const XINCLUDE_NAMESPACE: &str = "http://www.w3.org/2001/XInclude";

/// What a [`Loader`] does with an `xi:include`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum XInclude {
    /// It is an element like any other.
    #[default]
    Keep,
    /// An included element gets the `xml:base` and `xml:lang` that keep its meaning.
    Expand,
    ExpandWithoutFixup,
}

/// Sends the events of the expanded document to `handler`, and says where they were written.
pub(crate) fn stream(
    loader: &Loader,
    resource: Resource,
    handler: &mut dyn Handler,
) -> (Layout, Result<(), Error>) {
    let (system, path) = (&*loader.system, resource.path());
    // A document may include a part of itself, and a pipe cannot be read again.
    if !matches!(resource, Resource::Text { .. }) && !path.is_some_and(|it| system.is_file(it)) {
        return match loader.read(resource) {
            Ok(whole) => stream(loader, Resource::Text { text: &whole.text, path }, handler),
            Err(error) => (Layout::default(), Err(error)),
        };
    }
    let mut of_parts = loader.clone();
    of_parts.allowed.push(Path::new(".").join(uri::folder_of(path)));
    let base: Rc<str> = uri::of_file(&system.normalize(path.unwrap_or(Path::new("-")))).into();
    let identity = path.map(|it| loader.identity(it));
    let mut run = Run {
        loader: &of_parts,
        path,
        merger: Merger::new(handler, loader, base.clone()),
        base: base.clone(),
        chain: vec![(identity.clone(), None)],
        seen: FxHashSet::from_iter(identity),
        budget: Budget::new(loader.limits),
    };
    let result = run.read(resource, base, None, Part::default()).map(|_| ());
    run.merger.finish(result, path)
}

/// What all the files of one document share.
struct Run<'a> {
    /// It also reads from the document's folder, whichever file is at hand.
    loader: &'a Loader,
    path: Option<&'a Path>,
    base: Rc<str>,
    merger: Merger<'a>,
    /// The document, and then the file and the pointer of each inclusion that is under way.
    chain: Vec<(Option<PathBuf>, Option<String>)>,
    seen: FxHashSet<PathBuf>,
    budget: Budget,
}

/// Hears the events of one file.
struct Expander<'r, 'a> {
    run: &'r mut Run<'a>,
    resource: Resource<'r>,
    part: Part,
    /// For a pointer into the including file itself, which counts its elements as they are written.
    selector: Option<Selector>,
    /// The document node, and then the open elements.
    open: Vec<Open>,
    /// The place in `open` of the `xi:include` that `part.reference` was set for.
    outermost_include: usize,
    error: Option<Error>,
    read: u64,
}

struct Open {
    role: Role,
    inherited: Inherited,
    /// The external entity that it is written in.
    entity: Option<Rc<Path>>,
}

enum Role {
    /// It is passed on.
    Content,
    /// It lies outside what the selector takes, though its children may not.
    Unselected,
    Include {
        failure: Option<Error>,
        has_fallback: bool,
    },
    /// An `xi:fallback` whose children take the place of its parent.
    Fallback,
    /// Any other child of an `xi:include`, or a descendant of one.
    Ignored,
}

impl Run<'_> {
    /// Gives the selector back, which then knows whether it found its element.
    fn read(
        &mut self,
        resource: Resource,
        base: Rc<str>,
        selector: Option<Selector>,
        part: Part,
    ) -> Result<Option<Selector>, Error> {
        let role = if selector.is_some() { Role::Unselected } else { Role::Content };
        let inherited = Inherited { base, language: "".into() };
        let (loader, open) = (self.loader, vec![Open { role, inherited, entity: None }]);
        let mut it = Expander {
            run: self,
            resource,
            part,
            selector,
            open,
            outermost_include: 0,
            error: None,
            read: 0,
        };
        loader.stream_as_written(resource, &mut it)?;
        it.error.map_or(Ok(it.selector), Err)
    }

    /// Pays for reading a file, and says whether what it gives must be paid for too. The first
    /// reading of each is free, so only a document that repeats its parts can reach the limit.
    fn pay_for_reading(&mut self, size: usize, identity: Option<&PathBuf>) -> Result<bool, Error> {
        if identity.is_some_and(|it| self.seen.insert(it.clone())) {
            self.budget.earn(size);
            return Ok(false);
        }
        self.spend(256 + size / 64).map(|()| true)
    }

    fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        let megabytes = self.loader.limits.expansion;
        self.budget.spend(bytes).map_err(|error| Error {
            message: format!("inclusions add more than {megabytes} MB beyond ten times the input"),
            ..error
        })
    }
}

impl Expander<'_, '_> {
    fn open(&mut self, element: &Element) -> Result<Open, Error> {
        let (inherited, entity) = self.inherited_by(element);
        let name = (element.namespace() == XINCLUDE_NAMESPACE).then(|| element.local_name());
        let is_selected = self.selector.as_mut().is_none_or(|it| it.start(element));
        let misplaced = |message: &str| element.at().error(ErrorKind::IllFormed, message.into());
        let role = match (self.open.last_mut().map(|it| &mut it.role), name) {
            _ if !is_selected => Role::Unselected,
            (Some(Role::Ignored), _) | (Some(Role::Include { .. }), None) => Role::Ignored,
            (Some(Role::Include { failure, has_fallback }), Some(name)) => {
                if name != "fallback" || std::mem::replace(has_fallback, true) {
                    return Err(misplaced(
                        "of XInclude's elements, an `xi:include` may hold only one `xi:fallback`",
                    ));
                }
                // A fallback is meant for what is missing. Any other cause is worth a warning.
                match failure.take() {
                    Some(it) if it.kind == ErrorKind::Missing => Role::Fallback,
                    Some(it) => {
                        let message = format!("{}; the fallback is used", it.full_message());
                        self.run.merger.handler.warning(Error { message, ..it });
                        Role::Fallback
                    }
                    None => Role::Ignored,
                }
            }
            (_, Some("fallback")) => {
                return Err(misplaced("an `xi:fallback` must be the child of an `xi:include`"));
            }
            (_, Some("include")) => match self.include(element, &inherited.base) {
                Ok(()) => Role::Include { failure: None, has_fallback: false },
                Err(Failure::Unavailable(it)) => {
                    Role::Include { failure: Some(it), has_fallback: false }
                }
                Err(Failure::Fatal(error)) => return Err(error),
            },
            _ => {
                self.pay_for(&element.at())?;
                self.run.merger.start(self.part, element, &inherited)?;
                Role::Content
            }
        };
        if matches!(role, Role::Include { .. })
            && self.part.is_document()
            && self.part.reference.is_none()
        {
            // Its fallback is not written where it ends up either.
            self.part.reference =
                Some((element.at().written_extent().start, element.at().written_extent().end));
            self.outermost_include = self.open.len();
        }
        Ok(Open { role, inherited, entity })
    }

    /// The element's base URI and language, and the external entity that it is written in.
    fn inherited_by(&self, element: &Element) -> (Inherited, Option<Rc<Path>>) {
        let Open { inherited, entity, .. } = &self.open[self.open.len() - 1];
        let (mut inherited, mut entity) = (inherited.clone(), entity.clone());
        if let Some(file) = element.at().entity_file().filter(|it| Some(*it) != entity.as_deref()) {
            inherited.base = uri::of_file(&self.run.loader.system.normalize(file)).into();
            entity = Some(file.into());
        }
        for attribute in element.attributes().filter(|it| it.namespace() == XML_NAMESPACE) {
            match attribute.local_name() {
                "base" => inherited.base = uri::join(&inherited.base, &attribute.value()).into(),
                "lang" => inherited.language = attribute.value().into(),
                _ => {}
            }
        }
        (inherited, entity)
    }

    fn pay_for(&mut self, at: &At) -> Result<(), Error> {
        if !self.part.is_repeat || !self.run.merger.is_selecting() {
            return Ok(());
        }
        self.run.spend(at.length()).map_err(|error| at.locate(error))
    }

    /// Passes on a text, a comment or an instruction, unless it stands where nothing is taken.
    fn leaf(&mut self, at: &At, pass: impl FnOnce(&mut Merger, Part) -> Result<(), Error>) -> Flow {
        if !matches!(self.open[self.open.len() - 1].role, Role::Content | Role::Fallback) {
            return Flow::Continue;
        }
        let result = self.pay_for(at).and_then(|()| pass(&mut self.run.merger, self.part));
        self.flow(result)
    }

    fn flow(&mut self, result: Result<(), Error>) -> Flow {
        self.error = result.err();
        if self.error.is_some() || self.run.merger.is_stopped { Flow::Stop } else { Flow::Continue }
    }
}

impl Handler for Expander<'_, '_> {
    fn doctype(&mut self, doctype: &Doctype) {
        let handler = &mut self.run.merger.handler;
        if self.part.is_document() {
            return handler.doctype(doctype);
        }
        for path in doctype.dtd.files.iter().filter_map(|it| it.path.as_ref()) {
            handler.entity_file(path);
        }
    }

    fn start(&mut self, element: &Element) -> Flow {
        let result = self.open(element).map(|open| self.open.push(open));
        self.flow(result)
    }

    fn end(&mut self, at: &At) -> Flow {
        if let Some(selector) = &mut self.selector {
            selector.end();
        }
        match self.open.pop().map(|it| it.role) {
            Some(Role::Content) => self.run.merger.end(self.part, at),
            Some(Role::Include { failure: Some(error), .. }) => return self.flow(Err(error)),
            _ => {}
        }
        if self.open.len() == self.outermost_include {
            self.part.reference = None;
        }
        self.flow(Ok(()))
    }

    fn text(&mut self, text: &Text) -> Flow {
        self.leaf(&text.at, |merger, part| merger.text(part, text))
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        self.leaf(&comment.at, |merger, part| {
            merger.comment(part, comment);
            Ok(())
        })
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        self.leaf(&instruction.at, |merger, part| {
            merger.instruction(part, instruction);
            Ok(())
        })
    }

    fn warning(&mut self, warning: Error) {
        self.run.merger.warning(self.part, warning);
    }

    fn progress(&mut self, bytes: u64) {
        if self.part.is_document() {
            self.run.budget.earn((bytes - std::mem::replace(&mut self.read, bytes)) as usize);
            self.run.merger.handler.progress(bytes);
        }
    }

    fn entity_file(&mut self, path: &Path) {
        self.run.merger.handler.entity_file(path);
    }
}

impl Loader {
    /// Where the `xi:include` elements of a document have their names, as far as it can be read.
    pub fn inclusions(&self, resource: Resource) -> Vec<Range<usize>> {
        struct Finder(Vec<Range<usize>>);
        impl Handler for Finder {
            fn start(&mut self, element: &Element) -> Flow {
                if element.namespace() == XINCLUDE_NAMESPACE && element.local_name() == "include" {
                    self.0.push(element.at().span());
                }
                Flow::Continue
            }
        }
        let mut finder = Finder(Vec::new());
        _ = self.stream_as_written(resource, &mut finder);
        finder.0
    }

    /// What leads from the spans of a document's events back to its files. It reads them again.
    pub fn layout(&self, resource: Resource) -> Layout {
        struct Deaf;
        impl Handler for Deaf {}
        if self.xinclude == XInclude::Keep {
            return Layout::default();
        }
        stream(self, resource, &mut Deaf).0
    }
}
