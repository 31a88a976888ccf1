//! As much of a document as an explanation is based on.

use std::path::{Path, PathBuf};

use pleach_eval::{Plan, StaticContext};
use pleach_ir::{Expr, Namespaces};
use pleach_xml::{
    At, Comment, Element, Error, Flow, Fragment, Handler, Instruction, Loader, Node, Text, Tree,
};

pub(crate) struct Sample {
    pub(super) name: PathBuf,
    pub(super) tree: Fragment,
    pub(super) is_whole: bool,
    /// How many more bytes of the file it takes.
    room: u64,
}

/// Takes a sample of the events that go to another handler, for input that cannot be read twice.
pub(crate) struct Sampling<'a, H> {
    sample: &'a mut Sample,
    inner: &'a mut H,
    /// How many open elements the inner handler is to hear nothing of.
    skipped: usize,
}

impl Sample {
    /// Bytes of a file that is read again, and of one that is sampled in passing.
    const OF_FILE: u64 = 64 << 20;
    const IN_PASSING: u64 = 2 << 20;
    /// How many files are read again.
    const FILES: usize = 8;

    /// Those of the first few files that can be read again.
    pub(crate) fn of_files<'a>(
        paths: impl IntoIterator<Item = &'a Path>,
        loader: &Loader,
    ) -> Vec<Sample> {
        let paths: Vec<_> = paths
            .into_iter()
            .filter(|path| loader.system.is_file(path))
            .take(Sample::FILES)
            .collect();
        let samples = paths.iter().filter_map(|&path| {
            let mut sample = Sample::new(path.to_owned(), Sample::OF_FILE / paths.len() as u64);
            loader.stream(path.into(), &mut sample).ok().map(|()| sample)
        });
        samples.collect()
    }

    /// One to be filled by a [`Sampling`].
    pub(crate) fn in_passing(name: PathBuf) -> Sample {
        Sample::new(name, Sample::IN_PASSING)
    }

    fn new(name: PathBuf, room: u64) -> Sample {
        Sample { name, tree: Fragment::default(), is_whole: true, room }
    }

    /// The prefixes that the root element declares.
    pub(crate) fn root_namespaces(&self) -> Namespaces {
        let bindings = self.tree.children(Node::ROOT).flat_map(|node| self.tree.bindings(node));
        pleach_eval::namespaces(bindings)
    }

    pub(crate) fn has_inclusion(&self) -> bool {
        self.tree.has_inclusion()
    }

    /// Whether the path selects something in it.
    pub(crate) fn has(&self, path: &Expr, scope: &StaticContext) -> bool {
        let value =
            Plan::predicate(path, scope).and_then(|plan| plan.evaluate(&self.tree, Node::ROOT));
        value.is_ok_and(|value| value.boolean())
    }

    /// Adds a node of about `size` bytes, if there is room.
    fn add(&mut self, size: usize, add: impl FnOnce(&mut Fragment)) -> Flow {
        self.is_whole &= self.room > 0;
        if !self.is_whole {
            return Flow::Stop;
        }
        self.room = self.room.saturating_sub(size as u64 + 16);
        add(&mut self.tree);
        Flow::Continue
    }
}

impl Handler for Sample {
    fn start(&mut self, element: &Element) -> Flow {
        let size = element.attributes().map(|attribute| attribute.value().len() + 8).sum();
        self.add(size, |tree| _ = tree.start(element))
    }

    fn end(&mut self, _: &At) -> Flow {
        if self.is_whole {
            self.tree.end();
        }
        Flow::Continue
    }

    fn text(&mut self, text: &Text) -> Flow {
        self.add(text.value().len(), |tree| _ = tree.text(text))
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        self.add(comment.value().len(), |tree| _ = tree.comment(comment))
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        self.add(instruction.value().len(), |tree| _ = tree.instruction(instruction))
    }
}

impl<'a, H: Handler> Sampling<'a, H> {
    pub(crate) fn new(sample: &'a mut Sample, inner: &'a mut H) -> Self {
        Sampling { sample, inner, skipped: 0 }
    }

    fn leaf(&mut self, is_wanted: bool, event: impl Fn(&mut dyn Handler) -> Flow) -> Flow {
        if self.sample.is_whole {
            event(self.sample);
        }
        if is_wanted && self.skipped == 0 { event(self.inner) } else { Flow::Continue }
    }
}

impl<H: Handler> Handler for Sampling<'_, H> {
    fn start(&mut self, element: &Element) -> Flow {
        if self.sample.is_whole {
            self.sample.start(element);
        }
        match if self.skipped == 0 { self.inner.start(element) } else { Flow::Skip } {
            Flow::Skip if self.sample.is_whole => {
                self.skipped += 1;
                Flow::Continue
            }
            flow => flow,
        }
    }

    fn end(&mut self, at: &At) -> Flow {
        self.sample.end(at);
        if self.skipped == 0 {
            return self.inner.end(at);
        }
        self.skipped -= 1;
        Flow::Continue
    }

    fn wants_text(&self) -> bool {
        self.sample.is_whole || self.skipped == 0 && self.inner.wants_text()
    }

    fn text(&mut self, text: &Text) -> Flow {
        self.leaf(self.inner.wants_text(), |handler| handler.text(text))
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        self.leaf(true, |handler| handler.comment(comment))
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        self.leaf(true, |handler| handler.instruction(instruction))
    }

    fn warning(&mut self, warning: Error) {
        self.inner.warning(warning);
    }

    fn progress(&mut self, bytes: u64) {
        self.inner.progress(bytes);
    }
}
