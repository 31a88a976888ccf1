//! A path that is only tested for a result becomes nested tests: `a/b/c` is `a[b[c]]`.
//!
//! Each test stops at its first node, and each depends on one node alone, so that the machine can
//! answer it from an index when it is asked too often.

use crate::axil::{Axil, Lambda, Positions, Reducer, Supply, Type};

/// The largest condition that is copied into each branch of a union.
const MAX_COPIED: usize = 200;

pub(super) fn nest_existence(term: &mut Axil, _: &mut Supply) {
    term.rewrite(&mut |term| match term {
        // A path from the root is run once, and as a path it can be streamed.
        Axil::Fold(Reducer::Exists, source)
            if source.ty() == Type::Nodes && !source.free().is_empty() =>
        {
            some(*source, None)
        }
        other => other,
    });
}

/// Whether some node of `source` satisfies the condition.
fn some(source: Axil, condition: Option<Lambda>) -> Axil {
    match (source.unordered(), condition) {
        // A source that depends on no variable stays as it is, so that it can be computed once.
        (source, Some(condition)) if source.free().is_empty() => {
            source.normalized().filter(condition).fold(Reducer::Exists)
        }
        (Axil::Guard(source, lambda), condition) if lambda.position.is_none() => {
            some(*source, Some(Lambda::new(lambda.node, some(lambda.body, condition))))
        }
        (Axil::Filter(source, lambda), condition) if lambda.position.is_none() => {
            some(*source, Some(condition.into_iter().fold(*lambda, Lambda::and)))
        }
        (Axil::Coerce(Type::Nodes, node), condition) if node.is_node() => {
            condition.map_or(Axil::TRUE, |condition| condition.apply(&node))
        }
        (Axil::Concat(parts), condition)
            if size(condition.as_ref()) * parts.len() <= MAX_COPIED =>
        {
            Axil::Any(parts.into_iter().map(|part| some(part, condition.clone())).collect())
        }
        (Axil::Last(source) | Axil::Slice(Positions { first: 1, .. }, source), None) => {
            some(*source, None)
        }
        (Axil::Walk(mut step, from), Some(condition)) => {
            step.add_filter(condition);
            Axil::Walk(step, from).fold(Reducer::Exists)
        }
        (source @ Axil::Concat(_), Some(condition)) => {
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
