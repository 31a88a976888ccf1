//! The values of simple types.

use std::cmp::Ordering;

use crate::time::{Duration, Moment};

/// A value, in a form that is the same for all its spellings.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum TypedValue {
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
    List(Box<[TypedValue]>),
}

/// A number of any size, without leading or trailing zeros.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal {
    negative: bool,
    /// How many of the digits stand before the point.
    whole: usize,
    digits: Box<str>,
}

impl TypedValue {
    /// What the length facets measure.
    pub(crate) fn length(&self) -> Option<usize> {
        match self {
            TypedValue::Text(text) | TypedValue::Uri(text) => Some(text.chars().count()),
            TypedValue::Hex(digits) => Some(digits.len() / 2),
            TypedValue::Base64(digits) => Some(digits.len() * 3 / 4),
            TypedValue::List(items) => Some(items.len()),
            _ => None,
        }
    }

    /// The number of digits in all, and after the point.
    pub(crate) fn digits(&self) -> Option<(usize, usize)> {
        let TypedValue::Decimal(number) = self else { return None };
        Some((number.digits.len(), number.digits.len() - number.whole))
    }

    pub fn compare(&self, other: &TypedValue) -> Option<Ordering> {
        match (self, other) {
            _ if self == other => Some(Ordering::Equal),
            (TypedValue::Decimal(a), TypedValue::Decimal(b)) => Some(a.compare(b)),
            (&TypedValue::Float(a), &TypedValue::Float(b)) => {
                f32::from_bits(a).partial_cmp(&f32::from_bits(b))
            }
            (&TypedValue::Double(a), &TypedValue::Double(b)) => {
                f64::from_bits(a).partial_cmp(&f64::from_bits(b))
            }
            (TypedValue::Duration(a), TypedValue::Duration(b)) => a.compare(b),
            (TypedValue::Moment(a), TypedValue::Moment(b)) => a.compare(b),
            _ => None,
        }
    }
}

impl Decimal {
    pub fn parse(text: &str) -> Option<Decimal> {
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

    pub fn compare(&self, other: &Decimal) -> Ordering {
        let magnitude = (self.whole, &self.digits).cmp(&(other.whole, &other.digits));
        match (self.negative, other.negative) {
            (false, false) => magnitude,
            (true, true) => magnitude.reverse(),
            (negative, other) => other.cmp(&negative),
        }
    }
}
