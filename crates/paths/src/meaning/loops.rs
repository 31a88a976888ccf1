//! A `for` over nodes as a path. As sets, `for $v in a return $v/b` and `a/b` are the same.

use pleach_ir::{Axis, Binding, Expr, ExprKind, Function, NodeTest, Start, Step, StepKind, Symbol};

fn mentions(expr: &Expr, variable: &Symbol) -> bool {
    expr.contains(&|it| matches!(&it.kind, ExprKind::Variable(name) if name == variable))
}

/// `(source)[boolean(test)]`
pub(super) fn filtered(source: &Expr, test: Expr) -> Expr {
    let predicates = vec![Expr::call(Function::Boolean, vec![test])];
    Expr::relative(vec![Step { predicates, ..Step::of(source.clone()) }])
}

/// The nodes of `for $variable in source return body`. `None` if that is a join.
pub(super) fn as_path(variable: &Symbol, source: &Expr, body: &Expr) -> Option<Expr> {
    let choice = |condition: &Expr, then: Expr, otherwise: Expr| {
        ExprKind::If {
            condition: condition.clone().into(),
            then: then.into(),
            otherwise: otherwise.into(),
        }
        .into()
    };
    if !mentions(body, variable) {
        return Some(choice(source, body.clone(), ExprKind::Union(Vec::new()).into()));
    }
    if let Some(step) = refocused(body, variable) {
        return Some(Expr::relative(vec![Step::of(source.clone()), Step::of(step)]));
    }
    // The body uses the loop's context too, so its parts are taken one by one.
    Some(match &body.kind {
        ExprKind::Union(all) => ExprKind::Union(
            all.iter().map(|it| as_path(variable, source, it)).collect::<Option<_>>()?,
        )
        .into(),
        ExprKind::If { condition, then, otherwise } if !mentions(condition, variable) => choice(
            condition,
            as_path(variable, source, then)?,
            as_path(variable, source, otherwise)?,
        ),
        ExprKind::If { condition, then, otherwise } => {
            let test = refocused(condition, variable)?;
            let (yes, no) = (filtered(source, test.clone()), filtered(source, test.negated()));
            ExprKind::Union(vec![
                as_path(variable, &yes, then)?,
                as_path(variable, &no, otherwise)?,
            ])
            .into()
        }
        ExprKind::Bound { binding: Binding::For, variable: inner, source: more, body } => {
            as_path(variable, source, &as_path(inner, more, body)?)?
        }
        _ => return None,
    })
}

/// The expression with `.` for the variable. `None` if it needs its own context, or has the
/// variable where the context is another.
pub(super) fn refocused(expr: &Expr, variable: &Symbol) -> Option<Expr> {
    let mut changed = expr.clone();
    match &mut changed.kind {
        ExprKind::Variable(name) if name == variable => return Some(Expr::here()),
        ExprKind::Path(Start::Root, _) => {}
        ExprKind::Path(Start::Context, steps) => {
            let first = steps.first_mut()?;
            let StepKind::Expr(inner) = &first.kind else { return None };
            first.kind = match refocused(inner, variable)? {
                inner if inner == Expr::here() => StepKind::Axis(Axis::Itself, NodeTest::Node),
                inner => StepKind::Expr(inner.into()),
            };
        }
        ExprKind::Call(Function::True | Function::False, _) => {}
        ExprKind::Call(function, arguments)
            if arguments.is_empty() || *function == Function::Lang =>
        {
            return None;
        }
        ExprKind::Bound { variable: inner, .. } if inner == variable => return None,
        ExprKind::Unsupported { .. } | ExprKind::Error => return None,
        _ => {
            for child in changed.children_mut() {
                *child = refocused(child, variable)?;
            }
        }
    }
    (!mentions(&changed, variable)).then_some(changed)
}
