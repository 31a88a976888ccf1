//! The values of simple types.

use std::cmp::Ordering;

use super::time::{Duration, Moment};

/// A value, in a form that is the same for all its spellings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    Text(Box<str>),
    Uri(Box<str>),
    /// A namespace and a local name.
    Name(Box<str>, Box<str>),
    Boolean(bool),
    Decimal(Decimal),
    Float(u32),
    Double(u64),
    Duration(Duration),
    Moment(Moment),
    Hex(Box<str>),
    Base64(Box<str>),
    List(Box<[Atom]>),
}

/// A number of any size, without leading or trailing zeros.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Decimal {
    negative: bool,
    /// How many of the digits stand before the point.
    whole: usize,
    digits: Box<str>,
}

impl Atom {
    /// What the length facets measure.
    pub(super) fn length(&self) -> Option<usize> {
        match self {
            Atom::Text(text) | Atom::Uri(text) => Some(text.chars().count()),
            Atom::Hex(digits) => Some(digits.len() / 2),
            Atom::Base64(digits) => Some(digits.len() * 3 / 4),
            Atom::List(items) => Some(items.len()),
            _ => None,
        }
    }

    /// The number of digits in all, and after the point.
    pub(super) fn digits(&self) -> Option<(usize, usize)> {
        let Atom::Decimal(number) = self else { return None };
        Some((number.digits.len(), number.digits.len() - number.whole))
    }

    pub(super) fn compare(&self, other: &Atom) -> Option<Ordering> {
        match (self, other) {
            _ if self == other => Some(Ordering::Equal),
            (Atom::Decimal(a), Atom::Decimal(b)) => Some(a.compare(b)),
            (&Atom::Float(a), &Atom::Float(b)) => f32::from_bits(a).partial_cmp(&f32::from_bits(b)),
            (&Atom::Double(a), &Atom::Double(b)) => {
                f64::from_bits(a).partial_cmp(&f64::from_bits(b))
            }
            (Atom::Duration(a), Atom::Duration(b)) => a.compare(b),
            (Atom::Moment(a), Atom::Moment(b)) => a.compare(b),
            _ => None,
        }
    }
}

impl Decimal {
    pub(super) fn parse(text: &str) -> Option<Decimal> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        if !all_digits || whole.len() + fraction.len() == 0 {
            return None;
        }
        let whole = whole.trim_start_matches('0');
        let digits = [whole, fraction.trim_end_matches('0')].concat();
        let negative = text.starts_with('-') && !digits.is_empty();
        Some(Decimal { negative, whole: whole.len(), digits: digits.into() })
    }

    fn compare(&self, other: &Decimal) -> Ordering {
        let magnitude = (self.whole, &self.digits).cmp(&(other.whole, &other.digits));
        match (self.negative, other.negative) {
            (false, false) => magnitude,
            (true, true) => magnitude.reverse(),
            (negative, other) => other.cmp(&negative),
        }
    }
}
