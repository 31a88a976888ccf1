//! What XSLT 3.0's grammar of patterns lacks.

use pleach_ir::{
    FUNCTIONS_NAMESPACE, NodeId, Start,
    xpath::{Expr, ExprKind, Operator, StepKind},
};

use super::{Fault, Faults};

impl Faults<'_> {
    pub(super) fn pattern(&mut self) {
        let root = self.parsed.root();
        // `.[…]` matches any item, and can only be a whole pattern.
        let is_predicate_pattern = matches!(&root.kind, ExprKind::Path(Start::Context, steps)
            if matches!(&steps[..], [it] if it.kind == StepKind::ContextItem))
            && !self.source.text.trim_start().starts_with("(.");
        if let Some(part) = outside_patterns(root, true).filter(|_| !is_predicate_pattern) {
            self.at(part, Fault::InPattern("this cannot stand in a pattern (XTSE0340)".to_owned()));
        }
        root.walk(&mut |part| {
            let code = match part.as_call().map(|(name, _)| (&*name.namespace, &*name.local)) {
                Some((FUNCTIONS_NAMESPACE, "current-group")) => "XTSE1060",
                Some((FUNCTIONS_NAMESPACE, "current-grouping-key")) => "XTSE1070",
                Some((FUNCTIONS_NAMESPACE, "current-merge-group")) => "XTSE3470",
                Some((FUNCTIONS_NAMESPACE, "current-merge-key")) => "XTSE3500",
                _ => return,
            };
            self.at(part.id, Fault::InPattern(format!("a pattern cannot call this ({code})")));
        });
    }
}

/// The first such part. Only a path's start may leave the axes.
fn outside_patterns(expr: &Expr, is_start: bool) -> Option<NodeId> {
    match &expr.kind {
        ExprKind::Union(_) | ExprKind::Binary(Operator::Intersect | Operator::Except, ..) => {
            expr.children().into_iter().find_map(|it| outside_patterns(it, true))
        }
        ExprKind::Path(start, steps) => steps.iter().enumerate().find_map(|(index, step)| {
            let is_first = index == 0 && *start != Start::Root;
            match &step.kind {
                StepKind::Axis(axis, _) => (!axis.is_downward()).then_some(step.id),
                // Processors take a later `.` for `self::node()`.
                StepKind::ContextItem => is_first.then_some(step.id),
                StepKind::Expr(inner) => outside_patterns(inner, is_first),
            }
        }),
        ExprKind::Variable(_) if is_start => None,
        ExprKind::Call { name, arguments, is_arrow: false }
            if is_start
                && &*name.namespace == FUNCTIONS_NAMESPACE
                && matches!(&*name.local, "doc" | "id" | "element-with-id" | "key" | "root") =>
        {
            let is_plain =
                |it: &&Expr| matches!(it.kind, ExprKind::Literal(_) | ExprKind::Variable(_));
            arguments.iter().find(|it| !is_plain(it)).map(|it| it.id)
        }
        _ => Some(expr.id),
    }
}
