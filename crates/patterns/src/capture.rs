//! Type inference: which values can stand where a query asks for marked nodes.
//!
//! It walks the product of subject and query along the part that carries the mark. Whatever
//! branches off must merely be inhabited, which the solver decides. So all that it finds occurs in
//! some document, and nothing that does is missed.

use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Atoms, Engine, Guard, GuardData, Labels, Nfa, Record, Solver, State, Term, Test, Work,
    automaton::Edge, solver::Step,
};

/// The nodes that are in an atom of the subject and in a guard of the query.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Letter {
    pub atom: Guard,
    pub guard: Guard,
}

pub struct Captured {
    /// The marked sequences of nodes.
    pub sequences: Nfa<Letter>,
    /// The marked attributes, each with the atom of its element.
    pub attributes: Vec<(Guard, Test)>,
}

/// What is already known of a query that marks one node, so that the walk can stop short.
pub struct Guide {
    /// The marked node, or its element if it is an attribute, is in one of these.
    pub targets: Atoms,
    /// The targets, and the atoms that can have one below them.
    pub within: Atoms,
    /// Only which targets occur matters, so one find settles each.
    pub once: bool,
}

struct Walk<'s> {
    solver: &'s mut Solver,
    guide: Option<Guide>,
    captured: Captured,
    visited: FxHashSet<(State, Term)>,
    /// The pairs that are still to be explored. The number is the state of `captured.sequences`,
    /// where the pair lies inside a marked sequence.
    pending: Vec<(State, Term, usize)>,
    inside: FxHashMap<(State, Term), usize>,
    /// The atoms that have been tried against a guard between two states of the automaton, so that
    /// none is tried twice.
    handled: FxHashMap<(usize, Guard, usize), Atoms>,
    records: FxHashMap<(Record, Record), Vec<Test>>,
}

const BEFORE: usize = Nfa::<Letter>::START;
const AFTER: usize = Nfa::<Letter>::END;

impl Solver {
    pub fn capture(
        &mut self,
        engine: &mut Engine<'_, '_>,
        state: State,
        query: Term,
        guide: Option<Guide>,
    ) -> Work<Captured> {
        let mut walk = Walk {
            solver: self,
            guide,
            captured: Captured { sequences: Nfa::default(), attributes: Vec::new() },
            visited: FxHashSet::default(),
            pending: vec![(state, query, BEFORE)],
            inside: FxHashMap::default(),
            handled: FxHashMap::default(),
            records: FxHashMap::default(),
        };
        while let Some((state, query, at)) = walk.pending.pop()
            && !walk.guide.as_ref().is_some_and(|guide| guide.targets.is_empty())
        {
            walk.visit(engine, state, query, at)?;
        }
        Ok(walk.captured)
    }
}

impl Walk<'_> {
    fn visit(
        &mut self,
        engine: &mut Engine<'_, '_>,
        state: State,
        query: Term,
        at: usize,
    ) -> Work<()> {
        if engine.store.is_nullable(state.term) && engine.store.is_nullable(query) {
            self.captured.sequences.add(at, None, AFTER);
        }
        let (steps, edges) = (self.solver.steps(engine, query)?, self.solver.edges(engine, state)?);
        engine.budget.spend(4 + steps.len() * edges.len())?;
        for step in steps.iter() {
            let marks = engine.store.marks(engine.store.guard(step.guard));
            for edge in edges.iter() {
                let skipped = if marks {
                    self.solver.is_out_of_turn(edge)
                } else {
                    self.solver.is_needless(edge, step)
                };
                if skipped {
                    continue;
                }
                let allowed = self.solver.allowed(engine.store, edge, step);
                match engine.store.choice(edge).overlaps(allowed) {
                    true if marks => self.enter(engine, edge, step, at)?,
                    true => self.pass(engine, edge, step, at)?,
                    false => {}
                }
            }
        }
        Ok(())
    }

    /// Goes past a node that has no mark on or in it.
    fn pass(
        &mut self,
        engine: &mut Engine<'_, '_>,
        edge: &Edge,
        step: &Step,
        at: usize,
    ) -> Work<()> {
        let continues = engine.store.is_marked(step.rest);
        let seen = at == BEFORE && continues && self.visited.contains(&(edge.next, step.rest));
        if seen || !self.solver.can_pick(engine, edge, step)? {
            return Ok(());
        }
        if at == BEFORE && continues {
            self.reach(edge.next, step.rest);
        } else if let Some(next) = self.after(engine, edge, step)? {
            self.captured.sequences.add(at, None, next);
        }
        Ok(())
    }

    /// Takes a node that is marked, or has the mark among its attributes or in its content.
    fn enter(
        &mut self,
        engine: &mut Engine<'_, '_>,
        edge: &Edge,
        step: &Step,
        at: usize,
    ) -> Work<()> {
        let guard = engine.store.guard(step.guard);
        let is_node = engine.store.is_mark(guard.test);
        let next = if is_node && engine.store.is_marked(step.rest) {
            self.state_inside(edge.next, step.rest)
        } else {
            AFTER
        };
        let allowed = self.solver.allowed(engine.store, edge, step);
        let handled = self.handled.entry((at, step.guard, next)).or_default();
        let mut atoms = engine.store.choice(edge).between(allowed, handled);
        if let Some(guide) = &self.guide {
            let wanted =
                if engine.store.is_marked(guard.content) { &guide.within } else { &guide.targets };
            atoms.retain(|&atom| wanted.contains(atom) || !handled.insert(atom));
        }
        if atoms.is_empty()
            || next == AFTER && self.solver.solve(engine, edge.next, step.rest)?.is_none()
        {
            return Ok(());
        }
        for atom in atoms {
            engine.budget.spend(4)?;
            handled.insert(atom);
            if !is_node && engine.store.is_marked(guard.content) {
                if self.solver.local_cost(engine, atom, step.guard)?.is_some() {
                    let content = State::children(engine.store.guard(atom).content);
                    if self.visited.insert((content, guard.content)) {
                        self.pending.push((content, guard.content, BEFORE));
                    }
                }
            } else if !self.solver.shares_node(engine, atom, step.guard)? {
                continue;
            } else if is_node {
                let plain = GuardData { test: engine.store.unmarked_test(guard.test), ..guard };
                if let Some(guide) = &mut self.guide
                    && (guide.once || engine.store.covers(plain, atom))
                {
                    guide.targets.remove(atom);
                }
                let letter = Letter { atom, guard: engine.store.intern_guard(plain) };
                self.captured.sequences.add(at, Some(letter), next);
            } else if let Some(guide) = self.guide.as_mut().filter(|guide| guide.once) {
                guide.targets.remove(atom);
                self.captured.attributes.push((atom, Test::of(Labels::ATTRIBUTES)));
            } else {
                let records = (engine.store.guard(atom).record, guard.record);
                let tests = match self.records.entry(records) {
                    Entry::Occupied(known) => known.into_mut(),
                    Entry::Vacant(new) => new.insert(engine.marked_attributes(records)?),
                };
                self.captured.attributes.extend(tests.iter().map(|&test| (atom, test)));
            }
        }
        Ok(())
    }

    /// The automaton's state once the edge and the step are taken, unless nothing can follow.
    fn after(
        &mut self,
        engine: &mut Engine<'_, '_>,
        edge: &Edge,
        step: &Step,
    ) -> Work<Option<usize>> {
        if engine.store.is_marked(step.rest) {
            return Ok(Some(self.state_inside(edge.next, step.rest)));
        }
        Ok(self.solver.solve(engine, edge.next, step.rest)?.map(|_| AFTER))
    }

    fn reach(&mut self, state: State, query: Term) {
        if self.visited.insert((state, query)) {
            self.pending.push((state, query, BEFORE));
        }
    }

    fn state_inside(&mut self, state: State, query: Term) -> usize {
        *self.inside.entry((state, query)).or_insert_with(|| {
            let new = self.captured.sequences.add_state();
            self.pending.push((state, query, new));
            new
        })
    }
}

impl crate::Store {
    /// Whether the guard plainly holds every node of the atom.
    pub fn covers(&mut self, guard: GuardData, atom: Guard) -> bool {
        let labels = self.guard(atom).test.labels;
        guard.is_only_labels() && self.meet_labels(guard.test.labels, labels) == labels
    }
}

impl Engine<'_, '_> {
    /// What the marked attribute can be, where both records hold.
    fn marked_attributes(&mut self, (subject, query): (Record, Record)) -> Work<Vec<Test>> {
        // Cut the candidates along every test of both records. No test tells two attributes of one
        // piece apart, so one question settles each piece.
        let mut pieces: Vec<_> = self.store.marked_attribute(query).into_iter().collect();
        for (test, _) in [subject, query].map(|record| self.store.record_tests(record)).concat() {
            self.budget.spend(pieces.len())?;
            for piece in std::mem::take(&mut pieces) {
                pieces.extend(self.store.meet_tests(piece, test));
                pieces.extend(self.store.subtract_tests(piece, test));
            }
        }
        let mut found = Vec::new();
        for piece in pieces {
            let has = self.store.has(piece);
            let query = self.store.all_records([query, has]);
            if self.attributes(subject, query)?.is_some() {
                found.push(self.store.unmarked_test(piece));
            }
        }
        Ok(found)
    }
}
