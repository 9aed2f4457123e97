//! Recordings whose truth is known, as they really come: with spikes, bounce, either resting level and a cut-off end.
//! Times are in nanoseconds.

use std::time::Duration;

use proptest::prelude::*;

use super::{judged_with, seeded};
use crate::profile::Signal;
use crate::verify::Options;

const MS: i64 = 1_000_000;
/// The profile's rules: from VDD's rise to the data's, from the data's fall to VDD's, and from that to its next rise.
const MINIMA: [i64; 3] = [150 * MS, 120 * MS, 200 * MS];

#[derive(Debug, Clone)]
struct Case {
    /// By how much each rule is kept.
    margins: [i64; 3],
    /// The data's period and the width of its pulses; `None` for an enable line.
    toggling: Option<(i64, i64)>,
    /// It rests high: at all times, or from so long after VDD's rise until VDD's fall.
    rests_high: Option<Option<i64>>,
    /// How often VDD's contact opens again as it closes, and the time of each half.
    bounce: (i64, i64),
    /// Each one's channel, place in the recording from 0 to 1, and width.
    spikes: Vec<(usize, f64, i64)>,
    has_closing_row: bool,
}

fn case() -> impl Strategy<Value = Case> {
    let margin = || prop_oneof![3 => 40 * MS..90 * MS, 1 => -100 * MS..-1000, 1 => -3 * MS..3 * MS];
    let toggling = prop::option::weighted(
        0.8,
        prop::sample::select(vec![(2 * MS, MS), (16_667_000, 74_000), (16_667_000, 5_000), (500_000, 2_000)]),
    );
    let bounce = prop_oneof![Just((0, 0)), (1..4_i64, 20_000..3 * MS)];
    let spikes = prop::collection::vec((0..2_usize, 0.01..0.99, 10..500_i64), 0..3);
    (
        [margin(), margin(), margin()],
        toggling,
        prop::option::of(prop::option::of(0..40 * MS)),
        bounce,
        spikes,
        any::<bool>(),
    )
        .prop_map(|(margins, toggling, rests_high, bounce, spikes, has_closing_row)| Case {
            margins,
            toggling,
            rests_high: rests_high.filter(|_| toggling.is_some()),
            bounce,
            spikes,
            has_closing_row,
        })
}

impl Case {
    /// VDD is up from the end of its bounce, and the data runs from its first pulse to the end of its last.
    fn csv(&self) -> String {
        let [up, down, rest] = [0, 1, 2].map(|rule| MINIMA[rule] + self.margins[rule]);
        let mut vdd: Vec<i64> = (0..=2 * self.bounce.0).map(|nth| 100 * MS + nth * self.bounce.1).collect();
        let start = vdd[vdd.len() - 1] + up;
        let mut data = match self.toggling {
            Some((period, width)) => {
                (0..200 * MS / period).flat_map(|nth| [start + nth * period, start + nth * period + width]).collect()
            }
            None => vec![start, start + 200 * MS],
        };
        let off = data[data.len() - 1] + down;
        vdd.extend([off, off + rest]);
        data.extend(self.rests_high.flatten().into_iter().flat_map(|delay| [100 * MS + delay, off]));

        let mut flips: Vec<(i64, usize)> = [vdd, data]
            .into_iter()
            .zip(0..)
            .flat_map(|(times, channel)| times.into_iter().map(move |time| (time, channel)))
            .collect();
        for &(channel, place, width) in &self.spikes {
            let at = ((off + rest) as f64 * place) as i64;
            flips.extend([(at, channel), (at + width, channel)]);
        }
        flips.sort_unstable();
        flips.extend(self.has_closing_row.then_some((off + rest + 100 * MS, 2)));
        let mut levels = [0, u8::from(self.rests_high == Some(None)), 0];
        let mut csv = format!("Time [ns],vdd,data\n0,0,{}\n", levels[1]);
        for (time, channel) in flips {
            levels[channel] ^= 1;
            csv += &format!("{time},{},{}\n", levels[0], levels[1]);
        }
        csv
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 600, ..seeded() })]

    #[test]
    fn no_broken_sequence_passes_and_a_lawful_one_does_once_its_advice_is_taken(case in case()) {
        let csv = case.csv();
        let mut report = judged_with(&csv, &Options::default()).unwrap();
        let is_broken = case.margins.iter().any(|margin| *margin < 0);
        prop_assert!(!(is_broken && report["verdict"] == "pass"), "{:#}", report);

        if let Some((_, advice)) = report["notes"].to_string().split_once("--idle vdd=") {
            let idle = Duration::from_millis(advice.split("ms").next().unwrap().parse().unwrap());
            report = judged_with(&csv, &Options { idle: [(Signal::Vdd, idle)].into(), ..Options::default() }).unwrap();
            prop_assert!(!(is_broken && report["verdict"] == "pass"), "{:#}", report);
        }
        prop_assert!(case.margins.iter().any(|margin| *margin < 40 * MS) || report["verdict"] == "pass", "{:#}", report);
    }

    /// The data goes on past the power-down, and the file ends with VDD's fall or soon after it.
    #[test]
    fn a_file_that_ends_under_a_signal_does_not_pass(period in 100_000..17 * MS, after in 0..3 * MS) {
        let mut csv = format!("Time [ns],vdd,data\n0,0,0\n{},1,0\n", 100 * MS);
        let edges = (0..).map(|nth| (300 * MS + nth * period / 2, 1 - nth % 2)).take_while(|(time, _)| *time < 500 * MS + after);
        let (early, late): (Vec<_>, Vec<_>) = edges.partition(|(time, _)| *time < 500 * MS);
        csv.extend(early.iter().map(|(time, level)| format!("{time},1,{level}\n")));
        csv += &format!("{},0,{}\n", 500 * MS, early[early.len() - 1].1);
        csv.extend(late.iter().map(|(time, level)| format!("{time},0,{level}\n")));
        prop_assert_ne!(&judged_with(&csv, &Options::default()).unwrap()["verdict"], "pass");
    }
}
