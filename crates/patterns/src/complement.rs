//! The derivatives of a complement.
//!
//! A non-empty sequence is outside a term if it fails every move: by its first node, or by its
//! rest. That is a product over the moves, so it is taken for each class of labels apart, where
//! few moves apply.

use indexmap::IndexMap;
use rustc_hash::FxBuildHasher;

use crate::{Engine, GuardData, Labels, Record, Term, Test, Work, moves::Case};

impl Engine<'_, '_> {
    pub(crate) fn complement(&mut self, term: Term) -> Work<Vec<Case>> {
        let cases = self.cases(term)?;
        let mut result = Vec::new();
        for (labels, mut applying) in self.classes(&cases)? {
            applying.sort_unstable();
            let mut failing = vec![(GuardData::of(Test::of(labels)), Term::ANY)];
            for group in applying.chunk_by(|a, b| a.0 == b.0) {
                let ways = self.ways_to_fail(labels, group);
                failing = self.product(&failing, &ways)?;
            }
            result.extend(failing);
        }
        Ok(result)
    }

    /// How a sequence whose first label is in `labels` can fail moves that share a guard.
    fn ways_to_fail(&mut self, labels: Labels, group: &[Case]) -> Vec<Case> {
        let (guard, any) = (group[0].0, GuardData::of(Test::of(labels)));
        let rests: Vec<_> = group.iter().map(|&(_, rest)| self.store.not(rest)).collect();
        let mut ways = vec![(any, self.store.intersection(rests))];
        let tests = self.store.subtract_tests(any.test, guard.test);
        ways.extend(tests.into_iter().map(|test| (GuardData::of(test), Term::ANY)));
        ways.push((GuardData { record: self.store.negate_record(guard.record), ..any }, Term::ANY));
        ways.push((GuardData { content: self.store.not(guard.content), ..any }, Term::ANY));
        ways.retain(|&(guard, rest)| {
            guard.record != Record::NONE && guard.content != Term::NONE && rest != Term::NONE
        });
        ways
    }

    /// Splits all labels into classes that no case tells apart, each with the cases that apply.
    fn classes(&mut self, cases: &[Case]) -> Work<Vec<(Labels, Vec<Case>)>> {
        let mut by_labels: IndexMap<Labels, Vec<Case>, FxBuildHasher> = IndexMap::default();
        for &case in cases {
            by_labels.entry(case.0.test.labels).or_default().push(case);
        }
        // Single names need no comparing with each other, and a schema has hundreds.
        let (mut classes, wide): (Vec<_>, Vec<_>) =
            by_labels.into_iter().partition(|&(labels, _)| self.store.is_singleton(labels));
        let named = self.store.unite_labels(classes.iter().map(|&(labels, _)| labels));
        classes.push((self.store.subtract_labels(Labels::ALL, named), Vec::new()));
        for (labels, cases) in wide {
            self.budget.spend(classes.len() * 4)?;
            for index in 0..classes.len() {
                let class = classes[index].0;
                let inside = self.store.meet_labels(class, labels);
                if inside == Labels::NONE {
                    continue;
                }
                if inside != class {
                    let outside = self.store.subtract_labels(class, labels);
                    classes.push((outside, classes[index].1.clone()));
                    classes[index].0 = inside;
                }
                classes[index].1.extend_from_slice(&cases);
            }
        }
        Ok(classes)
    }
}
