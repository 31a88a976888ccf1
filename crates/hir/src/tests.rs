//! Projects in a temporary folder, and their diagnostics as text.

mod analysis;
mod config;
mod incremental;
mod mends;
mod names;
mod results;
mod rules;
mod values;

use std::{fmt::Write, fs, path::PathBuf};

use expect_test::Expect;
use tempfile::TempDir;

use crate::{Database, Db, Diagnostic, diagnostics};

const CONTACTS: &str = r#"type Contacts = contacts{Person*}
type Person = person{@id, Name, Email*, Tel?}!
type Name = name{first{text}, last{text}}
type Email = email{text}
type Tel = tel{@kind{"home" | "work"}?, text}
input Contacts
"#;

struct Fixture {
    folder: TempDir,
    db: Database,
}

/// `source` is `main.pleach`, up to the first line like `--- NAME`, which starts another file.
#[track_caller]
fn check(source: &str, expect: Expect) {
    expect.assert_eq(&Fixture::new(source).diagnostics());
}

/// The same below the types of [`CONTACTS`].
#[track_caller]
fn check_contacts(source: &str, expect: Expect) {
    check(&format!("{CONTACTS}{source}"), expect);
}

impl Fixture {
    fn new(source: &str) -> Fixture {
        Fixture::with_database(source, Database::default())
    }

    fn with_database(source: &str, db: Database) -> Fixture {
        let mut fixture = Fixture { folder: TempDir::new().unwrap(), db };
        for part in format!("main.pleach\n{source}").split("\n--- ") {
            let (name, text) = part.split_once('\n').unwrap_or((part, ""));
            fixture.save(name, text);
        }
        fixture
    }

    fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    fn save(&mut self, name: &str, text: &str) {
        let path = self.path(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(&path, text).unwrap();
        self.db.refresh(&path);
    }

    fn type_in(&mut self, text: &str) {
        self.db.set_overlay(&self.path("main.pleach"), Some(text.to_owned()));
    }

    fn all(&self) -> Vec<Diagnostic> {
        diagnostics(&self.db, self.db.file(&self.path("main.pleach")))
    }

    fn codes(&self) -> Vec<&'static str> {
        self.all().iter().map(|diagnostic| diagnostic.code.name()).collect()
    }

    /// Each with the text that it underlines, and the lines that its fixes would change.
    fn diagnostics(&self) -> String {
        let mut text = String::new();
        for diagnostic in self.all() {
            let (path, range) = (&diagnostic.location.path, diagnostic.location.range);
            let source = self.db.file(path).text(&self.db);
            if !path.ends_with("main.pleach") {
                write!(text, "{}: ", path.file_name().unwrap().display()).unwrap();
            }
            let (severity, code) = (diagnostic.severity.name(), diagnostic.code.name());
            writeln!(
                text,
                "{severity} {code} at «{}»: {}",
                &source[range],
                diagnostic.full_message()
            )
            .unwrap();
            for fix in &diagnostic.fixes {
                let (mut fixed, mut edits) = (source.to_string(), fix.edits.clone());
                edits.sort_by_key(|(range, _)| range.start());
                for (range, new) in edits.into_iter().rev() {
                    fixed.replace_range(std::ops::Range::<usize>::from(range), &new);
                }
                for line in fixed.lines().filter(|line| !source.lines().any(|old| old == *line)) {
                    writeln!(text, "  -> {line}").unwrap();
                }
            }
        }
        text.replace(self.folder.path().to_str().unwrap(), "")
    }
}
