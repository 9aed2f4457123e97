//! The daemon on D-Bus, and the client's view of it.

pub mod care;
mod client;
pub mod content;
mod object;
mod panel;
pub mod pattern;
pub mod proxy;
mod server;
mod simulator;
pub mod vcom;

use std::fmt;
use std::str::FromStr;

use zbus::connection::Builder;

pub use server::Server;

pub const NAME: &str = "org.paneld";
pub const ROOT: &str = "/org/paneld";

/// An object path has no `-`, so it stands as `_`; the `Name` property has the name as written.
pub fn panel_path(name: &str) -> String {
    format!("{ROOT}/panel/{}", name.replace('-', "_"))
}

#[derive(Debug, Clone, PartialEq)]
pub enum Bus {
    System,
    Session,
    Address(String),
}

impl Bus {
    pub fn builder(&self) -> Builder<'static> {
        match self {
            Self::System => Builder::system(),
            Self::Session => Builder::session(),
            Self::Address(address) => Builder::address(address.as_str()),
        }
    }
}

impl FromStr for Bus {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        match text {
            "system" => Ok(Self::System),
            "session" => Ok(Self::Session),
            _ if text.parse::<zbus::Address>().is_ok() => Ok(Self::Address(text.into())),
            _ => Err("expected system, session, or an address such as unix:path=/run/bus".into()),
        }
    }
}

impl fmt::Display for Bus {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::System => "system",
            Self::Session => "session",
            Self::Address(address) => address,
        })
    }
}
