//! A job's tasks, compiled for the prefixes that each document declares.

use std::{
    collections::HashMap,
    sync::{Arc, PoisonError, RwLock},
};

use pleach_eval::{Containment, Program, Reading};
use pleach_hir::{Origin, Runnable};
use pleach_ir::{Namespaces, Symbol};

use super::{Job, ResultFormat};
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
}

/// A job's program for each set of prefixes that root elements declare.
pub(super) struct Programs<'a> {
    pub(super) job: &'a Job<'a>,
    containment: Option<Containment>,
    known: RwLock<HashMap<Namespaces, [Option<Arc<Program>>; 2]>>,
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
        if let Err(Unrunnable::Task(task, error)) = programs.compile(None, Effort::Quick) {
            return Err(job.tasks[task].source(job).unrunnable(error).into());
        }
        Ok(programs)
    }

    pub(super) fn get(
        &self,
        root: &Namespaces,
        document: &Address,
    ) -> Result<Arc<Program>, Unrunnable> {
        let quick = self.cached(root, Effort::Quick)?;
        if quick.streams() || document.is_small(self.job.cx) {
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
        let mut program = Program::new(match self.job.options.format {
            ResultFormat::Human => Reading::Subtree,
            ResultFormat::Json | ResultFormat::Text => Reading::StringValue,
            ResultFormat::Count => Reading::Presence,
        });
        if effort == Effort::Thorough {
            program.turn_forward();
        }
        if let Some(containment) = &self.containment {
            program.assume_valid(containment.clone());
        }
        for (number, task) in self.job.tasks.iter().enumerate() {
            let scope = &self.job.scope;
            let added = match task.bind(root).map_err(Unrunnable::UnboundPrefix)? {
                Runnable::Query { at: Some(at), expr } => program.query(&at.then(&expr), scope),
                Runnable::Query { at: None, expr } => program.query(&expr, scope),
                Runnable::Match(pattern) => program.pattern(&pattern, scope),
            };
            added.map_err(|error| Unrunnable::Task(number, error))?;
        }
        Ok(program)
    }
}
