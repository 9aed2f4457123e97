//! Weekly spans such as `Mon-Fri 07:00-22:00`, and times of day, read from text wherever it has one meaning.

use std::ops::RangeInclusive;
use std::str::FromStr;

use jiff::civil::Weekday;

use crate::format::quoted;

pub const MINUTES_A_DAY: u16 = 24 * 60;

const WEEKDAYS: [&str; 7] = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"];
/// Word processors and keyboards have many dashes.
const DASHES: [char; 11] = ['‐', '‑', '‒', '–', '—', '―', '−', '－', '~', '～', '〜'];
const NOON: u16 = 12 * 60;

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Span {
    /// The days that it starts on, from Monday.
    days: [bool; 7],
    /// Minutes from the midnight before its start, so the end of a span past midnight is more than a day.
    pub start: u16,
    pub end: u16,
}

impl Span {
    pub const ALL_DAY: Self = Self { days: [true; 7], start: 0, end: MINUTES_A_DAY };

    pub fn starts_on(&self, day: Weekday) -> bool {
        self.days[day.to_monday_zero_offset() as usize]
    }
}

impl FromStr for Span {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let (days, start, end) = parts(text)?;
        let (start, end) = match (start.may_be_12_hour, end.may_be_12_hour) {
            // 9-noon, 7:00-midnight and 9-5pm
            (true, false) if end.minutes == NOON || (end.minutes % MINUTES_A_DAY == 0 && start.has_colon) => {
                (start.minutes, end.minutes)
            }
            (true, false) if end.has_am_or_pm && end.minutes > NOON && start.minutes > end.minutes - NOON => {
                (start.minutes, end.minutes)
            }
            (true, false) if end.has_am_or_pm => return Err("only its end has am or pm".into()),
            (false, true) if start.has_am_or_pm => return Err("only its start has am or pm".into()),
            _ if (wraps_doubtfully(&start, &end)
                || (start.may_be_12_hour && end.may_be_12_hour && end.minutes < NOON))
                && !(start.has_colon && end.has_colon) =>
            {
                return Err(
                    "its end could be before noon or after it; add am and pm, or write it like 07:00-22:00".into()
                );
            }
            _ => (start.minutes, end.minutes),
        };
        if start == MINUTES_A_DAY {
            return Err(ONLY_AN_END.into());
        } else if start == end {
            return Err("it ends when it starts; a whole day is 00:00-24:00".into());
        }
        Ok(Self { days, start, end: if end < start { end + MINUTES_A_DAY } else { end } })
    }
}

const ONLY_AN_END: &str = "24:00 can only end a span; a day starts at 00:00";

/// Whether a span runs past midnight as it is read, as `9:00-5:00` does, though it may be meant to end at 17:00.
pub fn may_end_in_the_afternoon(text: &str) -> bool {
    parts(text).is_ok_and(|(_, start, end)| wraps_doubtfully(&start, &end))
}

fn wraps_doubtfully(start: &WrittenTime, end: &WrittenTime) -> bool {
    end.may_be_12_hour && end.minutes < start.minutes && start.minutes < NOON + 60
}

/// In lower case, with a hyphen for every dash and for the words that join two ends.
pub(super) fn normalise(text: &str) -> String {
    let text = text.to_lowercase().replace(DASHES, "-");
    let word = |word| if ["to", "till", "until", "through", "thru"].contains(&word) { "-" } else { word };
    text.split_whitespace().map(word).filter(|word| *word != "from").collect::<Vec<_>>().join(" ")
}

fn parts(text: &str) -> Result<([bool; 7], WrittenTime, WrittenTime), String> {
    let text = normalise(text).replace("..", "-").replace("24/7", "00:00-24:00").replace("all day", "00:00-24:00");
    let starts = [text.find(|c: char| c.is_ascii_digit()), text.find("noon"), text.find("midnight")];
    let (days, hours) = text.split_at(starts.into_iter().flatten().min().ok_or("it has no hours")?);
    let days = weekdays(days)?;
    let (start, end) = hours.split_once('-').ok_or("it has no end")?;
    let (start, mut end) = (WrittenTime::read(start)?, WrittenTime::read(end)?);
    if end.minutes == 0 && start.minutes == 0 && hours.ends_with("midnight") {
        end.minutes = MINUTES_A_DAY;
    }
    Ok((days, start, end))
}

fn weekdays(text: &str) -> Result<[bool; 7], String> {
    let text = text.replace("every day", "daily").replace(" -", "-").replace("- ", "-");
    let parts: Vec<_> =
        text.split([',', ' ', '&', '/', '+', ':', ';']).filter(|part| !["", "and", "every"].contains(part)).collect();
    let mut days = [parts.is_empty(); 7];
    for part in parts {
        let (first, last) = match part {
            "daily" | "everyday" => (0, 6),
            "weekdays" | "weekday" | "m-f" => (0, 4),
            "weekends" | "weekend" => (5, 6),
            _ => {
                let (first, last) = part.split_once('-').unwrap_or((part, part));
                (weekday(first)?, weekday(last)?)
            }
        };
        for step in 0..=(last + 7 - first) % 7 {
            days[(first + step) % 7] = true;
        }
    }
    Ok(days)
}

fn weekday(text: &str) -> Result<usize, String> {
    let word = text.trim_end_matches('.');
    let word = word.strip_suffix('s').filter(|stem| stem.len() >= 3).unwrap_or(word);
    let found = WEEKDAYS.iter().position(|name| word.len() >= 2 && name.starts_with(word));
    let as_a_name: String = text.chars().take(1).flat_map(char::to_uppercase).chain(text.chars().skip(1)).collect();
    found.ok_or_else(|| format!("{} is not one of Mon, Tue, Wed, Thu, Fri, Sat and Sun", quoted(&as_a_name)))
}

/// Minutes from midnight, from `07:00`, `7`, `7:30pm` and the like.
pub fn time_of_day(text: &str) -> Result<u16, String> {
    Some(WrittenTime::read(&normalise(text))?.minutes)
        .filter(|minutes| *minutes < MINUTES_A_DAY)
        .ok_or_else(|| ONLY_AN_END.into())
}

/// A time of day as it was written.
struct WrittenTime {
    minutes: u16,
    has_am_or_pm: bool,
    /// Its hour is 1 to 12, with no am, pm, leading zero or `h` to say which half of the day it is in.
    may_be_12_hour: bool,
    /// A span with a colon at both ends is read as on a clock of 24 hours.
    has_colon: bool,
}

impl WrittenTime {
    fn read(text: &str) -> Result<Self, String> {
        let text = text.trim();
        Self::of(text).ok_or_else(|| format!("{} is not a time from 00:00 to 24:00", quoted(text)))
    }

    fn of(text: &str) -> Option<Self> {
        let text = match text {
            "noon" | "12 noon" => "12pm",
            "midnight" | "12 midnight" => "12am",
            _ => text,
        };
        let figures = text.trim_end_matches(|c: char| !c.is_ascii_digit());
        let half = match text[figures.len()..].replace(['.', ' '], "").as_str() {
            "am" => Some(0),
            "pm" => Some(12),
            "" | "h" => None,
            _ => return None,
        };
        let military = figures.split_at_checked(2).filter(|_| figures.len() == 4);
        let (hours, minutes) = figures.split_once([':', '.', 'h']).or(military).unwrap_or((figures, "00"));
        let number = |digits: &str, lengths: RangeInclusive<usize>| {
            let plain = lengths.contains(&digits.len()) && digits.bytes().all(|byte| byte.is_ascii_digit());
            digits.parse::<u16>().ok().filter(|_| plain)
        };
        let hour = match (number(hours, 1..=2)?, half) {
            (hour @ 1..=12, Some(half)) => hour % 12 + half,
            (hour, half) => half.is_none().then_some(hour)?,
        };
        let minutes =
            hour * 60 + number(minutes.strip_suffix(":00").unwrap_or(minutes), 2..=2).filter(|minute| *minute < 60)?;
        let may_be_12_hour =
            half.is_none() && (1..=12).contains(&hour) && !hours.starts_with('0') && !text.contains('h');
        (minutes <= MINUTES_A_DAY).then_some(Self {
            minutes,
            has_am_or_pm: half.is_some(),
            may_be_12_hour,
            has_colon: figures.contains(':'),
        })
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::{Config, RngSeed};

    use super::*;

    fn span(text: &str) -> Span {
        text.parse().unwrap()
    }

    #[test]
    fn spans_as_people_write_them_are_the_same_span() {
        let clean = span("Mon-Fri 07:00-22:00");
        assert_eq!(clean, Span { days: [true, true, true, true, true, false, false], start: 420, end: 1320 });
        for text in [
            "mon-FRI 7:00-22:00",
            " Monday – Friday  7:00 – 22:00 ",
            "Mon,Tues, wed-fri 07:00-22:00",
            "weekdays 7-22",
            "Mo-Fr 7am-10pm",
            "Mondays to Fridays: 7 a.m. — 10 p.m.",
            "Mon.‑Fri. 0700−2200",
            "mon-thurs & fri from 7.00 to 22h",
            "weekdays 7am-22:00",
        ] {
            assert_eq!(span(text), clean, "{text}");
        }
        assert_eq!(span("00:00-24:00"), Span::ALL_DAY);
        assert_eq!([span("24/7"), span("every day all day"), span("midnight-midnight")], [Span::ALL_DAY; 3]);
        assert_eq!(["9-noon", "9-12pm", "9-12"].map(span), [span("09:00-12:00"); 3]);
        assert_eq!(span("7:00-midnight"), span("07:00-24:00"));
        assert_eq!(span("weekends 9-5pm"), span("Sat,Sun 09:00-17:00"));
        assert_eq!(
            [span("noon-midnight"), span("12pm-12am"), span("22-6")],
            [span("12:00-24:00"), span("12:00-24:00"), span("22:00-06:00")]
        );
        assert_eq!(span("Daily 0:00-24:00"), Span::ALL_DAY);
    }

    #[test]
    fn days_wrap_round_the_week_and_hours_round_midnight() {
        let days = [true, false, false, false, false, true, true];
        assert_eq!(span("Sat-Mon 18:00-02:00"), Span { days, start: 18 * 60, end: 26 * 60 });
        assert_eq!(span("9:00-5:00"), span("09:00-05:00"));
        assert_eq!(["9:00-5:00", "09:00-05:00", "18:00-2:00"].map(may_end_in_the_afternoon), [true, false, false]);
        assert_eq!(span("18:00-00:00"), span("18:00-24:00"));
    }

    #[test]
    fn a_senseless_span_is_refused_with_its_cause() {
        for (text, cause) in [
            ("Mon", "no hours"),
            ("Mon 07:00", "no end"),
            ("Mon 07:00-07:00", "ends when it starts"),
            ("Mon 9-5", "before noon or after it"),
            ("Sun 1-5", "before noon or after it"),
            ("Mon 9am-5", "only its start"),
            ("Mon 7-13pm", "\"13pm\""),
            ("Mon 07:00-25:00", "\"25:00\""),
            ("Mon 07:60-09:00", "\"07:60\""),
            ("Mon 24:00-02:00", "only end"),
            ("T 07:00-09:00", "\"T\""),
            ("Mon-Fry 07:00-09:00", "\"Fry\""),
            ("Mon 7:00-9:00pm", "only its end"),
        ] {
            let refusal = text.parse::<Span>().unwrap_err();
            assert!(refusal.contains(cause), "{text}: {refusal}");
        }
    }

    proptest! {
        #![proptest_config(Config { rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

        #[test]
        fn any_text_is_refused_or_a_span_of_at_most_a_day(
            text in "(Mon|sun|é|,|-|–| ){0,3}[0-9]{1,2}:[0-6][0-9][-–][0-2]?[0-9]:[0-6][0-9]|\\PC{0,20}"
        ) {
            if let Ok(span) = text.parse::<Span>() {
                prop_assert!(span.start < span.end && span.end - span.start <= MINUTES_A_DAY);
                prop_assert!(span.days.contains(&true));
            }
        }
    }
}
