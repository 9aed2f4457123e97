//! The templates' panels, with the signals that their profiles name.

mod systemd;

use std::fs;

use crate::rig::{Board, I2cChip, Trace, config_with};
use crate::support::{Kill, Site, panelctl};

/// An entry of the trace, a later one, and the least milliseconds between them, with the first one's ramp. They are
/// written out apart from the templates, so that each checks the other.
type Gaps = &'static [(&'static str, &'static str, f64)];

const TTL: (&str, &str, Gaps) = (
    "reset=10 avdd=11 vgl=12 vgh=13",
    "",
    &[
        ("LCD_VDD 1", "line10 1", 20.0),
        ("line10 1", "line11 1", 20.0),
        ("line11 1", "line12 1", 20.0),
        ("line12 1", "line13 1", 15.0),
        ("line13 1", "data 1", 25.0),
        ("data 1", "BL_VBLON 1", 200.0),
        ("BL_VBLON 0", "data 0", 100.0),
        ("data 0", "line13 0", 10.0),
        ("line13 0", "line12 0", 50.0),
        ("line12 0", "line11 0", 50.0),
        ("line11 0", "line10 0", 50.0),
        ("line10 0", "LCD_VDD 0", 0.0),
    ],
);

const CELL: (&str, &str, Gaps) = (
    "avdd=10 pgood=11",
    "i2c = { supply = 'i2c-0', gamma = 'i2c-0' }",
    &[
        ("LCD_VDD 1", "chip write 10 [3f]", 30.0),
        ("chip write 10 [3f]", "chip write 11 [12]", 0.0),
        ("chip write 11 [12]", "line10 1", 5.0),
        ("line10 1", "chip write 20 [1c]", 20.0),
        ("chip write 22 [e4]", "data 1", 10.0),
        ("data 1", "BL_VBLON 1", 500.0),
        ("BL_VBLON 0", "data 0", 100.0),
        ("data 0", "line10 0", 0.0),
        ("line10 0", "LCD_VDD 0", 50.0),
    ],
);

/// The board's wiring for a template, with `lines` such as `hpd=10`.
fn config(template: &str, lines: &str, keys: &str) -> String {
    let path = format!("/run/{template}.toml");
    fs::write(&path, panelctl(&["profiles", &format!("template-{template}")]).ok()).unwrap();
    let wire = |line: &str| line.replace('=', " = { chip = 'signage', line = ") + " }\n";
    config_with(&path, keys, &lines.split(' ').map(wire).collect::<String>())
}

/// Each time that the second entry of a gap comes in a power cycle, the first has come long enough before.
#[track_caller]
fn judge(trace: &Trace, gaps: Gaps) {
    let cycle = trace.since("LCD_VDD 1");
    for (first, second, least) in gaps {
        assert!(!cycle.all(second).is_empty(), "no {second}");
        for seen in cycle.all(second) {
            let (signal, _) = first.rsplit_once(' ').unwrap();
            let last = cycle.0.iter().take_while(|it| *it != seen).filter(|it| it.is(signal)).last();
            assert!(
                last.is_some_and(|last| last.is(first) && seen.ms - last.ms + 0.001 >= *least),
                "{seen:?} comes after {last:?}"
            );
        }
    }
}

#[test]
fn a_ttl_glass_gets_its_rails_in_order_and_negative_syncs() {
    let board = Board::reset();
    let mut site = Site::real(&config("ttl", TTL.0, TTL.1));
    board.wait_for("BL_VBLON 1");
    assert_eq!((board.mode(), board.negative_syncs()), (Some([1024, 600, 51_203, 1344, 635]), [true; 2]));
    ["off", "on"].iter().for_each(|command| drop(site.panelctl(&[command]).ok()));
    site.stop(Kill::TERM).ok();
    let trace = board.trace();
    judge(&trace, TTL.2);
    assert!(trace.after("BL_VBLON 1").gap("LCD_VDD 0", "LCD_VDD 1") >= 550.0);
}

#[test]
fn an_edp_panel_gets_no_signal_before_hpd_and_loses_it_after() {
    let board = Board::reset();
    let mut site = Site::real(&config("edp", "hpd=10", "faults = { link_timeout = '1min', retries = [] }"));
    site.panel("main").wait_for("Next", "goes on when hpd is high");
    board.pull("line10", true);
    board.wait_for("BL_VBLON 1");
    assert_eq!(board.negative_syncs(), [false, true]);
    site.panel("main").wait_for_state("on");
    board.pull("line10", false);
    assert!(site.panel("main").wait_for_fault("link").contains("hpd went low"));
    board.wait_for("LCD_VDD 0");
    site.stop(Kill::TERM).ok();
    let gaps = &[
        ("line10 pulled 1", "data 1", 10.0),
        ("data 1", "BL_VBLON 1", 100.0),
        ("BL_VBLON 0", "data 0", 100.0),
        ("data 0", "LCD_VDD 0", 0.0),
    ];
    judge(&board.trace(), gaps);
}

#[test]
fn an_hpd_that_never_comes_is_a_fault_and_an_unwired_one_is_waited_out() {
    let board = Board::reset();
    let mut site = Site::real(&config("edp", "hpd=10", "faults.retries = []"));
    site.wait_for_log("hpd stayed low for 1000 ms");
    board.wait_for("LCD_VDD 1");
    board.wait_for("LCD_VDD 0");
    site.stop(Kill::TERM).ok();
    assert!(board.trace().all("data 1").is_empty());

    let mut site = Site::real(&config("edp", "wp=15", ""));
    board.wait_for("BL_VBLON 1");
    site.stop(Kill::TERM).ok();
    judge(&board.trace(), &[("LCD_VDD 1", "data 1", 220.0)]);
}

#[test]
fn a_dual_channel_panel_gets_its_table_for_50_hz_and_its_backlights_rail() {
    let board = Board::reset();
    let mut site = Site::real(&config("lvds", "select=10 boost=11", "refresh = '50Hz'"));
    site.panel("main").wait_for_state("on");
    assert_eq!(board.mode(), Some([1920, 1080, 148_500, 2200, 1350]));
    board.mark("dark");
    site.panelctl(&["backlight", "off"]).ok();
    board.wait_for("line11 0");
    assert_eq!(board.trace().moves_after("mark dark"), ["BL_VBLON 0", "line11 0"]);
    site.panelctl(&["backlight", "on"]).ok();
    board.wait_for("BL_VBLON 1");
    site.stop(Kill::TERM).ok();
    let gaps = &[
        ("LCD_VDD 1", "line10 1", 10.0),
        ("line10 1", "data 1", 1.0),
        ("BL_VDDB 1", "line11 1", 0.0),
        ("line11 1", "BL_VBLON 1", 70.0),
        ("data 0", "line10 0", 0.0),
        ("line11 0", "BL_VDDB 0", 50.0),
    ];
    judge(&board.trace(), gaps);
}

#[test]
fn an_open_cell_is_written_to_at_each_power_up() {
    let board = Board::reset();
    board.pull("line11", true);
    let mut site = Site::real(&config("open-cell", CELL.0, CELL.1));
    site.panel("main").wait_for_state("on");
    ["off", "on"].iter().for_each(|command| drop(site.panelctl(&[command]).ok()));
    site.stop(Kill::TERM).ok();
    judge(&board.trace(), CELL.2);
    assert_eq!(board.trace().all("chip write").len(), 10);
}

#[test]
fn a_chip_that_does_not_answer_is_a_fault_with_a_power_down_in_order() {
    let board = Board::reset();
    board.pull("line11", true);
    let config = config("open-cell", CELL.0, &format!("{}\nfaults.retries = []", CELL.1));
    let profile = fs::read_to_string("/run/open-cell.toml").unwrap();
    fs::write("/run/open-cell.toml", profile.replace("0x20, writes = [[0x20", "0x21, writes = [[0x20")).unwrap();
    let mut site = Site::real(&config);
    site.wait_for_log("can't write register 0x20 of gamma (address 0x21 on the I2C bus \"i2c-0\"): no chip answers");
    board.wait_for("LCD_VDD 1");
    board.wait_for("LCD_VDD 0");
    site.stop(Kill::TERM).ok();
    judge(&board.trace(), &[("LCD_VDD 1", "line10 1", 35.0), ("line10 0", "LCD_VDD 0", 50.0)]);
    assert!(board.trace().all("data 1").is_empty());
}

#[test]
fn doctor_drafts_the_signals_and_finds_a_chip_that_cannot_be_had_before_any_line_moves() {
    let board = Board::reset();
    let site = Site::empty();
    site.configure(&config("open-cell", CELL.0, CELL.1));
    let draft = panelctl(&["doctor", "--draft", "--model", "/run/open-cell.toml"]).ok();
    assert!(draft.contains("# i2c.supply = \"i2c-0\"") && draft.contains("# pgood = "), "{draft}");
    let doctor = || panelctl(&["doctor", site.path("paneld.toml").to_str().unwrap()]);
    doctor().ok();

    let _chip = I2cChip::add("lm75", "0x20");
    doctor().fails(1, "address 0x20 on /dev/i2c-0 is busy");
    assert!(crate::support::run(&mut site.paneld(&[])).stderr.contains("is busy"));
    assert_eq!(board.trace().moves_after("mark reset"), [""; 0]);
}
