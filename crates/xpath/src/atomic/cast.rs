//! `cast as`, and the constructor functions.

use std::{rc::Rc, str::FromStr};

use base64::Engine;
use pleach_datatypes::{Calendar, DateTime, Decimal, Duration, Rounding};
use pleach_ir::{Namespaces, normalize_space};

use super::{
    Atomic, AtomicType as T, QName,
    arithmetic::{checked_duration, checked_moment},
};
use crate::{
    Error, Result, Text,
    error::{fail, quoted},
    limits::MAX_READ_DIGITS,
};

const SPACE: [char; 4] = [' ', '\t', '\r', '\n'];

impl<'a> Atomic<'a> {
    /// Text that is cast to `xs:QName` can have no prefix but `xml`.
    pub fn cast(&self, target: T) -> Result<Atomic<'a>> {
        self.cast_with(target, None)
    }

    pub fn cast_with(&self, target: T, namespaces: Option<&Namespaces>) -> Result<Atomic<'a>> {
        let is_to_decimal = target.derives_from(T::Decimal);
        Ok(match (self, target) {
            _ if self.ty() == target || target == T::Numeric && self.is_numeric() => self.clone(),
            (_, T::Numeric) => self.cast(T::Double)?,
            (_, T::Untyped | T::String) => Atomic::Text(target, self.string()),
            (_, T::Error) => return Err(invalid(&self.string(), target)),
            _ if target.derives_from(T::String) => parse(&self.string(), target, None)?,
            (Atomic::Text(ty, text), _) if *ty != T::AnyUri => parse(text, target, namespaces)?,
            (Atomic::Decimal(_, number), T::Float) => {
                Atomic::Float(number.to_string().parse().unwrap_or(f32::NAN))
            }
            (Atomic::Decimal(_, number), _) if is_to_decimal => exact(number.clone(), target)?,
            (
                Atomic::Boolean(_) | Atomic::Decimal(..) | Atomic::Float(_) | Atomic::Double(_),
                _,
            ) => match target {
                T::Boolean => Atomic::Boolean(self.truth() == Some(true)),
                T::Double => Atomic::Double(self.number()),
                T::Float => Atomic::Float(self.number() as f32),
                _ if is_to_decimal => match Decimal::exactly(self.number()) {
                    Some(number) => exact(number, target)?,
                    None => fail!("FOCA0002", "{self} cannot be cast to {target}"),
                },
                _ => return Err(self.uncastable(target)),
            },
            (Atomic::Duration(_, duration), _) if target.derives_from(T::Duration) => {
                let months = if target == T::DayTimeDuration { 0 } else { duration.months };
                let picoseconds =
                    if target == T::YearMonthDuration { 0 } else { duration.picoseconds };
                Atomic::Duration(target, Rc::new(Duration { months, picoseconds }))
            }
            (Atomic::Moment(_, moment), _) => match (moment.calendar, target.calendar()) {
                (Calendar::Date, Some(Calendar::Time)) => return Err(self.uncastable(target)),
                (Calendar::DateTime | Calendar::Date, Some(calendar)) => {
                    stamped(moment.to(calendar), target)
                        .ok_or_else(|| invalid(&self.string(), target))?
                }
                _ => return Err(self.uncastable(target)),
            },
            (Atomic::Binary(_, bytes), T::HexBinary | T::Base64Binary) => {
                Atomic::Binary(target, bytes.clone())
            }
            _ => return Err(self.uncastable(target)),
        })
    }

    /// The type that an untyped value takes in arithmetic.
    #[inline]
    pub(crate) fn or_double(self) -> Result<Atomic<'a>> {
        if self.is_untyped() { self.cast(T::Double) } else { Ok(self) }
    }

    fn uncastable(&self, target: T) -> Error {
        Error::new("XPTY0004", format!("no {} can be cast to {target}", self.ty()))
    }
}

fn invalid(text: &str, target: T) -> Error {
    Error::new("FORG0001", format!("{} is not a valid {target}", quoted(text))).about_text(text)
}

/// A decimal, or else the integer that is left without its fraction.
fn exact<'a>(number: Decimal, target: T) -> Result<Atomic<'a>> {
    let number = if target == T::Decimal { number } else { number.round(0, Rounding::TowardZero) };
    let (least, greatest) = target.bounds();
    if least.is_some_and(|least| number < Decimal::new(least, 0))
        || greatest.is_some_and(|greatest| number > Decimal::new(greatest, 0))
    {
        return Err(invalid(&number.to_string(), target));
    }
    Ok(Atomic::Decimal(target, number))
}

fn stamped<'a>(moment: DateTime, target: T) -> Option<Atomic<'a>> {
    let is_valid = target != T::DateTimeStamp || moment.zone.is_some();
    is_valid.then(|| Atomic::Moment(target, Rc::new(moment)))
}

fn parse<'a>(whole: &Text<'a>, target: T, namespaces: Option<&Namespaces>) -> Result<Atomic<'a>> {
    let text = whole.trim_matches(SPACE);
    // The parsers refuse a number of more than 18 digits, which the standard calls an overflow.
    let is_huge = || text.split(|it: char| !it.is_ascii_digit()).any(|digits| digits.len() > 18);
    if text.len() > MAX_READ_DIGITS && (target == T::Decimal || target.derives_from(T::Integer)) {
        let message = format!("a number is longer than {MAX_READ_DIGITS} characters");
        return Err(Error::new("FOCA0006", message));
    }
    let value = match target {
        T::Double => parse_float(text).map(Atomic::Double),
        T::Float => parse_float(text).map(Atomic::Float),
        T::Decimal => Decimal::parse(text).map(Atomic::from),
        T::Boolean => match text {
            "true" | "1" => Some(true.into()),
            "false" | "0" => Some(false.into()),
            _ => None,
        },
        _ if target.derives_from(T::Integer) => {
            let number = Decimal::parse(text).filter(|_| !text.contains('.'));
            number.and_then(|number| exact(number, target).ok())
        }
        T::NormalizedString => Some(Atomic::Text(target, whole.replace(SPACE, " ").into())),
        T::AnyUri | T::Token => Some(Atomic::Text(target, normalize_space(text).into())),
        _ if target.derives_from(T::Token) => {
            is_token(text, target).then(|| Atomic::Text(target, text.to_owned().into()))
        }
        T::Duration | T::YearMonthDuration | T::DayTimeDuration => {
            let date = text.split('T').next().unwrap_or_default();
            let fits = match target {
                T::YearMonthDuration => !text.contains(['D', 'T']),
                T::DayTimeDuration => !date.contains(['Y', 'M']),
                _ => true,
            };
            match Duration::parse(text).filter(|_| fits) {
                Some(duration) => Some(checked_duration(target, duration)?),
                None if is_huge() => fail!("FODT0002", "the duration {} is too long", quoted(text)),
                None => None,
            }
        }
        T::HexBinary => parse_hex(text).map(|bytes| Atomic::Binary(target, bytes.into())),
        T::Base64Binary => {
            let bytes = base64::prelude::BASE64_STANDARD.decode(text.replace(SPACE, ""));
            bytes.ok().map(|bytes| Atomic::Binary(target, bytes.into()))
        }
        T::QName => QName::split(text).map(|parts| resolve(parts, namespaces)).transpose()?,
        _ => match target.calendar().and_then(|calendar| DateTime::parse(calendar, text)) {
            Some(moment) => stamped(checked_moment(moment)?, target),
            None if is_huge() => fail!("FODT0001", "the year of {} is too far off", quoted(text)),
            None => None,
        },
    };
    value.ok_or_else(|| invalid(whole, target))
}

/// Rust also reads `inf`, `infinity` and `nan`, in any case.
#[inline]
pub(super) fn parse_float<F: FromStr>(text: &str) -> Option<F> {
    let text = text.trim_matches(SPACE);
    let is_spelt_right = text.ends_with(|it: char| it.is_ascii_digit() || it == '.')
        || matches!(text, "INF" | "+INF" | "-INF" | "NaN");
    text.parse().ok().filter(|_| is_spelt_right)
}

fn is_token(text: &str, target: T) -> bool {
    match target {
        T::Language => pleach_datatypes::is_language(text),
        T::NmToken => pleach_xml::is_nmtoken(text),
        T::Name => pleach_xml::is_name(text),
        _ => pleach_xml::is_ncname(text),
    }
}

fn parse_hex(text: &str) -> Option<Vec<u8>> {
    let digit = |byte: &u8| char::from(*byte).to_digit(16);
    let byte = |pair: &[u8]| Some((digit(&pair[0])? * 16 + digit(pair.get(1)?)?) as u8);
    text.as_bytes().chunks(2).map(byte).collect()
}

fn resolve<'a>(
    (prefix, local): (&str, &str),
    namespaces: Option<&Namespaces>,
) -> Result<Atomic<'a>> {
    let none = Namespaces::default();
    let namespaces = namespaces.unwrap_or(&none);
    let uri =
        if prefix.is_empty() { Some(namespaces.default.clone()) } else { namespaces.uri(prefix) };
    let Some(uri) = uri else { fail!("FONS0004", "the prefix `{prefix}` is not bound") };
    Ok(QName::new(prefix, &uri, local).into())
}
