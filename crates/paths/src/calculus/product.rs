//! The intersection and the difference of two relations that go the same way.
//!
//! In the tree of first children and next siblings, at most one walk leads forward from a node to
//! another. So two forward relations share a pair of nodes just when they share its walk, and they
//! can be run side by side, as automata over moves. The states of that product are then eliminated
//! one by one, which leaves a relation again.

use std::collections::BTreeMap;

use indexmap::IndexSet;

use super::{Calculus, Condition, Move, Relation, RelationData};

const MAX_STATES: usize = 120;
/// Each test of the right side at one node doubles the cases.
const MAX_TESTS: usize = 6;

/// Where a relation may stop at once, and its ways to go on: a test, a move and what is left.
struct Unfolded {
    stops: Condition,
    moves: Vec<(Condition, Move, Relation)>,
}

impl Calculus<'_, '_> {
    /// The pairs of `left` that `right` has too or, without `inside`, lacks.
    pub(crate) fn product(
        &mut self,
        left: Relation,
        right: Relation,
        inside: bool,
    ) -> Option<Relation> {
        let goes_forward =
            |this: &Self, all: [Relation; 2]| !all.iter().any(|&it| this.logic.goes_back(it));
        if goes_forward(self, [left, right]) {
            return self.forward_product(left, right, inside);
        }
        let [left, right] = [left, right].map(|it| self.converse(it));
        goes_forward(self, [left, right]).then_some(())?;
        let product = self.forward_product(left, right, inside)?;
        Some(self.converse(product))
    }

    fn forward_product(
        &mut self,
        left: Relation,
        right: Relation,
        inside: bool,
    ) -> Option<Relation> {
        // A state has what is left of one walk on the left, and of all on the right.
        let mut states = IndexSet::from([(left, vec![right])]);
        let (mut edges, mut exits) = (Vec::<BTreeMap<usize, Relation>>::new(), Vec::new());
        while let Some((left, rights)) = states.get_index(edges.len()).cloned() {
            (states.len() <= MAX_STATES && self.budget.spend(200).is_ok()).then_some(())?;
            let (own, others) = (self.unfolded(left), self.either(rights));
            let others = self.unfolded(others);
            let member = if inside { others.stops } else { self.not(others.stops) };
            let stops = self.and([own.stops, member]);
            exits.push(self.check(stops));
            let mut row = BTreeMap::new();
            for (test, step, left) in own.moves {
                for (case, rights) in self.cases(&others, step)? {
                    let test = self.and([test, case]);
                    if test != Condition::FALSE && !(inside && rights.is_empty()) {
                        let edge = [self.check(test), self.go(step)];
                        let edge = self.then(edge);
                        self.add_edge(&mut row, states.insert_full((left, rights)).0, edge);
                    }
                }
            }
            edges.push(row);
        }
        Some(self.eliminate(edges, exits))
    }

    /// For each outcome of the tests before a move, what is left of the relation after it.
    fn cases(
        &mut self,
        unfolded: &Unfolded,
        step: Move,
    ) -> Option<Vec<(Condition, Vec<Relation>)>> {
        let moves: Vec<_> = unfolded.moves.iter().filter(|it| it.1 == step).collect();
        let tests: IndexSet<_> = moves.iter().map(|it| it.0).collect();
        (tests.len() <= MAX_TESTS).then_some(())?;
        let mut cases = vec![(Condition::TRUE, Vec::new())];
        for test in tests {
            let (fails, mut split) = (self.not(test), Vec::new());
            for (case, rests) in cases {
                let mut more = rests.clone();
                more.extend(moves.iter().filter(|it| it.0 == test).map(|it| it.2));
                more.sort_unstable();
                more.dedup();
                split.extend([(self.and([case, test]), more), (self.and([case, fails]), rests)]);
            }
            split.retain(|it| it.0 != Condition::FALSE);
            cases = split;
        }
        Some(cases)
    }

    fn unfolded(&mut self, relation: Relation) -> Unfolded {
        let before = |this: &mut Self, first: Unfolded, rest: Relation| -> Vec<_> {
            first
                .moves
                .into_iter()
                .map(|(test, step, left)| (test, step, this.then([left, rest])))
                .collect()
        };
        match self.logic.relation(relation).clone() {
            RelationData::Test(stops) => Unfolded { stops, moves: Vec::new() },
            RelationData::Move(step) => Unfolded {
                stops: Condition::FALSE,
                moves: vec![(Condition::TRUE, step, Relation::IDENTITY)],
            },
            RelationData::Either(parts) => {
                let all: Vec<_> = parts.iter().map(|&it| self.unfolded(it)).collect();
                let stops = self.or(all.iter().map(|it| it.stops));
                Unfolded { stops, moves: all.into_iter().flat_map(|it| it.moves).collect() }
            }
            RelationData::Star(inner) => {
                let round = self.unfolded(inner);
                Unfolded { stops: Condition::TRUE, moves: before(self, round, relation) }
            }
            RelationData::Then(parts) => {
                let (first, rest) =
                    (self.unfolded(parts[0]), self.then(parts[1..].iter().copied()));
                let (passes, mut moves) = (first.stops, before(self, first, rest));
                if passes == Condition::FALSE {
                    return Unfolded { stops: passes, moves };
                }
                let later = self.unfolded(rest);
                for (test, step, left) in later.moves {
                    moves.push((self.and([passes, test]), step, left));
                }
                Unfolded { stops: self.and([passes, later.stops]), moves }
            }
        }
    }

    fn add_edge(&mut self, row: &mut BTreeMap<usize, Relation>, to: usize, edge: Relation) {
        let known = row.entry(to).or_insert(Relation::NONE);
        *known = self.either([*known, edge]);
    }

    /// The relation of the first state. Each state, from the last, is written into those before it.
    fn eliminate(
        &mut self,
        mut edges: Vec<BTreeMap<usize, Relation>>,
        mut exits: Vec<Relation>,
    ) -> Relation {
        let mut whole = Relation::NONE;
        while let Some((mut row, exit)) = edges.pop().zip(exits.pop()) {
            let state = edges.len();
            let rounds = self.star(row.remove(&state).unwrap_or(Relation::NONE));
            whole = self.then([rounds, exit]);
            for (other, exit) in edges.iter_mut().zip(&mut exits) {
                let Some(entry) = other.remove(&state) else { continue };
                let through = self.then([entry, whole]);
                *exit = self.either([*exit, through]);
                for (&to, &edge) in &row {
                    let edge = self.then([entry, rounds, edge]);
                    self.add_edge(other, to, edge);
                }
            }
        }
        whole
    }

    /// At the document node: no two nodes satisfy the condition, unless they are the attributes of
    /// one element.
    pub(crate) fn at_most_one(&mut self, condition: Condition) -> Condition {
        let (attribute, onward) = (self.go(Move::Attribute), self.onward());
        let on_attribute = self.domain(attribute, condition);
        let here = self.or([condition, on_attribute]);
        let somewhere = self.domain(onward, here);
        let [below, after] = [Move::Down, Move::Right].map(|it| self.step(it, somewhere));
        let pairs = [[condition, on_attribute], [here, below], [here, after], [below, after]];
        let pairs = pairs.map(|it| self.and(it));
        let two = self.or(pairs);
        self.never(onward, two)
    }
}
