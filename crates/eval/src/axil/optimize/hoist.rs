//! Hoisting: what does not change from one round of a loop to the next is computed once.

use crate::axil::{Supply, Term, Type, Var};

pub(super) fn hoist(term: &mut Term, supply: &mut Supply) {
    visit(term, None, supply);
}

/// `looping` is the node of the innermost loop around the term.
fn visit(term: &mut Term, looping: Option<Var>, supply: &mut Supply) {
    if let Some(node) = looping
        && is_worth_keeping(term)
        && let free = term.free()
        && free.iter().all(|&(var, ty)| var != node && ty == Type::Node)
    {
        let mut value = term.take();
        visit(&mut value, None, supply);
        let key = free.iter().map(|&(var, _)| var).collect();
        *term = match value.ty() {
            Type::Nodes => Term::Once(supply.fresh(), key, Box::new(value.coerce(Type::Cache)))
                .coerce(Type::Nodes),
            _ => Term::Once(supply.fresh(), key, Box::new(value)),
        };
        return;
    }
    // A loop's body is the second of its two parts.
    let inner = term.lambda().map(|lambda| lambda.node);
    let mut loops = [looping, inner.or(looping)].into_iter();
    term.for_each_part_mut(|part| visit(part, loops.next().unwrap_or(looping), supply));
}

fn is_worth_keeping(term: &Term) -> bool {
    match term {
        Term::Constant(_) | Term::Var(..) | Term::Shared(..) | Term::Root | Term::Nothing => false,
        Term::Coerce(Type::Table(_), _) => true,
        Term::Coerce(_, operand) => is_worth_keeping(operand),
        _ => !term.contains(|inner| matches!(inner, Term::Bind(..))),
    }
}
