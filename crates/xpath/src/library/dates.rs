//! Functions on dates, times and durations. The implicit time zone is UTC.

mod ietf;

use pleach_datatypes::{Calendar, DAY, DateTime, Decimal, HOUR, MINUTE};

use super::{Builtin, Call, give};
use crate::{Atomic, AtomicType, Result, Sequence, atomic::checked_moment, error::fail};

pub(super) fn find(name: &str) -> Option<Builtin> {
    Some(match name {
        "dateTime" => |c| {
            let Some((date, time)) = moment(c, 0).zip(moment(c, 1)) else {
                return Ok(Sequence::EMPTY);
            };
            if date.zone.zip(time.zone).is_some_and(|(a, b)| a != b) {
                fail!("FORG0008", "{date} and {time} are in different time zones");
            }
            let (local, zone) = (date.local + time.fields().time, date.zone.or(time.zone));
            give(Atomic::from(DateTime { calendar: Calendar::DateTime, local, zone }))
        },
        "current-dateTime" => {
            |c| give(Atomic::Moment(AtomicType::DateTimeStamp, c.evaluator.now().into()))
        }
        "current-date" => |c| give(Atomic::from(c.evaluator.now().to(Calendar::Date))),
        "current-time" => |c| give(Atomic::from(c.evaluator.now().to(Calendar::Time))),
        "implicit-timezone" => |_| give(Atomic::day_time(0)),
        "parse-ietf-date" => {
            |c| give(c.optional_text(0).map(|it| ietf::parse(&it).map(Atomic::from)).transpose()?)
        }
        _ if name.starts_with("adjust-") => adjust,
        _ if matches!(
            name.split_once("-from-"),
            Some((_, "dateTime" | "date" | "time" | "duration"))
        ) =>
        {
            component
        }
        _ => return None,
    })
}

pub(super) fn moment(call: &Call, index: usize) -> Option<DateTime> {
    if let Atomic::Moment(_, moment) = call.atomic(index)? { Some(**moment) } else { None }
}

/// `year-from-date` and all its kin, told apart by their first word.
fn component<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let word = call.name.split('-').next().unwrap_or_default();
    let (year, month, day, time) = match call.atomic(0) {
        Some(Atomic::Duration(_, it)) => {
            (it.months / 12, it.months % 12, it.picoseconds / DAY, it.picoseconds % DAY)
        }
        Some(Atomic::Moment(_, it)) if word == "timezone" => {
            return give(it.zone.map(|zone| Atomic::day_time(i128::from(zone) * MINUTE)));
        }
        Some(Atomic::Moment(_, it)) => {
            let fields = it.fields();
            (fields.year, fields.month, fields.day, fields.time)
        }
        _ => return Ok(Sequence::EMPTY),
    };
    give(match word.trim_end_matches('s') {
        "year" => Atomic::integer(year),
        "month" => Atomic::integer(month),
        "day" => Atomic::integer(day),
        "hour" => Atomic::integer(time / HOUR),
        "minute" => Atomic::integer(time % HOUR / MINUTE),
        _ => Decimal::new(time % MINUTE, 12).into(),
    })
}

fn adjust<'a>(call: &Call<'_, 'a>) -> Result<Sequence<'a>> {
    let Some(moment) = moment(call, 0) else { return Ok(Sequence::EMPTY) };
    let zone = match call.atomic(1) {
        Some(Atomic::Duration(_, it))
            if it.picoseconds.abs() > 14 * HOUR || it.picoseconds % MINUTE != 0 =>
        {
            fail!("FODT0003", "{it} is not a time zone")
        }
        Some(Atomic::Duration(_, it)) => Some((it.picoseconds / MINUTE) as i16),
        _ => (call.arguments.len() == 1).then_some(0),
    };
    give(Atomic::from(checked_moment(moment.in_zone(zone))?))
}
