//! Closed days, of one year or of every year, read from text wherever it has one meaning.

use std::str::FromStr;

use jiff::civil::Date;

use super::span::normalise;
use crate::format::quoted;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// A year that has every day, 29 February too.
const LEAP_YEAR: i16 = 2000;

/// A month and its day.
type Day = (i8, i8);

/// The first day and the last.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Closed {
    Once(Date, Date),
    /// It may run over New Year.
    Yearly(Day, Day),
}

impl Closed {
    pub fn contains(&self, date: Date) -> bool {
        let day = (date.month(), date.day());
        match *self {
            Self::Once(first, last) => (first..=last).contains(&date),
            Self::Yearly(first, last) if first <= last => (first..=last).contains(&day),
            Self::Yearly(first, last) => first <= day || day <= last,
        }
    }

    /// Whether it leaves so little of each year open that its ends may be swapped.
    pub fn is_nearly_all_year(&self) -> bool {
        let year = jiff::civil::date(LEAP_YEAR, 1, 1).series(jiff::Span::new().days(1)).take(366);
        matches!(self, Self::Yearly(first, last) if first > last)
            && year.filter(|day| self.contains(*day)).count() > 300
    }

    /// The days on or just before which it starts and ends: of yearly ones, those up to the next leap day, eight years at most.
    pub fn ends(&self, today: Date) -> Vec<Date> {
        match *self {
            Self::Once(first, last) => vec![first, last],
            Self::Yearly(first, last) => {
                let date =
                    |year, (month, day): Day| Date::new(year, month, day).or(Date::new(year, month, day - 1)).ok();
                let years = if [first, last].contains(&(2, 29)) { 8 } else { 1 };
                (today.year()..=today.year() + years)
                    .flat_map(|year| [date(year, first), date(year, last)])
                    .flatten()
                    .collect()
            }
        }
    }
}

impl FromStr for Closed {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let plain = normalise(text);
        let mut found: Vec<_> = readings(&plain).into_iter().map(|day| (day, day)).collect();
        // A hyphen parts two dates only where the whole is no date.
        for separator in ["..", " - ", "-"] {
            if found.is_empty() {
                let splits =
                    plain.match_indices(separator).map(|(at, _)| (&plain[..at], &plain[at + separator.len()..]));
                found.extend(splits.flat_map(|(first, last)| stretches(first, last)));
            }
        }
        found.dedup();
        let shown = quoted(text);
        match found[..] {
            [] => Err(format!("{shown} is not a date of the calendar")),
            [((None, first), (None, last))] => Ok(Self::Yearly(first, last)),
            [((first_year, first), (Some(year), last))] => {
                let date = |year, (month, day): Day| {
                    Date::new(year, month, day).map_err(|_| format!("{shown} is not a date of the calendar"))
                };
                let (first, last) =
                    (date(first_year.unwrap_or(year - i16::from(first > last)), first)?, date(year, last)?);
                if first <= last { Ok(Self::Once(first, last)) } else { Err(format!("{shown} ends before it starts")) }
            }
            [_] => Err(format!("{shown} has a year at its start only")),
            _ => Err(format!("{shown} is ambiguous: its day could be its month")),
        }
    }
}

/// One meaning of a date: its year, if it has one, and its day.
type Reading = (Option<i16>, Day);

/// One end may be a bare day beside a date that names its month or has points: `24-26 Dec`, `24.-26.12.`
fn stretches(first: &str, last: &str) -> Vec<(Reading, Reading)> {
    // If one end can only have its day first, so has the other.
    let has_day_first = |end: &str| {
        matches!(
            end.trim().split_once('-').map(|(day, month)| (number(day), number(month))),
            Some((Some(13..), Some(_)))
        )
    };
    let read = |end: &str| {
        if has_day_first(first) || has_day_first(last) { readings(&end.replace('-', ".")) } else { readings(end) }
    };
    let (firsts, lasts) = (read(first), read(last));
    let beside = |bare: &str, other: &str, (year, (month, _)): Reading| {
        let day = number(bare.trim().trim_end_matches('.'))
            .filter(|_| other.contains(|c: char| c == '.' || c.is_alphabetic()));
        on_calendar(year, month.into(), day?)
    };
    let mut found: Vec<_> = firsts.iter().flat_map(|first| lasts.iter().map(|last| (*first, *last))).collect();
    found.extend(lasts.iter().filter_map(|end| Some((beside(first, last, *end).filter(|start| start <= end)?, *end))));
    found.extend(
        firsts.iter().filter_map(|start| Some((*start, beside(last, first, *start).filter(|end| start <= end)?))),
    );
    found
}

/// Every day that the text could mean.
fn readings(text: &str) -> Vec<Reading> {
    let text = text.trim().trim_start_matches("--");
    let mut words: Vec<_> = text.split(['-', '/', '.', ' ', ',']).filter(|word| !["", "of"].contains(word)).collect();
    let year_at = words.iter().position(|word| word.len() == 4 && word.parse::<i16>().is_ok_and(|year| year >= 1970));
    let year = year_at.filter(|at| *at != 1 && words.len() == 3).and_then(|at| words.remove(at).parse().ok());
    let ([one, other], false) = (&words[..], text.contains("..")) else { return Vec::new() };
    let month = |word: &str| {
        (1..).zip(MONTHS).find(|(_, name)| word.len() >= 3 && name.starts_with(word)).map(|(month, _)| month)
    };
    let month_first =
        month(one).or(number(one)).zip(number(other)).and_then(|(month, day)| on_calendar(year, month, day));
    let day_first =
        month(other).or(number(other)).zip(number(one)).and_then(|(month, day)| on_calendar(year, month, day));
    // Only ISO 8601 starts with the year, or leaves it out of two padded numbers; and points put the day first.
    let mut found: Vec<_> = match year_at {
        Some(0) => month_first.into_iter().collect(),
        None if text.len() == 5 && text.contains('-') => month_first.or(day_first).into_iter().collect(),
        _ if text.contains('.') => day_first.or(month_first).into_iter().collect(),
        _ => month_first.into_iter().chain(day_first).collect(),
    };
    found.dedup();
    found
}

/// `5`, `05` or `5th`.
fn number(word: &str) -> Option<i16> {
    let digits = ["st", "nd", "rd", "th"].iter().find_map(|ending| word.strip_suffix(ending)).unwrap_or(word);
    digits.parse().ok().filter(|_| digits.len() <= 2 && digits.bytes().all(|byte| byte.is_ascii_digit()))
}

fn on_calendar(year: Option<i16>, month: i16, day: i16) -> Option<Reading> {
    let day = (month.try_into().ok()?, day.try_into().ok()?);
    Date::new(year.unwrap_or(LEAP_YEAR), day.0, day.1).ok().map(|_| (year, day))
}

#[cfg(test)]
mod tests {
    use jiff::civil::date;

    use super::*;

    #[track_caller]
    fn all_mean(texts: &[&str], meaning: Closed) {
        for text in texts {
            assert_eq!(text.parse(), Ok(meaning), "{text}");
        }
    }

    #[test]
    fn a_date_is_taken_in_any_form_that_has_one_meaning() {
        let once = Closed::Once(date(2026, 12, 25), date(2026, 12, 25));
        all_mean(
            &[
                "2026-12-25",
                "2026/12/25",
                "25.12.2026",
                "25/12/2026",
                "12/25/2026",
                "25 Dec 2026",
                "December 25th, 2026",
                "2026–12–25",
            ],
            once,
        );
        all_mean(&["1.2.2027", "2027-2-1", "1 Feb. 2027"], Closed::Once(date(2027, 2, 1), date(2027, 2, 1)));
        all_mean(&["12-25", "--12-25", "25.12.", "25-12", "12/25", "Dec 25"], Closed::Yearly((12, 25), (12, 25)));
        all_mean(&["05-01", "1.5.", "1st of May"], Closed::Yearly((5, 1), (5, 1)));
    }

    #[test]
    fn a_stretch_has_both_its_ends() {
        let texts =
            ["2026-12-24 .. 2027-01-01", "2026-12-24 – 2027-01-01", "24.12.2026-1.1.2027", "24 Dec to 1 Jan 2027"];
        all_mean(&texts, Closed::Once(date(2026, 12, 24), date(2027, 1, 1)));
        all_mean(
            &["12-24..12-26", "24-26 Dec", "Dec 24–26", "24.-26.12.", "24.12.-26.12."],
            Closed::Yearly((12, 24), (12, 26)),
        );
        let new_year: Closed = "12-24..01-02".parse().unwrap();
        all_mean(&["24-12..02-01", "24.12.-2.1."], new_year);
        assert_eq!([new_year, Closed::Yearly((12, 26), (12, 24))].map(|days| days.is_nearly_all_year()), [false, true]);
        let days = [date(2031, 12, 23), date(2031, 12, 24), date(2032, 1, 2), date(2032, 1, 3)];
        assert_eq!(days.map(|day| new_year.contains(day)), [false, true, true, false]);
    }

    #[test]
    fn a_date_with_no_meaning_or_with_two_is_refused() {
        for (cause, texts) in [
            ("ambiguous", &["1/2/2027", "1-2-2027", "1/2", "1/2/2027..3/2/2027"][..]),
            ("not a date", &["2026-02-30", "2026-25-12", "26-12-25", "12-24-26", "2026-12-25T10:00", "02-30", "é", ""]),
            ("before it starts", &["2026-12-26..2026-12-24"]),
        ] {
            for text in texts {
                assert!(text.parse::<Closed>().unwrap_err().contains(cause), "{text}");
            }
        }
    }
}
