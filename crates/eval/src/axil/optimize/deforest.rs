//! Deforestation: loops are merged, so that no set is built only to be read again.

use pleach_ir::Axis;

use crate::axil::{Axil, Lambda, Reducer, Step, Supply, Test, Type, Var};

/// Moves filters into the walks that feed them, and turns `//a` into one descent.
pub(super) fn fuse_filters(term: &mut Axil, _: &mut Supply) {
    term.rewrite(&mut |term| match term {
        Axil::Filter(source, lambda) if lambda.position.is_none() => filter(*source, *lambda),
        Axil::Nub(source) => Axil::Nub(Box::new(match *source {
            Axil::Guard(source, lambda) => descend(*source, *lambda),
            other => other,
        })),
        other => other,
    });
}

/// Applies a filter as close to where the nodes come from as it can go.
fn filter(source: Axil, lambda: Lambda) -> Axil {
    match source {
        Axil::Walk(mut step, from) => {
            step.add_filter(lambda);
            Axil::Walk(step, from)
        }
        Axil::Filter(source, first) if first.position.is_none() => source.filter(first.and(lambda)),
        Axil::Order(inner) => Axil::Order(Box::new(filter(*inner, lambda))),
        Axil::Nub(inner) => Axil::Nub(Box::new(filter(*inner, lambda))),
        Axil::Guard(source, mut inner) if matches!(inner.body, Axil::Walk(..)) => {
            inner.body = filter(inner.body, lambda);
            Axil::Guard(source, inner)
        }
        other => other.filter(lambda),
    }
}

/// The children of `descendant-or-self::node()` are the descendants.
fn descend(mut source: Axil, mut lambda: Lambda) -> Axil {
    if let Axil::Walk(next, from) = &mut lambda.body
        && matches!(next.axis, Axis::Child | Axis::Descendant)
        && **from == Axil::node(lambda.node)
        && lambda.position.is_none()
        && !next.mentions(lambda.node)
        && let Some(step) =
            last_step(&mut source).filter(|step| step.is_bare(Axis::DescendantOrSelf))
    {
        *step = Step {
            axis: Axis::Descendant,
            filter: next.filter.take(),
            ..Step::new(next.axis, next.test.clone())
        };
        return source.unordered();
    }
    source.guard(lambda)
}

fn last_step(term: &mut Axil) -> Option<&mut Step> {
    match term {
        Axil::Order(inner) | Axil::Nub(inner) => last_step(inner),
        Axil::Guard(_, lambda) => last_step(&mut lambda.body),
        Axil::Walk(step, _) => Some(step),
        _ => None,
    }
}

/// Where only the set of results matters, takes a step from all its context nodes at once. This
/// is what keeps `//a//a//a` and `a/following-sibling::b` linear.
pub(super) fn sweep(term: &mut Axil, supply: &mut Supply) {
    term.rewrite(&mut |term| match term {
        Axil::Nub(source) => Axil::Nub(Box::new(match *source {
            Axil::Guard(source, lambda) if lambda.position.is_none() => {
                for_all(source.normalized(), lambda.node, lambda.body, supply)
            }
            other => other,
        })),
        other => other,
    });
}

/// A stream with the same nodes as `body` has for each `node` of the set `source`.
fn for_all(source: Axil, node: Var, body: Axil, supply: &mut Supply) -> Axil {
    let is_local = |lambda: &Lambda| lambda.position.is_none() && !lambda.body.mentions(node);
    match body.unordered() {
        body if !body.mentions(node) => {
            Axil::If(Box::new([source.fold(Reducer::Exists), body, Axil::Nothing]))
        }
        Axil::Coerce(Type::Nodes, from) if *from == Axil::node(node) => source,
        Axil::Walk(step, from) if *from == Axil::node(node) && !step.mentions(node) => {
            Axil::Sweep(step, Box::new(source))
        }
        Axil::Sweep(step, inner) if !step.mentions(node) => {
            Axil::Sweep(step, Box::new(for_all(source, node, *inner, supply).normalized()))
        }
        Axil::Filter(inner, lambda) if is_local(&lambda) => {
            for_all(source, node, *inner, supply).normalized().filter(*lambda)
        }
        Axil::Guard(inner, lambda) if is_local(&lambda) => {
            for_all(source, node, *inner, supply).normalized().guard(*lambda)
        }
        Axil::Concat(parts) => {
            let cache = supply.fresh();
            let stream = Axil::Var(cache, Type::Cache).coerce(Type::Nodes);
            let parts = parts.into_iter().map(|part| for_all(stream.clone(), node, part, supply));
            Axil::Let(cache, Box::new(source), Box::new(Axil::Concat(parts.collect())))
        }
        body => source.guard(Lambda::new(node, body)),
    }
}

/// The zipper law `/descendant::b[not(ancestor::a)]` = a descent that does not enter `a`.
pub(super) fn prune(term: &mut Axil, _: &mut Supply) {
    term.rewrite(&mut |mut term| {
        if let Axil::Walk(step, from) = &mut term
            && matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf)
            && **from == Axil::Root
            && let Some(Lambda { node, body, .. }) = step.filter.take()
        {
            let mut conjuncts = body.conjuncts();
            let mut forbidden = conjuncts.iter().map(|conjunct| forbidden_ancestor(conjunct, node));
            if let Some((index, above)) =
                forbidden.by_ref().enumerate().find_map(|(i, f)| Some((i, f?)))
            {
                step.prune = Some(above.test.clone());
                if above.axis == Axis::Ancestor {
                    conjuncts.remove(index);
                }
            }
            step.filter = (!conjuncts.is_empty()).then(|| Lambda::new(node, Axil::all(conjuncts)));
        }
        term
    });
}

/// The step of `not(ancestor::name)` or `not(ancestor-or-self::name)`.
fn forbidden_ancestor(condition: &Axil, node: Var) -> Option<&Step> {
    let Axil::Not(negated) = condition else { return None };
    let Axil::Fold(Reducer::Exists, source) = &**negated else { return None };
    let Axil::Walk(step, from) = &**source else { return None };
    let is_plain = matches!(step.test, Test::Name(..)) && step.filter.is_none();
    let is_upward = matches!(step.axis, Axis::Ancestor | Axis::AncestorOrSelf);
    (is_plain && is_upward && **from == Axil::node(node)).then_some(step)
}
