//! Regularity: outside braces, a name reaches itself only in tail position, after consuming a node.

use std::collections::VecDeque;

use pleach_ir::{Definitions, NodeId, Pattern, Symbol};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Code, Place, Problem, SourceMap, depth};

/// A use of a name outside any element's braces.
#[derive(Clone, Copy)]
struct Use<'a> {
    user: &'a str,
    name: &'a Symbol,
    id: NodeId,
    in_tail: bool,
    /// At least one node has been consumed before it.
    guarded: bool,
}

type Graph<'a> = FxHashMap<&'a str, Vec<Use<'a>>>;

/// The most links of a cycle that a message shows.
const SHOWN: usize = 12;

pub(super) fn check(name: &str, map: &SourceMap, definitions: &Definitions) -> Option<Problem> {
    let (order, graph) = graph(name, definitions, &FxHashSet::default());
    graph.values().flatten().find(|it| &**it.name == name)?;

    let (cycle, fault, help) = if let Some(cycle) = cycle(name, &graph, |_| true, |it| !it.in_tail)
    {
        let help = "outside an element's braces a name may recur only at the very end; \
                    otherwise use `*` or `+`";
        (cycle, "outside tail position", help)
    } else {
        let (_, graph) = self::graph(name, definitions, &nullable_names(&order, definitions));
        let help = "put something that matches at least one node before it, or use `*` or `+`";
        (cycle(name, &graph, |it| !it.guarded, |_| true)?, "before it consumes a node", help)
    };

    let mut names: Vec<&str> = cycle.iter().map(|it| it.user).take(SHOWN).collect();
    names.extend((cycle.len() > SHOWN).then_some("…"));
    let message = format!("`{name}` reaches itself {fault}: {} → {name}", names.join(" → "));
    let problem = Problem::new(Code::Irregular, map.range(cycle[0].id)?, message).help(help);
    Some(cycle.iter().take(SHOWN).skip(1).fold(problem, |problem, it| {
        let place = match map.range(it.id).filter(|_| it.user == name) {
            Some(range) => Place::Here(range),
            None => Place::In(it.user.into(), it.id),
        };
        problem.related(place, format!("`{}` uses `{}` here", it.user, it.name))
    }))
}

/// The definitions that `start` reaches outside braces, nearest first, and their uses.
fn graph<'a>(
    start: &'a str,
    definitions: &'a Definitions,
    nullable: &FxHashSet<&str>,
) -> (Vec<&'a str>, Graph<'a>) {
    let (mut order, mut graph) = (Vec::new(), Graph::default());
    let mut pending = VecDeque::from([start]);
    while let Some(user) = pending.pop_front() {
        let Some(pattern) = definitions.pattern(user).filter(|_| !graph.contains_key(user)) else {
            continue;
        };
        let mut uses = Vec::new();
        visit_uses(pattern, true, false, nullable, &mut |name, id, in_tail, guarded| {
            uses.push(Use { user, name, id, in_tail, guarded });
        });
        pending.extend(uses.iter().map(|it| &**it.name));
        order.push(user);
        graph.insert(user, uses);
    }
    (order, graph)
}

fn visit_uses<'a>(
    pattern: &'a Pattern,
    in_tail: bool,
    mut guarded: bool,
    nullable: &FxHashSet<&str>,
    visit: &mut impl FnMut(&'a Symbol, NodeId, bool, bool),
) {
    let keeps_tail = match pattern {
        Pattern::Named(name, id) => return visit(name, *id, in_tail, guarded),
        Pattern::Element(_) | Pattern::Document(..) => return,
        Pattern::Sequence(parts) => {
            for (index, part) in parts.iter().enumerate() {
                visit_uses(part, in_tail && index + 1 == parts.len(), guarded, nullable, visit);
                guarded = guarded || !is_nullable(part, nullable);
            }
            return;
        }
        Pattern::Filter(_, predicate) => {
            for test in depth::reach(predicate).tests_on_context {
                visit_uses(test, false, guarded, nullable, visit);
            }
            false
        }
        Pattern::Repeat { min: 0, max: Some(1), .. } => true,
        _ => matches!(
            pattern,
            Pattern::Union(_) | Pattern::Intersection(_) | Pattern::Difference(..)
        ),
    };
    for part in pattern.children() {
        visit_uses(part, in_tail && keeps_tail, guarded, nullable, visit);
    }
}

/// A shortest way from `start` back to it along `allowed` uses that has a `faulty` one.
fn cycle<'a>(
    start: &'a str,
    graph: &Graph<'a>,
    allowed: impl Fn(&Use) -> bool,
    faulty: impl Fn(&Use) -> bool,
) -> Option<Vec<Use<'a>>> {
    let mut reached_by: FxHashMap<(&str, bool), (Use, bool)> = FxHashMap::default();
    let mut pending = VecDeque::from([(start, false)]);
    while let Some((user, has_fault)) = pending.pop_front() {
        for next in graph.get(user).into_iter().flatten().filter(|it| allowed(it)) {
            let state = (&**next.name, has_fault || faulty(next));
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

/// The names that may match the empty sequence: a least fixpoint.
fn nullable_names<'a>(names: &[&'a str], definitions: &Definitions) -> FxHashSet<&'a str> {
    let mut nullable = FxHashSet::default();
    loop {
        let before = nullable.len();
        for name in names.iter().rev() {
            if definitions.pattern(name).is_some_and(|pattern| is_nullable(pattern, &nullable)) {
                nullable.insert(*name);
            }
        }
        if nullable.len() == before {
            return nullable;
        }
    }
}

/// Whether it may match the empty sequence. In doubt, it may.
fn is_nullable(pattern: &Pattern, names: &FxHashSet<&str>) -> bool {
    match pattern {
        Pattern::Empty | Pattern::Any | Pattern::Text | Pattern::Value(_) => true,
        Pattern::Repeat { min: 0, .. } => true,
        Pattern::Named(name, _) => names.contains(&**name),
        Pattern::Union(parts) => parts.iter().any(|part| is_nullable(part, names)),
        Pattern::Difference(left, right) => {
            let removes_empty = matches!(
                **right,
                Pattern::Empty | Pattern::Any | Pattern::Text | Pattern::Repeat { min: 0, .. }
            );
            !removes_empty && is_nullable(left, names)
        }
        Pattern::Sequence(_)
        | Pattern::Interleave(_)
        | Pattern::Intersection(_)
        | Pattern::Repeat { .. }
        | Pattern::Bind(..) => pattern.children().all(|part| is_nullable(part, names)),
        _ => false,
    }
}
