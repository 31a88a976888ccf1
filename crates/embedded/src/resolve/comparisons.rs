//! The analysis compares strings by their characters, and must not judge any other comparison.

use pleach_ir::{Expr, ExprKind, Focus, Function};

pub(super) fn veil(expr: &mut Expr) {
    let searches = [Function::Contains, Function::StartsWith, Function::EndsWith];
    let is_comparison = match &expr.kind {
        ExprKind::Compare(_, left, right) => !is_count(left) && !is_count(right),
        ExprKind::Call(function, _) => searches.contains(function),
        _ => false,
    };
    if is_comparison {
        let operands = expr.children().into_iter().map(|it| (it.clone(), Focus::Same));
        let construct = pleach_ir::Construct::Collation;
        expr.kind = ExprKind::Unsupported { construct, operands: operands.collect() };
    }
}

fn is_count(expr: &Expr) -> bool {
    matches!(expr.kind, ExprKind::Call(Function::Count | Function::Position | Function::Last, _))
}
