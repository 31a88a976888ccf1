//! The ways of writing XPath in which a dead part is no mistake.

use pleach_ir::{
    Axis, CompareOp, Expr, ExprKind, Function, NameClass, NodeId, NodeTest, Start, Step, StepKind,
};

/// Whether the step is that of `/..`, XSLT 1.0's empty set, or is all of a `*` or an `@*|node()`,
/// with which generic code goes on from any node.
pub(super) fn is_idiom(expr: &Expr, id: NodeId) -> bool {
    let is_path = |expr: &Expr, from: Start, axes: &[Axis]| match &expr.kind {
        ExprKind::Path(start, steps) if let [step] = &steps[..] => {
            (*start, step.id) == (from, id)
                && matches!(&step.kind, StepKind::Axis(axis, NodeTest::Node | NodeTest::Name(NameClass::Any)) if axes.contains(axis))
        }
        _ => false,
    };
    let goes_on = |part| is_path(part, Start::Context, &[Axis::Child, Axis::Attribute]);
    expr.contains(&|part| is_path(part, Start::Root, &[Axis::Parent]))
        || match &expr.kind {
            ExprKind::Union(all) => all.iter().any(goes_on),
            _ => goes_on(expr),
        }
}

/// Whether it may test that an element is empty. Once space is stripped, one that needs text can be.
pub(super) fn asks_for_no_text(expr: &Expr) -> bool {
    let sees_text = |step: &&Step| matches!(step.kind, StepKind::Axis(axis, NodeTest::Text | NodeTest::Node) if !matches!(axis, Axis::Itself | Axis::Parent));
    expr.steps().iter().any(sees_text)
        || expr.contains(&|part| match &part.kind {
            ExprKind::String(text) => text.is_empty(),
            ExprKind::Call(function, _) => {
                matches!(function, Function::String | Function::StringLength)
            }
            _ => false,
        })
}

/// Whether the step stands in `count(..) = 0` or `count(..) <= n`, which no nodes satisfy.
pub(super) fn is_counted_to_a_limit(expr: &Expr, id: NodeId) -> bool {
    let mut found = false;
    expr.walk(&mut |part| {
        let ExprKind::Compare(op, left, right) = &part.kind else { return };
        for (op, count, limit) in [(*op, left, right), (op.flipped(), right, left)] {
            if let (ExprKind::Call(Function::Count, _), ExprKind::Number(limit)) =
                (&count.kind, &limit.kind)
            {
                let is_limit = matches!(op, CompareOp::Lt | CompareOp::Le)
                    || op == CompareOp::Eq && limit.get() == 0.0;
                found |= is_limit && count.steps().iter().any(|step| step.id == id);
            }
        }
    });
    found
}
