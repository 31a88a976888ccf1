//! Arithmetic on numbers, dates and durations.

use std::rc::Rc;

use pleach_datatypes::{Calendar, DAY, DateTime, Decimal, Duration, Rounding};
use pleach_ir::ArithOp;

use super::{Atomic, AtomicType as T};
use crate::{Error, Result, error::fail, limits::MAX_DIGITS};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arithmetic {
    Add,
    Subtract,
    Multiply,
    Divide,
    IntegerDivide,
    Modulo,
}

/// Dates and durations reach so many years in either direction.
const MOST_YEARS: i128 = 999_999_999;

impl From<ArithOp> for Arithmetic {
    fn from(operator: ArithOp) -> Arithmetic {
        match operator {
            ArithOp::Add => Arithmetic::Add,
            ArithOp::Sub => Arithmetic::Subtract,
            ArithOp::Mul => Arithmetic::Multiply,
            ArithOp::Div => Arithmetic::Divide,
            ArithOp::Mod => Arithmetic::Modulo,
        }
    }
}

impl Arithmetic {
    /// Neither operand is untyped.
    pub(crate) fn apply<'a>(self, left: &Atomic<'a>, right: &Atomic<'a>) -> Result<Atomic<'a>> {
        use {Arithmetic as A, Atomic as V};
        let is_ordered = |ty: &T| *ty != T::Duration;
        match (left, self, right) {
            (V::Decimal(of_a, a), _, V::Decimal(of_b, b)) => {
                self.decimals(a, b, *of_a != T::Decimal && *of_b != T::Decimal)
            }
            (V::Double(_), _, other) | (other, _, V::Double(_)) if other.is_numeric() => {
                self.floats(left.number(), right.number(), T::Double)
            }
            _ if left.is_numeric() && right.is_numeric() => {
                self.floats(left.cast(T::Float)?.number(), right.cast(T::Float)?.number(), T::Float)
            }
            (V::Duration(ty, a), A::Add | A::Subtract | A::Divide, V::Duration(other, b))
                if ty == other && is_ordered(ty) =>
            {
                match self {
                    A::Add => with_length(*ty, length(a) + length(b)),
                    A::Subtract => with_length(*ty, length(a) - length(b)),
                    _ => self.decimals(
                        &Decimal::new(length(a), 0),
                        &Decimal::new(length(b), 0),
                        false,
                    ),
                }
            }
            (V::Duration(ty, duration), A::Multiply | A::Divide, factor)
            | (factor, A::Multiply, V::Duration(ty, duration))
                if is_ordered(ty) && factor.is_numeric() =>
            {
                with_length(*ty, self.scale(length(duration), factor)?)
            }
            (V::Moment(_, a), A::Subtract, V::Moment(_, b))
                if a.calendar == b.calendar && a.has_arithmetic() =>
            {
                Ok(Atomic::day_time(a.instant() - b.instant()))
            }
            (V::Moment(_, moment), A::Add | A::Subtract, V::Duration(ty, duration))
            | (V::Duration(ty, duration), A::Add, V::Moment(_, moment))
                if is_ordered(ty)
                    && moment.has_arithmetic()
                    && (moment.calendar, *ty) != (Calendar::Time, T::YearMonthDuration) =>
            {
                let sign = if self == A::Add { 1 } else { -1 };
                let (months, picoseconds) = (sign * duration.months, sign * duration.picoseconds);
                Ok(checked_moment(moment.plus(Duration { months, picoseconds }))?.into())
            }
            _ => {
                let (left, right) = (left.describe(), right.describe());
                fail!("XPTY0004", "`{}` is not defined for {left} and {right}", self.symbol())
            }
        }
    }

    fn symbol(self) -> &'static str {
        match self {
            Arithmetic::Add => "+",
            Arithmetic::Subtract => "-",
            Arithmetic::Multiply => "*",
            Arithmetic::Divide => "div",
            Arithmetic::IntegerDivide => "idiv",
            Arithmetic::Modulo => "mod",
        }
    }

    fn decimals<'a>(self, a: &Decimal, b: &Decimal, are_whole: bool) -> Result<Atomic<'a>> {
        // A cast can make a far longer number, and dividing that would take minutes.
        check_digits(a).and(check_digits(b))?;
        let (result, is_whole) = match self {
            Arithmetic::Add => (Some(a.plus(b)), are_whole),
            Arithmetic::Subtract => (Some(a.minus(b)), are_whole),
            Arithmetic::Multiply => (Some(a.times(b)), are_whole),
            Arithmetic::Divide => (a.divided_by(b), false),
            Arithmetic::IntegerDivide => (a.quotient(b, 0, Rounding::TowardZero), true),
            Arithmetic::Modulo => (a.remainder(b), are_whole),
        };
        let result = result.ok_or_else(division_by_zero)?;
        check_digits(&result)?;
        Ok(Atomic::Decimal(if is_whole { T::Integer } else { T::Decimal }, result))
    }

    /// A double has enough digits that rounding its result to a float gives the float's result.
    fn floats<'a>(self, a: f64, b: f64, ty: T) -> Result<Atomic<'a>> {
        let result = match self {
            Arithmetic::Add => a + b,
            Arithmetic::Subtract => a - b,
            Arithmetic::Multiply => a * b,
            Arithmetic::Divide | Arithmetic::IntegerDivide => a / b,
            Arithmetic::Modulo => a % b,
        };
        let typed = if ty == T::Float { Atomic::Float(result as f32) } else { result.into() };
        match self {
            Arithmetic::IntegerDivide if b == 0.0 => Err(division_by_zero()),
            Arithmetic::IntegerDivide if !typed.number().is_finite() => {
                fail!("FOAR0002", "`idiv` gives {typed}, which is no integer")
            }
            Arithmetic::IntegerDivide => typed.cast(T::Integer),
            _ => Ok(typed),
        }
    }

    /// The length of a duration, multiplied or divided.
    fn scale(self, length: i128, factor: &Atomic) -> Result<i128> {
        let (length, number) = (Decimal::new(length, 0), factor.number());
        if number.is_nan() {
            fail!("FOCA0005", "a duration cannot be scaled by NaN");
        }
        // The digits that a double is written with are those that were meant.
        let scaled = match (self, Decimal::parse(&number.to_string())) {
            (Arithmetic::Divide, None) => Some(Decimal::ZERO),
            (Arithmetic::Divide, Some(factor)) => length.quotient(&factor, 0, Rounding::HalfUp),
            (_, factor) => factor.map(|it| length.times(&it).round(0, Rounding::HalfUp)),
        };
        scaled.and_then(|it| it.to_i128()).ok_or_else(too_long)
    }
}

#[inline]
fn check_digits(number: &Decimal) -> Result<()> {
    // A byte holds between two and three digits, and counting them exactly is slow.
    let has_too_many = match number.heap_size() {
        0 => false,
        bytes => {
            number.scale() as usize > MAX_DIGITS
                || bytes > MAX_DIGITS
                || 3 * bytes > MAX_DIGITS && number.precision() > MAX_DIGITS
        }
    };
    if has_too_many {
        fail!("FOAR0002", "a number has more than {MAX_DIGITS} digits");
    }
    Ok(())
}

fn division_by_zero() -> Error {
    Error::new("FOAR0001", "division by zero")
}

fn too_long() -> Error {
    Error::new("FODT0002", "a duration is longer than a billion years")
}

/// In months or in picoseconds, of which these durations have only one.
fn length(duration: &Duration) -> i128 {
    duration.months + duration.picoseconds
}

fn with_length<'a>(ty: T, length: i128) -> Result<Atomic<'a>> {
    let (months, picoseconds) = if ty == T::YearMonthDuration { (length, 0) } else { (0, length) };
    checked_duration(ty, Duration { months, picoseconds })
}

pub(super) fn checked_duration<'a>(ty: T, duration: Duration) -> Result<Atomic<'a>> {
    if (duration.months / 12).abs().max((duration.picoseconds / DAY / 366).abs()) > MOST_YEARS {
        return Err(too_long());
    }
    Ok(Atomic::Duration(ty, Rc::new(duration)))
}

pub(crate) fn checked_moment(moment: DateTime) -> Result<DateTime> {
    if moment.local.abs() > MOST_YEARS * 365 * DAY && moment.fields().year.abs() > MOST_YEARS {
        fail!("FODT0001", "a year has more than nine digits");
    }
    Ok(moment)
}
