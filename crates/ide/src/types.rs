//! The types of queries, steps and variables, as hovers, hints and views ask for them.

use pleach_hir::{Db, Environment, Item};
use pleach_ir::{Axis, Expr, NodeId, Part, Pattern, StepKind, ValueType};
use pleach_lower as lower;
use pleach_paths::{At, Inferred, Precision, View};

use crate::unit::Rooted;

/// `string`, `number` or `boolean`, if that is what the expression gives.
pub(crate) fn atomic(env: &Environment, expr: &Expr) -> Option<&'static str> {
    match expr.value_type(&env.definitions)? {
        ValueType::Nodes => None,
        ValueType::String => Some("string"),
        ValueType::Number => Some("number"),
        ValueType::Boolean => Some("boolean"),
    }
}

pub(crate) fn gives_nodes(env: &Environment, expr: &Expr) -> bool {
    expr.value_type(&env.definitions) == Some(ValueType::Nodes)
}

/// The type of one result, if the path is known to give nodes.
pub(crate) fn of_path(
    db: &dyn Db,
    env: &Environment,
    path: &Rooted<'_>,
    view: View,
) -> Option<Inferred> {
    let infer = || env.analyze(db, |analysis| analysis.infer(&path.at, path.expr, view));
    gives_nodes(env, path.expr).then(infer)
}

pub(crate) fn says_nothing(inferred: &Inferred) -> bool {
    inferred.precision == Precision::AtMost
        && matches!(inferred.described.pattern, Pattern::Any | Pattern::Node)
}

/// The nodes that a part of the path selects, as a path from the document node.
pub(crate) fn nodes_at(
    db: &dyn Db,
    env: &Environment,
    path: &Rooted<'_>,
    id: NodeId,
) -> Option<Expr> {
    env.analyze(db, |analysis| analysis.nodes_at(&path.at, path.expr, id))
}

/// The type of a variable that a match of the item binds.
pub(crate) fn of_variable(
    db: &dyn Db,
    env: &Environment,
    item: Item<'_>,
    name: &str,
) -> Option<Inferred> {
    env.analyze(db, |analysis| {
        Some(match item.value(db)? {
            lower::Item::Match { pattern, .. } => analysis.infer_variable(pattern, name),
            lower::Item::Pattern { pattern, .. } => {
                analysis.infer_variable_in(&Pattern::Any, pattern, name)
            }
            lower::Item::Query { body, .. } => analysis.infer_binder(&item.at(db), body, name),
            lower::Item::Rule(rule) => analysis.infer_binder(&item.at(db), &rule.left, name),
            _ => return None,
        })
    })
}

/// Whether the full view can differ from the declared one. It spares a second inference.
pub(crate) fn may_enter_wildcards(env: &Environment, path: &Rooted<'_>) -> bool {
    let mut descends = path.at != At::Document;
    Part::Expr(path.expr).walk(&mut |part| {
        descends |= matches!(part, Part::Step(step) if !matches!(
            step.kind,
            StepKind::Axis(Axis::Child | Axis::Attribute | Axis::Itself | Axis::Parent, _)
        ));
    });
    let tables = env.input.definitions.tables().iter();
    descends && tables.flat_map(|table| table.patterns()).any(|(_, body)| has_wildcard(body))
}

fn has_wildcard(pattern: &Pattern) -> bool {
    matches!(pattern, Pattern::Element(element) if element.wildcard)
        || pattern.children().any(has_wildcard)
}
