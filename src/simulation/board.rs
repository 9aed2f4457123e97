//! The modelled board: each panel's pins, its VCOM chip and sensors, and devices that are slow, fail or hang.

use std::sync::LazyLock;

use super::agenda::Agenda;
use super::cards::{Cards, Sending};
use super::seen::Seen;
use super::site::{Glass, MODE_SET, MS, Pin, SECOND, STORE_BYTE, Site, WRITES, chance, span};
use super::watchers::Watchers;
use crate::config::{Card, Dimming, LineAddress, Role};
use crate::control::{Call, CallId, Device, Event, Failed, Failure, Outcome, Setup, Transfer, Unopened};
use crate::format::Percent;

pub use crate::control::Ending;

/// What the agenda holds for the board and the daemon.
#[derive(Debug)]
pub enum Happening {
    /// A slow call takes effect.
    Land(Landing),
    /// An event reaches a panel's thread. If it tells of the signal, it comes with what that was.
    Deliver(usize, Event, Option<Sending>),
    Cards(super::cards::Happening),
    Daemon(super::daemon::Happening),
    Script(super::script::Happening),
    /// The watcher of this panel's content looks.
    Watch(usize),
}

#[derive(Debug)]
pub struct Landing {
    pub panel: usize,
    pub id: CallId,
    pub call: Call,
    pub began: u64,
    /// Which opening of the device it is made on.
    opening: u64,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Ailment {
    #[default]
    None,
    Slow,
    /// So many calls fail.
    Fails(u32),
    /// The next call never returns, and does nothing.
    HangsOnce,
    /// Every call waits until this time, and then takes effect.
    HangsUntil(u64),
}

pub struct Board {
    pub panels: Vec<Panel>,
    pub cards: Cards,
    pub watchers: Watchers,
}

#[derive(Default)]
pub struct Panel {
    high: Vec<Role>,
    duty: Option<Percent>,
    /// The inputs that are held high, and those that the daemon last heard to be.
    pub forced: Vec<Role>,
    heard: Vec<Role>,
    pub ailments: [Ailment; 8],
    locked_until: [u64; 8],
    /// Each device's count of openings, and of its calls that have failed since it last moved anything.
    openings: [u64; 8],
    failures: [u32; 8],
    line_failures: Vec<Role>,
    lines_open: bool,
    /// By this process, or for the next.
    lines_held: bool,
    fifty_hertz: bool,
    pub vcom: u8,
    pub stored_vcom: u8,
    pub celsius: f64,
    pub lux: f64,
    /// How long a sign nearby is dark, and then bright.
    pub blinking: Option<(u64, u64)>,
}

/// The outputs, in an order that lights most panels.
static OUTPUTS: LazyLock<Vec<(Role, Pin)>> = LazyLock::new(|| {
    let own = |pin: Pin| (pin.own_role().unwrap(), pin);
    let lcd = [
        (Role::Vdd, Pin::Vdd),
        (Role::Control, Pin::Control),
        own(Pin::Avdd),
        own(Pin::Reset),
        (Role::Link, Pin::Link),
    ];
    [&lcd[..], &[(Role::Vddb, Pin::Vddb), own(Pin::Boost), (Role::Vblon, Pin::Vblon), (Role::Wp, Pin::Wp)]].concat()
});
static HPD: LazyLock<Role> = LazyLock::new(|| Pin::Hpd.own_role().unwrap());

fn pin(role: Role) -> Option<Pin> {
    OUTPUTS.iter().find(|(other, _)| *other == role).map(|(_, pin)| *pin)
}

impl Board {
    pub fn new(site: &Site, agenda: &mut Agenda<Happening>) -> Self {
        let panel = |_| Panel { vcom: 64, stored_vcom: 64, celsius: 25.0, lux: 120.0, ..Panel::default() };
        Self {
            panels: site.glasses.iter().map(panel).collect(),
            watchers: Watchers::new(site),
            cards: Cards::new(site, &mut agenda.rng),
        }
    }

    pub fn lose_mains(&mut self, agenda: &mut Agenda<Happening>) {
        for panel in &mut self.panels {
            (panel.high, panel.duty, panel.vcom, panel.lines_held) = (Vec::new(), None, panel.stored_vcom, false);
        }
        self.cards.lose_mains(agenda);
    }

    /// Leaves a panel lit, as a boot loader might.
    pub fn light(&mut self, index: usize, glass: &Glass, agenda: &mut Agenda<Happening>) {
        self.cards.set(index, false, agenda, false);
        for (role, _) in OUTPUTS.iter().filter(|(_, pin)| glass.has(*pin) && *pin != Pin::Wp) {
            self.set_line(index, *role, true, false, agenda);
        }
        for pin in [Pin::Hpd, Pin::Supply].into_iter().filter(|pin| glass.has(*pin)) {
            agenda.see(index, Seen::Edge { pin, on: true, by_daemon: false });
        }
        if glass.has(Pin::Pdim) {
            self.dim(index, Some(Percent::FULL), false, agenda);
        }
    }

    /// The process has ended. Its lines stay held for the next.
    pub fn lose_process(&mut self) {
        for (index, panel) in self.panels.iter_mut().enumerate() {
            panel.lines_open = false;
            self.cards.close(index);
        }
    }

    pub fn abandon(&mut self, index: usize, device: Device, agenda: &mut Agenda<Happening>) {
        self.panels[index].openings[device as usize] += 1;
        match device {
            Device::Screen => self.cards.close(index),
            Device::Lines => self.panels[index].lines_open = false,
            _ => {}
        }
        self.failed(index, device, agenda);
    }

    pub fn is_all_up(&self, index: usize) -> bool {
        let (panel, glass) = (&self.panels[index], self.cards.glass(index));
        let is_up = |it: &Pin| match it {
            Pin::Pdim => panel.duty.is_some(),
            Pin::Data | Pin::I2c | Pin::Wp | Pin::Hpd | Pin::Supply => true,
            _ => panel.high.iter().any(|role| pin(*role) == Some(*it)),
        };
        glass.wired.iter().all(is_up)
    }

    pub fn is_watched(&self, index: usize, device: Device) -> bool {
        if device == Device::Lines { self.panels[index].lines_open } else { self.cards.is_open(index) }
    }

    /// Makes a call on the panel's own thread, which takes its time.
    pub fn call_quickly(&mut self, index: usize, call: &Call, agenda: &mut Agenda<Happening>) -> Ending {
        let slow = self.panels[index].ailments[Device::Lines as usize] == Ailment::Slow;
        let length = if slow { span(&mut agenda.rng, MS, 100 * MS) } else { 10 };
        for panel in (0..self.panels.len()).filter(|_| slow) {
            agenda.see(panel, Seen::Hindered { lines_too: true, until: agenda.now + length });
        }
        agenda.advance(agenda.now + length);
        self.perform(index, call, true, agenda)
    }

    pub fn begin(&mut self, panel: usize, id: CallId, call: Call, agenda: &mut Agenda<Happening>) {
        let (device, rng) = (call.device(), &mut agenda.rng);
        let usual = if matches!(call, Call::StartSignal | Call::StopSignal { .. } | Call::Show(_)) {
            span(rng, MS, MODE_SET)
        } else {
            span(rng, 50, MS)
        };
        let state = &mut self.panels[panel];
        let ailment = state.ailments[device as usize];
        let length = match ailment {
            Ailment::None | Ailment::Fails(_) => usual,
            Ailment::Slow => span(rng, 10 * MS, 2 * SECOND),
            Ailment::HangsOnce => 15 * SECOND,
            Ailment::HangsUntil(end) => end.saturating_sub(agenda.now).max(usual),
        };
        // The driver's lock makes a call wait for one that hangs, even through a device that was opened anew.
        let locked_until = &mut state.locked_until[device as usize];
        let length = length.max((*locked_until + 1).saturating_sub(agenda.now));
        if let Ailment::HangsUntil(_) | Ailment::Slow = ailment {
            *locked_until = agenda.now + length;
        }
        if let Call::Open(..) = call {
            state.openings[device as usize] += 1;
        }
        let landing = Landing { panel, id, began: agenda.now, opening: state.openings[device as usize], call };
        if length != usual {
            agenda.see(panel, Seen::Hindered { lines_too: device == Device::Lines, until: agenda.now + length });
        }
        match landing.call {
            Call::Open(Device::I2c, _) => agenda.see(panel, Seen::I2cBegun),
            Call::Dim { duty: Some(_), .. } => agenda.see(panel, Seen::Raising(Pin::Pdim)),
            Call::WriteChip(_, write) if write == WRITES[0] => agenda.see(panel, Seen::Raising(Pin::Supply)),
            Call::StartSignal => agenda.see(panel, Seen::Raising(Pin::Data)),
            _ => {}
        }
        if ailment == Ailment::HangsOnce {
            state.ailments[device as usize] = Ailment::None;
        } else {
            agenda.plan(length, Happening::Land(landing));
        }
    }

    /// Returns the end of the call, unless that has been given up.
    pub fn land(&mut self, landing: &Landing, agenda: &mut Agenda<Happening>) -> Option<Ending> {
        let Landing { panel, call, opening, .. } = landing;
        let awaited = self.panels[*panel].openings[call.device() as usize] == *opening;
        // A device that was given up is closed when its call returns, but a write has still been made.
        let writes =
            matches!(call, Call::Dim { .. } | Call::StartSignal | Call::StopSignal { .. } | Call::WriteRegister(..));
        (awaited || writes).then(|| self.perform(*panel, call, awaited, agenda)).filter(|_| awaited)
    }

    fn perform(&mut self, index: usize, call: &Call, by_daemon: bool, agenda: &mut Agenda<Happening>) -> Ending {
        let device = call.device();
        let fails = match &mut self.panels[index].ailments[device as usize] {
            Ailment::Fails(count @ 1..) if !matches!(call, Call::Close(_)) => {
                *count -= 1;
                true
            }
            _ => false,
        };
        let closed = (call.is_quick() || matches!(call, Call::Look(Device::Lines))) && !self.panels[index].lines_open;
        // A write that fails may have been made all the same.
        let moves = matches!(call, Call::SetLine(..) | Call::Dim { .. } | Call::StartSignal | Call::StopSignal { .. });
        let acts = !closed && (!fails || (moves && chance(&mut agenda.rng, 20)));
        let ending = if acts { self.act(index, call, by_daemon, agenda) } else { Ok(Outcome::Done) };
        let ending = match (call, Failed(format!("{device:?} refuses"))) {
            _ if !fails && !closed => ending,
            (Call::Open(_, setup), Failed(cause)) => Err(setup.absent(cause).into()),
            (Call::ReadRegister(_) | Call::WriteRegister(..), Failed(cause)) => Err(Transfer::Refused(cause).into()),
            (_, cause) => Err(cause.into()),
        };
        if let (Call::SetLine(role, false), Err(_)) = (call, &ending) {
            if self.panels[index].line_failures.contains(role) {
                pin(*role).into_iter().for_each(|pin| agenda.see(index, Seen::Stuck(pin)));
            }
            self.panels[index].line_failures.push(*role);
        }
        if let (Call::Open(..), Err(failure)) = (call, &ending) {
            // A second try would not mend a misspelling.
            let is_final = matches!(failure, Failure::Unopened(Unopened::Unusable(_)));
            self.panels[index].failures[device as usize] += u32::from(is_final);
            self.abandon(index, device, agenda);
        } else if ending.is_err() {
            self.failed(index, device, agenda);
        }
        self.tell_inputs(agenda);
        ending
    }

    pub fn failed(&mut self, index: usize, device: Device, agenda: &mut Agenda<Happening>) {
        agenda.see(index, Seen::Hindered { lines_too: device == Device::Lines, until: agenda.now });
        let failures = &mut self.panels[index].failures[device as usize];
        *failures += 1;
        let is_again = *failures >= 2;
        match device {
            Device::Lines if !self.panels[index].lines_open => {
                // The daemon looks for a missing device each second.
                agenda.see(index, Seen::Hindered { lines_too: true, until: agenda.now + SECOND + 10 * MS });
                OUTPUTS
                    .iter()
                    .map(|(_, pin)| *pin)
                    .chain([Pin::Pdim, Pin::Data])
                    .filter(|_| is_again)
                    .for_each(|pin| agenda.see(index, Seen::Stuck(pin)));
            }
            Device::Dimmer if is_again => agenda.see(index, Seen::Stuck(Pin::Pdim)),
            Device::Screen if is_again => agenda.see(index, Seen::Stuck(Pin::Data)),
            _ => {}
        }
        match device {
            Device::Lines | Device::Dimmer | Device::Screen | Device::Chips => agenda.see(index, Seen::Cause("device")),
            // One that has never answered counts as a missing device.
            Device::Thermometer | Device::Photometer => {
                ["sensor", "device"].into_iter().for_each(|code| agenda.see(index, Seen::Cause(code)));
            }
            _ => {}
        }
    }

    fn act(&mut self, index: usize, call: &Call, by_daemon: bool, agenda: &mut Agenda<Happening>) -> Ending {
        let panel = &mut self.panels[index];
        match *call {
            Call::Open(device, ref setup) => {
                refuse_misspelling(device, setup)?;
                panel.lines_open |= device == Device::Lines;
                panel.lines_held |= panel.lines_open;
                panel.fifty_hertz = setup.panel.mode.frame_rate().0 < 55.0;
                if device == Device::Screen {
                    self.cards.open(index, agenda);
                }
                return self.act(index, &Call::Look(device), by_daemon, agenda);
            }
            Call::Look(Device::Lines) => {
                panel.failures[Device::Lines as usize] = 0;
                return Ok(Outcome::Outputs(panel.high.clone()));
            }
            Call::Look(Device::Dimmer) => return Ok(Outcome::Duty(panel.duty)),
            Call::Look(Device::Screen) => {
                return Ok(Outcome::Screen { card: self.cards.name(index), signal: self.cards.mode(index) });
            }
            Call::Close(Device::Lines) if std::mem::take(&mut panel.lines_held) => {
                panel.lines_open = false;
                let high = panel.high.clone();
                agenda.see(index, Seen::Released);
                high.into_iter().for_each(|role| self.set_line(index, role, false, false, agenda));
            }
            Call::Close(Device::Screen) => self.cards.close(index),
            Call::SetLine(role, high) => self.set_line(index, role, high, by_daemon, agenda),
            Call::ReadLine(role) => {
                if panel.forced.contains(&role) {
                    agenda.see(index, Seen::Cause(if role == Role::Det { "backlight" } else { "link" }));
                }
                let high = self.level(index, role);
                if role == *HPD && high {
                    agenda.see(index, Seen::Plugged);
                }
                return Ok(Outcome::Level(high));
            }
            Call::WriteChip(_, write) => {
                agenda.see(index, Seen::Written(WRITES.iter().position(|it| *it == write).unwrap()))
            }
            Call::Dim { duty, .. } => self.dim(index, duty, by_daemon, agenda),
            Call::Claim(claim) => return Ok(Outcome::Claimed(self.cards.claim(index, claim), self.cards.mode(index))),
            Call::StartSignal | Call::StopSignal { .. } if by_daemon => {
                let on = matches!(call, Call::StartSignal);
                let signal = self.cards.set_own(index, on.then_some(panel.fifty_hertz), agenda);
                panel.failures[Device::Screen as usize] *= u32::from(signal.is_some() != on);
                // The daemon knows since when its clock counts, and puts the time in.
                return Ok(Outcome::Signal(signal, Default::default()));
            }
            Call::StartSignal => self.cards.set_late(index, Some(panel.fifty_hertz), agenda),
            Call::StopSignal { .. } => self.cards.set_late(index, None, agenda),
            Call::Show(_) => self.cards.show(index)?,
            Call::ReadRegister(_) | Call::WriteRegister(..) => return self.transfer(index, call, by_daemon, agenda),
            Call::Sense(Device::Thermometer, _) => return Ok(Outcome::Reading(panel.celsius)),
            Call::Sense(..) => {
                let blink =
                    |(dark, bright): (u64, u64)| if agenda.now % (dark + bright) < dark { 0.03 } else { 1000.0 };
                return Ok(Outcome::Reading(panel.blinking.map_or(panel.lux, blink)));
            }
            Call::Look(_) | Call::Close(_) | Call::Flush => {}
        }
        Ok(Outcome::Done)
    }

    fn set_line(&mut self, index: usize, role: Role, high: bool, by_daemon: bool, agenda: &mut Agenda<Happening>) {
        let panel = &mut self.panels[index];
        panel.line_failures.retain(|other| *other != role);
        if panel.high.contains(&role) != high {
            panel.high.retain(|other| *other != role);
            panel.high.extend(high.then_some(role));
            if role == Role::Vdd {
                panel.vcom = panel.stored_vcom;
            }
            pin(role).into_iter().for_each(|pin| agenda.see(index, Seen::Edge { pin, on: high, by_daemon }));
        }
    }

    fn dim(&mut self, index: usize, duty: Option<Percent>, by_daemon: bool, agenda: &mut Agenda<Happening>) {
        let panel = &mut self.panels[index];
        panel.failures[Device::Dimmer as usize] *= u32::from(!by_daemon);
        duty.into_iter().for_each(|duty| agenda.see(index, Seen::Duty(duty.get())));
        if std::mem::replace(&mut panel.duty, duty).is_some() != duty.is_some() {
            agenda.see(index, Seen::Edge { pin: Pin::Pdim, on: duty.is_some(), by_daemon });
        }
        if !by_daemon {
            agenda.see(index, Seen::Stuck(Pin::Pdim));
        }
    }

    fn transfer(&mut self, index: usize, call: &Call, by_daemon: bool, agenda: &mut Agenda<Happening>) -> Ending {
        let writable = self.panels[index].high.contains(&Role::Wp) || !self.cards.glass(index).has(Pin::Wp);
        let panel = &mut self.panels[index];
        if by_daemon {
            agenda.see(index, Seen::Transfer);
        }
        match *call {
            _ if !panel.high.contains(&Role::Vdd) => return Err(Transfer::NoChip.into()),
            Call::ReadRegister(_) => return Ok(Outcome::Byte(panel.vcom << 1 | 1)),
            Call::WriteRegister(1, byte) if writable => panel.vcom = byte >> 1,
            Call::WriteRegister(0, STORE_BYTE) if writable => {
                panel.stored_vcom = panel.vcom;
                agenda.see(index, Seen::Stored);
            }
            Call::WriteRegister(0, _) if writable => panel.vcom = panel.stored_vcom,
            _ => {}
        }
        Ok(Outcome::Done)
    }

    /// The panel raises HPD and pulls HTPDN low while it is powered, and LOCKN while it also has a signal that it takes.
    fn level(&self, index: usize, role: Role) -> bool {
        let panel = &self.panels[index];
        let powered = panel.high.contains(&Role::Vdd);
        if role == *HPD {
            return powered && !panel.forced.contains(&role);
        }
        let passes = panel.high.contains(&Role::Link) || !self.cards.glass(index).has(Pin::Link);
        let locked = powered && passes && self.cards.sending(index).is_legal();
        panel.forced.contains(&role) || (role == Role::Htpdn && !powered) || (role == Role::Lockn && !locked)
    }

    /// Sends an interrupt for each input that has changed.
    pub fn tell_inputs(&mut self, agenda: &mut Agenda<Happening>) {
        for index in 0..self.panels.len() {
            let hpd = self.cards.glass(index).has(Pin::Hpd).then_some(*HPD);
            for role in [Role::Det, Role::Htpdn, Role::Lockn].into_iter().chain(hpd) {
                let (high, panel) = (self.level(index, role), &mut self.panels[index]);
                if panel.heard.contains(&role) != high {
                    panel.heard.retain(|other| *other != role);
                    panel.heard.extend(high.then_some(role));
                    if panel.lines_open {
                        agenda.plan(0, Happening::Deliver(index, Event::Input(role, high, Default::default()), None));
                    }
                }
            }
        }
    }
}

fn refuse_misspelling(device: Device, setup: &Setup) -> Result<(), Failure> {
    let (panel, is_wrong) = (&setup.panel, |name: &str| name.starts_with("misspelt"));
    let absent = || setup.absent(format!("the board has no such {device:?}"));
    match (device, &panel.dimming, &panel.drm.card, &panel.gpio[&Role::Vdd].address) {
        (Device::Dimmer, Some(Dimming::Pwm { device: name, .. }), ..) | (Device::Screen, _, Card::Driver(name), _)
            if is_wrong(name) =>
        {
            Err(absent().into())
        }
        (Device::Lines, .., LineAddress::Name { name, .. }) if is_wrong(name) => {
            Err(Unopened::Unusable(absent().problem().clone()).into())
        }
        _ => Ok(()),
    }
}
