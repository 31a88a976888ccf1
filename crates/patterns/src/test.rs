//! Conditions on one node that look at neither its attributes nor its content.

use std::sync::Arc;

use pleach_ir::{Datatype, Symbol};
use smallvec::{SmallVec, smallvec};

use crate::{
    Kind, Labels, Store, Values,
    table::{is_subset, sorted},
};

/// The nodes with one of the labels, one of the values, and all of the flags.
///
/// Only a test of attributes, of text or of spaces restricts the value. The value of a text node
/// is that of its whole parent, which is what a string literal in a pattern speaks of.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Test {
    pub labels: Labels,
    pub values: Values,
    flags: Flags,
}

/// A property that any node may have or lack, whatever else is true of it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Flag {
    /// The node is the result that is being inferred.
    Mark,
    /// A path's binder holds the node. Only a translation asks for it.
    Bound(Symbol),
    /// The node is one of those that a question singles out.
    Chosen,
    /// The node is not wildcard content. Only a solver for the declared view enforces it.
    Declared,
    /// A condition that is not modelled holds. Equal keys mean equal conditions.
    Condition {
        key: Symbol,
        /// A string value that is likely to satisfy it, for examples.
        hint: Option<Symbol>,
    },
    /// The string value is this one, where structure does not tell.
    Equals(Symbol),
    Datatype(Arc<Datatype>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
struct Flags(u32);

/// A flag's id, and whether it is set.
pub(crate) type Literals = SmallVec<[(u32, bool); 2]>;

const NO_FLAGS: Flags = Flags(0);
const MARK: (u32, bool) = (0, true);
const DECLARED: u32 = 1;

impl Flag {
    pub(crate) const CONSTANTS: [Flag; 2] = [Flag::Mark, Flag::Declared];
}

impl Test {
    pub const ANY: Test = Test::of(Labels::ALL);

    pub const fn of(labels: Labels) -> Test {
        Test { labels, values: Values::ALL, flags: NO_FLAGS }
    }

    pub fn is_only_labels(self) -> bool {
        self == Test::of(self.labels)
    }

    pub fn with_labels(self, labels: Labels) -> Test {
        Test { labels, ..self }
    }

    pub fn with_values(self, values: Values) -> Test {
        Test { values, ..self }
    }
}

impl Store {
    /// The nodes that have the flag, or that lack it.
    pub fn flagged(&mut self, flag: Flag, set: bool) -> Test {
        let literal = (self.flags.intern(flag), set);
        Test { flags: Flags(self.flag_sets.intern(smallvec![literal])), ..Test::ANY }
    }

    pub fn flags_of(&self, test: Test) -> impl Iterator<Item = (&Flag, bool)> {
        self.literals(test).iter().map(|&(flag, set)| (self.flags.get(flag), set))
    }

    pub fn is_mark(&self, test: Test) -> bool {
        test.flags != NO_FLAGS && self.literals(test).contains(&MARK)
    }

    pub(crate) fn asks_declared(&self, test: Test, set: bool) -> bool {
        test.flags != NO_FLAGS && self.literals(test).contains(&(DECLARED, set))
    }

    /// The test without the flags that only steer a search.
    pub fn unmarked_test(&mut self, test: Test) -> Test {
        let kept = self.literals(test).iter().copied().filter(|&(flag, _)| flag > DECLARED);
        Test { flags: Flags(self.flag_sets.intern(kept.collect())), ..test }
    }

    /// The nodes that pass both tests, if there are any.
    pub fn meet_tests(&mut self, a: Test, b: Test) -> Option<Test> {
        let labels = self.meet_labels(a.labels, b.labels);
        if labels == Labels::NONE {
            return None;
        }
        let flags = match (a.flags, b.flags) {
            (NO_FLAGS, flags) | (flags, NO_FLAGS) => flags,
            _ => {
                let all = sorted([&self.literals(a)[..], self.literals(b)].concat());
                if all.windows(2).any(|pair| pair[0].0 == pair[1].0) {
                    return None;
                }
                Flags(self.flag_sets.intern(all.into()))
            }
        };
        let test = Test { labels, values: self.meet_values(a.values, b.values), flags };
        self.is_possible(test).then_some(test)
    }

    /// The nodes that pass `a` and fail `b`, as disjoint tests.
    pub fn subtract_tests(&mut self, a: Test, b: Test) -> SmallVec<[Test; 2]> {
        let Some(both) = self.meet_tests(a, b) else { return smallvec![a] };
        let mut pieces = SmallVec::new();
        pieces.push(Test { labels: self.subtract_labels(a.labels, b.labels), ..a });
        let values = self.subtract_values(a.values, b.values);
        pieces.push(Test { labels: both.labels, values, ..a });
        let mut agreed = self.literals(a).clone();
        for (flag, set) in self.literals(b).clone() {
            if !agreed.contains(&(flag, set)) {
                let differing = sorted([&agreed[..], &[(flag, !set)]].concat());
                pieces.push(Test { flags: Flags(self.flag_sets.intern(differing.into())), ..both });
                agreed.push((flag, set));
            }
        }
        pieces.retain(|piece: &mut Test| self.is_possible(*piece));
        pieces
    }

    /// Whether `a` asks all that `b` does, labels apart.
    pub(crate) fn asks_more(&self, a: Test, b: Test) -> bool {
        (b.values == Values::ALL || a.values == b.values)
            && (a.flags == b.flags || is_subset(self.literals(b), self.literals(a)))
    }

    /// The values that a node that passes the test can have.
    pub(crate) fn possible_values(&mut self, test: Test) -> Values {
        const TEXT: Labels = Labels::of(&[Kind::Text]);
        const SPACE: Labels = Labels::of(&[Kind::Space]);
        match test.labels {
            TEXT => self.meet_values(test.values, Values::WORDS),
            SPACE => self.meet_values(test.values, Values::SPACES),
            _ => test.values,
        }
    }

    pub(crate) fn is_possible(&mut self, test: Test) -> bool {
        test.labels != Labels::NONE
            && (test.values == Values::ALL || self.possible_values(test) != Values::NONE)
    }

    fn literals(&self, test: Test) -> &Literals {
        self.flag_sets.get(test.flags.0)
    }
}
