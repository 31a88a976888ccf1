//! Diagnostics for people and for tools.

mod excerpt;
mod github;
mod human;
mod lines;
mod sarif;

use std::{
    env,
    io::{self, Write},
    path::Path,
    sync::{Arc, LazyLock},
};

use annotate_snippets::Level;
use anstream::AutoStream;
use pleach_hir::{Diagnostic, Severity};
use serde_json::{Value, json};

pub use self::excerpt::Excerpt;
use self::lines::Files;
use crate::exit::Exit;
use pleach_system::{OsSystem, System};

/// Gives the text of a file that a diagnostic names.
pub type Sources<'a> = &'a dyn Fn(&Path) -> Arc<str>;

#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum ReportFormat {
    #[default]
    Human,
    Json,
    Sarif,
    Github,
}

/// Writes diagnostics to standard output, for the commands whose results they are.
pub struct Reporter {
    format: ReportFormat,
    out: AutoStream<io::Stdout>,
    files: Files,
    counts: Counts,
    sarif_results: Vec<Value>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    pub errors: usize,
    pub warnings: usize,
    pub hints: usize,
}

impl Reporter {
    pub fn new(format: ReportFormat) -> Reporter {
        let (out, files) = (anstream::stdout(), Files::default());
        Reporter { format, out, files, counts: Counts::default(), sarif_results: Vec::new() }
    }

    pub fn emit(&mut self, diagnostic: &Diagnostic, sources: Sources<'_>) -> io::Result<()> {
        match diagnostic.severity {
            Severity::Error => self.counts.errors += 1,
            Severity::Warning => self.counts.warnings += 1,
            Severity::Hint => self.counts.hints += 1,
        }
        self.files.load(diagnostic, sources);
        let text = match self.format {
            ReportFormat::Human => human::render(diagnostic, &self.files) + "\n",
            ReportFormat::Json => json(diagnostic, &self.files).to_string(),
            ReportFormat::Github => github::command(diagnostic, &self.files),
            ReportFormat::Sarif => {
                self.sarif_results.push(sarif::result(diagnostic, &self.files));
                return Ok(());
            }
        };
        self.out.write_all((text + "\n").as_bytes())
    }

    /// A log says whether its results are complete, which they are not after a failure.
    pub fn finish(mut self, exit: Exit) -> io::Result<Counts> {
        if self.format == ReportFormat::Sarif {
            writeln!(self.out, "{}", sarif::log(self.sarif_results, exit != Exit::Failed))?;
        }
        self.out.flush()?;
        Ok(self.counts)
    }
}

/// Writes a diagnostic to standard error, for the commands that have other results.
pub fn diagnostic(diagnostic: &Diagnostic, sources: Sources<'_>) {
    let mut files = Files::default();
    files.load(diagnostic, sources);
    say(&(human::render(diagnostic, &files) + "\n"));
}

/// Says on standard error that something without a place went wrong.
pub fn error(message: &str) {
    say(&human::headline(Level::ERROR, message));
}

pub fn note(message: &str) {
    say(&human::headline(Level::NOTE, message));
}

/// Says on standard error why XML cannot be read. `name` stands for it if it is no file.
pub fn xml_error(error: &pleach_xml::Error, name: &Path) {
    let (path, help) = (error.file.as_deref().unwrap_or(name), error.help.as_slice());
    let Some(place) = &error.place else {
        self::error(&format!("{}: {}", display_path(path), error.message));
        return help.iter().for_each(|help| say(&human::headline(Level::HELP, help)));
    };
    let (text, bytes, start) = (&place.excerpt, place.highlight.clone(), Some(place.position));
    Excerpt { path, text, bytes, start, label: None }.report(
        Level::ERROR,
        &error.message,
        &[],
        help,
    );
}

/// Writes a line to standard error. If that is closed, there is no one left to tell.
pub fn say(text: &str) {
    let _ = writeln!(anstream::stderr(), "{text}");
}

/// The path as the user would write it: from the current folder, if it lies below that.
pub fn display_path(path: &Path) -> String {
    below_current_folder(path).display().to_string()
}

fn below_current_folder(path: &Path) -> &Path {
    static HERE: LazyLock<Option<std::path::PathBuf>> =
        LazyLock::new(|| env::current_dir().ok().map(|here| OsSystem.normalize(&here)));
    HERE.as_ref().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path)
}

fn json(diagnostic: &Diagnostic, files: &Files) -> Value {
    let (start, end) = files.positions(&diagnostic.location);
    json!({
        "file": display_path(&diagnostic.location.path),
        "line": start.line,
        "column": start.column,
        "end_line": end.line,
        "end_column": end.column,
        "severity": diagnostic.severity.name(),
        "code": diagnostic.code.name(),
        "message": diagnostic.full_message(),
    })
}
