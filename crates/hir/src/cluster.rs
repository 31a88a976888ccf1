//! Types and patterns in connected groups.
//!
//! Regularity, linearity and emptiness look through names. A table for each definition, of all
//! that it reaches, would cost the square of their number; one for the whole file would have every
//! edit check them all again. So connected definitions share a table.

use std::sync::Arc;

use pleach_ir::{Pattern, Symbol, Table};
use pleach_lower as lower;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    Db, File, Item,
    graph::reach,
    item::outline,
    scope::{NameKind, lookup},
    visible_files, walk,
};

#[salsa::tracked(debug)]
pub(crate) struct Cluster<'db> {
    #[returns(copy)]
    pub(crate) file: File,
    /// Each comes after those that it names, unless they form a cycle.
    #[returns(deref)]
    pub(crate) members: Vec<Item<'db>>,
}

#[derive(Default, PartialEq, salsa::SalsaValue)]
pub(crate) struct Clusters<'db> {
    pub(crate) all: Vec<Cluster<'db>>,
    of: FxHashMap<Item<'db>, Cluster<'db>>,
}

/// The clusters of the definitions that are in force in the file, imported ones too.
#[salsa::tracked]
pub(crate) fn clusters<'db>(db: &'db dyn Db, file: File) -> Clusters<'db> {
    let declared = visible_files(db, file).iter().flat_map(|&file| &outline(db, file).patterns);
    let mut names = FxHashSet::default();
    let in_force: Vec<Item> =
        declared.copied().filter(|item| item.name(db).is_some_and(|it| names.insert(it))).collect();

    let mut neighbours: FxHashMap<Item, Vec<Item>> =
        in_force.iter().map(|&item| (item, Vec::new())).collect();
    for &item in &in_force {
        for &used in item.references(db) {
            let Some(users) = neighbours.get_mut(&used) else { continue };
            users.push(item);
            neighbours.entry(item).or_default().push(used);
        }
    }

    let mut clusters = Clusters::default();
    for &seed in &in_force {
        let (mut connected, mut pending) = (Vec::new(), vec![seed]);
        while let Some(item) = pending.pop() {
            if let Some(next) = neighbours.remove(&item) {
                connected.push(item);
                pending.extend(next);
            }
        }
        if connected.is_empty() {
            continue;
        }
        let inside: FxHashSet<Item> = connected.iter().copied().collect();
        let cluster = Cluster::new(db, file, reach(db, connected, |item| inside.contains(&item)));
        clusters.all.push(cluster);
        clusters.of.extend(inside.into_iter().map(|item| (item, cluster)));
    }
    clusters
}

/// The cluster that defines `name` in the file.
#[salsa::tracked(returns(copy))]
pub(crate) fn cluster_of<'db>(db: &'db dyn Db, file: File, name: Symbol) -> Option<Cluster<'db>> {
    clusters(db, file).of.get(&lookup(db, file, NameKind::Pattern, name)?).copied()
}

/// The definitions, as far as regularity and linearity look into them. Neither enters an element
/// that binds nothing, so such contents are left out: else each check would walk all of a schema.
#[salsa::tracked]
pub(crate) fn table<'db>(db: &'db dyn Db, cluster: Cluster<'db>) -> Arc<Table> {
    let definitions = || cluster.members(db).iter().filter_map(|&item| definition(db, item));
    let binding = walk::binding_names(definitions());
    let mut table = Table::default();
    for (name, pattern) in definitions() {
        let mut pattern = pattern.clone();
        if !binding.contains(name) {
            empty_elements(&mut pattern);
        }
        table.define(name.clone(), pattern);
    }
    Arc::new(table)
}

fn empty_elements(pattern: &mut Pattern) {
    match pattern {
        Pattern::Element(_) => *pattern = Pattern::AnyElement,
        _ => pattern.children_mut().for_each(empty_elements),
    }
}

/// The name and body of a `type` or a `pattern`.
pub(crate) fn definition<'db>(
    db: &'db dyn Db,
    item: Item<'db>,
) -> Option<(&'db Symbol, &'db Pattern)> {
    match item.value(db)? {
        lower::Item::Type { name, pattern } | lower::Item::Pattern { name, pattern } => {
            Some((name, pattern))
        }
        _ => None,
    }
}
