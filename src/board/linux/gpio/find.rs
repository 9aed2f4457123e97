//! Which chip and offset a configured line is. Looking claims nothing.

use super::chips::{Chip, Chips, Pin};
use super::handle::{CONSUMER, POLL_EVERY, POLLING_CONSUMER};
use crate::board::Unopened;
use crate::board::linux::refusal::{Asked, choices};
use crate::config::{Line, LineAddress, Panel, Role};
use crate::format::{Problem, mistyped, show_duration};

/// A panel's line on its chip.
pub struct Found<'a> {
    pub role: Role,
    pub wiring: &'a Line,
    pub chip: &'a Chip,
    pub pin: &'a Pin,
}

impl Chips {
    /// Each of the panel's lines in `Role` order, or why it can't be had.
    pub fn find<'a>(&'a self, panel: &'a Panel) -> Vec<Result<Found<'a>, Unopened>> {
        let some_present = panel.gpio.values().any(|line| self.matches(&line.address).next().is_some());
        let mut all: Vec<Result<Found, _>> = Vec::new();
        for (&role, wiring) in &panel.gpio {
            let asked = Asked::at(panel, &wiring.place);
            all.push(match self.matches(&wiring.address).collect::<Vec<_>>()[..] {
                [] => Err(self.missing(asked, &wiring.address, some_present)),
                [(chip, pin)] => match all.iter().flatten().find(|other| std::ptr::eq(other.pin, pin)) {
                    None => Ok(Found { role, wiring, chip, pin }),
                    Some(other) => Err(asked.unusable(
                        format!("{other} is also given as {}", role.name()),
                        "each role needs a line of its own",
                    )),
                },
                ref several => {
                    let write = |(chip, pin): &(&Chip, &Pin)| {
                        format!("{{ chip = {:?}, line = {} }}", chip.identity, pin.offset)
                    };
                    let ways: Vec<_> = several.iter().map(write).collect();
                    let what = format!("several GPIO lines fit {}", role.name());
                    Err(asked.unusable(what, format!("write {}", ways.join(" or "))))
                }
            });
        }
        all
    }

    fn pins(&self, chip: Option<&str>) -> impl Iterator<Item = (&Chip, &Pin)> {
        let chips = self.open.iter().filter(move |it| chip.is_none_or(|name| it.is(name)));
        chips.flat_map(|chip| chip.lines.iter().map(move |pin| (chip, pin)))
    }

    fn matches(&self, address: &LineAddress) -> impl Iterator<Item = (&Chip, &Pin)> {
        self.pins(chip_of(address)).filter(move |(_, pin)| match address {
            LineAddress::Name { name, .. } => !name.is_empty() && pin.name == *name,
            LineAddress::Offset { offset, .. } => pin.offset == *offset,
        })
    }

    /// A line is waited for unless the board shows that it is miswritten: its chip is here, a name close to it is,
    /// or the panel's other lines are.
    fn missing(&self, asked: Asked, address: &LineAddress, some_present: bool) -> Unopened {
        let label = chip_of(address);
        let chip = label.and_then(|label| self.open.iter().find(|chip| chip.is(label)));
        if let (None, Some((path, error))) = (chip, self.closed.first()) {
            return asked.unopened(path, error);
        }
        let present =
            || choices(self.open.iter().map(|it| &it.label), "it needs CONFIG_GPIO_CDEV and the chip's driver");
        match (address, label, chip) {
            (LineAddress::Offset { offset, .. }, _, Some(chip)) => asked.unusable(
                format!("GPIO chip {:?} has no line {offset}", chip.label),
                format!("it has {} lines, counted from 0", chip.lines.len()),
            ),
            (LineAddress::Name { name, .. }, None, _) | (LineAddress::Name { name, .. }, _, Some(_)) => {
                let what = format!("no GPIO line is named {name:?}");
                let meant = mistyped(name, self.pins(label).map(|(_, pin)| &pin.name).filter(|it| !it.is_empty()));
                match self.pins(label).find(|(_, pin)| Some(&pin.name) == meant) {
                    Some((chip, pin)) => asked.unusable(what, format!("chip {:?} has {:?}", chip.label, pin.name)),
                    None if some_present || chip.is_some() => asked.unusable(what, "`panelctl doctor` lists the lines"),
                    None => asked.absent(what, format!("of GPIO chips, {}", present())),
                }
            }
            _ => asked.absent(format!("no GPIO chip is labelled {:?}", label.unwrap_or_default()), present()),
        }
    }
}

fn chip_of(address: &LineAddress) -> Option<&str> {
    match address {
        LineAddress::Name { chip, .. } => chip.as_deref(),
        LineAddress::Offset { chip, .. } => Some(chip),
    }
}

impl Found<'_> {
    pub fn busy(&self, panel: &Panel, consumer: &str) -> Unopened {
        let hint = match consumer {
            CONSUMER | POLLING_CONSUMER => "another panel or another paneld drives it",
            _ => "stop that program, or take the line from that driver in the device tree",
        };
        Asked::at(panel, &self.wiring.place).unusable(format!("{self} is busy: {consumer:?} holds it"), hint)
    }

    pub fn ignored_bias(&self, panel: &Panel) -> Option<Problem> {
        (self.wiring.bias.is_some() && self.chip.ignores_bias()).then(|| {
            let what = format!("the driver of {self} ignores `bias`");
            self.warning(panel, what, "fit a resistor, or set the pull in the device tree's pinctrl node")
        })
    }

    pub fn polled(&self, panel: &Panel) -> Problem {
        let what = format!("{self} can't interrupt, so it is read every {}", show_duration(POLL_EVERY));
        self.warning(panel, what, "a fault is seen up to that much later; a pin that can interrupt is quicker")
    }

    fn warning(&self, panel: &Panel, what: String, hint: &str) -> Problem {
        Asked::at(panel, &self.wiring.place).problem(what, hint).warning()
    }
}

/// `vdd (GPIO line "LCD_VDD")`, or `vdd (line 3 of GPIO chip "signage")`.
impl std::fmt::Display for Found<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let role = self.role.name();
        match self.pin.name.as_str() {
            "" => write!(f, "{role} (line {} of GPIO chip {:?})", self.pin.offset, self.chip.label),
            name => write!(f, "{role} (GPIO line {name:?})"),
        }
    }
}
