//! `org.paneld.Content1`: what the watcher needs to know, and where it reports.

use crate::control::{Look, Refusal, Request};
use crate::daemon::Handle;
use crate::format::plain;

pub const INTERFACE: &str = "org.paneld.Content1";

#[zbus::proxy(interface = "org.paneld.Content1", default_service = "org.paneld")]
pub trait Content {
    fn report(&self, changed: bool, black: bool) -> zbus::Result<()>;
    fn report_unreadable(&self, cause: &str) -> zbus::Result<()>;
}

pub(super) struct ContentObject(pub Handle);

#[zbus::interface(name = "org.paneld.Content1", introspection_docs = false)]
impl ContentObject {
    async fn report(&self, changed: bool, black: bool) -> Result<(), Refusal> {
        self.0.order(Request::Content(Look::Read { changed, black })).await
    }

    async fn report_unreadable(&self, cause: &str) -> Result<(), Refusal> {
        let cause = plain(&cause[..cause.floor_char_boundary(200)]);
        self.0.order(Request::Content(Look::Unreadable(cause))).await
    }

    #[zbus(property)]
    fn card(&self) -> String {
        self.0.status.borrow().output.0.clone()
    }

    #[zbus(property)]
    fn connector(&self) -> String {
        self.0.status.borrow().output.1.clone().unwrap_or_default()
    }

    #[zbus(property)]
    fn content(&self) -> String {
        self.0.status.borrow().content.seen.clone()
    }

    #[zbus(property)]
    fn interval_seconds(&self) -> f64 {
        self.0.status.borrow().content.interval.map_or(f64::NAN, |interval| interval.as_secs_f64())
    }

    #[zbus(property)]
    fn motions(&self) -> u64 {
        self.0.status.borrow().content.motions
    }

    #[zbus(property)]
    fn player_restarts(&self) -> u64 {
        self.0.status.borrow().content.restarts
    }
}
