//! What the schedule wants at a time, and when that changes.
//!
//! All is derived from the time alone, so no event can be missed. A time of day happens when the zone's clocks first
//! reach it: at the jump if they skip it, and once only if they repeat it.

use std::collections::BTreeSet;

use jiff::civil::{Date, Time};
use jiff::tz::{AmbiguousOffset, TimeZone};
use jiff::{SignedDuration, Timestamp};

use super::Doubt;
use crate::config::care::{Care, Hours, MINUTES_A_DAY, Schedule};
use crate::format::Percent;

/// Hours repeat each week, and a change of the clocks can swallow one week's span.
const DAYS_TO_REPEAT: i64 = 15;

/// A value, and when it gives way to which other.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Phase<T> {
    pub value: T,
    pub change: Option<(Timestamp, T)>,
}

impl<T> Phase<T> {
    pub fn until(&self) -> Option<Timestamp> {
        self.change.as_ref().map(|(at, _)| *at)
    }
}

/// All that depends on the time of day. A part that the site doesn't schedule is `None`.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Outlook {
    pub power: Option<Phase<bool>>,
    pub brightness: Option<Phase<Percent>>,
    pub wash: Option<Phase<bool>>,
    pub closed_today: bool,
    pub doubt: Option<Doubt>,
    /// When `closed_today` may change.
    midnight: Option<Timestamp>,
}

impl Outlook {
    pub fn at(care: &Care, now: Timestamp) -> Self {
        let hours = care.schedule.as_ref().and_then(|schedule| schedule.hours.as_ref());
        let today = hours.filter(|hours| !hours.closed.is_empty()).map(|h| (h, h.zone.to_datetime(now).date()));
        Self {
            power: hours.map(|hours| phase(hours, now)),
            brightness: care.schedule.as_ref().and_then(|schedule| brightness(schedule, now)),
            wash: care.wash.as_ref().map(|hours| phase(hours, now)),
            closed_today: today.is_some_and(|(hours, day)| is_closed(hours, day)),
            doubt: None,
            midnight: today.and_then(|(hours, day)| reached(&hours.zone, day, MINUTES_A_DAY)).filter(|end| *end > now),
        }
    }

    /// With a clock in doubt the sign stays lit: a sign lit at night is a lesser harm than one dark by day.
    pub fn doubting(care: &Care, doubt: Doubt) -> Self {
        let has_hours = care.schedule.as_ref().is_some_and(|schedule| schedule.hours.is_some());
        Self { power: has_hours.then_some(Phase { value: true, change: None }), doubt: Some(doubt), ..Self::default() }
    }

    /// When this outlook is out of date.
    pub fn next_change(&self) -> Option<Timestamp> {
        let switches = [self.power, self.wash].into_iter().filter_map(|phase| phase?.until());
        switches.chain(self.brightness.and_then(|phase| phase.until())).chain(self.midnight).min()
    }
}

fn phase(hours: &Hours, now: Timestamp) -> Phase<bool> {
    let today = hours.zone.to_datetime(now).date();
    let value = covers(hours, now);
    // Between the ends of closed stretches every week is alike, so only the days around those can bring a change.
    let ends = hours.closed.iter().flat_map(|(days, _)| days.ends(today)).filter(|day| *day > today);
    let landmarks: BTreeSet<Date> = ends.chain([today]).collect();
    let change = landmarks.into_iter().find_map(|landmark| {
        let spans: Vec<_> = (-2..=DAYS_TO_REPEAT).flat_map(|n| spans_of(hours, days_after(landmark, n))).collect();
        let edges: BTreeSet<_> = spans.iter().flat_map(|span| [span.start, span.end]).collect();
        // A later edge might lie behind a change that the next landmark finds.
        let horizon = days_after(landmark, DAYS_TO_REPEAT + 1).and_then(|day| reached(&hours.zone, day, 0));
        let mut edges = edges.into_iter().filter(|edge| *edge > now && horizon.is_none_or(|end| *edge < end));
        edges.find(|edge| covers(hours, *edge) != value)
    });
    Phase { value, change: change.map(|at| (at, !value)) }
}

fn covers(hours: &Hours, time: Timestamp) -> bool {
    let day = hours.zone.to_datetime(time).date();
    // Tomorrow counts where the clocks go back across midnight.
    (-1..=1).flat_map(|n| spans_of(hours, days_after(day, n))).any(|span| span.contains(&time))
}

/// The spans that start on a day. There are none past the calendar's end.
fn spans_of(hours: &Hours, day: Option<Date>) -> impl Iterator<Item = std::ops::Range<Timestamp>> {
    let day = day.filter(|day| !is_closed(hours, *day));
    hours.spans.iter().filter_map(move |span| {
        let day = day.filter(|day| span.starts_on(day.weekday()))?;
        Some(reached(&hours.zone, day, span.start)?..reached(&hours.zone, day, span.end)?)
    })
}

fn is_closed(hours: &Hours, day: Date) -> bool {
    hours.closed.iter().any(|(days, _)| days.contains(day))
}

fn brightness(schedule: &Schedule, now: Timestamp) -> Option<Phase<Percent>> {
    let today = schedule.zone.to_datetime(now).date();
    let steps = (-1..=2).filter_map(|n| days_after(today, n)).flat_map(|day| {
        let steps = schedule.brightness.iter();
        steps.filter_map(move |(minute, level)| Some((reached(&schedule.zone, day, *minute)?, *level)))
    });
    let (past, coming): (Vec<_>, Vec<_>) = steps.partition(|(at, _)| *at <= now);
    let (_, value) = *past.last()?;
    Some(Phase { value, change: coming.into_iter().find(|(_, level)| *level != value) })
}

fn days_after(day: Date, days: i64) -> Option<Date> {
    day.checked_add(SignedDuration::from_hours(24 * days)).ok()
}

/// When the zone's clocks first show this many minutes after the day's midnight, or more.
fn reached(zone: &TimeZone, day: Date, minutes: u16) -> Option<Timestamp> {
    let time = day.to_datetime(Time::midnight()).checked_add(SignedDuration::from_mins(minutes.into())).ok()?;
    let candidates = zone.to_ambiguous_timestamp(time);
    let earlier = candidates.earlier().ok()?;
    match candidates.offset() {
        AmbiguousOffset::Gap { .. } => zone.following(earlier).next().map(|jump| jump.timestamp()),
        _ => Some(earlier),
    }
}

#[cfg(test)]
pub(super) mod tests;
