//! A short content model for a set of sequences.
//!
//! Names that were seen in both orders, directly or not, share a repeated choice. Those groups
//! follow each other in an order that every sequence respects, each as often as it was seen.

use std::{cmp::Reverse, collections::BinaryHeap};

use indexmap::IndexSet;
use pleach_ir::Pattern;
use rustc_hash::{FxBuildHasher, FxHashSet};

#[derive(Default)]
pub(super) struct Sequences {
    /// The caller's number for each name. Elsewhere a name is its index here.
    members: IndexSet<usize, FxBuildHasher>,
    /// Each name with one that came directly after it.
    pairs: FxHashSet<(usize, usize)>,
    /// Each sequence, sorted, with no name more than twice.
    tallies: FxHashSet<Vec<usize>>,
    scratch: Vec<usize>,
}

/// How many sequences have a group, and whether any has it more than once.
#[derive(Clone, Copy, Default)]
struct Occurrence {
    sequences: usize,
    repeats: bool,
}

impl Sequences {
    pub(super) fn add(&mut self, sequence: &[usize]) {
        let tally = &mut self.scratch;
        tally.clear();
        tally.extend(sequence.iter().map(|&name| self.members.insert_full(name).0));
        self.pairs.extend(tally.windows(2).map(|pair| (pair[0], pair[1])));
        tally.sort_unstable();
        let mut run = 1;
        tally.dedup_by(|next, kept| {
            run = if next == kept { run + 1 } else { 1 };
            run > 2
        });
        if !self.tallies.contains(tally) {
            self.tallies.insert(tally.clone());
        }
    }

    pub(super) fn members(&self) -> Vec<usize> {
        self.members.iter().copied().collect()
    }

    pub(super) fn pattern(&self, reference: &dyn Fn(usize) -> Pattern) -> Pattern {
        let groups = self.groups();
        let mut group_of = vec![0; self.members.len()];
        for (group, names) in groups.iter().enumerate() {
            names.iter().for_each(|&name| group_of[name] = group);
        }
        let mut occurrences = vec![Occurrence::default(); groups.len()];
        // For each group, the nearest earlier one that some sequence has as well.
        let mut companion = vec![None; groups.len()];
        for tally in &self.tallies {
            let mut present: Vec<_> = tally.iter().map(|&name| group_of[name]).collect();
            present.sort_unstable();
            let mut previous = None;
            for run in present.chunk_by(|a, b| a == b) {
                occurrences[run[0]].sequences += 1;
                occurrences[run[0]].repeats |= run.len() > 1;
                companion[run[0]] = companion[run[0]].max(previous.replace(run[0]));
            }
        }
        let factor = |group: usize, min: u32| {
            let names =
                Pattern::union(groups[group].iter().map(|&name| reference(self.members[name])));
            names.repeat(min, (!occurrences[group].repeats).then_some(1))
        };
        let (mut factors, mut start) = (Vec::new(), 0);
        while start < groups.len() {
            // Neighbours of which every sequence has exactly one are a choice.
            let apart =
                (start..groups.len()).take_while(|&group| companion[group] < Some(start)).take(64);
            let mut covered = 0;
            let last = apart.into_iter().find(|&group| {
                covered += occurrences[group].sequences;
                covered == self.tallies.len()
            });
            factors.push(last.map_or_else(
                || factor(start, 0),
                |last| Pattern::union((start..=last).map(|it| factor(it, 1))),
            ));
            start = last.unwrap_or(start) + 1;
        }
        Pattern::sequence(factors)
    }

    /// The strongly connected components of `pairs`, in their order, and else in that of first
    /// appearance.
    fn groups(&self) -> Vec<Vec<usize>> {
        let size = self.members.len();
        let (mut after, mut before) = (vec![Vec::new(); size], vec![Vec::new(); size]);
        for &(first, second) in &self.pairs {
            after[first].push(second);
            before[second].push(first);
        }
        // Kosaraju's algorithm. Each component is known by its least name.
        let (mut finished, mut seen) = (Vec::new(), vec![false; size]);
        (0..size).for_each(|name| finish(name, &after, &mut seen, &mut finished));
        let (mut leader, mut components) = (vec![0; size], vec![Vec::new(); size]);
        seen.fill(false);
        for &name in finished.iter().rev() {
            let mut component = Vec::new();
            finish(name, &before, &mut seen, &mut component);
            component.sort_unstable();
            if let Some(&least) = component.first() {
                for &member in component.iter() {
                    leader[member] = least;
                }
                components[least] = component;
            }
        }
        let mut waits_for = vec![0; size];
        self.pairs
            .iter()
            .filter(|pair| leader[pair.0] != leader[pair.1])
            .for_each(|pair| waits_for[leader[pair.1]] += 1);
        let mut ready: BinaryHeap<_> =
            (0..size).filter(|&it| leader[it] == it && waits_for[it] == 0).map(Reverse).collect();
        let mut groups = Vec::new();
        while let Some(Reverse(least)) = ready.pop() {
            let component = std::mem::take(&mut components[least]);
            for next in component
                .iter()
                .flat_map(|&name| &after[name])
                .map(|&it| leader[it])
                .filter(|&it| it != least)
            {
                waits_for[next] -= 1;
                ready.extend((waits_for[next] == 0).then_some(Reverse(next)));
            }
            groups.push(component);
        }
        groups
    }
}

/// A depth-first search that lists each new name after all that it leads to.
fn finish(start: usize, edges: &[Vec<usize>], seen: &mut [bool], finished: &mut Vec<usize>) {
    let mut path = Vec::new();
    let mut next = Some(start);
    loop {
        if let Some(name) = next.filter(|&name| !std::mem::replace(&mut seen[name], true)) {
            path.push((name, edges[name].iter()));
        }
        let Some((name, rest)) = path.last_mut() else { return };
        next = rest.next().copied();
        if next.is_none() {
            finished.push(*name);
            path.pop();
        }
    }
}
