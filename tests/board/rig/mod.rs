//! The bench that board tests stand on: the board's devices, a logic analyser, and the datasheets to judge by.
//!
//! ```ignore
//! let board = Board::reset();
//! let mut site = Site::real(&config(P650.model));
//! board.wait_for("BL_VBLON 1");
//! board.pull("BL_DET", true);
//! board.wait_for("BL_VBLON 0");
//! site.stop(Kill::TERM).ok();
//! let trace = board.trace();
//! trace.judge(&P650);
//! assert!(trace.gap("BL_DET pulled 1", "BL_VBLON 0") >= 20.0);
//! ```
//!
//! A test in a module named `steady` runs on a clock that a busy host can't stretch, and one in a module named
//! `systemd` on a booted system, where `Service` is the daemon. Tests run one at a time.

mod analyser;
mod arm;
mod datasheet;
mod judge;
mod pace;
mod service;
mod trace;

use std::cell::Cell;
use std::fs::{self, File};
use std::os::fd::{AsFd, BorrowedFd};
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};

use drm::control::{Device, Mode, ModeFlags};
use gpiocdev_uapi::v2::{self, LineConfig, LineFlags, LineRequest, Offsets};

use crate::support::{Feed, Output, PATIENCE, run};
pub use arm::Arm;
pub use datasheet::{DATASHEETS, Datasheet, P430, P650, P750, P850, T850};
pub use pace::Pace;
pub use service::Service;
pub use trace::{Seen, Trace};

/// Undoes what a test has done to the system, however the test ends.
pub struct Undo(pub &'static str);

impl Drop for Undo {
    fn drop(&mut self) {
        sh(self.0);
    }
}

/// The chip's named lines, in order. Lines 10 to 15 are `line10` to `line15` in a trace.
pub const LINES: [&str; 10] =
    ["LCD_VDD", "BL_VDDB", "BL_VBLON", "BL_DET", "VX1_HTPDN", "VX1_LOCKN", "TCON_WP", "LCD_CTRL", "VX1_EN", "BL_PDIM"];

const CHIP_LIVE: &str = "/sys/kernel/config/gpio-sim/player/live";
const CONSOLE: &str = "/sys/module/drm_kms_helper/parameters/fbdev_emulation";

/// The board's usual wiring, for one panel `main` of this model. More tables can be appended.
pub fn config(model: &str) -> String {
    config_with(model, "", "")
}

/// Like `config`, with more keys in `[panel.main]` and in `[panel.main.gpio]`.
pub fn config_with(model: &str, panel: &str, gpio: &str) -> String {
    include_str!("../../vm/paneld.toml")
        .replace("\"P650QVN06.0\"", &format!("{model:?}\n{panel}"))
        .replace("[panel.main.gpio]", &format!("[panel.main.gpio]\n{gpio}"))
}

/// Runs a line of shell to its end.
#[track_caller]
pub fn sh(script: &str) -> Output {
    run(Command::new("sh").args(["-ec", script]))
}

/// Waits for something that announces itself in no way.
#[track_caller]
pub fn eventually(what: &str, mut holds: impl FnMut() -> bool) {
    let deadline = Instant::now() + PATIENCE;
    while !holds() {
        assert!(Instant::now() < deadline, "waited in vain for {what}");
        std::thread::sleep(Duration::from_millis(50));
    }
}

/// Make it first in a test, so that it is dropped last. A failing test prints its trace.
pub struct Board {
    _pace: Pace,
    seen: Feed<Seen>,
    /// Where the next `wait_for` starts to look.
    cursor: Cell<usize>,
}

impl Board {
    /// The board with no line claimed, no PWM exported, no signal and no console, a healthy backlight (DET low),
    /// HTPDN and LOCKN low, VCOM at 64, 25 °C and 0 lux. The trace starts here.
    pub fn reset() -> Self {
        assert_in_guest();
        let _pace = Pace::keep();
        if fs::read_to_string(CHIP_LIVE).unwrap().trim() == "0" {
            write(CHIP_LIVE, "1");
        }
        let chip = File::open(Path::new("/dev").join(chip_folder().file_name().unwrap())).unwrap();
        for offset in 0..16 {
            // A released line keeps its direction.
            let (offsets, config) =
                (Offsets::from_slice(&[offset]), LineConfig { flags: LineFlags::INPUT, ..Default::default() });
            let request = LineRequest { offsets, config, num_lines: 1, ..Default::default() };
            eventually(&format!("line {offset} to be free"), || v2::get_line(&chip, request.clone()).is_ok());
            pull(offset as usize, offset == 2);
        }
        for chip in children("/sys/class/pwm", "pwmchip") {
            for channel in children(&chip, "pwm") {
                write(chip.join("unexport"), &channel.file_name().unwrap().to_str().unwrap()["pwm".len()..]);
            }
        }
        for backlight in children("/sys/class/backlight", "") {
            write(backlight.join("brightness"), "0");
            write(backlight.join("bl_power"), "0");
        }
        sh("i2cset -f -y 0 0x74 1 0x80; i2cset -f -y 0 0x48 0 0x0019 w; i2cset -f -y 0 0x51 9 0 w").ok();

        write(CONSOLE, "N");
        let card = Card::open();
        card.set_crtc(card.resource_handles().unwrap().crtcs()[0], None, (0, 0), &[], None).unwrap();
        Self { seen: analyser::restart(), cursor: Cell::new(0), _pace }
    }

    /// Lets the boot console send its 1024 × 768 signal, now and whenever the card's last client closes it.
    pub fn console(&self) {
        write(CONSOLE, "Y");
        drop(Card::open());
        self.wait_for("data 1");
    }

    /// Sets the level that an input, or a line that nobody holds, has.
    pub fn pull(&self, line: &str, high: bool) {
        pull(offset(line), high);
    }

    pub fn level(&self, line: &str) -> bool {
        fs::read_to_string(chip_folder().join(format!("sim_gpio{}/value", offset(line)))).unwrap().trim() == "1"
    }

    /// Takes the GPIO chip away, or brings it back with VBLON pulled up and all else down.
    pub fn plug(&self, present: bool) {
        write(CHIP_LIVE, if present { "1" } else { "0" });
        if present {
            self.pull("BL_VBLON", true);
        }
    }

    /// What vkms sends: width, height, clock in kHz, horizontal total, vertical total.
    pub fn mode(&self) -> Option<[u32; 5]> {
        let state = fs::read_to_string("/sys/kernel/debug/dri/vkms/state").unwrap();
        let mode = state.split_once("\tactive=1\n")?.1.lines().find(|line| line.starts_with("\tmode: "))?;
        let numbers: Vec<u32> = mode.rsplit_once("\": ")?.1.split(' ').map_while(|word| word.parse().ok()).collect();
        Some([2, 6, 1, 5, 9].map(|place| numbers[place]))
    }

    /// Whether the horizontal and the vertical sync of that mode are negative.
    pub fn negative_syncs(&self) -> [bool; 2] {
        let flags = Card::open().crtc_mode().flags();
        [ModeFlags::NHSYNC, ModeFlags::NVSYNC].map(|flag| flags.contains(flag))
    }

    /// Puts `mark WORD` into the trace. The next `wait_for` looks only at what comes after it.
    pub fn mark(&self, word: &str) {
        let start = self.seen.mark();
        analyser::mark(word);
        let mark = self.seen.wait_from(start, word, |seen| seen.is(&format!("mark {word}")));
        self.cursor.set(mark.index + 1);
    }

    /// Waits for the next entry that starts with these words, after the one last waited for, and returns its time.
    #[track_caller]
    pub fn wait_for(&self, words: &str) -> f64 {
        let found = self.seen.find(self.cursor.get(), Instant::now() + PATIENCE, |seen| seen.is(words));
        let Some(seen) = found else { panic!("waited in vain for {words:?}") };
        self.cursor.set(seen.index + 1);
        seen.ms
    }

    /// Everything from the reset until now.
    pub fn trace(&self) -> Trace {
        analyser::catch_up();
        Trace(self.seen.all())
    }
}

impl Drop for Board {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("--- the kernel's trace\n{}", Trace(self.seen.all()));
        }
    }
}

/// A chip under its real driver, at one of i2c-stub's spare addresses. It leaves the board when this is dropped.
pub struct I2cChip(&'static str);

impl I2cChip {
    pub fn add(part: &str, address: &'static str) -> Self {
        write("/sys/bus/i2c/devices/i2c-0/new_device", &format!("{part} {address}"));
        Self(address)
    }
}

impl Drop for I2cChip {
    fn drop(&mut self) {
        write("/sys/bus/i2c/devices/i2c-0/delete_device", self.0);
    }
}

/// The device file of vkms.
pub fn card_path() -> PathBuf {
    Path::new("/dev/dri").join(children("/sys/devices/platform/vkms/drm", "card")[0].file_name().unwrap())
}

struct Card(File);

impl Card {
    fn open() -> Self {
        Self(File::options().read(true).write(true).open(card_path()).unwrap())
    }

    fn crtc_mode(&self) -> Mode {
        self.get_crtc(self.resource_handles().unwrap().crtcs()[0]).unwrap().mode().unwrap()
    }
}

impl AsFd for Card {
    fn as_fd(&self) -> BorrowedFd<'_> {
        self.0.as_fd()
    }
}

impl drm::Device for Card {}
impl Device for Card {}

/// The rig changes devices and system files, which it must never do to a real machine.
fn assert_in_guest() {
    assert!(Path::new("/job/command").exists(), "only the virtual board can run this: tests/run --board");
}

fn line_name(offset: usize) -> String {
    LINES.get(offset).map_or_else(|| format!("line{offset}"), |name| name.to_string())
}

fn offset(line: &str) -> usize {
    (0..16).find(|&offset| line_name(offset) == line).expect(line)
}

fn pull(offset: usize, high: bool) {
    write(chip_folder().join(format!("sim_gpio{offset}/pull")), if high { "pull-up" } else { "pull-down" });
}

/// The chip's number may change when it is plugged in again.
fn chip_folder() -> PathBuf {
    children("/sys/devices/platform/gpio-sim.0", "gpiochip").remove(0)
}

fn children(folder: impl AsRef<Path>, prefix: &str) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).unwrap().map(Result::unwrap);
    entries.filter(|entry| entry.file_name().to_string_lossy().starts_with(prefix)).map(|entry| entry.path()).collect()
}

#[track_caller]
fn write(path: impl AsRef<Path>, text: &str) {
    fs::write(&path, text).unwrap_or_else(|error| panic!("writing {text:?} to {}: {error}", path.as_ref().display()));
}

#[test]
fn the_analyser_sees_every_kind_of_edge() {
    let board = Board::reset();
    assert_eq!(board.mode(), None);
    board.console();
    assert_eq!(board.mode().unwrap()[..2], [1024, 768]);
    board.pull("BL_DET", true);
    sh("gpioset signage 0=1
        cd /sys/class/pwm/pwmchip0; echo 0 >export; cd pwm0
        echo 4000000 >period; echo 1000000 >duty_cycle; echo 1 >enable; echo 0 >duty_cycle
        echo 7 | tee /sys/class/backlight/*/brightness
        i2cset -y 0 0x74 0 0x12; i2cget -y 0 0x74 1")
    .ok();
    for entry in ["BL_DET pulled 1", "LCD_VDD 1", "LCD_VDD released", "pwm 1 1000000 4000000", "pdim 0"] {
        board.wait_for(entry);
    }
    for entry in ["backlight 7", "pdim 1", "i2c write 0 [12]", "i2c read 1"] {
        board.wait_for(entry);
    }
    board.plug(false);
    drop(board);

    let board = Board::reset();
    assert_eq!((board.mode(), board.level("BL_DET"), board.level("BL_VBLON")), (None, false, true));
    sh("gpioset signage 1=1").ok();
    assert_eq!(board.trace().moves_after("mark reset"), ["BL_VDDB 1", "BL_VDDB released"]);
}
