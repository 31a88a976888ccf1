//! What went wrong, where, and how to mend it.

use std::{
    fmt, io,
    ops::Range,
    path::{Path, PathBuf},
};

use pleach_system::slashed;

use crate::{Position, chars, position::Window};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub kind: ErrorKind,
    pub message: String,
    /// The mend.
    pub help: Option<String>,
    /// The file at fault, which may be an entity or a part of the DTD. Standard input has none.
    pub file: Option<PathBuf>,
    pub place: Option<Box<Excerpt>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ErrorKind {
    Io,
    Encoding,
    IllFormed,
    /// A file that another refers to is not on this machine.
    Missing,
    /// An entity lies outside the folders that may be read.
    Forbidden,
    Limit,
    /// XML calls the fault invalid rather than ill-formed, so reading goes on.
    Invalid,
    /// So is a reference to a parameter entity that is not declared, though it leaves a gap in a DTD.
    UndeclaredParameter,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Excerpt {
    pub position: Position,
    /// Bytes of the decoded file.
    pub span: Range<usize>,
    /// The line, or a part of it if it is long.
    pub excerpt: String,
    /// The bytes of the excerpt that are meant.
    pub highlight: Range<usize>,
}

/// How the message of every [`ErrorKind::Io`] starts.
const UNREADABLE: &str = "cannot read the file: ";

impl Error {
    pub(crate) fn new(kind: ErrorKind, message: impl Into<String>) -> Error {
        Error { kind, message: message.into(), help: None, file: None, place: None }
    }

    pub(crate) fn io(error: &io::Error) -> Error {
        let cause = match error.kind() {
            io::ErrorKind::NotFound | io::ErrorKind::InvalidFilename => {
                "there is no such file".to_owned()
            }
            io::ErrorKind::IsADirectory => "it is a folder".to_owned(),
            io::ErrorKind::PermissionDenied => "permission is denied".to_owned(),
            io::ErrorKind::UnexpectedEof => "the compressed data is cut short".to_owned(),
            _ => error.to_string(),
        };
        Error::new(ErrorKind::Io, format!("{UNREADABLE}{cause}"))
    }

    /// The message and the mend as one sentence.
    pub fn full_message(&self) -> String {
        self.with_mend(&self.message)
    }

    /// The same for a place that shows neither the file nor the line, as in "cannot read `a.xml` at
    /// 3:7: ...".
    pub fn cannot_read(&self, file: &str) -> String {
        let place = self.place.as_ref().map(|it| format!(" at {}", it.position));
        let cause = &self.message[if self.kind == ErrorKind::Io { UNREADABLE.len() } else { 0 }..];
        self.with_mend(&format!("cannot read {file}{}: {cause}", place.unwrap_or_default()))
    }

    fn with_mend(&self, message: &str) -> String {
        match &self.help {
            Some(help) => format!("{message}; {help}"),
            None => message.to_owned(),
        }
    }

    pub(crate) fn with_help(self, help: impl Into<String>) -> Error {
        Error { help: Some(help.into()), ..self }
    }

    pub(crate) fn in_file(self, path: Option<&Path>) -> Error {
        Error { file: path.map(Path::to_owned), ..self }
    }

    /// Gives the error a span in a text whose own place is not yet known.
    pub(crate) fn at(self, span: Range<usize>) -> Fault {
        Fault(Box::new(Spanned { span, error: self, names_entity: false }))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, &self.place) {
            (Some(file), Some(place)) => write!(f, "{}:{}: ", slashed(file), place.position)?,
            (Some(file), None) => write!(f, "{}: ", slashed(file))?,
            (None, Some(place)) => write!(f, "{}: ", place.position)?,
            (None, None) => {}
        }
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

impl Excerpt {
    /// How many bytes of a line an excerpt shows on either side.
    const REACH: usize = 100;

    pub fn in_text(text: &str, span: Range<usize>) -> Excerpt {
        Window::whole(text, None).place(span)
    }

    pub(crate) fn excerpt_start(text: &str, at: usize) -> usize {
        let earliest = text.ceil_char_boundary(at.saturating_sub(Excerpt::REACH));
        text[earliest..at].rfind(['\n', '\r']).map_or(earliest, |end| earliest + end + 1)
    }

    pub(crate) fn new(text: &str, span: Range<usize>, position: Position) -> Excerpt {
        let start = text.floor_char_boundary(span.start);
        let end = text.ceil_char_boundary(span.end).max(start);

        let latest = text.floor_char_boundary(start + Excerpt::REACH);
        let from = Excerpt::excerpt_start(text, start);
        let to = text[start..latest].find(['\n', '\r']).map_or(latest, |at| start + at);
        // A control character would act on the terminal. Its stand-in is as many bytes long.
        let harmless = |c: char| match c {
            '\t' => c,
            '\u{80}'..='\u{9F}' => '¿',
            _ if c.is_control() => '?',
            _ => c,
        };
        Excerpt {
            position,
            span: start..end,
            excerpt: text[from..to].chars().map(harmless).collect(),
            highlight: start - from..end.min(to) - from,
        }
    }
}

/// An error with a span in the text at hand. It is one word long, for the sake of hot loops.
#[derive(Debug)]
pub(crate) struct Fault(Box<Spanned>);

#[derive(Debug)]
struct Spanned {
    span: Range<usize>,
    error: Error,
    /// Of entities within entities, the message names only the innermost.
    names_entity: bool,
}

impl Fault {
    #[cold]
    pub(crate) fn new(span: Range<usize>, message: impl Into<String>) -> Fault {
        Error::new(ErrorKind::IllFormed, message).at(span)
    }

    /// "expected `what`, found ...", at the character or word that starts at `at`.
    #[cold]
    pub(crate) fn expected(what: &str, text: &str, at: usize) -> Fault {
        let Some(c) = text[at..].chars().next() else {
            return Fault::new(at..at, format!("expected {what}, but the text ends here"));
        };
        let word_end = text.floor_char_boundary(chars::nmtoken_end(text, at).min(at + 40));
        let end = word_end.max(at + c.len_utf8());
        let found = match c {
            ' ' | '\t' => "a space".to_owned(),
            '\r' | '\n' => "the end of the line".to_owned(),
            _ if c.is_control() || c.is_whitespace() || c == '\u{FEFF}' => code_point(c),
            _ => format!("`{}`", &text[at..end]),
        };
        let fault = Fault::new(at..end, format!("expected {what}, found {found}"));
        match c {
            '“' | '”' | '„' | '‘' | '’' => {
                fault.help("replace the typographic quote with `\"`")
            }
            '\u{A0}' => fault.help("replace the no-break space with a plain one"),
            _ => fault,
        }
    }

    #[cold]
    pub(crate) fn forbidden_character(text: &str, at: usize) -> Fault {
        let c = text[at..].chars().next().unwrap_or_default();
        let message = format!("the character {} is not allowed in XML", code_point(c));
        Fault::new(at..at + c.len_utf8(), message)
            .help("remove it: XML 1.0 cannot hold it, even as a character reference")
    }

    /// Adds a mend, unless a more exact one is there.
    pub(crate) fn help(mut self, help: impl Into<String>) -> Fault {
        self.0.error.help.get_or_insert_with(|| help.into());
        self
    }

    pub(crate) fn kind(mut self, kind: ErrorKind) -> Fault {
        self.0.error.kind = kind;
        self
    }

    pub(crate) fn start(&self) -> usize {
        self.0.span.start
    }

    pub(crate) fn into_parts(self) -> (Range<usize>, Error) {
        (self.0.span, self.0.error)
    }

    /// A fault in an internal entity's replacement text, moved to the reference.
    pub(crate) fn in_entity(mut self, name: &str, reference: Range<usize>) -> Fault {
        let Spanned { span, error, names_entity } = &mut *self.0;
        if error.kind == ErrorKind::IllFormed && !*names_entity {
            error.message = format!("in the entity `{name}`: {}", error.message);
        }
        (*span, *names_entity) = (reference, true);
        self
    }
}

fn code_point(c: char) -> String {
    format!("U+{:04X}", u32::from(c))
}
