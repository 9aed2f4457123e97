//! Which card and connector a configuration means, and who else uses the card. All of it is read from sysfs, debugfs
//! and /proc where that can be done, since opening a card that has no master makes one its master.

use std::collections::BTreeMap;
use std::fs;
use std::os::unix::fs::MetadataExt;
use std::path::{Path, PathBuf};
use std::sync::Mutex;

use drm::Device as _;

use super::node::Node;
use crate::board::linux::refusal::{Asked, choices};
use crate::board::linux::sysfs;
use crate::board::{Unopened, lock};
use crate::config;
use crate::format::plain;

/// debugfs is root's alone, so the service has this part of it bound at the first path.
const DEBUGFS: [&str; 2] = ["/run/paneld/dri", "/sys/kernel/debug/dri"];
const CONSOLE_SWITCH: &str = "/sys/module/drm_kms_helper/parameters/fbdev_emulation";

#[derive(serde::Serialize)]
pub struct Card {
    pub path: PathBuf,
    /// The device's driver, or the device itself where it has none.
    pub driver: String,
    pub connectors: Vec<Connector>,
    /// The kernel's console draws on this card.
    pub console: bool,
    #[serde(skip)]
    minor: u32,
}

#[derive(Clone, serde::Serialize)]
pub struct Connector {
    pub name: String,
    pub sending: bool,
    #[serde(skip)]
    pub folder: PathBuf,
}

/// The cards that have a connector.
pub fn cards() -> Vec<Card> {
    let card = |folder: PathBuf| {
        let name = sysfs::file_name(&folder);
        let minor = name.strip_prefix("card")?.parse().ok()?;
        let connector = |folder: PathBuf| Connector {
            name: sysfs::file_name(&folder).replacen(&format!("{name}-"), "", 1),
            sending: sysfs::read::<String>(folder.join("enabled")).is_ok_and(|word| word == "enabled")
                && sysfs::read::<String>(folder.join("dpms")).is_ok_and(|word| word == "On"),
            folder,
        };
        let connectors = sysfs::entries(&folder, &format!("{name}-")).into_iter().map(connector);
        let connectors: Vec<_> = connectors.filter(|it| !it.name.starts_with("Writeback")).collect();
        let driver = sysfs::link_name(folder.join("device/driver")).or(sysfs::link_name(folder.join("device")))?;
        let console = has_console(&folder);
        let path = Path::new("/dev/dri").join(&name);
        (!connectors.is_empty()).then_some(Card { path, driver, connectors, console, minor })
    };
    sysfs::entries("/sys/class/drm", "card").into_iter().filter_map(card).collect()
}

/// Where the kernel is built without /dev/fb, sysfs only tells that the console draws on some card.
fn has_console(card: &Path) -> bool {
    let is_bound = |console: &PathBuf| {
        sysfs::read::<String>(console.join("name")).is_ok_and(|name| name.ends_with("frame buffer device"))
            && sysfs::read::<u8>(console.join("bind")) == Ok(1)
    };
    let emulated = !sysfs::entries(card.join("device/graphics"), "fb").is_empty()
        || sysfs::entries("/sys/class/vtconsole", "vtcon").iter().any(is_bound);
    emulated && !sysfs::read::<String>(CONSOLE_SWITCH).is_ok_and(|switch| switch == "N")
}

/// The card, and the index of its connector.
pub fn find(asked: Asked, wiring: &config::Drm) -> Result<(Card, usize), Unopened> {
    let cards = cards();
    let present = choices(cards.iter().map(|card| &card.driver), "it needs CONFIG_DRM and the display's driver");
    let mut cards: Vec<_> = match &wiring.card {
        config::Card::Path(path) => {
            let device = fs::metadata(path).map_err(|error| asked.unopened(path, &error))?.rdev();
            let is_it = |card: &Card| fs::metadata(&card.path).is_ok_and(|it| it.rdev() == device);
            let card = cards.into_iter().find(is_it).ok_or_else(|| {
                asked.unusable(format!("{path:?} is no DRM card with a connector"), "write a path like /dev/dri/card0")
            })?;
            vec![card]
        }
        config::Card::Driver(name) => {
            let is_it = |card: &Card| card.driver == *name || card.driver.strip_suffix("-drm") == Some(name);
            let (named, others): (Vec<_>, Vec<_>) = cards.into_iter().partition(is_it);
            let calls_itself = |card: &Card| card.own_name().as_ref() == Some(name);
            let named = if named.is_empty() { others.into_iter().filter(calls_itself).collect() } else { named };
            if named.is_empty() {
                return Err(asked.absent(format!("no DRM card has the driver {name:?}"), present));
            }
            named
        }
    };
    let all = cards.iter().enumerate().flat_map(|(card, it)| (0..it.connectors.len()).map(move |index| (card, index)));
    let name = |(card, index): (usize, usize)| cards[card].connectors[index].name.as_str();
    let hint = format!("set `connector`: {}", choices(all.clone().map(name), ""));
    let fitting =
        all.filter(|it| wiring.connector.as_ref().is_none_or(|wanted| wanted.eq_ignore_ascii_case(name(*it))));
    match (&fitting.collect::<Vec<_>>()[..], &wiring.connector) {
        (&[(card, index)], _) => Ok((cards.swap_remove(card), index)),
        ([], Some(wanted)) => Err(asked.unusable(format!("the card has no connector {wanted:?}"), hint)),
        (_, Some(wanted)) => Err(asked.unusable(format!("several cards have {wanted:?}"), "name the card by its path")),
        (_, None) => Err(asked.unusable("the card has several connectors", hint)),
    }
}

#[derive(Debug, PartialEq)]
pub struct Program {
    pub name: String,
    pub pid: u32,
}

impl std::fmt::Display for Program {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{} (pid {})", plain(&self.name), self.pid)
    }
}

impl Card {
    /// What the driver calls itself. Asking takes an open card, so each driver is asked once, not at every retry.
    fn own_name(&self) -> Option<String> {
        static NAMES: Mutex<BTreeMap<String, String>> = Mutex::new(BTreeMap::new());
        let mut names = lock(&NAMES);
        if !names.contains_key(&self.driver) {
            let driver = Node::open(&self.path).and_then(|node| node.get_driver()).ok()?;
            names.insert(self.driver.clone(), driver.name().to_string_lossy().into_owned());
        }
        names.get(&self.driver).cloned()
    }

    /// The card's master as debugfs names it. Without debugfs, every program that is seen to have the card open, save
    /// our own and the init that stores its descriptors.
    pub fn masters(&self) -> Vec<Program> {
        let clients = |root: &&str| fs::read(format!("{root}/{}/clients", self.minor)).ok();
        if let Some(table) = DEBUGFS.iter().find_map(clients) {
            return table.split(|byte| *byte == b'\n').filter_map(master_in).collect();
        }
        let user = |folder: PathBuf| {
            let pid = sysfs::file_name(&folder).parse().ok().filter(|pid| ![1, std::process::id()].contains(pid))?;
            let is_card = |link: &PathBuf| fs::read_link(link).is_ok_and(|target| target == self.path);
            sysfs::entries(folder.join("fd"), "").into_iter().find(is_card)?;
            Some(Program {
                name: sysfs::read(folder.join("comm")).ok().filter(|name| name != "paneld" && name != "panelctl")?,
                pid,
            })
        };
        sysfs::entries("/proc", "").into_iter().filter_map(user).collect()
    }
}

/// A row of `clients` (drm_debugfs.c): the command in 20 columns, which may hold spaces, then pid, minor and master.
fn master_in(row: &[u8]) -> Option<Program> {
    let (name, rest) = row.split_at_checked(20)?;
    let mut fields = str::from_utf8(rest).ok()?.split_whitespace();
    let pid = fields.next()?.parse().ok()?;
    (fields.nth(1)? == "y").then(|| Program { name: String::from_utf8_lossy(name).trim().into(), pid })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_the_master_is_named_whatever_its_command_holds() {
        assert_eq!(master_in(b"             command  tgid dev master a   uid      magic"), None);
        assert_eq!(master_in(b"              paneld   400   0   n    y     0          0"), None);
        let master = master_in(b"          my 1 \x1by tv   812   0   y    y  1000          0").unwrap();
        assert_eq!(master.to_string(), "my 1 \\u{1b}y tv (pid 812)");
    }
}
