//! A `.pleach` file as something to run.

use std::path::PathBuf;

use pleach_eval::Atom;
use pleach_ir::{Expr, ExprKind, Pattern, Rule, Symbol};
use pleach_lower as lower;

use super::evaluated::{Queries, query_trees};
use crate::{
    base::{Db, File},
    inputs::{Environment, file_environment, samples},
    item_tree::{Item, items},
    names::visible_items,
};

#[derive(Clone)]
pub struct Program {
    pub file: File,
    pub env: Environment,
    /// The file's own queries and matches, in its order.
    pub queries: Vec<(Symbol, Runnable)>,
    /// Those of imported queries too.
    pub trees: Queries,
    pub rules: Vec<Rule>,
    /// Imported ones too, each with its default.
    pub params: Vec<(Symbol, Option<Atom>)>,
    pub samples: Vec<PathBuf>,
}

#[derive(Clone, Debug)]
pub enum Runnable {
    Query { at: Option<Expr>, expr: Expr },
    Match(Pattern),
}

/// It is whole only if the file has no [`crate::source_errors`].
pub fn program(db: &dyn Db, file: File) -> Program {
    let (mut queries, mut rules) = (Vec::new(), Vec::new());
    for value in items(db, file).iter().filter_map(|item| item.value(db)) {
        match value.clone() {
            lower::Item::Query { name, at, body, .. } => {
                queries.push((name, Runnable::Query { at, expr: body }))
            }
            lower::Item::Match { name, pattern } => queries.push((name, Runnable::Match(pattern))),
            lower::Item::Rule(rule) => rules.push(rule),
            _ => {}
        }
    }
    let samples = samples(db, file).iter().map(|sample| sample.path(db).to_path_buf()).collect();
    let params = visible_items(db, file).filter_map(|(_, item)| parameter(db, item)).collect();
    let trees = query_trees(db, visible_items(db, file).map(|it| it.1));
    Program { file, env: file_environment(db, file), queries, trees, rules, params, samples }
}

/// The name and the default of a `param`.
pub(crate) fn parameter(db: &dyn Db, item: Item<'_>) -> Option<(Symbol, Option<Atom>)> {
    let lower::Item::Param { name, default } = item.value(db)? else { return None };
    let value = match default.as_ref().map(|it| &it.kind) {
        Some(ExprKind::Number(number)) => Some(Atom::Number(number.get())),
        Some(ExprKind::String(text)) => Some(Atom::String(text.to_string())),
        _ => None,
    };
    Some((name.clone(), value))
}
