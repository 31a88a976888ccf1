//! `format-number`

use pleach_datatypes::{Decimal, Rounding};

use super::{Grouping, expanded_name, in_family, padded};
use crate::{
    Atomic, Error, Result, Sequence,
    atomic::Arithmetic,
    error::{fail, quoted},
    library::{Call, give},
};

/// The signs of a picture and of its result, as `xsl:decimal-format` names them.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct DecimalFormat {
    pub decimal_separator: char,
    pub grouping_separator: char,
    pub exponent_separator: char,
    pub pattern_separator: char,
    pub minus_sign: char,
    pub percent: char,
    pub per_mille: char,
    pub zero_digit: char,
    pub digit: char,
    pub infinity: String,
    pub nan: String,
}

impl Default for DecimalFormat {
    fn default() -> DecimalFormat {
        DecimalFormat {
            decimal_separator: '.',
            grouping_separator: ',',
            exponent_separator: 'e',
            pattern_separator: ';',
            minus_sign: '-',
            percent: '%',
            per_mille: '‰',
            zero_digit: '0',
            digit: '#',
            infinity: "Infinity".to_owned(),
            nan: "NaN".to_owned(),
        }
    }
}

impl DecimalFormat {
    fn is_digit(&self, sign: char) -> bool {
        (self.zero_digit as u32..self.zero_digit as u32 + 10).contains(&(sign as u32))
    }

    fn is_active(&self, sign: char) -> bool {
        self.is_digit(sign)
            || [self.digit, self.decimal_separator, self.grouping_separator].contains(&sign)
    }
}

/// The half of a picture for positive numbers, or that for negative ones.
struct Picture<'p> {
    prefix: &'p str,
    suffix: &'p str,
    factor: i64,
    whole: Side,
    fraction: Side,
    /// How many digits it has at least, if there is one.
    exponent: Option<usize>,
}

/// The part of a picture on one side of the point.
struct Side {
    least: usize,
    most: usize,
    separators: Vec<(usize, char)>,
}

pub(super) fn format_number<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let name = call.optional_text(2).map(|it| expanded_name(call, &it));
    let declared = call
        .settings
        .decimal_formats
        .iter()
        .find(|it| it.0.as_ref().map(Some) == name.as_ref().map(Option::as_ref));
    let format = &match declared {
        Some(declared) => declared.1.clone(),
        None if name.is_none() => DecimalFormat::default(),
        None => fail!("FODF1280", "there is no decimal format {}", quoted(&call.text(2))),
    };
    let source = call.text(1);
    let halves = source.split(format.pattern_separator).map(|half| Picture::parse(half, format));
    let halves = halves.collect::<Option<Vec<_>>>().filter(|halves| halves.len() <= 2);
    let halves = halves.ok_or_else(|| {
        Error::new("FODF1310", format!("{} is not a picture for a number", quoted(&source)))
    })?;
    let Some(number) = call.atomic(0).filter(|it| !it.is_nan()) else {
        return give(format.nan.clone());
    };

    let is_negative = number.number().is_sign_negative();
    let picture = &halves[if is_negative { halves.len() - 1 } else { 0 }];
    let sign = (is_negative && halves.len() == 1).then_some(format.minus_sign);
    // A float stands for the shortest decimal that reads back as it.
    let exact = match Arithmetic::Multiply.apply(number, &picture.factor.into())? {
        Atomic::Decimal(_, number) => Some(number),
        Atomic::Float(number) => Decimal::parse(&number.to_string()),
        other => Decimal::parse(&other.number().to_string()),
    };
    let body = exact.map_or_else(|| format.infinity.clone(), |it| picture.format(it.abs(), format));
    give(String::from_iter(sign) + picture.prefix + &body + picture.suffix)
}

impl<'p> Picture<'p> {
    fn parse(source: &'p str, format: &DecimalFormat) -> Option<Picture<'p>> {
        let is_passive = |sign| !format.is_active(sign);
        let (prefix, rest) =
            source.split_at(source.len() - source.trim_start_matches(is_passive).len());
        let (body, suffix) = rest.split_at(rest.trim_end_matches(is_passive).len());
        let (mantissa, exponent) = match body.split_once(format.exponent_separator) {
            Some((mantissa, digits)) => (
                mantissa,
                Some(digits.chars().all(|it| format.is_digit(it)).then(|| digits.chars().count())?),
            ),
            None => (body, None),
        };
        let (whole, fraction) =
            mantissa.split_once(format.decimal_separator).unwrap_or((mantissa, ""));
        let (whole, fraction) =
            (Side::parse(whole.chars().rev(), format)?, Side::parse(fraction.chars(), format)?);
        let scales: Vec<_> = source.matches([format.percent, format.per_mille]).collect();
        let factor = match scales[..] {
            [] => 1,
            [sign] if exponent.is_none() => {
                if sign.starts_with(format.percent) {
                    100
                } else {
                    1000
                }
            }
            _ => return None,
        };
        (whole.most + fraction.most > 0).then_some(Picture {
            prefix,
            suffix,
            factor,
            whole,
            fraction,
            exponent,
        })
    }

    fn format(&self, number: Decimal, format: &DecimalFormat) -> String {
        let (mut least_whole, mut least_fraction, mut most_fraction) =
            (self.whole.least, self.fraction.least, self.fraction.most);
        // The standard's rules for pictures that would otherwise show no digit.
        if least_whole == 0 && most_fraction == 0 && self.exponent.is_some() {
            (least_fraction, most_fraction) = (1, 1);
        }
        if least_whole == 0
            && (most_fraction == 0 || self.exponent.is_some() && self.whole.most > 0)
        {
            least_whole = 1;
        }
        if least_whole == 0 && least_fraction == 0 {
            least_fraction = 1;
        }
        let magnitude = number.precision() as i64 - i64::from(number.scale());
        let has_exponent = self.exponent.is_some() && !number.is_zero();
        let exponent = if has_exponent { magnitude - self.whole.least as i64 } else { 0 };
        let digits =
            number.shifted(-exponent).round(most_fraction as i64, Rounding::HalfEven).to_string();
        let (whole, fraction) = digits.split_once('.').unwrap_or((&digits, ""));
        let whole = padded(whole.trim_start_matches('0'), least_whole);
        let fraction =
            fraction.to_owned() + &"0".repeat(least_fraction.saturating_sub(fraction.len()));

        let grouping = Grouping::new(self.whole.separators.clone(), self.whole.most);
        let mut text: String =
            grouping.apply(in_family(&whole, format.zero_digit).rev()).iter().rev().collect();
        if !fraction.is_empty() {
            let grouping =
                Grouping { separators: self.fraction.separators.clone(), interval: None };
            text.push(format.decimal_separator);
            text.extend(grouping.apply(in_family(&fraction, format.zero_digit)));
        }
        if let Some(least) = self.exponent {
            text.push(format.exponent_separator);
            text.extend((exponent < 0).then_some(format.minus_sign));
            text.extend(in_family(&padded(&exponent.abs().to_string(), least), format.zero_digit));
        }
        text
    }
}

impl Side {
    /// The signs come from the point outward.
    fn parse(signs: impl Iterator<Item = char>, format: &DecimalFormat) -> Option<Side> {
        let mut side = Side { least: 0, most: 0, separators: Vec::new() };
        for sign in signs {
            if sign == format.grouping_separator
                && side.separators.last().map_or(0, |it| it.0) < side.most
            {
                side.separators.push((side.most, sign));
            } else if format.is_digit(sign) && side.least == side.most {
                (side.least, side.most) = (side.least + 1, side.most + 1);
            } else if sign == format.digit {
                side.most += 1;
            } else {
                return None;
            }
        }
        Some(side)
    }
}
