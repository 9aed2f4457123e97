//! What one panel runs under.

use std::fmt;
use std::sync::Arc;

use super::call::Unopened;
use crate::config::{Blanking, Config, Panel, Role};
use crate::format::{Problem, Problems};
use crate::sequence::Plan;

pub struct Setup {
    pub panel: Panel,
    pub plan: Plan,
    /// The whole configuration that the panel is part of.
    pub config: Arc<Config>,
}

impl Setup {
    pub fn new(panel: &Panel, config: &Arc<Config>) -> Result<Arc<Self>, Problems> {
        Ok(Arc::new(Self {
            plan: Plan::of_panel(panel).map_err(Problems)?.0,
            panel: panel.clone(),
            config: config.clone(),
        }))
    }

    pub fn has_line(&self, role: Role) -> bool {
        self.panel.gpio.contains_key(&role)
    }

    /// Whether a player that stops the signal puts the panel to sleep.
    pub fn takes_blanking(&self) -> bool {
        self.panel.drm.blanking == Blanking::Sleep && self.plan.may_be_blanked(self.has_line(Role::Link))
    }

    /// For a device that failed in some other way than the board's own refusal to open it.
    pub fn absent(&self, cause: impl fmt::Display) -> Unopened {
        Unopened::Absent(Problem::new(format!("panel \"{}\": {cause}", self.panel.name), &self.panel.place))
    }
}

impl fmt::Debug for Setup {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} in {}", self.panel.name, self.config.sources.config.name)
    }
}

/// Whether a panel can go from one configuration to the other as it is.
pub fn same_hardware(one: &Panel, other: &Panel) -> bool {
    let hardware = |panel: &Panel| {
        let screen = (panel.drm.card.clone(), panel.drm.connector.clone(), panel.mode, panel.profile.picture.bits);
        let vcom =
            panel.vcom.as_ref().map(|vcom| (vcom.bus.clone(), panel.profile.vcom.as_ref().map(|chip| chip.address)));
        let chips =
            (panel.i2c.clone(), panel.i2c.keys().map(|own| panel.profile.writes.get(own).cloned()).collect::<Vec<_>>());
        (panel.gpio.clone(), panel.dimming.clone(), screen, vcom, chips)
    };
    one.name == other.name && hardware(one) == hardware(other)
}
