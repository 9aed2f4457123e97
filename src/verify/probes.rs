//! Which channel of a recording shows which signal, and how it is to be read.

use std::ops::RangeInclusive;
use std::time::Duration;

use super::recording::{Channel, Error, Nanos};
use super::trace::{Kind, Pace, WIDEST_SPIKE};
use super::{Options, nanos};
use crate::config::{Dimming, LineAddress, Panel, Role};
use crate::export::Target;
use crate::format::{Hertz, quoted};
use crate::profile::{self, Profile, Signal};

/// The lines of an I2C bus, either of which shows its accesses.
const BUS_LINES: [&str; 2] = ["scl", "sda"];

/// Our choices. A rail chatters only while it crosses the threshold; no PWM that looks steady is slower than 40 Hz; the
/// bytes of one I2C access follow each other within SMBus's limit on stretching the clock.
const CHATTER: Duration = Duration::from_millis(1);
const SLOWEST_PWM: Duration = Duration::from_millis(25);
const I2C_PAUSE: Duration = Duration::from_millis(10);

/// `vdd=D0`, or `vdd=!D0` for a channel that is low when the signal is on.
#[derive(Debug, Clone)]
pub struct Mapping {
    signal: Signal,
    bus: bool,
    channel: String,
    inverted: bool,
}

impl Mapping {
    pub fn read(text: &str, profile: &Profile) -> Result<Self, String> {
        let (left, right) = text.split_once('=').ok_or("write SIGNAL=CHANNEL, such as vdd=D0")?;
        let mapping = |signal: &str, channel: &str| {
            let bus = BUS_LINES.iter().any(|line| line.eq_ignore_ascii_case(signal));
            let signal = if bus { Signal::I2c } else { signal_named(signal, profile)? };
            let name = channel.strip_prefix('!');
            Ok(Self { signal, bus, channel: name.unwrap_or(channel).into(), inverted: name.is_some() })
        };
        // sigrok-cli's own option has the channel first.
        mapping(left.trim(), right.trim())
            .or_else(|cause: String| mapping(right.trim(), left.trim()).map_err(|_| cause))
    }
}

#[derive(Debug, Clone)]
pub struct Probe {
    pub signal: Signal,
    pub channel: Channel,
    pub inverted: bool,
    /// The channel has the name of the configuration's line, so it is the board's pin and not the panel's.
    pub at_line: bool,
    pub kind: Kind,
    pub pace: Pace,
    /// How long the rules let a rail take to rise.
    pub rise: RangeInclusive<Nanos>,
}

/// At most one for each signal: by `--map`, else by the line's name, else by the signal's.
///
/// A signal that writes to a chip is a line of its bus, save in paneld's own `history`, where it rises as they end.
pub fn probes(target: &Target, channels: &[Channel], is_history: bool, options: &Options) -> Result<Vec<Probe>, Error> {
    let profile = target.profile;
    let sole_writer = profile.writes.keys().next().filter(|_| profile.writes.len() == 1 && profile.vcom.is_none());
    let on_the_bus = sole_writer.map_or(Signal::I2c, |own| Signal::Own(*own));
    let mut probes = Vec::<Probe>::new();
    let probe = |signal, channel: &Channel, bus| Probe {
        signal,
        channel: channel.clone(),
        inverted: false,
        at_line: false,
        kind: match signal {
            Signal::I2c if bus => Kind::Bus,
            Signal::I2c => Kind::Either,
            _ if signal.kind() == Some(profile::Kind::I2c) && !is_history => Kind::Bus,
            Signal::Data => Kind::Video,
            Signal::Pdim | Signal::Vblon => Kind::Pwm,
            _ => Kind::Line,
        },
        pace: pace(target, signal, options),
        rise: (profile.ramps.iter().find(|ramp| ramp.rail == signal))
            .map_or(0..=Nanos::MAX, |ramp| nanos(ramp.min)..=ramp.max.map_or(Nanos::MAX, nanos)),
    };
    for Mapping { signal, bus, channel, inverted } in &options.map {
        let missing = || Error::new(format!("no channel is named {}; {}", quoted(channel), listed(channels)));
        let found = find(channels, channel, target.panel)?.ok_or_else(missing)?;
        probes.push(Probe { inverted: *inverted, ..probe(if *bus { on_the_bus } else { *signal }, found, *bus) });
    }
    let mapped: Vec<_> = probes.iter().map(|probe| probe.channel.place()).collect();
    let free: Vec<Channel> = channels.iter().filter(|channel| !mapped.contains(&channel.place())).cloned().collect();
    let unmapped: Vec<_> =
        profile.all_signals().into_iter().filter(|signal| probes.iter().all(|probe| probe.signal != *signal)).collect();
    for signal in unmapped {
        let line = target.panel.and_then(|panel| line(panel, signal));
        let names = line.map(|(name, _)| name).into_iter().chain([signal.name()]);
        let names = names.chain(BUS_LINES.into_iter().filter(|_| signal == on_the_bus));
        for (rank, name) in names.enumerate() {
            if let Some(channel) = find(&free, name, target.panel)? {
                let line = line.filter(|_| rank == 0);
                let inverted = line.is_some_and(|(_, active_low)| active_low);
                probes.push(Probe {
                    inverted,
                    at_line: line.is_some(),
                    ..probe(signal, channel, name != signal.name())
                });
                break;
            }
        }
    }
    if probes.is_empty() {
        let signals = profile.all_signals().iter().map(Signal::name).collect::<Vec<_>>().join(", ");
        let cause = format!("no channel has the name of a signal ({signals}); {}", listed(channels));
        return Err(Error::new(format!("{cause}. Say which is which, as in --map vdd=CHANNEL,data=CHANNEL")));
    }
    probes.sort_by_key(|probe| probe.signal);
    Ok(probes)
}

impl Options {
    /// A signal that `map` names more than once.
    pub fn mapped_twice(&self) -> Option<Signal> {
        self.map
            .iter()
            .map(|mapping| mapping.signal)
            .find(|signal| self.map.iter().filter(|mapping| mapping.signal == *signal).count() > 1)
    }
}

/// The name of the signal's line, and whether it is active low.
fn line(panel: &Panel, signal: Signal) -> Option<(&str, bool)> {
    let line = panel.gpio.get(&Role::of(signal)?)?;
    match &line.address {
        LineAddress::Name { name, .. } => Some((name, line.active_low)),
        LineAddress::Offset { .. } => None,
    }
}

/// Letter case doesn't count. Of several with the name, one in a scope that has the panel's name is meant.
fn find<'a>(channels: &'a [Channel], name: &str, panel: Option<&Panel>) -> Result<Option<&'a Channel>, Error> {
    let named = |channel: &&Channel| channel.name.eq_ignore_ascii_case(name) || channel.path.eq_ignore_ascii_case(name);
    let found: Vec<&Channel> = channels.iter().filter(named).collect();
    let scoped = |channel: &&&Channel| panel.is_some_and(|panel| channel.path == format!("{}.{name}", panel.name));
    if let Some(channel) = found.iter().find(scoped) {
        return Ok(Some(channel));
    }
    match found.iter().find(|channel| channel.place() != found[0].place()) {
        None => Ok(found.first().copied()),
        Some(other) if other.path == found[0].path => {
            Err(Error::new(format!("two channels are named {}; rename one", quoted(name))))
        }
        Some(other) => {
            let (first, second) = (quoted(&found[0].path), quoted(&other.path));
            Err(Error::new(format!("both {first} and {second} could be {}; choose with --map", quoted(name))))
        }
    }
}

fn listed(channels: &[Channel]) -> String {
    const SHOWN: usize = 20;
    let names: Vec<String> = channels.iter().take(SHOWN).map(|channel| quoted(&channel.name)).collect();
    match channels.len() {
        0 => "the recording has no channels".into(),
        1..=SHOWN => format!("the recording has {}", names.join(", ")),
        count => format!("the recording has {} and {} more", names.join(", "), count - SHOWN),
    }
}

fn pace(target: &Target, signal: Signal, options: &Options) -> Pace {
    // eDP's HPD asks for attention with a pulse of under 2 ms, and has to be so long at a level for that to count.
    let spike = if signal.is_input() { nanos(2 * CHATTER) } else { WIDEST_SPIKE };
    let fixed = |pause| Pace { shortest: pause, longest: pause, spike, ..data_pace(target) };
    if let Some(idle) = options.idle.get(&signal) {
        return fixed(nanos(*idle));
    }
    match signal {
        Signal::I2c | Signal::Own(profile::Own { kind: profile::Kind::I2c, .. }) => fixed(nanos(I2C_PAUSE)),
        Signal::Vdd | Signal::Vddb | Signal::Control | Signal::Own(_) => fixed(nanos(CHATTER)),
        // Some boards dim by pulsing the enable line.
        Signal::Pdim | Signal::Vblon => {
            let configured = target.panel.and_then(|panel| match panel.dimming {
                Some(Dimming::Pwm { frequency, .. }) => Some(frequency),
                _ => None,
            });
            let periods = configured.or(target.profile.backlight.frequency.min).map_or(0, |rate| lasting(2.0, rate));
            fixed(periods.max(nanos(SLOWEST_PWM)))
        }
        Signal::Data => data_pace(target),
    }
}

/// The probe may be on a clock, on data enable, which rests through the vertical blanking, or on the vertical sync.
fn data_pace(Target { profile: Profile { timing, .. }, mode, .. }: &Target) -> Pace {
    let frame_rate = timing.frame_rate.min.unwrap_or(mode.frame_rate());
    let lines = timing.vertical.total.max.unwrap_or(mode.vertical.total());
    let blanking = 1.0 - f64::from(mode.vertical.active) / f64::from(lines);
    let longest = lasting(1.5, frame_rate);
    Pace {
        shortest: lasting(1.25 * blanking, frame_rate).max(nanos(CHATTER)),
        longest,
        sure: longest,
        spike: WIDEST_SPIKE,
    }
}

fn lasting(periods: f64, rate: Hertz) -> i64 {
    (periods * 1e9 / rate.0.max(1.0)) as i64
}

pub fn signal_named(name: &str, profile: &Profile) -> Result<Signal, String> {
    profile.signal_named(name).map_err(|hint| format!("no signal is named {}; {hint}", quoted(name)))
}
