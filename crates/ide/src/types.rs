//! The types of queries, steps and variables, as hovers, hints and views ask for them.

use pleach_hir::{
    Db, Environment, Item, ItemKind, SequenceType, Standalone, TextSize, queries_reached_by,
};
use pleach_ir::{
    Axis, Expr, NodeId, Part, Pattern, StepKind, ValueType,
    xpath::{Tree, Version},
};
use pleach_lower as lower;
use pleach_paths::{At, Inferred, Precision, View};
use pleach_syntax::{AstNode, SyntaxKind, SyntaxToken, ast};

use crate::{
    names,
    unit::{Rooted, Unit},
};

/// `string`, `number` or `boolean`, if that is what the expression gives.
pub(crate) fn atomic(env: &Environment, expr: &Expr) -> Option<&'static str> {
    match expr.value_type(&env.definitions)? {
        ValueType::Nodes => None,
        ValueType::String => Some("string"),
        ValueType::Number => Some("number"),
        ValueType::Boolean => Some("boolean"),
    }
}

/// Whether it has XPath 1.0's meaning, with Pleach's additions.
pub(crate) fn is_in_dialect(unit: &Unit<'_>) -> bool {
    faithful(unit).first().is_some_and(|it| it.version == Version::Pleach)
}

/// The whole expressions of a query or a stylesheet, the main one first.
pub(crate) fn faithful<'a>(unit: &'a Unit<'_>) -> Vec<&'a Tree> {
    match (unit.embedded(), unit.declaration()) {
        (Some(expression), _) => vec![&expression.parsed().lowered.value],
        (_, Some(lower::Item::Query { at, body, .. })) => {
            [body].into_iter().chain(at).filter_map(|it| unit.map().faithful(it.id)).collect()
        }
        _ => Vec::new(),
    }
}

/// The sequence type of a query, for one context node.
pub(crate) fn of_query(unit: &Unit<'_>) -> Option<SequenceType> {
    let (trees, queries, paths) =
        (faithful(unit), queries_reached_by(unit.db, unit.item()?), unit.paths());
    let expression =
        Standalone { at: trees.get(1).copied(), body: trees.first()?, queries: &queries };
    let (path, env) = (paths.first()?, unit.environment()?);
    let count = || env.analyze(unit.db, |it| it.cardinality(&path.at, path.expr));
    Some(env.sequence_type(unit.db, &expression, path.expr, count))
}

/// The sequence type of an expression or a step.
pub(crate) fn of_part(unit: &Unit<'_>, id: NodeId) -> Option<SequenceType> {
    if let Some(expression) = unit.embedded() {
        return expression.sequence_type(id).cloned();
    }
    let (trees, queries, env) =
        (faithful(unit), queries_reached_by(unit.db, unit.item()?), unit.environment()?);
    (0..trees.len()).find_map(|index| {
        let expression =
            Standalone { at: trees.get(index + 1).copied(), body: trees[index], queries: &queries };
        env.typing(unit.db, &expression).parts.remove(&id)
    })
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

/// The same in the declared view, with its summary.
pub(crate) fn summarized(db: &dyn Db, env: &Environment, path: &Rooted<'_>) -> Option<Inferred> {
    let infer =
        || env.analyze(db, |it| it.summarizing().infer(&path.at, path.expr, View::Declared));
    gives_nodes(env, path.expr).then(infer)
}

/// On the `$` or `?` of a variable, the offset of its name.
pub(crate) fn past_sigil(token: &SyntaxToken, offset: TextSize) -> TextSize {
    let is_sigil = matches!(token.kind(), SyntaxKind::DOLLAR | SyntaxKind::QUESTION);
    if is_sigil { token.text_range().end() } else { offset }
}

/// The expression that gives its nodes to the variable of a `for`, `some` or `every`, or of a
/// stylesheet.
pub(crate) fn variable_source<'a>(
    unit: &'a Unit<'_>,
    token: &SyntaxToken,
) -> Option<(Rooted<'a>, NodeId)> {
    let is_variable = |kind| matches!(kind, SyntaxKind::VAR_REF | SyntaxKind::VAR_BINDING);
    let variable = token.parent_ancestors().find(|node| is_variable(node.kind()))?;
    let source = ast::VarBinding::cast(variable.clone()).and_then(|it| it.value());
    unit.expr_at(source.map_or(variable.text_range(), |it| it.range()))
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
    if item.kind(db) == Some(ItemKind::Pattern)
        && let Some(inferred) = in_matches(db, env, item, name)
    {
        return Some(inferred);
    }
    env.analyze(db, |analysis| {
        let analysis = analysis.summarizing();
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

/// The sound matches of the item's file that use it, each with its pattern.
pub(crate) fn matches_using<'db>(
    db: &'db dyn Db,
    item: Item<'db>,
) -> Vec<(Item<'db>, &'db Pattern)> {
    let all = pleach_hir::items(db, item.file(db)).iter();
    let matches = all.filter(|it| it.kind(db) == Some(ItemKind::Match) && it.is_usable(db));
    let using = matches.filter(|&&it| names::with_patterns_reached(db, [it]).contains(&item));
    let with_pattern = |&user: &Item<'db>| match user.value(db)? {
        lower::Item::Match { pattern, .. } => Some((user, pattern)),
        _ => None,
    };
    using.filter_map(with_pattern).collect()
}

/// The type that the file's matches give to a variable of a named pattern: that in their union.
fn in_matches(db: &dyn Db, env: &Environment, item: Item<'_>, name: &str) -> Option<Inferred> {
    let (users, mut env) = (matches_using(db, item), env.clone());
    let mut patterns = Vec::new();
    for (user, pattern) in users {
        for table in user.environment(db)?.definitions.tables() {
            if !env.definitions.tables().iter().any(|it| std::sync::Arc::ptr_eq(it, table)) {
                env.definitions.push(table.clone());
            }
        }
        let is_document = pleach_hir::is_document(pattern, &env.definitions);
        patterns.push(if is_document {
            pattern.clone()
        } else {
            Pattern::document(pattern.clone())
        });
    }
    let union = Some(Pattern::union(patterns)).filter(|it| *it != Pattern::None)?;
    Some(env.analyze(db, |analysis| analysis.summarizing().infer_variable(&union, name)))
}

/// Whether the full view can differ from the declared one. It spares a second inference.
pub(crate) fn may_enter_wildcards(db: &dyn Db, env: &Environment, path: &Rooted<'_>) -> bool {
    let is_near =
        |axis| matches!(axis, Axis::Child | Axis::Attribute | Axis::Itself | Axis::Parent);
    let goes_far = |part| match part {
        Part::Step(step) => !matches!(step.kind, StepKind::Axis(axis, _) if is_near(axis)),
        _ => false,
    };
    (path.at != At::Document || Part::Expr(path.expr).any(goes_far))
        && env.analyze(db, |analysis| analysis.has_wildcards())
}
