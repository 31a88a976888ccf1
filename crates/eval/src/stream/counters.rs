//! Counts among siblings, for all the open elements at once.

#[derive(Default)]
pub(super) struct Counters {
    /// For each key, its count at the deepest level at which it has one.
    current: Vec<Count>,
    /// What those counts have displaced.
    displaced: Vec<(usize, Count)>,
}

#[derive(Clone, Copy, Default)]
struct Count {
    depth: usize,
    count: u64,
}

impl Counters {
    /// Counts one more node at `depth`, which is at least 1, and returns its position.
    pub(super) fn next(&mut self, key: usize, depth: usize) -> u64 {
        if self.current.len() <= key {
            self.current.resize(key + 1, Count::default());
        }
        let current = &mut self.current[key];
        if current.depth != depth {
            self.displaced.push((key, std::mem::replace(current, Count { depth, count: 0 })));
        }
        current.count += 1;
        current.count
    }

    /// Forgets the counts at `depth`, whose parent has ended.
    #[inline]
    pub(super) fn close(&mut self, depth: usize) {
        while let Some((key, count)) =
            self.displaced.pop_if(|(key, _)| self.current[*key].depth == depth)
        {
            self.current[key] = count;
        }
    }
}
