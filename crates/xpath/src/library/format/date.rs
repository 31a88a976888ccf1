//! `format-date`, `format-time` and `format-dateTime`

use pleach_datatypes::{Calendar, DAY, DateTime, Fields, HOUR, MINUTE, SECOND};

use super::{
    expanded_name, in_family,
    integer::{Digits, in_case, numeral, suffix, zero_of},
    padded,
};
use crate::{
    Error, Result, Sequence,
    error::{fail, quoted},
    library::{Call, dates::moment, give, strings::SPACE},
};

pub(crate) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];
pub(crate) const DAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];
const CALENDARS: &str =
    "AD AH AME AM AP AS BE CB CE CL CS EE FE ISO JE KE KY ME MS NS OS RS SE SH SS TE VE VS";
const BAD_PICTURE: &str = "FOFD1340";
const MOST_WIDTH: usize = 10_000;

/// What stands in brackets, as in `[MNn,3-3]`.
struct Marker<'m> {
    component: char,
    token: &'m str,
    modifier: Option<char>,
    /// Whether a width is written.
    has_width: bool,
    least: usize,
    most: Option<usize>,
}

pub(super) fn format_date<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let Some(moment) = moment(call, 0) else { return Ok(Sequence::EMPTY) };
    let (picture, language, mut text) = (call.text(1), call.text(2), String::new());
    // The standard wants it said where another language or calendar stands in.
    if !language.is_empty() && language.split('-').next() != Some("en") {
        text += "[Language: en]";
    }
    if let Some(written) = call.optional_text(3).filter(|it| !it.is_empty()) {
        match expanded_name(call, &written) {
            Some(name) if name.namespace.is_empty() && matches!(&*name.local, "AD" | "ISO") => {}
            Some(name)
                if !name.namespace.is_empty()
                    || CALENDARS.split(' ').any(|it| it == &*name.local) =>
            {
                text += "[Calendar: AD]";
            }
            _ => fail!(BAD_PICTURE, "there is no calendar {}", quoted(&written)),
        }
    }
    let mut rest = &*picture;
    while let Some(at) = rest.find(['[', ']']) {
        text += &rest[..at];
        let (bracket, after) = rest[at..].split_at(1);
        if let Some(after) = after.strip_prefix(bracket) {
            text += bracket;
            rest = after;
        } else if let Some((marker, after)) = after.split_once(']').filter(|_| bracket == "[") {
            text += &Marker::parse(&marker.replace(SPACE, ""))?.format(&moment)?;
            crate::limits::check_string(text.len())?;
            rest = after;
        } else {
            fail!(BAD_PICTURE, "a `{bracket}` of {} has no partner", quoted(&picture));
        }
    }
    give(text + rest)
}

impl<'m> Marker<'m> {
    fn parse(source: &'m str) -> Result<Marker<'m>> {
        let invalid = || Error::new(BAD_PICTURE, format!("`[{source}]` is not a part of a date"));
        let component = source
            .chars()
            .next()
            .filter(|it| "YMDdFWwHhPmsfZzCE".contains(*it))
            .ok_or_else(invalid)?;
        let (token, width) =
            source[1..].rsplit_once(',').map_or((&source[1..], None), |it| (it.0, Some(it.1)));
        let (least, most) =
            width.map_or(("*", "*"), |width| width.split_once('-').unwrap_or((width, "*")));
        let bound = |text: &str| match text.parse() {
            _ if text == "*" => Ok(None),
            Ok(width @ 1..=MOST_WIDTH) => Ok(Some(width)),
            _ => Err(invalid()),
        };
        let (least, most) = (bound(least)?.unwrap_or(0), bound(most)?);
        if most.is_some_and(|most| most < least) {
            return Err(invalid());
        }
        let modifier =
            token.chars().last().filter(|it| "oct".contains(*it) || *it == 'a' && token.len() > 1);
        let token = &token[..token.len() - usize::from(modifier.is_some())];
        Ok(Marker { component, token, modifier, has_width: width.is_some(), least, most })
    }

    fn format(&self, moment: &DateTime) -> Result<String> {
        let lacks = match moment.calendar {
            Calendar::Date => "HhPmsf",
            Calendar::Time => "YMDdFWwE",
            _ => "",
        };
        if lacks.contains(self.component) {
            fail!("FOFD1350", "{moment} has no `[{}]`", self.component);
        }
        let Fields { year, month, day, time } = moment.fields();
        // A week belongs to the year and the month that its Thursday lies in.
        let thursday = DateTime { local: moment.local + (4 - moment.weekday()) * DAY, ..*moment };
        let is_named = matches!(self.token, "n" | "N" | "Nn");
        let number = match self.component {
            'M' if is_named => return Ok(self.name(MONTHS[month as usize - 1])),
            'F' if is_named || self.token.is_empty() => {
                return Ok(self.name(DAYS[moment.weekday() as usize - 1]));
            }
            'P' => return Ok(self.name(if time < 12 * HOUR { "am" } else { "pm" })),
            'E' => return Ok(if year > 0 { "AD" } else { "BC" }.to_owned()),
            'C' => return Ok("AD".to_owned()),
            'f' => return self.fraction(time % SECOND),
            'Z' | 'z' => return Ok(self.zone(moment.zone)),
            'Y' => year.abs(),
            'M' => month,
            'D' => day,
            'd' => day_of_year(moment),
            'F' => moment.weekday(),
            'W' => (day_of_year(&thursday) + 6) / 7,
            'w' => (thursday.fields().day + 6) / 7,
            'H' => time / HOUR,
            'h' => (time / HOUR + 11) % 12 + 1,
            'm' => time % HOUR / MINUTE,
            _ => time % MINUTE / SECOND,
        };
        self.number(number)
    }

    fn number(&self, mut number: i128) -> Result<String> {
        let is_known = matches!(self.token, "a" | "A" | "i" | "I" | "w" | "W" | "Ww")
            || self.token.chars().any(|it| zero_of(it).is_some());
        let default = if "ms".contains(self.component) { "01" } else { "1" };
        let token = if is_known { self.token } else { default };
        let (digits, is_ordinal) = (Digits::parse(token, BAD_PICTURE)?, self.modifier == Some('o'));
        if self.component == 'Y' {
            let width = digits.as_ref().map(|it| it.width).filter(|&it| it > 1 && !self.has_width);
            let kept =
                self.most.map(|most| most.max(digits.as_ref().map_or(0, |it| it.least))).or(width);
            number %= 10_i128.pow(kept.unwrap_or(20).min(20) as u32);
        }
        let number = number.to_string();
        Ok(match digits {
            Some(digits) => {
                digits.format(&padded(&number, self.least))
                    + if is_ordinal { suffix(&number) } else { "" }
            }
            None => format!("{:1$}", numeral(&number, token, is_ordinal, BAD_PICTURE)?, self.least),
        })
    }

    fn name(&self, name: &str) -> String {
        // Three letters are the usual abbreviation, so they serve wherever the width allows.
        let length = match self.most {
            Some(most) if most < name.len() => most.min(self.least.max(3)),
            _ => name.len(),
        };
        let token = if matches!(self.token, "N" | "Nn") { self.token } else { "n" };
        format!("{:1$}", in_case(&name[..length], token), self.least)
    }

    /// Its picture is that of an integer, read backward.
    fn fraction(&self, picoseconds: i128) -> Result<String> {
        let picture = Digits::parse(&self.token.chars().rev().collect::<String>(), BAD_PICTURE)?;
        let (least, width) = picture.as_ref().map_or((1, 1), |it| (it.least, it.width));
        let most = match self.most {
            Some(most) => most.max(least),
            None if width > 1 && !self.has_width => width,
            None => usize::MAX,
        };
        let digits = format!("{picoseconds:012}");
        let backward: String = digits[..most.min(12)].trim_end_matches('0').chars().rev().collect();
        let backward = padded(&backward, least.max(self.least));
        Ok(picture
            .map_or_else(|| backward.clone(), |it| it.format(&backward))
            .chars()
            .rev()
            .collect())
    }

    fn zone(&self, zone: Option<i16>) -> String {
        let is_military = self.token == "Z";
        let Some(zone) = zone else { return if is_military { "J" } else { "" }.to_owned() };
        let (hours, minutes) = (zone.abs() / 60, zone.abs() % 60);
        if is_military && minutes == 0 && hours <= 12 {
            return "YXWVUTSRQPONZABCDEFGHIKLM"[(zone / 60 + 12) as usize..][..1].to_owned();
        }
        if zone == 0 && self.modifier == Some('t') {
            return "Z".to_owned();
        }
        let zero = self.token.chars().find_map(zero_of);
        let token: Vec<_> = if zero.is_some() { self.token } else { "01:01" }.chars().collect();
        let separator = token.iter().position(|&it| zero_of(it).is_none() && it != '#');
        let (width, joint) = match separator {
            Some(at) => (at, Some(token[at].to_string())),
            None if token.len() > 2 => (token.len() - 2, Some(String::new())),
            None => (token.len(), (minutes != 0).then(|| ":".to_owned())),
        };
        let write = |number: i16, width| {
            in_family(&padded(&number.to_string(), width), zero.unwrap_or('0')).collect::<String>()
        };
        let (prefix, sign) =
            (if self.component == 'z' { "GMT" } else { "" }, if zone < 0 { '-' } else { '+' });
        format!(
            "{prefix}{sign}{}{}",
            write(hours, width),
            joint.map_or(String::new(), |joint| joint + &write(minutes, 2))
        )
    }
}

fn day_of_year(moment: &DateTime) -> i128 {
    (moment.local - moment.to(Calendar::Year).local) / DAY + 1
}
