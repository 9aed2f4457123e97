//! The built-in profiles against their datasheets, and modes against timing tables.

use std::path::Path;

use proptest::prelude::*;

use super::*;
use crate::format::tests::seeded;
use crate::format::{Hertz, Source};

const LVDS: &str = include_str!("../../tests/host/files/lvds.toml");
const MODELS: [&str; 5] = ["P430QVN01.0", "P650QVN06.0", "P750QVN01.0", "P850QVN02.3", "T850QVN03.4"];

fn model(name: &str) -> Profile {
    Profile::load(Path::new(name)).unwrap()
}

fn read(text: &str) -> Result<Profile, String> {
    Profile::from_source(&Source::decode("panel.toml", text.as_bytes())).map_err(|problems| problems.to_string())
}

fn figures(mode: Mode) -> (u32, u32, u32) {
    (mode.horizontal.total(), mode.vertical.total(), mode.clock_khz)
}

/// CTA-861's 4K mode, with this clock.
fn cta(clock_khz: u32) -> Mode {
    let horizontal = Axis { active: 3840, front: 176, sync: 88, back: 296 };
    Mode {
        clock_khz,
        horizontal,
        vertical: Axis { active: 2160, front: 8, sync: 10, back: 72 },
        interlaced: false,
        syncs: Mode::POSITIVE_SYNCS,
    }
}

#[test]
fn every_shipped_profile_is_built_in_under_its_file_name() {
    let folder = std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/config/panels")).unwrap();
    let mut files: Vec<_> = folder.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    files.sort();
    assert_eq!(Profile::built_in().iter().map(|profile| format!("{}.toml", profile.model)).collect::<Vec<_>>(), files);
}

#[test]
fn the_rules_are_the_datasheets_and_marked_as_inferred() {
    let backlight = |ms| [Some(ms), Some(ms), Some(ms), Some(ms), None];
    let table = [
        ("vdd.on data.on", [10, 40, 40, 40, 40].map(Some)),
        ("data.on vblon.on", [640, 640, 860, 640, 640].map(Some)),
        ("vblon.off data.off", [Some(0); 5]),
        ("data.off vdd.off", [Some(0); 5]),
        ("vdd.off vdd.on", [500, 1000, 500, 1000, 1000].map(Some)),
        ("vdd.on control.on", [Some(10), None, Some(20), Some(20), None]),
        ("control.off vdd.off", [Some(0), None, Some(0), Some(50), None]),
        ("data.on i2c.on", [None, None, Some(860), Some(640), Some(640)]),
        ("i2c.off data.off", [None, None, Some(150), Some(150), Some(150)]),
        ("vddb.on pdim.on", backlight(250)),
        ("pdim.on vblon.on", backlight(200)),
        ("vblon.off pdim.off", backlight(0)),
        ("pdim.off vddb.off", backlight(0)),
    ];
    for (column, profile) in MODELS.map(model).iter().enumerate() {
        let row = |&(edges, minima): &(&str, [Option<u128>; 5])| {
            Some((edges.to_owned(), minima[column]?, (edges == "vdd.on control.on").then_some(50), true))
        };
        let rule =
            |r: &Rule| (format!("{} {}", r.from, r.to), r.min.as_millis(), r.max.map(|t| t.as_millis()), r.inferred);
        let rules: Vec<_> = profile.rules.iter().map(rule).collect();
        assert_eq!(rules, table.iter().filter_map(row).collect::<Vec<_>>(), "{}", profile.model);

        let ramps: Vec<_> =
            profile.ramps.iter().map(|r| (r.rail, r.min.as_micros(), r.max.map(|t| t.as_millis()))).collect();
        let both = [(Signal::Vdd, 400, Some(30)), (Signal::Vddb, 20_000, None)];
        assert_eq!(ramps, both[..if column == 4 { 1 } else { 2 }]);
    }
}

#[test]
fn the_open_cell_ships_no_store_byte() {
    let chip = model("T850QVN03.4").vcom.unwrap();
    assert_eq!(
        (chip.address, chip.control, chip.reset, chip.register, chip.shift, chip.bits),
        (0x74, 0, 0x12, 1, 1, 7)
    );
    assert_eq!(chip.store, None);
}

#[test]
fn the_dimmest_duty_is_the_one_promised_to_be_steady() {
    assert_eq!(MODELS.map(|name| model(name).backlight.min_duty.get()), [5.0; 5]);
}

#[test]
fn the_typical_mode_is_the_datasheets() {
    for name in ["P430QVN01.0", "P650QVN06.0", "P850QVN02.3", "T850QVN03.4"] {
        assert_eq!(model(name).timing.mode(None), Ok(cta(594_000)));
    }
    assert_eq!(model("P750QVN01.0").timing.mode(None).map(figures), Ok((4400, 2250, 1_188_000)));
}

#[test]
fn a_lower_refresh_keeps_the_typical_clock_and_adds_lines() {
    let at = |name, hertz| model(name).timing.mode(Some(Hertz(hertz))).map(figures);
    assert_eq!(at("P650QVN06.0", 50.0), Ok((4400, 2700, 594_000)));
    assert_eq!(at("P750QVN01.0", 100.0), Ok((4400, 2700, 1_188_000)));
    assert_eq!(at("P650QVN06.0", 59.94), Ok((4400, 2250, 593_406)));
    assert!(at("P750QVN01.0", 60.0).unwrap_err().contains("94 Hz to 122 Hz"));
}

#[test]
fn players_modes_inside_the_table_are_admitted() {
    assert_eq!(model("P650QVN06.0").timing.admits(&cta(593_407)), Ok(()));
    assert_eq!(model("P750QVN01.0").timing.admits(&cta(1_188_000)), Ok(()));
    // 47 Hz, after an EDID has rounded 561,462 kHz down.
    let slowest = model("P650QVN06.0").timing.mode(Some(Hertz(47.0))).unwrap();
    assert_eq!(model("P650QVN06.0").timing.admits(&Mode { clock_khz: 561_460, ..slowest }), Ok(()));
}

#[test]
fn a_mode_outside_the_table_is_told_the_range_that_it_breaks() {
    let across = |active, front| Axis { active, front, sync: 88, back: 296 };
    let cases = [
        (cta(297_000), "frame rate is 30 Hz, and the panel takes 47 Hz to 63 Hz"),
        (Mode { horizontal: across(3840, 576), ..cta(528_000) }, "line rate is 110 kHz, and the panel takes 120 kHz"),
        (Mode { horizontal: across(3840, 576), ..cta(616_001) }, "528 MHz to 616 MHz"),
        (Mode { horizontal: across(3840, 1056), ..cta(594_000) }, "5280 pixels, and the panel takes 4240 to 4800"),
        (Mode { horizontal: across(3840, 180), ..cta(594_000) }, "8 lanes"),
        (Mode { horizontal: across(1920, 176), ..cta(594_000) }, "only 3840x2160"),
        (Mode { interlaced: true, ..cta(594_000) }, "interlaced"),
    ];
    let timing = model("P650QVN06.0").timing;
    for (mode, cause) in cases {
        let error = timing.admits(&mode).unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn the_default_pwm_frequency_is_a_multiple_of_the_frame_rate_clear_of_the_ranges_ends() {
    let at = |name, hertz| model(name).backlight.default_frequency(Hertz(hertz)).0;
    assert_eq!(at("P430QVN01.0", 60.0), 180.0);
    assert_eq!([at("P650QVN06.0", 60.0), at("P650QVN06.0", 50.0)], [240.0, 250.0]);
    assert_eq!([at("P750QVN01.0", 120.0), at("P750QVN01.0", 100.0)], [120.0, 200.0]);
}

#[test]
fn a_profile_with_figures_left_out_gives_modes() {
    let timing = read(LVDS).unwrap().timing;
    assert_eq!(timing.mode(None).map(figures), Ok((1440, 823, 71_100)));
    assert_eq!(timing.mode(Some(Hertz(50.0))).map(figures), Ok((1440, 823, 59_256)));
    assert!(timing.mode(Some(Hertz(75.0))).unwrap_err().contains("at most 80 MHz"));
}

#[test]
fn a_rule_that_cannot_be_kept_is_refused_with_its_cause() {
    let cases = [
        (r#"from = "vdd.off", to = "vdd.on", max = "2s""#, "may stay off"),
        (r#"from = "vdd.on", to = "vdd.off", max = "2s""#, "may stay on"),
        (r#"from = "data.on", to = "i2c.on", max = "2s""#, "only on request"),
        (r#"from = "i2c.on", to = "vblon.on", min = "1s""#, "may never come"),
        (r#"from = "vblon.off", to = "i2c.off", min = "1s""#, "can't be put off"),
        (r#"from = "vdd.on", to = "VDD.ON", min = "1s""#, "to itself"),
        (r#"from = "vdd.on", to = "data.on", min = "50ms", max = "40ms""#, "min 50 ms is above max 40 ms"),
        (r#"from = "vdd.on", to = "data.on""#, "lacks a time"),
        (r#"from = "vdd.on", min = "1s""#, "lacks an edge"),
        (r#"from = "vdd.on", to = "dta.on", min = "1s""#, "did you mean \"data.on\"?"),
        (r#"from = "vgl.on", to = "data.on", min = "1s""#, "further signals under [signals]"),
        (r#"from = "vdd", to = "data.on", min = "1s""#, "write \"vdd.on\" or \"vdd.off\""),
        (r#"ramp = "data", min = "1ms""#, "of the kind \"rail\""),
        (r#"ramp = "vddb", min = "2 frames""#, "not counted in frames"),
        (r#"ramp = "vdd", min = "1ms""#, "t1 is the ramp of vdd already"),
    ];
    for (rule, cause) in cases {
        let error = read(&format!("{LVDS}tx = {{ {rule} }}")).unwrap_err();
        assert!(error.contains(cause) && error.contains("tx") && error.matches("error:").count() == 1, "{error}");
    }
}

#[test]
fn a_faulty_signal_is_refused_once_with_its_cause() {
    let vcom = "[vcom]\naddress = 0x74\ncontrol = 0\nreset = 0x12\nstore = 0x0a\nregister = 1\nbits = 7";
    for (entry, cause) in [
        ("avdd.kind = 'supply'", "use one of: rail, line, input, i2c"),
        ("avdd = {}", "lacks the key \"kind\""),
        ("avdd.kind = 'rail'\nAVDD.kind = 'line'", "written twice"),
        ("avdd.kind = 'rail'\n'a b'.kind = 'line'", "can't be its name"),
        ("avdd.kind = 'rail'\ndet.kind = 'input'", "paneld's own"),
        ("avdd = { kind = 'rail', address = 0x20 }", "only the kind i2c"),
        ("avdd = { kind = 'i2c', address = 0x20 }", "lacks its address or its writes"),
        ("avdd = { kind = 'i2c', address = 0xe8, writes = [[1, 2]] }", "7-bit address"),
        ("avdd = { kind = 'i2c', address = 0x20, writes = [[1, 256]] }", "from 0 to 255"),
        ("avdd = { kind = 'i2c', address = 0x74, writes = [[0, 0x0a]] }", "the byte that stores VCOM"),
    ] {
        let error =
            read(&format!("{LVDS}tx = {{ from = 'vdd.on', to = 'avdd.on', min = '1ms' }}\n{vcom}\n[signals]\n{entry}"))
                .unwrap_err();
        assert!(error.contains(cause) && error.matches("error:").count() == 1, "{error}");
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn every_refresh_in_range_gives_a_mode_inside_all_ranges(share in -0.1..1.1f64, fast: bool) {
        let share = share.clamp(0.0, 1.0);
        let (name, lanes, refresh, line_rates) = match fast {
            true => ("P750QVN01.0", 16, 94.0 + 28.0 * share, 240e3..=278.4e3),
            false => ("P650QVN06.0", 8, 47.0 + 16.0 * share, 120e3..=139.2e3),
        };
        let mode = model(name).timing.mode(Some(Hertz(refresh))).unwrap();
        let Axis { front, sync, back, .. } = mode.horizontal;
        prop_assert!([front, sync, back].iter().all(|&pixels| pixels > 0 && pixels % lanes == 0));
        prop_assert!((4240..=4800).contains(&mode.horizontal.total()) && (2200..=2715).contains(&mode.vertical.total()));
        prop_assert!((66_000 * lanes..=77_000 * lanes).contains(&mode.clock_khz));
        prop_assert!(line_rates.contains(&mode.line_rate().0));
        prop_assert!((mode.frame_rate().0 - refresh).abs() < 0.001);
    }

    #[test]
    fn any_timing_table_is_refused_or_gives_modes_that_it_admits(
        lanes in prop::sample::select(&[0, 1, 2, 8, 128, u32::MAX][..]),
        [active, blanking, spread, porch] in prop::array::uniform4(prop_oneof![4 => 0..400u32, 1 => any::<u32>()]),
        refresh in 1.0..300.0,
    ) {
        let total = u64::from(active) + u64::from(blanking);
        let axis = format!(
            "{{ active = {active}, total = {{ typical = {total}, max = {} }}, front.min = {} }}",
            total + u64::from(spread),
            porch / 4
        );
        let text = format!("model = 'X'\n[timing]\nlanes = {lanes}\nclock = '9MHz'\nhorizontal = {axis}\nvertical = {axis}");
        if let Ok(Profile { timing, .. }) = read(&text) {
            // The typical total stands, unless it has no room for the three parts of the blanking.
            let least = u64::from(active) + u64::from((porch / 4).max(1)) + 2;
            prop_assert_eq!(u64::from(timing.mode(None).unwrap().vertical.total()), total.max(least));
            if let Ok(mode) = timing.mode(Some(Hertz(refresh))) {
                prop_assert!(mode.vertical.front >= porch / 4 && mode.horizontal.total() <= 65_535);
            }
        }
    }
}
