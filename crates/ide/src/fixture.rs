//! Projects for tests, written as one text.
//!
//! A line `//- NAME` starts a file, and `$0` marks the cursor, or twice a selection. The file with
//! the cursor, or else the last, is the one asked about. A line `@contacts` stands for an input
//! from a DTD, and `@people` for one from types; `@samples` adds a sample. In a stylesheet,
//! `@xsl` stands for the attributes of its root.

use std::{fs, path::Path};

use pleach_hir::{Database, File, Location, TextRange, TextSize};
use tempfile::TempDir;

use crate::Ide;

const CONTACTS: &str = "schema book = \"contacts.dtd\"\ninput book.contacts";

const PEOPLE: &str = "type Contacts = contacts{Person*}
## Someone we can reach.
type Person = person{@id, Name, Email*, Tel?}
type Name = name{first{text}, last{text}}
type Email = email{text}
type Tel = tel{text}
input Contacts";

const XSL: &str = r#"version="1.0" xmlns="http://www.w3.org/1999/XSL/Transform""#;

const SHARED: [(&str, &str); 3] = [
    ("contacts.dtd", include_str!("../../../editors/fixture/contacts.dtd")),
    ("contacts.xml", include_str!("../../../editors/fixture/contacts.xml")),
    ("pleach.toml", include_str!("../../../editors/fixture/pleach.toml")),
];

pub(crate) struct Fixture {
    pub(crate) ide: Ide,
    pub(crate) file: File,
    pub(crate) offset: TextSize,
    pub(crate) selection: TextRange,
    folder: TempDir,
}

impl Fixture {
    pub(crate) fn new(source: &str) -> Fixture {
        let folder = TempDir::with_prefix("pleach").unwrap();
        for (name, text) in SHARED {
            fs::write(folder.path().join(name), text).unwrap();
        }
        let source = source.replace("@contacts\n", &format!("{CONTACTS}\n"));
        let source = source.replace("@people\n", &format!("{PEOPLE}\n"));
        let source = source.replace("@xsl", XSL);
        let source = source.replace("@samples\n", "sample \"contacts.xml\"\n");
        let source =
            if source.starts_with("//- ") { source } else { format!("//- main.pleach\n{source}") };

        let (mut cursor, mut last) = (None, None);
        for part in source.split("//- ").skip(1) {
            let (name, text) = part.split_once('\n').unwrap();
            let path = folder.path().join(name);
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(&path, text.replace("$0", "")).unwrap();
            if let (Some(start), Some(end)) = (text.find("$0"), text.rfind("$0")) {
                let end = end.saturating_sub(2).max(start);
                cursor = Some((path.clone(), Location::of(&path, start..end).range));
            }
            last = Some((path, TextRange::default()));
        }
        let (path, selection) = cursor.or(last).unwrap();
        let ide = Ide::new(Database::default(), vec![folder.path().to_owned()], Vec::new());
        Fixture { file: ide.file(&path), ide, offset: selection.start(), selection, folder }
    }

    pub(crate) fn text(&self) -> String {
        self.ide.text(self.file).to_string()
    }

    pub(crate) fn name(&self, path: &Path) -> String {
        path.strip_prefix(self.folder.path()).unwrap().display().to_string()
    }

    /// The text, with each range as `«label text»`.
    pub(crate) fn bracket(&self, ranges: impl Iterator<Item = (TextRange, String)>) -> String {
        let marks = ranges.flat_map(|(range, label)| {
            let ends = [range.start(), range.end()].map(TextRange::empty);
            ends.into_iter().zip([format!("«{label} "), "»".to_owned()])
        });
        apply(&self.text(), marks)
    }

    /// The file's name, and the line of the location with its range marked.
    pub(crate) fn excerpt(&self, location: &Location) -> String {
        let text = self.ide.text(self.ide.file(&location.path));
        let before = text[..location.range.start().into()].rsplit('\n').next().unwrap();
        let after = text[location.range.end().into()..].split('\n').next().unwrap();
        let (name, inside) = (self.name(&location.path), &text[location.range]);
        format!("{name}: {}«{inside}»{after}\n", before.trim_start())
    }

    /// The lines that the edits change, as they are afterwards.
    pub(crate) fn edited(&self, edits: Vec<(Location, String)>) -> String {
        let mut changed = String::new();
        for edits in edits.chunk_by(|(a, _), (b, _)| a.path == b.path) {
            let old = self.ide.text(self.ide.file(&edits[0].0.path));
            let new = apply(&old, edits.iter().map(|(at, text)| (at.range, text.clone())));
            let lines = new.lines().filter(|line| !old.lines().any(|known| known == *line));
            changed.extend(lines.map(|line| format!("{line}\n")));
        }
        changed
    }
}

/// A stylesheet over the contacts, with one template for `person`.
pub(crate) fn template(body: &str) -> String {
    format!(
        "//- a.xsl\n<stylesheet @xsl><template match=\"person\">\n{body}\n</template></stylesheet>"
    )
}

pub(crate) fn apply(text: &str, edits: impl IntoIterator<Item = (TextRange, String)>) -> String {
    pleach_syntax::Fix { title: String::new(), edits: edits.into_iter().collect() }.apply(text)
}
