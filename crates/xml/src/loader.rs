//! The front door, and the rules on what may be read through it.

use std::{
    path::{Path, PathBuf},
    sync::{Arc, Mutex},
};

use pleach_system::{MemorySystem, OsSystem, System, slashed};
use rustc_hash::FxHashMap;

use crate::{
    Catalog, Decoded, Doctype, Document, Element, Encoding, Error, ErrorKind, Flow, Handler,
    blocks::{FromBytes, FromText},
    dtd::{self, Dtd, ExternalId},
    input::{self, Input},
    reader, uri,
    xinclude::{self, XInclude},
};

/// Reads documents and DTDs. It remembers the external DTDs that it has read, so make a new one
/// when files may have changed.
#[derive(Clone, Debug)]
pub struct Loader {
    pub system: Arc<dyn System>,
    pub catalog: Arc<Catalog>,
    /// Folders, besides a document's own, from which its external entities may be read.
    pub allowed: Vec<PathBuf>,
    pub limits: Limits,
    pub xinclude: XInclude,
    pub(crate) dtds: Arc<Mutex<SharedDtds>>,
}

/// One for the files of this machine.
impl Default for Loader {
    fn default() -> Loader {
        Loader::new(Arc::new(OsSystem))
    }
}

/// By the DTD's file and the document's folder, on which the rules for entities depend.
type SharedDtds = FxHashMap<(PathBuf, PathBuf), Arc<Dtd>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Limits {
    /// How deep elements may nest.
    pub depth: usize,
    /// How many megabytes entities and defaults may add, beyond ten times the size of the input.
    pub expansion: usize,
}

impl Default for Limits {
    fn default() -> Limits {
        Limits { depth: 250_000, expansion: 16 }
    }
}

impl Limits {
    /// Attributes on one element, written or declared.
    pub(crate) const ATTRIBUTES: usize = 10_000;
    /// Prefixes in scope on one element.
    pub(crate) const PREFIXES: usize = 1000;
    /// Entities within entities, and inclusions within inclusions.
    pub(crate) const ENTITY_DEPTH: usize = 64;
    /// Megabytes in one text node, comment or tag.
    pub(crate) const TOKEN: usize = 512;
    /// Megabytes of a pipe or a gzipped file that is read whole, unless `expansion` is more.
    pub(crate) const UNPACKED: usize = 1024;

    pub(crate) fn too_deep(self) -> Error {
        Error::new(ErrorKind::Limit, format!("elements nest more than {} deep", self.depth))
            .with_help("raise the limit with `--max-depth N`")
    }
}

#[derive(Clone, Copy, Debug)]
pub enum Resource<'a> {
    File(&'a Path),
    Stdin,
    /// Text that is decoded already. Its references are relative to `path`.
    Text {
        text: &'a str,
        path: Option<&'a Path>,
    },
}

impl<'a> Resource<'a> {
    pub fn path(self) -> Option<&'a Path> {
        match self {
            Resource::File(path) => Some(path),
            Resource::Stdin => None,
            Resource::Text { path, .. } => path,
        }
    }
}

impl<'a> From<&'a Path> for Resource<'a> {
    fn from(path: &'a Path) -> Resource<'a> {
        Resource::File(path)
    }
}

impl<'a> From<&'a str> for Resource<'a> {
    fn from(text: &'a str) -> Resource<'a> {
        Resource::Text { text, path: None }
    }
}

/// Where an external entity may lie, unless a catalog gives it.
#[derive(Clone, Copy)]
pub(crate) enum Reach<'a> {
    Anywhere,
    /// In the folder of this document, or in an allowed one.
    Near(Option<&'a Path>),
}

impl Loader {
    pub fn new(system: Arc<dyn System>) -> Loader {
        let catalog = Arc::new(Catalog::of_environment(system.clone()));
        let (allowed, limits, xinclude, dtds) = Default::default();
        Loader { system, catalog, allowed, limits, xinclude, dtds }
    }

    pub fn allowing(self, allowed: Vec<PathBuf>) -> Loader {
        Loader { allowed, ..self }
    }

    pub fn expanding(self, xinclude: XInclude) -> Loader {
        Loader { xinclude, ..self }
    }

    /// A loader for text at hand. It finds no file.
    pub fn isolated() -> Loader {
        Loader::new(Arc::new(MemorySystem::default()))
    }

    pub fn document(&self, source: Resource) -> Result<Document, Error> {
        Document::load(self, self.read(source)?, source.path())
    }

    /// As [`Loader::document`], for text that the caller has decoded.
    pub fn document_from(&self, decoded: Decoded, path: Option<&Path>) -> Result<Document, Error> {
        Document::load(self, decoded, path)
    }

    /// Sends a document's events to `handler`, in memory that does not grow with the document.
    /// An error may come after any number of events.
    pub fn stream(&self, source: Resource, handler: &mut impl Handler) -> Result<(), Error> {
        match self.xinclude {
            XInclude::Keep => self.stream_as_written(source, handler),
            _ => xinclude::stream(self, source, handler).1,
        }
    }

    pub(crate) fn stream_as_written(
        &self,
        source: Resource,
        handler: &mut impl Handler,
    ) -> Result<(), Error> {
        let path = source.path();
        match source {
            Resource::Text { text, .. } => {
                reader::read(self, path, &mut FromText::new(without_mark(text)), handler)
            }
            Resource::File(_) | Resource::Stdin => {
                let supply = Input::open(&*self.system, path).and_then(FromBytes::new);
                reader::read(self, path, &mut supply.map_err(|error| error.in_file(path))?, handler)
            }
        }
    }

    /// Reads an external DTD and its modules. What goes wrong is in [`Dtd::errors`].
    pub fn dtd(&self, source: Resource) -> Dtd {
        match self.read(source) {
            Ok(decoded) => dtd::parse(self, &decoded.text, source.path()),
            Err(error) => Dtd::failed(error),
        }
    }

    /// Reads a document only as far as its DOCTYPE.
    pub fn doctype(&self, source: Resource) -> Result<Option<Doctype>, Error> {
        struct Prolog(Option<Doctype>);
        impl Handler for Prolog {
            fn doctype(&mut self, doctype: &Doctype) {
                self.0 = Some(doctype.clone());
            }
            fn start(&mut self, _: &Element) -> Flow {
                Flow::Stop
            }
        }
        let mut prolog = Prolog(None);
        let result = self.stream_as_written(source, &mut prolog);
        if prolog.0.is_some() { Ok(prolog.0) } else { result.map(|()| None) }
    }

    /// The existing local file that a schema location or an `href` in the file `base` names.
    pub fn resolve(&self, reference: &str, base: Option<&Path>) -> Result<PathBuf, Error> {
        let local = uri::to_path(&*self.system, reference, uri::folder_of(base));
        let existing = |path: Option<PathBuf>| path.filter(|path| self.system.is_file(path));
        existing(local.clone())
            .or_else(|| existing(self.catalog.uri(reference)))
            .or_else(|| existing(self.catalog.external(None, Some(reference))))
            .ok_or_else(|| missing(reference, local.as_deref()).in_file(base))
    }

    /// The file that an expression asks for by its URI. As for an external entity, it must lie in
    /// the folder of the document `near` or in an allowed one, unless a catalog gives it.
    pub fn locate(&self, uri: &str, near: Option<&Path>) -> Result<PathBuf, Error> {
        self.find(ExternalId { public: None, system: uri }, near, Reach::Near(near))
    }

    /// The `file:` URI of a file.
    pub fn uri_of(&self, path: &Path) -> String {
        uri::of_file(&self.system.normalize(path))
    }

    /// The file of an entity that is declared in the file `base`. One that is there comes before a
    /// catalog's, so that most runs read no catalog.
    pub(crate) fn find(
        &self,
        id: ExternalId,
        base: Option<&Path>,
        reach: Reach,
    ) -> Result<PathBuf, Error> {
        let local = uri::to_path(&*self.system, id.system, uri::folder_of(base));
        let existing = local.as_ref().filter(|path| self.system.is_file(path));
        if let Some(path) = existing.filter(|path| self.may_read(path, reach)) {
            return Ok(path.clone());
        }
        let listed = self.catalog.external(id.public, Some(id.system));
        if let Some(path) =
            listed.or_else(|| self.catalog.uri(id.system)).filter(|it| self.system.is_file(it))
        {
            return Ok(path);
        }
        let Some(path) = existing else { return Err(missing(id.system, local.as_deref())) };
        let real = self.identity(path);
        let message =
            format!("`{}` lies outside the document's folder, and is not read", id.system);
        let folder = slashed(uri::folder_of(Some(&real)));
        Err(Error::new(ErrorKind::Forbidden, message)
            .with_help(format!("if you trust the document, pass `--allow {folder}`")))
    }

    /// The same for all the paths that lead to one file.
    pub fn identity(&self, path: &Path) -> PathBuf {
        self.system.canonicalize(path).unwrap_or_else(|| path.to_owned())
    }

    fn may_read(&self, path: &Path, reach: Reach) -> bool {
        let Reach::Near(document) = reach else { return true };
        let Some(real) = self.system.canonicalize(path) else { return false };
        let own = Path::new(".").join(uri::folder_of(document));
        let mut folders = std::iter::once(&own).chain(&self.allowed);
        folders.any(|folder| {
            self.system.canonicalize(folder).is_some_and(|folder| real.starts_with(folder))
        })
    }

    /// The decoded text of a source, unparsed.
    pub fn read(&self, source: Resource) -> Result<Decoded, Error> {
        match source {
            Resource::Text { text, .. } => {
                Ok(Decoded { text: without_mark(text).to_owned(), encoding: Encoding::UTF_8 })
            }
            Resource::File(_) | Resource::Stdin => {
                input::read_xml(&*self.system, source.path(), self.limits)
            }
        }
    }
}

fn without_mark(text: &str) -> &str {
    text.strip_prefix('\u{FEFF}').unwrap_or(text)
}

fn missing(reference: &str, local: Option<&Path>) -> Error {
    const CATALOG: &str = "map it to a local copy in an XML catalog named by `XML_CATALOG_FILES`";
    match local {
        Some(path) => Error::new(ErrorKind::Missing, format!("cannot find `{reference}`"))
            .with_help(format!("put it at `{}`, or {CATALOG}", slashed(path))),
        None => {
            let message = format!("`{reference}` is in no catalog, and nothing is ever downloaded");
            Error::new(ErrorKind::Missing, message).with_help(CATALOG)
        }
    }
}

/// How much text entities and defaults may still add.
pub(crate) struct Budget {
    left: usize,
    megabytes: usize,
}

impl Budget {
    pub(crate) fn new(limits: Limits) -> Budget {
        Budget { left: limits.expansion.saturating_mul(1 << 20), megabytes: limits.expansion }
    }

    /// Allows for `bytes` more of real input.
    pub(crate) fn earn(&mut self, bytes: usize) {
        self.left = self.left.saturating_add(bytes.saturating_mul(10));
    }

    /// Pays for one expansion. An empty one takes time too.
    pub(crate) fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        self.left = self.left.checked_sub(bytes + 4).ok_or_else(|| {
            let message = format!(
                "entities and defaults add more than {} MB beyond ten times the input",
                self.megabytes
            );
            Error::new(ErrorKind::Limit, message)
                .with_help("if you trust the file, raise the limit with `--max-expansion MB`")
        })?;
        Ok(())
    }
}
