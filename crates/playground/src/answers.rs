//! The answers of `pleach_ide`, in the page's terms.

use std::{cell::RefCell, collections::HashSet};

use pleach_ide::{
    Code, Diagnostic, File, HoverOptions, Ide, InlayOptions, Location, Target, TextRange, TextSize,
    View, ViewKind,
};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use crate::{
    Cursor,
    offsets::Offsets,
    project::{Entry, Project, Role, path},
};

/// How many queries, rules or expressions are run, and how many results of each are listed.
const MAX_OUTCOMES: usize = 50;
const MAX_ROWS: usize = 100;

/// The views that show the type at the cursor.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Page {
    Diagram,
    Example,
    Pattern,
}

pub(crate) struct Snapshot<'a> {
    project: &'a Project,
    ide: Ide,
}

impl<'a> Snapshot<'a> {
    pub(crate) fn of(project: &'a Project) -> Snapshot<'a> {
        Snapshot { project, ide: project.ide() }
    }

    /// The problems of all the files, and the colours and hints of the one that is shown.
    pub(crate) fn check(&self, name: &str) -> Value {
        let (file, offsets) = self.file(name);
        let whole = TextRange::up_to(TextSize::of(&*self.ide.text(file)));
        let tokens = self.ide.tokens(file, whole).into_iter().map(|token| {
            let [from, to] = ends(offsets, token.range);
            json!({ "from": from, "to": to, "kind": lower_case(token.kind) })
        });
        let options = InlayOptions { results: true, variables: true, max_length: 32 };
        let hints = self.ide.inlay_hints(file, whole, options).into_iter();
        let hints = hints.map(|it| json!({ "at": offsets.to_units(it.offset), "label": it.label }));
        let problems = self.diagnostics().into_iter().map(|it| self.problem(&it));
        json!({
            "problems": Value::from_iter(problems),
            "tokens": Value::from_iter(tokens),
            "hints": Value::from_iter(hints),
        })
    }

    fn diagnostics(&self) -> Vec<Diagnostic> {
        let names = self.project.used(Role::Source).chain(self.project.used(Role::Document));
        let mut all: Vec<_> =
            names.flat_map(|name| self.ide.diagnostics(self.ide.file(&path(name)))).collect();
        all.extend_from_slice(self.project.violations());
        // A fault in a schema or a document is found by each file that rests on it.
        let mut seen = HashSet::new();
        all.retain(|it| seen.insert((it.location.clone(), it.message.clone())));
        all
    }

    fn problem(&self, diagnostic: &Diagnostic) -> Value {
        let related = diagnostic.related.iter().filter_map(|(location, message)| {
            Some(json!({ "place": self.place(location)?, "message": message }))
        });
        let fixes = diagnostic.fixes.iter().filter_map(|fix| {
            let offsets = &self.entry(&diagnostic.location)?.offsets;
            let edits = fix.edits.iter().map(|(range, text)| edit(offsets, *range, text));
            let title = fix.action.as_ref().unwrap_or(&fix.title);
            Some(json!({ "title": title, "edits": Value::from_iter(edits) }))
        });
        // The library's advice is to write a `pleach.toml`, and the page does that itself.
        let (message, notes) = if diagnostic.code == Code::NoSchema {
            ("paths are not checked until there is a schema or a document", Vec::new())
        } else {
            (&*diagnostic.message, diagnostic.label.iter().chain(&diagnostic.notes).collect())
        };
        json!({
            "place": self.place(&diagnostic.location),
            "severity": diagnostic.severity.name(),
            "code": diagnostic.code.name(),
            "message": message,
            "notes": notes,
            "example": diagnostic.example,
            "related": Value::from_iter(related),
            "fixes": Value::from_iter(fixes),
        })
    }

    pub(crate) fn results(&self, name: &str) -> Value {
        let (file, _) = self.file(name);
        let places = self.ide.outcome_places(file);
        let outcomes = places.iter().take(MAX_OUTCOMES).filter_map(|&place| {
            let outcome = self.ide.outcome(file, place)?;
            let rows = outcome.results.iter().take(MAX_ROWS);
            let rows = rows.map(|(at, text)| json!({ "place": self.place(at), "text": text }));
            Some(json!({
                "place": self.place(&Location::new(path(name), place)),
                "name": outcome.name,
                "summary": outcome.summary,
                "rows": Value::from_iter(rows),
                "isCut": outcome.results.len() > MAX_ROWS,
                "diff": outcome.diff,
            }))
        });
        let omitted = places.len().saturating_sub(MAX_OUTCOMES);
        json!({ "outcomes": Value::from_iter(outcomes), "omitted": omitted })
    }

    /// A link in the Markdown has the address `#N`, for the target at that index.
    pub(crate) fn hover(&self, cursor: &Cursor) -> Option<Value> {
        let (file, offsets, offset) = self.cursor(cursor);
        let hover = self.ide.hover(file, offset, HoverOptions { translation: true })?;
        let targets = RefCell::new(Vec::new());
        let markdown = hover.markup.markdown(&|target| {
            let (page, location) = match target {
                Target::Place(location) => (None, location),
                Target::View(kind, location) => (Some(Page::of(*kind)?), location),
            };
            targets.borrow_mut().push(json!({ "place": self.place(location)?, "view": page }));
            Some(format!("#{}", targets.borrow().len() - 1))
        });
        let [from, to] = ends(offsets, hover.range);
        Some(json!({ "from": from, "to": to, "markdown": markdown, "targets": targets.take() }))
    }

    pub(crate) fn complete(&self, cursor: &Cursor, trigger: Option<char>) -> Option<Value> {
        let (file, offsets, offset) = self.cursor(cursor);
        let completions = self.ide.completions(file, offset, trigger)?;
        let items = completions.items.into_iter().map(|item| {
            json!({
                "label": item.label,
                "kind": lower_case(item.kind),
                "text": item.text,
                "closer": item.closer,
                "declaration": item.declaration.map(|(range, text)| edit(offsets, range, &text)),
                "detail": item.detail,
                "markdown": item.documentation.map(|it| it.markdown(&|_| None)),
            })
        });
        let [from, to] = ends(offsets, completions.range);
        Some(json!({ "from": from, "to": to, "items": Value::from_iter(items) }))
    }

    pub(crate) fn definition(&self, cursor: &Cursor) -> Option<Value> {
        let (file, _, offset) = self.cursor(cursor);
        self.ide.definition(file, offset)?.targets.iter().find_map(|it| self.place(it))
    }

    pub(crate) fn view(&self, cursor: &Cursor, page: Page) -> Value {
        let (file, _, offset) = self.cursor(cursor);
        match self.ide.view(file, offset, page.kind()) {
            Ok(View::Page { title, text, .. }) => json!({ "title": title, "text": text }),
            Ok(View::Results { title: reason, .. }) | Err(reason) => json!({ "reason": reason }),
        }
    }

    fn file(&self, name: &str) -> (File, &'a Offsets) {
        let entry = self.project.entries.iter().find(|it| it.name == name);
        (self.ide.file(&path(name)), &entry.expect("a file that the page has sent").offsets)
    }

    fn cursor(&self, cursor: &Cursor) -> (File, &'a Offsets, TextSize) {
        let (file, offsets) = self.file(&cursor.file);
        (file, offsets, offsets.to_bytes(cursor.offset))
    }

    fn entry(&self, location: &Location) -> Option<&'a Entry> {
        self.project.entries.iter().find(|it| *location.path == path(&it.name))
    }

    /// `None` in a file that the page does not show, such as `pleach.toml`.
    fn place(&self, location: &Location) -> Option<Value> {
        let entry = self.entry(location)?;
        let [from, to] = ends(&entry.offsets, location.range);
        Some(json!({ "file": entry.name, "from": from, "to": to }))
    }
}

impl Page {
    fn of(kind: ViewKind) -> Option<Page> {
        [Page::Diagram, Page::Example, Page::Pattern].into_iter().find(|it| it.kind() == kind)
    }

    fn kind(self) -> ViewKind {
        match self {
            Page::Diagram => ViewKind::Diagram,
            Page::Example => ViewKind::Example,
            Page::Pattern => ViewKind::Pattern,
        }
    }
}

fn ends(offsets: &Offsets, range: TextRange) -> [u32; 2] {
    [range.start(), range.end()].map(|it| offsets.to_units(it))
}

fn edit(offsets: &Offsets, range: TextRange, text: &str) -> Value {
    let [from, to] = ends(offsets, range);
    json!({ "from": from, "to": to, "insert": text })
}

/// The name of a kind of token or of completion, which the page uses as a class of its styles.
fn lower_case(kind: impl std::fmt::Debug) -> String {
    format!("{kind:?}").to_lowercase()
}
