//! Whether an HDMI connector's EDID lets the kernel send a mode.

use super::find::Connector;
use crate::board::linux::refusal::Asked;
use crate::board::linux::sysfs;
use crate::export::{SCRAMBLED_ABOVE_KHZ, offers_scrambling};
use crate::format::Problem;
use crate::profile::Mode;

impl Connector {
    /// A connector with no EDID is let pass while it is unplugged: its bridge may only lack power.
    pub fn unscrambled(&self, asked: Asked, mode: &Mode) -> Option<Problem> {
        let edid = std::fs::read(self.folder.join("edid")).ok()?;
        let is_plugged = || sysfs::read(self.folder.join("status")) == Ok("connected".to_owned());
        let needs_it = self.name.starts_with("HDMI") && mode.clock_khz > SCRAMBLED_ABOVE_KHZ;
        (needs_it && !offers_scrambling(&edid) && (!edid.is_empty() || is_plugged())).then(|| {
            let what = format!("{mode} needs HDMI 2's scrambling, which the EDID of {} doesn't offer", self.name);
            asked.problem(what, "give the connector the EDID of `panelctl export edid --hdmi`").warning()
        })
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use super::*;
    use crate::config::Config;
    use crate::export::{Port, edid};

    #[test]
    fn only_a_fast_mode_on_hdmi_without_the_second_block_is_warned_of() {
        let config = Config::example(Path::new("P650QVN06.0"), |_| Vec::new()).unwrap();
        let (panel, folder) = (&config.panels[0], tempfile::tempdir().unwrap());
        let warns = |name: &str, status: &str, port: Option<Port>, clock_khz| {
            let bytes = port.map(|port| edid(&panel.profile, &panel.mode, port).unwrap()).unwrap_or_default();
            std::fs::write(folder.path().join("edid"), bytes).unwrap();
            std::fs::write(folder.path().join("status"), status).unwrap();
            let connector = Connector { name: name.into(), sending: false, folder: folder.path().into() };
            connector.unscrambled(Asked::at(panel, &panel.place), &Mode { clock_khz, ..panel.mode }).is_some()
        };
        assert!(warns("HDMI-A-1", "connected", Some(Port::Direct), 594_000));
        assert!(warns("HDMI-A-1", "connected", None, 594_000));
        assert!(!warns("HDMI-A-1", "disconnected", None, 594_000));
        assert!(!warns("HDMI-A-1", "connected", Some(Port::Hdmi), 594_000));
        assert!(!warns("HDMI-A-1", "connected", Some(Port::Direct), 340_000));
        assert!(!warns("LVDS-1", "connected", Some(Port::Direct), 594_000));
    }
}
