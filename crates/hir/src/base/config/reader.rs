//! From the text of `pleach.toml` to what it says, and to what is wrong with it.

mod programs;

use std::{
    ops::Range,
    path::{Path, PathBuf},
};

use pleach_embedded::Conventions;
use pleach_ir::nearest;
use toml::{
    Spanned,
    de::{DeTable, DeValue},
};

use super::{Config, FileSet, Input, Rules};
use crate::base::{
    Code, Db, Diagnostic, File, Fix, InputSource, Location, Severity,
    glob::{self, Glob},
    relative_to, words,
};

const TOP_KEYS: &[&str] = &[
    "input",
    "document",
    "diagnostics",
    "exclude",
    "allow-names",
    "override",
    "catalogs",
    "uris",
    "baseline",
];
const INPUT_KEYS: &[&str] =
    &["files", "schema", "like", "root", "output", "functions", "namespaces", "samples"];
const DOCUMENT_KEYS: &[&str] = &["files", "schema", "like", "root", "rules", "phase"];
const OVERRIDE_KEYS: &[&str] = &["files", "diagnostics", "allow-names"];

#[salsa::tracked]
pub(super) fn read(db: &dyn Db, file: File) -> Config {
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

struct Reader<'db> {
    db: &'db dyn Db,
    path: &'db Path,
    config: Config,
}

impl Reader<'_> {
    fn top(&mut self, table: &DeTable<'_>) {
        self.config.rules = self.rules(table);
        for (key, value) in table {
            match (&**key.get_ref(), value.get_ref()) {
                (kind @ ("input" | "document"), DeValue::Array(all)) => {
                    all.iter().for_each(|it| self.input(kind, it))
                }
                ("override", DeValue::Array(all)) => all.iter().for_each(|it| self.overriding(it)),
                (name @ ("input" | "document" | "override"), _) => {
                    self.mistake(key.span(), &format!("write `[[{name}]]`, with two brackets"));
                }
                ("exclude", _) => self.config.excluded = self.files(value),
                ("catalogs", _) => self.config.catalogs.files = self.each(value, Self::catalog),
                ("uris", DeValue::Table(rewrites)) => self.rewrites(rewrites),
                ("uris", _) => self.mistake(key.span(), "write `[uris]`, as a table"),
                ("baseline", _) => {
                    let location = Location::of(self.path, value.span());
                    let file = self.string(value).map(|it| self.db.file(&self.resolve(it)));
                    self.config.baseline = file.map(|file| (file, location));
                }
                ("diagnostics" | "allow-names", _) => {}
                (other, _) => self.unknown("key", other, key.span(), TOP_KEYS),
            }
        }
    }

    fn overriding(&mut self, value: &Value<'_>) {
        let DeValue::Table(table) = value.get_ref() else {
            return self.mistake(value.span(), "an override is a table: write `[[override]]`");
        };
        for key in table.keys().filter(|key| !OVERRIDE_KEYS.contains(&&**key.get_ref())) {
            self.unknown("key", key.get_ref(), key.span(), OVERRIDE_KEYS);
        }
        let Some(files) = table.get("files") else {
            let message = "this override needs `files`, as in `files = [\"old/**\"]`";
            return self.mistake(value.span(), message);
        };
        let entry = (self.files(files), self.rules(table));
        self.config.overrides.push(entry);
    }

    /// The keys that the top of the file shares with an `[[override]]`.
    fn rules(&mut self, table: &DeTable<'_>) -> Rules {
        let mut rules = Rules::default();
        if let Some((key, value)) = table.get_key_value("diagnostics") {
            match value.get_ref() {
                DeValue::Table(severities) => rules.severities = self.severities(severities),
                _ => self.mistake(key.span(), "write `[diagnostics]`, as a table"),
            }
        }
        if let Some(value) = table.get("allow-names") {
            rules.allowed_names = self.each(value, |_, name| allowed_name(name));
        }
        rules
    }

    fn catalog(&self, written: &str) -> Result<PathBuf, String> {
        let path = self.resolve(written);
        let exists = self.db.file(&path).exists(self.db);
        if exists { Ok(path) } else { Err(format!("there is no catalog `{written}`")) }
    }

    fn rule_set(&self, written: &str) -> Result<File, String> {
        let file = self.db.file(&self.resolve(written));
        if file.exists(self.db) {
            Ok(file)
        } else {
            Err(format!("there is no rule set `{written}`"))
        }
    }

    fn rewrites(&mut self, table: &DeTable<'_>) {
        for (start, value) in table {
            let Some(written) = self.string(value) else { continue };
            // The rest of the URI is appended, so a folder keeps its last `/`.
            let mut path = self.resolve(written);
            if written.ends_with('/') || self.db.system().is_folder(&path) {
                path.push("");
            }
            self.config.catalogs.rewrites.push((start.get_ref().to_string(), path));
        }
    }

    fn resolve(&self, written: &str) -> PathBuf {
        relative_to(self.db, self.path, written)
    }

    fn input(&mut self, kind: &str, value: &Value<'_>) {
        let DeValue::Table(table) = value.get_ref() else {
            let message = format!("{} is a table: write `[[{kind}]]`", words::indefinite(kind));
            return self.mistake(value.span(), &message);
        };
        let (known, mut output) = (self.config.mistakes.len(), None);
        let (mut files, mut conventions) = (FileSet::default(), Conventions::default());
        let (mut source, mut place) = (InputSource::default(), None);
        let (mut samples, mut rules, mut phase) = (Vec::new(), Vec::new(), None);
        let keys = if kind == "input" { INPUT_KEYS } else { DOCUMENT_KEYS };
        for (key, value) in table {
            match &**key.get_ref() {
                other if !keys.contains(&other) => self.unknown("key", other, key.span(), keys),
                "samples" => {
                    samples =
                        self.each(value, |this, it| glob::expand(this.db, this.path, it)).concat()
                }
                "rules" => rules = self.each(value, Self::rule_set),
                "phase" => phase = self.string(value).map(str::to_owned),
                "files" => files = self.files(value),
                "schema" => {
                    let schema = |this: &Self, name: &str| Ok(this.db.file(&this.resolve(name)));
                    (source.schemas, place) = (self.each(value, schema), Some(value.span()));
                }
                "like" => {
                    let found = self.each(value, |this, it| glob::expand(this.db, this.path, it));
                    (source.like, place) = (found.concat(), Some(value.span()));
                }
                "output" => {
                    let schemas =
                        self.each(value, |this, name| Ok(this.db.file(&this.resolve(name))));
                    let source = InputSource { schemas, ..InputSource::default() };
                    output = Some((source, Location::of(self.path, value.span())));
                }
                "functions" => conventions.functions = self.functions(value),
                "namespaces" => conventions.namespaces = self.namespaces(value),
                _ => source.root = self.string(value).map(str::to_owned),
            }
        }
        let lack = match (source.schemas.is_empty(), source.like.is_empty()) {
            _ if self.config.mistakes.len() > known => None,
            _ if !table.contains_key("files") && kind == "input" => {
                Some("this input needs `files`, as in `files = [\"**/*.xsl\"]`".to_owned())
            }
            _ if !table.contains_key("files") && !rules.is_empty() => {
                Some("a document with `rules` needs `files`".to_owned())
            }
            (true, true) if !samples.is_empty() || !rules.is_empty() || output.is_some() => None,
            (true, true) => Some(format!("this {kind} needs a `schema`, or samples in `like`")),
            (false, false) => Some(format!(
                "{} has a `schema` or is `like` some samples, not both",
                words::indefinite(kind)
            )),
            _ => None,
        };
        if let Some(message) = lack {
            self.mistake(value.span(), &message);
        }
        let location = Location::of(self.path, place.unwrap_or(value.span()));
        let input = Input { files, output, source, conventions, location, samples, rules, phase };
        if kind == "document" {
            return self.config.documents.push(input);
        }
        for path in &input.files.paths {
            self.config.by_path.entry(path.clone()).or_insert(self.config.inputs.len());
        }
        self.config.inputs.push(input);
    }

    fn files(&mut self, value: &Value<'_>) -> FileSet {
        let is_glob =
            |written: &str| Glob::is_pattern(written) || (!cfg!(windows) && written.contains('\\'));
        let entries = self.each(value, |this, written| {
            let glob =
                is_glob(written).then(|| Glob::new(this.db, this.path, written)).transpose()?;
            Ok((glob, this.resolve(written)))
        });
        let mut files = FileSet::default();
        for entry in entries {
            match entry {
                (Some(glob), _) => files.globs.push(glob),
                (None, path) => files.paths.push(path),
            }
        }
        files
    }

    fn severities(&mut self, table: &DeTable<'_>) -> Vec<(Code, Option<Severity>)> {
        let mut severities = Vec::new();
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
            severities.push((code, severity));
        }
        severities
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

fn allowed_name(written: &str) -> Result<String, String> {
    let name = written.strip_prefix('@').unwrap_or(written);
    let is_part = |part: &str| part == "*" || pleach_xml::is_ncname(part);
    if name != "*" && name.splitn(2, ':').all(is_part) {
        return Ok(written.to_owned());
    }
    Err(format!("`{written}` is no name: write one like `info`, `@role`, `db:info` or `ext:*`"))
}

#[test]
fn the_json_schema_has_every_key_and_every_code() {
    use serde_json::Value;
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/../../editors/vscode/pleach.schema.json");
    let mut schema: Value = serde_json::from_str(&std::fs::read_to_string(path).unwrap()).unwrap();
    for (table, keys) in [
        (&schema, TOP_KEYS),
        (&schema["properties"]["input"]["items"], INPUT_KEYS),
        (&schema["properties"]["document"]["items"], DOCUMENT_KEYS),
        (&schema["properties"]["override"]["items"], OVERRIDE_KEYS),
    ] {
        assert_eq!(Vec::from_iter(table["properties"].as_object().unwrap().keys()), keys);
    }
    let describe = |code: &Code| {
        let severity = serde_json::json!([{ "$ref": "#/definitions/severity" }]);
        (code.name(), serde_json::json!({ "description": code.summary(), "allOf": severity }))
    };
    schema["definitions"]["diagnostics"]["properties"] = Code::ALL.iter().map(describe).collect();
    expect_test::expect_file![path].assert_eq(&format!("{schema:#}\n"));
}
