//! Maps. A changed map shares most of its entries with the old one.

use std::rc::Rc;

use rpds::HashTrieMap;

use crate::{
    Atomic, Result, Sequence,
    atomic::Key,
    limits::{self, Charge},
};

#[derive(Clone, Debug, Default)]
pub struct Map<'a>(Rc<Entries<'a>>);

#[derive(Clone, Debug, Default)]
struct Entries<'a> {
    by_key: HashTrieMap<Key<'a>, Entry<'a>>,
    /// How many entries have ever been added.
    added: usize,
    depth: usize,
}

#[derive(Clone, Debug)]
struct Entry<'a> {
    key: Atomic<'a>,
    value: Sequence<'a>,
    rank: usize,
    _charge: Charge,
}

impl<'a> Map<'a> {
    pub fn len(&self) -> usize {
        self.0.by_key.size()
    }

    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    pub fn get(&self, key: &Atomic<'a>) -> Option<&Sequence<'a>> {
        self.0.by_key.get(&Key::same(key)).map(|entry| &entry.value)
    }

    /// In the order in which their keys were first added.
    pub fn entries(&self) -> Vec<(&Atomic<'a>, &Sequence<'a>)> {
        let mut entries: Vec<_> = self.0.by_key.values().collect();
        entries.sort_unstable_by_key(|entry| entry.rank);
        entries.into_iter().map(|entry| (&entry.key, &entry.value)).collect()
    }

    pub fn insert(&mut self, key: Atomic<'a>, value: Sequence<'a>) -> Result<()> {
        let (entries, same) = (Rc::make_mut(&mut self.0), Key::same(&key));
        entries.depth = entries.depth.max(value.depth_around()?);
        let rank = entries.by_key.get(&same).map_or(entries.added, |old| old.rank);
        entries.added += 1;
        // The trie's own nodes take about as much again.
        let _charge = Charge::new(3 * size_of::<Entry>() + value.uncharged());
        entries.by_key.insert_mut(same, Entry { key, value, rank, _charge });
        limits::check_memory()
    }

    pub fn remove(&mut self, key: &Atomic<'a>) {
        Rc::make_mut(&mut self.0).by_key.remove_mut(&Key::same(key));
    }

    pub(super) fn depth(&self) -> usize {
        self.0.depth
    }
}
