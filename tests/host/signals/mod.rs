//! The signals that a profile names, by way of the templates: in files, in the daemon, and in recordings.

mod daemon;
mod files;
mod verify;

use crate::support::{Site, panelctl};

const TEMPLATES: [&str; 4] = ["template-edp", "template-lvds", "template-open-cell", "template-ttl"];

/// A site with this template saved as its profile, and these keys beside the least that a panel needs.
fn site(template: &str, keys: &str) -> Site {
    let site = Site::empty();
    site.write("panel.toml", &panelctl(&["profiles", template]).ok());
    site.configure(&format!(
        "[panel.main]\nprofile = 'panel.toml'\ndrm.driver = 'card'\ngpio.vdd = 'VDD'\ngpio.vblon = 'BL'\n{keys}\n"
    ));
    site
}

fn path(site: &Site, name: &str) -> String {
    site.path(name).to_str().unwrap().into()
}
