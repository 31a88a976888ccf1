//! Sets of atoms, as bits. An atom is a [`Guard`] of the subject that allows one kind of node.

use smallvec::SmallVec;

use crate::Guard;

/// A dense set, for the few that grow.
#[derive(Clone, Debug, Default)]
pub struct Atoms(Vec<u64>);

/// A fixed set that stores only its occupied words, for the many that a schema has.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Choice(SmallVec<[(u32, u64); 1]>);

/// Which word of a set holds the atom.
pub(crate) fn block(atom: Guard) -> u32 {
    atom.0 / 64
}

fn place(atom: Guard) -> (usize, u64) {
    (block(atom) as usize, 1 << (atom.0 % 64))
}

fn members(index: u32, mut word: u64) -> impl Iterator<Item = Guard> {
    std::iter::from_fn(move || {
        let bit = (word != 0).then(|| word.trailing_zeros())?;
        word &= word - 1;
        Some(Guard(index * 64 + bit))
    })
}

impl Atoms {
    pub fn contains(&self, atom: Guard) -> bool {
        let (index, bit) = place(atom);
        self.word(index) & bit != 0
    }

    /// Whether it was new.
    pub fn insert(&mut self, atom: Guard) -> bool {
        let (index, bit) = place(atom);
        let new = self.word(index) & bit == 0;
        *self.word_mut(index) |= bit;
        new
    }

    pub fn remove(&mut self, atom: Guard) {
        let (index, bit) = place(atom);
        *self.word_mut(index) &= !bit;
    }

    pub fn is_empty(&self) -> bool {
        self.0.iter().all(|&word| word == 0)
    }

    pub fn iter(&self) -> impl Iterator<Item = Guard> + '_ {
        self.0.iter().enumerate().flat_map(|(index, &word)| members(index as u32, word))
    }

    pub fn union(mut self, other: &Atoms) -> Atoms {
        for (index, word) in other.0.iter().enumerate().rev() {
            *self.word_mut(index) |= word;
        }
        self
    }

    pub fn without(mut self, other: &Atoms) -> Atoms {
        self.0.iter_mut().zip(&other.0).for_each(|(word, other)| *word &= !other);
        self
    }

    pub(crate) fn add(&mut self, choice: &Choice) {
        for &(index, word) in choice.0.iter().rev() {
            *self.word_mut(index as usize) |= word;
        }
    }

    fn word(&self, index: usize) -> u64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    fn word_mut(&mut self, index: usize) -> &mut u64 {
        if self.0.len() <= index {
            self.0.resize(index + 1, 0);
        }
        &mut self.0[index]
    }
}

impl Choice {
    pub(crate) fn add(&mut self, other: &Choice) {
        other.0.iter().for_each(|&(index, word)| self.add_word(index, word));
    }

    fn add_word(&mut self, index: u32, word: u64) {
        match self.0.binary_search_by_key(&index, |&(index, _)| index) {
            Ok(at) => self.0[at].1 |= word,
            Err(at) => self.0.insert(at, (index, word)),
        }
    }

    pub(crate) fn contains(&self, atom: Guard) -> bool {
        let (index, bit) = place(atom);
        let found = self.0.binary_search_by_key(&(index as u32), |&(index, _)| index);
        found.is_ok_and(|at| self.0[at].1 & bit != 0)
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = Guard> + '_ {
        self.0.iter().flat_map(|&(index, word)| members(index, word))
    }

    /// Each [`block`] in which it has a member.
    pub(crate) fn blocks(&self) -> impl Iterator<Item = u32> + '_ {
        self.0.iter().map(|&(index, _)| index)
    }

    pub(crate) fn overlaps(&self, atoms: &Atoms) -> bool {
        self.0.iter().any(|&(index, word)| word & atoms.word(index as usize) != 0)
    }

    pub(crate) fn within<'a>(&'a self, atoms: &'a Atoms) -> impl Iterator<Item = Guard> + 'a {
        self.0.iter().flat_map(|&(index, word)| members(index, word & atoms.word(index as usize)))
    }

    pub(crate) fn outside<'a>(&'a self, atoms: &'a Atoms) -> impl Iterator<Item = Guard> + 'a {
        self.0.iter().flat_map(|&(index, word)| members(index, word & !atoms.word(index as usize)))
    }

    /// The members that are in `included` and not in `excluded`.
    pub(crate) fn between(&self, included: &Atoms, excluded: &Atoms) -> Vec<Guard> {
        let mask = |index: u32| included.word(index as usize) & !excluded.word(index as usize);
        self.0.iter().flat_map(|&(index, word)| members(index, word & mask(index))).collect()
    }
}

impl FromIterator<Guard> for Atoms {
    fn from_iter<I: IntoIterator<Item = Guard>>(atoms: I) -> Atoms {
        let mut set = Atoms::default();
        for atom in atoms {
            set.insert(atom);
        }
        set
    }
}

impl FromIterator<Guard> for Choice {
    fn from_iter<I: IntoIterator<Item = Guard>>(atoms: I) -> Choice {
        let mut choice = Choice::default();
        atoms.into_iter().for_each(|atom| choice.add_word(block(atom), place(atom).1));
        choice
    }
}
