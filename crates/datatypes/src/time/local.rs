//! Dates and times that remember their zone, as XPath needs them.

use std::fmt::{self, Write};

use super::{Calendar, DAY, Duration, HOUR, MINUTE, SECOND, first_day};

/// The fields that its calendar lacks are those of 1972-01-01T00:00:00.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DateTime {
    pub calendar: Calendar,
    /// What a clock in its zone shows, in picoseconds from 1 March of the year 0.
    pub local: i128,
    /// Minutes east of UTC.
    pub zone: Option<i16>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fields {
    pub year: i128,
    pub month: i128,
    pub day: i128,
    /// Picoseconds since midnight.
    pub time: i128,
}

impl DateTime {
    pub fn parse(calendar: Calendar, text: &str) -> Option<DateTime> {
        DateTime::read(calendar, text, true)
    }

    /// A day beyond the end of its month becomes the last one.
    pub fn new(calendar: Calendar, fields: Fields, zone: Option<i16>) -> DateTime {
        let has = |letter| calendar.form().contains(letter);
        let year = if has('Y') { fields.year } else { 1972 };
        let month = year * 12 + if has('M') { fields.month - 1 } else { 0 };
        let day = first_day(month) + if has('D') { fields.day - 1 } else { 0 };
        let time = if has('h') { fields.time } else { 0 };
        DateTime { calendar, local: day.min(first_day(month + 1) - 1) * DAY + time, zone }
    }

    /// In UTC, at so long after the start of 1970.
    pub fn since_epoch(elapsed: std::time::Duration) -> DateTime {
        let local = first_day(1970 * 12) * DAY + elapsed.as_millis() as i128 * (SECOND / 1000);
        DateTime { calendar: Calendar::DateTime, local, zone: Some(0) }
    }

    /// The same point in UTC. A value without a zone is taken to be in UTC.
    pub fn instant(&self) -> i128 {
        self.local - i128::from(self.zone.unwrap_or(0)) * MINUTE
    }

    pub fn fields(&self) -> Fields {
        let day = self.local.div_euclid(DAY);
        // Four centuries have 146,097 days, so this guess is at most one month off.
        let guess = (day * 4800).div_euclid(146_097) + 2;
        let month = (guess - 1..=guess + 1).rfind(|&it| first_day(it) <= day).unwrap_or(guess);
        Fields {
            year: month.div_euclid(12),
            month: month.rem_euclid(12) + 1,
            day: day - first_day(month) + 1,
            time: self.local.rem_euclid(DAY),
        }
    }

    /// Whether XPath can order it and add to it, which it cannot with a `gYear` and its kin.
    pub fn has_arithmetic(&self) -> bool {
        matches!(self.calendar, Calendar::DateTime | Calendar::Date | Calendar::Time)
    }

    /// From 1 for Monday to 7 for Sunday.
    pub fn weekday(&self) -> i128 {
        (self.local.div_euclid(DAY) + 2).rem_euclid(7) + 1
    }

    /// Without the fields that `calendar` lacks.
    pub fn to(&self, calendar: Calendar) -> DateTime {
        DateTime::new(calendar, self.fields(), self.zone)
    }

    pub fn plus(&self, duration: Duration) -> DateTime {
        let fields = Fields { month: self.fields().month + duration.months, ..self.fields() };
        let moved = DateTime::new(self.calendar, fields, self.zone);
        DateTime { local: moved.local + duration.picoseconds, ..moved }.to(self.calendar)
    }

    /// The same instant in another zone. If either lacks a zone, the clock stays as it is.
    pub fn in_zone(&self, zone: Option<i16>) -> DateTime {
        let shift = self.zone.zip(zone).map_or(0, |(from, to)| i128::from(to - from) * MINUTE);
        DateTime { local: self.local + shift, zone, ..*self }.to(self.calendar)
    }
}

/// The canonical form.
impl fmt::Display for DateTime {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let Fields { year, month, day, time } = self.fields();
        for field in self.calendar.form().as_bytes().chunk_by(|a, b| a == b && *a != b'-') {
            match field[0] {
                b'Y' => write!(f, "{}{:04}", if year < 0 { "-" } else { "" }, year.abs()),
                b'M' => write!(f, "{month:02}"),
                b'D' => write!(f, "{day:02}"),
                b'h' => write!(f, "{:02}", time / HOUR),
                b'm' => write!(f, "{:02}", time % HOUR / MINUTE),
                b's' => write!(f, "{:02}{}", time % MINUTE / SECOND, fraction(time)),
                separator => f.write_char(separator.into()),
            }?;
        }
        match self.zone {
            None => Ok(()),
            Some(0) => f.write_char('Z'),
            Some(zone) => {
                let sign = if zone < 0 { '-' } else { '+' };
                write!(f, "{sign}{:02}:{:02}", zone.abs() / 60, zone.abs() % 60)
            }
        }
    }
}

/// The canonical form.
impl fmt::Display for Duration {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let (months, time) = (self.months.abs(), self.picoseconds.abs());
        if months == 0 && time == 0 {
            return f.write_str("PT0S");
        }
        let part =
            |amount, unit| if amount == 0 { String::new() } else { format!("{amount}{unit}") };
        f.write_str(if self.months < 0 || self.picoseconds < 0 { "-P" } else { "P" })?;
        write!(f, "{}{}{}", part(months / 12, 'Y'), part(months % 12, 'M'), part(time / DAY, 'D'))?;
        if time % DAY != 0 {
            write!(f, "T{}{}", part(time % DAY / HOUR, 'H'), part(time % HOUR / MINUTE, 'M'))?;
        }
        if time % MINUTE != 0 {
            write!(f, "{}{}S", time % MINUTE / SECOND, fraction(time))?;
        }
        Ok(())
    }
}

/// With its point, or else empty.
fn fraction(picoseconds: i128) -> String {
    let digits = format!(".{:012}", picoseconds % SECOND);
    digits.trim_end_matches('0').trim_end_matches('.').to_owned()
}
