//! A person's request holds until the schedule's next change.
//!
//! A hold names the change that ends it, and stands while that change is the next one. So a clock that is stepped past
//! the change, or back before an earlier one, ends it too.

use jiff::Timestamp;

use super::schedule::Outlook;

/// What a person can ask for.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Setting {
    Power,
    Backlight,
    Brightness,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
struct Hold {
    until: Option<Timestamp>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, serde::Serialize, serde::Deserialize)]
#[serde(default)]
pub struct Holds {
    power: Option<Hold>,
    backlight: Option<Hold>,
    brightness: Option<Hold>,
}

const SETTINGS: [Setting; 3] = [Setting::Power, Setting::Backlight, Setting::Brightness];

impl Holds {
    pub fn ask(&mut self, setting: Setting, outlook: &Outlook) {
        *self.slot(setting) = Some(Hold { until: end(setting, outlook) });
    }

    pub fn end(&mut self, setting: Setting) {
        *self.slot(setting) = None;
    }

    /// The schedule is another one now: what is held stays so until that one's next change.
    pub fn carry_over(&mut self, outlook: &Outlook) {
        for setting in SETTINGS {
            self.slot(setting).iter_mut().for_each(|hold| hold.until = end(setting, outlook));
        }
    }

    /// Drops the holds that the schedule has moved on from.
    pub fn expire(&mut self, outlook: &Outlook) {
        for setting in SETTINGS {
            self.slot(setting).take_if(|hold| hold.until != end(setting, outlook));
        }
    }

    pub fn holds(mut self, setting: Setting) -> bool {
        self.slot(setting).is_some()
    }

    fn slot(&mut self, setting: Setting) -> &mut Option<Hold> {
        match setting {
            Setting::Power => &mut self.power,
            Setting::Backlight => &mut self.backlight,
            Setting::Brightness => &mut self.brightness,
        }
    }
}

/// A step of the brightness doesn't end a request for power: it would light a panel that somebody switched off.
fn end(setting: Setting, outlook: &Outlook) -> Option<Timestamp> {
    let switch = outlook.power.and_then(|phase| phase.until());
    let step = outlook.brightness.and_then(|phase| phase.until()).filter(|_| setting == Setting::Brightness);
    switch.into_iter().chain(step).min()
}
