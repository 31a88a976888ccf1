//! Sets of atomic types, and what the standard's operators make of them.

use std::{
    ops::{BitAnd, BitOr},
    sync::LazyLock,
};

use pleach_ir::{ArithOp, xpath::Operator};
use pleach_xpath::AtomicType as T;

/// The types that a value can be labelled with. So a declared `xs:decimal` is a set of fourteen,
/// and the literal `1.5` has just one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Atomics(u64);

/// The types that operators tell apart, each before its base.
const FAMILIES: [T; 23] = [
    T::Untyped,
    T::String,
    T::AnyUri,
    T::Boolean,
    T::Integer,
    T::Decimal,
    T::Float,
    T::Double,
    T::YearMonthDuration,
    T::DayTimeDuration,
    T::Duration,
    T::DateTime,
    T::Date,
    T::Time,
    T::YearMonth,
    T::Year,
    T::MonthDay,
    T::Month,
    T::Day,
    T::HexBinary,
    T::Base64Binary,
    T::QName,
    T::Notation,
];

/// The other types that have values, each before its base.
const RESTRICTIONS: [T; 22] = [
    T::Id,
    T::IdRef,
    T::Entity,
    T::NcName,
    T::Name,
    T::NmToken,
    T::Language,
    T::Token,
    T::NormalizedString,
    T::NegativeInteger,
    T::NonPositiveInteger,
    T::Byte,
    T::Short,
    T::Int,
    T::Long,
    T::UnsignedByte,
    T::UnsignedShort,
    T::UnsignedInt,
    T::UnsignedLong,
    T::PositiveInteger,
    T::NonNegativeInteger,
    T::DateTimeStamp,
];

/// For each type, by its number, itself and those that derive from it.
static DERIVED: LazyLock<[Atomics; 64]> = LazyLock::new(|| {
    let mut table = [Atomics::NONE; 64];
    for base in Atomics::in_order() {
        let all = RESTRICTIONS.into_iter().chain(FAMILIES).filter(|it| it.derives_from(base));
        table[base as usize] = all.map(Atomics::only).collect();
    }
    table
});

impl Atomics {
    pub const NONE: Atomics = Atomics(0);

    pub fn all() -> Atomics {
        Atomics::of(T::Any)
    }

    /// The type and those that derive from it.
    pub fn of(ty: T) -> Atomics {
        DERIVED[ty as usize]
    }

    pub const fn only(ty: T) -> Atomics {
        Atomics(1 << ty as u64)
    }

    /// Those that compare as strings.
    pub(crate) fn textual() -> Atomics {
        Atomics::of(T::String) | Atomics::only(T::Untyped) | Atomics::only(T::AnyUri)
    }

    /// Those that can be a test.
    pub(crate) fn testable() -> Atomics {
        Atomics::textual() | Atomics::of(T::Numeric) | Atomics::only(T::Boolean)
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn has(self, ty: T) -> bool {
        self.overlaps(Atomics::only(ty))
    }

    pub fn overlaps(self, other: Atomics) -> bool {
        self.0 & other.0 != 0
    }

    pub fn is_within(self, other: Atomics) -> bool {
        self.0 & !other.0 == 0
    }

    pub fn without(self, other: Atomics) -> Atomics {
        Atomics(self.0 & !other.0)
    }

    /// With `new` in place of any of `old`.
    pub(crate) fn replaced(self, old: Atomics, new: T) -> Atomics {
        if self.overlaps(old) { self.without(old) | Atomics::only(new) } else { self }
    }

    /// The narrowest type that they all derive from.
    pub fn common(self) -> T {
        Atomics::in_order().find(|&it| self.is_within(Atomics::of(it))).unwrap_or(T::Any)
    }

    /// Each family that it has a part of, with that part.
    pub(crate) fn families(self) -> impl Iterator<Item = (T, Atomics)> {
        let mut rest = self;
        FAMILIES
            .into_iter()
            .map_while(move |family| {
                let (part, is_done) = (rest & Atomics::of(family), rest.is_empty());
                rest = rest.without(part);
                (!is_done).then_some((family, part))
            })
            .filter(|(_, part)| !part.is_empty())
    }

    /// Each type before its base.
    fn in_order() -> impl Iterator<Item = T> {
        RESTRICTIONS.into_iter().chain(FAMILIES).chain([T::Numeric, T::Any])
    }
}

impl BitOr for Atomics {
    type Output = Atomics;

    fn bitor(self, other: Atomics) -> Atomics {
        Atomics(self.0 | other.0)
    }
}

impl BitAnd for Atomics {
    type Output = Atomics;

    fn bitand(self, other: Atomics) -> Atomics {
        Atomics(self.0 & other.0)
    }
}

impl FromIterator<Atomics> for Atomics {
    fn from_iter<I: IntoIterator<Item = Atomics>>(all: I) -> Atomics {
        all.into_iter().fold(Atomics::NONE, BitOr::bitor)
    }
}

fn is_number(ty: T) -> bool {
    ty.derives_from(T::Numeric)
}

fn is_text(ty: T) -> bool {
    matches!(ty, T::Untyped | T::String | T::AnyUri)
}

fn is_length(ty: T) -> bool {
    matches!(ty, T::YearMonthDuration | T::DayTimeDuration)
}

fn is_moment(ty: T) -> bool {
    matches!(ty, T::DateTime | T::Date | T::Time)
}

/// Whether `eq`, or with `needs_order` `lt`, is defined for two families.
pub(crate) fn are_comparable(left: T, right: T, needs_order: bool) -> bool {
    let is_ordered = is_length(left)
        || is_moment(left)
        || matches!(left, T::Boolean | T::HexBinary | T::Base64Binary);
    is_text(left) && is_text(right)
        || is_number(left) && is_number(right)
        || left == right && (is_ordered || !needs_order)
        || !needs_order && left.derives_from(T::Duration) && right.derives_from(T::Duration)
}

/// The result of an arithmetic operator on two families, neither of which is untyped.
pub(crate) fn arithmetic(left: T, operator: Operator, right: T) -> Option<T> {
    use ArithOp::{Add, Div, Mul, Sub};
    let are_numbers = is_number(left) && is_number(right);
    let Operator::Arith(operator) = operator else { return are_numbers.then_some(T::Integer) };
    let shifts = |moment, length| {
        is_moment(moment)
            && is_length(length)
            && (moment, length) != (T::Time, T::YearMonthDuration)
    };
    Some(match operator {
        _ if are_numbers => {
            let widest =
                [T::Double, T::Float, T::Decimal].into_iter().find(|it| [left, right].contains(it));
            widest.unwrap_or(if operator == Div { T::Decimal } else { T::Integer })
        }
        Add | Sub if is_length(left) && left == right => left,
        Div if is_length(left) && left == right => T::Decimal,
        Mul | Div if is_length(left) && is_number(right) => left,
        Mul if is_number(left) && is_length(right) => right,
        Sub if is_moment(left) && left == right => T::DayTimeDuration,
        Add | Sub if shifts(left, right) => left,
        Add if shifts(right, left) => right,
        _ => return None,
    })
}

/// Whether some value of a family can be cast to the type.
pub(crate) fn is_castable(from: T, to: T) -> bool {
    let is_scalar = |ty| is_number(ty) || ty == T::Boolean;
    let is_binary = |ty| matches!(ty, T::HexBinary | T::Base64Binary);
    let is_part_of_date = to.derives_from(T::DateTime)
        || matches!(to, T::Date | T::YearMonth | T::Year | T::MonthDay | T::Month | T::Day);
    matches!(from, T::Untyped | T::String)
        || to == T::Untyped
        || to.derives_from(T::String)
        || from == to
        || is_scalar(from) && is_scalar(to)
        || is_binary(from) && is_binary(to)
        || from.derives_from(T::Duration) && to.derives_from(T::Duration)
        || matches!(from, T::DateTime | T::Date) && is_part_of_date
        || (from, to) == (T::DateTime, T::Time)
}

/// What a function that asks for `wanted` gets from a family, if that is not the family itself.
pub(crate) fn promoted(from: T, wanted: T) -> Option<T> {
    match (from, wanted) {
        (T::Untyped, T::Any | T::QName | T::Notation | T::Error) => None,
        (T::Untyped, T::Numeric) => Some(T::Double),
        (T::Untyped, _)
        | (T::AnyUri, T::String)
        | (T::Integer | T::Decimal, T::Float | T::Double)
        | (T::Float, T::Double) => Some(wanted),
        _ => None,
    }
}
