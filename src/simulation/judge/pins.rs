//! The datasheet's rules, at the pins.
//!
//! The daemon answers for the signal as it has been told of it, and is excused where it tried in vain to lower a pin.

use super::{Known, Verdict, promise};
use crate::simulation::seen::{Seen, Upheaval};
use crate::simulation::site::{Edge, Glass, MS, PINS, Pin, Rule, SECOND, SHORTEST_RAMP, STORES, WRITES};

const BACKLIGHT: [Pin; 4] = [Pin::Vddb, Pin::Boost, Pin::Pdim, Pin::Vblon];

pub struct Pins {
    /// Every least gap between wired edges. Those of one direction are orders too.
    minima: Vec<(Edge, Edge, u64)>,
    maxima: Vec<Rule>,
    up: [bool; PINS],
    /// When each pin last fell, and last rose.
    moved: [[u64; 2]; PINS],
    stuck: [bool; PINS],
    /// The connector's signal, whatever `link` makes of it.
    runs: bool,
    legal: bool,
    /// The signal has been measured outside the table since it last started.
    too_fast: bool,
    /// The edges that maxima await, with their last moments.
    awaited: Vec<(Edge, u64)>,
    /// A maximum ran out at this time, and no fault has been told of.
    overrun: Option<(Edge, u64)>,
    /// Since when the daemon has known that the signal is not fit to be shown.
    broken_since: Option<u64>,
    /// Whether each pin could rise when the call that raises it began. For `data`, only a restart counts.
    was_allowed: [bool; PINS],
    stores: u32,
    /// The signal's frames take a fifth longer than at 60 Hz, and the wait for the light counts so many of them.
    fifty_hertz: bool,
    frames: u64,
    /// How many of the supply chip's writes have been made in a row.
    written: usize,
    /// Whether HPD is held low, and since when the panel has been said to be on all the same.
    unplugged: bool,
    unheeded_since: Option<u64>,
}

/// The wired edges that come before this one, with the gaps across unwired ones added up.
fn before(edge: Edge, rules: &[Rule], glass: &Glass) -> Vec<(Edge, u64)> {
    let mut found = Vec::new();
    for rule in rules.iter().filter(|rule| rule.to == edge) {
        if glass.has(rule.from.0) {
            found.push((rule.from, rule.min));
        } else if rule.from.1 == edge.1 {
            let in_order = before(rule.from, rules, glass).into_iter().filter(|(from, _)| from.1 == edge.1);
            found.extend(in_order.map(|(from, min)| (from, min + rule.min)));
        }
    }
    found
}

fn order(from: Edge, to: Edge) -> Rule {
    Rule { from, to, min: 0, max: None, in_frames: false }
}

/// What the manual promises of the signals that a profile names.
fn add_own_rules(rules: &mut Vec<Rule>, light: Pin, glass: &Glass) {
    // The falls of an input and of writes are the panel's own.
    rules.retain(|rule| rule.from != (Pin::Hpd, false) && rule.to != (Pin::Hpd, false));
    for rule in rules.iter_mut().filter(|rule| rule.to == (Pin::Hpd, true)) {
        rule.min = rule.max.take().filter(|_| !glass.has(Pin::Hpd)).unwrap_or(rule.min);
    }
    if rules.iter().all(|rule| rule.from != (Pin::Hpd, true)) {
        rules.push(order((Pin::Hpd, true), (Pin::Data, true)));
    }
    for pin in [Pin::Avdd, Pin::Reset, Pin::Boost, Pin::Hpd, Pin::Supply] {
        let supply = if pin == Pin::Boost { Pin::Vddb } else { Pin::Vdd };
        let comes_first = rules.iter().any(|rule| (rule.from, rule.to) == ((pin, true), (supply, true)));
        let pairs =
            [(supply, pin)].into_iter().chain([(pin, light)].into_iter().filter(|_| ![pin, supply].contains(&light)));
        for (first, second) in pairs {
            rules.extend(
                (!comes_first || second == light && second != pin).then(|| order((first, true), (second, true))),
            );
            rules.extend((![Pin::Hpd, Pin::Supply].contains(&pin)).then(|| order((second, false), (first, false))));
        }
    }
}

impl Pins {
    pub fn new(glass: &Glass) -> Self {
        // Whichever signal lights the backlight has VBLON's rules with the LCD.
        let light = glass.light().unwrap_or(Pin::Vblon);
        let stand_in = |rule: &Rule| match (rule.from, rule.to) {
            ((Pin::Vblon, on), to) if !BACKLIGHT.contains(&to.0) => Rule { from: (light, on), ..rule.clone() },
            (from, (Pin::Vblon, on)) if !BACKLIGHT.contains(&from.0) => Rule { to: (light, on), ..rule.clone() },
            _ => rule.clone(),
        };
        let mut rules: Vec<_> = glass.rules.iter().cloned().chain(glass.rules.iter().map(stand_in)).collect();
        for (first, second) in [(Pin::Vdd, Pin::Data), (Pin::Data, light), (Pin::Data, Pin::I2c)] {
            rules.extend([order((first, true), (second, true)), order((second, false), (first, false))]);
        }
        if glass.names_signals {
            add_own_rules(&mut rules, light, glass);
        }
        let edges = glass.wired.iter().flat_map(|pin| [(*pin, true), (*pin, false)]);
        let minima = edges.flat_map(|to| before(to, &rules, glass).into_iter().map(move |(from, min)| (from, to, min)));
        let is_wired = |rule: &&Rule| rule.max.is_some() && glass.has(rule.from.0) && glass.has(rule.to.0);
        Self {
            minima: minima.collect(),
            maxima: rules.iter().filter(is_wired).cloned().collect(),
            up: [false; PINS],
            moved: [[0; 2]; PINS],
            stuck: [false; PINS],
            runs: false,
            legal: false,
            too_fast: false,
            awaited: Vec::new(),
            overrun: None,
            broken_since: None,
            was_allowed: [false; PINS],
            stores: 0,
            fifty_hertz: false,
            frames: glass.rules.iter().find(|rule| rule.in_frames).map_or(0, |rule| rule.min),
            written: 0,
            unplugged: false,
            unheeded_since: None,
        }
    }

    pub fn is_up(&self, pin: Pin) -> bool {
        self.up[pin as usize]
    }

    pub fn is_stuck(&self) -> bool {
        (0..PINS).any(|pin| self.stuck[pin] && self.up[pin])
    }

    /// Whether the backlight has all that it needs to shine.
    pub fn shines(&self, glass: &Glass) -> bool {
        glass.light().is_some() && BACKLIGHT.iter().all(|pin| self.is_up(*pin) || !glass.has(*pin))
    }

    pub fn is_lit(&self, glass: &Glass) -> bool {
        let own_are_up = [Pin::Avdd, Pin::Reset, Pin::Supply].iter().all(|pin| self.is_up(*pin) || !glass.has(*pin));
        own_are_up
            && self.is_up(Pin::Vdd)
            && self.is_up(Pin::Data)
            && self.legal
            && (self.shines(glass) || glass.light().is_none())
    }

    pub fn is_down(&self) -> bool {
        [Pin::Vdd, Pin::Control, Pin::Avdd, Pin::Reset, Pin::Link].iter().chain(&BACKLIGHT).all(|pin| !self.is_up(*pin))
    }

    pub fn rose_at(&self, pin: Pin) -> u64 {
        self.moved[pin as usize][1]
    }

    /// Whether a maximum may keep the light on until something else is ready to fall.
    pub fn may_delay_darkness(&self) -> bool {
        self.maxima.iter().any(|rule| !rule.to.1)
    }

    pub fn has_maxima(&self) -> bool {
        !self.maxima.is_empty()
    }

    pub fn upheaval(&mut self, now: u64, upheaval: Upheaval) {
        if let Upheaval::MainsCut { .. } = upheaval {
            (self.up, self.stuck, self.moved, self.runs) = ([false; PINS], [false; PINS], [[now; 2]; PINS], false);
        }
        if let Upheaval::MainsCut { .. } | Upheaval::Restart | Upheaval::Started = upheaval {
            (self.awaited, self.overrun, self.broken_since, self.too_fast) = (Vec::new(), None, None, false);
        }
    }

    pub fn advance(&mut self, now: u64, known: &Known) -> Verdict {
        if let Some(late) = self.awaited.iter().position(|(_, end)| now > *end) {
            self.overrun = self.overrun.or(Some(self.awaited.remove(late)));
        }
        if known.told.as_ref().is_none_or(|told| !told.faults.is_empty()) {
            (self.awaited, self.overrun) = Default::default();
        }
        // The signal counts from when the panel has locked to it, which may take a second.
        let may_lock = known.policy.as_ref().is_some_and(|policy| policy.inputs.contains(&"lockn"));
        let grace = 50 * MS + if may_lock { SECOND } else { 0 };
        if let Some((edge, _)) = self.overrun.filter(|(_, end)| now > known.hindered_until.max(*end) + grace) {
            return Err(format!("{edge:?} has missed its maximum, and no fault says so"));
        }
        let is_said_on = known.told.as_ref().is_some_and(|told| told.state == "on");
        self.unheeded_since = self.unheeded_since.filter(|_| is_said_on);
        let unheeded = self.unheeded_since.is_some_and(|since| now > since.max(known.hindered_until) + 50 * MS);
        promise(!unheeded, || "HPD is low, and it is still said to be on".into())?;
        let excused = self.is_stuck() || self.may_delay_darkness() || known.policy.is_none();
        let overdue = self.broken_since.is_some_and(|since| now > since.max(known.hindered_until) + SECOND / 10);
        promise(!(overdue && self.shines(&known.glass)) || excused, || "the light stays on without a signal".into())
    }

    /// Says whether the daemon has made the backlight surge.
    pub fn see(&mut self, now: u64, seen: &Seen, known: &Known) -> Result<bool, String> {
        let glass = &known.glass;
        match *seen {
            Seen::Edge { pin: Pin::Data, on, by_daemon } => {
                // A mode-set restarts a signal that runs.
                self.was_allowed[Pin::Data as usize] &= self.is_up(Pin::Data);
                self.up[Pin::Data as usize] &= !on;
                (self.runs, self.legal, self.too_fast) = (on, on, false);
                self.fifty_hertz = false;
                self.follow_signal(now, now, by_daemon, glass)?;
            }
            Seen::Edge { pin, on, by_daemon } if self.is_up(pin) != on => {
                self.edge(now, (pin, on), by_daemon, glass)?;
                self.follow_signal(now, now, by_daemon, glass)?;
                return Ok(by_daemon
                    && on
                    && ([Pin::Vddb, Pin::Boost].contains(&pin) || (BACKLIGHT.contains(&pin) && self.shines(glass))));
            }
            Seen::Heard { runs, legal, fifty_hertz, since, watched } => {
                self.fifty_hertz = fifty_hertz;
                self.too_fast &= !watched && runs;
                let legal = legal && !self.too_fast;
                let is_news = watched || legal != self.legal;
                (self.runs, self.legal) = (runs, legal);
                self.awaited.retain(|_| legal || !runs);
                self.follow_signal(now, since, false, glass)?;
                let rose = &mut self.moved[Pin::Data as usize][1];
                *rose = if runs && is_news { since.max(*rose) } else { *rose };
            }
            Seen::TooFast => {
                (self.legal, self.too_fast) = (false, true);
                self.awaited.clear();
                self.follow_signal(now, now, false, glass)?;
            }
            Seen::Logged { event: "fault", .. } => (self.awaited, self.overrun) = Default::default(),
            Seen::Plugged if !self.is_up(Pin::Hpd) => {
                (self.up[Pin::Hpd as usize], self.moved[Pin::Hpd as usize][1]) = (true, now)
            }
            Seen::Unplugged(unplugged) => {
                (self.unplugged, self.unheeded_since) =
                    (unplugged, self.unheeded_since.filter(|_| unplugged).or(unplugged.then_some(now)))
            }
            Seen::Told(ref told) if told.state == "on" && self.unplugged => _ = self.unheeded_since.get_or_insert(now),
            Seen::Raising(Pin::Supply) => self.check(now, (Pin::Supply, true), glass)?,
            Seen::Written(number) => {
                promise(number == 0 || number == self.written, || "the supply chip's writes are out of order".into())?;
                promise(self.is_up(Pin::Vdd), || "a write goes to an unpowered panel".into())?;
                self.written = number + 1;
                if self.written == WRITES.len() {
                    self.was_allowed[Pin::Supply as usize] = true;
                    self.edge(now, (Pin::Supply, true), true, glass)?;
                }
            }
            Seen::Raising(pin) => self.was_allowed[pin as usize] = self.check(now, (pin, true), glass).is_ok(),
            Seen::Stuck(pin) => self.stuck[pin as usize] = true,
            Seen::I2cBegun => self.check(now, (Pin::I2c, true), glass)?,
            Seen::Transfer => {
                self.moved[Pin::I2c as usize][0] = now;
                promise(self.is_up(Pin::Vdd), || "an I2C transfer goes to an unpowered panel".into())?;
            }
            Seen::Stored => {
                self.stores += 1;
                promise(self.stores <= STORES, || "the VCOM chip's memory is written past its budget".into())?;
            }
            Seen::Released if !self.is_stuck() => {
                promise(self.is_down(), || "the lines are released under a powered panel".into())?;
                let fell = self.moved[Pin::Vddb as usize][0];
                promise(fell == 0 || now >= fell + glass.fall, || "VBLON is released before VDDB has fallen".into())?;
            }
            _ => {}
        }
        Ok(false)
    }

    /// `data` is the signal that gets past `link`.
    fn follow_signal(&mut self, now: u64, since: u64, by_daemon: bool, glass: &Glass) -> Verdict {
        let reaches = self.runs && (self.is_up(Pin::Link) || !glass.has(Pin::Link));
        self.broken_since = if reaches && self.legal { None } else { self.broken_since.or(Some(now)) };
        if reaches == self.is_up(Pin::Data) { Ok(()) } else { self.edge(since, (Pin::Data, reaches), by_daemon, glass) }
    }

    fn edge(&mut self, now: u64, edge @ (pin, on): Edge, by_daemon: bool, glass: &Glass) -> Verdict {
        // No wait counts from the end of a signal to a panel without power, or of one that the daemon failed to stop.
        if edge == (Pin::Data, false) && (!self.is_up(Pin::Vdd) || (self.stuck[pin as usize] && !by_daemon)) {
            (self.up[pin as usize], self.stuck[pin as usize]) = (false, false);
            return Ok(());
        }
        if by_daemon && !(std::mem::take(&mut self.was_allowed[pin as usize]) && on) {
            self.check(now, edge, glass)?;
        }
        (self.up[pin as usize], self.moved[pin as usize][usize::from(on)], self.stuck[pin as usize]) = (on, now, false);
        self.awaited.retain(|(awaited, _)| *awaited != edge);
        if edge == (Pin::Vdd, false) {
            (self.up[Pin::Hpd as usize], self.up[Pin::Supply as usize], self.written) = (false, false, 0);
        }
        let ramp = if matches!(edge, (Pin::Vdd | Pin::Avdd, true)) { SHORTEST_RAMP } else { 0 };
        for rule in self.maxima.iter().filter(|rule| by_daemon && rule.from == edge) {
            if self.up[rule.to.0 as usize] != rule.to.1 {
                self.awaited.extend(rule.max.map(|max| (rule.to, now + ramp + max)));
            }
        }
        // Another program's doing leaves the daemon no way to keep a maximum.
        if !by_daemon {
            self.awaited.clear();
        }
        Ok(())
    }

    fn check(&self, now: u64, edge: Edge, glass: &Glass) -> Verdict {
        let data_is_stuck = self.stuck[Pin::Data as usize] && self.is_up(Pin::Data);
        if edge.0 == Pin::Vdd && self.is_up(Pin::Data) && (edge.1 || !data_is_stuck) {
            return Err(format!("{edge:?} under a signal that paneld could have stopped"));
        }
        if Some(edge) == glass.light().map(|light| (light, true)) && self.is_up(Pin::Data) && !self.legal {
            return Err("the light comes on under a mode outside the table".into());
        }
        for &(from @ (pin, on), _, min) in self.minima.iter().filter(|(_, to, _)| *to == edge) {
            if on == edge.1 && self.is_up(pin) != on {
                // A stray signal is no reason to leave a rail of an unpowered panel up.
                let is_stray = pin == Pin::Data && !self.is_up(Pin::Vdd);
                promise(!on && (self.stuck[pin as usize] || is_stray), || format!("{edge:?} comes without {from:?}"))?;
                continue;
            }
            let ramp = match from {
                (Pin::Vdd | Pin::Avdd, true) => glass.rise,
                (Pin::Vdd | Pin::Vddb | Pin::Avdd | Pin::Boost, false) => glass.fall,
                (Pin::Data, true) if self.fifty_hertz && min == self.frames && Some(edge.0) == glass.light() => min / 5,
                _ => 0,
            };
            let gap = now - self.moved[pin as usize][usize::from(on)];
            promise(gap >= ramp + min, || {
                format!("{edge:?} comes {gap} µs after {from:?}; the least is {ramp} + {min}")
            })?;
        }
        Ok(())
    }
}
