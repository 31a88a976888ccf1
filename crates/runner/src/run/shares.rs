//! Several threads on one large document.
//!
//! Each walks all the nodes, which is quick, and runs the rules on those blocks of them that no
//! other thread has claimed.

use std::{
    cell::Cell,
    sync::atomic::{AtomicUsize, Ordering},
};

use pleach_system::System;
use pleach_xpath::{Document, SharedTree};

use super::Options;
use crate::{Outcome, Rules, Shelf};

const BLOCK: usize = 1024;

pub(super) struct Share<'s> {
    next_block: &'s AtomicUsize,
    /// The first share also takes the other documents that patterns name.
    pub(super) is_first: bool,
    seen: Cell<usize>,
    claimed: Cell<Option<usize>>,
}

impl Share<'_> {
    /// Whether the next node of the walk is this thread's.
    pub(super) fn takes_next(&self) -> bool {
        let block = Some(self.seen.replace(self.seen.get() + 1) / BLOCK);
        if self.claimed.get() < block {
            self.claimed.set(Some(self.next_block.fetch_add(1, Ordering::Relaxed)));
        }
        self.claimed.get() == block
    }
}

impl Rules {
    /// The same as [`Rules::run`], on all processors.
    pub fn run_in_shares(
        &self,
        system: &dyn System,
        (tree, uri): (&SharedTree, Option<&str>),
        shelf: &Shelf,
        options: Options,
    ) -> Outcome {
        let document = || uri.into_iter().fold(Document::borrowing(tree), Document::with_uri);
        let next_block = &AtomicUsize::new(0);
        let run = |(): &(), &number: &usize| {
            let (seen, claimed) = Default::default();
            let share = Share { next_block, is_first: number == 0, seen, claimed };
            self.run_share(&document(), shelf, options, Some(&share))
        };
        let shares = system.map(&Vec::from_iter(0..system.cores()), || (), run);
        // Which error comes first, and how many follow it, only one whole walk can tell.
        if shares.iter().any(|it| !it.troubles.is_empty()) {
            return self.run(&document(), shelf, options);
        }
        let mut outcome = Outcome { phase: shares[0].phase, ..Outcome::default() };
        outcome.firings.extend(shares.into_iter().flat_map(|it| it.firings));
        outcome.firings.sort_by_key(|it| (it.rule.0, it.document.is_none().then_some(it.node)));
        outcome
    }
}
