//! Whether an expression looks at the position of its node.

use crate::{Definitions, Expr, ExprKind, Function, StepKind, ValueType};

/// Whether the predicate is, or may be, about the position of its node.
pub fn depends_on_position(predicate: &Expr, definitions: &Definitions) -> bool {
    matches!(predicate.value_type(definitions), Some(ValueType::Number) | None)
        || reads_position(predicate)
}

/// Whether it calls `position()` or `last()` with its own focus, or may.
pub fn reads_position(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Call(Function::Position | Function::Last, _)
        | ExprKind::Unsupported { .. }
        | ExprKind::Error => true,
        // Later steps and all predicates have a focus of their own.
        ExprKind::Path(_, steps) => {
            matches!(steps.first().map(|step| &step.kind), Some(StepKind::Expr(first)) if reads_position(first))
        }
        _ => expr.children().into_iter().any(reads_position),
    }
}
