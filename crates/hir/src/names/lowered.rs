//! A declaration's paths and patterns, with their names resolved.

use pleach_lower as lower;
use pleach_paths::At;

use crate::{
    base::Db,
    item_tree::Item,
    names::{graph, scope::FileScope},
};

/// A declaration's paths and patterns, with ranges that count from the start of its item.
pub type Lowered = lower::Lowered<Option<lower::Item>>;

impl<'db> Item<'db> {
    pub fn lowered(self, db: &'db dyn Db) -> &'db Lowered {
        &lowered(db, self).lowered
    }

    /// The declarations that it names.
    pub(crate) fn references(self, db: &'db dyn Db) -> &'db [Item<'db>] {
        &lowered(db, self).references
    }

    pub fn value(self, db: &'db dyn Db) -> Option<&'db lower::Item> {
        self.lowered(db).value.as_ref()
    }

    /// Whether the engines may be asked about it: its patterns are whole, regular and linear, and
    /// nothing that it refers to has an error.
    pub fn is_usable(self, db: &'db dyn Db) -> bool {
        graph::is_usable(db, self)
    }

    /// The context nodes of a query's body, or of a rule's left side.
    pub fn at(self, db: &'db dyn Db) -> At {
        match self.value(db) {
            Some(lower::Item::Query { at: Some(at), .. }) => At::Nodes(at.clone()),
            Some(lower::Item::Rule(_)) => At::Anywhere,
            _ => At::Document,
        }
    }
}

#[salsa::tracked]
fn lowered<'db>(db: &'db dyn Db, item: Item<'db>) -> Resolved<'db> {
    let lowered = lower::declaration(item.parse(db), &FileScope::new(db, item.file(db)));
    Resolved {
        references: graph::referenced(db, item.file(db), &lowered),
        lowered: Box::new(lowered),
    }
}

#[derive(PartialEq, salsa::SalsaValue)]
struct Resolved<'db> {
    lowered: Box<Lowered>,
    references: Vec<Item<'db>>,
}
