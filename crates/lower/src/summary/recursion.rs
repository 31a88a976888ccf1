//! Regularity: outside braces, a name reaches itself only in tail position, after consuming a node.

use std::collections::VecDeque;

use pleach_ir::{NodeId, Pattern, Symbol};
use rustc_hash::FxHashMap;

use super::{Group, components, is_choice};
use crate::{check::MAX_MEMBERS, depth};

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cycle {
    pub(crate) fault: Irregularity,
    /// Each definition on it, with the place where it uses the next.
    pub(crate) links: Vec<(Symbol, NodeId)>,
    /// All the definitions that reach each other with these, the cycle's first one first. It is
    /// empty if they are too many for a fix.
    pub(crate) members: Vec<Symbol>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Irregularity {
    OutsideTail,
    Unguarded,
}

/// A use of a name outside any element's braces.
#[derive(Clone, Copy)]
struct Use {
    user: usize,
    used: usize,
    id: NodeId,
    in_tail: bool,
    /// At least one node has been consumed before it.
    guarded: bool,
}

/// By user.
type Uses = Vec<Vec<Use>>;

/// One cycle for each set of definitions that reach each other irregularly, with the first of them.
pub(super) fn irregular_cycles(group: &Group<'_>) -> FxHashMap<usize, Cycle> {
    let mut reader = Reader { group, nullable: vec![false; group.definitions.len()] };
    let uses = reader.uses();
    let outside_tail = cycles(uses.clone(), |it| !it.in_tail);

    reader.find_nullable(&uses);
    let mut unguarded = reader.uses();
    unguarded.iter_mut().for_each(|own| own.retain(|it| !it.guarded));
    let unguarded = cycles(unguarded, |_| true);

    let mut small = components(&successors(&uses));
    small.retain(|component| component.len() <= MAX_MEMBERS);
    let components: FxHashMap<_, _> =
        small.iter().flat_map(|all| all.iter().map(move |&member| (member, all))).collect();
    let mut found = FxHashMap::default();
    for (fault, ways) in
        [(Irregularity::OutsideTail, outside_tail), (Irregularity::Unguarded, unguarded)]
    {
        for way in ways {
            let links = way.iter().map(|it| (group.definitions[it.user].0.clone(), it.id));
            let first = way[0].user;
            let mut members = components.get(&first).map_or(Vec::new(), |all| all.to_vec());
            members.sort_by_key(|&member| member != first);
            let members = members.iter().map(|&it| group.definitions[it].0.clone()).collect();
            found.entry(first).or_insert_with(|| Cycle { fault, links: links.collect(), members });
        }
    }
    found
}

/// For each component with a `faulty` use, a shortest way through one, from its first member back.
fn cycles(mut uses: Uses, faulty: impl Fn(&Use) -> bool) -> Vec<Vec<Use>> {
    let mut found = Vec::new();
    for component in components(&successors(&uses)) {
        for &member in &component {
            uses[member].retain(|it| component.binary_search(&it.used).is_ok());
        }
        found.extend(cycle(component[0], &uses, &faulty));
    }
    found
}

fn cycle(start: usize, uses: &Uses, faulty: impl Fn(&Use) -> bool) -> Option<Vec<Use>> {
    let mut reached_by: FxHashMap<(usize, bool), (Use, bool)> = FxHashMap::default();
    let mut pending = VecDeque::from([(start, false)]);
    while let Some((user, has_fault)) = pending.pop_front() {
        for next in &uses[user] {
            let state = (next.used, has_fault || faulty(next));
            if state != (start, false) && !reached_by.contains_key(&state) {
                reached_by.insert(state, (*next, has_fault));
                pending.push_back(state);
            }
        }
    }
    let last = reached_by.get(&(start, true))?;
    let way = std::iter::successors(Some(last), |(it, fault)| reached_by.get(&(it.user, *fault)));
    let mut cycle: Vec<_> = way.map(|(it, _)| *it).collect();
    cycle.reverse();
    Some(cycle)
}

fn successors(uses: &Uses) -> Vec<Vec<usize>> {
    uses.iter().map(|own| own.iter().map(|it| it.used).collect()).collect()
}

struct Reader<'a> {
    group: &'a Group<'a>,
    /// The definitions that are known to match the empty sequence.
    nullable: Vec<bool>,
}

impl Reader<'_> {
    fn uses(&self) -> Uses {
        let own = |(user, &(_, body)): (usize, &(&Symbol, &Pattern))| {
            let mut uses = Vec::new();
            let whole = Use { user, used: user, id: NodeId::NONE, in_tail: true, guarded: false };
            self.add_uses(body, whole, &mut uses);
            uses
        };
        self.group.definitions.iter().enumerate().map(own).collect()
    }

    /// `here` is what a name would be in the place of `pattern`.
    fn add_uses(&self, pattern: &Pattern, mut here: Use, uses: &mut Vec<Use>) {
        let in_tail = here.in_tail;
        match pattern {
            Pattern::Named(name, id) => {
                uses.extend(self.group.places.get(name).map(|&used| Use { used, id: *id, ..here }));
            }
            Pattern::Element(_) | Pattern::Document(..) => {}
            Pattern::Sequence(parts) => {
                for (index, part) in parts.iter().enumerate() {
                    here.in_tail = in_tail && index + 1 == parts.len();
                    self.add_uses(part, here, uses);
                    here.guarded = here.guarded || !self.is_nullable(part);
                }
            }
            _ => {
                here.in_tail = in_tail && is_choice(pattern);
                if let Pattern::Filter(_, predicate) = pattern {
                    let tests = depth::reach(predicate).tests_on_context;
                    tests.into_iter().for_each(|test| self.add_uses(test, here, uses));
                }
                pattern.children().for_each(|part| self.add_uses(part, here, uses));
            }
        }
    }

    /// A least fixpoint. A definition is looked at again only within its own component.
    fn find_nullable(&mut self, uses: &Uses) {
        let mut users = vec![Vec::new(); uses.len()];
        uses.iter().flatten().for_each(|it| users[it.used].push(it.user));
        for component in components(&successors(uses)) {
            let mut pending = component.clone();
            while let Some(place) = pending.pop() {
                if !self.nullable[place] && self.is_nullable(self.group.definitions[place].1) {
                    self.nullable[place] = true;
                    let users = users[place].iter();
                    pending.extend(users.filter(|user| component.binary_search(user).is_ok()));
                }
            }
        }
    }

    /// Whether it may match the empty sequence. In doubt, it may.
    fn is_nullable(&self, pattern: &Pattern) -> bool {
        match pattern {
            Pattern::Empty | Pattern::Any | Pattern::Text | Pattern::Value(_) => true,
            Pattern::Repeat { min: 0, .. } => true,
            Pattern::Named(name, _) => {
                self.group.places.get(name).is_some_and(|&place| self.nullable[place])
            }
            Pattern::Union(parts) => parts.iter().any(|part| self.is_nullable(part)),
            Pattern::Difference(left, right) => {
                let removes_empty = matches!(
                    **right,
                    Pattern::Empty | Pattern::Any | Pattern::Text | Pattern::Repeat { min: 0, .. }
                );
                !removes_empty && self.is_nullable(left)
            }
            Pattern::Sequence(_)
            | Pattern::Interleave(_)
            | Pattern::Intersection(_)
            | Pattern::Repeat { .. }
            | Pattern::Bind(..) => pattern.children().all(|part| self.is_nullable(part)),
            _ => false,
        }
    }
}
