//! Paths and patterns that stand by themselves, as on the command line.

use pleach_ir::{Definitions, Namespaces, Symbol, xpath::Version};
use pleach_lower::{self as lower, Variable};
use pleach_syntax::{Parse, ast};
use rustc_hash::FxHashMap;

use super::evaluated::{Queries, query_trees};
use crate::{
    base::{Db, File},
    inputs::Environment,
    item_tree::ItemKind,
    names::visible_items,
};

/// The names that an argument can use. It needs no database, so it can go to any thread.
#[derive(Clone)]
pub struct ArgumentScope {
    pub namespaces: Namespaces,
    pub definitions: Definitions,
    pub parameters: Vec<Symbol>,
    pub version: Version,
    pub trees: Queries,
    queries: Vec<Symbol>,
    sources: FxHashMap<Symbol, Parse>,
}

impl ArgumentScope {
    /// `file` is the `.pleach` file that the environment comes from, if it does.
    pub fn new(db: &dyn Db, env: &Environment, file: Option<File>) -> ArgumentScope {
        let mut scope = ArgumentScope {
            namespaces: env.namespaces.clone(),
            definitions: env.definitions.clone(),
            parameters: Vec::new(),
            version: Version::Pleach,
            trees: query_trees(
                db,
                file.into_iter().flat_map(|file| visible_items(db, file)).map(|it| it.1),
            ),
            queries: Vec::new(),
            sources: FxHashMap::default(),
        };
        for (name, item) in file.into_iter().flat_map(|file| visible_items(db, file)) {
            match item.kind(db) {
                Some(ItemKind::Param) => scope.parameters.push(name.clone()),
                Some(ItemKind::Query) => scope.queries.push(name.clone()),
                Some(ItemKind::Type | ItemKind::Pattern) => {
                    scope.sources.insert(name.clone(), item.parse(db).clone());
                }
                _ => {}
            }
        }
        scope
    }
}

impl lower::Scope for ArgumentScope {
    fn version(&self) -> Version {
        self.version
    }

    fn namespaces(&self) -> &Namespaces {
        &self.namespaces
    }

    fn pattern(&self, name: &str) -> Option<Symbol> {
        self.definitions.pattern(name).map(|_| name.into())
    }

    fn variable(&self, name: &str) -> Option<Variable> {
        match self.definitions.query(name) {
            Some(_) => Some(Variable::Query(name.into())),
            None => self.parameters.iter().any(|it| &**it == name).then_some(Variable::Param),
        }
    }

    fn definition(&self, name: &str) -> Option<ast::Pattern> {
        self.sources.get(name)?.declarations().next()?.patterns().next()
    }

    fn pattern_names(&self) -> Vec<Symbol> {
        let all = self.definitions.tables().iter().flat_map(|table| table.patterns());
        all.map(|(name, _)| name.clone()).collect()
    }

    fn variable_names(&self) -> Vec<Symbol> {
        [&self.queries[..], &self.parameters[..]].concat()
    }
}
