//! A job's tasks, compiled for the prefixes that each document declares.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError, RwLock},
};

use pleach_eval::{Containment, Program, Reading};
use pleach_hir::{Evaluated, Origin, Runnable};
use pleach_ir::{Expr, Namespaces, Symbol};

use super::{Job, ResultFormat, engine, evaluation};
use crate::{Result, bail, documents::Address};

/// How hard to try to make a program stream.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Effort {
    Quick,
    Thorough,
}

/// Why a document has no program.
pub(super) enum Unrunnable {
    UnboundPrefix(Symbol),
    Task(usize, pleach_eval::Error),
    Static(usize, pleach_xpath::Error),
}

pub(super) struct Compiled {
    pub(super) program: Arc<Program>,
    /// For each task that the evaluator of XPath 3.1 runs. The program only finds its records.
    pub(super) evaluated: Vec<Option<Evaluated>>,
}

/// A job's program for each set of prefixes that root elements declare.
pub(super) struct Programs<'a> {
    pub(super) job: &'a Job<'a>,
    containment: Option<Containment>,
    known: RwLock<HashMap<Namespaces, [Option<Arc<Compiled>>; 2]>>,
}

impl<'a> Programs<'a> {
    /// Fails if a task cannot be run on any document.
    pub(super) fn new(job: &'a Job<'a>) -> Result<Programs<'a>> {
        let input = &job.env.input;
        if job.options.assume_valid && input.origin == Origin::Unknown {
            bail!("`--assume-valid` needs a schema: name one with `--schema`");
        }
        let containment =
            job.options.assume_valid.then(|| Containment::new(&input.root, &input.definitions));
        let programs = Programs { job, containment, known: RwLock::default() };
        match programs.compile(None, Effort::Quick) {
            Err(Unrunnable::Task(task, error)) => {
                Err(job.tasks[task].source(job).unrunnable(error).into())
            }
            Err(Unrunnable::Static(task, error)) => {
                Err(evaluation::failure(job, &job.tasks[task], &error, None).into())
            }
            _ => Ok(programs),
        }
    }

    pub(super) fn get(
        &self,
        root: &Namespaces,
        document: &Address,
    ) -> Result<Arc<Compiled>, Unrunnable> {
        let quick = self.cached(root, Effort::Quick)?;
        if quick.program.streams() || document.is_small(self.job.cx) {
            Ok(quick)
        } else {
            self.cached(root, Effort::Thorough)
        }
    }

    fn cached(&self, root: &Namespaces, effort: Effort) -> Result<Arc<Compiled>, Unrunnable> {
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

    fn compile(&self, root: Option<&Namespaces>, effort: Effort) -> Result<Compiled, Unrunnable> {
        let (job, mut runnables, mut evaluated) = (self.job, Vec::new(), Vec::new());
        for (number, task) in job.tasks.iter().enumerate() {
            let runnable = match task.bind(root).map_err(Unrunnable::UnboundPrefix)? {
                Runnable::Query { at: Some(at), expr } => {
                    Runnable::Query { at: None, expr: at.then(&expr) }
                }
                other => other,
            };
            evaluated.push(match (&runnable, task.tree(job, root)) {
                (Runnable::Query { expr, .. }, Some(tree)) => engine::choose(
                    (expr, &tree),
                    &job.scope,
                    &job.namespaces(root),
                    job.queries,
                    job.base_uri(),
                )
                .map_err(|error| Unrunnable::Static(number, error))?,
                _ => None,
            });
            runnables.push(runnable);
        }
        let mut program = Program::new(match job.options.format {
            _ if evaluated.iter().any(Option::is_some) => Reading::Subtree,
            ResultFormat::Human => Reading::Subtree,
            ResultFormat::Json | ResultFormat::Text | ResultFormat::Csv => Reading::StringValue,
            ResultFormat::Count => Reading::Presence,
        });
        if effort == Effort::Thorough {
            program.turn_forward();
        }
        if let Some(containment) = &self.containment {
            program.assume_valid(containment.clone());
        }
        let whole = Expr::root();
        for (number, task) in runnables.iter().zip(&evaluated).enumerate() {
            let added = match task {
                (_, Some(it)) => {
                    program.query(it.streamed.as_ref().map_or(&whole, |it| &it.records), &job.scope)
                }
                (Runnable::Query { expr, .. }, _) => program.query(expr, &job.scope),
                (Runnable::Match(pattern), _) => program.pattern(pattern, &job.scope),
            };
            added.map_err(|error| Unrunnable::Task(number, error))?;
        }
        Ok(Compiled { program: Arc::new(program), evaluated })
    }
}
