//! The `format-` functions, in English.

mod date;
mod integer;
mod number;

pub(super) use self::date::{DAYS, MONTHS};
pub use self::number::DecimalFormat;
use super::{Builtin, Call, strings::SPACE};
use crate::QName;

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "format-integer" => integer::format_integer,
        "format-number" => number::format_number,
        "format-date" | "format-time" | "format-dateTime" => date::format_date,
        _ => return None,
    })
}

/// The name in a string: `a`, `p:a` or `Q{uri}a`.
fn expanded_name(call: &Call, text: &str) -> Option<pleach_ir::Name> {
    let text = text.trim_matches(SPACE);
    if let Some((uri, local)) = text.strip_prefix("Q{").and_then(|rest| rest.split_once('}')) {
        return pleach_xml::is_ncname(local).then(|| pleach_ir::Name::new(uri, local));
    }
    let (prefix, local) = QName::split(text)?;
    let uri = if prefix.is_empty() { "".into() } else { call.settings.namespaces.uri(prefix)? };
    Some(pleach_ir::Name::new(uri, local))
}

/// ASCII digits as those of the family that starts at `zero`.
fn in_family(digits: &str, zero: char) -> impl DoubleEndedIterator<Item = char> {
    digits.bytes().filter_map(move |digit| char::from_u32(zero as u32 + u32::from(digit - b'0')))
}

/// Where separators stand among digits, each with how many digits follow it.
#[derive(Default)]
struct Grouping {
    separators: Vec<(usize, char)>,
    /// The distance at which one separator repeats without end.
    interval: Option<usize>,
}

impl Grouping {
    /// `width` is how many places for digits the picture has.
    fn new(mut separators: Vec<(usize, char)>, width: usize) -> Grouping {
        separators.sort_unstable();
        let interval = separators.first().filter(|&&(step, sign)| {
            (1..).zip(&separators).all(|(index, it)| *it == (index * step, sign))
                && (separators.len() + 1) * step >= width
        });
        Grouping { interval: interval.map(|it| it.0), separators }
    }

    /// `digits` come from the point outward, and so does the result.
    fn apply(&self, digits: impl Iterator<Item = char>) -> Vec<char> {
        let mut grouped = Vec::new();
        for (index, digit) in digits.enumerate() {
            let place =
                self.interval.filter(|&step| index > 0 && index % step == 0).unwrap_or(index);
            grouped.extend(self.separators.iter().find(|it| it.0 == place).map(|it| it.1));
            grouped.push(digit);
        }
        grouped
    }
}

fn padded(digits: &str, width: usize) -> String {
    "0".repeat(width.saturating_sub(digits.len())) + digits
}
