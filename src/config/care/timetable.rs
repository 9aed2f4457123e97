//! The keys `schedule` and `wash`.

use std::collections::BTreeMap;
use std::time::Duration;

use jiff::civil::Weekday;
use jiff::tz::TimeZone;
use schemars::{Schema, SchemaGenerator, json_schema};

use super::span::{self, MINUTES_A_DAY, Span};
use super::{Closed, Hours, Schedule};
use crate::format::{Key, Named, Percent, Problems, Read, Value, quoted, table};
use crate::profile::Limits;

/// Our choices: a dozen spans for each day of the week, years of holidays, and a step for each quarter of an hour.
const MAX_SPANS: usize = 100;
const MAX_CLOSED: usize = 1000;
const MAX_STEPS: usize = 96;

table! {
    pub struct ScheduleKeys {
        /// The time zone whose clocks the schedule follows, such as "Europe/Berlin".
        required zone: TimeZone,
        /// When the panel is on, such as "Mon-Fri 07:00-22:00" or "Sat 18:00-02:00".
        optional on: Vec<Span>,
        /// Days on which no span starts, such as "12-25" for every year, or "2031-08-04..2031-08-17".
        optional closed: Vec<Key<Closed>>,
        /// The brightness from each time of day on, such as { "07:00" = 80, "20:00" = 40 }.
        optional brightness: Named<Percent, MAX_STEPS>,
    }
}

table! {
    pub struct WashKeys {
        /// When the wash runs, such as "Sun 03:00-03:20".
        required on: Vec<Span>,
        /// The time zone, if there is no schedule to take it from.
        optional zone: TimeZone,
    }
}

impl ScheduleKeys {
    pub(super) fn check(&self, limits: Option<&Limits>, problems: &mut Problems) -> Option<Schedule> {
        let spans = spans("schedule.on", &self.on, problems);
        let days = self.closed.get().into_iter().flatten();
        let closed: Vec<_> = days.filter_map(|days| Some((days.value?, days.place.clone()))).collect();
        if closed.len() > MAX_CLOSED {
            let message = format!("schedule.closed has {} entries, and the limit is {MAX_CLOSED}", closed.len());
            problems.add(&self.closed.place, message, "remove past days, or join days as \"first..last\"");
        }
        if let Some((spans, allowed)) = spans.as_ref().zip(limits.and_then(|limits| limits.daily)) {
            self.warn_of_long_days(spans, allowed, problems);
        }
        let brightness = self.steps(problems);
        let zone = self.zone.value.clone()?;
        let spans = spans.or_else(|| (!closed.is_empty()).then(|| vec![Span::ALL_DAY]));
        Some(Schedule { hours: spans.map(|spans| Hours { zone: zone.clone(), spans, closed }), zone, brightness })
    }

    fn steps(&self, problems: &mut Problems) -> BTreeMap<u16, Percent> {
        let mut steps = BTreeMap::new();
        for (time, level) in self.brightness.get().iter().flat_map(|steps| &steps.0) {
            match span::time_of_day(time).map(|minute| steps.insert(minute, level.or(Percent::FULL))) {
                Ok(None) => {}
                Ok(Some(_)) => {
                    let message = format!("schedule.brightness has the time {} twice", quoted(time));
                    problems.add(&level.place, message, "remove one");
                }
                Err(cause) => {
                    problems.add(&level.place, format!("schedule.brightness: {cause}"), "write it like \"20:00\" = 40");
                }
            }
        }
        steps
    }

    fn warn_of_long_days(&self, spans: &[Span], allowed: Duration, problems: &mut Problems) {
        let is_on = |day: Weekday, minute: u16| {
            let covers = |day, minute| spans.iter().any(|s| s.starts_on(day) && (s.start..s.end).contains(&minute));
            covers(day, minute) || covers(day.previous(), minute + MINUTES_A_DAY)
        };
        let length = |day| Duration::from_mins((0..MINUTES_A_DAY).filter(|minute| is_on(day, *minute)).count() as u64);
        if let Some(day) = Weekday::Monday.cycle_forward().take(7).find(|day| length(*day) > allowed) {
            let [hours, allowed] = [length(day), allowed].map(|time| (time.as_secs_f64() / 36.0).round() / 100.0);
            let message = format!("schedule.on runs the panel for {hours} h on a {day:?}");
            let hint = format!("its datasheet allows {allowed} h a day");
            problems.warn(&self.on.place, message, hint);
        }
    }
}

impl WashKeys {
    pub(super) fn check(&self, schedule: &Key<ScheduleKeys>, problems: &mut Problems) -> Option<Hours> {
        let spans = spans("wash.on", &self.on, problems);
        if !self.zone.written && !schedule.written {
            let hint = "add zone = \"Europe/Berlin\", or whichever is yours";
            problems.add(&self.zone.place, "wash has no time zone, and no schedule to take one from", hint);
        }
        let zone = self.zone.get().or_else(|| schedule.get()?.zone.get())?.clone();
        Some(Hours { zone, spans: spans?, closed: Vec::new() })
    }
}

fn spans(name: &str, key: &Key<Vec<Span>>, problems: &mut Problems) -> Option<Vec<Span>> {
    let (message, hint) = match key.get()?.len() {
        0 => (
            format!("{name} is empty, which would mean never"),
            "add a span such as \"07:00-22:00\", or remove the key",
        ),
        1..=MAX_SPANS => return key.value.clone(),
        many => (format!("{name} has {many} spans, and the limit is {MAX_SPANS}"), "join days, as in \"Mon-Fri\""),
    };
    problems.add(&key.place, message, hint);
    None
}

impl Read for Span {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let span = value.parsed(problems, "\"Mon-Fri 07:00-22:00\"", |text| {
            text.parse().map_err(|cause| format!("{} is no span: {cause}", quoted(text)))
        })?;
        if let Some(text) = value.text().filter(|text| span::may_end_in_the_afternoon(text)) {
            let hint = "write the end with pm, or with two digits for its hour";
            value.doubt(problems, format!("{} runs through the night, until the next morning", quoted(text)), hint);
        }
        Some(span)
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "examples": ["Mon-Fri 07:00-22:00", "Sat,Sun 18:00-02:00"] })
    }
}

impl Read for Closed {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        let days: Self = value.parsed(
            problems,
            "\"2031-08-04\", year first; \"12-25\" for every year; or \"first..last\"",
            str::parse,
        )?;
        if days.is_nearly_all_year() {
            value.doubt(
                problems,
                "these days run over New Year, and are nearly all that a year has",
                "the first day comes first",
            );
        }
        Some(days)
    }

    fn schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "examples": ["12-25", "2031-08-04..2031-08-17"] })
    }
}
