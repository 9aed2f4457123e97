use jiff::civil::{Weekday, date};

use super::*;
use crate::config::care::Closed;
use crate::format::Place;

pub fn at(text: &str) -> Timestamp {
    text.parse().unwrap()
}

pub fn hours(zone: &str, spans: &[&str]) -> Hours {
    let spans = spans.iter().map(|span| span.parse().unwrap()).collect();
    Hours { zone: TimeZone::get(zone).unwrap(), spans, closed: Vec::new() }
}

fn closed(days: Closed) -> Vec<(Closed, Place)> {
    vec![(days, Place::default())]
}

fn changes(hours: &Hours, from: &str, to: &str) -> Vec<(Timestamp, bool)> {
    let following = std::iter::successors(phase(hours, at(from)).change, |(time, _)| phase(hours, *time).change);
    following.take_while(|(time, _)| *time < at(to)).collect()
}

#[test]
fn a_whole_year_follows_the_shops_hours() {
    let mut shop = hours("Europe/Berlin", &["Mon-Fri 07:00-22:00", "Sat 18:00-02:00"]);
    shop.closed = closed(Closed::Once(date(2026, 12, 25), date(2026, 12, 26)));
    let mut changes = changes(&shop, "2026-01-01T00:00+01", "2027-01-01T00:00+01").into_iter().peekable();
    assert_eq!(changes.len(), 2 * (261 + 52 - 2), "2026 has 261 weekdays and 52 Saturdays");

    // Following the changes, and asking afresh at any time, must both agree with a person who reads the door's sign.
    let mut followed = false;
    let year = at("2026-01-01T00:00+01").series(jiff::Span::new().minutes(30)).take(365 * 48);
    for now in year {
        let wall = shop.zone.to_datetime(now);
        let expected = match (wall.weekday(), wall.month(), wall.day()) {
            (_, 12, 25..=27) => false,
            (Weekday::Saturday, ..) => wall.hour() >= 18,
            (Weekday::Sunday, ..) => wall.hour() < 2,
            _ => (7..22).contains(&wall.hour()),
        };
        while let Some((_, on)) = changes.next_if(|(time, _)| *time <= now) {
            followed = on;
        }
        assert_eq!((followed, covers(&shop, now)), (expected, expected), "{wall}");
    }
}

#[test]
fn a_time_that_the_clocks_skip_happens_at_the_jump() {
    let night = |span| changes(&hours("Europe/Berlin", &[span]), "2026-03-28T12:00Z", "2026-03-29T12:00Z");
    let jump = at("2026-03-29T03:00+02");
    assert_eq!(night("Sat 18:00-02:30"), [(at("2026-03-28T18:00+01"), true), (jump, false)]);
    assert_eq!(night("Sun 02:30-04:00"), [(jump, true), (at("2026-03-29T04:00+02"), false)]);
    let swallowed = phase(&hours("Europe/Berlin", &["Sun 02:10-02:50"]), at("2026-03-22T12:00Z"));
    assert_eq!(swallowed.until(), Some(at("2026-04-05T02:10+02")));
}

#[test]
fn a_time_that_the_clocks_repeat_happens_once() {
    let bar = hours("Europe/Berlin", &["Sat 18:00-02:30"]);
    let night = changes(&bar, "2026-10-24T12:00Z", "2026-10-25T12:00Z");
    assert_eq!(night, [(at("2026-10-24T18:00+02"), true), (at("2026-10-25T02:30+02"), false)]);
    assert!(!covers(&bar, at("2026-10-25T02:15+01")));
    assert!(covers(&hours("Europe/Berlin", &["Sun 02:30-04:00"]), at("2026-10-25T02:15+01")));
}

#[test]
fn spans_that_touch_or_overlap_make_no_blink() {
    let joined = hours("UTC", &["Mon 20:00-24:00", "Tue 00:00-03:00", "Tue 02:00-05:00"]);
    assert_eq!(phase(&joined, at("2026-06-01T21:00Z")).until(), Some(at("2026-06-02T05:00Z")));
    let always = hours("America/Santiago", &["00:00-24:00"]);
    for now in ["2026-04-01T00:00Z", "2026-09-01T00:00Z"] {
        assert_eq!(phase(&always, at(now)), Phase { value: true, change: None });
    }
}

#[test]
fn a_closed_day_cancels_the_spans_that_start_on_it() {
    let mut bar = hours("UTC", &["18:00-02:00"]);
    bar.closed = closed(Closed::Once(date(2026, 12, 25), date(2026, 12, 25)));
    let expected = [(at("2026-12-25T02:00Z"), false), (at("2026-12-26T18:00Z"), true)];
    assert_eq!(changes(&bar, "2026-12-24T20:00Z", "2026-12-26T20:00Z"), expected);
}

#[test]
fn a_day_with_no_year_is_closed_in_every_year_that_has_it() {
    let mut always = hours("UTC", &["00:00-24:00"]);
    always.closed = closed(Closed::Yearly((12, 31), (1, 1)));
    let expected = [("2040-12-31", false), ("2041-01-02", true), ("2041-12-31", false), ("2042-01-02", true)];
    let expected = expected.map(|(day, on)| (at(&format!("{day}T00:00Z")), on));
    assert_eq!(changes(&always, "2040-06-01T00:00Z", "2042-06-01T00:00Z"), expected);
    always.closed = closed(Closed::Yearly((2, 29), (2, 29)));
    assert_eq!(phase(&always, at("2043-01-01T00:00Z")).change, Some((at("2044-02-29T00:00Z"), false)));
}

#[test]
fn a_change_is_found_however_far_off() {
    let mut always = hours("UTC", &["00:00-24:00"]);
    always.closed = closed(Closed::Once(date(2031, 5, 1), date(2033, 4, 30)));
    let expected = [(at("2031-05-01T00:00Z"), false), (at("2033-05-01T00:00Z"), true)];
    assert_eq!(changes(&always, "2026-01-01T00:00Z", "2040-01-01T00:00Z"), expected);
}

#[test]
fn the_calendars_ends_cause_no_panic() {
    let mut shop = hours("Pacific/Kiritimati", &["18:00-02:00"]);
    shop.closed = closed(Closed::Once(Date::MAX, Date::MAX));
    assert_eq!(phase(&shop, Timestamp::MAX).change, None);
    assert!(phase(&shop, Timestamp::MIN).change.is_some());
}

#[test]
fn the_last_brightness_of_a_day_lasts_into_the_next() {
    let [day, night] = [80.0, 30.0].map(Percent::clamped);
    let steps = [(7 * 60, day), (12 * 60, day), (20 * 60, night)].into();
    let schedule = Schedule { zone: TimeZone::get("Asia/Tokyo").unwrap(), hours: None, brightness: steps };
    let early = Phase { value: night, change: Some((at("2026-06-02T07:00+09"), day)) };
    assert_eq!(brightness(&schedule, at("2026-06-02T03:00+09")), Some(early));
    let morning = Phase { value: day, change: Some((at("2026-06-02T20:00+09"), night)) };
    assert_eq!(brightness(&schedule, at("2026-06-02T07:00+09")), Some(morning));
}
