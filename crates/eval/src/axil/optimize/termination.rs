//! Early termination: a filter on positions becomes a slice, which stops at its end.

use pleach_ir::CompareOp;

use crate::{
    Atom,
    axil::{Among, Axil, Lambda, Positions, Supply, Type, Var},
};

pub(super) fn stop_early(term: &mut Axil, _: &mut Supply) {
    term.rewrite(&mut |term| match term {
        Axil::Filter(source, lambda) => slice(*source, *lambda),
        Axil::Let(cache, source, body) if selects_last(&body, cache) => Axil::Last(source),
        other => other,
    });
}

fn slice(source: Axil, lambda: Lambda) -> Axil {
    let Some(position) = lambda.position else { return source.filter(lambda) };
    let conjuncts = lambda.body.conjuncts();
    let mut range = (1.0, f64::INFINITY);
    let mut rest = Vec::new();
    for conjunct in &conjuncts {
        match bounds(conjunct, position) {
            Some((first, last)) => range = (first.max(range.0), last.min(range.1)),
            None => rest.push(conjunct.clone()),
        }
    }
    if range.0 > range.1 {
        return Axil::Nothing;
    }
    // A condition that still reads the position needs the slice to start at the first node.
    let counts = rest.iter().any(|conjunct| conjunct.mentions(position));
    let (first, rest) = if counts { (1, conjuncts) } else { (range.0 as u64, rest) };
    let source = match (first, range.1 as u64) {
        (1, u64::MAX) => source,
        (first, last) => {
            Axil::Slice(Positions { first, last, among: Among::Source }, Box::new(source))
        }
    };
    if rest.is_empty() {
        return source;
    }
    source.filter(Lambda {
        node: lambda.node,
        position: counts.then_some(position),
        body: Axil::all(rest),
    })
}

/// The whole numbers for which a comparison of the position with a constant holds.
fn bounds(condition: &Axil, position: Var) -> Option<(f64, f64)> {
    let Axil::Compare(op, left, right) = condition else { return None };
    let (&Axil::Var(var, _), &Axil::Constant(Atom::Number(bound))) = (&**left, &**right) else {
        return None;
    };
    let range = match op {
        CompareOp::Ne => return None,
        _ if bound.is_nan() => (1.0, 0.0),
        CompareOp::Eq => (bound.ceil(), bound.floor()),
        CompareOp::Lt => (1.0, bound.ceil() - 1.0),
        CompareOp::Le => (1.0, bound.floor()),
        CompareOp::Gt => (bound.floor() + 1.0, f64::INFINITY),
        CompareOp::Ge => (bound.ceil(), f64::INFINITY),
    };
    (var == position).then_some(range)
}

/// Whether the term is `[last()]` on the cache.
fn selects_last(term: &Axil, cache: Var) -> bool {
    let Axil::Filter(source, lambda) = term else { return false };
    let (Some(position), Axil::Compare(CompareOp::Eq, left, right)) =
        (lambda.position, &lambda.body)
    else {
        return false;
    };
    let cache = Axil::Var(cache, Type::Cache);
    let (position, size) =
        (Axil::Var(position, Type::Number), Axil::CacheSize(Box::new(cache.clone())));
    let sides = (&**left, &**right);
    **source == cache.coerce(Type::Nodes)
        && (sides == (&position, &size) || sides == (&size, &position))
}
