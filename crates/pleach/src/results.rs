//! What `query`, `match` and `run` share: running tasks on documents, and printing the results.

mod document;
mod output;
mod programs;
mod render;
mod task;

use std::{
    sync::atomic::{AtomicUsize, Ordering},
    thread,
};

use anyhow::Result;
use pleach_eval::StaticContext;
use pleach_hir::Environment;
use pleach_xml::Loader;

pub use self::task::Task;
use self::{document::Worker, output::Output, programs::Programs, render::Renderer};
use crate::{exit::Exit, explain::Sample, inputs::Inputs, session::Session};
use pleach_system::STACK_SIZE;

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
    pub scope: StaticContext,
    pub env: &'a Environment,
    pub loader: &'a Loader,
    pub flags: &'a ResultFlags,
}

impl<'a> Job<'a> {
    /// For a task that the command line itself gives.
    pub fn new(task: Task<'a>, session: &'a Session, flags: &'a ResultFlags) -> Job<'a> {
        let Session { env, loader, .. } = session;
        Job { tasks: vec![task], scope: session.scope(), env, loader, flags }
    }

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
            empty.for_each(|(task, _)| task.explain(self, &samples));
        }
        Ok(match summary.counts.iter().all(|&count| count == 0) {
            _ if summary.has_failed || inputs.has_failed => Exit::Failed,
            true => Exit::No,
            false => Exit::Done,
        })
    }
}
