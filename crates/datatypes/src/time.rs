//! Dates, times and durations, as XSD spells and orders them.

mod local;

use std::cmp::Ordering;

pub use self::local::{DateTime, Fields};

/// Time is counted in picoseconds.
pub const SECOND: i128 = 1_000_000_000_000;
pub const MINUTE: i128 = 60 * SECOND;
pub const HOUR: i128 = 60 * MINUTE;
pub const DAY: i128 = 24 * HOUR;
/// The furthest that a time zone lies from UTC.
const WIDEST_ZONE: i128 = 14 * HOUR;
/// Keeps every sum of picoseconds within `i128`.
const MOST_DIGITS: usize = 18;

/// Which fields a moment has.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Calendar {
    DateTime,
    Date,
    Time,
    YearMonth,
    Year,
    MonthDay,
    Month,
    Day,
}

/// A date or a time as a schema sees it: two that differ only in their zone are the same.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Moment {
    calendar: Calendar,
    /// In UTC, if there is a zone.
    picoseconds: i128,
    pub(crate) has_zone: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Duration {
    pub months: i128,
    pub picoseconds: i128,
}

impl Calendar {
    /// The lexical form, which also drives the parser.
    pub(crate) fn form(self) -> &'static str {
        match self {
            Calendar::DateTime => "YYYY-MM-DDThh:mm:ss",
            Calendar::Date => "YYYY-MM-DD",
            Calendar::Time => "hh:mm:ss",
            Calendar::YearMonth => "YYYY-MM",
            Calendar::Year => "YYYY",
            Calendar::MonthDay => "--MM-DD",
            Calendar::Month => "--MM",
            Calendar::Day => "---DD",
        }
    }
}

impl DateTime {
    /// XSD 1.1 and XPath have a year zero. In XSD 1.0, `-0001` is the year before `0001`.
    fn read(calendar: Calendar, text: &str, has_year_zero: bool) -> Option<DateTime> {
        let mut cursor = Cursor(text);
        // A missing year is a leap year, and a missing month has 31 days.
        let (mut year, mut month, mut day, mut time) = (1972, 1, 1, 0);
        for field in calendar.form().as_bytes().chunk_by(|a, b| a == b && *a != b'-') {
            match field[0] {
                b'Y' => year = cursor.year(has_year_zero)?,
                b'M' => month = cursor.two_digits(12)?,
                b'D' => day = cursor.two_digits(31)?,
                b'h' => time += cursor.two_digits(24)? * HOUR,
                b'm' => time += cursor.two_digits(59)? * MINUTE,
                b's' => time += cursor.two_digits(59)? * SECOND + cursor.fraction()?,
                separator => cursor.eat(separator.into()).then_some(())?,
            }
        }
        let zone = if cursor.0.is_empty() { None } else { Some(cursor.zone()?) };
        let start = first_day(year * 12 + month - 1);
        let days_in_month = first_day(year * 12 + month) - start;
        if month == 0 || !(1..=days_in_month).contains(&day) || time > DAY || !cursor.0.is_empty() {
            return None;
        }
        let time = if calendar == Calendar::Time { time % DAY } else { time };
        let zone = zone.map(|offset| (offset / MINUTE) as i16);
        Some(DateTime { calendar, local: (start + day - 1) * DAY + time, zone })
    }
}

impl Moment {
    pub fn parse(calendar: Calendar, text: &str) -> Option<Moment> {
        let read = DateTime::read(calendar, text, false)?;
        Some(Moment { calendar, picoseconds: read.instant(), has_zone: read.zone.is_some() })
    }

    /// A moment without a zone is ordered against one with a zone only if no zone would matter.
    pub fn compare(&self, other: &Moment) -> Option<Ordering> {
        let distance = self.picoseconds - other.picoseconds;
        let certain = self.has_zone == other.has_zone || distance.abs() > WIDEST_ZONE;
        (self.calendar == other.calendar && certain).then(|| distance.cmp(&0))
    }
}

impl Duration {
    pub fn parse(text: &str) -> Option<Duration> {
        let mut cursor = Cursor(text);
        let sign = if cursor.eat('-') { -1 } else { 1 };
        if !cursor.eat('P') || text.ends_with(['P', 'T']) {
            return None;
        }
        let months = cursor.amount('Y', 12) + cursor.amount('M', 1);
        let mut picoseconds = cursor.amount('D', DAY);
        if cursor.eat('T') {
            picoseconds += cursor.amount('H', HOUR) + cursor.amount('M', MINUTE);
            if !cursor.0.is_empty() {
                picoseconds += cursor.number()? * SECOND + cursor.fraction()?;
                cursor.eat('S').then_some(())?;
            }
        }
        let duration = Duration { months: sign * months, picoseconds: sign * picoseconds };
        cursor.0.is_empty().then_some(duration)
    }

    /// The order that holds from each of the standard's four starting months.
    pub fn compare(&self, other: &Duration) -> Option<Ordering> {
        let orders = [(1696, 8), (1697, 1), (1903, 2), (1903, 6)].map(|(year, month)| {
            let end =
                |it: &Duration| first_day(year * 12 + month + it.months) * DAY + it.picoseconds;
            end(self).cmp(&end(other))
        });
        orders.iter().all(|order| *order == orders[0]).then_some(orders[0])
    }
}

/// The number of the day on which a month starts, where January of year 0 is month 0.
fn first_day(month: i128) -> i128 {
    // Years that start in March have their leap day last.
    let (year, month) = ((month - 2).div_euclid(12), (month - 2).rem_euclid(12));
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    year * 365 + leap_days + (153 * month + 2) / 5
}

#[derive(Clone, Copy)]
struct Cursor<'a>(&'a str);

impl<'a> Cursor<'a> {
    fn eat(&mut self, expected: char) -> bool {
        self.0.strip_prefix(expected).map(|rest| self.0 = rest).is_some()
    }

    fn digits(&mut self) -> &'a str {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        digits
    }

    fn number(&mut self) -> Option<i128> {
        let digits = self.digits();
        digits.parse().ok().filter(|_| digits.trim_start_matches('0').len() <= MOST_DIGITS)
    }

    fn two_digits(&mut self, most: i128) -> Option<i128> {
        let &[tens, units] = self.digits().as_bytes() else { return None };
        Some(i128::from((tens - b'0') * 10 + (units - b'0'))).filter(|&number| number <= most)
    }

    /// Counted so that 1 BCE is 0.
    fn year(&mut self, has_year_zero: bool) -> Option<i128> {
        let negative = self.eat('-');
        let digits = Cursor(self.0).digits();
        let year = self.number().filter(|&year| year != 0 || has_year_zero)?;
        let well_formed = digits.len() == 4 || (digits.len() > 4 && !digits.starts_with('0'));
        well_formed.then_some(if negative { i128::from(!has_year_zero) - year } else { year })
    }

    /// An optional fraction of a second.
    fn fraction(&mut self) -> Option<i128> {
        if !self.eat('.') {
            return Some(0);
        }
        let digits = self.digits();
        let kept = &digits[..digits.len().min(12)];
        Some(kept.parse::<i128>().ok()? * 10_i128.pow(12 - kept.len() as u32))
    }

    fn zone(&mut self) -> Option<i128> {
        if self.eat('Z') {
            return Some(0);
        }
        let sign = if self.eat('-') { -1 } else { self.eat('+').then_some(1)? };
        let hours = self.two_digits(14)?;
        self.eat(':').then_some(())?;
        let offset = hours * HOUR + self.two_digits(59)? * MINUTE;
        (offset <= WIDEST_ZONE).then_some(sign * offset)
    }

    /// An optional number followed by `letter`.
    fn amount(&mut self, letter: char, unit: i128) -> i128 {
        let mut ahead = *self;
        match ahead.number() {
            Some(number) if ahead.eat(letter) => {
                *self = ahead;
                number * unit
            }
            _ => 0,
        }
    }
}
