//! The order of the solver's work: light tasks first, and small proofs first.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
};

use crate::{Witness, witness::Node};

#[derive(Clone, Copy)]
pub(super) enum Task {
    Goal(usize),
    Pick(usize),
}

/// A proof that counts once its turn comes.
pub(super) enum Proposal {
    Goal(usize, Witness),
    Pick(usize, Node),
    /// A node that passes a filter.
    Node(usize, Node),
}

#[derive(Default)]
pub(super) struct Agenda {
    /// By weight.
    tasks: Vec<VecDeque<Task>>,
    lightest: usize,
    /// Costs, with places in `proposals`.
    order: BinaryHeap<Reverse<(u32, usize)>>,
    proposals: Vec<Option<Proposal>>,
}

impl Agenda {
    pub(super) fn schedule(&mut self, task: Task, weight: u8) {
        let weight = usize::from(weight);
        if self.tasks.len() <= weight {
            self.tasks.resize(weight + 1, VecDeque::new());
        }
        self.tasks[weight].push_back(task);
        self.lightest = self.lightest.min(weight);
    }

    pub(super) fn next_task(&mut self) -> Option<Task> {
        loop {
            if let Some(task) = self.tasks.get_mut(self.lightest)?.pop_front() {
                return Some(task);
            }
            self.lightest += 1;
        }
    }

    pub(super) fn propose(&mut self, proposal: Proposal) {
        let cost = match &proposal {
            Proposal::Goal(_, witness) => witness.cost(),
            Proposal::Pick(_, node) | Proposal::Node(_, node) => node.cost,
        };
        if self.order.is_empty() {
            self.proposals.clear();
        }
        self.order.push(Reverse((cost, self.proposals.len())));
        self.proposals.push(Some(proposal));
    }

    pub(super) fn has_proposal(&self) -> bool {
        !self.order.is_empty()
    }

    pub(super) fn next_proposal(&mut self) -> Option<Proposal> {
        let Reverse((_, place)) = self.order.pop()?;
        self.proposals[place].take()
    }
}
