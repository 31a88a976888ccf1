//! The page's files as a folder in memory, with the `pleach.toml` that ties them together.

use std::{
    cell::OnceCell,
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_commands::{
    Context, Error, Level, Message, Transcript,
    validate::{ValidateOptions, validate},
};
use pleach_ide::{Code, Database, Diagnostic, Ide, Location, Severity};
use pleach_system::{MemorySystem, System, lock};
use serde::Deserialize;
use serde_json::json;

use crate::offsets::Offsets;

const CONFIGURATION: &str = "pleach.toml";

#[derive(Clone, Copy, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Role {
    /// A `.pleach` file, a stylesheet or a rule set.
    Source,
    /// The first is the input's schema, and the others are there for it to include.
    Schema,
    Document,
}

#[derive(Deserialize)]
pub(crate) struct Upload {
    name: String,
    role: Role,
    /// Left out if it is as before.
    text: Option<String>,
}

pub(crate) struct Entry {
    pub(crate) name: String,
    pub(crate) role: Role,
    pub(crate) offsets: Offsets,
    is_blank: bool,
}

pub(crate) struct Project {
    system: Arc<MemorySystem>,
    db: Database,
    pub(crate) entries: Vec<Entry>,
    configuration: String,
    /// Kept until a schema or a document changes.
    violations: OnceCell<Vec<Diagnostic>>,
}

impl Default for Project {
    fn default() -> Project {
        let system = Arc::new(MemorySystem::default());
        Project {
            db: Database::new(system.clone()),
            system,
            entries: Vec::new(),
            configuration: String::new(),
            violations: OnceCell::new(),
        }
    }
}

pub(crate) fn path(name: &str) -> PathBuf {
    Path::new("/").join(name)
}

impl Project {
    pub(crate) fn ide(&self) -> Ide {
        let open = self.used(Role::Source).map(|name| path(name).into()).collect();
        Ide::new(self.db.clone(), vec![path("")], open)
    }

    /// The files that hold something. An empty pane stands for no schema, or no document.
    pub(crate) fn used(&self, role: Role) -> impl Iterator<Item = &str> {
        self.entries.iter().filter(move |it| it.role == role && !it.is_blank).map(|it| &*it.name)
    }

    /// Replaces all the files.
    pub(crate) fn update(&mut self, uploads: Vec<Upload>) {
        let mut old = std::mem::take(&mut self.entries);
        for Upload { name, role, text } in uploads {
            let known = old.iter().position(|it| it.name == name).map(|at| old.swap_remove(at));
            let Some(text) = text else {
                self.entries.extend(known);
                continue;
            };
            // Schemas and entities are read from the folder, and all else from the overlay.
            self.write(&name, &declaring_no_encoding(&text));
            if known.is_none() || role != Role::Source {
                self.refresh(&name);
            }
            let (offsets, is_blank) = (Offsets::new(&text), text.trim().is_empty());
            self.db.set_overlay(&path(&name), Some(text));
            self.entries.push(Entry { name, role, offsets, is_blank });
        }
        for Entry { name, .. } in old {
            self.system.remove(&path(&name));
            self.db.set_overlay(&path(&name), None);
            self.refresh(&name);
        }
        let configuration = self.configuration();
        if configuration != self.configuration {
            self.write(CONFIGURATION, &configuration);
            self.refresh(CONFIGURATION);
            self.configuration = configuration;
        }
    }

    fn write(&self, name: &str, text: &str) {
        self.system.write(&path(name), text.as_bytes()).expect("the name of a file");
    }

    fn refresh(&mut self, name: &str) {
        self.db.refresh(&path(name));
        self.violations.take();
    }

    /// A list of strings in JSON is one in TOML too.
    fn configuration(&self) -> String {
        let [sources, documents] =
            [Role::Source, Role::Document].map(|role| Vec::from_iter(self.used(role)));
        let schema = self.used(Role::Schema).next();
        if sources.is_empty() || (schema.is_none() && documents.is_empty()) {
            return String::new();
        }
        let mut text = format!("[[input]]\nfiles = {}\n", json!(sources));
        if let Some(schema) = schema {
            text += &format!("schema = {}\n", json!(schema));
        }
        if !documents.is_empty() {
            let key = if schema.is_some() { "samples" } else { "like" };
            text += &format!("{key} = {}\n", json!(documents));
        }
        text
    }

    /// What `pleach validate` says of the documents, if there is a schema.
    pub(crate) fn violations(&self) -> &[Diagnostic] {
        self.violations.get_or_init(|| {
            let schema = self.used(Role::Schema).next().map(path);
            let documents: Vec<_> = self.used(Role::Document).map(path).collect();
            match schema {
                Some(schema) if !documents.is_empty() => self.validate(&schema, &documents),
                _ => Vec::new(),
            }
        })
    }

    fn validate(&self, schema: &Path, documents: &[PathBuf]) -> Vec<Diagnostic> {
        let (transcript, mut found) = (Transcript::default(), Vec::new());
        let (system, folder) = (&*self.system, &path(""));
        let cx = Context { system, listener: &transcript, folder, command_line: &[] };
        let options = ValidateOptions {
            schema: Some(schema),
            reports_unreadable: true,
            reports_rule_errors: true,
            ..Default::default()
        };
        let outcome = validate(cx, &self.db, documents, options, &mut |report| {
            found.push(report.diagnostic);
            Ok(())
        });
        // Notes say what in the schema was not checked. Errors that were told were reported too.
        let mut messages = std::mem::take(&mut *lock(&transcript.messages));
        messages.retain(|it| matches!(it, Message::Remark(it) if it.level == Level::Note));
        if let Err(Error::Stopped(reasons)) = outcome {
            messages.extend(reasons);
        }
        found.extend(messages.into_iter().map(|message| match message {
            Message::Report(report) => report.diagnostic,
            Message::Remark(remark) => {
                let severity = match remark.level {
                    Level::Error => Severity::Error,
                    Level::Note => Severity::Hint,
                };
                let start = Location::of(schema, 0..0);
                Diagnostic::new(Code::BadSchema, start, remark.title).severity(severity)
            }
        }));
        found
    }
}

/// The page has decoded the file, so the encoding that it declares no longer holds. Spaces take
/// the place of that, and keep the offsets.
fn declaring_no_encoding(text: &str) -> String {
    let declared = || {
        let declaration = &text[..text.strip_prefix("<?xml ")?.find("?>")? + "<?xml ".len()];
        let start = declaration.find("encoding")?;
        let (quote, _) = declaration[start..].match_indices(['"', '\'']).nth(1)?;
        Some(start..start + quote + 1)
    };
    let mut text = text.to_owned();
    if let Some(range) = declared() {
        text.replace_range(range.clone(), &" ".repeat(range.len()));
    }
    text
}
