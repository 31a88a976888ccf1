//! Tables in two layers: a frozen one that clones share, and a private one on top.
//!
//! A schema is prepared and frozen once. Each analysis then starts from a clone, for free, and
//! what it adds is dropped with it.

use std::{borrow::Borrow, hash::Hash, sync::Arc};

use indexmap::{Equivalent, IndexSet};
use rustc_hash::{FxBuildHasher, FxHashMap};

/// Numbers distinct values in the order in which they come.
#[derive(Clone)]
pub struct Interner<T> {
    frozen: Arc<IndexSet<T, FxBuildHasher>>,
    recent: IndexSet<T, FxBuildHasher>,
}

#[derive(Clone)]
pub struct Memo<K, V> {
    frozen: Arc<FxHashMap<K, V>>,
    recent: FxHashMap<K, V>,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    pub fn intern(&mut self, value: T) -> u32 {
        let index = self.frozen.get_index_of(&value);
        index.unwrap_or_else(|| self.frozen.len() + self.recent.insert_full(value).0) as u32
    }

    pub fn find(&self, value: &(impl Equivalent<T> + Hash + ?Sized)) -> Option<u32> {
        let recent = || Some(self.frozen.len() + self.recent.get_index_of(value)?);
        self.frozen.get_index_of(value).or_else(recent).map(|index| index as u32)
    }

    pub(crate) fn count(&self) -> usize {
        self.frozen.len() + self.recent.len()
    }

    pub fn get(&self, id: u32) -> &T {
        let index = id as usize;
        self.frozen.get_index(index).unwrap_or_else(|| &self.recent[index - self.frozen.len()])
    }

    pub fn freeze(&mut self) {
        let recent = std::mem::take(&mut self.recent);
        if self.frozen.is_empty() {
            self.frozen = Arc::new(recent)
        } else {
            Arc::make_mut(&mut self.frozen).extend(recent)
        }
    }
}

impl<K: Clone + Eq + Hash, V: Clone> Memo<K, V> {
    pub fn get<Q: Eq + Hash + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.frozen.get(key).or_else(|| self.recent.get(key))
    }

    pub fn is_frozen(&self, key: &K) -> bool {
        self.frozen.contains_key(key)
    }

    /// A frozen entry is never replaced.
    pub fn insert(&mut self, key: K, value: V) -> V {
        self.recent.insert(key, value.clone());
        value
    }

    pub fn freeze(&mut self) {
        let mut recent = std::mem::take(&mut self.recent);
        recent.extend(self.frozen.iter().map(|(key, value)| (key.clone(), value.clone())));
        self.frozen = Arc::new(recent);
    }
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Interner { frozen: Arc::default(), recent: IndexSet::default() }
    }
}

impl<K, V> Default for Memo<K, V> {
    fn default() -> Self {
        Memo { frozen: Arc::default(), recent: FxHashMap::default() }
    }
}

/// Whether every item of the sorted slice `small` is in the sorted slice `large`.
pub(crate) fn is_subset<T: Ord>(small: &[T], large: &[T]) -> bool {
    small.len() <= large.len() && small.iter().all(|item| large.binary_search(item).is_ok())
}

pub(crate) fn sorted<T: Ord>(mut items: Vec<T>) -> Vec<T> {
    items.sort_unstable();
    items.dedup();
    items
}
