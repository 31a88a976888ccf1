//! Functions on numbers, and the aggregates.

use std::cmp::Ordering;

use pleach_datatypes::{Decimal, Rounding};

use super::{Builtin, Call, give};
use crate::{Atomic, AtomicType as T, Error, Result, Sequence, atomic::Arithmetic};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "number" => |c| give(c.atomic(0).map_or(f64::NAN, Atomic::number)),
        "abs" => |c| give(c.atomic(0).map(|it| map(it, Decimal::abs, f64::abs))),
        "floor" => {
            |c| give(c.atomic(0).map(|it| map(it, |it| it.round(0, Rounding::Floor), f64::floor)))
        }
        "ceiling" => {
            |c| give(c.atomic(0).map(|it| map(it, |it| it.round(0, Rounding::Ceiling), f64::ceil)))
        }
        "round" => |c| round(c, Rounding::HalfUp),
        "round-half-to-even" => |c| round(c, Rounding::HalfEven),
        "sum" => |c| match total(c)? {
            Some(total) => give(total),
            None => Ok(c.arguments.get(1).cloned().unwrap_or(0_i64.into())),
        },
        "avg" => |c| {
            let divide = |total| Arithmetic::Divide.apply(&total, &c.items(0).len().into());
            give(total(c)?.map(divide).transpose()?)
        },
        "max" => |c| extreme(c, Ordering::Greater),
        "min" => |c| extreme(c, Ordering::Less),
        _ => return None,
    })
}

pub(super) fn math(name: &str) -> Option<Builtin> {
    fn unary<'a>(call: &Call<'_, 'a>, function: impl Fn(f64) -> f64) -> Result<Sequence<'a>> {
        give(call.atomic(0).map(|it| function(it.number())))
    }
    fn second(call: &Call) -> f64 {
        call.atomic(1).map_or(f64::NAN, Atomic::number)
    }
    Some(match name {
        "pi" => |_| give(std::f64::consts::PI),
        "exp" => |c| unary(c, f64::exp),
        "exp10" => |c| unary(c, |it| 10_f64.powf(it)),
        "log" => |c| unary(c, f64::ln),
        "log10" => |c| unary(c, f64::log10),
        "sqrt" => |c| unary(c, f64::sqrt),
        "sin" => |c| unary(c, f64::sin),
        "cos" => |c| unary(c, f64::cos),
        "tan" => |c| unary(c, f64::tan),
        "asin" => |c| unary(c, f64::asin),
        "acos" => |c| unary(c, f64::acos),
        "atan" => |c| unary(c, f64::atan),
        "pow" => |c| unary(c, |it| it.powf(second(c))),
        "atan2" => |c| unary(c, |it| it.atan2(second(c))),
        _ => return None,
    })
}

/// A number of the same primitive type.
fn map<'a>(
    number: &Atomic,
    exact: impl Fn(&Decimal) -> Decimal,
    float: impl Fn(f64) -> f64,
) -> Atomic<'a> {
    match number {
        Atomic::Decimal(T::Decimal, number) => exact(number).into(),
        Atomic::Decimal(_, number) => Atomic::Decimal(T::Integer, exact(number)),
        Atomic::Float(number) => Atomic::Float(float((*number).into()) as f32),
        _ => float(number.number()).into(),
    }
}

pub(super) fn round_half_up(number: f64) -> f64 {
    let floor = number.floor();
    (if number - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(number)
}

fn round<'a>(call: &Call<'_, 'a>, rounding: Rounding) -> Result<Sequence<'a>> {
    let places = call.integer(1);
    let exact = |number: &Decimal| number.round(places, rounding);
    let float = |number: f64| match (places, rounding) {
        (0, Rounding::HalfUp) => round_half_up(number),
        _ => Decimal::exactly(number).map_or(number, |it| exact(&it).to_f64().copysign(number)),
    };
    give(call.atomic(0).map(|number| map(number, exact, float)))
}

fn misfit(call: &Call, value: &Atomic) -> Error {
    Error::new("FORG0006", format!("`{}` cannot take {} here", call.name, value.describe()))
}

fn total<'a>(call: &Call<'_, 'a>) -> Result<Option<Atomic<'a>>> {
    let mut total: Option<Atomic> = None;
    for value in call.items(0).atomics() {
        let value = value.clone().or_double()?;
        let fits = match total.as_ref().unwrap_or(&value) {
            Atomic::Duration(ty, _) => *ty != T::Duration && *ty == value.ty(),
            total => total.is_numeric() && value.is_numeric(),
        };
        if !fits {
            return Err(misfit(call, &value));
        }
        total = Some(match total {
            Some(total) => Arithmetic::Add.apply(&total, &value)?,
            None => value,
        });
    }
    Ok(total)
}

fn extreme<'a>(call: &Call<'_, 'a>, wanted: Ordering) -> Result<Sequence<'a>> {
    let (collation, mut best) = (call.collation(1)?, None::<Atomic>);
    // The result is promoted to the widest type among the values.
    let (mut has_double, mut has_float, mut has_string) = (false, false, false);
    for value in call.items(0).atomics() {
        let value = value.clone().or_double()?;
        has_double |= value.ty() == T::Double;
        has_float |= value.ty() == T::Float;
        has_string |= value.ty().derives_from(T::String);
        let order = value.compare(best.as_ref().unwrap_or(&value), collation, true);
        if order.map_err(|_| misfit(call, &value))? == Some(wanted)
            || best.is_none()
            || value.is_nan()
        {
            best = Some(value);
        }
    }
    let promote = |best: Atomic<'a>| match best.ty() {
        _ if has_double => best.cast(T::Double),
        _ if has_float => best.cast(T::Float),
        T::AnyUri if has_string => best.cast(T::String),
        _ => Ok(best),
    };
    give(best.map(promote).transpose()?)
}
