//! Emptiness: is some sequence of nodes in both the subject and the query?
//!
//! A *goal* pairs a state of the subject with a term of the query. It is met by the empty sequence,
//! if both allow that, or by a first node and a rest. Finding the first node is a *pick*: it must
//! be in one of the atoms on an edge of the subject, and pass the guard of a move of the query. Its
//! content is a goal again, and so is the rest.
//!
//! Take the subject `A = a{A | b{}}` and the query `*{*{}}`:
//!
//! ```text
//! goal 1  A         with *{*{}}   picks an `a`, whose content is goal 2
//! goal 2  A | b{}   with *{}      picks an `a`, whose content is goal 3, or a `b`, with goal 4
//! goal 3  A | b{}   with ()       the subject needs a node, and the query has no move: stays open
//! goal 4  ()        with ()       met at once, which proves 2 with <b/> and 1 with <a><b/></a>
//! ```
//!
//! Goals wait for each other and nothing is assumed, so this is a least fixpoint: a goal is true
//! once it has a witness, and false once no work is left. With `A = a{A}`, and any content in the
//! query, a goal would wait for itself alone, and rightly end as false. Taking witnesses in order
//! of size is Knuth's generalisation of Dijkstra's algorithm, and gives the smallest.

mod agenda;

use std::sync::Arc;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use self::agenda::{Agenda, Proposal, Task};
use crate::{
    Atoms, Engine, Guard, GuardData, Labels, State, Store, Term, TermData, Witness, Work,
    automaton::Edge, bits::block, witness::Node,
};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Options {
    /// Find a smallest witness, not the first.
    pub smallest: bool,
    /// Wildcard content lacks [`crate::Flag::Declared`]. Otherwise every node has it.
    pub declared: bool,
    /// No query depends on the order of siblings.
    pub unordered: bool,
    /// The queries are paths, which allows two short cuts. A path is small beside a schema, so it
    /// pays to first drop its moves that no document at all can complete. And a path cannot count
    /// far, so `maxOccurs="5000"` is read as unbounded, which saves 5,000 states.
    pub paths: bool,
}

/// Remembers its answers, so related questions are cheap. After `Exhausted` it must be dropped.
#[derive(Default)]
pub struct Solver {
    options: Options,
    goals: Vec<Goal>,
    goal_ids: FxHashMap<(State, Term), usize>,
    picks: Vec<Pick>,
    pick_ids: FxHashMap<(u32, usize), usize>,
    filters: Vec<Filter>,
    filter_ids: FxHashMap<Guard, usize>,
    /// For each set of labels, the atoms that were compared with it, and those that overlap it.
    overlaps: Vec<(Labels, Atoms, Atoms)>,
    overlap_ids: FxHashMap<Labels, usize>,
    /// For each set of labels, the atoms that can have no such node below them.
    lacking: FxHashMap<Labels, Atoms>,
    steps: FxHashMap<Term, Arc<[Step]>>,
    /// What has been started since the agenda was last empty.
    started: Vec<Task>,
    agenda: Agenda,
    unconstrained: Option<Box<Solver>>,
}

/// A move of the query.
#[derive(Clone, Copy)]
pub(crate) struct Step {
    pub(crate) guard: Guard,
    pub(crate) rest: Term,
    filter: usize,
    /// After this move the query needs no less than before, as when `any, a{}` passes over a node.
    /// Where the subject can leave that node out too, a smallest witness does.
    is_loop: bool,
}

#[derive(Clone, Default)]
enum Status<T> {
    #[default]
    Dormant,
    Queued,
    Started,
    Proved(T),
    Refuted,
}

struct Goal {
    state: State,
    term: Term,
    status: Status<Witness>,
    waiters: SmallVec<[Waiter; 1]>,
}

enum Waiter {
    Caller,
    /// A goal that has its first node, from this pick, and needs the rest.
    Rest {
        goal: usize,
        pick: usize,
    },
    /// An atom that needs content to pass a filter.
    Content {
        filter: usize,
        atom: Guard,
        cost: u32,
    },
}

struct Pick {
    choice: u32,
    filter: usize,
    status: Status<Node>,
    /// The goals that wait for this node, each with the state and the term that the rest must be
    /// in. `None` is the caller.
    waiters: SmallVec<[Option<(usize, State, Term)>; 2]>,
}

/// Which atoms have a node that passes one guard of the query. All picks with that guard share it,
/// so each atom is tried once.
struct Filter {
    guard: Guard,
    overlap: usize,
    tried: Atoms,
    passed: Atoms,
    nodes: FxHashMap<Guard, Node>,
    /// The picks that wait for a node, filed under each 64-bit word of their set of atoms, so that
    /// a new node wakes only those that may want it.
    picks: FxHashMap<u32, SmallVec<[usize; 4]>>,
}

impl<T> Status<T> {
    fn is_settled(&self) -> bool {
        matches!(self, Status::Proved(_) | Status::Refuted)
    }

    fn proof(&self) -> Option<&T> {
        if let Status::Proved(proof) = self { Some(proof) } else { None }
    }
}

impl Solver {
    pub fn new(options: Options) -> Solver {
        Solver { options, ..Solver::default() }
    }

    /// A sequence that is in both, if there is one.
    pub fn solve(
        &mut self,
        engine: &mut Engine<'_, '_>,
        state: State,
        term: Term,
    ) -> Work<Option<Witness>> {
        let goal = self.goal(engine.store, state, term);
        self.wait_for_goal(engine.store, goal, Waiter::Caller);
        while !self.goals[goal].status.is_settled() {
            self.advance(engine)?;
        }
        Ok(self.goals[goal].status.proof().cloned())
    }

    /// Whether some node is in both.
    pub fn shares_node(
        &mut self,
        engine: &mut Engine<'_, '_>,
        atom: Guard,
        guard: Guard,
    ) -> Work<bool> {
        let contents = (engine.store.guard(atom).content, engine.store.guard(guard).content);
        Ok(self.local_cost(engine, atom, guard)?.is_some()
            && self.solve(engine, State::children(contents.0), contents.1)?.is_some())
    }

    /// Whether some node is in the step's guard and in one of the edge's atoms.
    pub(crate) fn can_pick(
        &mut self,
        engine: &mut Engine<'_, '_>,
        edge: &Edge,
        step: &Step,
    ) -> Work<bool> {
        let pick = self.pick(edge, step);
        self.wait_for_pick(engine.store, pick, None);
        while !self.picks[pick].status.is_settled() {
            self.advance(engine)?;
        }
        Ok(self.picks[pick].status.proof().is_some())
    }

    /// Keeps what is known of the subject alone in the store, for all later solvers.
    pub(crate) fn publish(self, store: &mut Store) {
        for goal in self.goals.into_iter().filter(|goal| goal.term == Term::ANY) {
            if goal.status.is_settled() {
                store.inhabitants.insert(goal.state, goal.status.proof().cloned());
            }
        }
    }

    pub(crate) fn steps(&mut self, engine: &mut Engine<'_, '_>, term: Term) -> Work<Arc<[Step]>> {
        if let Some(known) = self.steps.get(&term) {
            return Ok(known.clone());
        }
        let mut steps = Vec::new();
        for step in engine.moves(term)?.iter() {
            let (guard, rest) = (step.guard, step.rest);
            if self.is_viable(engine, rest)?
                && self.is_viable(engine, engine.store.guard(guard).content)?
            {
                let (filter, is_loop) =
                    (self.filter(engine, guard), engine.store.implies(rest, term));
                steps.push(Step { guard, rest, filter, is_loop });
            }
        }
        Ok(self.steps.entry(term).or_insert(steps.into()).clone())
    }

    pub(crate) fn edges(&self, engine: &mut Engine<'_, '_>, state: State) -> Work<Arc<[Edge]>> {
        let loosen = self.options.paths && engine.store.has_large_bound;
        let state = if loosen { state.with_term(engine.store.loosened(state.term)) } else { state };
        engine.edges(state)
    }

    /// Whether a smallest witness can do without taking the edge with the step.
    pub(crate) fn is_needless(&self, edge: &Edge, step: &Step) -> bool {
        (edge.optional && step.is_loop) || self.is_out_of_turn(edge)
    }

    pub(crate) fn is_out_of_turn(&self, edge: &Edge) -> bool {
        edge.out_of_turn && self.options.unordered
    }

    /// Atoms whose labels the step allows, the edge's among them.
    pub(crate) fn allowed(&mut self, store: &mut Store, edge: &Edge, step: &Step) -> &Atoms {
        let (labels, compared, allowed) = &mut self.overlaps[self.filters[step.filter].overlap];
        let new: Vec<_> = store.choice(edge).outside(compared).collect();
        for atom in new {
            compared.insert(atom);
            if store.labels_overlap(store.guard(atom).test.labels, *labels) {
                allowed.insert(atom);
            }
        }
        allowed
    }

    /// The size, without its content, of a node whose name, flags and attributes fit both. `None`
    /// if there is no such node.
    pub(crate) fn local_cost(
        &self,
        engine: &mut Engine<'_, '_>,
        atom: Guard,
        guard: Guard,
    ) -> Work<Option<u32>> {
        let (subject, query) = (engine.store.guard(atom), engine.store.guard(guard));
        let is_declared = !(self.options.declared && subject.wildcard);
        if engine.store.asks_declared(query.test, !is_declared) {
            return Ok(None);
        }
        let Some(test) = engine.store.meet_tests(subject.test, query.test) else { return Ok(None) };
        let attributes = engine.attributes(subject.record, query.record)?;
        Ok(attributes.map(|attributes| engine.store.cost(test, subject.wildcard, &attributes)))
    }

    fn is_viable(&mut self, engine: &mut Engine<'_, '_>, term: Term) -> Work<bool> {
        if !self.options.paths || engine.store.is_nullable(term) {
            return Ok(true);
        }
        let solver = self.unconstrained.get_or_insert_default();
        Ok(solver.solve(engine, State::children(Term::ANY), term)?.is_some())
    }

    fn advance(&mut self, engine: &mut Engine<'_, '_>) -> Work<()> {
        engine.budget.spend(4)?;
        let task_first = self.options.smallest || !self.agenda.has_proposal();
        if task_first && let Some(task) = self.agenda.next_task() {
            return match task {
                Task::Goal(goal) => self.start_goal(engine, goal),
                Task::Pick(pick) => self.start_pick(engine, pick),
            };
        }
        match self.agenda.next_proposal() {
            Some(proposal) => self.accept(engine.store, proposal),
            None => self.refute_the_rest(),
        }
        Ok(())
    }

    fn start_goal(&mut self, engine: &mut Engine<'_, '_>, id: usize) -> Work<()> {
        if !self.goals[id].waiters.iter().any(|waiter| self.is_waiting(engine.store, waiter)) {
            self.put_to_sleep(id);
            return Ok(());
        }
        self.goals[id].status = Status::Started;
        self.started.push(Task::Goal(id));
        let Goal { state, term, .. } = self.goals[id];
        let (steps, edges) = (self.steps(engine, term)?, self.edges(engine, state)?);
        engine.budget.spend(steps.len() * edges.len())?;
        for step in steps.iter() {
            for edge in edges.iter() {
                if self.is_needless(edge, step) {
                    continue;
                }
                let allowed = self.allowed(engine.store, edge, step);
                if engine.store.choice(edge).overlaps(allowed) {
                    let pick = self.pick(edge, step);
                    self.wait_for_pick(engine.store, pick, Some((id, edge.next, step.rest)));
                }
            }
        }
        Ok(())
    }

    fn start_pick(&mut self, engine: &mut Engine<'_, '_>, id: usize) -> Work<()> {
        let Pick { choice, filter, .. } = self.picks[id];
        let open = |&(goal, ..): &(usize, State, Term)| !self.goals[goal].status.is_settled();
        if !self.picks[id].waiters.iter().any(|waiter| waiter.as_ref().is_none_or(open)) {
            self.picks[id].waiters.clear();
            self.picks[id].status = Status::Dormant;
            return Ok(());
        }
        self.picks[id].status = Status::Started;
        self.started.push(Task::Pick(id));
        let (atoms, known) = (engine.store.choices.get(choice), &mut self.filters[filter]);
        let passed = atoms.within(&known.passed).map(|atom| &known.nodes[&atom]);
        let best = if self.options.smallest {
            passed.min_by_key(|node| node.cost)
        } else {
            passed.into_iter().next()
        };
        if let Some(node) = best {
            self.agenda.propose(Proposal::Pick(id, node.clone()));
            if !self.options.smallest {
                return Ok(());
            }
        }
        atoms.blocks().for_each(|block| known.picks.entry(block).or_default().push(id));
        let guard = known.guard;
        for atom in atoms.between(&self.overlaps[known.overlap].2, &known.tried) {
            engine.budget.spend(4)?;
            self.filters[filter].tried.insert(atom);
            let Some(cost) = self.local_cost(engine, atom, guard)? else { continue };
            let contents = (engine.store.guard(atom).content, engine.store.guard(guard).content);
            let content = self.goal(engine.store, State::children(contents.0), contents.1);
            self.wait_for_goal(engine.store, content, Waiter::Content { filter, atom, cost });
            if !self.options.smallest && self.goals[content].status.proof().is_some() {
                break;
            }
        }
        Ok(())
    }

    fn accept(&mut self, store: &mut Store, proposal: Proposal) {
        match proposal {
            Proposal::Goal(goal, witness) if !self.goals[goal].status.is_settled() => {
                self.goals[goal].status = Status::Proved(witness);
                for waiter in std::mem::take(&mut self.goals[goal].waiters) {
                    self.wait_for_goal(store, goal, waiter);
                }
            }
            Proposal::Pick(pick, node) if !self.picks[pick].status.is_settled() => {
                self.picks[pick].status = Status::Proved(node);
                for waiter in std::mem::take(&mut self.picks[pick].waiters) {
                    self.wait_for_pick(store, pick, waiter);
                }
            }
            Proposal::Node(filter, node) => {
                let filter = &mut self.filters[filter];
                filter.picks.entry(block(node.atom)).or_default().retain(|&mut pick| {
                    let settled = self.picks[pick].status.is_settled();
                    let served = store.choices.get(self.picks[pick].choice).contains(node.atom);
                    if served && !settled {
                        self.agenda.propose(Proposal::Pick(pick, node.clone()));
                    }
                    !served && !settled
                });
                filter.passed.insert(node.atom);
                filter.nodes.insert(node.atom, node);
            }
            Proposal::Goal(..) | Proposal::Pick(..) => {}
        }
    }

    /// With no work left, whatever has been started and has no proof never will.
    fn refute_the_rest(&mut self) {
        for task in self.started.drain(..) {
            match task {
                Task::Goal(id) if !self.goals[id].status.is_settled() => {
                    self.goals[id].status = Status::Refuted;
                }
                Task::Pick(id) if !self.picks[id].status.is_settled() => {
                    self.picks[id].status = Status::Refuted;
                }
                _ => {}
            }
        }
    }

    fn wait_for_goal(&mut self, store: &Store, id: usize, waiter: Waiter) {
        let goal = &mut self.goals[id];
        match (&goal.status, waiter) {
            (Status::Refuted, _) | (Status::Proved(_), Waiter::Caller) => {}
            (Status::Proved(rest), Waiter::Rest { goal, pick }) => {
                if let Some(node) = self.picks[pick].status.proof() {
                    self.agenda
                        .propose(Proposal::Goal(goal, Witness::of(node.clone(), rest.clone())));
                }
            }
            (Status::Proved(content), Waiter::Content { filter, atom, cost }) => {
                let node = Node::new(atom, self.filters[filter].guard, cost, content.clone());
                self.agenda.propose(Proposal::Node(filter, node));
            }
            (status, waiter) => {
                if let Status::Dormant = status {
                    goal.status = Status::Queued;
                    self.agenda.schedule(Task::Goal(id), store.weight(goal.term));
                }
                goal.waiters.push(waiter);
            }
        }
    }

    fn wait_for_pick(
        &mut self,
        store: &mut Store,
        id: usize,
        waiter: Option<(usize, State, Term)>,
    ) {
        let pick = &mut self.picks[id];
        match (&pick.status, waiter) {
            (Status::Refuted, _) | (Status::Proved(_), None) => {}
            (Status::Proved(_), Some((goal, state, term))) => {
                if !self.goals[goal].status.is_settled() {
                    let rest = self.goal(store, state, term);
                    self.wait_for_goal(store, rest, Waiter::Rest { goal, pick: id });
                }
            }
            (status, waiter) => {
                if let Status::Dormant = status {
                    pick.status = Status::Queued;
                    let guard = store.guard(self.filters[pick.filter].guard);
                    self.agenda.schedule(Task::Pick(id), store.weight(guard.content));
                }
                pick.waiters.push(waiter);
            }
        }
    }

    fn is_waiting(&self, store: &Store, waiter: &Waiter) -> bool {
        match *waiter {
            Waiter::Caller => true,
            Waiter::Rest { goal, .. } => !self.goals[goal].status.is_settled(),
            Waiter::Content { filter, atom, .. } => {
                let picks = self.filters[filter].picks.get(&block(atom)).into_iter().flatten();
                picks.map(|&pick| &self.picks[pick]).any(|pick| {
                    !pick.status.is_settled() && store.choices.get(pick.choice).contains(atom)
                })
            }
        }
    }

    /// Forgets that a goal was asked for, now that all who asked have found another way.
    fn put_to_sleep(&mut self, id: usize) {
        self.goals[id].status = Status::Dormant;
        for waiter in std::mem::take(&mut self.goals[id].waiters) {
            if let Waiter::Content { filter, atom, .. } = waiter {
                self.filters[filter].tried.remove(atom);
            }
        }
    }

    fn goal(&mut self, store: &mut Store, state: State, term: Term) -> usize {
        *self.goal_ids.entry((state, term)).or_insert_with(|| {
            let known = store.inhabitants.get(&state).filter(|_| term == Term::ANY).cloned();
            let status = match known {
                Some(known) => known.map_or(Status::Refuted, Status::Proved),
                None if store.is_nullable(state.term) && store.is_nullable(term) => {
                    Status::Proved(Witness::default())
                }
                None if store.are_opposed(state.term, term) => Status::Refuted,
                None => Status::Dormant,
            };
            self.goals.push(Goal { state, term, status, waiters: SmallVec::new() });
            self.goals.len() - 1
        })
    }

    fn pick(&mut self, edge: &Edge, step: &Step) -> usize {
        *self.pick_ids.entry((edge.choice, step.filter)).or_insert_with(|| {
            let (choice, filter, waiters) = (edge.choice, step.filter, SmallVec::new());
            self.picks.push(Pick { choice, filter, status: Status::Dormant, waiters });
            self.picks.len() - 1
        })
    }

    fn filter(&mut self, engine: &mut Engine<'_, '_>, guard: Guard) -> usize {
        if let Some(&known) = self.filter_ids.get(&guard) {
            return known;
        }
        let GuardData { test, content, .. } = engine.store.guard(guard);
        let overlap = *self.overlap_ids.entry(test.labels).or_insert_with(|| {
            let known = engine
                .outline
                .map(|it| (it.all().clone(), it.with_labels(engine.store, test.labels)));
            let (compared, allowed) = known.unwrap_or_default();
            self.overlaps.push((test.labels, compared, allowed));
            self.overlaps.len() - 1
        });
        let (tried, passed) = (self.excluded(engine, content), Atoms::default());
        let (nodes, picks) = Default::default();
        self.filters.push(Filter { guard, overlap, tried, passed, nodes, picks });
        self.filter_ids.insert(guard, self.filters.len() - 1);
        self.filters.len() - 1
    }

    /// Atoms that need not be tried, as the outline shows that they cannot have such content.
    fn excluded(&mut self, engine: &mut Engine<'_, '_>, content: Term) -> Atoms {
        let mut excluded = Atoms::default();
        let Some(outline) = engine.outline else { return excluded };
        for part in engine.store.conjuncts(&content).to_vec() {
            let TermData::Deferred(key) = *engine.store.term(part) else { continue };
            for labels in engine.unfolder.required(key) {
                let lacking = self
                    .lacking
                    .entry(labels)
                    .or_insert_with(|| outline.lacking(engine.store, labels));
                excluded = excluded.union(lacking);
            }
        }
        excluded
    }
}

impl Store {
    /// Whether the query is `none`, or holds the complement of the subject itself.
    fn are_opposed(&self, subject: Term, query: Term) -> bool {
        let opposed = |&part: &Term| *self.term(part) == TermData::Not(subject);
        query == Term::NONE || self.conjuncts(&query).iter().any(opposed)
    }
}
