//! Sets of kinds of node, as bits.

use smallvec::SmallVec;

/// The nodes of one declaration in a schema, or those that one instruction builds.
pub(crate) type Kind = u32;

/// It stores only its occupied words, by their index, as most sets have one or two members.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Kinds(SmallVec<[(u32, u64); 2]>);

impl Kinds {
    pub(crate) fn one(kind: Kind) -> Kinds {
        Kinds(SmallVec::from_slice(&[(kind / 64, 1 << (kind % 64))]))
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.0.iter().map(|(_, word)| word.count_ones() as usize).sum()
    }

    pub(crate) fn contains(&self, kind: Kind) -> bool {
        self.word(kind / 64) & (1 << (kind % 64)) != 0
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Kind> + '_ {
        self.0.iter().flat_map(|&(index, mut word)| {
            std::iter::from_fn(move || {
                let bit = (word != 0).then(|| word.trailing_zeros())?;
                word &= word - 1;
                Some(index * 64 + bit)
            })
        })
    }

    pub(crate) fn last(&self) -> Option<Kind> {
        self.0.last().map(|&(index, word)| index * 64 + word.ilog2())
    }

    pub(crate) fn insert(&mut self, kind: Kind) {
        self.add_word(kind / 64, 1 << (kind % 64));
    }

    /// Whether it grew.
    pub(crate) fn add(&mut self, other: &Kinds) -> bool {
        if self.is_empty() {
            self.clone_from(other);
            return !other.is_empty();
        }
        other.0.iter().fold(false, |grew, &(index, word)| self.add_word(index, word) || grew)
    }

    pub(crate) fn union(mut self, other: &Kinds) -> Kinds {
        self.add(other);
        self
    }

    pub(crate) fn intersection(&self, other: &Kinds) -> Kinds {
        let (few, many) = if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        few.masked(|index| many.word(index))
    }

    pub(crate) fn without(&self, other: &Kinds) -> Kinds {
        self.masked(|index| !other.word(index))
    }

    pub(crate) fn overlaps(&self, other: &Kinds) -> bool {
        let (few, many) = if self.0.len() <= other.0.len() { (self, other) } else { (other, self) };
        few.0.iter().any(|&(index, word)| word & many.word(index) != 0)
    }

    pub(crate) fn is_within(&self, other: &Kinds) -> bool {
        self.0.iter().all(|&(index, word)| word & !other.word(index) == 0)
    }

    /// The members from `first` on, which is a multiple of 64.
    pub(crate) fn from(&self, first: Kind) -> Kinds {
        self.masked(|index| if index < first / 64 { 0 } else { u64::MAX })
    }

    /// The same members, counted from `first`, which is a multiple of 64.
    pub(crate) fn shifted(&self, first: Kind) -> Kinds {
        Kinds(self.0.iter().map(|&(index, word)| (index + first / 64, word)).collect())
    }

    /// The inverse of [`Kinds::shifted`], for the members from `first` on.
    pub(crate) fn shifted_back(&self, first: Kind) -> Kinds {
        Kinds(self.from(first).0.iter().map(|&(index, word)| (index - first / 64, word)).collect())
    }

    /// The union of many sets, which is quicker than adding one at a time.
    pub(crate) fn union_of<'a>(all: impl Iterator<Item = &'a Kinds>) -> Kinds {
        let mut words: Vec<u64> = Vec::new();
        for kinds in all {
            if let Some(&(last, _)) = kinds.0.last() {
                words.resize(words.len().max(last as usize + 1), 0);
            }
            for &(index, word) in &kinds.0 {
                words[index as usize] |= word;
            }
        }
        Kinds((0..).zip(words).filter(|&(_, word)| word != 0).collect())
    }

    fn masked(&self, mask: impl Fn(u32) -> u64) -> Kinds {
        let words = self.0.iter().map(|&(index, word)| (index, word & mask(index)));
        Kinds(words.filter(|&(_, word)| word != 0).collect())
    }

    fn word(&self, index: u32) -> u64 {
        self.0.binary_search_by_key(&index, |&(index, _)| index).map_or(0, |at| self.0[at].1)
    }

    pub(super) fn add_word(&mut self, index: u32, word: u64) -> bool {
        match self.0.binary_search_by_key(&index, |&(index, _)| index) {
            Ok(at) => {
                let is_new = word & !self.0[at].1 != 0;
                self.0[at].1 |= word;
                is_new
            }
            Err(at) => {
                self.0.insert(at, (index, word));
                true
            }
        }
    }
}

impl FromIterator<Kind> for Kinds {
    fn from_iter<I: IntoIterator<Item = Kind>>(all: I) -> Kinds {
        let mut kinds = Kinds::default();
        for kind in all {
            kinds.insert(kind);
        }
        kinds
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn it_agrees_with_a_plain_set() {
        let mut random = fastrand::Rng::with_seed(7);
        for _ in 0..500 {
            let [a, b]: [BTreeSet<Kind>; 2] =
                [(); 2].map(|()| (0..random.usize(..12)).map(|_| random.u32(..200)).collect());
            let [left, right] = [&a, &b].map(|set| Kinds::from_iter(set.iter().copied()));
            let same = |kinds: Kinds, set: BTreeSet<Kind>| {
                assert!(kinds.iter().eq(set.iter().copied()));
                assert_eq!(kinds, set.into_iter().collect());
            };
            same(left.intersection(&right), &a & &b);
            same(left.without(&right), &a - &b);
            same(Kinds::union_of([&left, &right].into_iter()), &a | &b);
            same(left.shifted(128), a.iter().map(|it| it + 128).collect());
            assert_eq!(left.last(), a.last().copied());
            assert_eq!(left.overlaps(&right), !a.is_disjoint(&b));
            assert_eq!(left.is_within(&right), a.is_subset(&b));
            assert_eq!(left.clone().add(&right), !b.is_subset(&a));
            same(left.union(&right), &a | &b);
        }
    }
}
