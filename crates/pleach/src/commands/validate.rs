//! `pleach validate`

use std::{
    io,
    path::{Path, PathBuf},
    sync::{
        Arc, Mutex, OnceLock, PoisonError,
        atomic::{AtomicU64, Ordering},
    },
    time::{Duration, Instant},
};

use anyhow::Result;
use indicatif::ProgressBar;
use pleach_eval::Matcher;
use pleach_hir::{self as hir, Code, Diagnostic, Location, words};
use pleach_schema::{Invalid, Kind, Loaded, Problem, Reference, Schema, Validator};
use pleach_xml::{Loader, Source};
use rayon::prelude::*;

use super::schema::{self, Given};
use crate::{
    exit::Exit,
    flags::LimitFlags,
    report::{self, ReportFormat, Reporter},
    results::{Document, Inputs, progress_bar},
    session,
};

#[derive(clap::Args)]
pub struct Args {
    /// Documents, or folders of them [default: standard input].
    #[arg(value_name = "XML")]
    documents: Vec<PathBuf>,
    /// A .dtd, .xsd, .rng or .rnc file, or the `input` of a .pleach file [default: the schema that
    /// each document names].
    #[arg(long, value_name = "FILE")]
    schema: Option<PathBuf>,
    /// Which element is the root [default: any that the schema allows].
    #[arg(long, value_name = "NAME", requires = "schema")]
    root: Option<String>,
    /// How to print the errors; `github` makes annotations in GitHub Actions.
    #[arg(long, value_enum, default_value_t)]
    format: ReportFormat,
    #[command(flatten)]
    limits: LimitFlags,
}

/// How many documents are validated before their errors are printed.
const BATCH: usize = 512;

pub fn run(args: Args) -> Result<Exit> {
    let db = session::database(&args.limits);
    let loader = hir::loader(&db, &hir::normalize(Path::new("any.xml")));
    let given = args
        .schema
        .as_deref()
        .map(|path| Given::load(&db, &loader, path, args.root.as_deref()))
        .transpose()?;
    let inputs = Inputs::new(&args.documents)?;
    let exit = if inputs.has_failed { Exit::Failed } else { Exit::Done };
    let mut printer = Printer {
        reporter: Reporter::new(args.format),
        exit,
        told: Vec::new(),
        valid: 0,
        invalid: 0,
    };
    let checker = Checker::new(&loader, given);
    let progress = Progress {
        inputs: &inputs,
        start: Instant::now(),
        bytes: AtomicU64::new(0),
        bar: OnceLock::new(),
    };
    for batch in inputs.documents.chunks(BATCH) {
        let outcomes: Vec<_> = batch.par_iter().map(|it| checker.check(it, &progress)).collect();
        let print =
            || batch.iter().zip(outcomes).try_for_each(|(it, outcome)| printer.print(it, outcome));
        progress.hide_during(print)?;
    }
    progress.bar.get().into_iter().flatten().for_each(ProgressBar::finish_and_clear);
    printer.reporter.finish()?;
    if args.format == ReportFormat::Human {
        report::say(&summary(inputs.documents.len(), printer.valid, printer.invalid));
    }
    Ok(printer.exit)
}

fn summary(documents: usize, valid: usize, invalid: usize) -> String {
    let kinds =
        [(valid, "valid"), (invalid, "invalid"), (documents - valid - invalid, "not validated")];
    let kinds = kinds.into_iter().filter(|&(count, _)| count > 0);
    let parts: Vec<_> = kinds.map(|(count, kind)| format!("{count} {kind}")).collect();
    format!("Checked {}: {}.", words::count(documents, "document"), words::list(&parts, "and"))
}

/// A bar that appears once the work has taken a while.
struct Progress<'a> {
    inputs: &'a Inputs,
    start: Instant,
    bytes: AtomicU64,
    bar: OnceLock<Option<ProgressBar>>,
}

impl Progress<'_> {
    fn advance(&self, bytes: u64) {
        let total = self.bytes.fetch_add(bytes, Ordering::Relaxed) + bytes;
        if self.start.elapsed() > Duration::from_millis(500)
            && let Some(bar) = self.bar.get_or_init(|| progress_bar(self.inputs))
        {
            bar.set_position(total);
        }
    }

    fn hide_during<T>(&self, print: impl FnOnce() -> T) -> T {
        match self.bar.get() {
            Some(Some(bar)) => bar.suspend(print),
            _ => print(),
        }
    }
}

/// A schema, and the validators for it that no thread is using.
struct Prepared {
    schema: Option<Schema>,
    /// What keeps it from being used or, for a DTD, makes all its documents invalid.
    problems: Vec<Problem>,
    idle: Mutex<Vec<Validator>>,
}

struct Checker<'a> {
    loader: &'a Loader,
    given: Option<Arc<Prepared>>,
    /// Decides the predicates of a `.pleach` type, which the validator passes over.
    predicates: Option<Matcher>,
    /// The schemas that documents have named lately.
    named: Mutex<Vec<(Reference, Arc<Prepared>)>>,
}

struct Outcome {
    /// The text of a pipe, which cannot be read again.
    piped: Option<Arc<str>>,
    verdict: Result<Verdict, pleach_xml::Error>,
}

enum Verdict {
    NoSchema(Invalid),
    Checked(Arc<Prepared>, Vec<Invalid>),
}

impl Prepared {
    fn new(Loaded { schema, problems, .. }: Loaded) -> Arc<Prepared> {
        let schema = schema.filter(|_| problems.is_empty());
        let problems = schema.as_ref().map_or(problems, Schema::faults);
        Arc::new(Prepared { schema, problems, idle: Mutex::default() })
    }
}

impl<'a> Checker<'a> {
    fn new(loader: &'a Loader, given: Option<Given>) -> Checker<'a> {
        let has_predicates = |given: &&Given| {
            given.schema.kind() == Kind::Pleach && !given.schema.unchecked().is_empty()
        };
        let predicates = given.as_ref().filter(has_predicates).and_then(|given| {
            let input = given.input.as_ref()?;
            Matcher::new(&input.root, &(&input.definitions).into()).ok()
        });
        let given = given.map(|given| {
            Prepared::new(Loaded {
                schema: Some(given.schema),
                problems: Vec::new(),
                files: Vec::new(),
            })
        });
        Checker { loader, given, predicates, named: Mutex::default() }
    }

    fn check(&self, document: &Document, progress: &Progress) -> Outcome {
        let path = document.path();
        if path.is_some_and(Path::is_file) {
            return Outcome { piped: None, verdict: self.verdict(document.source(), progress) };
        }
        match self.loader.read(document.source()).map(|decoded| Arc::<str>::from(decoded.text)) {
            Ok(text) => Outcome {
                verdict: self.verdict(Source::Text { text: &text, path }, progress),
                piped: Some(text),
            },
            Err(error) => Outcome { piped: None, verdict: Err(error) },
        }
    }

    fn verdict(&self, source: Source, progress: &Progress) -> Result<Verdict, pleach_xml::Error> {
        let prepared = match &self.given {
            Some(given) => given.clone(),
            None => match Reference::find(self.loader, source)? {
                Ok(reference) => self.prepare(reference),
                Err(why) => return Ok(Verdict::NoSchema(why)),
            },
        };
        let Some(schema) = &prepared.schema else {
            return Ok(Verdict::Checked(prepared, Vec::new()));
        };
        let idle = || prepared.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let mut validator = idle().pop().unwrap_or_else(|| schema.validator());
        let mut read = 0;
        let mut advance =
            |now: u64| progress.advance(now.saturating_sub(std::mem::replace(&mut read, now)));
        let errors = validator.validate_stream(self.loader, source, &mut advance);
        idle().push(validator);
        let mut errors = errors?;
        if let Some(matcher) = self.predicates.as_ref().filter(|_| errors.is_empty()) {
            let document = self.loader.document(source)?;
            if let Ok(false) = matcher.is_match(&document, &[matcher.subject(&document)]) {
                let message = "the document has the structure of the type, but a predicate in the type does not hold".to_owned();
                errors.push(Invalid {
                    message,
                    range: document.name_span(document.tree().root_element()),
                });
            }
        }
        Ok(Verdict::Checked(prepared.clone(), errors))
    }

    fn prepare(&self, reference: Reference) -> Arc<Prepared> {
        /// A DOCTYPE with declarations of its own is a new schema each time.
        const REMEMBERED: usize = 32;
        let mut named = self.named.lock().unwrap_or_else(PoisonError::into_inner);
        let known = named.iter().position(|(known, _)| *known == reference);
        let entry = known.map(|index| named.remove(index)).unwrap_or_else(|| {
            let prepared = Prepared::new(reference.load(self.loader));
            (reference, prepared)
        });
        named.truncate(REMEMBERED);
        named.insert(0, entry);
        named[0].1.clone()
    }
}

struct Printer {
    reporter: Reporter,
    exit: Exit,
    /// What has been said of schemas, so that it is said once.
    told: Vec<Problem>,
    valid: usize,
    invalid: usize,
}

impl Printer {
    fn print(
        &mut self,
        document: &Document,
        Outcome { piped, verdict }: Outcome,
    ) -> io::Result<()> {
        let name = document.path().unwrap_or(Path::new("<stdin>"));
        let read = || Some(pleach_xml::read_xml_text(document.path()?).ok()?.text.into());
        let text = |_: &Path| piped.clone().or_else(read).unwrap_or_default();
        let located = |code, error: Invalid| {
            Diagnostic::new(code, Location::of(name, error.range), error.message)
        };
        let (prepared, errors) = match verdict {
            Ok(Verdict::Checked(prepared, errors)) => (prepared, errors),
            Ok(Verdict::NoSchema(why)) => {
                self.exit = Exit::Failed;
                return self.reporter.emit(
                    &located(Code::BadSchema, why).note("name a schema with `--schema FILE`"),
                    &text,
                );
            }
            Err(error) => {
                self.exit = Exit::Failed;
                report::xml_error(&error, name);
                return Ok(());
            }
        };
        for problem in self.untold(&prepared.problems) {
            match (schema::diagnostic(&problem), &problem.place) {
                (Some(diagnostic), Some(place)) => {
                    self.reporter.emit(&diagnostic, &|_| place.text.clone())?
                }
                _ => report::error(&problem.message),
            }
        }
        let Some(schema) = &prepared.schema else {
            self.exit = Exit::Failed;
            return Ok(());
        };
        for Problem { message, place } in self.untold(schema.unchecked()) {
            match place {
                Some(place) => report::note(&format!(
                    "{message} ({}:{})",
                    report::display_path(&place.path),
                    place.line_column().0
                )),
                None if message.starts_with("predicates") => {}
                None => report::note(&message),
            }
        }
        if errors.is_empty() && prepared.problems.is_empty() {
            self.valid += 1;
            return Ok(());
        }
        (self.invalid, self.exit) = (self.invalid + 1, self.exit.max(Exit::No));
        let is_cut_short = errors.len() == Validator::MOST_ERRORS;
        errors.into_iter().try_for_each(|error| {
            self.reporter.emit(&located(Code::InvalidDocument, error), &text)
        })?;
        if is_cut_short {
            report::note(&format!(
                "only the first {} errors in `{}` are shown",
                Validator::MOST_ERRORS,
                name.display()
            ));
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
