//! Reports on one document after another, and sums up.

use std::{io, path::Path, sync::Arc};

use pleach_hir::{Code, Diagnostic, Location, words};
use pleach_schema::{Invalid, Problem, Validator};

use super::checker::{Outcome, Prepared, Verdict};
use crate::{
    exit::Exit,
    inputs::{Document, Inputs},
    report::{self, ReportFormat, Reporter},
    schemas,
};
use pleach_system::OsSystem;

pub(super) struct Printer {
    format: ReportFormat,
    reporter: Reporter,
    exit: Exit,
    /// What has been said of schemas, so that it is said once.
    told: Vec<Problem>,
    documents: usize,
    valid: usize,
    invalid: usize,
}

impl Printer {
    pub(super) fn new(format: ReportFormat, inputs: &Inputs) -> Printer {
        Printer {
            format,
            reporter: Reporter::new(format),
            exit: if inputs.has_failed { Exit::Failed } else { Exit::Done },
            told: Vec::new(),
            documents: inputs.documents.len(),
            valid: 0,
            invalid: 0,
        }
    }

    pub(super) fn print(&mut self, document: &Document, outcome: Outcome) -> io::Result<()> {
        let name = document.path().unwrap_or(Path::new("<stdin>"));
        let text = |path: &Path| match &outcome.piped {
            Some(text) if path == name => text.clone(),
            _ => text_of(path),
        };
        let located = |code, error: Invalid| {
            Diagnostic::new(code, Location::of(name, error.range), error.message)
        };
        let (prepared, errors) = match outcome.verdict {
            Ok(Verdict::Checked(prepared, errors)) => (prepared, errors),
            Ok(Verdict::NoSchema(why)) => {
                self.exit = Exit::Failed;
                let why = located(Code::BadSchema, why).note("name a schema with `--schema FILE`");
                return self.reporter.emit(&why, &text);
            }
            Err(error) => {
                self.exit = Exit::Failed;
                report::xml_error(&error, name);
                // Those who read a log or annotations do not see standard error.
                if matches!(self.format, ReportFormat::Sarif | ReportFormat::Github) {
                    let unreadable = Diagnostic::from_xml(
                        &pleach_hir::Database::default(),
                        Code::Unreadable,
                        &error,
                        name,
                    );
                    self.reporter.emit(&unreadable, &text)?;
                }
                return Ok(());
            }
        };
        for Problem { message, .. } in self.untold(&outcome.passed_over) {
            report::note(&format!(
                "`{}` is validated without a schema that it names: {message}",
                name.display()
            ));
        }
        self.print_schema(&prepared)?;
        if prepared.schema.is_none() {
            self.exit = Exit::Failed;
        } else if errors.is_empty() && prepared.problems.is_empty() {
            self.valid += 1;
        } else {
            (self.invalid, self.exit) = (self.invalid + 1, self.exit.max(Exit::No));
        }
        let count = errors.len();
        for error in errors {
            self.reporter.emit(&located(Code::InvalidDocument, error), &text)?;
        }
        if count == Validator::MOST_ERRORS {
            report::note(&format!(
                "only the first {count} errors in `{}` are shown",
                name.display()
            ));
        }
        Ok(())
    }

    pub(super) fn finish(self) -> io::Result<Exit> {
        let Printer { format, reporter, exit, documents, valid, invalid, .. } = self;
        reporter.finish(exit)?;
        if format == ReportFormat::Human {
            let others = documents - valid - invalid;
            let kinds = [(valid, "valid"), (invalid, "invalid"), (others, "not validated")];
            let kinds = kinds.into_iter().filter(|&(count, _)| count > 0);
            let parts: Vec<_> = kinds.map(|(count, kind)| format!("{count} {kind}")).collect();
            let (all, parts) = (words::count(documents, "document"), words::list(&parts, "and"));
            report::say(&format!("Checked {all}: {parts}."));
        }
        Ok(exit)
    }

    /// What is wrong with the schema, and what in it is not checked.
    fn print_schema(&mut self, prepared: &Prepared) -> io::Result<()> {
        for Problem { message, place } in self.untold(&prepared.problems) {
            match place {
                Some(place) => self
                    .reporter
                    .emit(&schemas::fault(&message, &place), &|_| place.text.clone())?,
                None => report::error(&message),
            }
        }
        let Some(schema) = &prepared.schema else { return Ok(()) };
        for Problem { message, place } in self.untold(schema.unchecked()) {
            match place {
                Some(place) => {
                    let (file, line) = (report::display_path(&place.path), place.line_column().0);
                    report::note(&format!("{message} ({file}:{line})"));
                }
                // The checker has decided those.
                None if message.starts_with("predicates") => {}
                None => report::note(&message),
            }
        }
        Ok(())
    }

    fn untold(&mut self, problems: &[Problem]) -> Vec<Problem> {
        let new: Vec<_> =
            problems.iter().filter(|problem| !self.told.contains(problem)).cloned().collect();
        self.told.extend(new.iter().cloned());
        new
    }
}

/// A file that cannot be decoded is read as far as it can be, so that its error has a line.
fn text_of(path: &Path) -> Arc<str> {
    if !path.is_file() {
        return Arc::default();
    }
    match pleach_xml::read_xml_text(&OsSystem, path) {
        Ok(decoded) => decoded.text.into(),
        Err(_) => String::from_utf8_lossy(&std::fs::read(path).unwrap_or_default()).into(),
    }
}
