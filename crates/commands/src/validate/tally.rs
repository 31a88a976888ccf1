//! Turns what became of one document after another into diagnostics, and counts the documents.

use std::{
    cell::LazyCell,
    collections::HashMap,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_hir::{Code, Database, Diagnostic, Location, XINCLUDE_ADVICE};
use pleach_schema::{Invalid, Kind, Problem, Validator};
use pleach_xml::{Loader, Resource, XINCLUDE_NAMESPACE, XInclude};

use super::{
    ValidateOptions, Validated,
    checker::{Outcome, Prepared, Verdict},
};
use crate::{Context, Exit, Remark, Report, documents::STDIN, schemas};

pub(super) struct Tally<'a> {
    pub(super) cx: Context<'a>,
    pub(super) db: &'a Database,
    pub(super) loader: &'a Loader,
    pub(super) options: ValidateOptions<'a>,
    pub(super) report: &'a mut dyn FnMut(Report) -> io::Result<()>,
    /// What has been said of schemas, so that it is said once.
    pub(super) told: Vec<Problem>,
    pub(super) totals: Validated,
}

impl Tally<'_> {
    pub(super) fn add(&mut self, name: &Path, outcome: Outcome) -> io::Result<()> {
        let Tally { cx, loader, .. } = *self;
        let piped =
            outcome.piped.as_deref().map(|text| (text, (name != Path::new(STDIN)).then_some(name)));
        let resource =
            piped.map_or(Resource::File(name), |(text, path)| Resource::Text { text, path });
        let mut texts = HashMap::from_iter(outcome.piped.clone().map(|it| (name.to_owned(), it)));
        let mut with_text =
            |diagnostic| Report::new(diagnostic, |path| text_of(cx, &mut texts, path));
        let layout = LazyCell::new(|| loader.layout(resource));
        let located = |code, error: Invalid| {
            let (file, range) = layout.locate(error.range);
            Diagnostic::new(code, Location::of(file.unwrap_or(name), range), error.message)
        };
        let (prepared, errors) = match outcome.verdict {
            Ok(Verdict::Checked(prepared, errors)) => (prepared, errors),
            Ok(Verdict::NoSchema(why)) => {
                self.count(Exit::Failed);
                let why = located(Code::BadSchema, why).note("name a schema with `--schema FILE`");
                return (self.report)(with_text(why));
            }
            Err(error) => {
                self.count(Exit::Failed);
                cx.tell(cx.xml_error(&error, name));
                if self.options.reports_unreadable {
                    let unreadable = Diagnostic::from_xml(self.db, Code::Unreadable, &error, name);
                    (self.report)(with_text(unreadable))?;
                }
                return Ok(());
            }
        };
        for Problem { message, .. } in self.untold(&outcome.passed_over) {
            let name = name.display();
            cx.note(format!("`{name}` is validated without a schema that it names: {message}"));
        }
        self.add_schema(&prepared)?;
        self.count(match prepared.schema {
            None => Exit::Failed,
            Some(_) if errors.is_empty() && prepared.problems.is_empty() => Exit::Done,
            Some(_) => Exit::No,
        });
        let count = errors.len();
        let mut reports: Vec<_> =
            errors.into_iter().map(|it| with_text(located(Code::InvalidDocument, it))).collect();
        if count > 0 && loader.xinclude == XInclude::Keep {
            advise_xinclude(loader, resource, &mut reports);
        }
        reports.into_iter().try_for_each(&mut self.report)?;
        if count == Validator::MOST_ERRORS {
            cx.note(format!("only the first {count} errors in `{}` are shown", name.display()));
        }
        Ok(())
    }

    fn count(&mut self, outcome: Exit) {
        self.totals.exit = self.totals.exit.max(outcome);
        match outcome {
            Exit::Done => self.totals.valid += 1,
            Exit::No => self.totals.invalid += 1,
            Exit::Failed => self.totals.not_validated += 1,
        }
    }

    /// What is wrong with the schema, and what in it is not checked.
    fn add_schema(&mut self, prepared: &Prepared) -> io::Result<()> {
        for Problem { message, place } in self.untold(&prepared.problems) {
            match place {
                Some(place) => (self.report)(schemas::fault(self.cx, &message, &place))?,
                None => self.cx.tell(Remark::error(message)),
            }
        }
        // Of a `.pleach` type the validator leaves only the predicates, which the checker decides.
        let schema = prepared.schema.as_ref().filter(|it| it.kind() != Kind::Pleach);
        for Problem { message, place } in self.untold(schema.map_or(&[], |it| it.unchecked())) {
            let place =
                place.map(|it| format!(" ({}:{})", self.cx.display(&it.path), it.line_column().0));
            self.cx.note(message + &place.unwrap_or_default());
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

/// Names the flag in each error at an `xi:include`. Where the schema allows that element, what it
/// leaves out may still cause errors elsewhere, and then the first one names it.
fn advise_xinclude(loader: &Loader, resource: Resource, reports: &mut [Report]) {
    // Few documents are worth reading again.
    if !reports[0].texts.iter().any(|(_, text)| text.contains(XINCLUDE_NAMESPACE)) {
        return;
    }
    let inclusions = loader.inclusions(resource);
    let is_at_one = |it: &Report| inclusions.contains(&it.diagnostic.location.range.into());
    let is_indirect = !inclusions.is_empty() && !reports.iter().any(is_at_one);
    for (index, report) in reports.iter_mut().enumerate() {
        if is_at_one(report) || (is_indirect && index == 0) {
            report.diagnostic.notes.push(XINCLUDE_ADVICE.to_owned());
        }
    }
}

/// Reads each file once, and never a pipe, which would wait.
fn text_of(cx: Context<'_>, known: &mut HashMap<PathBuf, Arc<str>>, path: &Path) -> Arc<str> {
    let read =
        || cx.system.is_file(path).then(|| pleach_xml::read_lossy(cx.system, path)).flatten();
    known.entry(path.to_owned()).or_insert_with(|| read().unwrap_or_default().into()).clone()
}
