//! Which of the two engines runs a query.

use pleach_eval::{Atom, Plan, Program, Reading, StaticContext, Value};
use pleach_hir::Evaluated;
use pleach_ir::{
    CompareOp, Expr, Namespaces,
    xpath::{self, ExprKind, Literal, Operator, Tree, Version},
};
use pleach_xml::{Fragment, Node};
use pleach_xpath::{Atomic, AtomicType};

/// The evaluator's form of a query, unless AXIL is to run it.
///
/// AXIL keeps all that it can run, with XPath 1.0's meaning. It gives up only a join, for which it
/// has no index, and only where both engines give the same.
pub(crate) fn choose(
    (expr, tree): (&Expr, &Tree),
    scope: &StaticContext,
    namespaces: &Namespaces,
    queries: &pleach_hir::Queries,
    base_uri: Option<String>,
) -> Result<Option<Evaluated>, pleach_xpath::Error> {
    let evaluated = || Evaluated::new(tree, queries, scope, namespaces, base_uri.clone());
    if tree.version != Version::Pleach || uses_standard_query(tree, queries) {
        return evaluated().map(Some);
    }
    let is_unset = |it: &xpath::Expr| {
        matches!(&it.kind, ExprKind::Variable(name)
            if scope.definitions.query(&name.local).is_none() && scope.parameters.iter().all(|it| it.0 != name.local))
    };
    // Only AXIL gives rows, and its message says how to set a parameter.
    if tree.root.contains(&|it| matches!(it.kind, ExprKind::Binder(_)) || is_unset(it)) {
        return Ok(None);
    }
    let mut program = Program::new(Reading::Presence);
    match program.query(expr, scope) {
        Err(error) if error.is_beyond_axil => evaluated().map(Some),
        Ok(()) if !program.streams() && !tree.root.contains(&may_differ) => {
            Ok(evaluated().ok().filter(|it| it.expression.has_join()))
        }
        _ => Ok(None),
    }
}

fn uses_standard_query(tree: &Tree, queries: &pleach_hir::Queries) -> bool {
    let is_standard =
        |name| queries.iter().any(|it| it.0 == name && it.1.version != Version::Pleach);
    tree.root.contains(
        &|it| matches!(&it.kind, ExprKind::Variable(name) if is_standard(name.local.clone())),
    )
}

/// Whether XPath 1.0 and compatibility mode may disagree on it. They read and write numbers
/// differently, so only paths, counts and equalities of strings are safe.
fn may_differ(expr: &xpath::Expr) -> bool {
    fn is_count(expr: &xpath::Expr) -> bool {
        match &expr.kind {
            ExprKind::Literal(Literal::Integer(digits)) => digits.len() < 16,
            ExprKind::Call { name, .. } => &*name.local == "count",
            _ => false,
        }
    }
    let is_text =
        |it: &xpath::Expr| matches!(it.kind, ExprKind::Path(..)) || it.as_string().is_some();
    match &expr.kind {
        _ if is_count(expr) => false,
        ExprKind::Binary(Operator::General(operator), left, right) => {
            let is_equality = matches!(operator, CompareOp::Eq | CompareOp::Ne);
            !(is_equality && is_text(left) && is_text(right) || is_count(left) && is_count(right))
        }
        ExprKind::Call { name, arguments, .. } => {
            match (&*name.local, arguments.first().map(|it| &it.kind)) {
                ("sum", Some(ExprKind::Bound { body, .. })) => !is_count(body),
                (name, _) => !matches!(name, "not" | "exists" | "empty" | "concat"),
            }
        }
        ExprKind::Path(..) | ExprKind::Union(_) | ExprKind::And(_) | ExprKind::Or(_) => false,
        ExprKind::Bound { .. } | ExprKind::Local(_) | ExprKind::Literal(Literal::String(_)) => {
            false
        }
        _ => true,
    }
}

/// The value of an expression that needs no document, if it has XPath 1.0's meaning.
pub(super) fn constant(expr: &Expr, scope: &StaticContext) -> Option<Atomic<'static>> {
    let value = Plan::new(expr, scope).ok()?.evaluate(&Fragment::default(), Node::ROOT).ok()?;
    let Value::Atom(atom) = value else { return None };
    let text = Atomic::from(atom.to_string());
    Some(match atom {
        Atom::Boolean(truth) => truth.into(),
        // A decimal is written as XPath 1.0 writes a number.
        Atom::Number(_) => text.cast(AtomicType::Decimal).unwrap_or(text),
        Atom::String(_) => text,
    })
}

/// Whether it has a comparison that XPath 2.0 gave another meaning: of nodes with a boolean, or
/// `<` without a number.
pub(super) fn may_diverge(tree: &Tree) -> bool {
    let is_nodes = |it: &xpath::Expr| matches!(it.kind, ExprKind::Path(..));
    let is_text = |it: &xpath::Expr| is_nodes(it) || it.as_string().is_some();
    let is_boolean = |it: &xpath::Expr| {
        it.as_call().is_some_and(|(name, _)| matches!(&*name.local, "true" | "false"))
    };
    tree.root.contains(&|part| match &part.kind {
        ExprKind::Binary(Operator::General(operator), left, right) => {
            let is_order = !matches!(operator, CompareOp::Eq | CompareOp::Ne);
            is_nodes(left) && is_boolean(right)
                || is_boolean(left) && is_nodes(right)
                || is_order && is_text(left) && is_text(right)
        }
        _ => false,
    })
}
