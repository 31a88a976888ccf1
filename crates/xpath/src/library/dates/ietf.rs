//! The dates of mail and of HTTP, as in `Wed, 06 Jun 1994 07:29:35 GMT`.

use pleach_datatypes::{Calendar, DateTime};

use crate::{
    Error, Result,
    error::quoted,
    library::{
        format::{DAYS, MONTHS},
        strings::SPACE,
    },
};

const ZONES: [(&str, i32); 11] = [
    ("utc", 0),
    ("ut", 0),
    ("gmt", 0),
    ("est", -5),
    ("edt", -4),
    ("cst", -6),
    ("cdt", -5),
    ("mst", -7),
    ("mdt", -6),
    ("pst", -8),
    ("pdt", -7),
];

pub(super) fn parse(text: &str) -> Result<DateTime> {
    let iso = Cursor(text.to_ascii_lowercase().trim_matches(SPACE)).date();
    let moment = iso.and_then(|iso| DateTime::parse(Calendar::DateTime, &iso));
    moment.ok_or_else(|| Error::new("FORG0010", format!("{} is not an IETF date", quoted(text))))
}

#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    /// In XSD's form, whose parser then checks the ranges.
    fn date(mut self) -> Option<String> {
        if DAYS
            .iter()
            .any(|day| self.eat(&day.to_lowercase()) || self.eat(&day[..3].to_lowercase()))
        {
            self.eat(",");
            self.space()?;
        }
        let (day, month, year, time);
        if let Some(first) = self.month() {
            self.separator()?;
            (month, day) = (first, self.digits(&[1, 2])?);
            self.space()?;
            time = self.time()?;
            self.space()?;
            year = self.digits(&[2, 4])?;
        } else {
            day = self.digits(&[1, 2])?;
            self.separator()?;
            month = self.month()?;
            self.separator()?;
            year = self.digits(&[2, 4])?;
            self.space()?;
            time = self.time()?;
        }
        let century = if year.len() == 2 { "19" } else { "" };
        self.0.is_empty().then(|| format!("{century}{year}-{month:02}-{day:0>2}T{time}"))
    }

    fn time(&mut self) -> Option<String> {
        let hours = self.digits(&[1, 2])?;
        self.eat(":").then_some(())?;
        let (minutes, mut seconds) = (self.digits(&[2])?, "00".to_owned());
        if self.eat(":") {
            seconds = self.digits(&[2])?.to_owned();
            if self.eat(".") {
                seconds = format!("{seconds}.{}", self.digits(&[])?);
            }
        }
        let zone = self.attempt(Cursor::zone).unwrap_or_else(|| "Z".to_owned());
        Some(format!("{hours:0>2}:{minutes}:{seconds}{zone}"))
    }

    fn zone(&mut self) -> Option<String> {
        self.space();
        if let Some(hours) = self.zone_name() {
            return Some(format!("{hours:+03}:00"));
        }
        let sign = ["+", "-"].into_iter().find(|sign| self.eat(sign))?;
        let digits = self.digits(&[1, 2, 3, 4])?;
        let (hours, mut minutes) =
            digits.split_at(if digits.len() > 2 { digits.len() - 2 } else { digits.len() });
        if minutes.is_empty() && self.eat(":") {
            minutes = self.attempt(|it| it.digits(&[2])).unwrap_or_default();
        }
        self.attempt(|it| {
            it.space();
            it.eat("(").then(|| it.space())?;
            it.zone_name().map(|_| it.space())?;
            it.eat(")").then_some(())
        });
        Some(format!("{sign}{hours:0>2}:{minutes:0>2}"))
    }

    fn zone_name(&mut self) -> Option<i32> {
        ZONES.iter().find(|zone| self.eat(zone.0)).map(|zone| zone.1)
    }

    fn month(&mut self) -> Option<usize> {
        MONTHS.iter().position(|month| self.eat(&month[..3].to_lowercase())).map(|index| index + 1)
    }

    fn separator(&mut self) -> Option<()> {
        let (before, has_dash, _) = (self.space(), self.eat("-"), self.space());
        before.or(has_dash.then_some(()))
    }

    /// Reads nothing unless `read` succeeds.
    fn attempt<T>(&mut self, read: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        let mut ahead = *self;
        read(&mut ahead).inspect(|_| *self = ahead)
    }

    fn eat(&mut self, expected: &str) -> bool {
        self.0.strip_prefix(expected).map(|rest| self.0 = rest).is_some()
    }

    fn space(&mut self) -> Option<()> {
        let had_some = self.0.starts_with(SPACE);
        self.0 = self.0.trim_start_matches(SPACE);
        had_some.then_some(())
    }

    /// One of so many, or any number if none is given.
    fn digits(&mut self, counts: &[usize]) -> Option<&'a str> {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        (counts.is_empty() || counts.contains(&digits.len())).then_some(digits)
    }
}
