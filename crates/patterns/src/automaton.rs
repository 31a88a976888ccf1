//! The subject of a question as an automaton, built on demand.
//!
//! It differs from the subject's moves in two ways. It generates only well-formed XML, so queries
//! need not care. And it groups the atoms that lead to the same state, so that a choice among two
//! hundred elements is one edge.

use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use crate::{Engine, Guard, GuardData, Kind, Labels, Record, Store, Term, Work, bits::Choice};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct State {
    pub(crate) term: Term,
    context: Context,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Context {
    /// A value of a type: any nodes at all.
    Free,
    Children,
    /// Among children, where no text can come next.
    AfterText,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub(crate) choice: u32,
    pub(crate) next: State,
    /// The node could be left out: all that may follow it may also come without it.
    pub(crate) optional: bool,
    /// It takes a member of an `interleave` before an earlier one. A query that ignores order can
    /// do without this edge.
    pub(crate) out_of_turn: bool,
}

impl State {
    /// The sequences of the term, with nodes of any kind.
    pub fn of(term: Term) -> State {
        State { term, context: Context::Free }
    }

    /// The sequences of the term that can be the children of a node.
    pub fn children(term: Term) -> State {
        State { term, context: Context::Children }
    }

    pub(crate) fn with_term(self, term: Term) -> State {
        State { term, ..self }
    }
}

impl Engine<'_, '_> {
    pub(crate) fn edges(&mut self, state: State) -> Work<Arc<[Edge]>> {
        if let Some(known) = self.store.edges.get(&state) {
            return Ok(known.clone());
        }
        let mut steps = Vec::new();
        for step in self.moves(state.term)?.iter() {
            for (kind, atom) in self.atoms(step.guard)? {
                let context = match (state.context, kind) {
                    (Context::Free, _) => Context::Free,
                    (_, Kind::Attribute | Kind::Document) => continue,
                    (Context::AfterText, Kind::Text | Kind::Space) => continue,
                    (_, Kind::Text | Kind::Space) => Context::AfterText,
                    _ => Context::Children,
                };
                let optional = step.optional && state.context != Context::AfterText;
                steps
                    .push(((State { term: step.rest, context }, optional, step.out_of_turn), atom));
            }
        }
        self.budget.spend(steps.len())?;
        steps.sort_unstable();
        let edges = steps.chunk_by(|a, b| a.0 == b.0).map(|group| {
            let (next, optional, out_of_turn) = group[0].0;
            let choice = self.store.choices.intern(group.iter().map(|step| step.1).collect());
            Edge { choice, next, optional, out_of_turn }
        });
        let edges = edges.collect();
        Ok(self.store.edges.insert(state, edges))
    }

    /// Splits a guard by kind, and holds each part to what XML allows that kind.
    pub fn atoms(&mut self, guard: Guard) -> Work<SmallVec<[(Kind, Guard); 1]>> {
        let data = self.store.guard(guard);
        if self.store.kinds(data.test.labels).eq([Kind::Element]) {
            return Ok(smallvec![(Kind::Element, guard)]);
        }
        let bare = self.attributes(data.record, Record::EMPTY)?.is_some();
        let mut atoms = SmallVec::new();
        for kind in self.store.kinds(data.test.labels) {
            let labels = self.store.meet_labels(data.test.labels, Labels::of(&[kind]));
            let test = data.test.with_labels(labels);
            let (record, content) = match kind {
                Kind::Element => (data.record, data.content),
                Kind::Document if bare => {
                    (Record::EMPTY, self.store.document_content(data.content))
                }
                _ if bare && self.store.is_nullable(data.content) => (Record::EMPTY, Term::EMPTY),
                _ => continue,
            };
            let atom = GuardData { test, record, content, wildcard: data.wildcard };
            atoms.push((kind, self.store.intern_guard(atom)));
        }
        Ok(atoms)
    }
}

impl Store {
    pub(crate) fn choice(&self, edge: &Edge) -> &Choice {
        self.choices.get(edge.choice)
    }

    pub fn kind(&self, atom: Guard) -> Kind {
        self.kinds(self.guard(atom).test.labels).next().unwrap_or(Kind::Element)
    }

    /// `content`, where it is one element among comments and instructions.
    fn document_content(&mut self, content: Term) -> Term {
        let (remarks, element) = (self.run_of(Labels::REMARKS), self.labelled(Labels::ELEMENTS));
        let shape = self.sequence(&[remarks, element, remarks]);
        self.and(content, shape)
    }
}
