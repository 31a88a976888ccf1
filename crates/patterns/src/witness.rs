//! The proof that a goal is inhabited: a sequence of nodes, shared wherever it can be.

use std::sync::Arc;

use pleach_ir::Sample;

use crate::{Flag, Guard, Kind, Store, Test};

#[derive(Clone, Default)]
pub struct Witness {
    cost: u32,
    first: Option<Arc<(Node, Witness)>>,
}

/// A node that is in an atom of the subject and in a guard of the query.
#[derive(Clone)]
pub(crate) struct Node {
    pub(crate) atom: Guard,
    pub(crate) guard: Guard,
    pub(crate) content: Witness,
    pub(crate) cost: u32,
}

/// What one node costs. The smaller costs only break ties between examples of one size, in favour
/// of the one that reads best.
pub(crate) const NODE_COST: u32 = 16;

impl Witness {
    pub(crate) fn of(first: Node, rest: Witness) -> Witness {
        Witness { cost: first.cost.saturating_add(rest.cost), first: Some(Arc::new((first, rest))) }
    }

    pub(crate) fn cost(&self) -> u32 {
        self.cost
    }

    /// The subject's atom of each node.
    pub fn atoms(&self) -> impl Iterator<Item = Guard> {
        self.nodes().map(|node| node.atom)
    }

    pub(crate) fn nodes(&self) -> impl Iterator<Item = &Node> {
        let cells = std::iter::successors(self.first.as_deref(), |(_, rest)| rest.first.as_deref());
        cells.map(|(node, _)| node)
    }
}

// A long sequence would otherwise be dropped by recursion.
impl Drop for Witness {
    fn drop(&mut self) {
        while let Some((_, mut rest)) = self.first.take().and_then(Arc::into_inner) {
            self.first = rest.first.take();
        }
    }
}

impl Node {
    pub(crate) fn new(atom: Guard, guard: Guard, own_cost: u32, content: Witness) -> Node {
        Node { atom, guard, cost: own_cost.saturating_add(content.cost), content }
    }
}

impl Store {
    /// The size of a node without its content.
    pub(crate) fn cost(&self, test: Test, wildcard: bool, attributes: &[Test]) -> u32 {
        let oddness = match self.kinds(test.labels).next() {
            Some(Kind::Element) => u32::from(wildcard),
            Some(Kind::Text) => 1,
            Some(Kind::Space) => 3,
            _ => 2,
        };
        let own = |test: Test| NODE_COST + self.flags_of(test).map(flag_cost).sum::<u32>();
        own(test) + oddness + attributes.iter().map(|&test| own(test)).sum::<u32>()
    }
}

fn flag_cost((flag, set): (&Flag, bool)) -> u32 {
    match flag {
        // An IDREF needs an element with an ID as well.
        Flag::Datatype(datatype) if set && datatype.sample == Sample::IdRef => NODE_COST,
        // A condition that is not modelled may be false in the example, so a larger example without
        // it is better.
        Flag::Condition { hint: None, .. } if set => 4 * NODE_COST,
        Flag::Datatype(_) if !set => 64 * NODE_COST,
        Flag::Condition { .. } | Flag::Equals(_) if set => 1,
        _ => 0,
    }
}
