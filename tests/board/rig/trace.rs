//! What the kernel's drivers saw, in order.
//!
//! | Entry | Meaning |
//! |---|---|
//! | `LCD_VDD 1` | a line was driven to this level, perhaps not for the first time |
//! | `BL_VBLON released`, `BL_DET pulled 1` | a line was let go; its pull was changed |
//! | `data 1`, `data 0` | vkms started or stopped its signal |
//! | `pwm ENABLED DUTY_NS PERIOD_NS`, `backlight LEVEL` | a dimmer was set |
//! | `pdim 1`, `pdim 0` | PWM channel 0, or the backlight device, left or reached rest |
//! | `i2c write 0 [12]`, `i2c read 1` | a transfer with the VCOM chip, in hexadecimal |
//! | `chip write 10 [3f]` | a write to the chip at 0x20 |
//! | `mark WORD` | the test's own |

use std::fmt;

#[derive(Debug, Clone, PartialEq)]
pub struct Seen {
    /// Milliseconds on the monotonic clock.
    pub ms: f64,
    pub what: String,
    pub(super) index: usize,
}

impl Seen {
    /// Whether the entry starts with these whole words.
    pub fn is(&self, words: &str) -> bool {
        self.what.strip_prefix(words).is_some_and(|rest| rest.is_empty() || rest.starts_with(' '))
    }

    /// The duty in percent and the frequency in hertz, of a `pwm` entry that is enabled.
    pub fn pwm(&self) -> Option<(f64, f64)> {
        let (duty, period) = self.what.strip_prefix("pwm 1 ")?.split_once(' ')?;
        let (duty, period) = (duty.parse::<f64>().ok()?, period.parse::<f64>().ok()?);
        Some((100.0 * duty / period, 1e9 / period))
    }
}

#[derive(Debug, Clone)]
pub struct Trace(pub Vec<Seen>);

impl Trace {
    /// The entries that start with these words.
    pub fn all(&self, words: &str) -> Vec<&Seen> {
        self.0.iter().filter(|seen| seen.is(words)).collect()
    }

    /// The time of the first such entry.
    #[track_caller]
    pub fn at(&self, words: &str) -> f64 {
        self.0[self.place(words)].ms
    }

    /// Milliseconds from the first `from` to the first `to` after it.
    #[track_caller]
    pub fn gap(&self, from: &str, to: &str) -> f64 {
        self.after(from).at(to) - self.at(from)
    }

    /// What follows the first such entry.
    #[track_caller]
    pub fn after(&self, words: &str) -> Self {
        Self(self.0[self.place(words) + 1..].to_vec())
    }

    /// The first such entry, and what follows it.
    #[track_caller]
    pub fn since(&self, words: &str) -> Self {
        Self(self.0[self.place(words)..].to_vec())
    }

    /// What precedes the first such entry.
    #[track_caller]
    pub fn before(&self, words: &str) -> Self {
        Self(self.0[..self.place(words)].to_vec())
    }

    /// What moved after the first such entry: each output released, and each line, `data` or `pdim` at a new level.
    #[track_caller]
    pub fn moves_after(&self, words: &str) -> Vec<&str> {
        let moved = |place: &usize| match self.0[*place].what.split_once(' ') {
            Some(("mark" | "backlight" | "BL_DET" | "VX1_HTPDN" | "VX1_LOCKN", _)) => false,
            Some((_, "released")) => true,
            Some((name, level @ ("0" | "1"))) => {
                let earlier = self.0[..*place].iter().rfind(|seen| seen.is(name) && !seen.what.contains("pulled"));
                earlier.is_none_or(|seen| seen.what != format!("{name} {level}"))
            }
            _ => false,
        };
        (self.place(words) + 1..self.0.len()).filter(moved).map(|place| self.0[place].what.as_str()).collect()
    }

    #[track_caller]
    fn place(&self, words: &str) -> usize {
        let Some(place) = self.0.iter().position(|seen| seen.is(words)) else { panic!("no {words:?} in the trace") };
        place
    }
}

impl fmt::Display for Trace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.iter().try_for_each(|seen| writeln!(f, "{:12.3} {}", seen.ms, seen.what))
    }
}
