//! One job on one document.

use std::{
    borrow::Cow,
    io::{self, Write},
    sync::Arc,
};

use pleach_eval::{Consumer, Item, Match, Pass, Program, View, Workspace};
use pleach_ir::Namespaces;
use tempfile::SpooledTempFile;

use super::{
    ResultFormat,
    evaluation::{self, Evaluation, Moment},
    output::{Outcome, Output},
    programs::{Compiled, Programs, Unrunnable},
    render::{Caption, Renderer},
};
use crate::{
    Remark,
    documents::Address,
    explain::{Sample, Sampling},
};

/// Results wait until they take this many bytes, so a small ill-formed file prints none.
const HELD: usize = 256 << 10;

/// What one thread needs to run a job on one document after another.
pub(super) struct Worker<'a> {
    programs: &'a Programs<'a>,
    renderer: &'a Renderer<'a>,
    output: &'a Output<'a>,
    workspace: Workspace,
}

impl<'a> Worker<'a> {
    pub(super) fn new(
        programs: &'a Programs<'a>,
        renderer: &'a Renderer<'a>,
        output: &'a Output<'a>,
    ) -> Worker<'a> {
        let workspace = Workspace::new(programs.job.options.format == ResultFormat::Json);
        Worker { programs, renderer, output, workspace }
    }

    pub(super) fn run(&mut self, index: usize, document: &Address) {
        let Worker { programs, renderer, output, .. } = *self;
        let job = programs.job;
        let mut results = Results {
            index,
            file: document.name(job.cx),
            document,
            programs,
            renderer,
            output,
            program: None,
            evaluations: Vec::new(),
            texts: vec![Vec::new(); job.tasks.len()],
            room: output.room(),
            read: 0,
            outcome: Outcome::new(job.tasks.len()),
        };
        let mut pass = Pass::new(&mut self.workspace, &mut results);
        // What cannot be read twice is sampled now, in case an empty result needs explaining.
        let mut sample = document.is_piped().then(|| Sample::in_passing(document.title().into()));
        let read = match &mut sample {
            Some(sample) => {
                job.loader.stream(document.resource(), &mut Sampling::new(sample, &mut pass))
            }
            None => job.loader.stream(document.resource(), &mut pass),
        };
        match read.map(|()| pass.finish()) {
            Err(error) => results.outcome.fail(job.cx.xml_error(&error, document.title())),
            Ok(Err(error)) => results.fail(error),
            Ok(Ok(())) => {
                (0..job.tasks.len()).for_each(|task| _ = results.evaluate(task, Moment::End, None))
            }
        }

        let Results { mut outcome, texts, file, .. } = results;
        if !outcome.has_failed {
            outcome.texts = texts;
            outcome.sample = sample.map(Box::new);
            renderer.counts_of_file(&file, &outcome.counts, &mut outcome.texts);
        }
        output.deposit(index, outcome);
    }
}

struct Results<'a> {
    index: usize,
    file: Cow<'a, str>,
    document: &'a Address,
    programs: &'a Programs<'a>,
    renderer: &'a Renderer<'a>,
    output: &'a Output<'a>,
    program: Option<Arc<Compiled>>,
    /// For each task that the evaluator of XPath 3.1 runs.
    evaluations: Vec<Option<Evaluation>>,
    /// For each task, its results that have not been passed on.
    texts: Vec<Vec<u8>>,
    /// For each task, how many results the limit allows.
    room: Option<Vec<u64>>,
    /// Bytes of the file.
    read: u64,
    outcome: Outcome,
}

impl Results<'_> {
    fn title(&self) -> String {
        self.programs.job.cx.display(self.document.title())
    }

    fn fail(&mut self, error: pleach_eval::Error) {
        let help = error.help.as_ref().map(|help| format!("; {help}")).unwrap_or_default();
        self.outcome.fail(Remark::error(format!("{}: {error}{help}", self.title())));
    }

    /// Says whether more nodes are wanted, if the evaluator of XPath 3.1 runs the task.
    fn evaluate(&mut self, task: usize, moment: Moment<'_>, view: Option<&View>) -> Option<bool> {
        let mut evaluation = self.evaluations.get_mut(task)?.take()?;
        let (job, program) = (self.programs.job, self.program.clone()?);
        let mut give = |item: &pleach_xpath::Item<'_>| {
            self.add(task, |renderer, out, caption| renderer.value(out, caption, item, view))
        };
        match evaluation.run(job, program.evaluated[task].as_ref()?, moment, &mut give) {
            Ok(wants_more) => {
                evaluation.divergence.inspect(|&at| job.note_divergence(task, at));
                self.evaluations[task] = Some(evaluation);
                Some(wants_more)
            }
            Err(error) => {
                let located = self.locate(task, &error);
                let error = located.as_ref().unwrap_or(&error);
                self.outcome.fail(evaluation::failure(
                    job,
                    &job.tasks[task],
                    error,
                    Some(&self.title()),
                ));
                Some(false)
            }
        }
    }

    /// The same error with the true path and the line of its node, which a pass does not keep.
    fn locate(&self, task: usize, error: &pleach_xpath::Error) -> Option<pleach_xpath::Error> {
        let (job, evaluated) =
            (self.programs.job, self.program.as_ref()?.evaluated[task].as_ref()?);
        let is_worth_it = error.culprit.is_some() && &*error.code.local != "XPDY0130";
        let tree = job.read_again(self.document, super::REREAD).filter(|_| is_worth_it)?;
        Evaluation::new(job, evaluated, self.document.path()).quietly(evaluated, &tree).err()
    }

    /// Adds one result, and says whether more are wanted.
    fn add(
        &mut self,
        task: usize,
        render: impl FnOnce(&Renderer<'_>, &mut Vec<u8>, Caption<'_>) -> io::Result<()>,
    ) -> bool {
        let room = self.room.as_ref().map_or(u64::MAX, |room| room[task]);
        let Some(program) = self.program.as_ref().filter(|_| self.outcome.counts[task] < room)
        else {
            return false;
        };
        self.outcome.counts[task] += 1;
        let caption =
            Caption { file: &self.file, task, variables: program.program.variables(task) };
        let written = render(self.renderer, &mut self.texts[task], caption).and_then(|()| {
            match self.texts[task].len() {
                // The results of a slow pipe are written early, and may never grow this large.
                ..HELD => Ok(self.output.is_open()),
                _ => self.pass_on(task),
            }
        });
        match written {
            Ok(is_open) => is_open && self.outcome.counts[task] < room,
            Err(error) => {
                let title = format!("cannot keep the results for {}: {error}", self.title());
                self.outcome.fail(Remark::error(title));
                false
            }
        }
    }

    /// The first task's results are printed as they come. The others' must wait for it to end.
    fn pass_on(&mut self, task: usize) -> io::Result<bool> {
        if task == 0 {
            return Ok(self.output.write(self.index, &mut self.texts[0]));
        }
        let spool = self.outcome.spools[task].get_or_insert_with(|| SpooledTempFile::new(HELD));
        spool.write_all(&self.texts[task])?;
        self.texts[task].clear();
        Ok(self.output.is_open())
    }
}

impl Consumer for Results<'_> {
    fn program(&mut self, root: &Namespaces) -> Option<Arc<Program>> {
        match self.programs.get(root, self.document) {
            Ok(program) => {
                let start = |it: &Option<_>| Some(Evaluation::new(self.programs.job, it.as_ref()?, self.document.path()));
                self.evaluations = program.evaluated.iter().map(start).collect();
                self.program = Some(program);
            }
            Err(Unrunnable::Static(task, error)) => {
                let job = self.programs.job;
                self.outcome.fail(evaluation::failure(job, &job.tasks[task], &error, None));
            }
            Err(Unrunnable::UnboundPrefix(prefix)) => self.outcome.fail(Remark::error(format!(
                "the root element of {} does not declare the prefix `{prefix}`: bind it with `-n {prefix}=URI`",
                self.title()
            ))),
            Err(Unrunnable::Task(_, error)) => self.fail(error),
        }
        self.program.as_ref().map(|it| it.program.clone())
    }

    fn item(&mut self, task: usize, item: Item<'_>, view: &View) -> bool {
        if let Item::Node(node) = item
            && let Some(wants_more) =
                self.evaluate(task, Moment::Found(view.tree(), node), Some(view))
        {
            return wants_more;
        }
        self.add(task, |renderer, out, caption| renderer.item(out, caption, item, view))
    }

    fn found(&mut self, task: usize, found: &Match, view: &View) -> bool {
        self.add(task, |renderer, out, caption| {
            renderer.bindings(out, caption, found.iter().map(Vec::as_slice), view)
        })
    }

    fn warning(&mut self, warning: pleach_xml::Error) {
        self.outcome.remarks.push(Remark::note(warning.to_string()));
    }

    fn progress(&mut self, bytes: u64) {
        self.output.progress.advance(&mut self.read, bytes);
        // A pipe may be slow, or never end.
        if (self.document.is_piped() || bytes > HELD as u64 * 16)
            && !self.texts[0].is_empty()
            && self.output.is_due()
        {
            self.output.write(self.index, &mut self.texts[0]);
        }
    }
}
