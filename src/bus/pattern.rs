//! `org.paneld.Pattern1`: the daemon's own pictures.

use std::time::Duration;

use crate::control::{Error, Refusal, Request};
use crate::daemon::Handle;
use crate::picture::{self, wash_length};

#[zbus::proxy(interface = "org.paneld.Pattern1", default_service = "org.paneld")]
pub trait Pattern {
    /// Returns once the pattern is on the screen.
    fn show(&self, name: &str) -> zbus::Result<()>;
    /// Returns once the wash has begun.
    fn wash(&self, milliseconds: u64) -> zbus::Result<()>;
    /// Ends a pattern or a wash, and gives the screen back.
    fn off(&self) -> zbus::Result<()>;
}

pub(super) fn named(name: &str) -> Result<picture::Pattern, Refusal> {
    // The error quotes the name, and a reply has a size limit.
    name[..name.floor_char_boundary(64)].parse().map_err(invalid)
}

fn invalid(message: String) -> Refusal {
    Error::InvalidValue.because(message)
}

pub(super) struct PatternObject(pub Handle);

#[zbus::interface(name = "org.paneld.Pattern1", introspection_docs = false)]
impl PatternObject {
    async fn show(&self, name: &str) -> Result<(), Refusal> {
        self.0.order(Request::Pattern(Some(named(name)?))).await
    }

    async fn wash(&self, milliseconds: u64) -> Result<(), Refusal> {
        let length = wash_length(Duration::from_millis(milliseconds)).map_err(invalid)?;
        self.0.order(Request::Wash(length)).await
    }

    async fn off(&self) -> Result<(), Refusal> {
        self.0.order(Request::Pattern(None)).await
    }

    #[zbus(property)]
    fn pattern(&self) -> String {
        self.0.status.borrow().picture.name.clone()
    }

    #[zbus(property)]
    fn moving(&self) -> bool {
        self.0.status.borrow().picture.moving
    }
}
