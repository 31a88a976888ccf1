//! Sets of strings: those that literals and tokens can name, closed under the boolean operations.

use pleach_ir::{Symbol, normalize_space};

use crate::{Store, store::Word, table::sorted};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Values(u32);

/// A set of strings, as a default with exceptions. A string starts as a member if `default` is
/// true. That flips if its normal form is among `tokens`, and again if it is among `strings`. So
/// `token("a") - " a"` has the token `a` and the string ` a`. Equal sets have equal forms.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ValueSet {
    default: bool,
    tokens: Vec<Word>,
    /// Each with its normal form.
    strings: Vec<(Word, Word)>,
}

impl Values {
    pub const NONE: Values = Values(0);
    pub const ALL: Values = Values(1);
    /// What a text node holds if it is not all whitespace.
    pub(crate) const WORDS: Values = Values(2);
    /// What it holds if it is.
    pub(crate) const SPACES: Values = Values(3);

    pub(crate) fn constants() -> [ValueSet; 4] {
        let (tokens, strings) = (vec![Word::EMPTY], vec![(Word::EMPTY, Word::EMPTY)]);
        [
            ValueSet::default(),
            ValueSet { default: true, ..ValueSet::default() },
            ValueSet { default: true, tokens: tokens.clone(), strings: Vec::new() },
            ValueSet { default: false, tokens, strings },
        ]
    }
}

impl ValueSet {
    fn has_token(&self, token: Word) -> bool {
        self.default ^ self.tokens.binary_search(&token).is_ok()
    }

    fn has_string(&self, string: (Word, Word)) -> bool {
        self.has_token(string.1) ^ self.strings.binary_search(&string).is_ok()
    }

    fn combine(&self, other: &ValueSet, keep: impl Fn(bool, bool) -> bool) -> ValueSet {
        let default = keep(self.default, other.default);
        let mut tokens = sorted([&self.tokens[..], &other.tokens].concat());
        tokens.retain(|&token| keep(self.has_token(token), other.has_token(token)) != default);
        let plain = ValueSet { default, tokens, strings: Vec::new() };
        let mut strings = sorted([&self.strings[..], &other.strings].concat());
        strings.retain(|&s| keep(self.has_string(s), other.has_string(s)) != plain.has_string(s));
        ValueSet { strings, ..plain }
    }
}

impl Store {
    pub fn strings(&mut self, all: &[Symbol]) -> Values {
        let strings = all.iter().map(|text| (self.word(text), self.token(text)));
        let set = ValueSet { strings: sorted(strings.collect()), ..ValueSet::default() };
        Values(self.value_sets.intern(set))
    }

    /// The strings that equal one of these once whitespace is normalised.
    pub fn tokens(&mut self, all: &[Symbol]) -> Values {
        let tokens = sorted(all.iter().map(|text| self.token(text)).collect());
        Values(self.value_sets.intern(ValueSet { tokens, ..ValueSet::default() }))
    }

    pub(crate) fn meet_values(&mut self, a: Values, b: Values) -> Values {
        match (a, b) {
            (Values::ALL, other) | (other, Values::ALL) => other,
            _ => self.combine_values(a, b, |a, b| a && b),
        }
    }

    pub fn subtract_values(&mut self, a: Values, b: Values) -> Values {
        match b {
            Values::ALL => Values::NONE,
            _ => self.combine_values(a, b, |a, b| a && !b),
        }
    }

    pub fn has_value(&self, values: Values, text: &str) -> bool {
        let word = |text: &str| self.find_word(text).unwrap_or(Word::OTHER);
        self.value_sets.get(values.0).has_string((word(text), word(&normalize_space(text))))
    }

    /// Whether strings that the set does not mention are members; then the tokens that depart from
    /// that, and the strings that depart from their token.
    pub fn value_parts(&self, values: Values) -> (bool, Vec<Symbol>, Vec<Symbol>) {
        let set = self.value_sets.get(values.0);
        let tokens = set.tokens.iter().map(|&token| self.text(token)).collect();
        (set.default, tokens, set.strings.iter().map(|&(string, _)| self.text(string)).collect())
    }

    /// How many tokens and strings the set mentions, which is what an operation on it costs.
    pub(crate) fn mentioned_values(&self, values: Values) -> usize {
        let set = self.value_sets.get(values.0);
        set.tokens.len() + set.strings.len()
    }

    /// Some member, for an example.
    pub(crate) fn pick_value(&self, values: Values) -> String {
        let (_, tokens, strings) = self.value_parts(values);
        let count = tokens.len() + strings.len() + 1;
        let mentioned = strings.iter().chain(&tokens).map(Symbol::to_string);
        let padded = (1..=count).flat_map(|n| tokens.iter().map(move |t| " ".repeat(n) + t));
        let invented = (1..=count).map(|n| "x".repeat(n));
        let mut candidates = invented.chain(mentioned).chain(padded);
        candidates.find(|text| self.has_value(values, text)).unwrap_or_default()
    }

    fn combine_values(&mut self, a: Values, b: Values, keep: fn(bool, bool) -> bool) -> Values {
        let set = self.value_sets.get(a.0).combine(self.value_sets.get(b.0), keep);
        Values(self.value_sets.intern(set))
    }

    fn token(&mut self, text: &Symbol) -> Word {
        if text.contains([' ', '\t', '\r', '\n']) {
            self.word(&normalize_space(text).into())
        } else {
            self.word(text)
        }
    }
}
