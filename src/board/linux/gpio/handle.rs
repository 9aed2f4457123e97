//! One claimed line, through whichever of the kernel's two GPIO interfaces the chip has. Levels are the pin's own.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, BorrowedFd, OwnedFd};
use std::time::Duration;

use gpio_cdev::{EventRequestFlags, LineRequestFlags};
use gpiocdev_uapi::{v1, v2};

use super::chips::{Chip, Interface, Pin};
use crate::config::Bias;

/// What `gpioinfo` shows beside our lines.
pub const CONSUMER: &str = "paneld";
/// What it shows beside an input of ours that can't interrupt, so that the doctor can tell.
pub const POLLING_CONSUMER: &str = "paneld (polled)";

/// For an input that can't interrupt. Our choice: half the default debounce, and a twentieth of a 100 kHz I2C bus.
pub const POLL_EVERY: Duration = Duration::from_millis(10);

#[derive(Clone, Copy)]
pub enum Use {
    /// An output that keeps its level.
    AsItIs,
    Output {
        high: bool,
    },
    /// An input whose descriptor is readable after an edge.
    Edges,
    Polled,
}

/// The kernel queues 16 events for a line, of up to 48 bytes.
const QUEUE_BYTES: usize = 768;

/// From linux/gpio.h; the same in both interfaces.
const RISING: u32 = 1;

/// An edge, as the kernel stamped it.
pub struct Interrupt {
    pub rising: bool,
    pub at: Duration,
}

pub struct Handle {
    file: File,
    interface: Interface,
}

impl AsFd for Handle {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.file.as_fd()
    }
}

impl Handle {
    /// An earlier process had the same kernel, and so chose the same interface.
    pub fn stored(chip: &Chip, descriptor: OwnedFd) -> Self {
        Self { file: descriptor.into(), interface: chip.interface }
    }

    pub fn request(chip: &Chip, pin: &Pin, purpose: Use, bias: Option<Bias>) -> io::Result<Self> {
        let name = if matches!(purpose, Use::Polled) { POLLING_CONSUMER } else { CONSUMER };
        let (offsets, consumer) = (v1::Offsets::from_slice(&[pin.offset]), name.into());
        let file = match (chip.interface, purpose) {
            (Interface::First, Use::Edges) => {
                let flags = LineRequestFlags::from_bits_retain(first_config(purpose, bias).flags.bits());
                let line = gpio_cdev::Chip::new(&chip.path).and_then(|mut chip| chip.get_line(pin.offset));
                let events = line.and_then(|line| line.events(flags, EventRequestFlags::BOTH_EDGES, name));
                events.map_err(io::Error::other)?.as_fd().try_clone_to_owned()?.into()
            }
            (Interface::First, _) => {
                let v1::HandleConfig { flags, values, .. } = first_config(purpose, bias);
                let request =
                    v1::HandleRequest { offsets, flags, values, consumer, num_lines: 1, ..Default::default() };
                v1::get_line_handle(&chip.file, request).map_err(io::Error::other)?
            }
            (Interface::Second, _) => {
                let config = second_config(purpose, bias);
                let request = v2::LineRequest { offsets, consumer, config, num_lines: 1, ..Default::default() };
                v2::get_line(&chip.file, request).map_err(io::Error::other)?
            }
        };
        Ok(Self { file, interface: chip.interface })
    }

    /// Makes a line that was requested as it is an output, which the second interface needs before a `set`.
    pub fn drive(&self, high: bool, bias: Option<Bias>) -> Result<(), v1::Error> {
        match (self.interface, bias) {
            // Before Linux 5.5 a handle can't be configured.
            (Interface::First, None) => self.set(high),
            (Interface::First, _) => v1::set_line_config(&self.file, first_config(Use::Output { high }, bias)),
            (Interface::Second, _) => v2::set_line_config(&self.file, second_config(Use::Output { high }, bias)),
        }
    }

    pub fn set(&self, high: bool) -> Result<(), v1::Error> {
        match self.interface {
            Interface::First => v1::set_line_values(&self.file, &v1::LineValues::from_slice(&[high.into()])),
            Interface::Second => v2::set_line_values(&self.file, &v2::LineValues::from_slice(&[high])),
        }
    }

    pub fn get(&self) -> Result<bool, v1::Error> {
        let (mut first, mut second) = (v1::LineValues::default(), v2::LineValues::from_slice(&[false]));
        match self.interface {
            Interface::First => v1::get_line_values(&self.file, &mut first).map(|()| first.get(0) != 0),
            Interface::Second => v2::get_line_values(&self.file, &mut second).map(|()| second.bits & 1 != 0),
        }
    }

    /// Empties the queue of a readable input, and returns its edge if it held just one. A longer queue may have overflowed.
    pub fn take_interrupts(&self) -> io::Result<Option<Interrupt>> {
        let mut queue = [0; QUEUE_BYTES];
        let length = rustix::io::read(&self.file, &mut queue)?;
        Ok(sole_event(&queue[..length], self.interface))
    }
}

/// In both interfaces an event begins with its stamp and its kind. The first pads that to 16 bytes, but not on 32-bit x86.
fn sole_event(queue: &[u8], interface: Interface) -> Option<Interrupt> {
    let size = match interface {
        Interface::First => size_of::<v1::LineEdgeEvent>(),
        Interface::Second => size_of::<v2::LineEdgeEvent>(),
    };
    let (stamp, rest) = queue.split_first_chunk().filter(|_| queue.len() == size)?;
    let rising = u32::from_ne_bytes(*rest.first_chunk()?) == RISING;
    Some(Interrupt { rising, at: Duration::from_nanos(u64::from_ne_bytes(*stamp)) })
}

fn first_config(purpose: Use, bias: Option<Bias>) -> v1::HandleConfig {
    use v1::HandleRequestFlags as Flags;
    let bias = bias.map_or(Flags::empty(), |bias| match bias {
        Bias::PullUp => Flags::BIAS_PULL_UP,
        Bias::PullDown => Flags::BIAS_PULL_DOWN,
        Bias::Disabled => Flags::BIAS_DISABLED,
    });
    let (flags, high) = match purpose {
        Use::AsItIs => (Flags::empty(), false),
        Use::Output { high } => (Flags::OUTPUT | bias, high),
        Use::Edges | Use::Polled => (Flags::INPUT | bias, false),
    };
    v1::HandleConfig { flags, values: v1::LineValues::from_slice(&[high.into()]), ..Default::default() }
}

fn second_config(purpose: Use, bias: Option<Bias>) -> v2::LineConfig {
    use v2::LineFlags as Flags;
    let bias = bias.map_or(Flags::empty(), |bias| match bias {
        Bias::PullUp => Flags::BIAS_PULL_UP,
        Bias::PullDown => Flags::BIAS_PULL_DOWN,
        Bias::Disabled => Flags::BIAS_DISABLED,
    });
    let flags = match purpose {
        Use::AsItIs => Flags::empty(),
        Use::Output { .. } => Flags::OUTPUT | bias,
        Use::Edges => Flags::INPUT | Flags::EDGE_RISING | Flags::EDGE_FALLING | bias,
        Use::Polled => Flags::INPUT | bias,
    };
    let mut config = v2::LineConfig { flags, ..Default::default() };
    if let Use::Output { high } = purpose {
        config.add_values(&v2::LineValues::from_slice(&[high]));
    }
    config
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_queue_of_one_event_has_a_stamp() {
        let sizes = [(Interface::First, size_of::<(u64, u32)>()), (Interface::Second, 48)];
        for (interface, size) in sizes {
            let mut event = [&7000_u64.to_ne_bytes()[..], &RISING.to_ne_bytes()].concat();
            event.resize(size, 0);
            let read = |queue: &[u8]| sole_event(queue, interface).map(|edge| (edge.rising, edge.at.as_micros()));
            assert_eq!([read(&event), read(&event.repeat(2)), read(&event.repeat(3))], [Some((true, 7)), None, None]);
        }
    }
}
