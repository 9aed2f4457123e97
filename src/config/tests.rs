//! Defaults, a site's say over its profile, and what a configuration is refused for.

use std::path::Path;
use std::time::Duration;

use proptest::prelude::*;

use super::*;
use crate::format::Hertz;
use crate::format::tests::seeded;

const EXAMPLE: &str = include_str!("../../config/paneld.toml");
const OPEN_CELL: &str = "T850QVN03.4";
const MODULE: &str = "P650QVN06.0";

fn read(text: &str) -> Result<Config, String> {
    let sources = Sources { config: Source::decode("paneld.toml", text.as_bytes()), profiles: Default::default() };
    Config::from_sources(&sources).map_err(|problems| problems.to_string())
}

/// The least that a panel needs, and then these keys.
fn site(model: &str, keys: &str) -> Result<Config, String> {
    read(&format!("[panel.main]\nprofile = '{model}'\ngpio.vdd = 'VDD'\ndrm.driver = 'card'\n{keys}\n"))
}

fn panel(model: &str, keys: &str) -> Panel {
    site(model, keys).unwrap_or_else(|error| panic!("{error}")).panels.remove(0)
}

#[track_caller]
fn refused(result: Result<Config, String>, cause: &str) {
    let error = result.err().unwrap_or_else(|| panic!("accepted, though {cause}"));
    assert!(error.contains(cause) && error.matches("error:").count() == 1, "{cause}:\n{error}");
}

#[test]
fn a_panel_with_only_the_required_keys_gets_the_defaults() {
    let config = site(MODULE, "").unwrap();
    let (panel, seconds) = (&config.panels[0], Duration::from_secs);
    assert_eq!((panel.brightness.get(), panel.after_mains_cut), (80.0, AfterMainsCut::Last));
    assert_eq!([panel.fade, panel.start_delay, config.stagger], [Duration::ZERO; 3]);
    let faults = Faults {
        det: DetPolicy::Retry,
        debounce: Duration::from_millis(20),
        settle: Duration::from_millis(500),
        link_timeout: seconds(1),
        retries: vec![seconds(2), seconds(20), seconds(60)],
        healthy: seconds(600),
    };
    assert_eq!(panel.faults, faults);
}

#[test]
fn the_example_loads_also_with_every_setting_switched_on() {
    assert!(read(EXAMPLE).unwrap().warnings.0.is_empty());
    let on = |line: &'static str| {
        line.strip_prefix('#').filter(|rest| rest.starts_with(char::is_alphabetic)).unwrap_or(line)
    };
    let config = read(&EXAMPLE.lines().map(on).collect::<Vec<_>>().join("\n")).unwrap();
    let panel = &config.panels[0];
    assert_eq!(panel.mode.to_string(), "3840x2160@50");
    assert_eq!(panel.gpio[&Role::Link].address, LineAddress::Offset { chip: "signage".into(), offset: 8 });
    assert_eq!((panel.gpio[&Role::Link].active_low, panel.gpio[&Role::Det].bias), (true, Some(Bias::PullUp)));
    assert!(matches!(panel.dimming, Some(Dimming::Pwm { frequency: Hertz(200.0), .. })));
    assert_eq!(panel.fall[&Signal::Vdd], Duration::from_millis(50));
}

#[test]
fn every_built_in_model_has_an_example_wiring() {
    for profile in Profile::built_in() {
        let config = Config::example(Path::new(&profile.model.to_lowercase()), |_| Vec::new()).unwrap();
        assert_eq!(config.panels[0].wired(Signal::I2c), profile.vcom.is_some());
        assert_eq!(Config::from_sources(&config.sources).unwrap(), config);
    }
}

#[test]
fn a_site_may_add_and_tighten_rules_but_never_loosen_one() {
    let rules = "sequence.t3.min = '800ms'\nsequence.T3 = { from = 'pdim.on', to = 'vblon.on', min = '90ms' }";
    let profile = panel(OPEN_CELL, rules).profile;
    let minima =
        |symbol| profile.rules.iter().filter(|r| r.symbol == symbol).map(|r| r.min.as_millis()).collect::<Vec<_>>();
    assert_eq!((minima("t3"), minima("T3")), (vec![800], vec![90]));

    refused(site(MODULE, "sequence.t3.min = '600ms'"), "min 600 ms is looser than the profile's 640 ms");
    refused(site(MODULE, "sequence.t1.max = '40ms'"), "max 40 ms is looser than the profile's 30 ms");
    let moved = "sequence.t3 = { from = 'vdd.on', to = 'vblon.on', min = '1s' }";
    refused(site(MODULE, moved), "this symbol is data.on to vblon.on");
}

#[test]
fn a_site_gives_an_open_cells_backlight_figures_but_cannot_widen_a_modules() {
    let own = "pwm.device = 'pwm'\nbacklight = { frequency = { min = '1kHz', max = '2kHz' }, duty.min = '1%' }";
    let panel = panel(OPEN_CELL, own);
    assert_eq!(panel.profile.backlight.min_duty.get(), 1.0);
    assert!(matches!(panel.dimming, Some(Dimming::Pwm { frequency: Hertz(1020.0), .. })));

    refused(site(MODULE, "backlight.frequency.max = '2kHz'"), "120 Hz to 960 Hz");
    refused(site(MODULE, "backlight.duty.min = '1%'"), "5 % to 100 %");
}

#[test]
fn the_store_byte_comes_only_from_the_site() {
    let store = |keys| panel(OPEN_CELL, keys).profile.vcom.unwrap().store;
    assert_eq!((store("vcom.bus = 0"), store("vcom = { bus = 'i2c-0', store = 0x0A }")), (None, Some(10)));
    refused(site(OPEN_CELL, "vcom = { bus = 0, store = 0x12 }"), "is the reset byte");
    refused(site(OPEN_CELL, "vcom = { bus = 0, value = 128 }"), "0 to 127");
}

#[test]
fn a_sites_own_porches_are_held_against_the_table() {
    let across = |front, sync| format!("mode.horizontal = {{ front = {front}, sync = {sync}, back = 288 }}");
    let mode = panel(MODULE, &format!("refresh = '60Hz'\n{}", across(96, 96))).mode;
    assert_eq!((mode.horizontal.total(), mode.clock_khz), (4320, 583_200));

    refused(site(MODULE, &across(8, 8)), "4240 to 4800");
    refused(site("P750QVN01.0", &across(176, 88)), "use 80 or 96");
    refused(site("P750QVN01.0", &across(144, 128)), "front porch is 144 pixels, and the panel takes at least 160");
    refused(site(MODULE, "refresh = '60Hz'\nmode.clock = '580MHz'"), "but refresh is 60 Hz");
}

#[test]
fn a_bad_value_is_refused_once_with_its_cause() {
    let cases = [
        ("brightness = 101", "101 is not from 0 to 100"),
        ("brightness = nan", "NaN is not from 0 to 100"),
        ("brigthness = 50", "did you mean \"brightness\"?"),
        ("fade = 2", "has no unit"),
        ("fade = 2s", "quoted"),
        ("refresh = '30Hz'", "47 Hz to 63 Hz"),
        ("pwm = { device = 'pwm', frequency = '100Hz' }", "120 Hz to 960 Hz"),
        ("pwm.device = 'pwm'\nbacklight.device = 'lcd'", "both pwm and backlight.device"),
        ("pwm.devcie = 'pwm'", "did you mean \"device\"?"),
        ("gpio.det = 17", "changes between kernels"),
        ("gpio.det = { line = 3 }", "needs its chip's label"),
        ("gpio.det = { chip = 'a', name = 'VDD' }", "two roles: det, and vdd"),
        ("gpio.VDD = 'OTHER'", "written twice"),
        ("faults.det = 'ignore'", "retry, latch, report"),
        ("faults.debounce = '20min'", "at most 1 min"),
        ("rise.vddb = '1ms'", "T1 wants a ramp of at least 20 ms"),
    ];
    for (keys, cause) in cases {
        refused(site(MODULE, keys), cause);
    }
    refused(site("P650QVN06.1", ""), "did you mean \"P650QVN06.0\"?");
    refused(read(""), "lacks the key \"panel\"");
    refused(read("[panel]\nprofile = 'X'"), "has no name");
}

#[test]
fn a_key_in_the_wrong_table_is_told_the_right_one() {
    for (keys, hint) in [
        ("[schedule]\nzone = 'UTC'", "write it as [panel.main.schedule]"),
        ("[panel.schedule]\nzone = 'UTC'", "write it as [panel.main.schedule]"),
        ("[panel.main.faults]\nbrightness = 50", "move it under [panel.main]"),
        ("debounce = '5ms'", "move it under [panel.main.faults]"),
        ("stagger = '1s'", "move it to the top of the file"),
        ("drm.device = 'card0'", "use one of: driver, path"),
    ] {
        refused(site(MODULE, keys), hint);
    }
}

#[test]
fn a_zone_is_hinted_only_if_it_keeps_the_hours_that_were_meant() {
    let zone = |name: &str| site(MODULE, &format!("schedule.zone = '{name}'"));
    for (typed, meant) in
        [("berlin", "Europe/Berlin"), ("New York", "America/New_York"), ("Europe/Berln", "Europe/Berlin")]
    {
        refused(zone(typed), &format!("did you mean \"{meant}\"?"));
    }
    for typed in ["GMT+1", "UTC+2", "CEST", "PST", "Europe/Bern", "Etc/GMT+15"] {
        assert!(!zone(typed).unwrap_err().contains("did you mean"), "{typed}");
    }
    for (name, doubt) in [("EST", "no summer time"), ("gmt", "no summer time"), ("Etc/GMT+1", "1 h behind UTC")] {
        assert!(zone(name).unwrap().warnings.0[0].message.contains(doubt), "{name}");
    }
    assert!(["UTC", "CET", "Asia/Tokyo"].iter().all(|name| zone(name).unwrap().warnings.0.is_empty()));
}

#[test]
fn two_panels_share_no_device_and_no_object_path() {
    let table = |[name, line, channel, connector]: [&str; 4]| {
        format!(
            "[panel.{name}]\nprofile = '{MODULE}'\ngpio.vdd = {{ chip = 'a', line = {line} }}\n\
             pwm = {{ device = 'pwm', channel = {channel} }}\ndrm = {{ driver = 'card', {connector} }}\n"
        )
    };
    let beside = |second| read(&(table(["a-1", "0", "0", "connector = 'DSI-1'"]) + &table(second)));
    let own = "connector = 'DSI-2'";
    assert_eq!(beside(["b", "1", "1", own]).unwrap().stagger, Duration::from_millis(100));
    refused(beside(["b", "0", "1", own]), "and vdd of panel \"a-1\"");
    refused(beside(["b", "1", "0", own]), "channel 0 of PWM \"pwm\"");
    refused(beside(["b", "1", "1", "connector = 'dsi-1'"]), "drives panel \"a-1\" already");
    refused(beside(["b", "1", "1", ""]), "same card");
    refused(beside(["a_1", "1", "1", own]), "same D-Bus object path");
    refused(beside(["'b/c'", "1", "1", own]), "can't be a panel's name");
}

#[test]
fn what_is_doubtful_is_kept_as_a_warning() {
    for (model, keys, doubt) in [
        (MODULE, "vcom.bus = 'i2c-0'", "has no VCOM chip"),
        (MODULE, "rise.vdd = '40ms'", "t1 wants a ramp of at most 30 ms"),
        (OPEN_CELL, "pwm.device = 'pwm'", "240 Hz is a guess"),
    ] {
        let warnings = site(model, keys).unwrap().warnings.0;
        assert!(matches!(&warnings[..], [only] if only.message.contains(doubt)), "{warnings:?}");
    }
}

/// `UPDATE_SCHEMAS=1 cargo test --lib schema` writes them anew.
#[test]
fn the_shipped_schemas_are_current() {
    for (name, schema) in [("paneld", Config::schema()), ("profile", Profile::schema())] {
        let (path, text) =
            (format!("{}/config/schema/{name}.json", env!("CARGO_MANIFEST_DIR")), format!("{schema:#}\n"));
        if std::env::var_os("UPDATE_SCHEMAS").is_some() {
            std::fs::write(&path, &text).unwrap();
        }
        assert!(std::fs::read_to_string(&path).unwrap() == text, "run UPDATE_SCHEMAS=1 cargo test --lib schema");
    }
}

/// Slips of the hand: each puts a scrap in place of a few characters.
fn slips() -> impl Strategy<Value = Vec<(prop::sample::Index, usize, String)>> {
    let scrap = "|[\\[\\]{}\"'=.,#\n0-9-]|µ|\u{1b}|nan|4294967295|1e308|\"0ms\"|\\{\\}|\\[\\]|2026-12-25";
    prop::collection::vec((any::<prop::sample::Index>(), 0..6usize, scrap), 1..4)
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_damaged_file_loads_or_is_refused_at_a_place(slips in slips(), in_profile: bool) {
        let profile = crate::profile::Origin::built_in(OPEN_CELL).unwrap().text;
        let mut texts = [EXAMPLE.replace(MODULE, "own.toml"), profile].map(|text| {
            let settings = text.lines().filter(|line| !line.starts_with('#'));
            settings.flat_map(|line| line.chars().chain(['\n'])).collect::<Vec<_>>()
        });
        let damaged = &mut texts[usize::from(in_profile)];
        for (at, length, scrap) in slips {
            let at = at.index(damaged.len());
            damaged.splice(at..(at + length).min(damaged.len()), scrap.chars());
        }
        let [config, profile] = texts.map(|text| Source { name: "file".into(), text: text.into_iter().collect() });
        match Config::from_sources(&Sources { config, profiles: [("own.toml".into(), profile)].into() }) {
            Ok(config) => prop_assert!(config.panels.len() == 1 && config.panels[0].wired(Signal::Vdd)),
            Err(problems) => {
                prop_assert!(problems.errors() > 0 && problems.to_string().contains('^'));
                prop_assert!(problems.0.iter().all(|fault| fault.place.position().is_some() && fault.hint.is_some()));
            }
        }
    }
}

#[test]
fn a_backlights_curve_is_a_name_or_rising_duties() {
    let curve = |text: &str| site(MODULE, &format!("backlight = {{ device = 'bl', curve = {text} }}"));
    let table = Curve::Table([0.0, 20.0, 100.0].map(crate::format::Percent::clamped).into());
    for (text, expected) in [("'linear'", Curve::Linear), ("'CIE1931'", Curve::Cie1931), ("[0, '20%', 100]", table)] {
        let dimming = curve(text).unwrap().panels.remove(0).dimming;
        assert!(matches!(dimming, Some(Dimming::Backlight { curve: Some(curve), .. }) if curve == expected));
    }
    ["[]", "[50]", "[100, 0]", "[0, 50, 40, 100]"].into_iter().for_each(|text| refused(curve(text), "must rise"));
    refused(curve("[0, 0.5, 1]"), "ends below the least duty");
    refused(curve("'gamma'"), "expected a curve");
    refused(site(MODULE, "pwm.device = 'pwm'\nbacklight.curve = 'linear'"), "needs backlight.device");
}

#[test]
fn only_an_output_is_read_back() {
    assert!(!panel(MODULE, "gpio.vblon = { name = 'BL', read_back = false }").gpio[&Role::Vblon].read_back);
    refused(site(MODULE, "gpio.det = { name = 'DET', read_back = false }"), "det is an input");
}
