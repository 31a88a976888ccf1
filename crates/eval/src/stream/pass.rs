//! One pass of a program over the events of one document.

mod evaluation;

use std::sync::Arc;

use pleach_ir::Namespaces;
use pleach_xml::{
    At, Comment, Element, Flow, Fragment, Handler, Instruction, Kind, Node, Text, Tree,
};
use rustc_hash::FxHashMap;

use self::evaluation::Evaluation;
use super::{
    Program,
    automaton::{Answer, Automaton, Name, StateId},
    counters::Counters,
};
use crate::{
    Error, Item, Match,
    nodes::{location_by, namespaces},
};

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

/// What is in memory when a result is given: as much of it as the program reads, and its ancestors.
pub struct View {
    tree: Fragment,
    /// Only where locations were asked for.
    ordinals: Option<Ordinals>,
}

/// Each node's place among its siblings of the same kind and name, many of which are not kept.
#[derive(Default)]
struct Ordinals {
    by_node: Vec<u64>,
    counters: Counters,
    /// Labels that differ only in their prefix count together.
    classes: Vec<Option<usize>>,
    names: FxHashMap<(Kind, Box<str>, Box<str>), usize>,
}

/// A [`Handler`] that runs a program. When the stream has ended well, call [`Pass::finish`].
pub struct Pass<'c, C> {
    consumer: &'c mut C,
    view: View,
    /// From the root element on.
    running: Option<Running>,
}

struct Running {
    program: Arc<Program>,
    automaton: Automaton,
    evaluation: Evaluation,
    /// The states of the document and of the open elements.
    open: Vec<StateId>,
}

impl View {
    pub fn tree(&self) -> &Fragment {
        &self.tree
    }

    /// As [`crate::location`] gives it on the whole document, in a pass that locates.
    pub fn location(&self, node: Node) -> Option<String> {
        let ordinals = self.ordinals.as_ref()?;
        Some(location_by(&self.tree, node, |node| ordinals.by_node[node.id as usize]))
    }

    /// Notes a node that has just been added at `depth`.
    #[inline]
    fn count(&mut self, node: Node, depth: usize) {
        if let Some(ordinals) = &mut self.ordinals {
            ordinals.count(&self.tree, node, depth);
        }
    }

    fn name(&self, node: Node) -> (u32, Name<'_>) {
        let (kind, namespace, local) =
            (self.tree.kind(node), self.tree.namespace(node), self.tree.local_name(node));
        (self.tree.label(node).unwrap_or_default(), Name { kind, namespace, local })
    }
}

impl Ordinals {
    fn count(&mut self, tree: &Fragment, node: Node, depth: usize) {
        let label = tree.label(node).unwrap_or_default() as usize;
        self.classes.resize(self.classes.len().max(label + 1), None);
        let class = *self.classes[label].get_or_insert_with(|| {
            let (name, next) = (
                (tree.kind(node), tree.namespace(node).into(), tree.local_name(node).into()),
                self.names.len(),
            );
            *self.names.entry(name).or_insert(next)
        });
        self.by_node.resize(node.id as usize, 0);
        self.by_node.push(self.counters.next(class, depth));
    }
}

impl<'c, C: Consumer> Pass<'c, C> {
    pub fn new(consumer: &'c mut C) -> Self {
        Pass { consumer, view: View { tree: Fragment::default(), ordinals: None }, running: None }
    }

    /// A pass whose results know their lines, columns and locations.
    pub fn locating(consumer: &'c mut C) -> Self {
        let view = View { tree: Fragment::with_positions(), ordinals: Some(Ordinals::default()) };
        Pass { consumer, view, running: None }
    }

    /// Gives the results that had to wait for the end of the document.
    pub fn finish(self) -> Result<(), Error> {
        let Some(Running { program, evaluation, .. }) = self.running else { return Ok(()) };
        evaluation.finish(&program, &self.view, self.consumer)
    }

    /// Gets the program, and shows it the nodes that came before the root element.
    #[cold]
    fn begin(&mut self, root: &Element) {
        let Some(program) = self.consumer.program(&namespaces(root.bindings())) else { return };
        let (mut automaton, evaluation) = (Automaton::default(), Evaluation::new(&program));
        let state = automaton.root(&program);
        let mut running = Running { program, automaton, evaluation, open: Vec::new() };
        let state = running.arrive(state, Node::ROOT, &self.view, self.consumer);
        running.open.push(state);
        for node in self.view.tree.children(Node::ROOT) {
            running.leaf(node, &self.view, self.consumer);
        }
        self.running = Some(running);
    }

    /// Deals with a text node, a comment or an instruction that has just been added.
    #[inline]
    fn leaf(&mut self, node: Node) -> Flow {
        self.view.count(node, self.view.tree.depth() + 1);
        let Some(running) = &mut self.running else { return Flow::Continue };
        if !running.leaf(node, &self.view, self.consumer) {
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
        view.tree.end();
        if let Some(ordinals) = &mut view.ordinals {
            ordinals.counters.close(self.open.len());
        }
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
        if automaton.state(state).is_idle && self.view.ordinals.is_none() {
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
        let state = running.arrive(state, node, &self.view, self.consumer);
        running.open.push(state);
        if !running.automaton.state(state).is_dead_end {
            return running.evaluation.flow();
        }
        running.end(&mut self.view, self.consumer);
        match running.evaluation.flow() {
            Flow::Continue => Flow::Skip,
            stop => stop,
        }
    }

    #[inline]
    fn end(&mut self, _: &At) -> Flow {
        let Some(running) = &mut self.running else { return Flow::Stop };
        running.end(&mut self.view, self.consumer);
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
