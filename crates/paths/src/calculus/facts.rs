//! Conditions into terms, which only ever look forward.
//!
//! A term describes a node, its content and its later siblings, and cannot see what is above or
//! before it. So the parts of a condition that look up or back become *facts*, which are worked out
//! on the way down and handed on, like the inherited attributes of a grammar. A condition and the
//! facts that are known to hold make one term.
//!
//! Take `//b[parent::a]`. The walk from the document node carries one fact, F: "my parent is an
//! `a`".
//!
//! ```text
//! move Down    F holds of the first child if this node is an `a`   so the term splits: `a`, or not
//! move Right   F holds of the next sibling if it holds here        so it is handed on as it is
//! at a `b`     the goal is met if F is among the facts
//! ```
//!
//! Most facts follow like that, from the label and the facts here. With `//b[parent::a[c]]`, F also
//! depends on content that has not been read. It is then either assumed, which obliges this node to
//! have a `c`, or left unknown, which counts as false. A fact's negation is a fact of its own, so
//! that is sound.

use std::sync::Arc;

use pleach_patterns::{
    Budget, Exhausted, Flag, GuardData, Labels, Store, Term, Test, Unfolder, Work,
};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{Calculus, Condition, ConditionData, Logic, Move};
use crate::preimage;

/// A node at which conditions are being translated.
struct Here<'a> {
    /// What is known of the node itself.
    class: Test,
    facts: &'a [Condition],
    terms: FxHashMap<Condition, Term>,
}

enum Stop {
    /// The answer depends on whether the node passes this test.
    Split(Test),
    Exhausted,
}

/// The state of the fixpoint in [`Calculus::needs`].
#[derive(Default)]
struct Needs {
    sets: FxHashMap<Condition, Vec<Condition>>,
    visited: FxHashSet<Condition>,
    changed: bool,
}

/// The facts that one move may have to assume. Each doubles the number of its cases.
const MAX_ASSUMPTIONS: usize = 12;
const MAX_REQUIREMENTS: usize = 32;

impl From<Exhausted> for Stop {
    fn from(_: Exhausted) -> Stop {
        Stop::Exhausted
    }
}

impl Unfolder for Logic {
    fn unfold(&mut self, store: &mut Store, budget: &mut Budget<'_>, key: u32) -> Work<Term> {
        if key >= preimage::FIRST_KEY {
            return preimage::unfold(store, self, budget, key);
        }
        let (condition, facts) = self.situations.get(key).clone();
        let mut calculus = Calculus { store, logic: self, budget };
        let (mut classes, mut cases) = (vec![Test::ANY], Vec::new());
        while let Some(class) = classes.pop() {
            let mut here = Here { class, facts: &facts, terms: FxHashMap::default() };
            match calculus.holds(condition, &mut here) {
                Ok(term) => {
                    let node = calculus.starting_with(GuardData::of(class));
                    cases.push(calculus.store.and(node, term));
                }
                Err(Stop::Split(test)) => {
                    classes.extend(calculus.store.meet_tests(class, test));
                    classes.extend(calculus.store.subtract_tests(class, test));
                }
                Err(Stop::Exhausted) => return Err(Exhausted),
            }
        }
        Ok(store.union(cases))
    }

    fn required(&self, key: u32) -> Vec<Labels> {
        if key >= preimage::FIRST_KEY {
            return Vec::new();
        }
        let (mut required, mut pending) = (Vec::new(), vec![self.situations.get(key).0]);
        // The list only helps to skip atoms, so it may stop early.
        for _ in 0..MAX_REQUIREMENTS {
            let Some(condition) = pending.pop() else { break };
            match self.condition(condition) {
                ConditionData::Test(test) => required.push(test.labels),
                ConditionData::And(parts) => pending.extend(&**parts),
                &ConditionData::Step(Move::Down | Move::Right, goal) => pending.push(goal),
                &ConditionData::Reach(relation, goal) if !self.goes_back(relation) => {
                    pending.push(goal)
                }
                _ => {}
            }
        }
        required
    }
}

impl Logic {
    /// The condition and the facts of a deferred term.
    pub(crate) fn situation(&self, key: u32) -> (Condition, Arc<[Condition]>) {
        self.situations.get(key).clone()
    }

    pub(crate) fn is_fact(&self, condition: Condition) -> bool {
        use ConditionData as C;
        self.traits(condition).contextual
            && matches!(self.condition(condition), C::Step(..) | C::Reach(..) | C::Not(_))
    }
}

impl Calculus<'_, '_> {
    /// The sequences whose first node satisfies the condition, where nothing is above or before.
    pub(crate) fn term(&mut self, condition: Condition) -> Work<Term> {
        let mut facts = self.needs(condition)?.to_vec();
        facts.retain(|&fact| self.premise(None, fact) != Condition::FALSE);
        self.situated(condition, facts)
    }

    fn situated(&mut self, condition: Condition, mut facts: Vec<Condition>) -> Work<Term> {
        if condition == Condition::FALSE {
            return Ok(Term::NONE);
        }
        facts.sort_unstable();
        let missing = self.needs(condition)?.len() - facts.len();
        let traits = self.logic.traits(condition);
        let weight = traits.weight.saturating_add(u8::try_from(missing).unwrap_or(u8::MAX));
        let key = self.logic.situations.intern((condition, facts.into()));
        Ok(self.store.deferred(key, traits.marked, weight))
    }

    /// The condition as a term, where `Term::ANY` is true: the node is known to be there.
    fn holds(&mut self, condition: Condition, here: &mut Here<'_>) -> Result<Term, Stop> {
        if let Some(&known) = here.terms.get(&condition) {
            return Ok(known);
        }
        self.budget.enter()?;
        let term = self.translate(condition, here);
        self.budget.leave();
        let term = term?;
        here.terms.insert(condition, term);
        Ok(term)
    }

    fn translate(&mut self, condition: Condition, here: &mut Here<'_>) -> Result<Term, Stop> {
        use ConditionData as C;
        if self.logic.is_fact(condition) {
            return Ok(truth(here.facts.binary_search(&condition).is_ok()));
        }
        if let Some(unfolded) = self.unfold(condition) {
            return self.holds(unfolded, here);
        }
        let (data, positive) = match *self.logic.condition(condition) {
            C::Not(inner) => (self.logic.condition(inner).clone(), false),
            ref data => (data.clone(), true),
        };
        Ok(match data {
            C::False => Term::NONE,
            C::True | C::Maybe | C::Reach(..) | C::Not(_) => Term::ANY,
            C::And(parts) => {
                self.each(&parts, Term::NONE, here).map(|all| self.store.intersection(all))?
            }
            C::Or(parts) => self.each(&parts, Term::ANY, here).map(|all| self.store.union(all))?,
            C::Declared if !positive => Term::NONE,
            C::Declared => {
                let declared = self.store.flagged(Flag::Declared, true);
                self.starting_with(GuardData::of(declared))
            }
            C::Test(test) => self.passes(test, positive, here.class)?,
            C::Has(_) | C::Step(Move::Down, _) if self.is_leaf(here.class) => truth(!positive),
            C::Has(test) => {
                let record = if positive { self.store.has(test) } else { self.store.lacks(test) };
                self.starting_with(GuardData { record, ..GuardData::ANY })
            }
            C::Matches(term) => {
                let term = if positive { term } else { self.store.not(term) };
                let one = self.store.labelled(Labels::ALL);
                let node = self.store.and(term, one);
                self.store.then(node, Term::ANY)
            }
            C::Step(step, goal) => {
                let goal = if positive { goal } else { self.not(goal) };
                self.advance(step, goal, !positive, here)?
            }
        })
    }

    /// The terms of the parts, up to one that is `deciding`. Cheap tests go first.
    fn each(
        &mut self,
        parts: &[Condition],
        deciding: Term,
        here: &mut Here<'_>,
    ) -> Result<Vec<Term>, Stop> {
        let mut parts = parts.to_vec();
        parts.sort_by_key(|&part| match self.logic.condition(part) {
            _ if self.logic.is_fact(part) => 0,
            ConditionData::Test(_) => 1,
            _ => 2,
        });
        let mut terms = Vec::new();
        for part in parts {
            terms.push(self.holds(part, here)?);
            if terms.last() == Some(&deciding) {
                break;
            }
        }
        Ok(terms)
    }

    fn passes(&mut self, test: Test, positive: bool, class: Test) -> Result<Term, Stop> {
        let Some(inside) = self.store.meet_tests(class, test) else { return Ok(truth(!positive)) };
        let outside = self.store.subtract_tests(class, test);
        if outside.is_empty() {
            return Ok(truth(positive));
        }
        // Split the nodes by label and by `Chosen`. In each class the test is then plainly true or
        // false, and so are the facts that depend on it, which need not be assumed.
        if inside.labels != class.labels {
            return Err(Stop::Split(Test::of(test.labels)));
        }
        if self.store.flags_of(test).any(|(flag, _)| *flag == Flag::Chosen) {
            return Err(Stop::Split(test));
        }
        let tests = if positive { vec![inside] } else { outside.into_vec() };
        let cases: Vec<_> =
            tests.into_iter().map(|test| self.starting_with(GuardData::of(test))).collect();
        Ok(self.store.union(cases))
    }

    /// The move leads to a node where `goal` holds or, with `or_nowhere`, to none.
    fn advance(
        &mut self,
        step: Move,
        goal: Condition,
        or_nowhere: bool,
        here: &mut Here<'_>,
    ) -> Result<Term, Stop> {
        let mut known = Vec::new();
        // The facts that must be assumed, grouped by the term that this node must then be in.
        let mut open: Vec<(Term, Vec<Condition>)> = Vec::new();
        for &fact in self.needs(goal)?.iter() {
            let premise = self.premise(Some(step), fact);
            match self.holds(premise, here)? {
                Term::NONE => {}
                Term::ANY => known.push(fact),
                term => match open.iter_mut().find(|(other, _)| *other == term) {
                    Some((_, facts)) => facts.push(fact),
                    None => open.push((term, vec![fact])),
                },
            }
        }
        let mut cases = Vec::new();
        if open.len() > MAX_ASSUMPTIONS {
            return Err(Stop::Exhausted);
        }
        for assumed in 0..1usize << open.len() {
            self.budget.spend(64)?;
            let (mut facts, mut parts) = (known.clone(), Vec::new());
            let is_assumed = |index: &usize| assumed >> index & 1 == 1;
            for (term, more) in (0..open.len()).filter(is_assumed).map(|index| &open[index]) {
                facts.extend(more);
                parts.push(*term);
            }
            let there = self.situated(goal, facts)?;
            let there = if or_nowhere { self.store.union([Term::EMPTY, there]) } else { there };
            parts.push(match step {
                Move::Down => self.starting_with(GuardData { content: there, ..GuardData::ANY }),
                _ => {
                    let node = self.store.labelled(Labels::ALL);
                    self.store.then(node, there)
                }
            });
            cases.push(self.store.intersection(parts));
        }
        Ok(self.store.union(cases))
    }

    /// What must hold at a node for `fact` to hold where `step` leads from it. Without a step, the
    /// fact is about a node with nothing above or before it, and this is a constant.
    fn premise(&mut self, step: Option<Move>, fact: Condition) -> Condition {
        if let Some(unfolded) = self.unfold(fact) {
            return self.premise(step, unfolded);
        }
        let each = |calculus: &mut Self, parts: &[Condition]| -> Vec<Condition> {
            parts.iter().map(|&part| calculus.premise(step, part)).collect()
        };
        match self.logic.condition(fact).clone() {
            ConditionData::Step(back, goal) if Some(back.converse()) == step => goal,
            ConditionData::Step(..) => Condition::FALSE,
            ConditionData::Not(inner) => {
                let premise = self.premise(step, inner);
                self.not(premise)
            }
            ConditionData::And(parts) => {
                let parts = each(self, &parts);
                self.and(parts)
            }
            ConditionData::Or(parts) => {
                let parts = each(self, &parts);
                self.or(parts)
            }
            _ => fact,
        }
    }

    /// The facts that a condition consults, at its node or through the nodes after it.
    pub(crate) fn needs(&mut self, condition: Condition) -> Work<Arc<[Condition]>> {
        if let Some(known) = self.logic.needs.get(&condition) {
            return Ok(known.clone());
        }
        let mut needs = Needs::default();
        loop {
            let found = self.collect_needs(condition, &mut needs)?;
            self.budget.spend(1)?;
            if !std::mem::take(&mut needs.changed) {
                for (condition, facts) in needs.sets {
                    self.logic.needs.insert(condition, facts.into());
                }
                return Ok(found.into());
            }
            needs.visited.clear();
        }
    }

    fn collect_needs(&mut self, condition: Condition, needs: &mut Needs) -> Work<Vec<Condition>> {
        if let Some(known) = self.logic.needs.get(&condition) {
            return Ok(known.to_vec());
        }
        if !needs.visited.insert(condition) {
            return Ok(needs.sets.get(&condition).cloned().unwrap_or_default());
        }
        self.budget.enter()?;
        let mut facts = Vec::new();
        let consulted = if self.logic.is_fact(condition) {
            facts.push(condition);
            Vec::new()
        } else if let Some(unfolded) = self.unfold(condition) {
            vec![unfolded]
        } else if let Some((step, goal)) = self.as_step(condition) {
            let later = self.collect_needs(goal, needs)?;
            later.into_iter().map(|fact| self.premise(Some(step), fact)).collect()
        } else if let ConditionData::And(parts) | ConditionData::Or(parts) =
            self.logic.condition(condition)
        {
            parts.to_vec()
        } else {
            Vec::new()
        };
        for part in consulted {
            facts.extend(self.collect_needs(part, needs)?);
        }
        self.budget.leave();
        facts.sort_unstable();
        facts.dedup();
        let before = needs.sets.insert(condition, facts.clone());
        needs.changed |= before.unwrap_or_default() != facts;
        Ok(facts)
    }

    /// The move of a step or of its negation, and what is to hold where it leads.
    fn as_step(&mut self, condition: Condition) -> Option<(Move, Condition)> {
        match *self.logic.condition(condition) {
            ConditionData::Step(step, goal) => Some((step, goal)),
            ConditionData::Not(inner) => {
                self.as_step(inner).map(|(step, goal)| (step, self.not(goal)))
            }
            _ => None,
        }
    }

    fn is_leaf(&mut self, class: Test) -> bool {
        !self.store.labels_overlap(class.labels, Labels::PARENTS)
    }

    fn starting_with(&mut self, guard: GuardData) -> Term {
        let node = self.store.node(guard);
        self.store.then(node, Term::ANY)
    }
}

fn truth(value: bool) -> Term {
    if value { Term::ANY } else { Term::NONE }
}
