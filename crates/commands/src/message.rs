//! What a command has to say beside its answer, and how it fails.

use std::{io, ops::Range, path::Path, sync::Arc};

use pleach_hir::{Db, Diagnostic, Fingerprint};
use pleach_xml::Position;

pub type Result<T, E = Error> = std::result::Result<T, E>;

#[derive(Debug)]
pub enum Error {
    /// The command cannot do what it was asked, for these reasons.
    Stopped(Vec<Message>),
    /// Its results cannot be written, perhaps because no one reads them any more.
    Output(io::Error),
}

/// Stops the command with an error that has no place.
#[macro_export]
macro_rules! bail {
    ($($format:tt)*) => {
        return Err($crate::Remark::error(format!($($format)*)).into())
    };
}

/// [`crate::Context::render`] draws one.
#[derive(Clone, Debug)]
pub enum Message {
    Report(Box<Report>),
    Remark(Box<Remark>),
}

/// A diagnostic with the text of each file that it names, which is all that it takes to show it.
#[derive(Clone, Debug)]
pub struct Report {
    pub diagnostic: Diagnostic,
    /// What a baseline would know it by.
    pub fingerprint: Option<Fingerprint>,
    /// Further keys of its JSON.
    pub(crate) keys: Option<serde_json::Value>,
    pub(crate) texts: Vec<(Arc<Path>, Arc<str>)>,
}

/// A message that is no diagnostic, and so has no code.
#[derive(Clone, Debug)]
pub struct Remark {
    pub level: Level,
    pub title: String,
    pub passage: Option<Passage>,
    pub notes: Vec<String>,
    pub help: Vec<String>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Level {
    Error,
    Note,
}

/// The text that a remark points into.
#[derive(Clone, Debug)]
pub struct Passage {
    pub path: Arc<Path>,
    pub text: Arc<str>,
    pub bytes: Range<usize>,
    /// Where the bytes start in the file, if `text` is only a part of the line there.
    pub start: Option<Position>,
    pub label: Option<String>,
}

impl Message {
    /// What it says, without its place.
    pub fn title(&self) -> &str {
        match self {
            Message::Report(report) => &report.diagnostic.message,
            Message::Remark(remark) => &remark.title,
        }
    }
}

impl Report {
    pub fn new(diagnostic: Diagnostic, mut text: impl FnMut(&Path) -> Arc<str>) -> Report {
        let related = diagnostic.related.iter().map(|(location, _)| location);
        let locations = related.chain([&diagnostic.location]);
        Report {
            texts: locations.map(|it| (it.path.clone(), text(&it.path))).collect(),
            diagnostic,
            fingerprint: None,
            keys: None,
        }
    }

    /// For a diagnostic about the files of the database.
    pub fn of(db: &dyn Db, diagnostic: Diagnostic) -> Report {
        Report::new(diagnostic, |path| db.file(path).text(db).clone())
    }
}

impl Remark {
    pub fn error(title: impl Into<String>) -> Remark {
        Remark { level: Level::Error, ..Remark::note(title) }
    }

    pub fn note(title: impl Into<String>) -> Remark {
        let (passage, notes, help) = Default::default();
        Remark { level: Level::Note, title: title.into(), passage, notes, help }
    }
}

impl From<Report> for Message {
    fn from(report: Report) -> Message {
        Message::Report(report.into())
    }
}

impl From<Remark> for Message {
    fn from(remark: Remark) -> Message {
        Message::Remark(remark.into())
    }
}

impl<M: Into<Message>> From<M> for Error {
    fn from(message: M) -> Error {
        Error::Stopped(vec![message.into()])
    }
}

impl From<io::Error> for Error {
    fn from(error: io::Error) -> Error {
        Error::Output(error)
    }
}
