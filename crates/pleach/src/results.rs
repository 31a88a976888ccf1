//! What `query`, `match` and `run` share: running tasks on documents, and printing the results.

mod document;
mod inputs;
mod output;
mod render;

use std::{
    collections::HashMap,
    sync::{
        Arc, PoisonError, RwLock,
        atomic::{AtomicUsize, Ordering},
    },
    thread,
};

use anyhow::{Result, bail};
use pleach_eval::{Atom, Containment, Program, Reading, Scope};
use pleach_hir::{Environment, Origin, STACK_SIZE};
use pleach_ir::{Definitions, Expr, Namespaces, Pattern, Symbol};
use pleach_xml::Loader;

use self::{document::Worker, output::Output, render::Renderer};
pub use self::{
    inputs::{Document, Inputs},
    output::progress_bar,
};
use crate::{
    exit::{Exit, Reported},
    explain::{self, Sample, Sought, Source},
};

#[derive(clap::Args)]
pub struct ResultFlags {
    /// How to print the results.
    #[arg(long, value_enum, default_value_t)]
    format: ResultFormat,
    /// Stop after this many results.
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    limit: Option<u64>,
    /// Put the file's name before each result, or count each file by itself.
    #[arg(short = 'H', long)]
    with_filename: bool,
    /// Leave the file's name out, even where there are several.
    #[arg(long, conflicts_with = "with_filename")]
    no_filename: bool,
    /// Trust that the documents fit the schema, and skip the elements that can hold no result.
    #[arg(long)]
    assume_valid: bool,
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, Default, PartialEq, Eq)]
enum ResultFormat {
    /// As XML.
    #[default]
    #[value(alias = "xml")]
    Human,
    /// One object on a line.
    Json,
    /// The string value of each.
    Text,
    /// How many there are.
    Count,
}

/// Queries and matches to run together.
pub struct Job<'a> {
    pub tasks: Vec<Task<'a>>,
    pub scope: Scope,
    pub env: &'a Environment,
    pub loader: &'a Loader,
    pub flags: &'a ResultFlags,
}

pub struct Task<'a> {
    /// Its name in a `.pleach` file.
    pub name: Option<Symbol>,
    pub source: Source<'a>,
    /// That of `--at`.
    pub at_source: Option<Source<'a>>,
    /// What it is in a document whose root element declares these prefixes, or else a prefix that
    /// is still unbound. Without any, it gives something that fails to compile if the task does.
    pub bind: Box<Bind<'a>>,
}

pub type Bind<'a> = dyn Fn(Option<&Namespaces>) -> Result<Bound, Symbol> + Sync + 'a;

#[derive(Clone, PartialEq)]
pub enum Bound {
    Query { at: Option<Expr>, expr: Expr },
    Match(Pattern),
}

/// How hard to try to make a program stream.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    Quick,
    Thorough,
}

/// Why a document has no program.
enum Unrunnable {
    UnboundPrefix(Symbol),
    Task(usize, pleach_eval::Error),
}

/// The names and the `--var` values that tasks can use.
pub fn scope(definitions: &Definitions, variables: &[(Symbol, Symbol)]) -> Scope {
    let parameters =
        variables.iter().map(|(name, value)| (name.clone(), Atom::String(value.to_string())));
    Scope { definitions: definitions.clone(), parameters: parameters.collect() }
}

impl Job<'_> {
    pub fn run(&self, inputs: &Inputs) -> Result<Exit> {
        let programs = Programs::new(self)?;
        let output = Output::new(self, inputs);
        let (renderer, next) = (Renderer::new(self, inputs), AtomicUsize::new(0));
        let work = || {
            let mut worker = Worker::new(&programs, &renderer, &output);
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && index < inputs.documents.len()
                && output.is_open()
            {
                worker.run(index, &inputs.documents[index]);
            }
        };
        // Under a limit, how many results a document may give depends on those before it.
        let cores = if self.flags.limit.is_some() {
            1
        } else {
            thread::available_parallelism().map_or(1, usize::from)
        };
        thread::scope(|threads| {
            for _ in 1..cores.min(inputs.documents.len()) {
                thread::Builder::new().stack_size(STACK_SIZE).spawn_scoped(threads, work)?;
            }
            work();
            anyhow::Ok(())
        })?;

        let summary = output.finish(&renderer)?;
        if summary.counts.contains(&0) && !summary.read.is_empty() {
            let mut samples = summary.samples;
            let paths = summary.read.iter().filter_map(|&index| inputs.documents[index].path());
            samples.extend(Sample::of_files(paths, self.loader));
            let empty = self.tasks.iter().zip(&summary.counts).filter(|(_, count)| **count == 0);
            empty.for_each(|(task, _)| task.explain(&self.scope, &samples));
        }
        Ok(match summary.counts.iter().all(|&count| count == 0) {
            _ if summary.has_failed || inputs.has_failed => Exit::Failed,
            true => Exit::No,
            false => Exit::Done,
        })
    }
}

impl Task<'_> {
    fn explain(&self, scope: &Scope, samples: &[Sample]) {
        let root = samples.first().map(Sample::root_namespaces);
        let Ok(bound) = (self.bind)(root.as_ref()) else { return };
        let verb = if matches!(bound, Bound::Match(_)) { "matched" } else { "selected" };
        let what = self
            .name
            .as_ref()
            .map_or(format!("nothing was {verb}"), |name| format!("`{name}` {verb} nothing"));
        let (source, sought) = match (&bound, &self.at_source) {
            (Bound::Match(pattern), _) => (&self.source, Sought::Pattern(pattern)),
            (Bound::Query { at: Some(at), .. }, Some(source))
                if !samples.iter().any(|sample| sample.has(at, scope)) =>
            {
                (source, Sought::Path { at: None, expr: at })
            }
            (Bound::Query { at, expr }, _) => {
                (&self.source, Sought::Path { at: at.as_ref(), expr })
            }
        };
        explain::report(&what, source, sought, scope, samples);
    }
}

impl Bound {
    /// Adds it to a program.
    pub fn compile(&self, program: &mut Program, scope: &Scope) -> Result<(), pleach_eval::Error> {
        match self {
            Bound::Query { at: Some(at), expr } => program.query(&at.then(expr), scope),
            Bound::Query { at: None, expr } => program.query(expr, scope),
            Bound::Match(pattern) => program.pattern(pattern, scope),
        }
    }
}

/// A job's program for each set of prefixes that root elements declare.
struct Programs<'a> {
    job: &'a Job<'a>,
    containment: Option<Containment>,
    known: RwLock<HashMap<Namespaces, [Option<Arc<Program>>; 2]>>,
}

impl<'a> Programs<'a> {
    /// Reports a task that cannot be run on any document.
    fn new(job: &'a Job<'a>) -> Result<Programs<'a>> {
        let input = &job.env.input;
        if job.flags.assume_valid && input.origin == Origin::Unknown {
            bail!("`--assume-valid` needs a schema: name one with `--schema`");
        }
        let containment =
            job.flags.assume_valid.then(|| Containment::new(&input.root, &input.definitions));
        let programs = Programs { job, containment, known: RwLock::default() };
        if let Err(Unrunnable::Task(task, error)) = programs.compile(None, Effort::Quick) {
            job.tasks[task].source.report_error(&error);
            return Err(Reported.into());
        }
        Ok(programs)
    }

    fn get(&self, root: &Namespaces, document: &Document) -> Result<Arc<Program>, Unrunnable> {
        let quick = self.cached(root, Effort::Quick)?;
        if quick.streams() || document.is_small() {
            Ok(quick)
        } else {
            self.cached(root, Effort::Thorough)
        }
    }

    fn cached(&self, root: &Namespaces, effort: Effort) -> Result<Arc<Program>, Unrunnable> {
        let known = self.known.read().unwrap_or_else(PoisonError::into_inner);
        if let Some(program) =
            known.get(root).and_then(|programs| programs[effort as usize].clone())
        {
            return Ok(program);
        }
        drop(known);
        let program = Arc::new(self.compile(Some(root), effort)?);
        let mut known = self.known.write().unwrap_or_else(PoisonError::into_inner);
        Ok(known.entry(root.clone()).or_default()[effort as usize].get_or_insert(program).clone())
    }

    fn compile(&self, root: Option<&Namespaces>, effort: Effort) -> Result<Program, Unrunnable> {
        let mut program = Program::new(match self.job.flags.format {
            ResultFormat::Human => Reading::Subtree,
            ResultFormat::Json | ResultFormat::Text => Reading::StringValue,
            ResultFormat::Count => Reading::Presence,
        });
        if effort == Effort::Thorough {
            program.turn_forward();
        }
        self.containment.iter().for_each(|containment| program.assume_valid(containment.clone()));
        for (number, task) in self.job.tasks.iter().enumerate() {
            let bound = (task.bind)(root).map_err(Unrunnable::UnboundPrefix)?;
            bound
                .compile(&mut program, &self.job.scope)
                .map_err(|error| Unrunnable::Task(number, error))?;
        }
        Ok(program)
    }
}
