//! Deforestation: loops are merged, so that no set is built only to be read again.

use pleach_ir::Axis;

use crate::axil::{Lambda, Reducer, Step, Supply, Term, Test, Type, Var};

/// Moves filters into the walks that feed them, and turns `//a` into one descent.
pub(super) fn fuse_filters(term: &mut Term, _: &mut Supply) {
    term.rewrite(&mut |term| match term {
        Term::Filter(source, lambda) if lambda.position.is_none() => filter(*source, *lambda),
        Term::Nub(source) => Term::Nub(Box::new(match *source {
            Term::Guard(source, lambda) => descend(*source, *lambda),
            other => other,
        })),
        other => other,
    });
}

/// Applies a filter as close to where the nodes come from as it can go.
fn filter(source: Term, lambda: Lambda) -> Term {
    match source {
        Term::Walk(mut step, from) => {
            step.add_filter(lambda);
            Term::Walk(step, from)
        }
        Term::Filter(source, first) if first.position.is_none() => source.filter(first.and(lambda)),
        Term::Order(inner) => Term::Order(Box::new(filter(*inner, lambda))),
        Term::Nub(inner) => Term::Nub(Box::new(filter(*inner, lambda))),
        Term::Guard(source, mut inner) if matches!(inner.body, Term::Walk(..)) => {
            inner.body = filter(inner.body, lambda);
            Term::Guard(source, inner)
        }
        other => other.filter(lambda),
    }
}

/// The children of `descendant-or-self::node()` are the descendants.
fn descend(mut source: Term, mut lambda: Lambda) -> Term {
    if let Term::Walk(next, from) = &mut lambda.body
        && matches!(next.axis, Axis::Child | Axis::Descendant)
        && **from == Term::node(lambda.node)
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

fn last_step(term: &mut Term) -> Option<&mut Step> {
    match term {
        Term::Order(inner) | Term::Nub(inner) => last_step(inner),
        Term::Guard(_, lambda) => last_step(&mut lambda.body),
        Term::Walk(step, _) => Some(step),
        _ => None,
    }
}

/// Where only the set of results matters, takes a step from all its context nodes at once. This
/// is what keeps `//a//a//a` and `a/following-sibling::b` linear.
pub(super) fn sweep(term: &mut Term, supply: &mut Supply) {
    term.rewrite(&mut |term| match term {
        Term::Nub(source) => Term::Nub(Box::new(match *source {
            Term::Guard(source, lambda) if lambda.position.is_none() => {
                for_all(source.normalized(), lambda.node, lambda.body, supply)
            }
            other => other,
        })),
        other => other,
    });
}

/// A stream with the same nodes as `body` has for each `node` of the set `source`.
fn for_all(source: Term, node: Var, body: Term, supply: &mut Supply) -> Term {
    let is_local = |lambda: &Lambda| lambda.position.is_none() && !lambda.body.mentions(node);
    match body.unordered() {
        body if !body.mentions(node) => {
            Term::If(Box::new([source.fold(Reducer::Exists), body, Term::Nothing]))
        }
        Term::Coerce(Type::Nodes, from) if *from == Term::node(node) => source,
        Term::Walk(step, from) if *from == Term::node(node) && !step.mentions(node) => {
            Term::Sweep(step, Box::new(source))
        }
        Term::Sweep(step, inner) if !step.mentions(node) => {
            Term::Sweep(step, Box::new(for_all(source, node, *inner, supply).normalized()))
        }
        Term::Filter(inner, lambda) if is_local(&lambda) => {
            for_all(source, node, *inner, supply).normalized().filter(*lambda)
        }
        Term::Guard(inner, lambda) if is_local(&lambda) => {
            for_all(source, node, *inner, supply).normalized().guard(*lambda)
        }
        Term::Concat(parts) => {
            let cache = supply.fresh();
            let stream = Term::Var(cache, Type::Cache).coerce(Type::Nodes);
            let parts = parts.into_iter().map(|part| for_all(stream.clone(), node, part, supply));
            Term::Let(cache, Box::new(source), Box::new(Term::Concat(parts.collect())))
        }
        body => source.guard(Lambda::new(node, body)),
    }
}

/// The zipper law `/descendant::b[not(ancestor::a)]` = a descent that does not enter `a`.
pub(super) fn prune(term: &mut Term, _: &mut Supply) {
    term.rewrite(&mut |mut term| {
        if let Term::Walk(step, from) = &mut term
            && matches!(step.axis, Axis::Descendant | Axis::DescendantOrSelf)
            && **from == Term::Root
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
            step.filter = (!conjuncts.is_empty()).then(|| Lambda::new(node, Term::all(conjuncts)));
        }
        term
    });
}

/// The step of `not(ancestor::name)` or `not(ancestor-or-self::name)`.
fn forbidden_ancestor(condition: &Term, node: Var) -> Option<&Step> {
    let Term::Not(negated) = condition else { return None };
    let Term::Fold(Reducer::Exists, source) = &**negated else { return None };
    let Term::Walk(step, from) = &**source else { return None };
    let is_plain = matches!(step.test, Test::Name(..)) && step.filter.is_none();
    let is_upward = matches!(step.axis, Axis::Ancestor | Axis::AncestorOrSelf);
    (is_plain && is_upward && **from == Term::node(node)).then_some(step)
}
