//! What `query`, `match` and `run` share: running tasks on documents, and writing out the results.

mod document;
pub(crate) mod engine;
mod evaluation;
mod output;
mod programs;
mod render;
mod task;

use std::{
    path::PathBuf,
    sync::atomic::{AtomicBool, AtomicUsize, Ordering},
};

use pleach_eval::StaticContext;
use pleach_hir::{Environment, Evaluated, Queries};
use pleach_ir::{Namespaces, NodeId, xpath::Version};
use pleach_system::Work;
use pleach_xml::{Fragment, Kind, Loader, Node, Tree};

pub(crate) use self::task::Task;
use self::{
    document::Worker,
    evaluation::{Evaluation, Moment},
    output::Output,
    programs::Programs,
    render::{Caption, Renderer},
};
use crate::{
    Context, Exit, Result, Session, bail,
    documents::{Address, Documents},
    explain::Sample,
};

/// So many bytes of files may be read a second time for the sake of a message.
const REREAD: u64 = 32 << 20;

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
    /// Whether a cell of CSV may start as a spreadsheet's formula does.
    pub allows_formulas: bool,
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
    /// One row for each array, map or row of binders.
    Csv,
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
    /// Those that the tasks can use.
    pub queries: &'a Queries,
    /// The file against which `doc()` and its kin resolve a reference. It need not exist.
    pub home: PathBuf,
    pub has_noted_divergence: AtomicBool,
}

impl<'a> Job<'a> {
    /// For a task that the command line itself gives.
    pub(crate) fn new(
        tasks: Vec<Task<'a>>,
        session: &'a Session<'a>,
        options: ResultOptions,
    ) -> Self {
        let Session { cx, ref env, ref loader, .. } = *session;
        let (scope, queries, home) = (session.scope(), session.queries(), cx.folder.join("-"));
        let has_noted_divergence = false.into();
        Job { cx, tasks, scope, env, loader, options, queries, home, has_noted_divergence }
    }

    /// Runs its one query without a document.
    pub(crate) fn run_alone(&self) -> Result<Exit> {
        let (task, none) = (&self.tasks[0], Namespaces::default());
        if let Err(prefix) = task.bind(Some(&none)) {
            bail!("the prefix `{prefix}` is not bound: bind it with `-n {prefix}=URI`");
        }
        let Some(tree) = task.tree(self, Some(&none)) else {
            bail!("only a query can do without a document")
        };
        let fault = |error| evaluation::failure(self, task, &error, None);
        let evaluated =
            Evaluated::new(&tree, self.queries, &self.scope, &self.env.namespaces, self.base_uri());
        let (evaluated, renderer) = (evaluated.map_err(fault)?, Renderer::new(self, false));
        let (mut text, mut count, mut written) = (Vec::new(), 0, Ok(()));
        let mut evaluation = Evaluation::new(self, &evaluated, None);
        let mut give = |item: &pleach_xpath::Item<'_>| {
            count += 1;
            written = renderer.value(
                &mut text,
                Caption { file: "", task: 0, variables: &[] },
                item,
                None,
            );
            if written.is_ok() && text.len() > 256 << 10 {
                written = self.cx.listener.output(&std::mem::take(&mut text));
            }
            written.is_ok() && Some(count) != self.options.limit
        };
        let is_constant = tree.version == Version::Pleach && !evaluated.expression.uses_focus();
        let constant = match task.bind(Some(&none)) {
            Ok(pleach_hir::Runnable::Query { expr, .. })
                if is_constant && self.queries.is_empty() =>
            {
                engine::constant(&expr, &self.scope)
            }
            _ => None,
        };
        let outcome = match constant {
            Some(value) => Ok(give(&value.into())),
            None => evaluation.run(self, &evaluated, Moment::NoInput, &mut give),
        };
        written?;
        outcome.map_err(fault)?;
        renderer.totals(&[count], &mut text);
        self.cx.listener.output(&text)?;
        evaluation.divergence.inspect(|&at| self.note_divergence(0, at));
        Ok(if count == 0 { Exit::No } else { Exit::Done })
    }

    fn base_uri(&self) -> Option<String> {
        let uri = self.loader.uri_of(&self.home);
        Some(uri.strip_suffix("/-").map_or(uri.clone(), |folder| format!("{folder}/")))
    }

    /// Those that the user bound, over those of a document's root element.
    fn namespaces(&self, root: Option<&Namespaces>) -> Namespaces {
        let mut namespaces = self.env.namespaces.clone();
        namespaces.prefixes.splice(..0, root.into_iter().flat_map(|root| root.prefixes.clone()));
        namespaces
    }

    fn size(&self, document: &Address) -> Option<u64> {
        Some(self.cx.system.metadata(document.path()?)?.size)
    }

    /// The whole tree with its lines, unless the file is a pipe or larger than `most`.
    fn read_again(&self, document: &Address, most: u64) -> Option<Fragment> {
        self.size(document).filter(|&size| size <= most && !document.is_piped())?;
        let mut tree = Fragment::with_positions();
        self.loader.stream(document.resource(), &mut tree).ok().map(|()| tree)
    }

    fn note_divergence(&self, task: usize, comparison: NodeId) {
        if !self.has_noted_divergence.swap(true, Ordering::Relaxed) {
            self.cx.tell(evaluation::divergence(self, &self.tasks[task], comparison));
        }
    }

    /// AXIL does not notice where XPath 3.1 would compare otherwise, so a query that has such a
    /// comparison is tried again on the first documents, in compatibility mode.
    fn look_for_divergence(&self, documents: &Documents) {
        let is_suspect =
            |it: &pleach_ir::xpath::Tree| it.version == Version::Pleach && engine::may_diverge(it);
        let suspects = (0..self.tasks.len())
            .filter(|&it| self.tasks[it].tree(self, None).as_ref().is_some_and(is_suspect));
        let (suspects, mut left): (Vec<_>, _) = (suspects.collect(), REREAD / 4);
        for document in documents.all.iter().take(100) {
            if suspects.is_empty() || self.has_noted_divergence.load(Ordering::Relaxed) {
                return;
            }
            let Some(whole) = self.read_again(document, left) else { continue };
            left = left.saturating_sub(self.size(document).unwrap_or(0));
            let root = whole.children(Node::ROOT).find(|&it| whole.kind(it) == Kind::Element);
            let root =
                pleach_eval::namespaces(root.map(|it| whole.bindings(it)).unwrap_or_default());
            for &task in &suspects {
                let compile = |tree| {
                    Evaluated::new(&tree, self.queries, &self.scope, &root, self.base_uri()).ok()
                };
                if let Some(evaluated) = self.tasks[task].tree(self, Some(&root)).and_then(compile)
                    && let Ok(Some(at)) = Evaluation::new(self, &evaluated, document.path())
                        .quietly(&evaluated, &whole)
                {
                    self.note_divergence(task, at);
                }
            }
        }
    }

    /// The results go to the listener.
    pub(crate) fn run(&self, paths: &[PathBuf]) -> Result<Exit> {
        let (cx, documents) = (self.cx, &Documents::new(self.cx, paths)?);
        let programs = Programs::new(self)?;
        let output = Output::new(self, documents);
        let (renderer, next) = (Renderer::new(self, documents.are_several), AtomicUsize::new(0));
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
        self.look_for_divergence(documents);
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
