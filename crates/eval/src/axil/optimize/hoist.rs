//! Hoisting: what does not change from one round of a loop to the next is computed once.

use crate::axil::{Axil, Supply, Type, Var};

pub(super) fn hoist(term: &mut Axil, supply: &mut Supply) {
    visit(term, None, supply);
}

/// `looping` is the node of the innermost loop around the term.
fn visit(term: &mut Axil, looping: Option<Var>, supply: &mut Supply) {
    if let Some(node) = looping
        && is_worth_keeping(term)
        && let free = term.free()
        && free.iter().all(|&(var, ty)| var != node && ty == Type::Node)
    {
        let mut value = term.take();
        visit(&mut value, None, supply);
        let key = free.iter().map(|&(var, _)| var).collect();
        *term = match value.ty() {
            Type::Nodes => Axil::Once(supply.fresh(), key, Box::new(value.coerce(Type::Cache)))
                .coerce(Type::Nodes),
            _ => Axil::Once(supply.fresh(), key, Box::new(value)),
        };
        return;
    }
    // A loop's body is the second of its two parts.
    let inner = term.lambda().map(|lambda| lambda.node);
    let mut loops = [looping, inner.or(looping)].into_iter();
    term.for_each_part_mut(|part| visit(part, loops.next().unwrap_or(looping), supply));
}

fn is_worth_keeping(term: &Axil) -> bool {
    match term {
        Axil::Constant(_) | Axil::Var(..) | Axil::Shared(..) | Axil::Root | Axil::Nothing => false,
        Axil::Coerce(Type::Table(_), _) => true,
        Axil::Coerce(_, operand) => is_worth_keeping(operand),
        _ => !term.contains(|inner| matches!(inner, Axil::Bind(..))),
    }
}
