//! The findings that a project has decided to live with for now.
//!
//! A baseline is a text file. After a line with the version of the format, each line has a path, a
//! code, a [`Fingerprint`] and the underlined text, with tabs between them. Only the path and the
//! fingerprint are compared; the others are for the reader.

use std::{
    collections::BTreeMap,
    ops::Range,
    path::{Component, Path},
    sync::Arc,
};

use super::{Fingerprint, fingerprints};
use crate::base::{Code, Db, Diagnostic, File, Location, Severity, config, relative_to, words};

const HEADER: &str = "pleach baseline ";
const VERSION: &str = "1";

#[derive(Clone, Default, PartialEq)]
pub struct Baseline {
    /// With the code and the text that the line has for the reader.
    pub entries: BTreeMap<Entry, (String, String)>,
    mistakes: Vec<Diagnostic>,
}

/// A file, and a finding in it.
pub type Entry = (Arc<Path>, Fingerprint);

/// The one that `pleach.toml` names for the file.
pub fn configured(db: &dyn Db, file: File) -> Option<File> {
    config::baseline(db, file).map(|(baseline, _)| *baseline)
}

/// What is wrong with the baseline against which `file` is checked.
pub fn mistakes(db: &dyn Db, baseline: File, file: File) -> Vec<Diagnostic> {
    let named = config::baseline(db, file).filter(|(it, _)| *it == baseline).map(|(_, at)| at);
    let Some(fault) = baseline.fault(db) else {
        let mistakes = read(db, baseline).mistakes.iter().cloned();
        return mistakes
            .map(|it| named.into_iter().fold(it, |it, at| it.related(at.clone(), "named here")))
            .collect();
    };
    let location = named.cloned().unwrap_or_else(|| Location::of(baseline.path(db), 0..0));
    let error = Diagnostic::new(Code::BadConfig, location, fault);
    vec![error.note("`pleach check --write-baseline FILE` writes a baseline")]
}

/// Whether it means that something was not checked at all, which no baseline may hide.
pub fn is_obstacle(diagnostic: &Diagnostic) -> bool {
    matches!(diagnostic.code, Code::BadConfig | Code::BadSchema | Code::Unreadable)
        && diagnostic.severity == Severity::Error
}

/// An empty file, or none, is an empty baseline.
#[salsa::tracked]
pub fn read(db: &dyn Db, file: File) -> Baseline {
    const ENOUGH: usize = 10;
    let (path, text, mut baseline) = (file.path(db), file.text(db), Baseline::default());
    let mistake = |line: &str, message: String| {
        let start = line.as_ptr() as usize - text.as_ptr() as usize;
        Diagnostic::new(Code::BadConfig, Location::of(path, start..start + line.len()), message)
    };
    let mut lines =
        text.split(['\n', '\r']).filter(|it| !it.trim().is_empty() && !it.starts_with('#'));
    let Some(first) = lines.next() else { return baseline };
    match first.strip_prefix(HEADER).map(str::trim) {
        Some(VERSION) => {}
        other => {
            let message = match other {
                Some(other) => format!(
                    "this baseline has the format {other}, and this Pleach reads only {VERSION}"
                ),
                None => format!("this is no baseline: one starts with `{HEADER}{VERSION}`"),
            };
            return Baseline { mistakes: vec![mistake(first, message)], ..baseline };
        }
    }
    for line in lines {
        let mut fields = line.splitn(4, '\t');
        let (name, code) = (fields.next().unwrap_or(""), fields.next().unwrap_or(""));
        if let Some(fingerprint) = fields.next().and_then(|it| it.trim().parse().ok()) {
            let entry = (relative_to(db, path, &unescape(name)).into(), fingerprint);
            baseline
                .entries
                .insert(entry, (code.to_owned(), fields.next().unwrap_or("").to_owned()));
        } else if baseline.mistakes.len() < ENOUGH {
            let message = "expected a path, a code and a fingerprint, with tabs between them";
            let advice =
                "remove the line, or remove the file and write it anew with `--write-baseline`";
            baseline.mistakes.push(mistake(line, message.to_owned()).note(advice));
        }
    }
    baseline
}

impl Baseline {
    /// Of all the diagnostics of a file: the new ones, and the entries that stand for the others.
    pub fn sift(&self, db: &dyn Db, all: Vec<Diagnostic>) -> (Vec<Diagnostic>, Vec<Entry>) {
        let (mut new, mut known) = (Vec::new(), Vec::new());
        for (fingerprint, diagnostic) in fingerprints(db, &all).into_iter().zip(all) {
            let path = diagnostic.location.path.clone();
            let alike = |number| (path.clone(), Fingerprint { number, ..fingerprint });
            if self.entries.contains_key(&alike(fingerprint.number)) && !is_obstacle(&diagnostic) {
                known.push((path, fingerprint));
                continue;
            }
            new.push(match self.entries.range(alike(0)..=alike(usize::MAX)).count() {
                0 => diagnostic,
                count => diagnostic.note(format!(
                    "the baseline holds {count} just like this in the file, so the new one may be an earlier one"
                )),
            });
        }
        (new, known)
    }

    /// Adds all the diagnostics of a file.
    pub fn add(&mut self, db: &dyn Db, all: &[Diagnostic]) {
        for (fingerprint, Diagnostic { code, location, .. }) in
            fingerprints(db, all).into_iter().zip(all)
        {
            let text = db.file(&location.path).text(db).get(Range::from(location.range));
            let shown = (code.name().to_owned(), words::quote(text.unwrap_or("")));
            self.entries.insert((location.path.clone(), fingerprint), shown);
        }
    }

    /// The text of a baseline that lies at `path`. It is the same on every system.
    pub fn text(&self, path: &Path) -> String {
        let line = |((file, fingerprint), (code, text)): (&Entry, &(String, String))| {
            format!("{}\t{code}\t{fingerprint}\t{text}\n", escape(&from_folder_of(path, file)))
        };
        let mut lines: Vec<String> = self.entries.iter().map(line).collect();
        lines.sort_unstable();
        format!(
            "# Findings that `pleach check` does not report.\n{HEADER}{VERSION}\n{}",
            lines.concat()
        )
    }
}

fn from_folder_of(holder: &Path, file: &Path) -> String {
    let folder = holder.parent().unwrap_or(holder);
    let shared = folder.components().zip(file.components()).take_while(|(a, b)| a == b).count();
    let up = folder.components().skip(shared).map(|_| Component::ParentDir);
    let parts = up.chain(file.components().skip(shared)).map(|it| it.as_os_str().to_string_lossy());
    parts.collect::<Vec<_>>().join("/")
}

const ESCAPES: [(&str, &str); 5] =
    [("%", "%25"), ("\t", "%09"), ("\n", "%0A"), ("\r", "%0D"), ("#", "%23")];

fn escape(name: &str) -> String {
    ESCAPES.iter().fold(name.to_owned(), |name, (plain, escaped)| name.replace(plain, escaped))
}

fn unescape(name: &str) -> String {
    ESCAPES.iter().rfold(name.to_owned(), |name, (plain, escaped)| name.replace(escaped, plain))
}
