//! Regular expressions over numbered letters, with a test for inclusion.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

/// The pairs of states that one test for inclusion may visit.
const MAX_PAIRS: usize = 400;
/// The shorter forms that are tried for one expression.
const MAX_GUESSES: usize = 600;

/// `None` stands only alone, so every part of any other expression has a word.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Regex {
    None,
    Empty,
    Letter(usize),
    Sequence(Vec<Regex>),
    Union(Vec<Regex>),
    Star(Box<Regex>),
}

impl Regex {
    pub(super) fn sequence(parts: impl IntoIterator<Item = Regex>) -> Regex {
        let mut flat = Vec::new();
        for part in parts {
            match part {
                Regex::None => return Regex::None,
                Regex::Empty => {}
                Regex::Sequence(inner) => flat.extend(inner),
                other => flat.push(other),
            }
        }
        flat.dedup_by(|a, b| a == b && matches!(a, Regex::Star(_)));
        if flat.len() > 1 { Regex::Sequence(flat) } else { flat.pop().unwrap_or(Regex::Empty) }
    }

    pub(super) fn union(parts: impl IntoIterator<Item = Regex>) -> Regex {
        let mut flat = Vec::new();
        for part in parts {
            let inner = if let Regex::Union(inner) = part { inner } else { vec![part] };
            for part in inner {
                if part != Regex::None && !flat.contains(&part) {
                    flat.push(part);
                }
            }
        }
        if flat.len() > 1 { Regex::Union(flat) } else { flat.pop().unwrap_or(Regex::None) }
    }

    pub(super) fn star(self) -> Regex {
        match self {
            Regex::None | Regex::Empty => Regex::Empty,
            Regex::Star(_) => self,
            other => Regex::Star(other.into()),
        }
    }

    pub(super) fn parts(&self) -> &[Regex] {
        match self {
            Regex::Sequence(parts) | Regex::Union(parts) => parts,
            Regex::Star(inner) => std::slice::from_ref(inner),
            _ => &[],
        }
    }

    /// The same operator on other parts.
    fn with_parts(&self, parts: impl IntoIterator<Item = Regex>) -> Regex {
        match self {
            Regex::Sequence(_) => Regex::sequence(parts),
            Regex::Union(_) => Regex::union(parts),
            Regex::Star(_) => Regex::sequence(parts).star(),
            leaf => leaf.clone(),
        }
    }

    pub(super) fn size(&self) -> usize {
        1 + self.parts().iter().map(Regex::size).sum::<usize>()
    }

    pub(super) fn letters(&self) -> BTreeSet<usize> {
        match self {
            &Regex::Letter(letter) => BTreeSet::from([letter]),
            _ => self.parts().iter().flat_map(Regex::letters).collect(),
        }
    }

    pub(super) fn substituted(&self, letter: usize, value: &Regex) -> Regex {
        if *self == Regex::Letter(letter) {
            return value.clone();
        }
        self.with_parts(self.parts().iter().map(|part| part.substituted(letter, value)))
    }

    pub(super) fn is_nullable(&self) -> bool {
        match self {
            Regex::None | Regex::Letter(_) => false,
            Regex::Empty | Regex::Star(_) => true,
            Regex::Sequence(parts) => parts.iter().all(Regex::is_nullable),
            Regex::Union(parts) => parts.iter().any(Regex::is_nullable),
        }
    }

    /// The same without the empty word.
    pub(super) fn non_empty(&self) -> Regex {
        if !self.is_nullable() {
            return self.clone();
        }
        let word = |(first, rest)| Regex::sequence([Regex::Letter(first), rest]);
        Regex::union(self.moves().into_iter().map(word))
    }

    /// Antimirov's partial derivatives: each letter that can come first, with what follows it.
    fn moves(&self) -> Vec<(usize, Regex)> {
        let before = |part: &Regex, after: &[Regex]| {
            let whole = |rest| Regex::sequence([rest].into_iter().chain(after.iter().cloned()));
            Vec::from_iter(part.moves().into_iter().map(|(first, rest)| (first, whole(rest))))
        };
        match self {
            Regex::None | Regex::Empty => Vec::new(),
            &Regex::Letter(letter) => vec![(letter, Regex::Empty)],
            Regex::Union(parts) => parts.iter().flat_map(Regex::moves).collect(),
            Regex::Star(inner) => before(inner, std::slice::from_ref(self)),
            Regex::Sequence(parts) => {
                let skipped = parts.iter().take_while(|part| part.is_nullable()).count();
                let firsts = parts.iter().enumerate().take(skipped + 1);
                firsts.flat_map(|(index, part)| before(part, &parts[index + 1..])).collect()
            }
        }
    }

    /// Whether all its words are proved to be words of `other`.
    pub(super) fn is_within(&self, other: &Regex) -> bool {
        let mut pending = vec![(self.clone(), BTreeSet::from([other.clone()]))];
        let mut seen = FxHashSet::default();
        while let Some(pair) = pending.pop() {
            let (own, others) = &pair;
            if others.contains(own) || !seen.insert(pair.clone()) {
                continue;
            }
            let is_lacking = own.is_nullable() && !others.iter().any(Regex::is_nullable);
            if is_lacking || seen.len() > MAX_PAIRS {
                return false;
            }
            let theirs: Vec<_> = others.iter().flat_map(Regex::moves).collect();
            for (letter, rest) in own.moves() {
                let after = theirs.iter().filter(|(other, _)| *other == letter);
                let after: BTreeSet<_> = after.map(|(_, rest)| rest.clone()).collect();
                if after.is_empty() {
                    return false;
                }
                pending.push((rest, after));
            }
        }
        true
    }

    /// An equal expression with as many parts left out as can be.
    pub(super) fn simplified(mut self) -> Regex {
        let mut guesses = 0..MAX_GUESSES;
        loop {
            let mut shorter = self.shorter_forms();
            shorter.retain(|other| other.is_nullable() == self.is_nullable());
            shorter.sort_by_cached_key(Regex::size);
            let mut tried = shorter.into_iter().zip(&mut guesses).map(|(other, _)| other);
            match tried.find(|other| self.is_within(other) && other.is_within(&self)) {
                Some(equal) => self = equal,
                None => return self,
            }
        }
    }

    /// Each has one part less, or a part in the place of what holds it.
    fn shorter_forms(&self) -> Vec<Regex> {
        let parts = self.parts();
        let mut forms: Vec<_> =
            parts.iter().chain(parts.iter().flat_map(Regex::parts)).cloned().collect();
        for (index, part) in parts.iter().enumerate() {
            let with = |new: &[Regex]| {
                self.with_parts([&parts[..index], new, &parts[index + 1..]].concat())
            };
            forms.push(with(&[]));
            forms.extend(part.shorter_forms().into_iter().map(|shorter| with(&[shorter])));
        }
        forms
    }
}
