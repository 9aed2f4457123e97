//! A site drawn at random: datasheets, wirings and policies as plain numbers, and as the files that the daemon reads.
//! Times are microseconds.

use std::fmt::Write;
use std::sync::Arc;

use fastrand::Rng;

use crate::config::{Config, Role, Sources};
use crate::format::{Problems, Source};
use crate::profile::{Kind, Own, Side};

pub const MS: u64 = 1000;
pub const SECOND: u64 = 1000 * MS;
pub const MINUTE: u64 = 60 * SECOND;
pub const DAY: u64 = 24 * 60 * MINUTE;

/// What every drawn panel has in common.
pub const SHORTEST_RAMP: u64 = 500;
pub const LEAST_DUTY: f64 = 5.0;
pub const STORE_BYTE: u8 = 0x0a;
pub const STORES: u32 = 4;
pub const HEAT_LIMIT: f64 = 50.0;
/// The longest that a healthy card takes.
pub const MODE_SET: u64 = 15 * MS;
/// Three frames at 60 Hz.
const FRAMES: u64 = 50 * MS;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Pin {
    Vdd,
    Control,
    Data,
    Vddb,
    Pdim,
    Vblon,
    I2c,
    Link,
    Wp,
    Avdd,
    Reset,
    Boost,
    Hpd,
    Supply,
}

pub const PINS: usize = Pin::Supply as usize + 1;

/// The signals that some profiles name.
const OWN: [(Pin, Kind, Side); 5] = [
    (Pin::Avdd, Kind::Rail, Side::Lcd),
    (Pin::Reset, Kind::Line, Side::Lcd),
    (Pin::Boost, Kind::Rail, Side::Backlight),
    (Pin::Hpd, Kind::Input, Side::Lcd),
    (Pin::Supply, Kind::I2c, Side::Lcd),
];
/// What `Supply` writes.
pub const WRITES: [[u8; 2]; 3] = [[16, 63], [17, 18], [18, 1]];

impl Pin {
    fn name(self) -> String {
        format!("{self:?}").to_lowercase()
    }

    /// The line of a signal that a profile names.
    pub fn own_role(self) -> Option<Role> {
        let (_, kind, side) = OWN.into_iter().find(|(pin, kind, _)| *pin == self && *kind != Kind::I2c)?;
        Own::new(&self.name(), kind, side).map(Role::Own)
    }
}

/// A pin, and whether it rises.
pub type Edge = (Pin, bool);

#[derive(Debug, Clone)]
pub struct Rule {
    pub from: Edge,
    pub to: Edge,
    pub min: u64,
    pub max: Option<u64>,
    /// The datasheet counts `min` in frames, and it is their time at 60 Hz.
    pub in_frames: bool,
}

/// The rules that datasheets have, and then some that few do. Each says whether it may have a maximum.
const RULES: [(Edge, Edge, bool); 20] = {
    use Pin::*;
    [
        ((Vdd, true), (Data, true), true),
        ((Data, true), (Vblon, true), true),
        ((Vblon, false), (Data, false), true),
        ((Data, false), (Vdd, false), true),
        ((Vdd, false), (Vdd, true), false),
        ((Vdd, true), (Control, true), true),
        ((Control, false), (Vdd, false), true),
        ((Data, true), (I2c, true), false),
        ((I2c, false), (Data, false), false),
        ((Vddb, true), (Pdim, true), true),
        ((Pdim, true), (Vblon, true), true),
        ((Vblon, false), (Pdim, false), true),
        ((Pdim, false), (Vddb, false), true),
        ((Vddb, false), (Vddb, true), false),
        ((Control, true), (Data, true), true),
        ((Data, false), (Control, false), true),
        ((Vdd, true), (Vddb, true), true),
        ((Vddb, false), (Vdd, false), true),
        ((Vdd, true), (Vblon, true), true),
        ((Vblon, false), (Vblon, true), false),
    ]
};
const COMMON_RULES: usize = 14;

/// The rules about the signals that a profile names: each with whether it may have a maximum, and its chance.
const OWN_RULES: [(Edge, Edge, bool, u8); 19] = {
    use Pin::*;
    [
        ((Vdd, true), (Avdd, true), true, 60),
        ((Avdd, true), (Reset, true), true, 50),
        ((Reset, true), (Supply, true), true, 50),
        ((Supply, true), (Data, true), true, 60),
        ((Avdd, true), (Data, true), true, 60),
        ((Vdd, true), (Hpd, true), true, 70),
        ((Hpd, true), (Data, true), true, 60),
        ((Data, false), (Avdd, false), true, 60),
        ((Reset, false), (Avdd, false), true, 40),
        ((Avdd, false), (Vdd, false), true, 50),
        ((Avdd, false), (Avdd, true), false, 20),
        ((Boost, true), (Vblon, true), true, 60),
        ((Vblon, false), (Boost, false), true, 40),
        ((Data, true), (Reset, true), true, 15),
        ((Reset, true), (Vblon, true), true, 20),
        ((Avdd, true), (Vdd, true), true, 10),
        ((Vdd, false), (Hpd, false), true, 15),
        ((Hpd, false), (Vdd, true), false, 15),
        ((Hpd, true), (Supply, true), true, 15),
    ]
};

/// A panel as it hangs on the wall, which no reload changes.
#[derive(Debug, Clone)]
pub struct Glass {
    pub rules: Vec<Rule>,
    pub wired: Vec<Pin>,
    pub rise: u64,
    pub fall: u64,
    pub card: usize,
    /// Its profile names signals of its own.
    pub names_signals: bool,
}

/// What a configuration says of one panel.
#[derive(Debug, Clone, PartialEq)]
pub struct Policy {
    pub inputs: Vec<&'static str>,
    pub fifty_hertz: bool,
    /// The key that names a device which the board lacks.
    pub misspelt: Option<&'static str>,
    pub det: &'static str,
    pub settle: u64,
    pub retries: Vec<u64>,
    pub healthy: u64,
    pub fade: u64,
    pub start_delay: u64,
    pub after_mains_cut: &'static str,
    pub keep_master: bool,
    pub vcom: Option<u8>,
    /// Daily, in minutes of UTC.
    pub hours: Option<(u64, u64)>,
    pub wash: Option<(u64, u64)>,
    pub dims_at_night: bool,
    /// Each sensor's interval.
    pub heat: Option<u64>,
    pub light: Option<u64>,
    /// A player that stops the signal puts the panel to sleep.
    pub sleeps: bool,
    pub content: Option<ContentPolicy>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct ContentPolicy {
    pub still: u64,
    pub black: u64,
    pub action: &'static str,
}

/// How much a life draws from. Each has all of the one before.
#[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
pub enum Breadth {
    Least,
    Suspends,
    OwnSignals,
    All,
}

/// A configuration file.
#[derive(Debug, Clone, PartialEq)]
pub struct File {
    pub stagger: u64,
    /// For each panel on the wall; `None` leaves it out.
    pub panels: Vec<Option<Policy>>,
    pub garbled: bool,
}

#[derive(Debug, Clone)]
pub struct Site {
    pub glasses: Vec<Glass>,
    /// Its sensors are read as often as real ones, so its life has to be a short one.
    pub hurried: bool,
    pub breadth: Breadth,
}

pub fn chance(rng: &mut Rng, percent: u8) -> bool {
    rng.u8(..100) < percent
}

pub fn pick<T: Clone>(rng: &mut Rng, choices: &[T]) -> T {
    choices[rng.usize(..choices.len())].clone()
}

/// From `least` to `most`, with each order of magnitude as likely as the next.
pub fn span(rng: &mut Rng, least: u64, most: u64) -> u64 {
    (least as f64 * (most as f64 / least as f64).powf(rng.f64())) as u64
}

pub fn name(panel: usize) -> String {
    format!("p{panel}")
}

impl Glass {
    fn draw(rng: &mut Rng, card: usize, may_name_signals: bool) -> Self {
        let limited = chance(rng, 35);
        let rule = |rng: &mut Rng, (from, to, may_have_max, percent): (Edge, Edge, bool, u8)| {
            chance(rng, percent).then(|| {
                let min = if chance(rng, 25) { 0 } else { span(rng, MS, SECOND) };
                let max = (limited && may_have_max && chance(rng, 20)).then(|| min + span(rng, 150 * MS, 3 * SECOND));
                Rule { from, to, min, max, in_frames: false }
            })
        };
        let usual = RULES
            .into_iter()
            .enumerate()
            .map(|(index, (from, to, max))| (from, to, max, if index < COMMON_RULES { 80 } else { 10 }));
        let mut rules: Vec<_> = usual.filter_map(|kind| rule(rng, kind)).collect();
        let optional =
            [(Pin::Control, 30), (Pin::Vddb, 70), (Pin::Pdim, 80), (Pin::Vblon, 75), (Pin::I2c, 40), (Pin::Link, 25)];
        let mut wired = vec![Pin::Vdd, Pin::Data];
        wired.extend(optional.into_iter().filter(|(_, percent)| chance(rng, *percent)).map(|(pin, _)| pin));
        wired.extend((wired.contains(&Pin::I2c) && chance(rng, 80)).then_some(Pin::Wp));
        let (rise, fall) = (span(rng, MS, 30 * MS), span(rng, MS, 300 * MS));
        let names_signals = may_name_signals && rng.bool();
        if names_signals {
            let to_light =
                |rule: &&mut Rule| (rule.from, rule.to, rule.max) == ((Pin::Data, true), (Pin::Vblon, true), None);
            rules
                .iter_mut()
                .filter(to_light)
                .for_each(|rule| (rule.min, rule.in_frames) = (rule.min / FRAMES * FRAMES, true));
            rules.extend(OWN_RULES.into_iter().filter_map(|kind| rule(rng, kind)));
            wired.extend(OWN.into_iter().map(|(pin, ..)| pin).filter(|_| chance(rng, 75)));
        }
        Self { rules, wired, rise, fall, card, names_signals }
    }

    pub fn has(&self, pin: Pin) -> bool {
        self.wired.contains(&pin)
    }

    /// The last wired signal of the backlight, since an open VBLON means on and an open PDIM full duty.
    pub fn light(&self) -> Option<Pin> {
        [Pin::Vblon, Pin::Pdim, Pin::Vddb, Pin::Boost].into_iter().find(|pin| self.has(*pin))
    }

    fn profile(&self) -> String {
        let edge = |(pin, on): Edge| format!("{pin:?}.{}", if on { "on" } else { "off" }).to_lowercase();
        let mut text = format!(
            "model = 'drawn'\n[timing]\nclock = {{ min = '120MHz', typical = '148.5MHz', max = '150MHz' }}\n\
             horizontal = {{ active = 1920, total = {{ typical = 2200 }} }}\n\
             vertical = {{ active = 1080, total = {{ min = 1100, typical = 1125, max = 1400 }} }}\n\
             frame_rate = {{ min = '47Hz', typical = '60Hz', max = '63Hz' }}\n\
             [backlight]\nfrequency = {{ min = '100Hz', max = '1kHz' }}\nduty = {{ min = '{LEAST_DUTY}%' }}\n\
             [limits]\nair_celsius = {{ min = 0, max = {HEAT_LIMIT} }}\n\
             [vcom]\naddress = 0x74\ncontrol = 0\nreset = 0x12\nregister = 1\nshift = 1\nbits = 7\nstores = {STORES}\n\
             [sequence]\nramp = {{ ramp = 'vdd', min = '{SHORTEST_RAMP}us', max = '{}us' }}\n",
            self.rise
        );
        for (number, Rule { from, to, min, max, in_frames }) in self.rules.iter().enumerate() {
            let min = if *in_frames { format!("{} frames", min / FRAMES * 3) } else { format!("{min}us") };
            let max = max.map(|max| format!(", max = '{max}us'")).unwrap_or_default();
            writeln!(text, "r{number} = {{ from = '{}', to = '{}', min = '{min}'{max} }}", edge(*from), edge(*to))
                .unwrap();
        }
        if self.names_signals {
            writeln!(text, "own = {{ ramp = 'avdd', min = '{SHORTEST_RAMP}us', max = '{}us' }}\n[signals]", self.rise)
                .unwrap();
            for (pin, kind, side) in OWN {
                let writes =
                    if kind == Kind::I2c { format!(", address = 32, writes = {WRITES:?}") } else { String::new() };
                writeln!(text, "{} = {{ kind = '{kind:?}', side = '{side:?}'{writes} }}", pin.name()).unwrap();
            }
        }
        text
    }
}

impl Policy {
    pub fn draw(rng: &mut Rng, site: &Site) -> Self {
        let (hurried, all) = (site.hurried, site.breadth == Breadth::All);
        let daily = |rng: &mut Rng, longest: u64| {
            let start = rng.u64(..1440);
            (start, (start + rng.u64(1..=longest)) % 1440)
        };
        let interval = if hurried { SECOND } else { MINUTE };
        Self {
            inputs: [("det", 75), ("htpdn", 30), ("lockn", 40)]
                .into_iter()
                .filter(|it| chance(rng, it.1))
                .map(|it| it.0)
                .collect(),
            fifty_hertz: chance(rng, 30),
            misspelt: None,
            det: pick(rng, &["retry", "retry", "latch", "report"]),
            settle: pick(rng, &[0, 10 * MS, 500 * MS]),
            retries: (0..rng.usize(..4)).map(|_| pick(rng, &[0, 10 * MS, 2 * SECOND, 20 * SECOND])).collect(),
            healthy: pick(rng, &[10 * SECOND, MINUTE, 10 * MINUTE]),
            fade: pick(rng, &[0, 0, 0, 300 * MS, MINUTE]),
            start_delay: pick(rng, &[0, 0, 0, 2 * SECOND, 30 * SECOND]),
            after_mains_cut: pick(rng, &["last", "last", "on", "off"]),
            keep_master: chance(rng, 5),
            vcom: chance(rng, 50).then(|| rng.u8(..128)),
            hours: chance(rng, 40).then(|| daily(rng, 1439)),
            wash: chance(rng, if hurried { 20 } else { 3 }).then(|| daily(rng, 1)),
            dims_at_night: chance(rng, 10),
            heat: chance(rng, if hurried { 60 } else { 6 }).then_some(interval),
            light: chance(rng, if hurried { 30 } else { 2 }).then_some(interval),
            sleeps: all && chance(rng, 40),
            content: (all && hurried && chance(rng, 50)).then(|| ContentPolicy {
                still: pick(rng, &[15 * SECOND, MINUTE]),
                black: pick(rng, &[10 * SECOND, MINUTE]),
                action: pick(rng, &["report", "restart", "motion"]),
            }),
        }
    }

    /// Another policy for the same hardware, with few of its keys changed or with all.
    pub fn revise(&self, rng: &mut Rng, site: &Site) -> Self {
        let new = Self { inputs: self.inputs.clone(), fifty_hertz: self.fifty_hertz, ..Self::draw(rng, site) };
        match rng.u8(..5) {
            0 => Self { hours: new.hours, ..self.clone() },
            1 => Self { vcom: new.vcom, ..self.clone() },
            2 => Self { det: new.det, heat: new.heat, ..self.clone() },
            3 => self.clone(),
            _ => Self { misspelt: self.misspelt, ..new },
        }
    }

    fn table(&self, panel: usize, glass: &Glass) -> String {
        let name = name(panel);
        let device =
            |key: &str| if self.misspelt == Some(key) { format!("misspelt-{name}") } else { format!("{name}-{key}") };
        let clock =
            |(start, end): (u64, u64)| format!("'{}:{:02}-{}:{:02}'", start / 60, start % 60, end / 60, end % 60);
        let outputs = glass.wired.iter().filter(|pin| ![Pin::Data, Pin::Pdim, Pin::I2c, Pin::Supply].contains(pin));
        let roles = outputs.map(|pin| pin.name()).chain(self.inputs.iter().map(|it| it.to_string()));
        let mut keys: Vec<_> = roles.map(|role| format!("gpio.{role} = '{}'", device(&role))).collect();
        let card = if self.misspelt == Some("drm") { device("drm") } else { format!("card{}", glass.card) };
        let blanking = if self.sleeps { "sleep" } else { "fault" };
        let retries: Vec<_> = self.retries.iter().map(|pause| format!("{pause}us")).collect();
        keys.extend([
            format!("profile = '{name}.toml'\nafter_mains_cut = '{}'", self.after_mains_cut),
            format!(
                "drm = {{ driver = '{card}', connector = '{name}', keep_master = {}, blanking = '{blanking}' }}",
                self.keep_master
            ),
            format!("fade = '{}us'\nstart_delay = '{}us'", self.fade, self.start_delay),
            // No promise depends on it, so any other key can stand in for its own draw.
            format!("off_since_boot = {}", self.healthy != MINUTE),
            format!("faults.det = '{}'\nfaults.retries = {retries:?}", self.det),
            format!("faults.settle = '{}us'\nfaults.healthy = '{}us'", self.settle, self.healthy),
        ]);
        let rails = [Pin::Vdd, Pin::Vddb, Pin::Avdd, Pin::Boost].into_iter().filter(|rail| glass.has(*rail));
        keys.extend(rails.map(|rail| format!("fall.{} = '{}us'", rail.name(), glass.fall)));
        keys.extend(glass.has(Pin::Supply).then(|| format!("i2c.supply = 'i2c-{panel}'")));
        keys.extend(self.fifty_hertz.then(|| "refresh = '50Hz'".into()));
        keys.extend(glass.has(Pin::Pdim).then(|| format!("pwm.device = '{}'", device("pwm"))));
        if glass.has(Pin::I2c) {
            keys.push(format!("vcom.bus = 'i2c-{panel}'\nvcom.store = {STORE_BYTE}"));
            keys.extend(self.vcom.map(|value| format!("vcom.value = {value}")));
        }
        keys.extend((self.hours.is_some() || self.dims_at_night).then(|| "schedule.zone = 'UTC'".into()));
        keys.extend(self.hours.map(|hours| format!("schedule.on = [{}]", clock(hours))));
        keys.extend(self.dims_at_night.then(|| "schedule.brightness = { '7:00' = 90, '20:00' = 40 }".into()));
        keys.extend(self.wash.map(|hours| format!("wash = {{ zone = 'UTC', on = [{}] }}", clock(hours))));
        keys.extend(self.heat.map(|every| format!("heat = {{ sensor = 'lm75', interval = '{every}us' }}")));
        keys.extend(self.light.map(|every| format!("light = {{ sensor = 'als', interval = '{every}us' }}")));
        keys.extend(self.content.map(|ContentPolicy { still, black, action }| {
            format!("content = {{ still = '{still}us', black = '{black}us', action = '{action}' }}")
        }));
        format!("[panel.{name}]\n{}\n", keys.join("\n"))
    }
}

impl Site {
    /// With a configuration that the planner takes, and rules that leave a healthy board time for its mode-set.
    pub fn draw(rng: &mut Rng, breadth: Breadth) -> (Self, File) {
        let may_name_signals = breadth >= Breadth::OwnSignals;
        loop {
            let (count, shared, hurried) = (pick(rng, &[1, 1, 1, 2, 2, 3]), rng.bool(), chance(rng, 40));
            let glasses =
                (0..count).map(|panel| Glass::draw(rng, if shared { 0 } else { panel }, may_name_signals)).collect();
            let site = Self { glasses, hurried, breadth };
            let panels = (0..count).map(|_| Some(Policy::draw(rng, &site))).collect();
            let file = File { stagger: pick(rng, &[0, 100 * MS, 2 * SECOND]), panels, garbled: false };
            let mut slow = site.clone();
            let to_data = slow.glasses.iter_mut().flat_map(|it| &mut it.rules).filter(|it| it.to == (Pin::Data, true));
            to_data.for_each(|rule| rule.min += MODE_SET);
            if site.load(&file, 0).is_ok() && slow.load(&file, 0).is_ok() {
                return (site, file);
            }
        }
    }

    pub fn describe(&self) -> String {
        let rule = |Rule { from, to, min, max, .. }: &Rule| format!("  {from:?} to {to:?}: {min} to {max:?}\n");
        let glass = |(panel, glass): (usize, &Glass)| {
            let rules = glass.rules.iter().filter(|it| glass.has(it.from.0) || glass.has(it.to.0)).map(rule);
            format!("p{panel} on card{} with {:?}\n{}", glass.card, glass.wired, rules.collect::<String>())
        };
        self.glasses.iter().enumerate().map(glass).collect()
    }

    fn text(&self, file: &File) -> String {
        let table =
            |(panel, policy): (usize, &Option<Policy>)| Some(policy.as_ref()?.table(panel, &self.glasses[panel]));
        let tables: String = file.panels.iter().enumerate().filter_map(table).collect();
        format!("{} = '{}us'\n{tables}", if file.garbled { "stager" } else { "stagger" }, file.stagger)
    }

    /// The file's name is its number, so that a configuration can be traced back to it.
    pub fn load(&self, file: &File, number: usize) -> Result<Arc<Config>, Problems> {
        let profile = |(panel, glass): (usize, &Glass)| {
            let name = format!("{}.toml", name(panel));
            (name.clone(), Source { name, text: glass.profile() })
        };
        let config = Source { name: number.to_string(), text: self.text(file) };
        let config = Config::from_sources(&Sources {
            config,
            profiles: self.glasses.iter().enumerate().map(profile).collect(),
        })?;
        Problems(crate::sequence::check(&config)).finish(Some(Arc::new(config))).map(|(config, _)| config)
    }
}
