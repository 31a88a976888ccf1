//! Which declarations refer to which, and which of them the engines may see.
//!
//! The engines take it for granted that every name is defined and every pattern is regular. Given
//! `type A = a{B}` and `type B = b{Missing}`, `B` is *faulty*, and `A` is *tainted* because it
//! reaches `B`. Neither is analysed, so the one mistake gives one error. A declaration is *usable*
//! if it is not tainted and its patterns are whole, and *sound* if it has no error of any kind.

use pleach_lower::{self as lower, Target};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    base::{Db, File},
    item_tree::{Item, ItemKind, items},
    names::{
        Def, Lowered, faults::faults, resolve_pattern, resolve_variable, schemas, scope::names,
        visible_files,
    },
};

/// The items of a file that concern others, found in one pass.
#[derive(Default, PartialEq, salsa::SalsaValue)]
pub(crate) struct Survey<'db> {
    pub(crate) faulty: Vec<Item<'db>>,
    /// Those that name another declaration.
    pub(crate) referring: Vec<Item<'db>>,
}

#[salsa::tracked]
pub(crate) fn survey<'db>(db: &'db dyn Db, file: File) -> Survey<'db> {
    let mut survey = Survey::default();
    for &item in items(db, file) {
        if !faults(db, item).diagnostics.is_empty() {
            survey.faulty.push(item);
        }
        if !item.references(db).is_empty() {
            survey.referring.push(item);
        }
    }
    survey
}

/// The declarations that the lowered text names.
pub(crate) fn referenced<'db>(db: &'db dyn Db, file: File, lowered: &Lowered) -> Vec<Item<'db>> {
    let targets = lowered.map.references().iter().map(|reference| &reference.target);
    let mut seen = FxHashSet::default();
    targets.filter_map(|it| declaration(db, file, it)).filter(|&item| seen.insert(item)).collect()
}

pub(crate) fn declaration<'db>(db: &'db dyn Db, file: File, target: &Target) -> Option<Item<'db>> {
    match target {
        Target::Pattern(name) => match resolve_pattern(db, file, name)? {
            Def::Item(item) | Def::Schema(item) => Some(item),
            Def::Atomic(_) => None,
        },
        Target::Query(name) | Target::Param(name) | Target::Typeof { subject: name, .. } => {
            resolve_variable(db, file, name)
        }
        _ => None,
    }
}

/// All that `roots` lead to, themselves included, each after those that it names unless they form
/// a cycle. It passes only through the items that `enter` accepts.
pub(crate) fn reach<'db>(
    db: &'db dyn Db,
    roots: impl IntoIterator<Item = Item<'db>>,
    mut enter: impl FnMut(Item<'db>) -> bool,
) -> Vec<Item<'db>> {
    let (mut order, mut seen, mut stack) = (Vec::new(), FxHashSet::default(), Vec::new());
    for root in roots {
        if seen.insert(root) && enter(root) {
            stack.push((root, root.references(db).iter()));
        }
        while let Some((item, rest)) = stack.last_mut() {
            match rest.find(|&&next| seen.insert(next) && enter(next)) {
                Some(&next) => stack.push((next, next.references(db).iter())),
                None => {
                    order.push(*item);
                    stack.pop();
                }
            }
        }
    }
    order
}

pub(crate) fn is_usable(db: &dyn Db, item: Item<'_>) -> bool {
    faults(db, item).usable && (item.references(db).is_empty() || !is_tainted_in_own_file(db, item))
}

/// A query of its own, so that a new error elsewhere in the file, which changes [`health`], does not
/// make salsa analyse this item again.
#[salsa::tracked(returns(copy))]
fn is_tainted_in_own_file<'db>(db: &'db dyn Db, item: Item<'db>) -> bool {
    is_tainted(db, item.file(db), item)
}

/// Whether it is usable and has no error of its own either, so that others may build on it.
#[salsa::tracked(returns(copy))]
pub(crate) fn is_sound<'db>(db: &'db dyn Db, item: Item<'db>) -> bool {
    is_sound_in(db, item.file(db), item)
}

/// The same for a file that imports it, where another name may hide one that it needs.
pub(crate) fn is_sound_in<'db>(db: &'db dyn Db, file: File, item: Item<'db>) -> bool {
    faults(db, item).usable && !is_faulty(db, item) && !is_tainted(db, file, item)
}

fn is_tainted<'db>(db: &'db dyn Db, file: File, item: Item<'db>) -> bool {
    !item.references(db).is_empty() && health(db, file).tainted.contains(&item)
}

/// The analysis of a query unfolds all those that it builds on.
pub(crate) const MAX_QUERIES: usize = 500;

pub(crate) fn reaches_too_many_queries(db: &dyn Db, item: Item<'_>) -> bool {
    let mut count = 0;
    reach(db, item.references(db).iter().copied(), |other| {
        let is_wanted = count <= MAX_QUERIES && is_query(db, other);
        count += usize::from(is_wanted);
        is_wanted
    });
    count > MAX_QUERIES
}

/// How errors spread through a file. Mostly it is empty, so little depends on its changing.
#[derive(Default, PartialEq, salsa::SalsaValue)]
pub(crate) struct Health<'db> {
    /// The items that refer to a faulty one, directly or not.
    tainted: FxHashSet<Item<'db>>,
    /// Queries that refer to themselves, each through the others in turn.
    pub(crate) cycles: Vec<Vec<Item<'db>>>,
}

#[salsa::tracked]
pub(crate) fn health<'db>(db: &'db dyn Db, file: File) -> Health<'db> {
    let referring = visible_files(db, file).iter().flat_map(|&file| &survey(db, file).referring);
    let order = reach(db, referring.copied(), |_| true);
    let mut users = FxHashMap::<Item, Vec<Item>>::default();
    for &item in &order {
        for &used in item.references(db) {
            users.entry(used).or_default().push(item);
        }
    }

    let cycles = query_cycles(db, &order);
    let mut faulty: Vec<Item> = users.keys().copied().filter(|&it| is_faulty(db, it)).collect();
    faulty.extend(cycles.iter().flatten());
    // The engines know definitions by name alone, so one that has lost its name cannot be used.
    faulty.extend(names(db, file).duplicates.iter().map(|&(hidden, _)| hidden));

    let mut tainted = FxHashSet::default();
    while let Some(item) = faulty.pop() {
        faulty.extend(users.get(&item).into_iter().flatten().filter(|&&it| tainted.insert(it)));
    }
    Health { tainted, cycles }
}

fn is_faulty(db: &dyn Db, item: Item<'_>) -> bool {
    let broken_schema = || schemas::imported(db, item).is_none_or(|schema| !schema.complete);
    !faults(db, item).diagnostics.is_empty()
        || (item.kind(db) == Some(ItemKind::Schema) && broken_schema())
}

/// `order` comes from [`reach`], so a reference to an item that is not yet done closes a cycle.
fn query_cycles<'db>(db: &'db dyn Db, order: &[Item<'db>]) -> Vec<Vec<Item<'db>>> {
    let (mut cycles, mut done) = (Vec::new(), FxHashSet::default());
    for &item in order.iter().filter(|item| is_query(db, **item)) {
        let ahead = |next: &Item<'db>| is_query(db, *next) && !done.contains(next);
        if !done.contains(&item)
            && item.references(db).iter().any(ahead)
            && let Some(cycle) = way(item, item, |from| from.references(db).to_vec())
        {
            done.extend(cycle.iter().copied());
            cycles.push(cycle);
        }
        done.insert(item);
    }
    cycles
}

fn is_query(db: &dyn Db, item: Item<'_>) -> bool {
    matches!(item.value(db), Some(lower::Item::Query { .. }))
}

/// A shortest way of one step or more, with `from` and without `to`.
pub(crate) fn way<T: Copy + Eq + std::hash::Hash>(
    from: T,
    to: T,
    next: impl Fn(T) -> Vec<T>,
) -> Option<Vec<T>> {
    let (mut previous, mut queue) =
        (FxHashMap::default(), std::collections::VecDeque::from([from]));
    while let Some(here) = queue.pop_front() {
        for there in next(here) {
            if there == to {
                let back = std::iter::successors(Some(here), |it| previous.get(it).copied());
                let mut way: Vec<T> = back.collect();
                way.reverse();
                return Some(way);
            }
            if there != from && !previous.contains_key(&there) {
                previous.insert(there, here);
                queue.push_back(there);
            }
        }
    }
    None
}
