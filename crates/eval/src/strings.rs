//! The functions on strings and numbers. Lengths and positions count characters.

use std::borrow::Cow;

use pleach_ir::Function;

use crate::value::Scalar;

/// Applies a function that needs neither the document nor a regular expression.
pub(crate) fn call<'a>(
    function: Function,
    arguments: impl IntoIterator<Item = Scalar<'a>>,
) -> Scalar<'a> {
    use Function as F;
    let mut arguments = arguments.into_iter();
    let mut string = || arguments.next().map(Scalar::string).unwrap_or_default();
    match function {
        F::StartsWith => Scalar::Boolean(string().starts_with(&*string())),
        F::EndsWith => Scalar::Boolean(string().ends_with(&*string())),
        F::Contains => Scalar::Boolean(string().contains(&*string())),
        F::Lang => Scalar::Boolean(is_language(&string(), &string())),
        F::SubstringBefore => {
            let (text, separator) = (string(), string());
            Scalar::String(part(text, |text| {
                text.split_once(&*separator).map_or("", |(before, _)| before)
            }))
        }
        F::SubstringAfter => {
            let (text, separator) = (string(), string());
            Scalar::String(part(text, |text| {
                text.split_once(&*separator).map_or("", |(_, after)| after)
            }))
        }
        F::StringLength => Scalar::Number(string().chars().count() as f64),
        F::NormalizeSpace => Scalar::String(pleach_ir::normalize_space(&string()).into()),
        F::Translate => Scalar::String(translate(&string(), &string(), &string()).into()),
        F::LowerCase => Scalar::String(string().to_lowercase().into()),
        F::UpperCase => Scalar::String(string().to_uppercase().into()),
        F::Substring => {
            let text = string();
            let mut numbers = arguments.map(|number| round(number.number()));
            let start = numbers.next().unwrap_or(f64::NAN);
            let end = numbers.next().map_or(f64::INFINITY, |length| start + length);
            Scalar::String(part(text, |text| substring(text, start, end)))
        }
        F::Floor | F::Ceiling | F::Round => {
            let number = arguments.next().map_or(f64::NAN, |number| number.number());
            Scalar::Number(match function {
                F::Floor => number.floor(),
                F::Ceiling => number.ceil(),
                _ => round(number),
            })
        }
        F::Concat => Scalar::String(arguments.map(Scalar::string).collect::<String>().into()),
        _ => unreachable!("`{}` is translated into other terms", function.name()),
    }
}

/// Whether `language` is `wanted` or a variety of it.
pub(crate) fn is_language(language: &str, wanted: &str) -> bool {
    language.split_at_checked(wanted.len()).is_some_and(|(start, rest)| {
        start.eq_ignore_ascii_case(wanted) && (rest.is_empty() || rest.starts_with('-'))
    })
}

/// Halves go up, and the sign of zero is kept.
fn round(number: f64) -> f64 {
    let floor = number.floor();
    (if number - floor >= 0.5 { floor + 1.0 } else { floor }).copysign(number)
}

fn part<'a>(text: Cow<'a, str>, select: impl FnOnce(&str) -> &str) -> Cow<'a, str> {
    match text {
        Cow::Borrowed(text) => Cow::Borrowed(select(text)),
        Cow::Owned(text) => Cow::Owned(select(&text).to_owned()),
    }
}

/// The characters at the positions `start <= p < end`, counted from 1.
fn substring(text: &str, start: f64, end: f64) -> &str {
    if start.is_nan() || end.is_nan() {
        return "";
    }
    let offset = |text: &str, count: f64| {
        text.char_indices().nth(count as usize).map_or(text.len(), |(at, _)| at)
    };
    let rest = &text[offset(text, start - 1.0)..];
    &rest[..offset(rest, end - start.max(1.0))]
}

fn translate(text: &str, from: &str, to: &str) -> String {
    let mut targets = to.chars();
    let pairs: Vec<_> = from.chars().map(|source| (source, targets.next())).collect();
    let mut may_change = [false; 256];
    pairs.iter().for_each(|(source, _)| may_change[first_byte(*source)] = true);

    // Most characters stay, so they are copied in runs.
    let (mut translated, mut copied) = (String::with_capacity(text.len()), 0);
    for (at, _) in text.bytes().enumerate().filter(|&(_, byte)| may_change[usize::from(byte)]) {
        if let Some((source, target)) =
            pairs.iter().find(|(source, _)| text[at..].starts_with(*source))
        {
            translated.push_str(&text[copied..at]);
            translated.extend(target);
            copied = at + source.len_utf8();
        }
    }
    translated + &text[copied..]
}

fn first_byte(c: char) -> usize {
    c.encode_utf8(&mut [0; 4]).as_bytes()[0].into()
}
