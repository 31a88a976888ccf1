//! The nodes at a place inside an expression or a pattern, as an expression or pattern of their own.

use std::sync::Arc;

use pleach_ir::{
    Axis, Definitions, Expr, ExprKind, Focus, NameClass, NodeId, NodeTest, Pattern, Start, Step,
    StepKind, Symbol,
};

use crate::{Analysis, At};

impl Analysis<'_> {
    /// The nodes that the step or inner expression `id` of `expr` selects, as a path from the
    /// document node: ask about it with [`At::Document`]. `None` if they are not known.
    pub fn nodes_at(&mut self, at: &At, expr: &Expr, id: NodeId) -> Option<Expr> {
        let context = match at {
            At::Document => Some(Expr::root()),
            At::Nodes(nodes) => Some(nodes.clone()),
            At::Anywhere => Some(every_node()),
            At::Unknown => None,
        };
        let found = Locator { id, variables: Vec::new() }.find(expr, context.as_ref())??;
        self.is_nodes(&found).then_some(found)
    }
}

struct Locator {
    id: NodeId,
    /// The nodes that each enclosing variable ranges over.
    variables: Vec<(Symbol, Option<Expr>)>,
}

impl Locator {
    /// `None` if the place is not in `expr`, and `Some(None)` if its nodes are not known.
    fn find(&mut self, expr: &Expr, context: Option<&Expr>) -> Option<Option<Expr>> {
        if expr.id == self.id {
            return Some(self.joined(context, expr.clone()));
        }
        match &expr.kind {
            ExprKind::Path(start, steps) => {
                for (index, step) in steps.iter().enumerate() {
                    let up_to = |locator: &Locator, last: Option<Step>| {
                        let steps = steps[..index].iter().cloned().chain(last).collect();
                        locator.joined(context, Expr::path(*start, steps))
                    };
                    if step.id == self.id {
                        return Some(up_to(self, Some(step.clone())));
                    }
                    if let StepKind::Expr(inner) = &step.kind
                        && self.is_in(inner)
                    {
                        return self.find(inner, up_to(self, None).as_ref());
                    }
                    if let Some(at) =
                        step.predicates.iter().position(|predicate| self.is_in(predicate))
                    {
                        let before =
                            Step { predicates: step.predicates[..at].to_vec(), ..step.clone() };
                        return self.find(&step.predicates[at], up_to(self, Some(before)).as_ref());
                    }
                }
                None
            }
            ExprKind::Bound { variable, source, body, .. } => {
                self.find(source, context).or_else(|| {
                    self.variables
                        .push((variable.clone(), self.joined(context, (**source).clone())));
                    let found = self.find(body, context);
                    self.variables.pop();
                    found
                })
            }
            ExprKind::Unsupported { operands, .. } => {
                operands.iter().find_map(|(operand, focus)| {
                    self.find(operand, context.filter(|_| *focus == Focus::Same))
                })
            }
            _ => expr.children().into_iter().find_map(|child| self.find(child, context)),
        }
    }

    fn is_in(&self, expr: &Expr) -> bool {
        expr.contains(&|part| {
            part.id == self.id || matches!(&part.kind, ExprKind::Path(_, steps) if steps.iter().any(|step| step.id == self.id))
        })
    }

    /// `context/expr`, with the nodes of variables in their place.
    fn joined(&self, context: Option<&Expr>, mut expr: Expr) -> Option<Expr> {
        self.substitute(&mut expr);
        let (start, steps) = expr.into_steps();
        let is_anchored = matches!(
            steps.first().map(|step| &step.kind),
            Some(StepKind::Expr(first)) if matches!(first.kind, ExprKind::SomeOf(_) | ExprKind::Query(_))
        );
        let path = Expr::path(start, steps);
        match context {
            _ if is_anchored && start == Start::Context => Some(path),
            Some(_) if start == Start::Root => Some(path),
            _ => Some(context?.then(&path)),
        }
    }

    fn substitute(&self, expr: &mut Expr) {
        match &expr.kind {
            ExprKind::Variable(name) => {
                if let Some((_, nodes)) =
                    self.variables.iter().rev().find(|(bound, _)| bound == name)
                {
                    expr.kind = nodes
                        .clone()
                        .map_or(ExprKind::Error, |nodes| ExprKind::SomeOf(Arc::new(nodes)));
                }
            }
            ExprKind::Bound { variable, .. }
                if self.variables.iter().any(|(bound, _)| bound == variable) =>
            {
                expr.kind = ExprKind::Error;
            }
            _ => expr.children_mut().into_iter().for_each(|child| self.substitute(child)),
        }
    }
}

/// `/descendant-or-self::node()/(. | @*)`
pub(crate) fn every_node() -> Expr {
    let own = ExprKind::Union(vec![
        Expr::here(),
        Expr::step(Axis::Attribute, NodeTest::Name(NameClass::Any)),
    ]);
    Expr::path(Start::Root, vec![Step::any(Axis::DescendantOrSelf), Step::of(own.into())])
}

/// The nodes that `[?variable]` binds, from the same context as `expr`.
///
/// A binder never filters, so they are the nodes of its step from which the rest of the path goes on.
pub(crate) fn bound_nodes(expr: &Expr, variable: &str) -> Option<Expr> {
    // Stands for the condition that a bound node belongs to a row which is kept.
    let loosely = |nodes: Expr| nodes.filtered(ExprKind::Error.into());
    match &expr.kind {
        ExprKind::Binder(name) => (&**name == variable).then(Expr::here),
        ExprKind::Path(start, steps) => steps.iter().enumerate().find_map(|(index, step)| {
            let rest = &steps[index + 1..];
            if let StepKind::Expr(inner) = &step.kind
                && let Some(inner) = bound_nodes(inner, variable)
            {
                let nodes = Expr::path(*start, steps[..index].to_vec()).then(&inner);
                return Some(if rest.is_empty() && step.predicates.is_empty() {
                    nodes
                } else {
                    loosely(nodes)
                });
            }
            let inner =
                step.predicates.iter().find_map(|predicate| bound_nodes(predicate, variable))?;
            let mut nodes = Expr::path(*start, steps[..=index].to_vec());
            if !rest.is_empty() {
                nodes = nodes.filtered(Expr::relative(rest.to_vec()));
            }
            Some(nodes.then(&inner))
        }),
        ExprKind::Intersect(..) | ExprKind::Except(..) => {
            expr.children().into_iter().find_map(|side| bound_nodes(side, variable)).map(loosely)
        }
        _ => {
            let parts = expr.children().into_iter();
            let all: Vec<_> = parts.filter_map(|part| bound_nodes(part, variable)).collect();
            (!all.is_empty()).then(|| Expr::union(all))
        }
    }
}

/// The pattern that `variable` is bound to, if there is just one and it binds nothing itself.
pub(crate) fn bound_pattern(
    pattern: &Pattern,
    variable: &str,
    definitions: &Definitions,
) -> Option<Pattern> {
    let mut found = Vec::new();
    pattern.walk_unfolded(definitions, &mut |part| match part {
        Pattern::Bind(inner, name, _) if &**name == variable => found.push(Some(&**inner)),
        _ if part.bound_here().iter().any(|name| &***name == variable) => found.push(None),
        _ => {}
    });
    match found[..] {
        [Some(only)] if only.variables(definitions).is_empty() => Some(only.clone()),
        _ => None,
    }
}
