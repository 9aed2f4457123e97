//! What a broker may ask of a panel, and how many such commands become one.

use serde::Deserialize;

use crate::format::{Percent, quoted};

/// Our choice: ten times what Home Assistant sends.
const MAX_BYTES: usize = 1024;
/// Our choice, in seconds: the most that Home Assistant lets a transition take.
const LONGEST_FADE: f64 = 6553.0;

/// Carried out in the order of its fields.
#[derive(Debug, Default, PartialEq)]
pub struct Command {
    pub resume: bool,
    /// With the fade's milliseconds, if they are given.
    pub brightness: Option<(Percent, Option<i32>)>,
    pub clear: bool,
    pub power: Option<bool>,
}

#[derive(Deserialize)]
struct Light {
    state: Option<Switch>,
    brightness: Option<f64>,
    transition: Option<f64>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "UPPERCASE")]
enum Switch {
    On,
    Off,
}

impl Command {
    pub fn parse(entity: &str, payload: &[u8]) -> Result<Self, String> {
        if payload.len() > MAX_BYTES {
            return Err(format!("it has {} bytes, and the limit is {MAX_BYTES}", payload.len()));
        }
        let expected = |what| format!("expected {what}, not {}", quoted(&String::from_utf8_lossy(payload)));
        match entity {
            "clear" | "resume" if payload != b"PRESS" => Err(expected("PRESS")),
            "clear" => Ok(Self { clear: true, ..Self::default() }),
            "resume" => Ok(Self { resume: true, ..Self::default() }),
            "light" => Self::of_light(payload)
                .ok_or_else(|| expected(r#"JSON with "state": "ON" or "OFF", or "brightness": 0 to 100"#)),
            _ => Err("only light, clear and resume take commands".into()),
        }
    }

    fn of_light(payload: &[u8]) -> Option<Self> {
        let light: Light = serde_json::from_slice(payload).ok().filter(|_| payload.trim_ascii().starts_with(b"{"))?;
        let fade = match light.transition {
            Some(seconds) if !(0.0..=LONGEST_FADE).contains(&seconds) => return None,
            seconds => seconds.map(|seconds| (seconds * 1000.0) as i32),
        };
        let brightness = light.brightness.map(Percent::try_from).transpose().ok()?.map(|level| (level, fade));
        let command = Self { brightness, power: light.state.map(|state| state == Switch::On), ..Self::default() };
        (command != Self::default()).then_some(command)
    }

    /// Makes this the command that leaves a panel as it and then `later` would.
    pub fn then(&mut self, later: Self) {
        if later.resume {
            (self.resume, self.brightness, self.power) = (true, None, None);
        }
        self.brightness = later.brightness.or(self.brightness);
        self.power = later.power.or(self.power);
        self.clear |= later.clear;
    }
}

#[test]
fn the_last_word_on_each_matter_stands_and_resume_takes_back_what_came_before() {
    let joined = |commands: &[(&str, &str)]| {
        let mut all = Command::default();
        commands.iter().for_each(|(entity, payload)| all.then(Command::parse(entity, payload.as_bytes()).unwrap()));
        all
    };
    let (dim, off) = (("light", r#"{"state":"ON","brightness":40,"transition":1.5}"#), ("light", r#"{"state":"OFF"}"#));
    let (resume, brightness) = (("resume", "PRESS"), Some((Percent::clamped(40.0), Some(1500))));
    assert_eq!(
        joined(&[dim, ("clear", "PRESS"), off]),
        Command { brightness, power: Some(false), clear: true, resume: false }
    );
    assert_eq!(joined(&[dim, resume]), Command { resume: true, ..Command::default() });
    assert_eq!(joined(&[off, resume, dim]), Command { resume: true, brightness, power: Some(true), clear: false });
}
