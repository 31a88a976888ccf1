//! The content models of the input as plain automata, for an analysis that needs order and counts.

use std::sync::Arc;

use indexmap::IndexSet;
use pleach_ir::{Definitions, Name};
use pleach_patterns::{Guard, Kind, RecordData, Term, Work};
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Analysis, Input};

/// A content model of more states than this, such as a large `xs:all`, is not spelt out.
const MAX_STATES: usize = 300;

const MAX_WORK: u64 = 2_000_000;

pub struct Contents {
    pub document: Option<Arc<Automaton>>,
    /// For each of the [`crate::ElementKinds`]. Those with the same content share it.
    pub elements: Vec<Option<Arc<Automaton>>>,
    /// For each, the attributes that it always has.
    pub required: Vec<Vec<Name>>,
}

/// It reads elements and text that is not all space. The first state is the start.
pub struct Automaton {
    pub states: Vec<AutomatonState>,
}

pub struct AutomatonState {
    pub is_final: bool,
    /// Each with the indexes of its kinds of element, or `None` for text, and the state after them.
    pub edges: Vec<(Vec<Option<u32>>, usize)>,
}

impl Input {
    /// `None` if the type is too intricate to have an outline.
    pub fn contents(&self, definitions: &Definitions) -> Option<Contents> {
        let (outline, atoms) = (self.outline.as_ref()?, self.element_atoms());
        let mut known = FxHashMap::default();
        let mut analysis = Analysis::new(self, definitions);
        let mut automaton = |atom: Guard| {
            let content = self.store.guard(atom).content;
            let build = || {
                analysis.budget.reset(MAX_WORK);
                analysis.automaton(content, &atoms).ok().flatten().map(Arc::new)
            };
            known.entry(content).or_insert_with(build).clone()
        };
        let roots: Vec<Guard> = outline.roots().iter().collect();
        let required = |&atom: &Guard| {
            let record = self.store.guard(atom).record;
            let names = |&part| match self.store.record(part) {
                RecordData::Has(test) => self.store.names(test.labels).filter(|it| it.len() == 1),
                _ => None,
            };
            self.store.record_conjuncts(&record).iter().filter_map(names).flatten().collect()
        };
        Some(Contents {
            document: if let [only] = roots[..] { automaton(only) } else { None },
            elements: atoms.iter().map(|&atom| automaton(atom)).collect(),
            required: atoms.iter().map(required).collect(),
        })
    }
}

impl Analysis<'_> {
    fn automaton(&mut self, content: Term, elements: &[Guard]) -> Work<Option<Automaton>> {
        let mut terms = IndexSet::<_, FxBuildHasher>::from_iter([content]);
        let mut states = Vec::new();
        while let Some(&term) = terms.get_index(states.len()) {
            let mut edges: Vec<(Vec<_>, usize)> = Vec::new();
            for step in self.engine().moves(term)?.iter() {
                for (kind, atom) in self.engine().atoms(step.guard)? {
                    let letter = match (kind, elements.binary_search(&atom)) {
                        (Kind::Element, Ok(index)) => Some(index as u32),
                        (Kind::Text, _) => None,
                        _ => continue,
                    };
                    let next = terms.insert_full(step.rest).0;
                    match edges.iter_mut().find(|it| it.1 == next) {
                        Some((letters, _)) => letters.push(letter),
                        None => edges.push((vec![letter], next)),
                    }
                }
            }
            if terms.len() > MAX_STATES {
                return Ok(None);
            }
            states.push(AutomatonState { is_final: self.store.is_nullable(term), edges });
        }
        Ok(Some(Automaton { states }))
    }
}
