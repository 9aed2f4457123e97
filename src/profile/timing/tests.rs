//! Timing tables in each way that datasheets print them, and the slips that are made in copying one.

use proptest::prelude::*;

use crate::format::tests::seeded;
use crate::format::{self, Hertz, Problems, Source};
use crate::profile::{Axis, Mode, Polarity, Profile};

const FRAME: &str = "vertical = { active = 600, front = 12, sync = 3, back = 20 }";
const LINE: &str = "horizontal = { active = 1024, total = 1344 }";

/// The profile, and its warnings as they are shown.
fn read(tables: &str) -> Result<(Profile, Vec<String>), String> {
    let text = format!("model = 'X'\nsequence.t1 = {{ ramp = 'vdd', max = '1ms' }}\n{tables}");
    let mut problems = Problems::default();
    let profile = format::parse(&Source::decode("panel.toml", text.as_bytes()), &mut problems, Profile::check);
    let (profile, warnings) = problems.finish(profile).map_err(|problems| problems.to_string())?;
    Ok((profile, warnings.0.iter().map(ToString::to_string).collect()))
}

#[track_caller]
fn clean(keys: &str) -> (Profile, Mode) {
    let (profile, warnings) = read(&format!("[timing]\n{keys}")).unwrap();
    assert_eq!(warnings, [""; 0]);
    let mode = profile.timing.mode(None).unwrap();
    (profile, mode)
}

#[track_caller]
fn doubted(keys: &str, words: &[&str]) -> Mode {
    let (profile, warnings) = read(&format!("[timing]\n{keys}")).unwrap();
    assert!(warnings.iter().any(|warning| words.iter().all(|word| warning.contains(word))), "{warnings:#?}");
    profile.timing.mode(None).unwrap()
}

#[test]
fn a_line_is_the_same_however_it_is_printed() {
    for figures in [
        "front = 160, sync = 20, back = 140",
        "front = 160, sync = 20, back = 140, total = 1344, blanking = 320",
        "front = 160, sync = 20, blanking = { min = 90, typical = 320, max = 376 }",
        "front = '16~354', sync = 20, back = 160, back_includes_sync = true, total = '1344 ±40'",
        "front = 160, sync = { min = 1, max = 20 }, back = 160, back_includes_sync = true",
    ] {
        let (_, mode) = clean(&format!("clock = '51.2MHz'\nhorizontal = {{ active = 1024, {figures} }}\n{FRAME}"));
        assert_eq!(mode.horizontal, Axis { active: 1024, front: 160, sync: 20, back: 140 }, "{figures}");
        assert_eq!(mode.vertical.total(), 635);
    }
}

#[test]
fn a_clock_may_be_a_period_or_follow_from_the_frame_rate() {
    let (profile, mode) =
        clean(&format!("clock = {{ min = '16ns', typical = '19.53ns', max = '25ns' }}\n{LINE}\n{FRAME}"));
    assert_eq!((mode.clock_khz, profile.timing.clock.to_string()), (51_203, "40 MHz to 62.5 MHz".into()));
    assert_eq!(clean(&format!("frame_rate = '20ms'\n{LINE}\n{FRAME}")).1.clock_khz, 42_672);
    assert!(read(&format!("[timing]\n{LINE}\n{FRAME}")).unwrap_err().contains("lacks a clock"));
}

#[test]
fn a_tolerance_keeps_its_bounds() {
    for rate in ["60 Hz ±2", "60±2Hz", "60Hz +/- 2 Hz", "58~62Hz", "58 Hz – 62 Hz", "58-62 Hz", "58 to 62 Hz"] {
        let (profile, _) = clean(&format!("clock = '51.2MHz'\nframe_rate = '{rate}'\n{LINE}\n{FRAME}"));
        assert_eq!(profile.timing.frame_rate.to_string(), "58 Hz to 62 Hz", "{rate}");
    }
    let (profile, _) = clean(&format!("clock = '50MHz ±10%'\n{LINE}\n{FRAME}"));
    assert_eq!(profile.timing.clock.to_string(), "45 MHz to 55 MHz");
}

#[test]
fn a_stated_polarity_is_sent_and_asked_of_players() {
    let (profile, mode) =
        clean(&format!("clock = '51.2MHz'\n{}\n{FRAME}", LINE.replace('}', ", polarity = 'negative' }")));
    assert_eq!(mode.syncs, [Some(Polarity::Negative), Some(Polarity::Positive)]);
    assert_eq!(profile.admits(&Mode { syncs: [Some(Polarity::Negative); 2], ..mode }), Ok(()));
    let refusal = profile.admits(&Mode { syncs: Mode::POSITIVE_SYNCS, ..mode }).unwrap_err();
    assert_eq!(refusal, "the horizontal sync is positive, and the panel takes a negative one");
}

#[test]
fn a_fixed_mode_is_the_only_one() {
    let (profile, mode) = clean(&format!("fixed = true\nclock = '51.2MHz'\n{LINE}\n{FRAME}"));
    assert_eq!(profile.timing.mode(Some(Hertz(59.94))).unwrap().vertical, mode.vertical);
    assert!(profile.timing.mode(Some(Hertz(50.0))).is_err());
    let shifted = Axis { front: 13, back: 19, ..mode.vertical };
    assert!(profile.admits(&Mode { vertical: shifted, ..mode }).unwrap_err().contains("front porch is 13"));
}

#[test]
fn a_clock_whose_bounds_are_one_figure_survives_an_edids_rounding() {
    let (profile, mode) = clean(&format!("clock = {{ min = '51.205MHz', max = '51.205MHz' }}\n{LINE}\n{FRAME}"));
    assert_eq!([51_210, 51_211].map(|clock_khz| profile.admits(&Mode { clock_khz, ..mode }).is_ok()), [true, false]);
}

#[test]
fn each_of_several_tables_keeps_its_own_bounds() {
    let table = |lines: u32, rate: &str| {
        format!(
            "[[timing]]\nclock = '74.25MHz'\nframe_rate = '{rate}'\nvertical = {{ active = 1080, total = {lines} }}\n"
        )
    };
    let line = "horizontal = { active = 960, total = 1100 }\n";
    let first = format!("{}lanes = 2\n{}", table(1125, "60Hz ±3"), line.replace('}', ", polarity = 'low' }"));
    let (mut profile, warnings) = read(&format!("{first}{}{line}", table(1350, "50Hz ±3"))).unwrap();
    let at_60 = profile.timing.mode(None).unwrap();
    profile.take_table_for(Hertz(50.0));
    let at_50 = profile.timing.mode(Some(Hertz(50.0))).unwrap();
    assert_eq!((at_50.vertical.total(), at_50.clock_khz, at_50.syncs, warnings.len()), (1350, 148_500, at_60.syncs, 0));
    assert_eq!([profile.admits(&at_50), profile.admits(&at_60)], [Ok(()), Ok(())]);
    assert!(profile.admits(&Mode { clock_khz: 138_600, ..at_60 }).unwrap_err().contains("57 Hz to 63 Hz"));

    let other = format!("{first}{}{}", table(1350, "50Hz"), line.replace("960", "800"));
    assert!(read(&other).unwrap_err().contains("is for 1600x1080, and the first for 1920x1080"));
}

#[test]
fn a_figure_that_is_not_sent_is_named_beside_the_one_that_is() {
    let hd = "horizontal = { active = 1920, total = 2200 }\nvertical = { active = 1080, total = 1125 }";
    doubted(
        &format!("lanes = 2\nclock = '74.25MHz'\nframe_rate = '60Hz'\n{hd}"),
        &["is 60 Hz", "give 30 Hz", "divide them by 2"],
    );
    doubted(&format!("clock = '148.5MHz'\nline_rate = '60kHz'\n{hd}"), &["is 60 kHz", "give 67.5 kHz"]);
    let line = "horizontal = { active = 800, total = 1056, front = 210, sync = 20, back = 46 }";
    let mode =
        doubted(&format!("clock = '40MHz'\n{line}\n{FRAME}"), &["don't add up", "as 26, not 46", "back_includes_sync"]);
    assert_eq!(mode.horizontal.back, 26);
    doubted(&format!("clock = '40MHz'\n{}\n{FRAME}", LINE.replace('}', ", blanking = 300 }")), &["1344", "1324"]);
}

#[test]
fn a_missing_lanes_is_seen_from_the_glass_or_from_the_size() {
    let lane =
        "clock = '74.25MHz'\nhorizontal = { active = 480, total = 550 }\nvertical = { active = 2160, total = 2250 }";
    doubted(&format!("{lane}\n[picture]\nsize_mm = [1428, 804]"), &["aren't square", "lanes = 8"]);
    doubted(lane, &["3840x2160", "lanes = 8"]);
    doubted(&format!("lanes = 8\n{lane}\n[picture]\nsize_mm = [804, 1428]"), &["the width and then the height"]);
    clean(&format!("lanes = 1\n{lane}"));
}

#[test]
fn a_table_of_bounds_gives_its_typical_rate() {
    let (_, mode) = clean(
        "clock = '50~85MHz'\nframe_rate = { min = '47Hz', typical = '60Hz', max = '63Hz' }\n\
         horizontal = { active = 1366, total = '1460~2000' }\nvertical = { active = 768, total = '784~1015' }",
    );
    assert_eq!(mode.to_string(), "1366x768@60");
}

#[test]
fn a_typical_clock_is_not_doubled_to_reach_a_frame_rate() {
    let error = read(&format!("[timing]\nclock = '25.6MHz'\nframe_rate = '60Hz ±2'\n{LINE}\n{FRAME}")).unwrap_err();
    assert!(error.contains("no mode fits it") && error.contains("58 Hz to 62 Hz"), "{error}");
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn bounds_drawn_around_any_mode_are_no_contradiction(
        (line, frame, rate) in (1100..1500u32, 620..800u32, 30.0..120.0f64),
        room in prop::array::uniform10(prop_oneof![Just(0.001), 0.001..0.5f64]),
    ) {
        let around = |at: usize, figure: f64, unit: &str| {
            let [min, max] = [figure * (1.0 - room[at]), figure * (1.0 + room[at + 1])];
            if unit.is_empty() { format!("'{min:.0}~{max:.0}'") } else { format!("'{min}~{max}{unit}'") }
        };
        let (line, frame) = (f64::from(line), f64::from(frame));
        let table = format!(
            "[timing]\nclock = {}\nline_rate = {}\nframe_rate = {}\n\
             horizontal = {{ active = 1024, total = {} }}\nvertical = {{ active = 600, total = {} }}",
            around(0, rate * line * frame, "Hz"), around(2, rate * frame, "Hz"), around(4, rate, "Hz"),
            around(6, line, ""), around(8, frame, ""),
        );
        let (profile, _) = read(&table).map_err(TestCaseError::fail)?;
        prop_assert_eq!(profile.admits(&profile.timing.mode(None).unwrap()), Ok(()));
    }
}
