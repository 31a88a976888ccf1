//! Early termination: a filter on positions becomes a slice, which stops at its end.

use pleach_ir::CompareOp;

use crate::{
    Atom,
    axil::{Among, Lambda, Positions, Supply, Term, Type, Var},
};

pub(super) fn stop_early(term: &mut Term, _: &mut Supply) {
    term.rewrite(&mut |term| match term {
        Term::Filter(source, lambda) => slice(*source, *lambda),
        Term::Let(cache, source, body) if selects_last(&body, cache) => Term::Last(source),
        other => other,
    });
}

fn slice(source: Term, lambda: Lambda) -> Term {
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
        return Term::Nothing;
    }
    // A condition that still reads the position needs the slice to start at the first node.
    let counts = rest.iter().any(|conjunct| conjunct.mentions(position));
    let (first, rest) = if counts { (1, conjuncts) } else { (range.0 as u64, rest) };
    let source = match (first, range.1 as u64) {
        (1, u64::MAX) => source,
        (first, last) => {
            Term::Slice(Positions { first, last, among: Among::Source }, Box::new(source))
        }
    };
    if rest.is_empty() {
        return source;
    }
    source.filter(Lambda {
        node: lambda.node,
        position: counts.then_some(position),
        body: Term::all(rest),
    })
}

/// The whole numbers for which a comparison of the position with a constant holds.
fn bounds(condition: &Term, position: Var) -> Option<(f64, f64)> {
    let Term::Compare(op, left, right) = condition else { return None };
    let (&Term::Var(var, _), &Term::Constant(Atom::Number(bound))) = (&**left, &**right) else {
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
fn selects_last(term: &Term, cache: Var) -> bool {
    let Term::Filter(source, lambda) = term else { return false };
    let (Some(position), Term::Compare(CompareOp::Eq, left, right)) =
        (lambda.position, &lambda.body)
    else {
        return false;
    };
    let cache = Term::Var(cache, Type::Cache);
    let (position, size) =
        (Term::Var(position, Type::Number), Term::CacheSize(Box::new(cache.clone())));
    let sides = (&**left, &**right);
    **source == cache.coerce(Type::Nodes)
        && (sides == (&position, &size) || sides == (&size, &position))
}
