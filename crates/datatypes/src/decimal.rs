//! Exact decimal numbers of any size. Those of up to 18 digits stay off the heap.

use std::{cmp::Ordering, fmt, sync::Arc};

use dashu_int::{IBig, UBig, ops::UnsignedAbs};

/// A whole number of units of `10^-scale`. The scale is as small as it can be, so equal numbers
/// have one form.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Decimal(Form);

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Form {
    Small(i64, u8),
    Large(Arc<(IBig, u32)>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    Floor,
    Ceiling,
    TowardZero,
    /// A half goes toward positive infinity.
    HalfUp,
    HalfEven,
}

const SMALL_SCALE: u32 = 18;
/// How many digits after the point a quotient has at least, if it does not end before.
const QUOTIENT_SCALE: u32 = 18;

impl Decimal {
    pub const ZERO: Decimal = Decimal(Form::Small(0, 0));

    pub fn parse(text: &str) -> Option<Decimal> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let all_digits = whole.bytes().chain(fraction.bytes()).all(|byte| byte.is_ascii_digit());
        if !all_digits || whole.len() + fraction.len() == 0 {
            return None;
        }
        let fraction = fraction.trim_end_matches('0');
        let sign = if text.starts_with('-') { -1 } else { 1 };
        if whole.len() + fraction.len() <= SMALL_SCALE as usize {
            let digits = whole.bytes().chain(fraction.bytes());
            let units = digits.fold(0, |sum, digit| sum * 10 + i64::from(digit - b'0'));
            return Some(Decimal(Form::Small(sign * units, fraction.len() as u8)));
        }
        let units: IBig = [whole, fraction].concat().parse().ok()?;
        Some(Decimal::large(units * sign, fraction.len() as u32))
    }

    /// `units / 10^scale`
    pub fn new(units: i128, mut scale: u32) -> Decimal {
        let Ok(mut units) = i64::try_from(units) else {
            return Decimal::large(units.into(), scale);
        };
        while scale > 0 && units % 10 == 0 {
            (units, scale) = (units / 10, scale - 1);
        }
        if scale > SMALL_SCALE {
            return Decimal::large(units.into(), scale);
        }
        Decimal(Form::Small(units, scale as u8))
    }

    fn large(mut units: IBig, mut scale: u32) -> Decimal {
        while scale > 0 && &units % 10_i8 == 0 {
            (units, scale) = (units / 10, scale - 1);
        }
        match i64::try_from(&units) {
            Ok(small) if scale <= SMALL_SCALE => Decimal(Form::Small(small, scale as u8)),
            _ => Decimal(Form::Large(Arc::new((units, scale)))),
        }
    }

    /// The very number that a finite double is, which may have hundreds of digits.
    pub fn exactly(double: f64) -> Option<Decimal> {
        if double.fract() == 0.0 && double.abs() < 1e18 {
            return Some(Decimal::from(double as i64));
        }
        Decimal::parse(&format!("{double:.1074}"))
    }

    /// The number of digits after the point.
    pub fn scale(&self) -> u32 {
        match &self.0 {
            Form::Small(_, scale) => (*scale).into(),
            Form::Large(large) => large.1,
        }
    }

    /// The number of digits, without leading zeros.
    pub fn precision(&self) -> usize {
        match &self.0 {
            Form::Small(0, _) => 0,
            Form::Small(units, _) => units.unsigned_abs().ilog10() as usize + 1,
            Form::Large(large) => (&large.0).unsigned_abs().ilog(&UBig::from(10_u8)) + 1,
        }
    }

    /// The bytes that it takes on the heap. Most numbers take none.
    #[inline]
    pub fn heap_size(&self) -> usize {
        match &self.0 {
            Form::Small(..) => 0,
            Form::Large(large) => size_of_val(&**large) + size_of_val(large.0.as_sign_words().1),
        }
    }

    pub fn is_zero(&self) -> bool {
        *self == Decimal::ZERO
    }

    pub fn is_negative(&self) -> bool {
        *self < Decimal::ZERO
    }

    /// If it is whole and fits.
    pub fn to_i128(&self) -> Option<i128> {
        match &self.0 {
            Form::Small(units, 0) => Some((*units).into()),
            Form::Large(large) if large.1 == 0 => i128::try_from(&large.0).ok(),
            _ => None,
        }
    }

    /// The nearest double.
    pub fn to_f64(&self) -> f64 {
        match self.0 {
            Form::Small(units, 0) => units as f64,
            // Both are exact as doubles, so their quotient is rounded just once.
            Form::Small(units, scale) if units.unsigned_abs() < 1 << 53 => {
                units as f64 / 10_i64.pow(scale.into()) as f64
            }
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    pub fn negated(&self) -> Decimal {
        Decimal::ZERO.minus(self)
    }

    pub fn abs(&self) -> Decimal {
        if self.is_negative() { self.negated() } else { self.clone() }
    }

    pub fn plus(&self, other: &Decimal) -> Decimal {
        self.aligned(other, |a, b| a + b, |a, b| a + b)
    }

    pub fn minus(&self, other: &Decimal) -> Decimal {
        self.aligned(other, |a, b| a - b, |a, b| a - b)
    }

    /// It has the sign of the dividend. There is none for a divisor of zero.
    pub fn remainder(&self, other: &Decimal) -> Option<Decimal> {
        (!other.is_zero()).then(|| self.aligned(other, |a, b| a % b, |a, b| a % b))
    }

    pub fn times(&self, other: &Decimal) -> Decimal {
        let scale = self.scale() + other.scale();
        if let (Form::Small(a, _), Form::Small(b, _)) = (&self.0, &other.0) {
            return Decimal::new(i128::from(*a) * i128::from(*b), scale);
        }
        Decimal::large(self.units(self.scale()) * other.units(other.scale()), scale)
    }

    /// Rounded if it does not end. A small quotient keeps at least nine significant digits.
    pub fn divided_by(&self, other: &Decimal) -> Option<Decimal> {
        let magnitude = |it: &Decimal| it.precision() as i64 - i64::from(it.scale());
        let zeros = (magnitude(other) - magnitude(self) - 9).max(0) as u32;
        let scale = QUOTIENT_SCALE + zeros.max(self.scale().saturating_sub(other.scale()));
        self.quotient(other, scale, Rounding::HalfEven)
    }

    /// With `scale` digits after the point. There is none for a divisor of zero.
    pub fn quotient(&self, other: &Decimal, scale: u32, rounding: Rounding) -> Option<Decimal> {
        let common = self.scale().max(other.scale());
        let (dividend, divisor) = (self.units(common + scale), other.units(common));
        (!other.is_zero()).then(|| Decimal::large(divide(dividend, divisor, rounding), scale))
    }

    /// To a multiple of `10^-places`. Only a half may be rounded to places before the point.
    pub fn round(&self, places: i64, rounding: Rounding) -> Decimal {
        let dropped = i64::from(self.scale()).saturating_sub(places);
        if dropped <= 0 {
            return self.clone();
        }
        if places < 0 && dropped > self.precision() as i64 + 1 {
            return Decimal::ZERO;
        }
        let kept = divide(self.units(self.scale()), power(dropped as u32), rounding);
        Decimal::large(kept, 0).shifted(-places)
    }

    /// Times `10^exponent`.
    pub fn shifted(&self, exponent: i64) -> Decimal {
        let scale = i64::from(self.scale()) - exponent;
        let units = self.units(self.scale() + (-scale).max(0) as u32);
        Decimal::large(units, scale.max(0) as u32)
    }

    /// The number of units of a scale that is at least its own.
    fn units(&self, scale: u32) -> IBig {
        let units = match &self.0 {
            Form::Small(units, _) => IBig::from(*units),
            Form::Large(large) => large.0.clone(),
        };
        units * power(scale - self.scale())
    }

    /// The units of both at the larger scale, if both are small.
    #[inline]
    fn small_units(&self, other: &Decimal) -> Option<(i128, i128)> {
        let (&Form::Small(a, of_a), &Form::Small(b, of_b)) = (&self.0, &other.0) else {
            return None;
        };
        let widen = |units, by: u8| i128::from(units) * i128::from(10_i64.pow(by.into()));
        Some((widen(a, of_b.saturating_sub(of_a)), widen(b, of_a.saturating_sub(of_b))))
    }

    #[inline]
    fn aligned(
        &self,
        other: &Decimal,
        small: impl Fn(i128, i128) -> i128,
        large: impl Fn(IBig, IBig) -> IBig,
    ) -> Decimal {
        let scale = self.scale().max(other.scale());
        match self.small_units(other) {
            Some((a, b)) => Decimal::new(small(a, b), scale),
            None => Decimal::large(large(self.units(scale), other.units(scale)), scale),
        }
    }
}

fn power(exponent: u32) -> IBig {
    IBig::from(10).pow(exponent as usize)
}

fn divide(dividend: IBig, divisor: IBig, rounding: Rounding) -> IBig {
    let (quotient, remainder) = (&dividend / &divisor, &dividend % &divisor);
    if remainder == IBig::ZERO {
        return quotient;
    }
    let is_negative = (dividend < IBig::ZERO) != (divisor < IBig::ZERO);
    let goes_outward =
        match (rounding, (remainder.unsigned_abs() << 1).cmp(&divisor.unsigned_abs())) {
            (Rounding::TowardZero, _) => false,
            (Rounding::Floor, _) => is_negative,
            (Rounding::Ceiling, _) | (Rounding::HalfUp, Ordering::Equal) => !is_negative,
            (Rounding::HalfEven, Ordering::Equal) => &quotient % 2_i8 != 0,
            (_, against_half) => against_half.is_gt(),
        };
    quotient + i8::from(goes_outward) * if is_negative { -1 } else { 1 }
}

impl From<i64> for Decimal {
    fn from(whole: i64) -> Decimal {
        Decimal(Form::Small(whole, 0))
    }
}

impl Ord for Decimal {
    fn cmp(&self, other: &Decimal) -> Ordering {
        if let Some((a, b)) = self.small_units(other) {
            return a.cmp(&b);
        }
        let scale = self.scale().max(other.scale());
        self.units(scale).cmp(&other.units(scale))
    }
}

impl PartialOrd for Decimal {
    fn partial_cmp(&self, other: &Decimal) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// A whole number has no point.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let units = match &self.0 {
            Form::Small(units, 0) => return write!(f, "{units}"),
            Form::Small(units, _) => units.to_string(),
            Form::Large(large) => large.0.to_string(),
        };
        let (sign, digits) = units.split_at(usize::from(units.starts_with('-')));
        let scale = self.scale() as usize;
        let padded = "0".repeat((scale + 1).saturating_sub(digits.len())) + digits;
        let (whole, fraction) = padded.split_at(padded.len() - scale);
        write!(f, "{sign}{whole}{}{fraction}", if scale == 0 { "" } else { "." })
    }
}

#[cfg(test)]
mod tests {
    use super::{Decimal, Rounding};

    /// The numbers lie on both sides of the border between the two forms.
    #[test]
    fn arithmetic_obeys_its_laws() {
        let mut rng = fastrand::Rng::with_seed(1);
        let mut number = || Decimal::new(rng.i128(..) >> rng.u32(40..127), rng.u32(0..24));
        for _ in 0..2000 {
            let (a, b) = (number(), number());
            assert_eq!(Decimal::parse(&a.to_string()).as_ref(), Some(&a));
            assert_eq!(a.plus(&b).minus(&b), a);
            assert_eq!(a < b, a.minus(&b).is_negative());
            assert_eq!(a.to_f64(), a.to_string().parse::<f64>().unwrap());
            let floor = a.round(0, Rounding::Floor);
            assert!(floor <= a && a < floor.plus(&1.into()), "{a}");
            if let Some(whole) = a.quotient(&b, 0, Rounding::TowardZero) {
                assert_eq!(whole.times(&b).plus(&a.remainder(&b).unwrap()), a);
                assert_eq!(a.times(&b).quotient(&b, a.scale(), Rounding::Floor), Some(a));
            }
        }
    }
}
