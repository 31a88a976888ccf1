//! Types and patterns in connected groups.
//!
//! Regularity, linearity and emptiness look through names. To look from each definition would cost
//! the square of their number; to look at the whole file would have every edit check them all
//! again. So connected definitions are looked at together.

use petgraph::unionfind::UnionFind;
use pleach_ir::{Pattern, Symbol};
use pleach_lower::{self as lower, Summary};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::{
    base::{Db, File},
    item_tree::{Item, by_kind},
    names::visible_files,
};

#[salsa::tracked(debug)]
pub(crate) struct Cluster<'db> {
    #[returns(copy)]
    pub(crate) file: File,
    /// In source order.
    #[returns(deref)]
    pub(crate) members: Vec<Item<'db>>,
}

#[derive(Default, PartialEq, salsa::SalsaValue)]
pub(crate) struct Clusters<'db> {
    pub(crate) all: Vec<Cluster<'db>>,
    by_name: FxHashMap<Symbol, Cluster<'db>>,
}

/// The clusters of the definitions that are in force in the file, imported ones too.
#[salsa::tracked]
pub(crate) fn clusters<'db>(db: &'db dyn Db, file: File) -> Clusters<'db> {
    let declared = visible_files(db, file).iter().flat_map(|&file| &by_kind(db, file).patterns);
    let mut names = FxHashSet::default();
    let in_force: Vec<Item> =
        declared.copied().filter(|item| item.name(db).is_some_and(|it| names.insert(it))).collect();
    let places: FxHashMap<Item, usize> = in_force.iter().copied().zip(0..).collect();

    let mut connected = UnionFind::new(in_force.len());
    for (place, item) in in_force.iter().enumerate() {
        for &used in item.references(db).iter().filter_map(|used| places.get(used)) {
            connected.union(place, used);
        }
    }
    let mut groups = vec![Vec::new(); in_force.len()];
    for (item, group) in in_force.into_iter().zip(connected.into_labeling()) {
        groups[group].push(item);
    }

    let mut clusters = Clusters::default();
    for members in groups.into_iter().filter(|members| !members.is_empty()) {
        let cluster = Cluster::new(db, file, members);
        let names = cluster.members(db).iter().filter_map(|item| item.name(db));
        clusters.by_name.extend(names.map(|name| (name.clone(), cluster)));
        clusters.all.push(cluster);
    }
    clusters
}

/// Most edits to a cluster leave this as it is, and so do not concern those who use the name.
#[salsa::tracked(returns(clone))]
pub(crate) fn summary(db: &dyn Db, file: File, name: Symbol) -> Summary {
    let cluster = clusters(db, file).by_name.get(&name);
    cluster.and_then(|&cluster| summaries(db, cluster).get(&name)).cloned().unwrap_or_default()
}

#[salsa::tracked]
fn summaries<'db>(db: &'db dyn Db, cluster: Cluster<'db>) -> FxHashMap<Symbol, Summary> {
    let definitions = cluster.members(db).iter().filter_map(|&item| definition(db, item));
    lower::summarize(&definitions.collect::<Vec<_>>())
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
