//! A prepared subject, and its outline: which atoms can be children of which.
//!
//! The outline ignores order, counts and conditions, so what it cannot reach no document holds.
//! It gives cheap upper bounds, and the words for messages.

use pleach_ir::{NameClass, Pattern};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Atoms, Engine, Guard, Kind, Labels, Options, RecordData, Solver, State, Store, Term, Work,
    bits::Choice, label::LabelIndex,
};

#[derive(Default)]
pub struct Outline {
    roots: Atoms,
    all: Atoms,
    by_label: LabelIndex,
    /// By atom.
    entries: Vec<Entry>,
    wildcards: Atoms,
}

#[derive(Clone, Default)]
struct Entry {
    children: Choice,
    parents: Choice,
    attributes: Option<Labels>,
}

struct Explorer {
    solver: Solver,
    /// The atoms that were looked at, and those of them that have a member.
    seen: Atoms,
    inhabited: Atoms,
    pending: Vec<Guard>,
}

impl Outline {
    /// Explores all that `root` reaches, and leaves the edges and the smallest sequences that it
    /// finds in the store.
    pub fn new(engine: &mut Engine<'_, '_>, root: Term) -> Work<Outline> {
        let solver =
            Solver::new(Options { smallest: true, unordered: true, paths: true, declared: false });
        let (seen, inhabited) = (Atoms::default(), Atoms::default());
        let mut explorer = Explorer { solver, seen, inhabited, pending: Vec::new() };
        let roots = explorer.atoms_in(engine, State::of(root))?.iter().collect();
        let mut outline = Outline { roots, ..Outline::default() };
        let mut by_content: FxHashMap<Term, Choice> = FxHashMap::default();
        while let Some(atom) = explorer.pending.pop() {
            let data = engine.store.guard(atom);
            let children = match by_content.get(&data.content) {
                Some(known) => known.clone(),
                None => explorer.atoms_in(engine, State::children(data.content))?,
            };
            by_content.insert(data.content, children.clone());
            if data.wildcard {
                outline.wildcards.insert(atom);
            }
            let index = atom.0 as usize;
            outline.entries.resize(outline.entries.len().max(index + 1), Entry::default());
            outline.entries[index].children = children;
            outline.entries[index].attributes = Some(engine.store.possible_attributes(atom));
        }
        outline.all = explorer.inhabited;
        outline.by_label = LabelIndex::new(engine.store, &outline.all);
        outline.link_parents();
        explorer.solver.publish(engine.store);
        Ok(outline)
    }

    pub fn roots(&self) -> &Atoms {
        &self.roots
    }

    pub fn all(&self) -> &Atoms {
        &self.all
    }

    pub fn wildcards(&self) -> &Atoms {
        &self.wildcards
    }

    /// The names of the attributes that a node of the atom may have.
    pub fn attributes(&self, atom: Guard) -> Labels {
        self.entry(atom).and_then(|entry| entry.attributes).unwrap_or(Labels::NONE)
    }

    pub fn children(&self, atoms: &Atoms) -> Atoms {
        self.neighbours(atoms, |entry| &entry.children)
    }

    pub fn parents(&self, atoms: &Atoms) -> Atoms {
        self.neighbours(atoms, |entry| &entry.parents)
    }

    /// With `declared`, wildcard content is not entered.
    pub fn descendants(&self, atoms: &Atoms, declared: bool) -> Atoms {
        let barred = if declared { &self.wildcards } else { &Atoms::default() };
        self.closure(atoms, barred, |entry| &entry.children)
    }

    pub fn ancestors(&self, atoms: &Atoms) -> Atoms {
        self.closure(atoms, &Atoms::default(), |entry| &entry.parents)
    }

    /// The atoms below which no node has one of the labels.
    pub(crate) fn lacking(&self, store: &mut Store, labels: Labels) -> Atoms {
        self.all.clone().without(&self.ancestors(&self.with_labels(store, labels)))
    }

    /// The atoms that allow one of the labels.
    pub fn with_labels(&self, store: &mut Store, labels: Labels) -> Atoms {
        self.by_label.with(store, labels)
    }

    fn entry(&self, atom: Guard) -> Option<&Entry> {
        self.entries.get(atom.0 as usize)
    }

    fn neighbours(&self, atoms: &Atoms, side: fn(&Entry) -> &Choice) -> Atoms {
        let mut found = Atoms::default();
        atoms.iter().filter_map(|atom| self.entry(atom)).for_each(|entry| found.add(side(entry)));
        found
    }

    fn closure(&self, atoms: &Atoms, barred: &Atoms, side: fn(&Entry) -> &Choice) -> Atoms {
        let (mut found, mut frontier) = (Atoms::default(), atoms.clone());
        while !frontier.is_empty() {
            frontier = self.neighbours(&frontier, side).without(barred).without(&found);
            found = found.union(&frontier);
        }
        found
    }

    fn link_parents(&mut self) {
        // Atoms with the same children are handled together. In a schema where anything may hold
        // anything, one pair at a time would be quadratic.
        let mut by_children: FxHashMap<&Choice, Vec<Guard>> = FxHashMap::default();
        for atom in self.all.iter() {
            by_children.entry(&self.entries[atom.0 as usize].children).or_default().push(atom);
        }
        let mut parents = vec![Choice::default(); self.entries.len()];
        for (children, atoms) in by_children {
            let atoms = Choice::from_iter(atoms);
            children.iter().for_each(|child| parents[child.0 as usize].add(&atoms));
        }
        self.entries.iter_mut().zip(parents).for_each(|(entry, parents)| entry.parents = parents);
    }
}

impl Explorer {
    /// The atoms that occur in some sequence of the state.
    fn atoms_in(&mut self, engine: &mut Engine<'_, '_>, start: State) -> Work<Choice> {
        let (mut found, mut visited) = (Atoms::default(), FxHashSet::from_iter([start]));
        let mut states = vec![start];
        while let Some(state) = states.pop() {
            for edge in self.solver.edges(engine, state)?.iter().filter(|edge| !edge.out_of_turn) {
                engine.budget.spend(1)?;
                let new: Vec<_> = engine.store.choice(edge).outside(&self.seen).collect();
                for atom in new {
                    self.seen.insert(atom);
                    if self.solver.shares_node(engine, atom, Guard::ANY)? {
                        self.inhabited.insert(atom);
                        self.pending.push(atom);
                    }
                }
                // An optional node leads to no state with new atoms, so only other edges are
                // followed.
                if !edge.optional {
                    let usable = engine.store.choice(edge).overlaps(&self.inhabited);
                    if !usable || self.solver.solve(engine, edge.next, Term::ANY)?.is_none() {
                        continue;
                    }
                    if visited.insert(edge.next) {
                        states.push(edge.next);
                    }
                }
                found.add(engine.store.choice(edge));
            }
        }
        Ok(found.iter().filter(|&atom| self.inhabited.contains(atom)).collect())
    }
}

impl Store {
    /// The attributes that the atom's source names one by one.
    pub fn named_attributes(&mut self, atom: Guard) -> Labels {
        let Some(Pattern::Element(element)) = self.source(atom).cloned() else {
            return Labels::NONE;
        };
        let mut classes = Vec::new();
        element
            .attributes
            .iter()
            .for_each(|item| item.walk(&mut |attribute, _| classes.push(&attribute.name)));
        classes.retain(|class| matches!(class, NameClass::Name(_)));
        self.labels_of_any(Kind::Attribute, classes)
    }

    fn possible_attributes(&mut self, atom: Guard) -> Labels {
        let record = self.guard(atom).record;
        let forbidden =
            self.record_conjuncts(&record).iter().filter_map(|&part| match self.record(part) {
                RecordData::Lacks(test) if test.is_only_labels() => Some(test.labels),
                _ => None,
            });
        let forbidden: Vec<_> = forbidden.collect();
        forbidden
            .into_iter()
            .fold(Labels::ATTRIBUTES, |rest, labels| self.subtract_labels(rest, labels))
    }
}
