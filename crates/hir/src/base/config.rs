//! `pleach.toml`

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use pleach_ir::nearest;
use rustc_hash::FxHashMap;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use crate::base::{
    Code, Db, Diagnostic, File, Fix, InputSource, Location, Settings, Severity,
    glob::{self, Glob},
    relative_to, words,
};

#[derive(Default, PartialEq)]
pub(crate) struct Config {
    inputs: Vec<Input>,
    /// The first input that names each file outright. `pleach init` may list thousands.
    by_path: FxHashMap<PathBuf, usize>,
    /// `None` is "off".
    severities: Vec<(Code, Option<Severity>)>,
    mistakes: Vec<Diagnostic>,
}

/// One `[[input]]`.
#[derive(PartialEq)]
pub(crate) struct Input {
    paths: Vec<PathBuf>,
    globs: Vec<Glob>,
    pub(crate) source: InputSource,
    /// Where its schemas or samples are named.
    pub(crate) location: Location,
}

/// The `pleach.toml` in the folder of `path`, or the nearest above it.
pub(crate) fn find(db: &dyn Db, path: &Path) -> Option<File> {
    let mut candidates =
        path.ancestors().skip(1).map(|folder| db.file(&folder.join("pleach.toml")));
    candidates.find(|file| file.exists(db))
}

#[salsa::tracked(returns(copy))]
pub(crate) fn governing(db: &dyn Db, file: File) -> Option<File> {
    find(db, file.path(db))
}

/// Whether an `[[input]]` lists the file.
pub fn is_listed(db: &dyn Db, path: &Path) -> bool {
    let path = db.system().normalize(path);
    find(db, &path).is_some_and(|config| read(db, config).input_of(&path).is_some())
}

#[salsa::tracked]
pub(crate) fn input_of(db: &dyn Db, file: File) -> Option<InputSource> {
    Some(entry(db, file)?.source.clone())
}

/// The `pleach.toml` that lists the file, and the number of the `[[input]]` there.
pub(crate) fn entry_of(db: &dyn Db, file: File) -> Option<(File, usize)> {
    let config = governing(db, file)?;
    Some((config, read(db, config).input_of(file.path(db))?))
}

/// The files on disk that an `[[input]]` lists.
pub(crate) fn listed(db: &dyn Db, config: File, input: usize) -> Vec<File> {
    Settings::get(db).listing(db);
    let Some(input) = read(db, config).inputs.get(input) else { return Vec::new() };
    let named = input.paths.iter().map(|path| db.file(path)).filter(|file| file.exists(db));
    named.chain(input.globs.iter().flat_map(|glob| glob.files(db))).collect()
}

fn entry(db: &dyn Db, file: File) -> Option<&Input> {
    entry_of(db, file).map(|(config, input)| &read(db, config).inputs[input])
}

impl Config {
    fn input_of(&self, path: &Path) -> Option<usize> {
        let named = self.by_path.get(path).copied();
        let earlier = &self.inputs[..named.unwrap_or(self.inputs.len())];
        earlier.iter().position(|input| input.globs.iter().any(|it| it.matches(path))).or(named)
    }
}

/// What is wrong with the text of `config`.
pub(crate) fn mistakes(db: &dyn Db, config: File) -> &[Diagnostic] {
    &read(db, config).mistakes
}

/// The inputs that concern `file`: the one that lists it, or all of them if it is `pleach.toml`.
pub(crate) fn inputs_for(db: &dyn Db, file: File) -> &[Input] {
    if governing(db, file) == Some(file) {
        return &read(db, file).inputs;
    }
    entry(db, file).map_or(&[], std::slice::from_ref)
}

pub(crate) fn apply_severities(db: &dyn Db, file: File, diagnostics: &mut Vec<Diagnostic>) {
    let Some(config) = governing(db, file) else { return };
    for &(code, chosen) in &read(db, config).severities {
        diagnostics.retain_mut(|diagnostic| {
            if diagnostic.code != code {
                return true;
            }
            // One that was lowered to a hint for a reason stays a hint.
            if diagnostic.severity == code.severity() {
                diagnostic.severity = chosen.unwrap_or(diagnostic.severity);
            }
            chosen.is_some()
        });
    }
}

#[salsa::tracked]
fn read(db: &dyn Db, file: File) -> Config {
    let mut reader = Reader { db, path: file.path(db), config: Config::default() };
    if let Some(fault) = file.fault(db) {
        reader.mistake(0..0, fault);
    }
    match DeTable::parse(file.text(db)) {
        Ok(table) => reader.top(table.get_ref()),
        Err(error) => reader.mistake(error.span().unwrap_or(0..0), error.message().trim_end()),
    }
    reader.config.mistakes.sort_by_key(|mistake| mistake.location.range.start());
    reader.config
}

type Value<'a> = Spanned<DeValue<'a>>;

/// One string of `files`.
enum Entry {
    Path(PathBuf),
    Glob(Glob),
}

struct Reader<'db> {
    db: &'db dyn Db,
    path: &'db Path,
    config: Config,
}

impl Reader<'_> {
    fn top(&mut self, table: &DeTable<'_>) {
        for (key, value) in table {
            match (&**key.get_ref(), value.get_ref()) {
                ("input", DeValue::Array(inputs)) => inputs.iter().for_each(|it| self.input(it)),
                ("input", _) => self.mistake(key.span(), "write `[[input]]`, with two brackets"),
                ("diagnostics", DeValue::Table(severities)) => self.severities(severities),
                ("diagnostics", _) => self.mistake(key.span(), "write `[diagnostics]`, as a table"),
                (other, _) => self.unknown("key", other, key.span(), &["input", "diagnostics"]),
            }
        }
    }

    fn input(&mut self, value: &Value<'_>) {
        let DeValue::Table(table) = value.get_ref() else {
            return self.mistake(value.span(), "an input is a table: write `[[input]]`");
        };
        let known = self.config.mistakes.len();
        let (mut paths, mut globs) = (Vec::new(), Vec::new());
        let (mut source, mut place) = (InputSource::default(), None);
        for (key, value) in table {
            match &**key.get_ref() {
                "files" => {
                    for entry in self.each(value, Self::entry) {
                        match entry {
                            Entry::Path(path) => paths.push(path),
                            Entry::Glob(glob) => globs.push(glob),
                        }
                    }
                }
                "schema" => {
                    let schema = |this: &Self, name: &str| {
                        Ok(this.db.file(&relative_to(this.db, this.path, name)))
                    };
                    (source.schemas, place) = (self.each(value, schema), Some(value.span()));
                }
                "like" => {
                    let found = self.each(value, |this, it| glob::expand(this.db, this.path, it));
                    (source.like, place) = (found.concat(), Some(value.span()));
                }
                "root" => source.root = self.string(value).map(str::to_owned),
                other => {
                    self.unknown("key", other, key.span(), &["files", "schema", "like", "root"])
                }
            }
        }
        let lack = match (source.schemas.is_empty(), source.like.is_empty()) {
            _ if self.config.mistakes.len() > known => None,
            _ if !table.contains_key("files") => {
                Some("this input needs `files`, as in `files = [\"**/*.xsl\"]`")
            }
            (true, true) => Some("this input needs a `schema`, or samples in `like`"),
            (false, false) => Some("an input has a `schema` or is `like` some samples, not both"),
            _ => None,
        };
        if let Some(message) = lack {
            self.mistake(value.span(), message);
        }
        let location = Location::of(self.path, place.unwrap_or(value.span()));
        for path in &paths {
            self.config.by_path.entry(path.clone()).or_insert(self.config.inputs.len());
        }
        self.config.inputs.push(Input { paths, globs, source, location });
    }

    fn entry(&self, written: &str) -> Result<Entry, String> {
        if Glob::is_pattern(written) || written.contains('\\') {
            Glob::new(self.db, self.path, written).map(Entry::Glob)
        } else {
            Ok(Entry::Path(relative_to(self.db, self.path, written)))
        }
    }

    fn severities(&mut self, table: &DeTable<'_>) {
        for (key, value) in table {
            let Some(code) = Code::from_name(key.get_ref()) else {
                let codes: Vec<&str> = Code::ALL.iter().map(|code| code.name()).collect();
                self.unknown("diagnostic", key.get_ref(), key.span(), &codes);
                continue;
            };
            let severity = match self.string(value) {
                Some("off") => None,
                Some("hint") => Some(Severity::Hint),
                Some("warning") => Some(Severity::Warning),
                Some("error") => Some(Severity::Error),
                Some(other) => {
                    let inside = value.span().start + 1..value.span().end - 1;
                    self.unknown("severity", other, inside, &["off", "hint", "warning", "error"]);
                    continue;
                }
                None => continue,
            };
            self.config.severities.push((code, severity));
        }
    }

    /// Reads one string, or an array of them.
    fn each<T>(
        &mut self,
        value: &Value<'_>,
        read: impl Fn(&Self, &str) -> Result<T, String>,
    ) -> Vec<T> {
        let values = value.get_ref().as_array().map_or(std::slice::from_ref(value), |array| array);
        let one = |value: &Value<'_>| {
            let text = self.string(value)?;
            read(self, text).map_err(|message| self.mistake(value.span(), &message)).ok()
        };
        values.iter().filter_map(one).collect()
    }

    fn string<'v>(&mut self, value: &'v Value<'_>) -> Option<&'v str> {
        let text = value.get_ref().as_str();
        if text.is_none() {
            let found = words::indefinite(value.get_ref().type_str());
            self.mistake(value.span(), &format!("expected a string, found {found}"));
        }
        text
    }

    fn unknown(&mut self, what: &str, word: &str, bytes: Range<usize>, known: &[&str]) {
        let location = Location::of(self.path, bytes);
        let range = location.range;
        let mistake =
            Diagnostic::new(Code::BadConfig, location, format!("there is no {what} `{word}`"));
        self.config.mistakes.push(match nearest(word, known.iter().copied()) {
            Some(near) => mistake.fix(Fix::suggest(near, range, near)),
            None => {
                let known: Vec<String> = known.iter().map(|it| format!("`{it}`")).collect();
                mistake.note(format!("the choices are {}", words::list(&known, "and")))
            }
        });
    }

    fn mistake(&mut self, bytes: Range<usize>, message: &str) {
        let location = Location::of(self.path, bytes);
        self.config.mistakes.push(Diagnostic::new(Code::BadConfig, location, message));
    }
}
