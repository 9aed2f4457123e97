//! The board's GPIO chips: their names, their lines, and what their drivers are known to lack. Looking claims nothing.

use std::fs::{self, File};
use std::io;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};

use gpio_cdev::LineDirection;
use gpiocdev_uapi::v2::{self, LineFlags};
use rustix::fs::{major, minor};

use crate::board::linux::sysfs;

pub struct Chip {
    pub label: String,
    /// The kernel's `gpiochipN`, and then whatever else in /dev leads to the same device.
    pub nodes: Vec<String>,
    /// The label, or the kernel's name where chips share theirs.
    pub identity: String,
    /// Such as `pca9555`, for a chip on an I2C bus, whose label is only its address.
    part: Option<String>,
    /// The parent device in sysfs.
    device: PathBuf,
    pub path: PathBuf,
    pub file: File,
    pub interface: Interface,
    pub lines: Vec<Pin>,
}

/// The first is used where the kernel has it, since the handles that a release has stored are of that kind.
#[derive(Clone, Copy)]
pub enum Interface {
    First,
    Second,
}

pub struct Pin {
    pub offset: u32,
    /// Empty if the board gives it none.
    pub name: String,
    /// Who has claimed it.
    pub consumer: Option<String>,
    pub output: bool,
}

/// The board's chips, and those that can't be read.
#[derive(Default)]
pub struct Chips {
    pub open: Vec<Chip>,
    pub closed: Vec<(PathBuf, io::Error)>,
}

impl Chips {
    pub fn list() -> Self {
        // A link to nowhere is no chip.
        let number = |path: PathBuf| Some((fs::metadata(&path).ok()?.rdev(), path));
        let mut nodes: Vec<_> = sysfs::entries("/dev", "gpiochip").into_iter().filter_map(number).collect();
        nodes.sort_by_key(|(number, path)| (*number, path.is_symlink()));
        let mut chips = Self::default();
        for same in nodes.chunk_by(|one, other| one.0 == other.0) {
            let (number, path) = &same[0];
            match Chip::open(path, *number) {
                Ok(mut chip) => {
                    chip.nodes.extend(same.iter().map(|(_, path)| sysfs::file_name(path)));
                    chip.nodes.dedup();
                    chips.open.push(chip);
                }
                Err(error) => chips.closed.push((path.clone(), error)),
            }
        }
        let labels: Vec<_> = chips.open.iter().map(|chip| chip.label.clone()).collect();
        for chip in &mut chips.open {
            if labels.iter().filter(|label| **label == chip.label).count() > 1 {
                chip.identity = chip.nodes[0].clone();
            }
        }
        chips
    }
}

impl Chip {
    fn open(path: &Path, number: u64) -> io::Result<Self> {
        let file = File::open(path)?;
        let chip = gpio_cdev::Chip::new(path).map_err(io::Error::other)?;
        let (interface, lines) = match chip.lines().map(by_first).collect() {
            Ok(lines) => (Interface::First, lines),
            Err(_) => {
                let lines = (0..chip.num_lines()).map(|offset| by_second(&file, offset));
                (Interface::Second, lines.collect::<io::Result<_>>()?)
            }
        };
        let device = PathBuf::from(format!("/sys/dev/char/{}:{}/..", major(number), minor(number)));
        Ok(Self {
            label: chip.label().into(),
            nodes: vec![chip.name().into()],
            identity: chip.label().into(),
            part: sysfs::read(device.join("name")).ok(),
            device,
            path: path.into(),
            file,
            interface,
            lines,
        })
    }

    pub fn is(&self, name: &str) -> bool {
        self.nodes.iter().chain([&self.label]).chain(&self.part).any(|own| own == name)
    }

    fn driver(&self) -> String {
        sysfs::link_name(self.device.join("driver")).unwrap_or_default()
    }

    /// The kernel takes a driver's "not supported" for success. These are the drivers of Linux 6.12 known to say it.
    pub fn ignores_bias(&self) -> bool {
        match self.driver().as_str() {
            "pca953x" => self.part.as_ref().is_some_and(|part| !part.starts_with("pcal") && !part.starts_with("INT")),
            driver => ["rockchip-gpio", "gpio-mxc", "pcf857x"].contains(&driver),
        }
    }

    /// Amlogic's pins, and an expander whose INT pin the firmware doesn't name. Only claiming a line would tell for sure.
    pub fn lacks_interrupts(&self) -> bool {
        let (driver, wired) = (self.driver(), ["of_node/interrupts", "of_node/interrupts-extended", "firmware_node"]);
        let is_amlogic = driver.ends_with("-pinctrl") && ["meson", "amlogic"].iter().any(|it| driver.starts_with(it));
        let is_expander = sysfs::link_name(self.device.join("subsystem")).is_some_and(|bus| bus == "i2c");
        is_amlogic || (is_expander && !wired.iter().any(|it| self.device.join(it).exists()))
    }
}

const NAMELESS_CONSUMER: &str = "the kernel";

fn by_first(line: gpio_cdev::Line) -> Result<Pin, gpio_cdev::Error> {
    let info = line.info()?;
    // `is_used` is also true for a free output.
    let consumer = info.is_kernel().then(|| info.consumer().unwrap_or(NAMELESS_CONSUMER).into());
    let output = info.direction() == LineDirection::Out;
    Ok(Pin { offset: line.offset(), name: info.name().unwrap_or_default().into(), consumer, output })
}

fn by_second(chip: &File, offset: u32) -> io::Result<Pin> {
    let info = v2::get_line_info(chip, offset).map_err(io::Error::other)?;
    let consumer = if info.consumer.is_empty() { NAMELESS_CONSUMER.into() } else { String::from(&info.consumer) };
    let (used, output) = (info.flags.contains(LineFlags::USED), info.flags.contains(LineFlags::OUTPUT));
    Ok(Pin { offset, name: String::from(&info.name), consumer: used.then_some(consumer), output })
}
