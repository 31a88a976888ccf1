//! All the assignments of a match, as a graph of unions and products, and reading them off it.

use std::rc::Rc;

use pleach_xml::{Node, Tree};
use rustc_hash::{FxHashMap, FxHashSet};

use super::{
    Match,
    attributes::AttributesOf,
    decide::Run,
    models::{Leaf, LeafId, ModelId, Models},
};
use crate::{error::Result, room::Room};

/// A variable, and one node that it holds.
type Mark = (usize, Node);

/// Assignments, each as its marks from the last to the first.
type Rows = Rc<Vec<Vec<Mark>>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct SetId(usize);

/// A set of assignments, never empty.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Set {
    /// The assignment in which every variable is empty.
    Unit,
    Mark(Mark),
    /// Those inside a node that is known to match the leaf. They are worked out only when read.
    Inside(Node, LeafId),
    Union(SetId, SetId),
    Product(SetId, SetId),
}

const UNIT: SetId = SetId(0);

pub(super) fn collect<T: Tree>(run: &mut Run<'_, T>, sequence: &[Node]) -> Result<Vec<Match>> {
    let (matcher, tree) = (run.matcher, run.tree);
    if matcher.variables.is_empty() {
        return Ok(run.accepts(matcher.start, sequence).then(Vec::new).into_iter().collect());
    }
    let mut graph = Graph {
        run,
        sets: vec![Set::Unit],
        ids: FxHashMap::default(),
        opened: FxHashMap::default(),
        rows: FxHashMap::default(),
        room: Room::new(tree),
    };
    let mut rest = sequence.iter().skip(1).copied();
    let Some(set) = graph.read(matcher.start, sequence.first().copied(), |_, _| rest.next()) else {
        return Ok(Vec::new());
    };
    let rows = graph.rows(set)?;
    drop(graph);
    let matches = Rc::unwrap_or_clone(rows).into_iter().map(|marks| {
        let mut found = vec![Vec::new(); matcher.variables.len()];
        marks.into_iter().rev().for_each(|(variable, node)| found[variable].push(node));
        found
    });
    Ok(matches.collect())
}

struct Graph<'r, 'a, T> {
    run: &'r mut Run<'a, T>,
    sets: Vec<Set>,
    ids: FxHashMap<Set, SetId>,
    /// What each `Inside` has turned out to be.
    opened: FxHashMap<SetId, SetId>,
    rows: FxHashMap<SetId, Rows>,
    room: Room,
}

impl<T: Tree> Graph<'_, '_, T> {
    fn intern(&mut self, set: Set) -> SetId {
        match set {
            Set::Product(UNIT, only) | Set::Product(only, UNIT) => only,
            Set::Union(a, b) if a == b => a,
            _ => *self.ids.entry(set).or_insert_with(|| {
                self.sets.push(set);
                SetId(self.sets.len() - 1)
            }),
        }
    }

    fn union(&mut self, sets: impl IntoIterator<Item = SetId>) -> Option<SetId> {
        sets.into_iter().reduce(|a, b| self.intern(Set::Union(a, b)))
    }

    fn times(&mut self, set: SetId, factor: Set) -> SetId {
        let factor = self.intern(factor);
        self.intern(Set::Product(set, factor))
    }

    /// Runs every state of the model over a sequence at once, each with the assignments that lead to it.
    fn read(
        &mut self,
        model: ModelId,
        first: Option<Node>,
        mut next: impl FnMut(&Run<'_, T>, Node) -> Option<Node>,
    ) -> Option<SetId> {
        let (mut states, mut following, mut cursor) = (vec![(model, UNIT)], Vec::new(), first);
        while let Some(node) =
            cursor.filter(|_| states.iter().any(|&(model, _)| model != Models::ANY))
        {
            for (model, set) in states.drain(..) {
                let matched = self.run.matched(model, node);
                for way in self.run.session.models.moves(model, &matched, true).iter() {
                    let inside = way.inside.iter().map(|&leaf| Set::Inside(node, leaf));
                    let factors = inside
                        .chain(way.variables.iter().map(|&variable| Set::Mark((variable, node))));
                    following
                        .push((way.rest, factors.fold(set, |set, factor| self.times(set, factor))));
                }
            }
            following.sort_unstable();
            for same in following.chunk_by(|a, b| a.0 == b.0) {
                states.extend(
                    self.union(same.iter().map(|&(_, set)| set)).map(|set| (same[0].0, set)),
                );
            }
            following.clear();
            cursor = next(self.run, node);
        }
        states.retain(|&(model, _)| self.run.session.models.nullable(model));
        self.union(states.into_iter().map(|(_, set)| set))
    }

    /// The assignments inside a node that matches the leaf.
    fn inside(&mut self, node: Node, leaf: LeafId) -> Option<SetId> {
        let (matcher, content) = (self.run.matcher, self.run.content(node, leaf)?);
        let below = if self.run.session.models.binds(content.model) {
            self.read(content.model, content.first, |run, node| run.next(&content, node))?
        } else {
            UNIT
        };
        let Leaf::Element(element, _) = &matcher.leaves[leaf.0] else { return Some(below) };
        let mut ways = Vec::new();
        for assignment in AttributesOf(self.run.tree, node).assignments(&element.attributes) {
            let marks = assignment.into_iter().filter_map(|(name, attribute)| {
                Some(Set::Mark((
                    matcher.variables.iter().position(|known| known == name)?,
                    attribute,
                )))
            });
            ways.push(marks.fold(UNIT, |set, mark| self.times(set, mark)));
        }
        let own = self.union(ways)?;
        Some(self.intern(Set::Product(own, below)))
    }

    /// The same set, as anything but an `Inside`. A chain of them is followed only once.
    fn open(&mut self, mut id: SetId) -> SetId {
        let mut chain = Vec::new();
        while let Set::Inside(node, leaf) = self.sets[id.0] {
            chain.push(id);
            id = self.opened.get(&id).copied().or_else(|| self.inside(node, leaf)).unwrap_or(UNIT);
        }
        self.opened.extend(chain.into_iter().map(|inside| (inside, id)));
        id
    }

    /// Factors a union by its last factors, as `a·c | b·c` into `(a | b)·c`: each last factor once,
    /// with all the sets that can come before it. The unit is its own last factor.
    fn last_factors(&mut self, mut pending: Vec<SetId>) -> Vec<(SetId, Vec<SetId>)> {
        let (mut seen, mut products) = (FxHashSet::default(), Vec::new());
        while let Some(id) = pending.pop() {
            let id = self.open(id);
            match self.sets[id.0] {
                _ if !seen.insert(id) => {}
                Set::Union(a, b) => pending.extend([a, b]),
                Set::Product(before, last) => match self.open(last) {
                    UNIT => pending.push(before),
                    last => products.push((last, before)),
                },
                _ => products.push((id, UNIT)),
            }
        }
        products.sort_unstable();
        let groups = products.chunk_by(|a, b| a.0 == b.0);
        groups
            .map(|group| (group[0].0, group.iter().map(|&(_, before)| before).collect()))
            .collect()
    }

    /// Reads the set from its last factors to its first. This recurses only into a factor that
    /// lacks some variable of the whole, so no deeper than there are variables.
    fn rows(&mut self, id: SetId) -> Result<Rows> {
        if let Set::Mark(mark) = self.sets[id.0] {
            return Ok(Rc::new(vec![vec![mark]]));
        }
        if let Some(known) = self.rows.get(&id) {
            return Ok(known.clone());
        }
        let (mut rows, mut marks) = (Vec::new(), Vec::new());
        // A search in depth. Each entry says how many of `marks` to keep, which to add, and which
        // sets are still to be read.
        let mut pending = vec![(0, Vec::new(), vec![id])];
        while let Some((kept, added, sets)) = pending.pop() {
            marks.truncate(kept);
            marks.extend(added);
            let factors = if sets == [UNIT] { vec![(UNIT, sets)] } else { self.last_factors(sets) };
            for (factor, before) in factors {
                if factor == UNIT {
                    self.room.take(marks.len().max(1))?;
                    rows.push(marks.clone());
                } else {
                    let ways = self.rows(factor)?;
                    pending
                        .extend(ways.iter().map(|row| (marks.len(), row.clone(), before.clone())));
                }
            }
        }
        rows.sort_unstable();
        rows.dedup();
        let rows = Rc::new(rows);
        self.rows.insert(id, rows.clone());
        Ok(rows)
    }
}
