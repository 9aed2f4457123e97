//! Reads the signals that a profile names, beside those that every panel has.

use std::collections::BTreeMap;

use super::rule::MAX_NAME;
use super::{Kind, Own, Profile, Side, Signal};
use crate::format::{Key, Named, Place, Problems, choice, mistyped, quoted, table};

/// Our choices: several times what the most demanding datasheet has.
const MAX_SIGNALS: usize = 32;
const MAX_WRITES: usize = 256;
/// Beside the built-in signals: the other keys of `gpio`, and the channels that `verify` takes for a bus.
const TAKEN: [&str; 7] = ["det", "link", "htpdn", "lockn", "wp", "scl", "sda"];

/// What is written to a chip at each power-up: registers and their values, in order.
#[derive(Debug, Clone, PartialEq)]
pub struct Writes {
    pub address: u16,
    pub bytes: Vec<[u8; 2]>,
}

choice!(Kind { "rail" => Kind::Rail, "line" => Kind::Line, "input" => Kind::Input, "i2c" => Kind::I2c });
choice!(Side { "lcd" => Side::Lcd, "backlight" => Side::Backlight });

table! {
    pub struct SignalKeys {
        /// A rail has a ramp, a line is a logic level, an input is the panel's answer, and i2c writes to a chip.
        required kind: Kind,
        /// A signal of the backlight's side falls when only the backlight goes off. The default is "lcd".
        optional side: Side,
        /// For i2c: the chip's 7-bit address.
        optional address: u16,
        /// For i2c: each register and its value, in order, such as [[0x10, 0x3f], [0x11, 0x12]].
        optional writes: Vec<[u8; 2]>,
    }
}

pub type SignalsKeys = Named<SignalKeys, MAX_SIGNALS>;

/// A faulty one stands in as a rail, so that the rules that name it are still checked.
pub fn check(table: Key<SignalsKeys>, problems: &mut Problems) -> (Vec<Own>, BTreeMap<Own, Writes>) {
    let (mut signals, mut writes) = (Vec::<Own>::new(), BTreeMap::new());
    for (name, Key { value, place, .. }) in table.value.into_iter().flat_map(|table| table.0) {
        let keys = value.unwrap_or_default();
        let mut refuse =
            |cause: &str, hint: &str| problems.add(&place, format!("signal {}: {cause}", quoted(&name)), hint);
        let Some(own) = Own::new(&name, keys.kind.or(Kind::Rail), keys.side.or(Side::Lcd)) else {
            refuse(
                "that can't be its name",
                &format!("use a letter and then letters, digits and _, at most {MAX_NAME} in all"),
            );
            continue;
        };
        if TAKEN.contains(&own.name()) || Signal::BUILT_IN.iter().any(|signal| signal.name() == own.name()) {
            refuse("the name is paneld's own", "it needs no entry here; give any other signal another name");
        } else if signals.iter().any(|other| other.name() == own.name()) {
            refuse("it is written twice, in different letter case", "remove one");
        } else {
            signals.push(own);
            writes.extend(Writes::check(own, keys, &place, problems).map(|writes| (own, writes)));
        }
    }
    (signals, writes)
}

impl Writes {
    fn check(own: Own, keys: SignalKeys, place: &Place, problems: &mut Problems) -> Option<Self> {
        let (name, written) = (own.name(), [keys.address.written, keys.writes.written]);
        if own.kind != Kind::I2c {
            if written.contains(&true) && keys.kind.value.is_some() {
                problems.add(
                    place,
                    format!("signal \"{name}\": only the kind i2c has an address and writes"),
                    "remove them, or change the kind",
                );
            }
            return None;
        } else if written.contains(&false) {
            problems.add(
                place,
                format!("signal \"{name}\" lacks its address or its writes"),
                "write them like address = 0x20, writes = [[0x10, 0x3f]]",
            );
        }
        let address = i2c_address(keys.address, &format!("signals.{name}.address"), problems);
        let fits = |bytes: &Vec<_>| (1..=MAX_WRITES).contains(&bytes.len());
        let bytes = keys.writes.such_that(
            fits,
            &format!("signals.{name}.writes"),
            &format!("1 to {MAX_WRITES} writes"),
            problems,
        );
        Some(Self { address: address?, bytes: bytes? })
    }
}

/// I2C reserves the addresses outside this range.
pub fn i2c_address(key: Key<u16>, name: &str, problems: &mut Problems) -> Option<u16> {
    let wanted = "a 7-bit address, 0x08 to 0x77; halve one that includes the read bit";
    key.such_that(|address| (0x08..=0x77).contains(address), name, wanted, problems)
}

impl Profile {
    /// The built-in signals, and then its own.
    pub fn all_signals(&self) -> Vec<Signal> {
        Signal::BUILT_IN.into_iter().chain(self.signals.iter().copied().map(Signal::Own)).collect()
    }

    /// Whether some rule speaks of this signal.
    pub fn has_rule_on(&self, signal: Signal) -> bool {
        self.rules.iter().any(|rule| rule.from.signal == signal || rule.to.signal == signal)
    }

    /// In any letter case. The error is a hint.
    pub fn signal_named(&self, name: &str) -> Result<Signal, String> {
        let all = self.all_signals();
        let names = || all.iter().map(Signal::name);
        all.iter().copied().find(|signal| signal.name().eq_ignore_ascii_case(name)).ok_or_else(|| {
            match mistyped(name, names()) {
                Some(meant) => format!("did you mean \"{meant}\"?"),
                None => format!(
                    "a profile names further signals under [signals]; this one has {}",
                    names().collect::<Vec<_>>().join(", ")
                ),
            }
        })
    }

    /// Refuses writes that would store VCOM at each power-up, which would wear that memory out within days.
    pub fn refuse_stores(&self, place: &Place, problems: &mut Problems) {
        let Some((chip, store)) = self.vcom.as_ref().and_then(|chip| Some((chip, chip.store?))) else { return };
        for (own, _) in
            self.writes.iter().filter(|(_, it)| it.address == chip.address && it.bytes.contains(&[chip.control, store]))
        {
            let message =
                format!("signal \"{}\" writes {store:#04x}, the byte that stores VCOM, at every power-up", own.name());
            problems.add(place, message, "take that write out: the chip's memory lasts for few stores");
        }
    }
}
