//! Conditions on the attributes of an element, which form a record: no order, one value a name.

use std::sync::Arc;

use crate::{
    Engine, Labels, Store, Test, Work,
    table::{is_subset, sorted},
};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Record(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum RecordData {
    /// Some attribute passes the test.
    Has(Test),
    Lacks(Test),
    All(Arc<[Record]>),
    OneOf(Arc<[Record]>),
}

/// One attribute for each test, under distinct names.
pub(crate) type Attributes = Arc<[Test]>;

impl Record {
    pub const ANY: Record = Record(0);
    pub const NONE: Record = Record(1);
    /// No attributes at all.
    pub const EMPTY: Record = Record(2);

    pub(crate) fn constants() -> [RecordData; 3] {
        let empty = RecordData::Lacks(Test::of(Labels::ATTRIBUTES));
        [RecordData::All([].into()), RecordData::OneOf([].into()), empty]
    }
}

impl Store {
    pub fn record(&self, record: Record) -> &RecordData {
        self.records.get(record.0)
    }

    pub fn has(&mut self, test: Test) -> Record {
        match self.meet_tests(test, Test::of(Labels::ATTRIBUTES)) {
            Some(test) => Record(self.records.intern(RecordData::Has(test))),
            None => Record::NONE,
        }
    }

    pub fn lacks(&mut self, test: Test) -> Record {
        match self.meet_tests(test, Test::of(Labels::ATTRIBUTES)) {
            Some(test) => Record(self.records.intern(RecordData::Lacks(test))),
            None => Record::ANY,
        }
    }

    pub fn all_records(&mut self, parts: impl IntoIterator<Item = Record>) -> Record {
        let mut flat = Vec::new();
        parts.into_iter().for_each(|part| flat.extend_from_slice(self.record_conjuncts(&part)));
        match sorted(flat)[..] {
            [] => Record::ANY,
            [Record::NONE, ..] => Record::NONE,
            [only] => only,
            ref all => Record(self.records.intern(RecordData::All(all.into()))),
        }
    }

    pub fn one_of_records(&mut self, parts: impl IntoIterator<Item = Record>) -> Record {
        match sorted(parts.into_iter().filter(|&part| part != Record::NONE).collect())[..] {
            [] => Record::NONE,
            [Record::ANY, ..] => Record::ANY,
            [only] => only,
            ref all => Record(self.records.intern(RecordData::OneOf(all.into()))),
        }
    }

    pub(crate) fn negate_record(&mut self, record: Record) -> Record {
        if let Some(&known) = self.record_negations.get(&record) {
            return known;
        }
        let negate_each = |store: &mut Store, parts: &[Record]| -> Vec<Record> {
            parts.iter().map(|&part| store.negate_record(part)).collect()
        };
        let negated = match self.record(record).clone() {
            RecordData::Has(test) => self.lacks(test),
            RecordData::Lacks(test) => self.has(test),
            RecordData::All(parts) => {
                let parts = negate_each(self, &parts);
                self.one_of_records(parts)
            }
            RecordData::OneOf(parts) => {
                let parts = negate_each(self, &parts);
                self.all_records(parts)
            }
        };
        self.record_negations.insert(record, negated)
    }

    pub fn record_conjuncts<'a>(&'a self, record: &'a Record) -> &'a [Record] {
        match self.record(*record) {
            RecordData::All(parts) => parts,
            _ => std::slice::from_ref(record),
        }
    }

    pub(crate) fn record_implies(&self, a: Record, b: Record) -> bool {
        a == b
            || b == Record::ANY
            || is_subset(self.record_conjuncts(&b), self.record_conjuncts(&a))
    }

    /// Every test in the record, with whether it is asked for or forbidden.
    pub fn record_tests(&self, record: Record) -> Vec<(Test, bool)> {
        match self.record(record) {
            &RecordData::Has(test) => vec![(test, true)],
            &RecordData::Lacks(test) => vec![(test, false)],
            RecordData::All(parts) | RecordData::OneOf(parts) => {
                parts.iter().flat_map(|&part| self.record_tests(part)).collect()
            }
        }
    }

    /// The record as a union, in no part of which a marked attribute stands in a choice. Inference
    /// looks for the mark only among the conjuncts.
    pub(crate) fn split_marks(&mut self, record: Record) -> Vec<Record> {
        let marks = |store: &Store, part| {
            store.record_tests(part).iter().any(|&(test, _)| store.is_mark(test))
        };
        match self.record(record).clone() {
            RecordData::OneOf(parts) if marks(self, record) => {
                parts.iter().flat_map(|&part| self.split_marks(part)).collect()
            }
            RecordData::All(parts)
                if let Some(at) = parts.iter().position(|&it| marks(self, it)) =>
            {
                let ways = self.split_marks(parts[at]).into_iter();
                ways.map(|way| self.all_records([&parts[..at], &[way], &parts[at + 1..]].concat()))
                    .collect()
            }
            _ => vec![record],
        }
    }

    /// The test of the attribute that the record marks.
    pub(crate) fn marked_attribute(&self, record: Record) -> Option<Test> {
        self.record_conjuncts(&record).iter().find_map(|&part| match *self.record(part) {
            RecordData::Has(test) if self.is_mark(test) => Some(test),
            _ => None,
        })
    }
}

/// One way to satisfy a record, as in a tableau: the attributes that must be present, those that
/// must be absent, and the unions that are still to be chosen from.
#[derive(Clone, Default)]
struct Branch {
    present: Vec<Test>,
    absent: Vec<Test>,
    choices: Vec<Arc<[Record]>>,
}

impl Branch {
    fn assume(&mut self, store: &Store, record: Record) {
        match store.record(record) {
            &RecordData::Has(test) => self.present.push(test),
            &RecordData::Lacks(test) => self.absent.push(test),
            RecordData::All(parts) => parts.iter().for_each(|&part| self.assume(store, part)),
            RecordData::OneOf(parts) => self.choices.push(parts.clone()),
        }
    }
}

impl Engine<'_, '_> {
    /// A few attributes that satisfy both records, if any do.
    pub fn attributes(&mut self, a: Record, b: Record) -> Work<Option<Attributes>> {
        if let Some(known) = self.store.record_models.get(&(a, b)) {
            return Ok(known.clone());
        }
        let mut branch = Branch::default();
        branch.assume(self.store, a);
        branch.assume(self.store, b);
        let contradictory = b != Record::ANY && self.store.record_negations.get(&a) == Some(&b);
        let found = if contradictory { None } else { self.search_branch(branch)? };
        Ok(self.store.record_models.insert((a, b), found.map(Attributes::from)))
    }

    fn search_branch(&mut self, mut branch: Branch) -> Work<Option<Vec<Test>>> {
        self.budget.spend(4 + branch.absent.len())?;
        let mut chosen = Vec::new();
        if !self.name_each(&branch.present, &branch.absent, &mut chosen)? {
            return Ok(None);
        }
        let Some(choice) = branch.choices.pop() else { return Ok(Some(chosen)) };
        let mut options: Vec<_> = choice
            .iter()
            .map(|&option| {
                let mut branch = branch.clone();
                branch.assume(self.store, option);
                branch
            })
            .collect();
        options.sort_by_key(|option| option.present.len());
        self.budget.enter()?;
        let found = options.into_iter().find_map(|option| self.search_branch(option).transpose());
        self.budget.leave();
        found.transpose()
    }

    /// Extends `chosen` so that each of `present` is passed by one attribute, and none of `absent`.
    fn name_each(
        &mut self,
        present: &[Test],
        absent: &[Test],
        chosen: &mut Vec<Test>,
    ) -> Work<bool> {
        let Some((&wanted, others)) = present.split_first() else { return Ok(true) };
        self.budget.spend(chosen.len() + absent.len())?;
        for index in 0..chosen.len() {
            let earlier = chosen[index];
            let Some(both) = self.store.meet_tests(earlier, wanted) else { continue };
            if both.labels == earlier.labels {
                chosen[index] = both;
                if self.name_each(others, absent, chosen)? {
                    return Ok(true);
                }
                chosen[index] = earlier;
            }
        }
        for region in self.regions(wanted, absent)? {
            // Finitely many names are tried one by one, since two attributes cannot share one. A
            // wildcard needs no search: it always has a name that nothing else uses.
            for labels in self.store.singletons(region.labels).unwrap_or(vec![region.labels]) {
                let taken = chosen.iter().any(|earlier| earlier.labels == labels);
                if taken && self.store.is_singleton(labels) {
                    continue;
                }
                chosen.push(region.with_labels(labels));
                if self.name_each(others, absent, chosen)? {
                    return Ok(true);
                }
                chosen.pop();
            }
        }
        Ok(false)
    }

    /// The attributes that pass `wanted` and none of `absent`, as disjoint tests.
    pub(crate) fn regions(&mut self, wanted: Test, absent: &[Test]) -> Work<Vec<Test>> {
        let mut regions = vec![wanted];
        for &forbidden in absent {
            let size = |region: &Test| 1 + self.store.mentioned_values(region.values);
            self.budget.spend(regions.iter().map(size).sum())?;
            regions =
                regions.iter().flat_map(|&r| self.store.subtract_tests(r, forbidden)).collect();
        }
        Ok(regions)
    }
}
