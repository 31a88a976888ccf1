//! The values of simple types.

use std::cmp::Ordering;

use crate::{Decimal, Duration, Moment};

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
        let fraction = number.scale() as usize;
        Some((number.precision().max(fraction), fraction))
    }

    pub fn compare(&self, other: &TypedValue) -> Option<Ordering> {
        match (self, other) {
            _ if self == other => Some(Ordering::Equal),
            (TypedValue::Decimal(a), TypedValue::Decimal(b)) => Some(a.cmp(b)),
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
