//! What an evaluation asks of the language and the machine around it.

use std::path::{Path, PathBuf};

use pleach_ir::{Name, Pattern};
use pleach_xml::{Fragment, Loader, Resource};

use crate::{Document, Error, Evaluator, Focus, Node, Result, Sequence, error::fail};

/// `()` is the host that has nothing.
///
/// While one call of [`Evaluator::evaluate`] lasts, a host must give the same answer to the same
/// question. It may answer by evaluating further expressions.
pub trait Host<'a> {
    /// One that the expression was compiled with.
    fn variable(&self, name: &Name, _: &Evaluator<'a>) -> Result<Sequence<'a>> {
        fail!("XPDY0002", "`${name}` has no value")
    }

    /// Calls one of [`crate::Settings::functions`]. Its arguments are not converted.
    fn call(
        &self,
        name: &Name,
        _arguments: &[Sequence<'a>],
        _: &Focus<'a>,
        _: &Evaluator<'a>,
    ) -> Result<Sequence<'a>> {
        fail!("XPST0017", "there is no function `{name}`")
    }

    /// Whether a node passes one of Pleach's pattern tests.
    fn matches(&self, _: &'a Pattern, _: Node<'a>) -> Result<bool> {
        fail!("XPST0003", "a pattern cannot be tested here")
    }

    /// The files that may be read.
    fn files(&self) -> Option<&Files> {
        None
    }

    /// The tree of an absolute URI. It is asked for once.
    fn document(&self, uri: &str) -> Result<Fragment> {
        self.files().ok_or_else(|| no_files("FODC0002"))?.document(uri)
    }

    /// The same as a document, for a host that shares trees between evaluations.
    fn load(&self, uri: &str) -> Result<Document<'static>> {
        self.document(uri).map(Document::owning)
    }

    /// The bytes of an absolute URI, and their encoding if something besides them tells it.
    fn bytes(&self, uri: &str) -> Result<(Vec<u8>, Option<String>)> {
        Ok((self.files().ok_or_else(|| no_files("FOUT1170"))?.bytes(uri)?, None))
    }

    /// The URIs of the documents in a collection, or in the default one.
    fn collection(&self, uri: Option<&str>) -> Result<Vec<String>> {
        match uri {
            Some(uri) => fail!("FODC0002", "there is no collection `{uri}`"),
            None => fail!("FODC0002", "there is no default collection"),
        }
    }

    /// The time since the start of 1970. It is asked for once.
    fn time(&self) -> std::time::Duration {
        self.files().map(|files| files.loader.system.date()).unwrap_or_default()
    }

    /// Takes what `trace()` has to say.
    fn trace(&self, _label: &str, _: &Sequence<'a>) {}
}

impl Host<'_> for () {}

fn no_files(code: &str) -> Error {
    Error::new(code, "no file can be read here")
}

/// Local files, under the rules for external entities: those in the folder of one file, those in
/// the loader's allowed folders, and those that a catalog gives.
#[derive(Clone, Debug)]
pub struct Files {
    pub loader: Loader,
    /// `None` stands for a file in the current folder.
    pub near: Option<PathBuf>,
}

impl Files {
    pub fn document(&self, uri: &str) -> Result<Fragment> {
        let (path, mut tree) = (self.locate(uri, "FODC0002")?, Fragment::with_positions());
        let read = self.loader.stream(Resource::File(&path), &mut tree);
        read.map_err(|error| Error::new("FODC0002", error.to_string()))?;
        Ok(tree)
    }

    fn bytes(&self, uri: &str) -> Result<Vec<u8>> {
        let (path, system) = (self.locate(uri, "FOUT1170")?, &self.loader.system);
        crate::limits::check_string(system.metadata(&path).map_or(0, |it| it.size as usize))?;
        let bytes = system.read(Some(Path::new(&path)));
        bytes.map_err(|error| Error::new("FOUT1170", format!("cannot read `{uri}`: {error}")))
    }

    fn locate(&self, uri: &str, code: &str) -> Result<PathBuf> {
        self.loader.locate(uri, self.near.as_deref()).map_err(|error| match error.help {
            Some(help) => Error::new(code, error.message).with_help(help),
            None => Error::new(code, error.message),
        })
    }
}
