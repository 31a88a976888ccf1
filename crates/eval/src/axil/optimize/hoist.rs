//! Hoisting: what does not change from one round of a loop to the next is computed once.

use pleach_ir::Axis;

use crate::axil::{Axil, Input, Reducer, Supply, Type, Var};

pub(super) fn hoist(term: &mut Axil, supply: &mut Supply) {
    visit(term, None, supply);
}

/// For a term that is itself run again and again: hoists what depends on no variable at all.
pub(crate) fn hoist_closed(term: &mut Axil, supply: &mut Supply) {
    if matches!(term, Axil::Once(_, key, _) if key.is_empty()) {
        return;
    }
    if is_worth_keeping(term) && term.free().is_empty() {
        *term = once(term.take(), Vec::new(), supply);
    } else {
        term.for_each_part_mut(|part| hoist_closed(part, supply));
    }
}

/// `looping` is the node of the innermost loop around the term.
fn visit(term: &mut Axil, looping: Option<Var>, supply: &mut Supply) {
    if let Some(node) = looping
        && is_worth_keeping(term)
        && let free = term.free()
        && free
            .iter()
            .all(|&(var, ty)| ty == Type::Node && (var != node || is_shared_by_siblings(term, var)))
    {
        let key = free
            .iter()
            .map(|&(var, _)| Input { var, is_parent: is_shared_by_siblings(term, var) })
            .collect();
        let mut value = term.take();
        visit(&mut value, None, supply);
        *term = once(value, key, supply);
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

/// Whether it is the same for all the children of one parent, like `max(../a)`, and takes long.
/// Nodes and tests of existence are left alone, since their consumers may stop early.
fn is_shared_by_siblings(term: &Axil, var: Var) -> bool {
    let is_long = |it: &Axil| {
        matches!(it, Axil::Walk(step, _) | Axil::Sweep(step, _)
            if !matches!(step.axis, Axis::Parent | Axis::Attribute | Axis::Itself))
    };
    let is_whole = match term {
        Axil::Fold(reducer, _) => !matches!(reducer, Reducer::Exists | Reducer::First),
        _ => matches!(term, Axil::Coerce(Type::Table(_), _)),
    };
    is_whole && term.reads_only_parent(var) && term.contains(is_long)
}

fn once(value: Axil, key: Vec<Input>, supply: &mut Supply) -> Axil {
    match value.ty() {
        Type::Nodes => {
            Axil::Once(supply.fresh(), key, Box::new(value.coerce(Type::Cache))).coerce(Type::Nodes)
        }
        _ => Axil::Once(supply.fresh(), key, Box::new(value)),
    }
}
