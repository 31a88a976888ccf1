//! Atomic values.

mod arithmetic;
mod cast;
mod compare;
mod types;

use std::{fmt, rc::Rc};

use base64::Engine;
use pleach_datatypes::{DateTime, Decimal, Duration};
use pleach_ir::Name;

pub use self::types::AtomicType;
pub(crate) use self::{
    arithmetic::{Arithmetic, checked_moment},
    compare::{Key, ValueSet, holds},
    types::SCHEMA_NAMESPACE,
};
use crate::{Text, error::quoted};

/// Where one form serves several types, it holds the type too.
#[derive(Clone, Debug)]
pub enum Atomic<'a> {
    /// A string, a URI or an untyped value.
    Text(AtomicType, Text<'a>),
    Boolean(bool),
    /// Also an integer.
    Decimal(AtomicType, Decimal),
    Float(f32),
    Double(f64),
    Duration(AtomicType, Rc<Duration>),
    Moment(AtomicType, Rc<DateTime>),
    Binary(AtomicType, Rc<[u8]>),
    QName(Rc<QName>),
}

/// An expanded name with the prefix that it is written with.
#[derive(Clone, Debug)]
pub struct QName {
    pub prefix: Box<str>,
    pub name: Name,
}

impl QName {
    pub fn new(prefix: &str, namespace: &str, local: &str) -> QName {
        QName { prefix: prefix.into(), name: Name::new(namespace, local) }
    }

    /// The prefix, which may be empty, and the local part of a name that is well formed.
    pub(crate) fn split(text: &str) -> Option<(&str, &str)> {
        let (prefix, local) = text.split_once(':').unwrap_or(("", text));
        let is_valid =
            pleach_xml::is_ncname(local) && (local == text || pleach_xml::is_ncname(prefix));
        is_valid.then_some((prefix, local))
    }
}

impl fmt::Display for QName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let colon = if self.prefix.is_empty() { "" } else { ":" };
        write!(f, "{}{colon}{}", self.prefix, self.name.local)
    }
}

impl<'a> Atomic<'a> {
    #[inline]
    pub fn untyped(text: impl Into<Text<'a>>) -> Atomic<'a> {
        Atomic::Text(AtomicType::Untyped, text.into())
    }

    pub fn uri(text: impl Into<Text<'a>>) -> Atomic<'a> {
        Atomic::Text(AtomicType::AnyUri, text.into())
    }

    pub fn integer(whole: i128) -> Atomic<'a> {
        Atomic::Decimal(AtomicType::Integer, Decimal::new(whole, 0))
    }

    pub(crate) fn day_time(picoseconds: i128) -> Atomic<'a> {
        Atomic::Duration(AtomicType::DayTimeDuration, Rc::new(Duration { months: 0, picoseconds }))
    }

    #[inline]
    pub fn ty(&self) -> AtomicType {
        match self {
            Atomic::Text(ty, _)
            | Atomic::Decimal(ty, _)
            | Atomic::Duration(ty, _)
            | Atomic::Moment(ty, _)
            | Atomic::Binary(ty, _) => *ty,
            Atomic::Boolean(_) => AtomicType::Boolean,
            Atomic::Float(_) => AtomicType::Float,
            Atomic::Double(_) => AtomicType::Double,
            Atomic::QName(_) => AtomicType::QName,
        }
    }

    #[inline]
    pub fn is_untyped(&self) -> bool {
        matches!(self, Atomic::Text(AtomicType::Untyped, _))
    }

    #[inline]
    pub fn is_numeric(&self) -> bool {
        matches!(self, Atomic::Decimal(..) | Atomic::Float(_) | Atomic::Double(_))
    }

    pub fn is_nan(&self) -> bool {
        matches!(self, Atomic::Float(_) | Atomic::Double(_)) && self.number().is_nan()
    }

    /// XPath's `number()`.
    #[inline]
    pub fn number(&self) -> f64 {
        match self {
            Atomic::Double(number) => *number,
            Atomic::Float(number) => (*number).into(),
            Atomic::Decimal(_, number) => number.to_f64(),
            Atomic::Boolean(truth) => u8::from(*truth).into(),
            Atomic::Text(ty, text) if *ty != AtomicType::AnyUri => {
                cast::parse_float(text).unwrap_or(f64::NAN)
            }
            _ => f64::NAN,
        }
    }

    /// An integer's value, or the nearest that fits.
    pub(crate) fn clamped(&self) -> i64 {
        match self {
            Atomic::Decimal(_, number) if number.heap_size() == 0 => {
                number.to_i128().unwrap_or(0) as i64
            }
            _ => self.number() as i64,
        }
    }

    /// The effective boolean value, which dates and some others lack.
    pub(crate) fn truth(&self) -> Option<bool> {
        match self {
            Atomic::Boolean(truth) => Some(*truth),
            Atomic::Text(_, text) => Some(!text.is_empty()),
            Atomic::Decimal(_, number) => Some(!number.is_zero()),
            Atomic::Float(_) | Atomic::Double(_) => Some(self.number().abs() > 0.0),
            _ => None,
        }
    }

    /// The canonical form.
    #[inline]
    pub fn string(&self) -> Text<'a> {
        match self {
            Atomic::Text(_, text) => text.clone(),
            _ => self.to_string().into(),
        }
    }

    /// The same value, borrowing nothing.
    pub fn detached(&self) -> Atomic<'static> {
        match self.clone() {
            Atomic::Text(ty, text) => Atomic::Text(ty, text.detached()),
            Atomic::Boolean(truth) => Atomic::Boolean(truth),
            Atomic::Decimal(ty, number) => Atomic::Decimal(ty, number),
            Atomic::Float(number) => Atomic::Float(number),
            Atomic::Double(number) => Atomic::Double(number),
            Atomic::Duration(ty, duration) => Atomic::Duration(ty, duration),
            Atomic::Moment(ty, moment) => Atomic::Moment(ty, moment),
            Atomic::Binary(ty, bytes) => Atomic::Binary(ty, bytes),
            Atomic::QName(name) => Atomic::QName(name),
        }
    }

    pub(crate) fn describe(&self) -> String {
        match self {
            Atomic::Text(AtomicType::Untyped, text) => format!("the text {}", quoted(text)),
            Atomic::Decimal(ty, number) if number.heap_size() == 0 => format!("the {ty} {number}"),
            Atomic::Boolean(_) | Atomic::Float(_) | Atomic::Double(_) => {
                format!("the {} {self}", self.ty())
            }
            _ => format!("the {} {}", self.ty(), quoted(&self.string())),
        }
    }
}

impl fmt::Display for Atomic<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Atomic::Text(_, text) => f.write_str(text),
            Atomic::Boolean(truth) => write!(f, "{truth}"),
            Atomic::Decimal(_, number) => write!(f, "{number}"),
            Atomic::Float(number) => write_float(f, number, (1e-6..1e6).contains(&number.abs())),
            Atomic::Double(number) => write_float(f, number, (1e-6..1e6).contains(&number.abs())),
            Atomic::Duration(AtomicType::YearMonthDuration, it) if it.months == 0 => {
                f.write_str("P0M")
            }
            Atomic::Duration(_, duration) => write!(f, "{duration}"),
            Atomic::Moment(_, moment) => write!(f, "{moment}"),
            Atomic::Binary(AtomicType::HexBinary, bytes) => {
                bytes.iter().try_for_each(|byte| write!(f, "{byte:02X}"))
            }
            Atomic::Binary(_, bytes) => {
                f.write_str(&base64::prelude::BASE64_STANDARD.encode(bytes))
            }
            Atomic::QName(name) => write!(f, "{name}"),
        }
    }
}

/// With the fewest digits that read back the same.
fn write_float<T>(f: &mut fmt::Formatter<'_>, number: &T, is_plain: bool) -> fmt::Result
where
    T: fmt::Display + fmt::UpperExp + Into<f64> + Copy,
{
    match (*number).into() {
        f64::INFINITY => f.write_str("INF"),
        f64::NEG_INFINITY => f.write_str("-INF"),
        wide if is_plain || wide == 0.0 || wide.is_nan() => write!(f, "{number}"),
        _ => {
            let text = format!("{number:E}");
            f.write_str(&if text.contains('.') { text } else { text.replace('E', ".0E") })
        }
    }
}

macro_rules! atomics {
    ($($name:ident: $source:ty => $value:expr),* $(,)?) => {$(
        impl<'a> From<$source> for Atomic<'a> {
            #[inline]
            fn from($name: $source) -> Atomic<'a> {
                $value
            }
        }
    )*};
}

atomics!(
    text: Text<'a> => Atomic::Text(AtomicType::String, text),
    text: String => Text::from(text).into(),
    text: &'a str => Text::from(text).into(),
    truth: bool => Atomic::Boolean(truth),
    whole: i64 => Atomic::Decimal(AtomicType::Integer, whole.into()),
    count: usize => (count as i64).into(),
    number: f64 => Atomic::Double(number),
    number: Decimal => Atomic::Decimal(AtomicType::Decimal, number),
    moment: DateTime => Atomic::Moment(AtomicType::of_calendar(moment.calendar), Rc::new(moment)),
    name: QName => Atomic::QName(Rc::new(name)),
);
