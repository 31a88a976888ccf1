//! How many items a sequence can have.

use std::ops::{BitAnd, BitOr};

use pleach_ir::xpath::Occurrence;

/// A set of the three lengths that matter: none, one, and more.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Count(u8);

impl Count {
    /// That of an expression which gives no value, such as `error()`.
    pub const NEVER: Count = Count(0);
    pub const NONE: Count = Count(1);
    pub const ONE: Count = Count(2);
    /// Two or more.
    pub const MANY: Count = Count(4);
    pub const OPTIONAL: Count = Count(3);
    pub const SOME: Count = Count(6);
    pub const ANY: Count = Count(7);

    pub fn of(length: usize) -> Count {
        Count(1 << length.min(2))
    }

    pub fn overlaps(self, other: Count) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Count) -> bool {
        self.0 & !other.0 == 0
    }

    pub fn without(self, other: Count) -> Count {
        Count(self.0 & !other.0)
    }

    /// Itself if the condition holds, and otherwise no length at all.
    pub fn when(self, condition: bool) -> Count {
        if condition { self } else { Count::NEVER }
    }

    /// That of one sequence after the other.
    pub fn plus(self, other: Count) -> Count {
        let sums = self.lengths().flat_map(|left| other.lengths().map(move |right| left + right));
        sums.fold(Count::NEVER, |all, sum| all | Count::of(sum))
    }

    /// That of the whole, if each item gives `each`.
    pub fn times(self, each: Count) -> Count {
        let several = each.plus(each);
        (self & Count::NONE)
            | each.when(self.overlaps(Count::ONE))
            | several.when(self.overlaps(Count::MANY))
    }

    /// What is left once any of the items may be dropped.
    pub fn filtered(self) -> Count {
        self.times(Count::OPTIONAL)
    }

    /// What is left once repeated items are dropped.
    pub fn distinct(self) -> Count {
        self | Count::ONE.when(self.overlaps(Count::MANY))
    }

    /// That of the first item alone.
    pub fn first(self) -> Count {
        (self & Count::NONE) | Count::ONE.when(self.overlaps(Count::SOME))
    }

    /// The narrowest that the standard's notation has.
    pub fn occurrence(self) -> Occurrence {
        match (self.overlaps(Count::NONE), self.overlaps(Count::MANY)) {
            (false, false) => Occurrence::One,
            (true, false) => Occurrence::Optional,
            (false, true) => Occurrence::OneOrMore,
            (true, true) => Occurrence::ZeroOrMore,
        }
    }

    fn lengths(self) -> impl Iterator<Item = usize> {
        (0..3).filter(move |length| self.0 & (1 << length) != 0)
    }
}

impl From<Occurrence> for Count {
    fn from(occurrence: Occurrence) -> Count {
        match occurrence {
            Occurrence::One => Count::ONE,
            Occurrence::Optional => Count::OPTIONAL,
            Occurrence::ZeroOrMore => Count::ANY,
            Occurrence::OneOrMore => Count::SOME,
        }
    }
}

impl BitOr for Count {
    type Output = Count;

    fn bitor(self, other: Count) -> Count {
        Count(self.0 | other.0)
    }
}

impl BitAnd for Count {
    type Output = Count;

    fn bitand(self, other: Count) -> Count {
        Count(self.0 & other.0)
    }
}

#[test]
fn it_agrees_with_real_lengths() {
    let members = |count: Count| (0..5).filter(move |&it| count.overlaps(Count::of(it)));
    for (left, right) in (0..64).map(|bits| (Count(bits & 7), Count(bits >> 3))) {
        let (mut sums, mut products) = (Count::NEVER, Count::NEVER);
        for length in members(left) {
            sums = members(right).fold(sums, |all, other| all | Count::of(length + other));
            let mut totals = vec![0];
            for _ in 0..length {
                totals =
                    totals.iter().flat_map(|&it| members(right).map(move |n| it + n)).collect();
            }
            products = totals.into_iter().fold(products, |all, total| all | Count::of(total));
        }
        assert_eq!((left.plus(right), left.times(right)), (sums, products), "{left:?} {right:?}");
    }
}
