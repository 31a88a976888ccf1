//! Regular expressions over numbered letters.

use std::collections::BTreeSet;

use super::inclusion::Automaton;

/// The work on one proof, or on shortening one expression. It takes a few milliseconds.
const MAX_STEPS: usize = 400_000;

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
        match self {
            _ if !self.is_nullable() => self.clone(),
            Regex::Union(parts) => Regex::union(parts.iter().map(Regex::non_empty)),
            Regex::Star(inner) => Regex::sequence([inner.non_empty(), self.clone()]),
            // Some part is the first that is not empty.
            Regex::Sequence(parts) => Regex::union((0..parts.len()).map(|first| {
                Regex::sequence([&[parts[first].non_empty()], &parts[first + 1..]].concat())
            })),
            _ => Regex::None,
        }
    }

    /// Whether all its words are proved to be words of `other`.
    pub(super) fn is_within(&self, other: &Regex) -> bool {
        Automaton::new(self).is_within(&Automaton::new(other), &mut { MAX_STEPS })
    }

    /// An equal expression with as many parts left out as can be.
    pub(super) fn simplified(mut self) -> Regex {
        let (whole, mut steps) = (Automaton::new(&self), MAX_STEPS);
        loop {
            let mut shorter = self.shorter_forms();
            steps = steps.saturating_sub(shorter.len() * self.size());
            shorter.retain(|other| other.is_nullable() == self.is_nullable());
            shorter.sort_by_cached_key(Regex::size);
            let is_equal = |other: &Regex| {
                let other = (steps > 0).then(|| Automaton::new(other));
                other.is_some_and(|it| {
                    whole.is_within(&it, &mut steps) && it.is_within(&whole, &mut steps)
                })
            };
            match shorter.into_iter().find(is_equal) {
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
