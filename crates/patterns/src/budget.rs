//! A deterministic limit on work, and the hook for cancelling it.

/// The work limit was reached. Nothing is known of the answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exhausted;

pub type Work<T> = Result<T, Exhausted>;

pub struct Budget<'a> {
    limit: u64,
    spent: u64,
    depth: u32,
    poll: &'a dyn Fn(),
}

const POLL_INTERVAL: u64 = 1 << 12;

/// Keeps recursion through names within a thread's stack.
const MAX_DEPTH: u32 = 1_000;

impl<'a> Budget<'a> {
    /// `poll` is called now and then, and may unwind to cancel the work.
    pub fn new(limit: u64, poll: &'a dyn Fn()) -> Self {
        Budget { limit, spent: 0, depth: 0, poll }
    }

    /// Starts again, with a new limit. Until then, a budget that has run out stays so.
    pub fn reset(&mut self, limit: u64) {
        *self = Budget::new(limit, self.poll);
    }

    /// Sets a part aside, for work that can be done without. [`Budget::settle`] charges for it.
    pub fn portion(&self, limit: u64) -> Self {
        Budget { limit: self.limit.min(self.spent.saturating_add(limit)), ..*self }
    }

    pub fn settle(&mut self, portion: &Self) -> Work<()> {
        self.spent = portion.spent.min(portion.limit);
        self.spend(1)
    }

    pub fn spend(&mut self, steps: usize) -> Work<()> {
        let before = self.spent;
        self.spent = before.saturating_add(steps as u64);
        if before / POLL_INTERVAL != self.spent / POLL_INTERVAL {
            (self.poll)();
        }
        if self.spent > self.limit { Err(Exhausted) } else { Ok(()) }
    }

    /// Pair it with [`Budget::leave`], unless the work fails.
    pub fn enter(&mut self) -> Work<()> {
        self.depth += 1;
        self.spend(if self.depth > MAX_DEPTH { usize::MAX } else { 4 })
    }

    pub fn leave(&mut self) {
        self.depth = self.depth.saturating_sub(1);
    }
}
