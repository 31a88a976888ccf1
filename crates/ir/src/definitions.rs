//! What the names in patterns and paths stand for.

use std::{collections::VecDeque, sync::Arc};

use rustc_hash::{FxHashMap, FxHashSet};

use crate::{Expr, Part, Pattern, Symbol};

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

    /// The definitions of these names and of all that they reach, nearest first.
    pub fn reached<'a>(
        &'a self,
        names: impl IntoIterator<Item = &'a Symbol>,
    ) -> Vec<(&'a Symbol, &'a Pattern)> {
        let mut queue: VecDeque<&Symbol> = names.into_iter().collect();
        let (mut found, mut seen) = (Vec::new(), FxHashSet::default());
        while let Some(name) = queue.pop_front() {
            if let Some(body) = seen.insert(name).then(|| self.pattern(name)).flatten() {
                found.push((name, body));
                queue.extend(Part::Pattern(body).names());
            }
        }
        found
    }

    /// Of the definitions that these names reach, those whose unfolding binds a wanted variable.
    pub fn binding<'a>(
        &'a self,
        names: impl IntoIterator<Item = &'a Symbol>,
        is_wanted: impl Fn(&Symbol) -> bool,
    ) -> FxHashSet<&'a Symbol> {
        let (mut users, mut pending) = (FxHashMap::<_, Vec<_>>::default(), Vec::new());
        for (name, body) in self.reached(names) {
            body.walk(&mut |part| match part {
                Pattern::Named(used, _) => users.entry(used).or_default().push(name),
                _ if part.bound_here().into_iter().any(&is_wanted) => pending.push(name),
                _ => {}
            });
        }
        // Whoever uses a definition that binds binds too, so follow the uses backwards.
        let mut binding = FxHashSet::default();
        while let Some(name) = pending.pop() {
            binding.insert(name);
            pending.extend(users.remove(name).into_iter().flatten());
        }
        binding
    }
}

impl FromIterator<(Symbol, Pattern)> for Table {
    fn from_iter<I: IntoIterator<Item = (Symbol, Pattern)>>(definitions: I) -> Table {
        let mut table = Table::default();
        for (name, pattern) in definitions {
            table.define(name, pattern);
        }
        table
    }
}

impl<T: Into<Arc<Table>>> From<T> for Definitions {
    fn from(table: T) -> Definitions {
        Definitions { tables: vec![table.into()] }
    }
}
