//! What `query`, `match` and `run` share: running tasks on documents, and writing out the results.

mod document;
mod output;
mod programs;
mod render;
mod task;

use std::{
    path::PathBuf,
    sync::atomic::{AtomicUsize, Ordering},
};

use pleach_eval::StaticContext;
use pleach_hir::Environment;
use pleach_system::Work;
use pleach_xml::Loader;

pub(crate) use self::task::Task;
use self::{document::Worker, output::Output, programs::Programs, render::Renderer};
use crate::{Context, Exit, Result, Session, documents::Documents, explain::Sample};

#[derive(Clone, Copy, Debug, Default)]
pub struct ResultOptions {
    pub format: ResultFormat,
    /// How many results to stop after.
    pub limit: Option<u64>,
    /// Whether results name their files. By default, XML does where there may be several.
    pub with_filename: Option<bool>,
    /// Trust that the documents fit the schema, and skip the elements that can hold no result.
    pub assume_valid: bool,
    /// Whether XML gets ANSI styles.
    pub is_colored: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
pub enum ResultFormat {
    /// As XML.
    #[default]
    #[cfg_attr(feature = "clap", value(alias = "xml"))]
    Human,
    /// One object on a line.
    Json,
    /// The string value of each.
    Text,
    /// How many there are.
    Count,
}

/// Queries and matches to run together.
pub(crate) struct Job<'a> {
    pub cx: Context<'a>,
    pub tasks: Vec<Task<'a>>,
    pub scope: StaticContext,
    pub env: &'a Environment,
    pub loader: &'a Loader,
    pub options: ResultOptions,
}

impl<'a> Job<'a> {
    /// For a task that the command line itself gives.
    pub(crate) fn new(task: Task<'a>, session: &'a Session<'a>, options: ResultOptions) -> Job<'a> {
        let Session { cx, ref env, ref loader, .. } = *session;
        Job { cx, tasks: vec![task], scope: session.scope(), env, loader, options }
    }

    /// The results go to the listener.
    pub(crate) fn run(&self, paths: &[PathBuf]) -> Result<Exit> {
        let (cx, documents) = (self.cx, &Documents::new(self.cx, paths)?);
        let programs = Programs::new(self)?;
        let output = Output::new(self, documents);
        let (renderer, next) = (Renderer::new(self, documents), AtomicUsize::new(0));
        let work = || {
            let mut worker = Worker::new(&programs, &renderer, &output);
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && index < documents.all.len()
                && output.is_open()
            {
                worker.run(index, &documents.all[index]);
            }
        };
        // Under a limit, how many results a document may give depends on those before it.
        let cores = if self.options.limit.is_some() { 1 } else { cx.system.cores() };
        let helpers = (1..cores.min(documents.all.len())).map(|_| Box::new(work) as Work<'_>);
        cx.system.alongside(helpers.collect(), Box::new(work));

        let summary = output.finish(&renderer)?;
        if summary.counts.contains(&0) && !summary.read.is_empty() {
            let mut samples = summary.samples;
            let paths = summary.read.iter().filter_map(|&index| documents.all[index].path());
            samples.extend(Sample::of_files(paths, self.loader));
            for (task, _) in self.tasks.iter().zip(&summary.counts).filter(|it| *it.1 == 0) {
                task.explain(self, &samples);
            }
            if samples.iter().any(Sample::has_inclusion) {
                cx.note(pleach_hir::XINCLUDE_ADVICE);
            }
        }
        if summary.has_failed || documents.has_failed {
            return Ok(Exit::Failed);
        }
        Ok(if summary.counts.iter().all(|&count| count == 0) { Exit::No } else { Exit::Done })
    }
}
