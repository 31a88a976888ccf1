//! Word automata, and the way back from one to a pattern that a person can read.

use std::collections::BTreeMap;

use indexmap::IndexSet;
use pleach_ir::Pattern;
use rustc_hash::{FxBuildHasher, FxHashMap};

use crate::{Budget, Exhausted, Work, table::sorted};

/// An automaton with one initial and one final state. An edge without a letter reads nothing.
pub struct Nfa<L> {
    states: usize,
    edges: Vec<(usize, Option<L>, usize)>,
}

/// A deterministic automaton, whose first state is the initial one.
struct Dfa {
    /// For each state, whether it is final, and the next state by letter.
    states: Vec<(bool, BTreeMap<usize, usize>)>,
}

/// A pattern for more states than this is of no use to anyone.
const MAX_STATES: usize = 200;

impl<L> Default for Nfa<L> {
    fn default() -> Self {
        Nfa { states: 2, edges: Vec::new() }
    }
}

impl<L: Copy + Ord> Nfa<L> {
    pub(crate) const START: usize = 0;
    pub(crate) const END: usize = 1;

    /// The words of one of these letters.
    pub fn of_letters(letters: impl Iterator<Item = L>) -> Self {
        Nfa {
            edges: letters.map(|letter| (Self::START, Some(letter), Self::END)).collect(),
            ..Nfa::default()
        }
    }

    pub(crate) fn add_state(&mut self) -> usize {
        self.states += 1;
        self.states - 1
    }

    pub(crate) fn add(&mut self, from: usize, letter: Option<L>, to: usize) {
        self.edges.push((from, letter, to));
    }

    /// Drops the edges that lead nowhere.
    pub fn trim(&mut self) {
        let mut sources = vec![Vec::new(); self.states];
        self.edges.iter().for_each(|&(from, _, to)| sources[to].push(from));
        let (mut useful, mut pending) = (vec![false; self.states], vec![Self::END]);
        while let Some(state) = pending.pop() {
            if !std::mem::replace(&mut useful[state], true) {
                pending.extend(&sources[state]);
            }
        }
        self.edges.retain(|&(_, _, to)| useful[to]);
    }

    /// Each once.
    pub fn letters(&self) -> Vec<L> {
        sorted(self.edges.iter().filter_map(|&(_, letter, _)| letter).collect())
    }

    /// Whether every word is one letter long.
    pub fn is_flat(&self) -> bool {
        let direct = |&(from, letter, to): &(usize, Option<L>, usize)| {
            from == Self::START && letter.is_some() && to == Self::END
        };
        self.edges.iter().all(direct)
    }

    /// The language as a pattern, given one for each letter.
    pub fn to_pattern(
        &self,
        budget: &mut Budget<'_>,
        spell: impl Fn(L) -> Pattern,
    ) -> Work<Pattern> {
        let mut alphabet = IndexSet::<Pattern, FxBuildHasher>::default();
        let mut outgoing = vec![Vec::new(); self.states];
        for &(from, letter, to) in &self.edges {
            outgoing[from].push((letter.map(|letter| alphabet.insert_full(spell(letter)).0), to));
        }
        Dfa::of(&outgoing, budget)?.minimal().eliminate(&alphabet, budget)
    }
}

impl Dfa {
    fn of(outgoing: &[Vec<(Option<usize>, usize)>], budget: &mut Budget<'_>) -> Work<Dfa> {
        let closure = |states: Vec<usize>| {
            let mut all: IndexSet<usize, FxBuildHasher> = states.into_iter().collect();
            let mut index = 0;
            while let Some(&state) = all.get_index(index) {
                all.extend(
                    outgoing[state].iter().filter(|edge| edge.0.is_none()).map(|edge| edge.1),
                );
                index += 1;
            }
            sorted(all.into_iter().collect())
        };
        let mut sets = IndexSet::<Vec<usize>, FxBuildHasher>::default();
        sets.insert(closure(vec![Nfa::<()>::START]));
        let mut states = Vec::new();
        while let Some(set) = sets.get_index(states.len()).cloned() {
            let mut targets: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
            for &(letter, to) in set.iter().flat_map(|&state| &outgoing[state]) {
                budget.spend(8)?;
                if let Some(letter) = letter {
                    targets.entry(letter).or_default().push(to);
                }
            }
            let next =
                targets.into_iter().map(|(letter, to)| (letter, sets.insert_full(closure(to)).0));
            states.push((set.contains(&Nfa::<()>::END), next.collect()));
            if sets.len() > MAX_STATES {
                return Err(Exhausted);
            }
        }
        Ok(Dfa { states })
    }

    /// Moore's algorithm.
    fn minimal(self) -> Dfa {
        let mut classes = vec![0; self.states.len()];
        loop {
            let mut behaviours = IndexSet::<_, FxBuildHasher>::default();
            let refined = self.states.iter().map(|(is_final, next)| {
                let next: BTreeMap<_, _> = next.iter().map(|(&l, &to)| (l, classes[to])).collect();
                behaviours.insert_full((*is_final, next)).0
            });
            let refined: Vec<_> = refined.collect();
            if refined == classes {
                return Dfa { states: behaviours.into_iter().collect() };
            }
            classes = refined;
        }
    }

    /// Whether state `a` can do all that state `b` can, in the same way.
    fn includes(&self, a: usize, b: usize) -> bool {
        let ((a_final, a_next), (b_final, b_next)) = (&self.states[a], &self.states[b]);
        a != b && a_final >= b_final && b_next.iter().all(|(l, to)| a_next.get(l) == Some(to))
    }

    /// State elimination, taking the least connected state first.
    fn eliminate(
        &self,
        alphabet: &IndexSet<Pattern, FxBuildHasher>,
        budget: &mut Budget<'_>,
    ) -> Work<Pattern> {
        let (start, end) = (self.states.len(), self.states.len() + 1);
        let mut graph = Graph::default();
        graph.add(start, 0, Pattern::Empty);
        for (state, (is_final, next)) in self.states.iter().enumerate() {
            // If this state can do all that another can, it gets an empty edge to that one and
            // keeps only its own edges. That prints as `a?, b?, c?` and not as nested unions.
            let included = (0..start).filter(|&other| self.includes(state, other));
            let lesser = included.max_by_key(|&other| self.states[other].1.len());
            let inherited = lesser.map(|other| &self.states[other]);
            for (letter, &to) in next {
                if !inherited.is_some_and(|(_, next)| next.contains_key(letter)) {
                    graph.add(state, to, alphabet[*letter].clone());
                }
            }
            if let Some(other) = lesser {
                graph.add(state, other, Pattern::Empty);
            }
            if *is_final && !inherited.is_some_and(|(is_final, _)| *is_final) {
                graph.add(state, end, Pattern::Empty);
            }
        }
        let mut remaining: Vec<_> = (0..start).collect();
        while !remaining.is_empty() {
            let degrees = graph.degrees();
            remaining
                .sort_by_key(|state| std::cmp::Reverse(degrees.get(state).map(|(a, b)| a * b)));
            remaining.pop().into_iter().try_for_each(|state| graph.remove(state, budget))?;
        }
        Ok(graph.edges.remove(&(start, end)).unwrap_or(Pattern::None))
    }
}

#[derive(Default)]
struct Graph {
    edges: BTreeMap<(usize, usize), Pattern>,
}

impl Graph {
    fn add(&mut self, from: usize, to: usize, pattern: Pattern) {
        let joined = match self.edges.remove(&(from, to)) {
            Some(earlier) => either(earlier, pattern),
            None => pattern,
        };
        self.edges.insert((from, to), joined);
    }

    /// How many other states lead to each state, and how many it leads to.
    fn degrees(&self) -> FxHashMap<usize, (usize, usize)> {
        let mut degrees: FxHashMap<usize, (usize, usize)> = FxHashMap::default();
        for &(from, to) in self.edges.keys().filter(|(from, to)| from != to) {
            degrees.entry(to).or_default().0 += 1;
            degrees.entry(from).or_default().1 += 1;
        }
        degrees
    }

    fn remove(&mut self, state: usize, budget: &mut Budget<'_>) -> Work<()> {
        let around = self.edges.remove(&(state, state)).map_or(Pattern::Empty, star);
        let incoming: Vec<_> = self.edges.extract_if(.., |&(_, to), _| to == state).collect();
        let outgoing: Vec<_> = self.edges.extract_if(.., |&(from, _), _| from == state).collect();
        for ((from, _), before) in &incoming {
            for ((_, to), after) in &outgoing {
                let through = concatenation([before.clone(), around.clone(), after.clone()]);
                let mut size = 0;
                through.walk(&mut |_| size += 16);
                budget.spend(size)?;
                self.add(*from, *to, through);
            }
        }
        Ok(())
    }
}

/// A pattern as the repetition of another.
fn repetition(pattern: Pattern) -> (Pattern, u32, Option<u32>) {
    match pattern {
        Pattern::Repeat { pattern, min, max } => (*pattern, min, max),
        Pattern::Text => (Pattern::TextNode, 0, None),
        other => (other, 1, Some(1)),
    }
}

fn repeated(pattern: Pattern, min: u32, max: Option<u32>) -> Pattern {
    match (pattern, min, max) {
        (Pattern::TextNode, 0, None) => Pattern::Text,
        (pattern, ..) => pattern.repeat(min, max),
    }
}

fn star(pattern: Pattern) -> Pattern {
    match repetition(pattern) {
        (Pattern::Empty, ..) => Pattern::Empty,
        (inner, 0 | 1, _) => repeated(inner, 0, None),
        (inner, min, max) => inner.repeat(min, max).star(),
    }
}

fn concatenation(parts: impl IntoIterator<Item = Pattern>) -> Pattern {
    let mut joined: Vec<(Pattern, u32, Option<u32>)> = Vec::new();
    for (pattern, min, max) in factors(Pattern::sequence(parts)).into_iter().map(repetition) {
        match joined.last_mut() {
            Some(last) if last.0 == pattern => {
                last.1 += min;
                last.2 = last.2.zip(max).map(|(a, b)| a + b);
            }
            _ => joined.push((pattern, min, max)),
        }
    }
    Pattern::sequence(joined.into_iter().map(|(pattern, min, max)| repeated(pattern, min, max)))
}

fn factors(pattern: Pattern) -> Vec<Pattern> {
    match pattern {
        Pattern::Sequence(parts) => parts,
        Pattern::Empty => Vec::new(),
        other => vec![other],
    }
}

/// A union, with what both sides begin or end with said once.
fn either(a: Pattern, b: Pattern) -> Pattern {
    let (mut a, mut b) = (factors(a), factors(b));
    let shared = a.iter().zip(&b).take_while(|(a, b)| a == b).count();
    let before: Vec<_> = a.drain(..shared).collect();
    b.drain(..shared);
    let shared = a.iter().rev().zip(b.iter().rev()).take_while(|(a, b)| a == b).count();
    let after = a.split_off(a.len() - shared);
    b.truncate(b.len() - shared);
    let middle = match (Pattern::sequence(a), Pattern::sequence(b)) {
        (Pattern::Empty, other) | (other, Pattern::Empty) => match repetition(other) {
            (Pattern::Empty, ..) => Pattern::Empty,
            (inner, 0 | 1, max) => repeated(inner, 0, max),
            (inner, min, max) => inner.repeat(min, max).optional(),
        },
        (a, b) => Pattern::union([a, b]),
    };
    concatenation(before.into_iter().chain([middle]).chain(after))
}
