//! Whole numbers as digits, letters, Roman numerals and words.

use super::{Grouping, in_family, padded};
use crate::{
    Result, Sequence,
    error::{fail, quoted},
    library::{Call, give},
};

const UNITS: [&str; 20] = [
    "zero",
    "one",
    "two",
    "three",
    "four",
    "five",
    "six",
    "seven",
    "eight",
    "nine",
    "ten",
    "eleven",
    "twelve",
    "thirteen",
    "fourteen",
    "fifteen",
    "sixteen",
    "seventeen",
    "eighteen",
    "nineteen",
];
const TENS: [&str; 8] =
    ["twenty", "thirty", "forty", "fifty", "sixty", "seventy", "eighty", "ninety"];
const SCALES: [(u32, &str); 7] = [
    (18, "quintillion"),
    (15, "quadrillion"),
    (12, "trillion"),
    (9, "billion"),
    (6, "million"),
    (3, "thousand"),
    (2, "hundred"),
];
const ROMAN: [(u64, &str); 13] = [
    (1000, "m"),
    (900, "cm"),
    (500, "d"),
    (400, "cd"),
    (100, "c"),
    (90, "xc"),
    (50, "l"),
    (40, "xl"),
    (10, "x"),
    (9, "ix"),
    (5, "v"),
    (4, "iv"),
    (1, "i"),
];

/// A picture such as `#,##0`.
pub(super) struct Digits {
    pub(super) zero: char,
    pub(super) least: usize,
    /// With the optional ones.
    pub(super) width: usize,
    pub(super) grouping: Grouping,
}

pub(super) fn format_integer<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let (number, picture) = (call.text(0), call.text(1));
    let (token, modifier) = picture.rsplit_once(';').unwrap_or((&picture, ""));
    let rest = modifier.strip_suffix(['a', 't']).unwrap_or(modifier);
    let is_valid = match rest.strip_prefix(['c', 'o']) {
        Some(variant) => {
            variant.is_empty()
                || variant.len() > 2 && variant.starts_with('(') && variant.ends_with(')')
        }
        None => rest.is_empty(),
    };
    if token.is_empty() || !is_valid {
        fail!("FODF1310", "{} is not a picture for an integer", quoted(&picture));
    }
    if number.is_empty() {
        return give("");
    }
    let (sign, digits) = number.split_at(usize::from(number.starts_with('-')));
    give(sign.to_owned() + &numeral(digits, token, modifier.starts_with('o'), "FODF1310")?)
}

/// A number that the token cannot show is written in digits. `code` is that for a bad token.
pub(super) fn numeral(digits: &str, token: &str, is_ordinal: bool, code: &str) -> Result<String> {
    let text = match (token, digits.parse::<u64>()) {
        ("a" | "A", Ok(number @ 1..)) => letters(number),
        ("i" | "I", Ok(number @ 1..=9999)) => roman(number),
        ("w" | "W" | "Ww", Ok(number)) if is_ordinal => ordinal_words(words(number)),
        ("w" | "W" | "Ww", Ok(number)) => words(number),
        _ => {
            let text = Digits::parse(token, code)?
                .map_or_else(|| digits.to_owned(), |it| it.format(digits));
            return Ok(text + if is_ordinal { suffix(digits) } else { "" });
        }
    };
    Ok(in_case(&text, token))
}

/// Lower case, upper case or title case, as a token such as `w`, `W` or `Ww` has it.
pub(super) fn in_case(text: &str, token: &str) -> String {
    if token.len() == 1 {
        return if token == token.to_uppercase() {
            text.to_uppercase()
        } else {
            text.to_lowercase()
        };
    }
    let title = |word: &str| {
        if word == "and " {
            word.to_owned()
        } else {
            word[..1].to_uppercase() + &word[1..].to_lowercase()
        }
    };
    text.split_inclusive([' ', '-']).map(title).collect()
}

/// The zero of a decimal digit's family. Unicode lays out each family in order, and where several
/// follow one another, each has ten.
pub(super) fn zero_of(digit: char) -> Option<char> {
    if digit.is_ascii() {
        return digit.is_ascii_digit().then_some('0');
    }
    let run = (0..=digit as u32)
        .rev()
        .map_while(char::from_u32)
        .take_while(|&it| pleach_datatypes::regex::is_digit(it));
    char::from_u32(digit as u32 - (run.count().checked_sub(1)? % 10) as u32)
}

impl Digits {
    /// A token without a digit is no such picture.
    pub(super) fn parse(token: &str, code: &str) -> Result<Option<Digits>> {
        let Some(zero) = token.chars().find_map(zero_of) else { return Ok(None) };
        let (mut least, mut width, mut separators) = (0, 0, Vec::<(usize, char)>::new());
        let mut is_valid = true;
        for sign in token.chars().rev() {
            match zero_of(sign) {
                Some(own) => {
                    is_valid &= own == zero && least == width;
                    (least, width) = (least + 1, width + 1);
                }
                None if sign == '#' => width += 1,
                None => {
                    is_valid &=
                        !sign.is_alphanumeric() && separators.last().map_or(0, |it| it.0) < width;
                    separators.push((width, sign));
                }
            }
        }
        if !is_valid || separators.last().is_some_and(|it| it.0 == width) {
            fail!(code, "{} is not a picture of digits", quoted(token));
        }
        Ok(Some(Digits { zero, least, width, grouping: Grouping::new(separators, width) }))
    }

    pub(super) fn format(&self, digits: &str) -> String {
        self.grouping
            .apply(in_family(&padded(digits, self.least), self.zero).rev())
            .iter()
            .rev()
            .collect()
    }
}

pub(super) fn suffix(digits: &str) -> &'static str {
    match digits.as_bytes() {
        [.., b'1', _] => "th",
        [.., b'1'] => "st",
        [.., b'2'] => "nd",
        [.., b'3'] => "rd",
        _ => "th",
    }
}

fn letters(number: u64) -> String {
    let Some(before) = number.checked_sub(1) else { return String::new() };
    format!("{}{}", letters(before / 26), char::from(b'a' + (before % 26) as u8))
}

fn roman(mut number: u64) -> String {
    let mut text = String::new();
    for (value, letters) in ROMAN {
        text += &letters.repeat((number / value) as usize);
        number %= value;
    }
    text
}

fn words(number: u64) -> String {
    let (head, rest, joint) = match SCALES.iter().find(|it| number >= 10_u64.pow(it.0)) {
        Some(&(exponent, name)) => {
            let (unit, rest) = (10_u64.pow(exponent), number % 10_u64.pow(exponent));
            (
                format!("{} {name}", words(number / unit)),
                rest,
                if rest < 100 { " and " } else { " " },
            )
        }
        None if number < 20 => return UNITS[number as usize].to_owned(),
        None => (TENS[number as usize / 10 - 2].to_owned(), number % 10, "-"),
    };
    if rest == 0 { head } else { head + joint + &words(rest) }
}

fn ordinal_words(words: String) -> String {
    let endings = [
        ("one", "first"),
        ("two", "second"),
        ("three", "third"),
        ("ve", "fth"),
        ("eight", "eighth"),
        ("nine", "ninth"),
        ("y", "ieth"),
    ];
    let irregular = endings
        .iter()
        .find_map(|(ending, ordinal)| Some(words.strip_suffix(ending)?.to_owned() + ordinal));
    irregular.unwrap_or_else(|| words + "th")
}
