//! The streaming judge against a plain reading of the rules that sees the whole recording at once.

mod dirty;
mod volts;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::Value;

use super::*;
use crate::format;
use crate::profile::Profile;

const PROFILE: &str = r#"
model = "Test"
[timing]
clock = "71MHz"
horizontal = { active = 1280, total = 1440 }
vertical = { active = 800, total = 823 }
[sequence]
up = { from = "vdd.on", to = "data.on", min = "150ms" }
down = { from = "data.off", to = "vdd.off", min = "120ms" }
rest = { from = "vdd.off", to = "vdd.on", min = "200ms" }
"#;

fn seeded() -> Config {
    Config { cases: 200, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}

impl Source for &str {
    fn stem(&self) -> String {
        String::new()
    }

    fn open(&self) -> io::Result<Box<dyn Read + '_>> {
        Ok(Box::new(self.as_bytes()))
    }
}

fn judged(csv: &str) -> Result<Value, Error> {
    judged_with(csv, &Options::default())
}

fn judged_with(csv: &str, options: &Options) -> Result<Value, Error> {
    let profile = Profile::from_source(&format::Source::decode("test", PROFILE.as_bytes())).unwrap();
    let target = Target { profile: &profile, mode: profile.timing.mode(None).unwrap(), panel: None };
    let mut capture = Capture::read(&target, &[&csv], options)?;
    let report = capture.report()?;
    assert!(capture.svg(&report)?.contains(&report.summary()));
    Ok(report.json(false))
}

proptest! {
    #![proptest_config(seeded())]

    /// Each move flips one of the two, long enough after the last not to be toggling.
    #[test]
    fn a_recording_fails_exactly_if_it_breaks_a_rule(
        moves in prop::collection::vec((100..1500_i64, prop::bool::weighted(0.9)), 1..10),
    ) {
        let mut csv = "Time [ms],vdd,data\n0,0,0\n".to_owned();
        let (mut now, mut vdd, mut data, mut broken) = (0, false, false, false);
        let (mut vdd_moved, mut data_moved) = (None, None);
        for (nth, (wait, in_order)) in moves.into_iter().enumerate() {
            now += wait;
            let within = |moved: Option<i64>, min| moved.is_some_and(|moved| now - moved < min);
            if matches!(nth % 4, 0 | 3) == in_order {
                broken |= if vdd { within(data_moved, 120) } else { within(vdd_moved, 200) };
                (vdd, vdd_moved) = (!vdd, Some(now));
            } else {
                broken |= !data && within(vdd_moved, 150);
                (data, data_moved) = (!data, Some(now));
            }
            broken |= data && !vdd;
            csv += &format!("{now},{},{}\n", u8::from(vdd), u8::from(data));
        }
        csv += &format!("{},{},{}\n", now + 100, u8::from(vdd), u8::from(data));
        prop_assert_eq!(judged(&csv).unwrap()["verdict"] == "fail", broken, "{}", csv);
    }

    #[test]
    fn any_levels_at_any_times_give_a_report_that_agrees_with_itself(
        rows in prop::collection::vec(
            (prop_oneof![0..3_i64, 0..40_000_000_i64, 0..10_i64.pow(17)], prop::array::uniform7(0..5_usize)),
            1..60,
        ),
    ) {
        let mut now = -3 * 10_i64.pow(18);
        let mut csv = "Time [ns],vdd,control,data,vddb,pdim,vblon,i2c\n".to_owned();
        for (wait, levels) in rows {
            now += wait;
            csv += &format!("{now},{}\n", levels.map(|level| ["0", "1", "0", "1", "X"][level]).join(","));
        }
        csv += &format!("{},0,0,0,0,0,0,0\n", now + 1_000_000);
        for rule in judged(&csv).unwrap()["rules"].as_array().unwrap() {
            let is_unclear = rule["unclear"] == true;
            let held = rule["margin_ms"].as_f64().is_some_and(|margin| margin >= 0.0) && !is_unclear;
            prop_assert_eq!(rule["verdict"] == "pass", held, "{}", rule);
            prop_assert_eq!(rule["verdict"] == "not seen", rule["at_ms"].is_null() || is_unclear, "{}", rule);
        }
    }

    #[test]
    fn a_mapping_needs_a_signal_on_one_side(text in "(vdd|SCL|D0|!| |=|é){0,5}") {
        let sides = text.split_once('=').map(|(left, right)| [left.trim(), right.trim()]);
        let named = sides.is_some_and(|sides| sides.contains(&"vdd") || sides.contains(&"SCL"));
        prop_assert_eq!(Mapping::read(&text, &Profile::built_in()[0]).is_ok(), named);
    }
}

#[test]
fn edges_past_what_memory_holds_are_all_judged() {
    let cycles: String = (0..20_000).map(|nth| format!("{nth}0,0,0\n{nth}2,1,0\n{nth}3,1,1\n{nth}8,1,0\n")).collect();
    let report = judged(&format!("Time [s],vdd,data\n{cycles}200000,0,1\n")).unwrap();
    assert_eq!([&report["rules"][0]["seen"], &report["rules"][0]["broken"]], [20_001, 1]);
}
