//! Files and their text.

use std::{
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_embedded::SourceLanguage;
use pleach_system::System;
use pleach_xml::{Decoded, leads_to_other_host, read_lossy, read_source, read_text, read_xml_text};
use rowan::TextRange;

use super::Location;
use crate::base::{Db, words};

#[salsa::input(debug)]
pub struct File {
    /// Absolute, and without `.` and `..`.
    pub path: Arc<Path>,
    pub(crate) overlay: Option<Arc<str>>,
    /// Counts the changes on disk. A query that reads the disk reads this too.
    #[returns(copy)]
    pub(crate) stamp: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum FileKind {
    Pleach,
    Xslt,
    Schematron,
    /// The source of a program, which is read only if it is named or listed.
    Program,
    Config,
    Other,
}

impl FileKind {
    /// Decodes a file in the way that its kind asks for.
    pub fn read(self, system: &dyn System, path: &Path) -> Result<Decoded, pleach_xml::Error> {
        match self {
            FileKind::Program => read_source(system, path),
            FileKind::Pleach | FileKind::Config => read_text(system, Some(path)),
            _ if path.extension().is_some_and(|it| it == "rnc") => read_text(system, Some(path)),
            _ => read_xml_text(system, path),
        }
    }

    pub fn of(path: &Path) -> FileKind {
        let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
        match extension.to_str() {
            Some("pleach") => FileKind::Pleach,
            Some("xsl" | "xslt") => FileKind::Xslt,
            Some("sch") => FileKind::Schematron,
            _ if SourceLanguage::of(path).is_some() => FileKind::Program,
            _ if path.ends_with("pleach.toml") => FileKind::Config,
            _ => FileKind::Other,
        }
    }
}

impl File {
    pub fn kind(self, db: &dyn Db) -> FileKind {
        FileKind::of(self.path(db))
    }

    pub fn location(self, db: &dyn Db, range: TextRange) -> Location {
        Location::new(self.path(db).clone(), range)
    }

    /// Decoded, without a byte-order mark. It is empty if the file cannot be read.
    pub fn text(self, db: &dyn Db) -> &Arc<str> {
        &contents(db, self).text
    }

    /// Why the file cannot be read, if it cannot.
    pub fn fault(self, db: &dyn Db) -> Option<&str> {
        fault(db, self).as_deref()
    }

    /// Whether an editor has it open, or it is on disk.
    pub fn exists(self, db: &dyn Db) -> bool {
        exists(db, self)
    }
}

/// The path that `written` stands for in the file at `holder`.
pub fn relative_to(db: &dyn Db, holder: &Path, written: &str) -> PathBuf {
    db.system().normalize(&holder.parent().unwrap_or(holder).join(written))
}

/// The same for a URI, which may not lead to another machine.
pub fn local_path(db: &dyn Db, holder: &Path, uri: &str) -> Option<PathBuf> {
    (!leads_to_other_host(uri, holder)).then(|| relative_to(db, holder, uri))
}

#[derive(PartialEq)]
struct Contents {
    text: Arc<str>,
    fault: Option<String>,
}

#[salsa::tracked]
fn contents(db: &dyn Db, file: File) -> Contents {
    if let Some(text) = file.overlay(db) {
        return Contents { text: text.clone(), fault: None };
    }
    file.stamp(db);
    let path = file.path(db);
    let system = &**db.system();
    match file.kind(db).read(system, path) {
        Ok(decoded) => Contents { text: decoded.text.into(), fault: None },
        // Its encoding is the compiler's business, and the paths in it are mostly ASCII.
        Err(_)
            if file.kind(db) == FileKind::Program
                && let Some(text) = read_lossy(system, path) =>
        {
            Contents { text: text.into(), fault: None }
        }
        // There is no text for a range to lie in, so the message has to give the place.
        Err(error) => {
            Contents { text: "".into(), fault: Some(error.cannot_read(&words::file_name(path))) }
        }
    }
}

#[salsa::tracked]
fn fault(db: &dyn Db, file: File) -> Option<String> {
    contents(db, file).fault.clone()
}

#[salsa::tracked(returns(copy))]
fn exists(db: &dyn Db, file: File) -> bool {
    file.stamp(db);
    file.overlay(db).is_some() || db.system().is_file(file.path(db))
}
