//! Whether one regular expression lies within another, by their position automata.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;

use super::regex::Regex;

/// Glushkov's automaton: a state for the start, and one for each letter as it is written.
pub(super) struct Automaton {
    letters: Vec<usize>,
    follow: Vec<Vec<usize>>,
    last: Vec<usize>,
}

impl Automaton {
    pub(super) fn new(regex: &Regex) -> Automaton {
        let mut automaton =
            Automaton { letters: vec![0], follow: vec![Vec::new()], last: Vec::new() };
        let (first, mut last) = automaton.add(regex);
        automaton.link(&[0], &first);
        last.extend(regex.is_nullable().then_some(0));
        for follow in &mut automaton.follow {
            follow.sort_unstable();
            follow.dedup();
        }
        Automaton { last, ..automaton }
    }

    /// The states that a word of `regex` can start with, and those that it can end with.
    fn add(&mut self, regex: &Regex) -> (Vec<usize>, Vec<usize>) {
        let (mut first, mut last, mut is_nullable) = (Vec::new(), Vec::new(), true);
        if let &Regex::Letter(letter) = regex {
            (first, last) = (vec![self.letters.len()], vec![self.letters.len()]);
            self.letters.push(letter);
            self.follow.push(Vec::new());
        }
        for part in regex.parts() {
            let (own_first, own_last) = self.add(part);
            if let Regex::Sequence(_) = regex {
                self.link(&last, &own_first);
                first.extend(own_first.iter().filter(|_| is_nullable));
                if !part.is_nullable() {
                    (last, is_nullable) = (Vec::new(), false);
                }
            } else {
                first.extend(own_first);
            }
            last.extend(own_last);
        }
        if let Regex::Star(_) = regex {
            self.link(&last, &first);
        }
        (first, last)
    }

    fn link(&mut self, from: &[usize], to: &[usize]) {
        for &state in from {
            self.follow[state].extend(to);
        }
    }

    /// Whether all its words are proved to be words of `other` before `steps` run out.
    pub(super) fn is_within(&self, other: &Automaton, steps: &mut usize) -> bool {
        let (mut pending, mut seen) = (vec![(vec![0], vec![0])], FxHashSet::default());
        while let Some((own, others)) = pending.pop() {
            if *steps == 0 || self.accepts(&own) && !other.accepts(&others) {
                return false;
            }
            let mut theirs = other.moves(&others, steps);
            for (letter, next) in self.moves(&own, steps) {
                // Every state leads on to a word, so a letter that `other` lacks settles it.
                let Some(their_next) = theirs.remove(&letter) else { return false };
                let pair = (next, their_next);
                if seen.insert(pair.clone()) {
                    pending.push(pair);
                }
            }
        }
        true
    }

    fn accepts(&self, states: &[usize]) -> bool {
        self.last.iter().any(|state| states.binary_search(state).is_ok())
    }

    /// The sorted states after each letter.
    fn moves(&self, states: &[usize], steps: &mut usize) -> BTreeMap<usize, Vec<usize>> {
        let mut next: Vec<_> = states.iter().flat_map(|&it| &self.follow[it]).copied().collect();
        *steps = steps.saturating_sub(20 + next.len());
        next.sort_unstable();
        next.dedup();
        let mut moves = BTreeMap::<_, Vec<_>>::new();
        for state in next {
            moves.entry(self.letters[state]).or_default().push(state);
        }
        moves
    }
}
