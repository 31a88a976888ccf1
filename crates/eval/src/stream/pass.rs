//! One pass of a program over the events of one document.

mod evaluation;
mod view;

use std::sync::Arc;

use pleach_ir::Namespaces;
use pleach_xml::{At, Comment, Element, Flow, Handler, Instruction, Kind, Node, Text, Tree};

use self::evaluation::Evaluation;
pub use self::view::View;
use super::{
    Program,
    automaton::{Answer, Automaton, Name, StateId},
};
use crate::{Error, Item, Match, nodes::namespaces};

/// Gives a pass its program, and takes the results. Tasks are numbered as in the program.
pub trait Consumer {
    /// Called at the root element, with the prefixes that it declares. `None` ends the pass.
    fn program(&mut self, root: &Namespaces) -> Option<Arc<Program>>;

    /// Takes one result, and says whether more of this task's are wanted.
    fn item(&mut self, task: usize, item: Item<'_>, view: &View) -> bool;

    /// The same for one match of a pattern.
    fn found(&mut self, task: usize, found: &Match, view: &View) -> bool;

    fn warning(&mut self, _: pleach_xml::Error) {}

    /// How many bytes of the file have been read.
    fn progress(&mut self, _: u64) {}
}

/// What one thread keeps from one pass to the next, so that a small document needs little set-up.
pub struct Workspace {
    view: View,
    /// With the program and the vocabulary of labels that it was built for.
    automaton: Option<(Automaton, Arc<Program>, u64)>,
}

/// A [`Handler`] that runs a program. When the stream has ended well, call [`Pass::finish`].
pub struct Pass<'c, C> {
    consumer: &'c mut C,
    view: &'c mut View,
    spare: &'c mut Option<(Automaton, Arc<Program>, u64)>,
    /// From the root element on.
    running: Option<Running>,
}

struct Running {
    program: Arc<Program>,
    automaton: Automaton,
    vocabulary: u64,
    evaluation: Evaluation,
    /// The states of the document and of the open elements.
    open: Vec<StateId>,
}

impl Workspace {
    /// With `locates`, results know their lines, columns and locations.
    pub fn new(locates: bool) -> Workspace {
        Workspace { view: View::new(locates), automaton: None }
    }
}

impl<'c, C: Consumer> Pass<'c, C> {
    pub fn new(workspace: &'c mut Workspace, consumer: &'c mut C) -> Self {
        workspace.view.clear();
        Pass { consumer, view: &mut workspace.view, spare: &mut workspace.automaton, running: None }
    }

    /// Gives the results that had to wait for the end of the document.
    pub fn finish(self) -> Result<(), Error> {
        let Some(Running { program, automaton, vocabulary, evaluation, .. }) = self.running else {
            return Ok(());
        };
        let outcome = evaluation.finish(&program, self.view, self.consumer);
        *self.spare = Some((automaton, program, vocabulary));
        outcome
    }

    /// Gets the program, and shows it the nodes that came before the root element.
    #[cold]
    fn begin(&mut self, root: &Element) {
        let Some(program) = self.consumer.program(&namespaces(root.bindings())) else { return };
        let (vocabulary, evaluation) = (root.vocabulary(), Evaluation::new(&program));
        let spare = self
            .spare
            .take()
            .filter(|(_, of, labels)| Arc::ptr_eq(of, &program) && *labels == vocabulary);
        let automaton = spare.map_or_else(|| Automaton::new(&program), |(automaton, ..)| automaton);
        let mut running =
            Running { program, automaton, vocabulary, evaluation, open: Vec::with_capacity(16) };
        let state = running.arrive(Automaton::ROOT, Node::ROOT, self.view, self.consumer);
        running.open.push(state);
        for node in self.view.tree.children(Node::ROOT) {
            running.leaf(node, self.view, self.consumer);
        }
        self.running = Some(running);
    }

    /// Deals with a text node, a comment or an instruction that has just been added.
    #[inline]
    fn leaf(&mut self, node: Node) -> Flow {
        self.view.count(node, self.view.tree.depth() + 1);
        let Some(running) = &mut self.running else { return Flow::Continue };
        if !running.leaf(node, self.view, self.consumer) {
            self.view.tree.discard(node);
        }
        running.evaluation.flow()
    }
}

impl Running {
    /// Whether the node must stay.
    #[inline]
    fn leaf(&mut self, node: Node, view: &View, consumer: &mut impl Consumer) -> bool {
        let label = view.tree.label(node).unwrap_or_default();
        let state =
            self.automaton.child(&self.program, self.current(), label, || view.name(node).1);
        let state = self.arrive(state, node, view, consumer);
        self.evaluation.leave(self.open.len(), &self.program, view, consumer);
        self.evaluation.is_holding() && self.automaton.state(state).is_kept
    }

    #[inline]
    fn current(&self) -> StateId {
        self.open[self.open.len() - 1]
    }

    /// Answers the questions about a new node, and hands it to the channels whose spines find it.
    #[inline]
    fn arrive(
        &mut self,
        mut state: StateId,
        node: Node,
        view: &View,
        consumer: &mut impl Consumer,
    ) -> StateId {
        let depth = self.open.len();
        while let Some(edge) = self.automaton.state(state).question {
            let holds = self.evaluation.decide(edge, node, depth, &self.program, view);
            let (label, name) = view.name(node);
            state = self.automaton.answer(
                &self.program,
                state,
                if holds { Answer::Yes } else { Answer::No },
                label,
                name,
            );
        }
        let holes = &self.automaton.state(state).holes;
        if !holes.is_empty() {
            self.evaluation.arrive(holes, node, depth, &self.program, view, consumer);
        }
        state
    }

    /// Closes the innermost open element, and drops it unless a record needs it.
    #[inline]
    fn end(&mut self, view: &mut View, consumer: &mut impl Consumer) {
        let (node, state) = (view.tree.current(), self.current());
        view.end(self.open.len());
        self.open.pop();
        self.evaluation.leave(self.open.len(), &self.program, view, consumer);
        let tree = &view.tree;
        let is_needed = || {
            self.automaton.state(state).is_kept
                || tree.id_bound() > node.id as usize + 1
                || tree.attributes(node).next().is_some()
        };
        if !(self.evaluation.is_holding() && is_needed()) {
            view.tree.discard(node);
        }
    }
}

impl<C: Consumer> Handler for Pass<'_, C> {
    fn doctype(&mut self, doctype: &pleach_xml::Doctype) {
        self.view.tree.doctype(doctype);
    }

    #[inline]
    fn start(&mut self, element: &Element) -> Flow {
        if self.running.is_none() {
            self.begin(element);
        }
        let Some(running) = &mut self.running else { return Flow::Stop };
        let (parent, label) = (running.current(), element.label());
        let Running { program, automaton, .. } = running;
        let name = || Name {
            kind: Kind::Element,
            namespace: element.namespace(),
            local: element.local_name(),
        };
        let mut state = automaton.child(program, parent, label, name);
        let is_identified = element.has_id() && program.routes.identified.is_some();
        if is_identified {
            state = automaton.answer(program, state, Answer::HasId, label, name());
        }
        if automaton.state(state).is_idle && !self.view.locates() {
            return Flow::Skip;
        }

        let wants_attributes = automaton.state(state).wants_attributes || is_identified;
        let node = self.view.tree.start_with(element, |attribute| {
            let name = || Name {
                kind: Kind::Attribute,
                namespace: attribute.namespace(),
                local: attribute.local_name(),
            };
            wants_attributes
                && (is_identified && attribute.is_id()
                    || automaton.keeps_attribute(&program.routes, state, attribute.label(), name))
        });
        self.view.count(node, running.open.len());
        running.evaluation.descend(node, running.open.len());
        let state = running.arrive(state, node, self.view, self.consumer);
        running.open.push(state);
        if !running.automaton.state(state).is_dead_end {
            return running.evaluation.flow();
        }
        running.end(self.view, self.consumer);
        match running.evaluation.flow() {
            Flow::Continue => Flow::Skip,
            stop => stop,
        }
    }

    #[inline]
    fn end(&mut self, _: &At) -> Flow {
        let Some(running) = &mut self.running else { return Flow::Stop };
        running.end(self.view, self.consumer);
        running.evaluation.flow()
    }

    #[inline]
    fn wants_text(&self) -> bool {
        self.running
            .as_ref()
            .is_some_and(|running| running.automaton.state(running.current()).wants_text)
    }

    #[inline]
    fn text(&mut self, text: &Text) -> Flow {
        let node = self.view.tree.text(text);
        self.leaf(node)
    }

    fn comment(&mut self, comment: &Comment) -> Flow {
        let node = self.view.tree.comment(comment);
        self.leaf(node)
    }

    fn instruction(&mut self, instruction: &Instruction) -> Flow {
        let node = self.view.tree.instruction(instruction);
        self.leaf(node)
    }

    fn warning(&mut self, warning: pleach_xml::Error) {
        self.consumer.warning(warning);
    }

    fn progress(&mut self, bytes: u64) {
        self.consumer.progress(bytes);
    }
}
