//! What Pleach has to say about a place in a file.

use std::{ops::Range, path::Path, sync::Arc};

use rowan::{TextRange, TextSize};

use crate::base::{Code, Db, Severity};

/// Messages start in lower case and have no full stop, as they are also shown in a list.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub code: Code,
    pub severity: Severity,
    pub location: Location,
    pub message: String,
    /// Stands beside the underline.
    pub label: Option<String>,
    pub related: Vec<(Location, String)>,
    pub notes: Vec<String>,
    /// XML that shows the fault.
    pub example: Option<String>,
    pub fixes: Vec<Fix>,
}

/// Bytes of a file's decoded text.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    pub path: Arc<Path>,
    pub range: TextRange,
}

/// A mend, in the diagnostic's own file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Fix {
    /// The advice, as a message gives it.
    pub title: String,
    /// What it does, for a menu, where the advice does not say that.
    pub action: Option<String>,
    pub edits: Vec<(TextRange, String)>,
    /// False if it changes the meaning of valid source, and so must never be applied in bulk.
    pub preferred: bool,
}

impl Diagnostic {
    pub fn new(code: Code, location: Location, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            code,
            severity: code.severity(),
            location,
            message: message.into(),
            label: None,
            related: Vec::new(),
            notes: Vec::new(),
            example: None,
            fixes: Vec::new(),
        }
    }

    /// The XML reader's error about the file at `path`, or about one that it refers to.
    pub fn from_xml(db: &dyn Db, code: Code, error: &pleach_xml::Error, path: &Path) -> Diagnostic {
        let bytes = error.place.as_ref().map_or(0..0, |place| place.span.clone());
        let path =
            error.file.as_deref().map_or_else(|| path.to_owned(), |it| db.system().normalize(it));
        let diagnostic = Diagnostic::new(code, Location::of(&path, bytes), &error.message);
        Diagnostic { notes: error.help.iter().cloned().collect(), ..diagnostic }
    }

    pub fn severity(self, severity: Severity) -> Diagnostic {
        Diagnostic { severity, ..self }
    }

    pub fn label(self, label: impl Into<String>) -> Diagnostic {
        Diagnostic { label: Some(label.into()), ..self }
    }

    pub fn example(self, xml: impl Into<String>) -> Diagnostic {
        Diagnostic { example: Some(xml.into()), ..self }
    }

    pub fn note(mut self, note: impl Into<String>) -> Diagnostic {
        self.notes.push(note.into());
        self
    }

    pub fn related(mut self, location: Location, message: impl Into<String>) -> Diagnostic {
        self.related.push((location, message.into()));
        self
    }

    pub fn fix(mut self, fix: Fix) -> Diagnostic {
        self.fixes.push(fix);
        self
    }

    /// Moves every range that lies in the diagnostic's own file.
    pub fn map_ranges(mut self, map: impl Fn(TextRange) -> TextRange) -> Diagnostic {
        let own = &mut self.location;
        let related = self.related.iter_mut().filter(|(other, _)| other.path == own.path);
        let related = related.map(|(other, _)| &mut other.range);
        let edits = self.fixes.iter_mut().flat_map(|fix| &mut fix.edits).map(|(range, _)| range);
        for range in related.chain(edits).chain([&mut own.range]) {
            *range = map(*range);
        }
        self
    }

    /// Everything that it says, for readers that show no excerpt.
    pub fn full_message(&self) -> String {
        let advice = self.fixes.iter().map(|fix| &fix.title);
        let mut text = self.message.clone();
        for sentence in self.label.iter().chain(&self.notes).chain(advice) {
            text += if text.ends_with(['?', '.']) { " " } else { ". " };
            let mut chars = sentence.chars();
            text.extend(chars.next().into_iter().flat_map(char::to_uppercase));
            text += chars.as_str();
        }
        if let Some(example) = &self.example {
            text += if text.ends_with('?') { " Example:\n" } else { ". Example:\n" };
            text += example.trim_end();
        }
        text
    }
}

impl Location {
    pub fn new(path: impl Into<Arc<Path>>, range: TextRange) -> Location {
        Location { path: path.into(), range }
    }

    /// Offsets beyond 4 GB are cut off there.
    pub fn of(path: &Path, bytes: Range<usize>) -> Location {
        let offset = |offset: usize| TextSize::new(u32::try_from(offset).unwrap_or(u32::MAX));
        Location::new(path, TextRange::new(offset(bytes.start), offset(bytes.end.max(bytes.start))))
    }
}

impl Fix {
    pub fn replace(title: impl Into<String>, range: TextRange, text: impl Into<String>) -> Fix {
        Fix {
            title: title.into(),
            action: None,
            edits: vec![(range, text.into())],
            preferred: true,
        }
    }

    /// Asks "did you mean", with `meant` as the reader would then see it.
    pub fn suggest(meant: &str, range: TextRange, text: impl Into<String>) -> Fix {
        let action = Some(format!("Change to `{meant}`"));
        Fix { action, ..Fix::replace(format!("did you mean `{meant}`?"), range, text) }
    }

    pub fn insert(title: impl Into<String>, offset: TextSize, text: impl Into<String>) -> Fix {
        Fix::replace(title, TextRange::empty(offset), text)
    }

    pub fn and_insert(mut self, offset: TextSize, text: impl Into<String>) -> Fix {
        self.edits.push((TextRange::empty(offset), text.into()));
        self
    }

    /// Marks it as one that changes the meaning.
    pub fn optional(self) -> Fix {
        Fix { preferred: false, ..self }
    }
}

/// The note for a fault that an `xi:include` may be the cause of.
pub const XINCLUDE_ADVICE: &str = "an `xi:include` is not expanded unless you pass `--xinclude`";

/// Why a file that another one names cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum LoadFault {
    /// It lies in the file that is named.
    Placed(Box<Diagnostic>),
    /// There is no place to point at, as when the file is missing.
    Unplaced(Code, String),
}

impl LoadFault {
    /// The diagnostic for a file that is named at `mention`.
    pub(crate) fn named_at(&self, mention: &Location) -> Diagnostic {
        match self {
            LoadFault::Placed(diagnostic) => {
                Diagnostic::clone(diagnostic).related(mention.clone(), "named here")
            }
            LoadFault::Unplaced(code, message) => Diagnostic::new(*code, mention.clone(), message),
        }
    }
}
