//! Exports, plans, and verdicts on recordings.

mod capture;
mod describe;
mod dirty;
mod formats;
mod history;
mod plan;
mod verify;
mod volts;

use std::fs;
use std::process::Command;

use tempfile::TempDir;

use crate::support::run;

const MODELS: [&str; 5] = ["P430QVN01.0", "P650QVN06.0", "P750QVN01.0", "P850QVN02.3", "T850QVN03.4"];

/// A small panel whose profile has only what it must, and a rule with a maximum.
const BARE: &str = r#"
model = "Bare"
[timing]
clock = { min = "60MHz", typical = "71MHz", max = "80MHz" }
horizontal = { active = 1280, total = { min = 1400, typical = 1440, max = 1600 } }
vertical = { active = 800, total = { typical = 823 } }
[backlight]
frequency = { min = "200Hz", max = "1kHz" }
[sequence]
t2 = { from = "vdd.on", to = "data.on", min = "10ms", max = "50ms" }
t3 = { from = "data.on", to = "vblon.on", min = "200ms" }
"#;

/// A configuration of one panel, with more keys for its table.
fn site(model: &str, keys: &str) -> String {
    format!(
        r#"[panel.main]
profile = "{model}"
{keys}
gpio = {{ vdd = "LCD_VDD", vddb = "BL_VDDB", vblon = {{ name = "BL_OFF", active_low = true }} }}
drm = {{ driver = "vkms" }}
"#
    )
}

struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn path(&self, name: &str) -> String {
        self.0.path().join(name).to_str().unwrap().to_owned()
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) -> String {
        fs::write(self.path(name), content).unwrap();
        self.path(name)
    }
}

/// The output of another project's program, which must succeed.
#[track_caller]
fn tool(program: &str, args: &[&str]) -> String {
    run(Command::new(program).args(args)).ok()
}

/// Asserts that the text has each of these, however many spaces it puts between their words.
#[track_caller]
fn assert_has(text: &str, wanted: &[&str]) {
    let squeezed = text.split_whitespace().collect::<Vec<_>>().join(" ");
    for words in wanted {
        assert!(squeezed.contains(words), "no {words:?} in:\n{text}");
    }
}
