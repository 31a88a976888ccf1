//! Comparing atomic values, and finding equal ones by hashing.

use std::{cmp::Ordering, rc::Rc};

use pleach_datatypes::{Calendar, Decimal, Duration};
use pleach_ir::{CompareOp, Name, Namespaces};
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::{Atomic, AtomicType as T};
use crate::{Collation, Error, Result, Text};

impl<'a> Atomic<'a> {
    /// As `eq` and `lt` see them, with untyped values as strings. NaN has no order. Where only
    /// equality is asked for, values that have no order but differ give `None` too.
    #[inline]
    pub fn compare(
        &self,
        other: &Atomic<'a>,
        collation: Collation,
        needs_order: bool,
    ) -> Result<Option<Ordering>> {
        self.try_compare(other, collation, needs_order).ok_or_else(|| {
            let (left, right) = (self.describe(), other.describe());
            let verb = if needs_order && self.ty() == other.ty() { "ordered" } else { "compared" };
            Error::new("XPTY0004", format!("{left} cannot be {verb} with {right}"))
        })
    }

    /// Values that cannot be compared are not equal.
    pub fn equals(&self, other: &Atomic<'a>, collation: Collation) -> bool {
        self.try_compare(other, collation, false) == Some(Some(Ordering::Equal))
    }

    #[inline]
    fn try_compare(
        &self,
        other: &Atomic<'a>,
        collation: Collation,
        needs_order: bool,
    ) -> Option<Option<Ordering>> {
        use Atomic as V;
        let equality = |is_equal: bool| (!needs_order).then(|| is_equal.then_some(Ordering::Equal));
        let order = match (self, other) {
            (V::Text(_, a), V::Text(_, b)) => collation.compare(a, b),
            (V::Decimal(_, a), V::Decimal(_, b)) => a.cmp(b),
            (V::Double(_), number) | (number, V::Double(_)) if number.is_numeric() => {
                return Some(self.number().partial_cmp(&other.number()));
            }
            _ if self.is_numeric() && other.is_numeric() => {
                let (a, b) = (self.cast(T::Float).ok()?, other.cast(T::Float).ok()?);
                return Some(a.number().partial_cmp(&b.number()));
            }
            (V::Boolean(a), V::Boolean(b)) => a.cmp(b),
            (V::Duration(of_a, a), V::Duration(of_b, b))
                if of_a == of_b && *of_a != T::Duration =>
            {
                (a.months, a.picoseconds).cmp(&(b.months, b.picoseconds))
            }
            (V::Duration(_, a), V::Duration(_, b)) => return equality(a == b),
            (V::Moment(_, a), V::Moment(_, b)) if a.calendar == b.calendar => {
                if !a.has_arithmetic() {
                    return equality(a.instant() == b.instant());
                }
                a.instant().cmp(&b.instant())
            }
            (V::Binary(of_a, a), V::Binary(of_b, b)) if of_a == of_b => a.cmp(b),
            (V::QName(a), V::QName(b)) => return equality(a.name == b.name),
            _ => return None,
        };
        Some(Some(order))
    }

    /// What it becomes beside `other` under `=` or `<`, if it is untyped and must be cast.
    #[inline]
    pub(crate) fn cast_beside(
        &self,
        other: &Atomic<'a>,
        namespaces: &Namespaces,
    ) -> Result<Option<Atomic<'a>>> {
        let target = match other {
            _ if !self.is_untyped() => return Ok(None),
            Atomic::Text(ty, _) if *ty != T::AnyUri => return Ok(None),
            Atomic::Moment(_, moment) => T::of_calendar(moment.calendar),
            _ if other.is_numeric() => T::Double,
            _ => other.ty(),
        };
        self.cast_with(target, Some(namespaces)).map(Some)
    }
}

#[inline]
pub(crate) fn holds(operator: CompareOp, order: Option<Ordering>) -> bool {
    let Some(order) = order else { return operator == CompareOp::Ne };
    operator.holds(order, Ordering::Equal)
}

/// What two keys of a map must share to be the same key.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Key<'a> {
    Text(Text<'a>),
    Boolean(bool),
    Exact(Decimal),
    /// The bits of a double that is not finite.
    Special(u64),
    Duration(Rc<Duration>),
    /// With whether it has a zone.
    Moment(Calendar, Box<i128>, bool),
    Binary(T, Rc<[u8]>),
    Name(Box<Name>),
}

impl<'a> Key<'a> {
    pub(crate) fn same(value: &Atomic<'a>) -> Key<'a> {
        match value {
            Atomic::Text(_, text) => Key::Text(text.clone()),
            Atomic::Boolean(truth) => Key::Boolean(*truth),
            Atomic::Decimal(_, number) => Key::Exact(number.clone()),
            Atomic::Float(_) | Atomic::Double(_) => match Decimal::exactly(value.number()) {
                Some(number) => Key::Exact(number),
                None => Key::Special(bits(value.number())),
            },
            Atomic::Duration(_, duration) => Key::Duration(duration.clone()),
            Atomic::Moment(_, it) => {
                Key::Moment(it.calendar, it.instant().into(), it.zone.is_some())
            }
            Atomic::Binary(ty, bytes) => Key::Binary(*ty, bytes.clone()),
            Atomic::QName(name) => Key::Name(name.name.clone().into()),
        }
    }

    /// The same for all the numbers that are equal as doubles.
    pub(crate) fn double(number: f64) -> Key<'a> {
        Key::Special(bits(number))
    }
}

/// The same for both zeros, and for every NaN.
fn bits(number: f64) -> u64 {
    if number.is_nan() { f64::NAN.to_bits() } else { (number + 0.0).to_bits() }
}

/// Values that differ under `eq`, with one NaN at most.
pub(crate) struct ValueSet<'a> {
    collation: Collation,
    keys: FxHashSet<Key<'a>>,
    /// By their nearest doubles. Equality of numbers is not transitive, so no key can decide it.
    numbers: FxHashMap<u64, SmallVec<[Atomic<'a>; 1]>>,
    /// From the first float on: the decimals by their nearest floats, and the floats.
    as_floats: Option<[FxHashSet<u64>; 2]>,
}

impl<'a> ValueSet<'a> {
    pub(crate) fn new(collation: Collation) -> ValueSet<'a> {
        ValueSet {
            collation,
            keys: FxHashSet::default(),
            numbers: FxHashMap::default(),
            as_floats: None,
        }
    }

    /// Says whether the value is new.
    pub(crate) fn insert(&mut self, value: &Atomic<'a>) -> bool {
        let key = match value {
            Atomic::Text(_, text) => Key::Text(self.collation.key(text)),
            Atomic::Moment(_, it) => Key::Moment(it.calendar, it.instant().into(), true),
            _ if value.is_numeric() => return self.insert_number(value),
            _ => Key::same(value),
        };
        self.keys.insert(key)
    }

    fn insert_number(&mut self, value: &Atomic<'a>) -> bool {
        let narrow = |it: &Atomic| bits(it.cast(T::Float).map_or(f64::NAN, |it| it.number()));
        let is_float = matches!(value, Atomic::Float(_));
        if is_float && self.as_floats.is_none() {
            let decimals = self.numbers.values().flatten().filter(|it| it.ty() != T::Double);
            self.as_floats = Some([decimals.map(narrow).collect(), FxHashSet::default()]);
        }
        let near = self.numbers.entry(bits(value.number())).or_default();
        if near.iter().any(|it| it.is_nan() || it.equals(value, self.collation)) {
            return false;
        }
        if let Some(sets) = self.as_floats.as_mut().filter(|_| value.ty() != T::Double) {
            if sets[usize::from(!is_float)].contains(&narrow(value)) {
                return false;
            }
            sets[usize::from(is_float)].insert(narrow(value));
        }
        near.push(value.clone());
        true
    }
}
