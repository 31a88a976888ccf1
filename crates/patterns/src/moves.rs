//! Partial derivatives: the ways in which a term can begin.

use std::sync::Arc;

use crate::{
    Budget, Guard, GuardData, Labels, Outline, Record, Store, Term, TermData, Test, Values, Work,
    table::sorted,
};

/// Works out what [`TermData::Deferred`] stands for.
pub trait Unfolder {
    fn unfold(&mut self, store: &mut Store, budget: &mut Budget<'_>, key: u32) -> Work<Term>;

    /// Labels that every sequence of the term must hold at some depth, one set for each
    /// requirement: `.//a[b]` needs an `a` and a `b`. The list need not be complete.
    fn required(&self, key: u32) -> Vec<Labels>;
}

/// All that it takes to look inside terms.
pub struct Engine<'a, 'b> {
    pub store: &'a mut Store,
    pub unfolder: &'a mut dyn Unfolder,
    pub budget: &'a mut Budget<'b>,
    /// The outline of the prepared subject, if it has one.
    pub outline: Option<&'a Outline>,
}

/// A term holds a non-empty sequence if, for one of its moves, the first node is in `guard` and
/// the others are in `rest`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Move {
    pub guard: Guard,
    pub rest: Term,
    /// `rest` is a subset of the term, so the node could be left out.
    pub(crate) optional: bool,
    /// It takes a required member of an `interleave` before an earlier required one. Without such
    /// moves, `n` members have one order and not `n!`.
    pub(crate) out_of_turn: bool,
}

/// A move whose guard is still being worked on.
pub(crate) type Case = (GuardData, Term);

/// Beyond this many cases, looking for those that others cover costs more than it saves.
const MAX_COMPARED_CASES: usize = 200;

/// The steps that a new term counts as, for its time and its memory.
const TERM_COST: usize = 12;

impl Move {
    fn new(guard: Guard, rest: Term) -> Move {
        Move { guard, rest, optional: false, out_of_turn: false }
    }
}

impl Engine<'_, '_> {
    pub fn moves(&mut self, term: Term) -> Work<Arc<[Move]>> {
        if let Some(known) = self.store.moves.get(&term) {
            return Ok(known.clone());
        }
        let mut moves = Vec::new();
        self.derive(term, &mut moves)?;
        Ok(self.store.moves.insert(term, sorted(moves).into()))
    }

    fn derive(&mut self, term: Term, moves: &mut Vec<Move>) -> Work<()> {
        self.budget.enter()?;
        let start = moves.len();
        match self.store.term(term).clone() {
            TermData::None | TermData::Empty => {}
            TermData::Any => moves.push(Move::new(Guard::ANY, Term::ANY)),
            TermData::Node(guard) => moves.push(Move::new(guard, Term::EMPTY)),
            TermData::Sequence(..) => self.derive_sequence(term, moves)?,
            TermData::Union(parts) => {
                parts.iter().try_for_each(|&part| self.derive(part, moves))?;
            }
            TermData::Intersection(parts) => {
                let mut cases = vec![(GuardData::ANY, Term::ANY)];
                for &part in parts.iter() {
                    let more = self.cases(part)?;
                    cases = self.product(&cases, &more)?;
                }
                self.add_cases(cases, moves);
            }
            TermData::Not(inner) => {
                let cases = self.complement(inner)?;
                self.add_cases(cases, moves);
            }
            TermData::Repeat { term, min, max } => self.derive_repeat(term, min, max, moves)?,
            TermData::Interleave(parts) => self.derive_interleave(&parts, moves)?,
            TermData::Skip(inner) => self.derive_skip(term, inner, moves)?,
            TermData::Reference(_) => {
                let body = self.store.resolve(term);
                match *self.store.term(body) {
                    TermData::Node(guard) => moves.push(Move::new(guard, Term::EMPTY)),
                    _ => moves.extend_from_slice(&self.moves(body)?),
                }
            }
            TermData::Deferred(key) => {
                let body = self.unfolder.unfold(self.store, self.budget, key)?;
                let cases = self.cases(body)?;
                let cases = self.pruned(cases)?;
                self.add_cases(cases, moves);
            }
        }
        let nullable = moves.len() > start && self.store.is_nullable(term);
        for step in &mut moves[start..] {
            step.optional |= step.rest == term || (nullable && step.rest == Term::EMPTY);
        }
        self.budget.leave();
        self.budget.spend(moves.len() - start)
    }

    fn derive_sequence(&mut self, mut term: Term, moves: &mut Vec<Move>) -> Work<()> {
        while let &TermData::Sequence(head, tail) = self.store.term(term) {
            let firsts = self.moves(head)?;
            self.extend_rests(&firsts, moves, |store, rest| store.then(rest, tail))?;
            if !self.store.is_nullable(head) {
                return Ok(());
            }
            term = tail;
        }
        moves.extend_from_slice(&self.moves(term)?);
        Ok(())
    }

    fn derive_repeat(
        &mut self,
        term: Term,
        min: u32,
        max: Option<u32>,
        moves: &mut Vec<Move>,
    ) -> Work<()> {
        let min = if self.store.is_nullable(term) { 0 } else { min };
        let later = self.store.repeat(term, min.saturating_sub(1), max.map(|max| max - 1));
        for step in self.moves(term)?.iter() {
            let optional = step.optional || (min == 0 && step.rest == Term::EMPTY);
            let rest = self.build(|store| store.then(step.rest, later))?;
            moves.push(Move { rest, optional, ..*step });
        }
        Ok(())
    }

    fn derive_interleave(&mut self, parts: &[Term], moves: &mut Vec<Move>) -> Work<()> {
        let mut turn_taken = false;
        for (index, &part) in parts.iter().enumerate() {
            self.budget.spend(parts.len())?;
            let (firsts, start) = (self.moves(part)?, moves.len());
            self.extend_rests(&firsts, moves, |store, rest| {
                let others = parts[..index].iter().chain(&parts[index + 1..]).copied();
                store.interleave(others.chain([rest]))
            })?;
            let one_element = firsts.iter().all(|step| {
                let labels = self.store.guard(step.guard).test.labels;
                step.rest == Term::EMPTY
                    && self.store.meet_labels(labels, Labels::ELEMENTS) == labels
            });
            if one_element && !self.store.is_nullable(part) {
                moves[start..].iter_mut().for_each(|step| step.out_of_turn = turn_taken);
                turn_taken = true;
            }
        }
        Ok(())
    }

    fn derive_skip(&mut self, term: Term, inner: Term, moves: &mut Vec<Move>) -> Work<()> {
        let mut firsts = Vec::new();
        self.derive(inner, &mut firsts)?;
        firsts.retain_mut(|step| {
            let mut data = self.store.guard(step.guard);
            let seen = self.store.subtract_labels(data.test.labels, Labels::LAYOUT);
            if seen != data.test.labels {
                data.test.labels = seen;
                step.guard = self.store.intern_guard(data);
            }
            seen != Labels::NONE
        });
        self.extend_rests(&firsts, moves, Store::skip)?;
        let layout = self.store.intern_guard(GuardData::of(Test::of(Labels::LAYOUT)));
        moves.push(Move::new(layout, term));
        Ok(())
    }

    /// Adds `firsts` with their rests changed. Neighbours mostly share a rest.
    fn extend_rests(
        &mut self,
        firsts: &[Move],
        moves: &mut Vec<Move>,
        mut change: impl FnMut(&mut Store, Term) -> Term,
    ) -> Work<()> {
        for group in firsts.chunk_by(|a, b| a.rest == b.rest) {
            let rest = self.build(|store| change(store, group[0].rest))?;
            moves.extend(group.iter().map(|&step| Move { rest, ..step }));
        }
        Ok(())
    }

    /// Pays for the new terms: putting something after a long sequence builds all of it again.
    fn build(&mut self, make: impl FnOnce(&mut Store) -> Term) -> Work<Term> {
        let before = self.store.terms.count();
        let term = make(self.store);
        self.budget.spend(TERM_COST * (self.store.terms.count() - before)).map(|()| term)
    }

    pub(crate) fn cases(&mut self, term: Term) -> Work<Vec<Case>> {
        let moves = self.moves(term)?;
        Ok(moves.iter().map(|step| (self.store.guard(step.guard), step.rest)).collect())
    }

    fn add_cases(&mut self, cases: Vec<Case>, moves: &mut Vec<Move>) {
        for (data, rest) in cases {
            moves.push(Move::new(self.store.intern_guard(data), rest));
        }
    }

    /// The cases of an intersection.
    pub(crate) fn product(&mut self, left: &[Case], right: &[Case]) -> Work<Vec<Case>> {
        self.budget.spend(left.len() * right.len())?;
        let mut cases = Vec::new();
        for &(a, a_rest) in left {
            for &(b, b_rest) in right {
                let Some(guard) = self.store.meet_guards(a, b) else { continue };
                self.budget.spend(8)?;
                let rest = match (a_rest, b_rest) {
                    (Term::EMPTY, other) | (other, Term::EMPTY) => {
                        if self.store.is_nullable(other) { Term::EMPTY } else { Term::NONE }
                    }
                    _ => self.store.and(a_rest, b_rest),
                };
                if rest != Term::NONE {
                    cases.push((guard, rest));
                }
            }
        }
        if left.len() == 1 && left[0] == (GuardData::ANY, Term::ANY) {
            return Ok(cases);
        }
        self.pruned(cases)
    }

    /// Joins cases that differ only in labels, and takes from each case the labels for which a less
    /// demanding one would do: beside `*{any}`, the case `a{b{}}` adds nothing.
    fn pruned(&mut self, mut cases: Vec<Case>) -> Work<Vec<Case>> {
        let unlabelled = |&(data, rest): &Case| {
            (GuardData { test: data.test.with_labels(Labels::ALL), ..data }, rest)
        };
        // A test of values holds for one kind only, and a schema's guard must keep its name.
        let stays_apart = |(data, _): &mut Case| {
            let known = self.store.guards.find(data).map(Guard);
            data.test.values != Values::ALL
                || known.is_some_and(|guard| self.store.source(guard).is_some())
        };
        let mut joined = sorted(cases.extract_if(.., stays_apart).collect());
        cases.sort_unstable_by_key(unlabelled);
        for group in cases.chunk_by(|a, b| unlabelled(a) == unlabelled(b)) {
            let (mut data, rest) = group[0];
            if group.len() > 1 {
                data.test.labels = self.store.unite_labels(group.iter().map(|c| c.0.test.labels));
            }
            joined.push((data, rest));
        }
        if joined.len() > MAX_COMPARED_CASES {
            return Ok(joined);
        }
        self.budget.spend(joined.len() * joined.len() / 2)?;
        for index in 0..joined.len() {
            for other in 0..joined.len() {
                if other != index && self.store.asks_all_of(joined[index], joined[other]) {
                    let covered = joined[other].0.test.labels;
                    let labels = &mut joined[index].0.test.labels;
                    *labels = self.store.subtract_labels(*labels, covered);
                }
            }
        }
        joined.retain(|(data, _)| data.test.labels != Labels::NONE);
        Ok(joined)
    }
}

impl Store {
    pub fn meet_guards(&mut self, a: GuardData, b: GuardData) -> Option<GuardData> {
        let test = self.meet_tests(a.test, b.test)?;
        let record = match (a.record, b.record) {
            (Record::ANY, record) | (record, Record::ANY) => record,
            (a, b) => self.all_records([a, b]),
        };
        let content = self.and(a.content, b.content);
        let both = GuardData { test, record, content, wildcard: a.wildcard || b.wildcard };
        (record != Record::NONE && content != Term::NONE).then_some(both)
    }

    /// Whether case `a` adds nothing to `b` for the labels that they share.
    fn asks_all_of(&self, (a, a_rest): Case, (b, b_rest): Case) -> bool {
        self.implies(a_rest, b_rest)
            && self.implies(a.content, b.content)
            && self.asks_more(a.test, b.test)
            && self.record_implies(a.record, b.record)
            && self.is_mark(a.test) == self.is_mark(b.test)
            && self.marked_attribute(a.record) == self.marked_attribute(b.record)
            && (a.wildcard || !b.wildcard)
    }
}
