//! The nodes that a step starts from, and what they all have. Completion lists those names first.

use pleach_ir::{Axis, Expr, StepKind};
use pleach_patterns::{Guard, Labels, Options, RecordData, State, Term, Work};

use crate::{Analysis, At, Label, View, meaning::Unknowns};

/// Of the last step of a path.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Parents {
    /// Sorted. It is empty if they can be anything.
    pub labels: Vec<Label>,
    /// The children and attributes that every one of them has.
    pub required: Vec<Label>,
}

impl Analysis<'_> {
    /// For a path from the document node that ends in a child or attribute step. It is read off the
    /// outline, so predicates narrow nothing.
    pub fn parents(&mut self, path: &Expr) -> Parents {
        let (start, mut steps) = path.clone().into_steps();
        let last = steps.pop().map(|last| last.kind);
        if !matches!(last, Some(StepKind::Axis(Axis::Child | Axis::Attribute, _))) {
            return Parents::default();
        }
        self.begin(Unknowns::Bounds, View::Declared);
        let Some(selection) = self.selection(&At::Document, &Expr::path(start, steps)) else {
            return Parents::default();
        };
        let nodes = selection.extent.visible().only(&mut self.store, Labels::PARENTS);
        let atoms: Vec<_> = nodes.atoms.iter().collect();
        let sets: Vec<_> = atoms.iter().map(|&atom| self.store.guard(atom).test.labels).collect();
        let all = self.store.unite_labels(sets);
        let mut labels = self.list_labels(all).unwrap_or_default();
        labels.sort();
        let required = self.required(&atoms).unwrap_or_default();
        let required = required.into_iter().filter_map(|one| self.list_labels(one)).flatten();
        Parents { labels, required: required.collect() }
    }

    /// What is required is in the smallest node of every atom, which leaves only a few to prove.
    fn required(&mut self, atoms: &[Guard]) -> Work<Vec<Labels>> {
        let options = Options { paths: true, unordered: true, ..Options::default() };
        let mut common: Option<Vec<Labels>> = None;
        for &atom in atoms {
            let guard = self.store.guard(atom);
            let smallest = self.solve(options, State::children(guard.content), Term::ANY)?;
            let children = smallest.iter().flat_map(|smallest| smallest.atoms());
            let mut own: Vec<_> = children.map(|it| self.store.guard(it).test.labels).collect();
            for &part in self.store.record_conjuncts(&guard.record) {
                if let RecordData::Has(test) = self.store.record(part) {
                    own.push(test.labels);
                }
            }
            own.retain(|one| common.as_ref().is_none_or(|common| common.contains(one)));
            own.sort_unstable();
            own.dedup();
            if common.insert(own).is_empty() {
                break;
            }
        }
        let mut required = Vec::new();
        'labels: for labels in common.unwrap_or_default() {
            if !self.store.labels_overlap(labels, Labels::ATTRIBUTES) {
                let others = self.store.subtract_labels(Labels::ALL, labels);
                let without = self.store.run_of(others);
                for &atom in atoms {
                    let content = State::children(self.store.guard(atom).content);
                    if self.solve(options, content, without)?.is_some() {
                        continue 'labels;
                    }
                }
            }
            required.extend(self.store.is_singleton(labels).then_some(labels));
        }
        Ok(required)
    }
}
