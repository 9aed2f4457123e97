//! A capture drawn as a plan is, with each rule's measured gap.

use std::collections::{BTreeMap, VecDeque};

use super::findings::{self, Finding, Spans, Verdict};
use super::recording::Nanos;
use super::trace::Change;
use super::{ALWAYS, Capture, Error, Report, seconds, signed};
use crate::export::diagram::{Arrow, Diagram, Mark, Slope, Trace, row_order, short_limits};
use crate::export::{INFERRED, limits, marked};
use crate::profile::Signal;

/// Our choice: two cycles of a panel with many signals, and as wide as a page can be made.
const MOST_EDGES: usize = 28;

type Event = (Nanos, Signal, Change);

/// The changes around one time, and each signal's level before them.
#[derive(Default)]
struct Excerpt {
    before: BTreeMap<Signal, Option<bool>>,
    events: VecDeque<Event>,
    is_whole: bool,
}

fn level(change: Change) -> Option<bool> {
    match change {
        Change::Edge(passage) => Some(passage.on),
        Change::Found { on } => Some(on),
        Change::Cut | Change::Lost => None,
    }
}

impl Capture<'_> {
    /// A long recording is drawn around its first failure, or from its start.
    pub fn svg(&mut self, report: &Report) -> Result<String, Error> {
        let troubles = report.findings.iter().filter(|it| matches!(it.verdict, Verdict::Fail | Verdict::Unclear));
        let trouble = troubles.filter_map(|it| Some((it.verdict != Verdict::Fail, it.tally.worst?.at))).min();
        let excerpt = self.excerpt(trouble.map_or(self.span.0, |(_, at)| at))?;
        let (first, last) = match (excerpt.events.front(), excerpt.events.back()) {
            (Some(first), Some(last)) if !excerpt.is_whole => (first.0, last.0),
            _ => self.span,
        };
        let tallies = self.judge(first..=last, |_, _, _| {})?;
        let shown = if excerpt.is_whole { report.findings.clone() } else { findings::all(self, tallies) };
        let is_inside = |finding: &&Finding| {
            finding
                .tally
                .worst
                .is_some_and(|it| it.from.into_iter().chain([it.at]).all(|time| (first..=last).contains(&time)))
        };
        let shown: Vec<_> = shown.iter().filter(is_inside).collect();

        let columns = Columns::of(&excerpt, &shown);
        let mut signals: Vec<_> = self.channels.iter().map(|(probe, _)| probe.signal).collect();
        signals.sort_by_key(|signal| (row_order(*signal), excerpt.events.iter().position(|event| event.1 == *signal)));
        // Times since 1970 would not fit under a column.
        let origin = if first.abs().max(last.abs()) < 100_000_000_000 { 0 } else { first };
        let part = if excerpt.is_whole {
            String::new()
        } else {
            format!(" Drawn from {} to {}.", seconds(first), seconds(last))
        };
        let diagram = Diagram {
            title: report.model.clone(),
            caption: format!("Power sequence as recorded, not to scale: {}.{part}", report.summary()),
            columns: columns
                .0
                .iter()
                .map(|(time, _)| (((time - origin) as f64 / 1e4).round() / 100.0).to_string())
                .collect(),
            axes: vec![(
                0..columns.0.len(),
                if origin == 0 { "ms".into() } else { format!("ms after {}", seconds(origin)) },
            )],
            arrows: shown.iter().filter_map(|finding| columns.arrow(finding, &signals)).collect(),
            traces: signals.iter().map(|signal| columns.trace(*signal, &excerpt, &shown)).collect(),
            footnotes: footnotes(report, &shown),
        };
        Ok(diagram.svg())
    }

    fn excerpt(&mut self, around: Nanos) -> Result<Excerpt, Error> {
        let (mut excerpt, span) = (Excerpt { is_whole: true, ..Excerpt::default() }, self.span);
        self.judge(ALWAYS, |time, signal, change| match change {
            Change::Found { on } if !excerpt.before.contains_key(&signal) && time - span.0 < 50_000_000 => {
                _ = excerpt.before.insert(signal, Some(on))
            }
            Change::Lost if time == span.1 => {}
            Change::Cut => {}
            _ if excerpt.events.len() < MOST_EDGES => excerpt.events.push_back((time, signal, change)),
            _ => {
                excerpt.is_whole = false;
                if excerpt.events[MOST_EDGES / 2].0 < around {
                    excerpt
                        .before
                        .extend(excerpt.events.pop_front().map(|(_, signal, change)| (signal, level(change))));
                    excerpt.events.push_back((time, signal, change));
                }
            }
        })?;
        Ok(excerpt)
    }
}

/// Each is one signal's instant, so that a gap of 0 ms has room too.
struct Columns(Vec<(Nanos, Signal)>);

fn ends(finding: &Finding) -> (Signal, Signal) {
    match finding.spans {
        Spans::Gap(from, to) => (from.signal, to.signal),
        Spans::Ramp(rail) | Spans::Steady(rail) => (rail, rail),
    }
}

fn length(change: Change) -> Nanos {
    if let Change::Edge(passage) = change { passage.length } else { 0 }
}

impl Columns {
    fn of(excerpt: &Excerpt, findings: &[&Finding]) -> Self {
        let of_events =
            excerpt.events.iter().flat_map(|&(time, signal, change)| [(time, signal), (time + length(change), signal)]);
        let mut columns: Vec<_> = of_events.collect();
        for (finding, worst) in findings.iter().filter_map(|it| Some((it, it.tally.worst?))) {
            let instants =
                worst.from.map(|time| (time, ends(finding).0)).into_iter().chain([(worst.at, ends(finding).1)]);
            columns.extend(
                instants.filter(|(time, _)| columns.iter().all(|column| column.0 != *time)).collect::<Vec<_>>(),
            );
        }
        columns.dedup();
        columns.sort_by_key(|(time, _)| *time);
        Self(columns)
    }

    fn find(&self, time: Nanos, signal: Signal) -> usize {
        let exact = self.0.iter().position(|column| *column == (time, signal));
        exact.unwrap_or(self.0.partition_point(|column| column.0 < time))
    }

    fn trace(&self, signal: Signal, excerpt: &Excerpt, findings: &[&Finding]) -> Trace {
        let height = |level: Option<bool>| level.map(|on| f64::from(u8::from(on)));
        let slope = |&(time, _, change): &Event| Slope {
            to: height(level(change)),
            start: self.find(time, signal),
            end: self.find(time + length(change), signal),
        };
        let mut slopes: Vec<_> = excerpt.events.iter().filter(|event| event.1 == signal).map(slope).collect();
        for dip in findings.iter().filter(|it| it.spans == Spans::Steady(signal)).filter_map(|it| it.tally.worst) {
            let (start, end) = (self.find(dip.at, signal), self.find(dip.from.unwrap_or(dip.at), signal));
            if slopes.iter().all(|slope| slope.start != start) {
                slopes.extend([Slope { to: Some(0.6), start, end: start }, Slope { to: Some(1.0), start: end, end }]);
            }
        }
        slopes.sort_by_key(|slope| slope.start);
        Trace { signal, from: height(excerpt.before.get(&signal).copied().flatten()), slopes }
    }

    fn arrow(&self, finding: &Finding, rows: &[Signal]) -> Option<Arrow> {
        let (worst, (first, second)) = (finding.tally.worst?, ends(finding));
        let to = self.find(worst.at, second);
        let from = worst.from.map_or(to, |time| self.find(time, first));
        let (mark, word) = match finding.verdict {
            Verdict::Fail => (Mark::Failed, " FAIL"),
            Verdict::Unclear => (Mark::Unclear, " UNCLEAR"),
            _ => (Mark::Plain, ""),
        };
        let figures = match (worst.gap, finding.spans) {
            (None, _) | (_, Spans::Steady(_)) => finding.cause.clone().unwrap_or_default(),
            (Some(gap), _) => format!("{} ({})", signed(gap), short_limits(&limits(finding.min, finding.max))),
        };
        let label = format!("{}{word}: {figures}", marked(&finding.symbol, finding.inferred));
        Some(Arrow {
            row: *rows.iter().rfind(|row| [first, second].contains(row))?,
            span: (from.min(to), from.max(to)),
            label,
            mark,
        })
    }
}

fn footnotes(report: &Report, shown: &[&Finding]) -> Vec<String> {
    let list = |title: &str, test: &dyn Fn(&Finding) -> bool| {
        let symbols: Vec<_> = report.findings.iter().filter(|it| test(it)).map(|it| it.symbol.as_str()).collect();
        (!symbols.is_empty()).then(|| format!("{title}: {}", symbols.join(", ")))
    };
    let is_drawn = |it: &Finding| {
        shown.iter().any(|drawn| (&drawn.symbol, drawn.spans, drawn.verdict) == (&it.symbol, it.spans, it.verdict))
    };
    let elsewhere = |verdict| move |it: &Finding| it.verdict == verdict && !is_drawn(it);
    let lists = [
        list("FAIL outside the drawing", &elsewhere(Verdict::Fail)),
        list("UNCLEAR outside the drawing", &elsewhere(Verdict::Unclear)),
        list("Not seen", &|it| it.verdict == Verdict::NotSeen),
    ];
    let notes = Some(report.notes.len()).filter(|count| *count > 0);
    let notes = notes.map(|count| format!("Read the report's notes too ({count}): run this again without --svg"));
    lists
        .into_iter()
        .flatten()
        .chain(notes)
        .chain(shown.iter().any(|it| it.inferred).then(|| INFERRED.into()))
        .collect()
}
