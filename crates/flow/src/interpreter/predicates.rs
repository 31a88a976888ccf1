//! The predicates that choose among kinds of node: `[self::a]`, `[local-name() = 'a']` and DITA's
//! `[contains(@class, ' topic/p ')]`. Any other may keep every node.

use pleach_ir::{
    Axis, CompareOp, NameClass, Start,
    xpath::{Expr, ExprKind, NodeTest, Operator, Step, StepKind},
};

use super::Interpreter;
use crate::{
    code::{Builtin, builtin, class_token, members},
    nodes::{NodeType, Reason, Value},
};

impl Interpreter<'_> {
    pub(super) fn narrow(&self, value: Value, predicate: &Expr) -> Value {
        let forest = self.forest();
        match &predicate.kind {
            ExprKind::And(all) => all.iter().fold(value, |value, part| self.narrow(value, part)),
            ExprKind::Or(all) | ExprKind::Union(all) => all
                .iter()
                .fold(Value::default(), |kept, part| kept.union(&self.narrow(value.clone(), part))),
            _ if let Some((test, _)) = self_test(predicate) => {
                value.with(forest.passing(&value.nodes, Axis::Itself, test))
            }
            ExprKind::Binary(
                Operator::General(CompareOp::Eq) | Operator::Value(CompareOp::Eq),
                left,
                right,
            ) if is_own_name(left)
                && members(right)
                    .iter()
                    .all(|it| it.as_string().is_some_and(|it| !it.is_empty())) =>
            {
                let mut nodes = forest.of_type(&value.nodes, NodeType::Instruction);
                for name in members(right).iter().filter_map(Expr::as_string) {
                    let class =
                        NameClass::Local(name.rsplit(':').next().unwrap_or_default().into());
                    for node_type in [NodeType::Element, NodeType::Attribute] {
                        nodes.add(&forest.of_class(&value.nodes, node_type, &class));
                    }
                }
                // A namespace node has a name too, and the kind of an opaque attribute.
                nodes.add(&forest.open(&forest.of_type(&value.nodes, NodeType::Attribute)));
                value.with(nodes)
            }
            ExprKind::Call { name, arguments, .. }
                if &*name.local == "not" && builtin(name).is_some() =>
            {
                let mut nodes = value.nodes.clone();
                for part in arguments.iter().flat_map(disjuncts) {
                    if let Some((test, [])) = self_test(part) {
                        nodes = nodes.without(&forest.surely_passing(&nodes, Axis::Itself, test));
                    }
                }
                Value { nodes, ..value }
            }
            _ if let Some((attribute, _, token)) = class_token(predicate)
                && only_step(attribute)
                    .is_some_and(|it| matches!(it.kind, StepKind::Axis(Axis::Attribute, _)))
                && !forest.graph.classes().is_empty() =>
            {
                // A built element may be given any class.
                let mut nodes = forest.built(&value.nodes);
                if let Some(bearers) = forest.graph.classes().get(token) {
                    nodes.add(&bearers.intersection(&forest.expanded(&value.nodes)));
                }
                let doubt = value.doubt.or(Some(self.doubt(predicate.id, Reason::DefaultClass)));
                Value { doubt, ..value.with(nodes) }
            }
            _ => value,
        }
    }
}

fn disjuncts(condition: &Expr) -> &[Expr] {
    match &condition.kind {
        ExprKind::Or(all) | ExprKind::Union(all) => all,
        _ => std::slice::from_ref(condition),
    }
}

fn only_step(expr: &Expr) -> Option<&Step> {
    match &expr.kind {
        ExprKind::Path(Start::Context, steps) if steps.len() == 1 => steps.first(),
        _ => None,
    }
}

/// The test and the predicates of `self::a[..]`.
fn self_test(expr: &Expr) -> Option<(&NodeTest, &[Expr])> {
    let step = only_step(expr)?;
    let StepKind::Axis(Axis::Itself, test) = &step.kind else { return None };
    Some((test, &step.predicates))
}

/// Whether it is `name()`, `local-name(.)` or the like.
fn is_own_name(expr: &Expr) -> bool {
    let is_dot = |it: &Expr| only_step(it).is_some_and(|it| it.kind == StepKind::ContextItem);
    expr.as_call().is_some_and(|(name, arguments)| {
        builtin(name) == Some(Builtin::Name) && arguments.iter().all(is_dot)
    })
}
