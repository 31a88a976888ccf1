//! The zipper calculus of Ikeda and Nishimura: paths as relations over a few moves.
//!
//! A document is a binary tree of first children and next siblings. A [`Relation`] is a regular
//! expression over moves in that tree and tests, and a [`Condition`] is a test: a property of a
//! node, such as being in the domain of a relation. Converse turns "the path selects this node"
//! into a condition on that node alone.

mod axes;
mod binders;
mod facts;
mod positions;
mod product;

use std::sync::Arc;

use pleach_patterns::{Budget, Flag, Interner, Labels, Memo, Store, Term, Test};

pub(crate) use self::positions::Position;

/// The tables of conditions and relations, layered as those of a [`Store`] are.
#[derive(Clone)]
pub(crate) struct Logic {
    conditions: Interner<Entry>,
    relations: Interner<RelationData>,
    /// What the deferred terms stand for: a condition, and the facts that are known to hold.
    situations: Interner<(Condition, Arc<[Condition]>)>,
    domains: Memo<(Relation, Condition), Condition>,
    converses: Memo<Relation, Relation>,
    needs: Memo<Condition, Arc<[Condition]>>,
    /// What the other deferred terms stand for.
    pub(crate) preimages: crate::preimage::Preimages,
}

pub(crate) struct Calculus<'a, 'b> {
    pub(crate) store: &'a mut Store,
    pub(crate) logic: &'a mut Logic,
    pub(crate) budget: &'a mut Budget<'b>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Move {
    /// To the first child.
    Down,
    /// From the first child to its parent.
    Up,
    Right,
    Left,
    /// To any attribute. Neither this nor its converse ever stands under a star.
    Attribute,
    Owner,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Condition(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum ConditionData {
    False,
    True,
    /// A condition that is not modelled. It counts as true, and so does its negation, so `a[f()]`
    /// and `a[not(f())]` both keep every `a`: the result is always an upper bound.
    Maybe,
    /// The node is not wildcard content. Its negation is false: under `not`, the view is full.
    Declared,
    Test(Test),
    /// Some attribute passes the test.
    Has(Test),
    /// The node, as a sequence of one, is in the term. It is false of an attribute.
    Matches(Term),
    /// The move leads to a node where the condition holds.
    Step(Move, Condition),
    /// The relation, taken any number of times, does.
    Reach(Relation, Condition),
    /// Only around the six forms above.
    Not(Condition),
    And(Arc<[Condition]>),
    Or(Arc<[Condition]>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Relation(u32);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum RelationData {
    Move(Move),
    Test(Condition),
    Then(Arc<[Relation]>),
    Either(Arc<[Relation]>),
    /// Each round makes a move, and all moves go the same way, forward or back.
    Star(Relation),
}

#[derive(Clone, PartialEq, Eq, Hash)]
struct Entry {
    data: ConditionData,
    traits: Traits,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
struct Traits {
    marked: bool,
    has_maybe: bool,
    /// It depends only on what lies above or before the node.
    contextual: bool,
    /// Roughly how many nodes it asks for.
    weight: u8,
}

impl Move {
    fn converse(self) -> Move {
        match self {
            Move::Down => Move::Up,
            Move::Up => Move::Down,
            Move::Right => Move::Left,
            Move::Left => Move::Right,
            Move::Attribute => Move::Owner,
            Move::Owner => Move::Attribute,
        }
    }

    fn is_backward(self) -> bool {
        matches!(self, Move::Up | Move::Left | Move::Owner)
    }
}

impl Condition {
    pub(crate) const FALSE: Condition = Condition(0);
    pub(crate) const TRUE: Condition = Condition(1);
    pub(crate) const MAYBE: Condition = Condition(2);
    pub(crate) const DECLARED: Condition = Condition(3);

    pub(crate) fn constant(value: bool) -> Condition {
        if value { Condition::TRUE } else { Condition::FALSE }
    }
}

impl Relation {
    pub(crate) const NONE: Relation = Relation(0);
    pub(crate) const IDENTITY: Relation = Relation(1);
}

impl Default for Logic {
    fn default() -> Logic {
        use ConditionData as C;
        let (mut conditions, mut relations) = (Interner::default(), Interner::default());
        for data in [C::False, C::True, C::Maybe, C::Declared] {
            let (has_maybe, contextual) = (data == C::Maybe, data != C::Declared);
            conditions.intern(Entry {
                data,
                traits: Traits { has_maybe, contextual, ..Traits::default() },
            });
        }
        for test in [Condition::FALSE, Condition::TRUE] {
            relations.intern(RelationData::Test(test));
        }
        let (situations, domains, converses, needs, preimages) = Default::default();
        Logic { conditions, relations, situations, domains, converses, needs, preimages }
    }
}

impl Logic {
    pub(crate) fn freeze(&mut self) {
        self.conditions.freeze();
        self.relations.freeze();
        self.situations.freeze();
        self.domains.freeze();
        self.converses.freeze();
        self.needs.freeze();
    }

    pub(crate) fn condition(&self, condition: Condition) -> &ConditionData {
        &self.conditions.get(condition.0).data
    }

    pub(crate) fn relation(&self, relation: Relation) -> &RelationData {
        self.relations.get(relation.0)
    }

    pub(crate) fn has_maybe(&self, condition: Condition) -> bool {
        self.traits(condition).has_maybe
    }

    fn traits(&self, condition: Condition) -> Traits {
        self.conditions.get(condition.0).traits
    }

    /// The moves and tests of a relation, in no order. Tests are not entered.
    fn leaves(&self, relation: Relation) -> Vec<&RelationData> {
        let (mut leaves, mut pending) = (Vec::new(), vec![relation]);
        let mut seen = rustc_hash::FxHashSet::default();
        while let Some(relation) = pending.pop() {
            match self.relation(relation) {
                _ if !seen.insert(relation) => {}
                RelationData::Then(parts) | RelationData::Either(parts) => pending.extend(&**parts),
                &RelationData::Star(inner) => pending.push(inner),
                leaf => leaves.push(leaf),
            }
        }
        leaves
    }

    fn goes_back(&self, relation: Relation) -> bool {
        self.leaves(relation)
            .iter()
            .any(|leaf| matches!(leaf, RelationData::Move(m) if m.is_backward()))
    }

    /// Whether it moves back before it tests anything.
    fn starts_back(&self, relation: Relation) -> bool {
        match self.relation(relation) {
            RelationData::Move(step) => step.is_backward(),
            RelationData::Then(parts) => self.starts_back(parts[0]),
            RelationData::Either(parts) => parts.iter().all(|&part| self.starts_back(part)),
            RelationData::Test(_) | RelationData::Star(_) => false,
        }
    }
}

/// Conditions.
impl Calculus<'_, '_> {
    pub(crate) fn test(&mut self, test: Test) -> Condition {
        match test {
            Test::ANY => Condition::TRUE,
            _ if test.labels == Labels::NONE => Condition::FALSE,
            _ => self.local(ConditionData::Test(test), self.store.is_mark(test)),
        }
    }

    pub(crate) fn is(&mut self, labels: Labels) -> Condition {
        self.test(Test::of(labels))
    }

    pub(crate) fn flag(&mut self, flag: Flag, is_set: bool) -> Condition {
        let test = self.store.flagged(flag, is_set);
        self.test(test)
    }

    /// The condition, or its negation.
    pub(crate) fn signed(&mut self, condition: Condition, positive: bool) -> Condition {
        if positive { condition } else { self.not(condition) }
    }

    pub(crate) fn matches(&mut self, term: Term) -> Condition {
        self.local(ConditionData::Matches(term), false)
    }

    pub(crate) fn not(&mut self, condition: Condition) -> Condition {
        match self.logic.condition(condition).clone() {
            ConditionData::False => Condition::TRUE,
            ConditionData::True => Condition::FALSE,
            ConditionData::Maybe => Condition::MAYBE,
            ConditionData::Not(inner) => inner,
            ConditionData::Test(test) if test.is_only_labels() => {
                let others = self.store.subtract_labels(Labels::ALL, test.labels);
                self.is(others)
            }
            ConditionData::And(_) | ConditionData::Or(_) if self.budget.spend(4).is_err() => {
                Condition::MAYBE
            }
            ConditionData::And(parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.not(part)).collect();
                self.or(parts)
            }
            ConditionData::Or(parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.not(part)).collect();
                self.and(parts)
            }
            _ => {
                let traits = Traits { weight: 0, ..self.logic.traits(condition) };
                self.intern(ConditionData::Not(condition), traits)
            }
        }
    }

    pub(crate) fn and(&mut self, parts: impl IntoIterator<Item = Condition>) -> Condition {
        self.connect(parts, true)
    }

    pub(crate) fn or(&mut self, parts: impl IntoIterator<Item = Condition>) -> Condition {
        self.connect(parts, false)
    }

    /// A flat and sorted conjunction if `unit` is true, else a disjunction, with its labels joined.
    fn connect(&mut self, parts: impl IntoIterator<Item = Condition>, unit: bool) -> Condition {
        let mut flat = Vec::new();
        for part in parts {
            match (self.logic.condition(part), unit) {
                (ConditionData::And(inner), true) | (ConditionData::Or(inner), false) => {
                    flat.extend(&**inner)
                }
                _ => flat.push(part),
            }
        }
        // This cannot fail here. If the budget has run out, the next question reports it.
        _ = self.budget.spend(flat.len());
        let mut labels = Vec::new();
        flat.retain(|&part| match self.logic.condition(part) {
            ConditionData::Test(test) if test.is_only_labels() => {
                labels.push(test.labels);
                false
            }
            _ => true,
        });
        let labels = match labels[..] {
            [only] => only,
            _ if unit => labels.iter().fold(Labels::ALL, |a, &b| self.store.meet_labels(a, b)),
            _ => self.store.unite_labels(labels),
        };
        flat.push(self.is(labels));
        flat.retain(|&part| part != Condition::constant(unit));
        flat.sort_unstable();
        flat.dedup();
        let decided = flat.iter().any(|&part| match self.logic.condition(part) {
            ConditionData::Not(inner) => {
                flat.binary_search(inner).is_ok() && !self.logic.has_maybe(part)
            }
            _ => part == Condition::constant(!unit),
        });
        match flat[..] {
            _ if decided => Condition::constant(!unit),
            [] => Condition::constant(unit),
            [only] => only,
            _ => {
                let each = || flat.iter().map(|&part| self.logic.traits(part));
                let weights = each().map(|traits| traits.weight);
                let traits = Traits {
                    marked: each().any(|traits| traits.marked),
                    has_maybe: each().any(|traits| traits.has_maybe),
                    contextual: each().all(|traits| traits.contextual),
                    weight: if unit {
                        weights.fold(0, u8::saturating_add)
                    } else {
                        weights.min().unwrap_or(0)
                    },
                };
                let data = if unit { ConditionData::And } else { ConditionData::Or };
                self.intern(data(flat.into()), traits)
            }
        }
    }

    /// True where the relation leads to a node at which `goal` holds.
    ///
    /// Out of budget it gives `MAYBE`, and whatever is asked of that then fails.
    pub(crate) fn domain(&mut self, relation: Relation, goal: Condition) -> Condition {
        if goal == Condition::FALSE {
            return goal;
        }
        if let Some(&known) = self.logic.domains.get(&(relation, goal)) {
            return known;
        }
        if self.budget.spend(40).and_then(|()| self.budget.enter()).is_err() {
            return Condition::MAYBE;
        }
        let condition = match self.logic.relation(relation).clone() {
            RelationData::Move(step) => self.step(step, goal),
            RelationData::Test(test) => self.and([test, goal]),
            RelationData::Then(parts) => {
                parts.iter().rev().fold(goal, |goal, &part| self.domain(part, goal))
            }
            RelationData::Either(parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.domain(part, goal)).collect();
                self.or(parts)
            }
            RelationData::Star(inner) => self.reach(inner, goal),
        };
        self.budget.leave();
        match self.budget.spend(0) {
            Ok(()) => self.logic.domains.insert((relation, goal), condition),
            Err(_) => Condition::MAYBE,
        }
    }

    /// True where the relation leads nowhere that `goal` holds.
    pub(crate) fn never(&mut self, relation: Relation, goal: Condition) -> Condition {
        let somewhere = self.domain(relation, goal);
        self.not(somewhere)
    }

    /// True of the nodes that the relation leads to from the document node.
    pub(crate) fn selected_by(&mut self, relation: Relation) -> Condition {
        let (back, document) = (self.converse(relation), self.is(Labels::DOCUMENT));
        self.domain(back, document)
    }

    /// The same as [`Calculus::domain`] at the document node, but `goal` is reached by forward
    /// moves alone, so that a mark in it is met exactly once.
    pub(crate) fn reaching(&mut self, relation: Relation, goal: Condition) -> Condition {
        if let RelationData::Either(parts) = self.logic.relation(relation).clone() {
            let parts: Vec<_> = parts.iter().map(|&part| self.reaching(part, goal)).collect();
            return self.or(parts);
        }
        let (mut prefix, mut goal) = (vec![relation], goal);
        while let Some(last) = prefix.pop() {
            match self.logic.relation(last) {
                _ if !self.logic.goes_back(last) => goal = self.domain(last, goal),
                RelationData::Then(parts) => prefix.extend(&**parts),
                _ => {
                    let prefix = self.then(prefix.into_iter().chain([last]));
                    let (arrived, everywhere) = (self.selected_by(prefix), self.everywhere());
                    let goal = self.and([arrived, goal]);
                    return self.domain(everywhere, goal);
                }
            }
        }
        goal
    }

    fn step(&mut self, step: Move, goal: Condition) -> Condition {
        if step == Move::Attribute {
            let cases = self.at_attribute(goal, Test::of(Labels::ATTRIBUTES)).into_iter().map(
                |(test, owner)| {
                    let has = self.local(ConditionData::Has(test), self.store.is_mark(test));
                    self.and([has, owner])
                },
            );
            let cases: Vec<_> = cases.collect();
            return self.or(cases);
        }
        let traits = self.logic.traits(goal);
        let weight = if step.is_backward() { 0 } else { traits.weight.saturating_add(1) };
        self.intern(
            ConditionData::Step(step, goal),
            Traits { contextual: step.is_backward(), weight, ..traits },
        )
    }

    fn reach(&mut self, relation: Relation, goal: Condition) -> Condition {
        let repeated = matches!(self.logic.condition(goal), ConditionData::Reach(inner, _) if *inner == relation);
        if repeated || goal == Condition::TRUE {
            return goal;
        }
        let mut traits = self.logic.traits(goal);
        traits.contextual &= self.logic.starts_back(relation);
        let is_maybe = |leaf: &&RelationData| matches!(leaf, RelationData::Test(test) if self.logic.has_maybe(*test));
        traits.has_maybe |= self.logic.leaves(relation).iter().any(is_maybe);
        self.intern(ConditionData::Reach(relation, goal), traits)
    }

    /// One round of a closure or of its negation. Other conditions have none.
    fn unfold(&mut self, condition: Condition) -> Option<Condition> {
        match *self.logic.condition(condition) {
            ConditionData::Reach(relation, goal) => {
                let further = self.domain(relation, condition);
                Some(self.or([goal, further]))
            }
            ConditionData::Not(inner) => self.unfold(inner).map(|unfolded| self.not(unfolded)),
            _ => None,
        }
    }

    /// Splits a condition on an attribute into cases, each a test of the attribute and a condition
    /// on its element: `@*[. = "1" and ../b]` is the test `. = "1"` with the condition `b`. Only
    /// attributes that pass `within` count.
    fn at_attribute(&mut self, condition: Condition, within: Test) -> Vec<(Test, Condition)> {
        use ConditionData as C;
        if self.budget.spend(4).is_err() {
            return vec![(within, Condition::MAYBE)];
        }
        if let Some(unfolded) = self.unfold(condition) {
            return self.at_attribute(unfolded, within);
        }
        let plain = |test: Test| (test, Condition::TRUE);
        match self.logic.condition(condition).clone() {
            C::True | C::Maybe | C::Declared => vec![(within, condition)],
            C::Test(test) => self.store.meet_tests(within, test).map(plain).into_iter().collect(),
            C::Step(Move::Owner, owner) => vec![(within, owner)],
            C::False | C::Has(_) | C::Matches(_) | C::Step(..) | C::Reach(..) => Vec::new(),
            C::Not(inner) => match *self.logic.condition(inner) {
                C::Declared => Vec::new(),
                C::Test(test) => {
                    self.store.subtract_tests(within, test).into_iter().map(plain).collect()
                }
                C::Step(Move::Owner, owner) => vec![(within, self.not(owner))],
                _ => vec![plain(within)],
            },
            C::Or(parts) => {
                parts.iter().flat_map(|&part| self.at_attribute(part, within)).collect()
            }
            C::And(parts) => parts.iter().fold(vec![plain(within)], |cases, &part| {
                let mut narrowed = Vec::new();
                for (test, owner) in cases {
                    for (test, more) in self.at_attribute(part, test) {
                        narrowed.push((test, self.and([owner, more])));
                    }
                }
                narrowed
            }),
        }
    }

    fn local(&mut self, data: ConditionData, marked: bool) -> Condition {
        self.intern(data, Traits { marked, weight: 1, ..Traits::default() })
    }

    fn intern(&mut self, data: ConditionData, traits: Traits) -> Condition {
        Condition(self.logic.conditions.intern(Entry { data, traits }))
    }
}

/// Relations.
impl Calculus<'_, '_> {
    pub(crate) fn go(&mut self, step: Move) -> Relation {
        self.relation(RelationData::Move(step))
    }

    /// Stays at a node where the condition holds.
    pub(crate) fn check(&mut self, condition: Condition) -> Relation {
        self.relation(RelationData::Test(condition))
    }

    pub(crate) fn then(&mut self, parts: impl IntoIterator<Item = Relation>) -> Relation {
        let parts: Vec<_> = parts.into_iter().filter(|&part| part != Relation::IDENTITY).collect();
        match parts[..] {
            [] => Relation::IDENTITY,
            [only] => only,
            _ if parts.contains(&Relation::NONE) => Relation::NONE,
            _ => self.relation(RelationData::Then(parts.into())),
        }
    }

    /// The relation, where it ends at a node at which the condition holds.
    pub(crate) fn filter(&mut self, relation: Relation, condition: Condition) -> Relation {
        let check = self.check(condition);
        self.then([relation, check])
    }

    pub(crate) fn either(&mut self, parts: impl IntoIterator<Item = Relation>) -> Relation {
        let mut parts: Vec<_> = parts.into_iter().filter(|&part| part != Relation::NONE).collect();
        parts.sort_unstable();
        parts.dedup();
        match parts[..] {
            [] => Relation::NONE,
            [only] => only,
            _ => self.relation(RelationData::Either(parts.into())),
        }
    }

    fn star(&mut self, relation: Relation) -> Relation {
        match relation {
            Relation::NONE => Relation::IDENTITY,
            _ => self.relation(RelationData::Star(relation)),
        }
    }

    pub(crate) fn converse(&mut self, relation: Relation) -> Relation {
        if let Some(&known) = self.logic.converses.get(&relation) {
            return known;
        }
        let converse = match self.logic.relation(relation).clone() {
            RelationData::Move(step) => self.go(step.converse()),
            RelationData::Test(_) => relation,
            RelationData::Then(parts) => {
                let parts: Vec<_> = parts.iter().rev().map(|&part| self.converse(part)).collect();
                self.then(parts)
            }
            RelationData::Either(parts) => {
                let parts: Vec<_> = parts.iter().map(|&part| self.converse(part)).collect();
                self.either(parts)
            }
            RelationData::Star(inner) => {
                let inner = self.converse(inner);
                self.star(inner)
            }
        };
        self.logic.converses.insert(relation, converse)
    }

    fn relation(&mut self, data: RelationData) -> Relation {
        Relation(self.logic.relations.intern(data))
    }
}
