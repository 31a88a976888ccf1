//! A path that is only tested for a result becomes nested tests: `a/b/c` is `a[b[c]]`.
//!
//! Each test stops at its first node, and each depends on one node alone, so that the machine can
//! answer it from an index when it is asked too often.

use crate::axil::{Lambda, Positions, Reducer, Supply, Term, Type};

/// The largest condition that is copied into each branch of a union.
const MAX_COPIED: usize = 200;

pub(super) fn nest_existence(term: &mut Term, _: &mut Supply) {
    term.rewrite(&mut |term| match term {
        // A path from the root is run once, and as a path it can be streamed.
        Term::Fold(Reducer::Exists, source)
            if source.ty() == Type::Nodes && !source.free().is_empty() =>
        {
            some(*source, None)
        }
        other => other,
    });
}

/// Whether some node of `source` satisfies the condition.
fn some(source: Term, condition: Option<Lambda>) -> Term {
    match (source.unordered(), condition) {
        // Left whole, it can be hoisted.
        (source, Some(condition)) if source.free().is_empty() => {
            source.normalized().filter(condition).fold(Reducer::Exists)
        }
        (Term::Guard(source, lambda), condition) if lambda.position.is_none() => {
            some(*source, Some(Lambda::new(lambda.node, some(lambda.body, condition))))
        }
        (Term::Filter(source, lambda), condition) if lambda.position.is_none() => {
            some(*source, Some(condition.into_iter().fold(*lambda, Lambda::and)))
        }
        (Term::Coerce(Type::Nodes, node), condition) if node.is_node() => {
            condition.map_or(Term::TRUE, |condition| condition.apply(&node))
        }
        (Term::Concat(parts), condition)
            if size(condition.as_ref()) * parts.len() <= MAX_COPIED =>
        {
            Term::Any(parts.into_iter().map(|part| some(part, condition.clone())).collect())
        }
        (Term::Last(source) | Term::Slice(Positions { first: 1, .. }, source), None) => {
            some(*source, None)
        }
        (Term::Walk(mut step, from), Some(condition)) => {
            step.add_filter(condition);
            Term::Walk(step, from).fold(Reducer::Exists)
        }
        (source @ Term::Concat(_), Some(condition)) => {
            source.normalized().filter(condition).fold(Reducer::Exists)
        }
        (source, Some(condition)) => source.filter(condition).fold(Reducer::Exists),
        (source, None) => source.fold(Reducer::Exists),
    }
}

fn size(condition: Option<&Lambda>) -> usize {
    let mut size = 0;
    condition.inspect(|condition| condition.body.walk(&mut |_| size += 1));
    size
}
