//! What the names in patterns and paths stand for.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::{Expr, Pattern, Symbol};

/// Named patterns and queries from one source, in the order of their definition.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    patterns: Vec<(Symbol, Pattern)>,
    index: FxHashMap<Symbol, usize>,
    queries: FxHashMap<Symbol, Expr>,
}

impl Table {
    /// Defines `name`, or replaces its definition.
    pub fn define(&mut self, name: impl Into<Symbol>, pattern: Pattern) {
        let name = name.into();
        let index = *self.index.entry(name.clone()).or_insert(self.patterns.len());
        match self.patterns.get_mut(index) {
            Some(entry) => entry.1 = pattern,
            None => self.patterns.push((name, pattern)),
        }
    }

    /// Defines `$name`, to be evaluated at the document node.
    pub fn define_query(&mut self, name: impl Into<Symbol>, expr: Expr) {
        self.queries.insert(name.into(), expr);
    }

    pub fn pattern(&self, name: &str) -> Option<&Pattern> {
        self.index.get(name).map(|&index| &self.patterns[index].1)
    }

    pub fn patterns(&self) -> impl ExactSizeIterator<Item = (&Symbol, &Pattern)> {
        self.patterns.iter().map(|(name, pattern)| (name, pattern))
    }
}

/// Tables in the order in which they are searched, shared so that a large schema is never copied.
///
/// The engines expect the definitions that they reach to be present, regular and linear, and no
/// query to refer to itself.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Definitions {
    tables: Vec<Arc<Table>>,
}

impl Definitions {
    pub fn push(&mut self, table: impl Into<Arc<Table>>) {
        self.tables.push(table.into());
    }

    pub fn tables(&self) -> &[Arc<Table>] {
        &self.tables
    }

    pub fn pattern(&self, name: &str) -> Option<&Pattern> {
        self.tables.iter().find_map(|table| table.pattern(name))
    }

    pub fn query(&self, name: &str) -> Option<&Expr> {
        self.tables.iter().find_map(|table| table.queries.get(name))
    }
}

impl From<Table> for Definitions {
    fn from(table: Table) -> Definitions {
        Definitions { tables: vec![Arc::new(table)] }
    }
}
