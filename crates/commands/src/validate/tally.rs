//! Turns what became of one document after another into diagnostics, and counts the documents.

use std::{
    cell::LazyCell,
    collections::HashMap,
    io,
    path::{Path, PathBuf},
    sync::Arc,
};

use pleach_hir::{
    Code, Database, Diagnostic, FileKind, Location, Severity, XINCLUDE_ADVICE, embedded,
};
use pleach_runner::{Failure, RuleSet, Svrl};
use pleach_schema::{Invalid, Kind, Problem, Reference, Validator};
use pleach_system::slashed;
use pleach_xml::{Loader, Resource, XINCLUDE_NAMESPACE, XInclude};
use serde_json::{Value, json};

use super::{
    ValidateOptions, Validated,
    checker::{Checker, Outcome, Prepared, Verdict},
    rules::{Ruled, Run},
};
use crate::{Context, Exit, Remark, Report, documents::STDIN, schemas};

pub(super) struct Tally<'a> {
    pub(super) cx: Context<'a>,
    pub(super) db: &'a Database,
    pub(super) checker: &'a Checker<'a>,
    pub(super) options: &'a ValidateOptions<'a>,
    pub(super) report: &'a mut dyn FnMut(Report) -> io::Result<()>,
    /// What has been said of schemas, so that it is said once.
    pub(super) told: Vec<Problem>,
    /// Those of the rule sets, which many documents' failures point into.
    pub(super) texts: HashMap<PathBuf, Arc<str>>,
    pub(super) svrl: Svrl,
    pub(super) totals: Validated,
}

impl Tally<'_> {
    pub(super) fn add(&mut self, name: &Path, outcome: Outcome) -> io::Result<()> {
        let cx = self.cx;
        let piped =
            outcome.piped.as_deref().map(|text| (text, (name != Path::new(STDIN)).then_some(name)));
        let resource =
            piped.map_or(Resource::File(name), |(text, path)| Resource::Text { text, path });
        let mut texts = std::mem::take(&mut self.texts);
        texts.extend(outcome.piped.clone().map(|it| (name.to_owned(), it)));
        let with_text =
            &mut |diagnostic| Report::new(diagnostic, |path| text_of(cx, &mut texts, path));
        let exit = match outcome.verdict {
            Ok((verdict, ruled)) => {
                for Problem { message, .. } in self.untold(&outcome.passed_over) {
                    let name = slashed(name);
                    cx.note(format!(
                        "`{name}` is validated without a schema that it names: {message}"
                    ));
                }
                let has_rules = !ruled.runs.is_empty() || ruled.lacks_rules;
                let by_schema = match verdict {
                    Verdict::NoSchema(why) if has_rules && why.message == Reference::NONE => {
                        Exit::Done
                    }
                    verdict => self.add_verdict(verdict, (name, resource), with_text)?,
                };
                by_schema.max(self.add_rules(name, &ruled, with_text)?)
            }
            Err(error) => {
                cx.tell(cx.xml_error(&error, name));
                if self.options.reports_unreadable {
                    (self.report)(with_text(Diagnostic::from_xml(
                        self.db,
                        Code::Unreadable,
                        &error,
                        name,
                    )))?;
                }
                Exit::Failed
            }
        };
        self.count(exit);
        texts.retain(|path, _| FileKind::of(path) == FileKind::Schematron);
        self.texts = texts;
        Ok(())
    }

    fn add_verdict(
        &mut self,
        verdict: Verdict,
        (name, resource): (&Path, Resource),
        with_text: &mut dyn FnMut(Diagnostic) -> Report,
    ) -> io::Result<Exit> {
        let loader = &self.checker.loader;
        let layout = LazyCell::new(|| loader.layout(resource));
        let located = |code, error: Invalid| {
            let (file, range) = layout.locate(error.range);
            Diagnostic::new(code, Location::of(file.unwrap_or(name), range), error.message)
        };
        let (prepared, errors) = match verdict {
            Verdict::Skipped => return Ok(Exit::Done),
            Verdict::Checked(prepared, errors) => (prepared, errors),
            Verdict::NoSchema(why) => {
                let why = located(Code::BadSchema, why).note("name a schema with `--schema FILE`");
                return (self.report)(with_text(why)).map(|()| Exit::Failed);
            }
        };
        self.add_schema(&prepared)?;
        let count = errors.len();
        let mut reports: Vec<_> =
            errors.into_iter().map(|it| with_text(located(Code::InvalidDocument, it))).collect();
        if count > 0 && loader.xinclude == XInclude::Keep {
            advise_xinclude(loader, resource, &mut reports);
        }
        reports.into_iter().try_for_each(&mut self.report)?;
        if count == Validator::MOST_ERRORS {
            self.cx.note(format!("only the first {count} errors in `{}` are shown", slashed(name)));
        }
        Ok(match prepared.schema {
            None => Exit::Failed,
            Some(_) if count == 0 && prepared.problems.is_empty() => Exit::Done,
            Some(_) => Exit::No,
        })
    }

    fn add_rules(
        &mut self,
        name: &Path,
        ruled: &Ruled,
        with_text: &mut dyn FnMut(Diagnostic) -> Report,
    ) -> io::Result<Exit> {
        let skipped = ruled.skipped.iter().map(|it| Problem { message: it.clone(), place: None });
        for Problem { message: href, .. } in self.untold(&skipped.collect::<Vec<_>>()) {
            let name = slashed(name);
            self.cx.note(format!("the Schematron rules in `{href}`, which `{name}` names, are skipped; pass `--own-rules` to run them"));
        }
        let (mut exit, mut reports) =
            (if ruled.lacks_rules { Exit::Failed } else { Exit::Done }, Vec::new());
        for Run { file, outcome, locations } in &ruled.runs {
            let model = &file.rules.model;
            let is_error = |it: &Failure| {
                pleach_runner::Severity::of(&model.assertions[it.assertion], model)
                    == pleach_runner::Severity::Error
            };
            if file.is_faulty || outcome.is_incomplete() {
                exit = Exit::Failed;
            } else if outcome.failures().any(is_error) {
                exit = exit.max(Exit::No);
            }
            for (trouble, location) in
                outcome.troubles.iter().zip(locations.iter().skip(outcome.failures().count()))
            {
                let report =
                    with_text(embedded::trouble_diagnostic(model, trouble, location.clone()));
                if self.options.reports_rule_errors && report.diagnostic.severity == Severity::Error
                {
                    (self.report)(report.clone())?;
                }
                self.cx.tell(report);
            }
            if !self.options.writes_svrl {
                reports.extend(
                    outcome.failures().zip(locations).map(|(it, location)| (location, model, it)),
                );
            }
        }
        reports.sort_by_key(|(location, ..)| (&location.path, location.range.start()));
        for (location, model, failure) in reports {
            let mut report =
                with_text(embedded::failure_diagnostic(model, failure, location.clone()));
            report.keys = Some(keys(model, failure, &report.diagnostic.message));
            (self.report)(report)?;
        }
        if self.options.writes_svrl && !ruled.runs.is_empty() {
            let runs: Vec<_> = ruled.runs.iter().map(|it| (&*it.file.rules, &it.outcome)).collect();
            self.svrl.add(&runs, ruled.uri.as_deref());
            self.cx.listener.output(self.svrl.take().as_bytes())?;
        }
        Ok(exit)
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
        for problem in self.untold(schema.map_or(&[], |it| it.unchecked())) {
            let is_rules = schema.and_then(|it| it.embedded_rules()) == Some(&problem);
            let is_given = |path: &PathBuf| self.checker.rules.is_given(self.db, path);
            if is_rules && (self.options.runs_own_rules || prepared.paths.iter().any(is_given)) {
                continue;
            }
            let place = problem
                .place
                .map(|it| format!(" ({}:{})", self.cx.display(&it.path), it.line_column().0));
            let advice = if is_rules { ": they are skipped without `--own-rules`" } else { "" };
            self.cx.note(problem.message + &place.unwrap_or_default() + advice);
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

/// What JSON says of a failure beside its place. The message is the assertion's own, word for word.
fn keys(rules: &RuleSet, failure: &Failure, message: &str) -> Value {
    let assertion = &rules.assertions[failure.assertion];
    let diagnostics =
        failure.diagnostics.iter().map(|it| pleach_ir::normalize_space(&it.text).to_string());
    json!({
        "message": message,
        "id": assertion.labels.id,
        "flag": assertion.labels.flag,
        "role": assertion.labels.role,
        "path": failure.spot.path,
        "test": rules.source(assertion.test).text.as_str(),
        "diagnostics": diagnostics.collect::<Value>(),
    })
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
