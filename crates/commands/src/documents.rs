//! The documents that a command is given.

use std::{
    borrow::Cow,
    path::{Path, PathBuf},
};

use pleach_hir::{self as hir, Db};
use pleach_system::{EntryKind, slashed};
use pleach_xml::{Loader, Resource};

use crate::{Context, Remark, Result};

/// What stands for standard input in messages and diffs.
pub(crate) const STDIN: &str = "<stdin>";

pub(crate) struct Documents {
    pub(crate) all: Vec<Address>,
    /// Whether the command line could have named more than one.
    pub(crate) are_several: bool,
    /// A folder could not be read, which has been told.
    pub(crate) has_failed: bool,
}

/// Where a document is read from.
pub(crate) enum Address {
    File(PathBuf),
    StandardInput,
}

/// What reads the documents of the project that the current folder lies in.
pub(crate) fn loader(cx: Context<'_>, db: &dyn Db) -> Loader {
    hir::document_loader(db, &cx.folder.join("any.xml"))
}

/// Whether a file in a folder counts as a document.
pub fn is_xml(path: &Path) -> bool {
    let bytes = path.as_os_str().as_encoded_bytes();
    let ends_in = |end: &[u8]| {
        bytes
            .len()
            .checked_sub(end.len())
            .is_some_and(|start| bytes[start..].eq_ignore_ascii_case(end))
    };
    ends_in(b".xml") || ends_in(b".xml.gz")
}

pub(crate) fn no_xml_in(folder: &Path) -> Remark {
    let folder = folder.display();
    Remark::error(format!(
        "there is no `.xml` file in `{folder}`; name files of other kinds themselves"
    ))
}

impl Documents {
    /// No name, or `-`, is standard input, and a folder stands for the XML files below it.
    pub(crate) fn new(cx: Context<'_>, paths: &[PathBuf]) -> Result<Documents> {
        let (mut all, mut has_failed) = (Vec::new(), false);
        if paths.is_empty() {
            cx.listener.awaits_input();
            all.push(Address::StandardInput);
        }
        for found in cx.files(paths, is_xml) {
            match found {
                Ok(path) if path == Path::new("-") => all.push(Address::StandardInput),
                Ok(path) => all.push(Address::File(path)),
                Err(error) => {
                    cx.tell(error);
                    has_failed = true;
                }
            }
        }
        if all.is_empty() {
            return Err(no_xml_in(&paths[0]).into());
        }
        let are_several = paths.len() > 1 || paths.iter().any(|it| cx.system.is_folder(it));
        Ok(Documents { all, are_several, has_failed })
    }

    /// In bytes, if it is known beforehand.
    pub(crate) fn size(&self, cx: Context<'_>) -> Option<u64> {
        let size = |path| cx.system.metadata(path).map_or(0, |it| it.size);
        self.all.iter().map(|document| document.path().map(size)).sum()
    }
}

impl Address {
    pub(crate) fn path(&self) -> Option<&Path> {
        self.resource().path()
    }

    pub(crate) fn resource(&self) -> Resource<'_> {
        match self {
            Address::File(path) => Resource::File(path),
            Address::StandardInput => Resource::Stdin,
        }
    }

    /// Whether it is known to be small enough that a tree of it costs next to nothing.
    pub(crate) fn is_small(&self, cx: Context<'_>) -> bool {
        const SMALL: u64 = 1 << 20;
        let metadata = self.path().and_then(|path| cx.system.metadata(path));
        metadata.is_some_and(|it| it.kind == EntryKind::File && it.size < SMALL)
    }

    /// For messages.
    pub(crate) fn title(&self) -> &Path {
        self.path().unwrap_or(Path::new(STDIN))
    }

    /// For results: as the command line names it.
    pub(crate) fn name(&self, cx: Context<'_>) -> Cow<'_, str> {
        match self.path() {
            Some(path) if path.is_relative() => slashed(path),
            Some(path) => cx.display(path).into(),
            None => "-".into(),
        }
    }

    /// Whether it may come slowly, and cannot be read again.
    pub(crate) fn is_piped(&self) -> bool {
        self.path().is_none_or(|path| path.as_os_str().as_encoded_bytes().starts_with(b"/dev/"))
    }
}
