//! Holds a trace against a datasheet. It shares nothing with the planner.
//!
//! A line that the trace never shows driven counts as unwired. Where the transmitter's enable is wired, the lanes are
//! at 0 V while it is low, whatever the display controller does.
//!
//! What no software can prevent is let pass: VBLON that floats up while both rails are off, a console's signal while
//! nobody holds VDD, and levels that the test pulled.

use std::collections::{HashMap, HashSet};

use super::{Datasheet, P650, P850, Seen, Trace};

const VDD: &str = "LCD_VDD";
const VDDB: &str = "BL_VDDB";
const VBLON: &str = "BL_VBLON";
const CONTROL: &str = "LCD_CTRL";
const LINK: &str = "VX1_EN";
const DATA: &str = "data";
const PDIM: &str = "pdim";

/// The trace's times are rounded to a microsecond.
const GRAIN: f64 = 0.001;

impl Trace {
    /// Fails unless the panel was powered and no rule was broken. The trace must start at the board's reset.
    #[track_caller]
    pub fn judge(&self, sheet: &Datasheet) {
        assert!(!self.all("LCD_VDD 1").is_empty(), "the panel was never powered");
        let broken = self.broken_rules(sheet);
        assert!(broken.is_empty(), "{} was harmed:\n{}", sheet.model, broken.join("\n"));
    }

    /// A line for each broken rule, which starts with the rule's symbol.
    pub fn broken_rules(&self, sheet: &Datasheet) -> Vec<String> {
        let driven =
            |line: &str| self.0.iter().any(|seen| seen.is(&format!("{line} 0")) || seen.is(&format!("{line} 1")));
        let mut pins = Pins {
            sheet: *sheet,
            has_vddb: driven(VDDB),
            has_pdim: self.0.iter().any(|seen| seen.is("pwm") || seen.is("backlight")),
            has_control: driven(CONTROL),
            has_link: driven(LINK),
            start: self.at("mark reset"),
            levels: HashMap::from([(VBLON, (true, f64::NEG_INFINITY))]),
            pulls: HashMap::from([(VBLON, true)]),
            held: HashSet::new(),
            i2c: f64::NEG_INFINITY,
            pwm: None,
            now: &self.0[0],
            broken: Vec::new(),
        };
        self.0.iter().for_each(|seen| pins.see(seen));
        pins.broken
    }
}

struct Pins<'a> {
    sheet: Datasheet,
    has_vddb: bool,
    has_pdim: bool,
    has_control: bool,
    has_link: bool,
    /// For all that the daemon can know, the panel was powered until then.
    start: f64,
    /// Each signal's level, and since when.
    levels: HashMap<&'a str, (bool, f64)>,
    pulls: HashMap<&'a str, bool>,
    held: HashSet<&'a str>,
    i2c: f64,
    pwm: Option<(f64, f64)>,
    now: &'a Seen,
    broken: Vec<String>,
}

impl<'a> Pins<'a> {
    fn see(&mut self, seen: &'a Seen) {
        self.now = seen;
        match seen.what.split(' ').collect::<Vec<_>>()[..] {
            ["mark" | "backlight" | "chip", ..] => {}
            ["pwm", ..] => {
                self.pwm = seen.pwm();
                if self.high(VBLON) && self.high(PDIM) {
                    self.dimming();
                }
            }
            ["i2c", ..] => {
                self.after("t10", DATA, true, self.sheet.t10);
                self.i2c = seen.ms;
            }
            [line, "pulled", level] => {
                self.pulls.insert(line, level == "1");
                if !self.held.contains(line) {
                    self.levels.insert(line, (level == "1", seen.ms));
                }
            }
            [line, "released"] => {
                self.held.remove(line);
                self.edge(line, self.pulls.get(line) == Some(&true));
            }
            [signal, level] => {
                self.held.insert(signal);
                self.edge(signal, level == "1");
            }
            _ => panic!("the judge can't read {seen:?}"),
        }
    }

    fn edge(&mut self, signal: &'a str, high: bool) {
        if self.high(signal) != high {
            if high {
                self.rise(signal)
            } else {
                self.fall(signal)
            }
            self.levels.insert(signal, (high, self.now.ms));
        }
    }

    fn rise(&mut self, signal: &str) {
        let Datasheet { rise, t2, t3, t7, t8, backlight: [ramp, to_pdim, to_vblon], .. } = self.sheet;
        match signal {
            VDD => {
                self.after("t7", VDD, false, t7);
                for later in [self.lanes(), CONTROL, VBLON] {
                    self.after("order", later, false, 0.0);
                }
            }
            CONTROL => {
                self.after("t8", VDD, true, rise.1 + t8.0);
                self.require("t8", self.age(VDD) <= rise.0 + t8.1, format!("{VDD} rose {:.3} ms ago", self.age(VDD)));
            }
            DATA if self.has_link && !self.high(LINK) => {}
            DATA if !self.held.contains(VDD) && !self.high(VDD) => {}
            DATA | LINK => self.after("t2", VDD, true, rise.1 + t2),
            VDDB => self.after("order", VBLON, false, 0.0),
            PDIM if self.has_vddb => self.after("T2", VDDB, true, ramp + to_pdim),
            VBLON if !self.held.contains(VBLON) && !self.high(VDD) && !self.high(VDDB) => {}
            VBLON => {
                self.after("t3", DATA, true, t3);
                if self.has_link {
                    self.after("t3", LINK, true, t3);
                }
                if self.has_control {
                    self.after("order", CONTROL, true, 0.0);
                }
                if self.has_vddb {
                    self.after("T2", VDDB, true, ramp + to_pdim + to_vblon);
                }
                if self.has_pdim {
                    self.after("T3", PDIM, true, to_vblon);
                    self.dimming();
                }
            }
            _ => {}
        }
    }

    fn fall(&mut self, signal: &str) {
        match signal {
            DATA if self.has_link && !self.high(LINK) => {}
            DATA | LINK if self.high(VDD) => {
                self.after("t4", VBLON, false, 0.0);
                let quiet = self.now.ms - self.i2c;
                self.require(
                    "t11",
                    quiet + GRAIN >= self.sheet.t11,
                    format!("the last transfer was {quiet:.3} ms ago"),
                );
            }
            VDD => {
                self.after("t5", self.lanes(), false, 0.0);
                self.after("t4", VBLON, false, 0.0);
                if self.has_control {
                    self.after("t9", CONTROL, false, self.sheet.t9);
                }
            }
            PDIM if self.high(VDD) || self.high(VDDB) => self.after("T4", VBLON, false, 0.0),
            VDDB => {
                self.after("T5", PDIM, false, 0.0);
                self.after("T4", VBLON, false, 0.0);
            }
            _ => {}
        }
    }

    fn dimming(&mut self) {
        let Some((duty, hertz)) = self.pwm else { return };
        // A period is a whole number of nanoseconds.
        let (slowest, fastest) = (self.sheet.pwm.0 - 0.001, self.sheet.pwm.1 + 0.001);
        self.require("pwm", (slowest..=fastest).contains(&hertz), format!("it runs at {hertz:.3} Hz"));
        self.require("duty", duty + 0.001 >= self.sheet.duty, format!("it is {duty:.3} %"));
    }

    /// The signal must have had this level for `least` milliseconds.
    fn after(&mut self, rule: &str, signal: &str, high: bool, least: f64) {
        let (level, age) = (self.high(signal), self.age(signal));
        let detail = format!("{signal} has been {} for {age:.3} ms; needed: {} for {least}", level as u8, high as u8);
        self.require(rule, level == high && age + GRAIN >= least, detail);
    }

    fn require(&mut self, rule: &str, holds: bool, detail: String) {
        if !holds {
            self.broken.push(format!("{rule} at {:.3}, {}: {detail}", self.now.ms, self.now.what));
        }
    }

    fn lanes(&self) -> &'static str {
        if self.has_link { LINK } else { DATA }
    }

    fn high(&self, signal: &str) -> bool {
        self.levels.get(signal).is_some_and(|level| level.0)
    }

    fn age(&self, signal: &str) -> f64 {
        self.now.ms - self.levels.get(signal).map_or(self.start, |level| level.1)
    }
}

/// A P850's whole cycle with every edge at its limit.
const TIGHT: &str = "0 mark reset, 1 BL_VBLON 0, 1000 LCD_VDD 1, 1000 BL_VDDB 1, 1050 LCD_CTRL 1, 1070 data 1, \
    1510 pwm 1 1000 4166667, 1510 pdim 1, 1710 i2c read 1, 1710 BL_VBLON 1, 1800 BL_VBLON 0, 1801 pdim 0, \
    1802 BL_VDDB 0, 1820 LCD_CTRL 0, 1860 data 0, 1870 LCD_VDD 0, 1880 BL_VBLON released";

fn symbols(text: &str, sheet: &Datasheet) -> Vec<String> {
    let entries = text.split(", ").map(|entry| entry.split_once(' ').unwrap());
    let mut seen: Vec<_> =
        entries.map(|(ms, what)| Seen { ms: ms.parse().unwrap(), what: what.into(), index: 0 }).collect();
    seen.sort_by(|a, b| a.ms.total_cmp(&b.ms));
    Trace(seen).broken_rules(sheet).iter().map(|line| line.split(' ').next().unwrap().into()).collect()
}

#[test]
fn the_judge_passes_a_cycle_at_its_limits_and_names_each_broken_rule() {
    assert_eq!(symbols(TIGHT, &P850), [""; 0]);
    for (right, wrong, rule) in [
        ("0 mark reset", "0.5 mark reset", "t7"),
        ("1050 LCD_CTRL", "1049 LCD_CTRL", "t8"),
        ("1050 LCD_CTRL", "1051 LCD_CTRL", "t8"),
        ("1070 data", "1069 data", "t2"),
        ("1510 pdim", "1269 pdim", "T2"),
        ("1510 pdim", "1511 pdim", "T3"),
        ("4166667", "9000000", "pwm"),
        ("1710 i2c", "1709 i2c", "t10"),
        ("1710 i2c", "1711 i2c", "t11"),
        ("1801 pdim", "1799 pdim", "T4"),
        ("1801 pdim", "1803 pdim", "T5"),
        ("1820 LCD_CTRL", "1821 LCD_CTRL", "t9"),
        ("1860 data", "1871 data", "t5"),
    ] {
        assert_eq!(symbols(&TIGHT.replace(right, wrong), &P850), [rule], "{wrong}");
    }
    assert_eq!(symbols(TIGHT, &Datasheet { t3: 641.0, ..P850 }), ["t3"]);
    assert_eq!(symbols(TIGHT, &Datasheet { duty: 5.0, ..P850 }), ["duty"]);
}

#[test]
fn the_judge_sees_what_a_killed_holder_does_to_a_lit_panel() {
    let lit = "0 mark reset, 1 BL_VBLON 0, 1000 LCD_VDD 1, 1070 data 1, 1710 BL_VBLON 1";
    let killed = format!("{lit}, 2000 BL_VBLON released, 2001 LCD_VDD released");
    assert_eq!(symbols(&killed, &P650), ["t5", "t4"]);
}
