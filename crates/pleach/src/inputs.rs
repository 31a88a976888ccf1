//! The documents that a command line names.

use std::{
    borrow::Cow,
    io::IsTerminal,
    path::{Path, PathBuf},
};

use anyhow::Result;
use pleach_hir::{self as hir, Db};
use pleach_xml::{Loader, Resource};

use crate::{report, walk};
use pleach_system::{OsSystem, System};

pub struct Inputs {
    pub documents: Vec<Document>,
    /// Whether the command line could have named more than one.
    pub are_several: bool,
    /// A folder could not be read, which has been reported.
    pub has_failed: bool,
}

pub enum Document {
    File(PathBuf),
    StandardInput,
}

/// What reads the documents of the project that the current folder lies in.
pub fn loader(db: &dyn Db) -> Loader {
    hir::loader(db, &OsSystem.normalize(Path::new("any.xml")))
}

impl Inputs {
    /// No name, or `-`, is standard input, and a folder stands for the XML files below it.
    pub fn new(paths: &[PathBuf]) -> Result<Inputs> {
        if paths.is_empty() {
            if std::io::stdin().is_terminal() {
                report::note(
                    "reading XML from standard input; name a file or a folder to read that",
                );
            }
            return Ok(Inputs {
                documents: vec![Document::StandardInput],
                are_several: false,
                has_failed: false,
            });
        }
        let (mut documents, mut has_failed) = (Vec::new(), false);
        for found in walk::files(paths, walk::is_xml) {
            match found {
                Ok(path) if path == Path::new("-") => documents.push(Document::StandardInput),
                Ok(path) => documents.push(Document::File(path)),
                Err(error) => {
                    report::error(&error.to_string());
                    has_failed = true;
                }
            }
        }
        if documents.is_empty() {
            return Err(walk::no_xml_in(&paths[0]));
        }
        Ok(Inputs { documents, are_several: paths.len() > 1 || paths[0].is_dir(), has_failed })
    }

    /// In bytes, if it is known beforehand.
    pub fn size(&self) -> Option<u64> {
        self.documents
            .iter()
            .map(|document| Some(document.path()?.metadata().map_or(0, |it| it.len())))
            .sum()
    }
}

impl Document {
    pub fn path(&self) -> Option<&Path> {
        self.source().path()
    }

    pub fn source(&self) -> Resource<'_> {
        match self {
            Document::File(path) => Resource::File(path),
            Document::StandardInput => Resource::Stdin,
        }
    }

    /// Whether it is known to be small enough that a tree of it costs next to nothing.
    pub fn is_small(&self) -> bool {
        const SMALL: u64 = 1 << 20;
        let metadata = self.path().and_then(|path| path.metadata().ok());
        metadata.is_some_and(|metadata| metadata.is_file() && metadata.len() < SMALL)
    }

    /// For messages.
    pub fn title(&self) -> String {
        self.path().map_or("<stdin>".to_owned(), report::display_path)
    }

    /// For results: as the command line names it.
    pub fn name(&self) -> Cow<'_, str> {
        match self.path() {
            Some(path) if let Some(name) = path.to_str().filter(|_| path.is_relative()) => {
                name.into()
            }
            Some(path) => report::display_path(path).into(),
            None => "-".into(),
        }
    }

    /// Whether it may come slowly, and cannot be read again.
    pub fn is_piped(&self) -> bool {
        self.path().is_none_or(|path| path.as_os_str().as_encoded_bytes().starts_with(b"/dev/"))
    }
}
