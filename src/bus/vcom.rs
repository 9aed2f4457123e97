//! `org.paneld.Vcom1`: reading, tuning and storing VCOM.

use zbus::Connection;
use zbus::message::Header;

use super::client::{caller, until_gone};
use super::pattern::named;
use crate::control::{Answer, Error, Refusal, Request, VcomRequest};
use crate::daemon::Handle;

#[zbus::proxy(interface = "org.paneld.Vcom1", default_service = "org.paneld")]
pub trait Vcom {
    fn get(&self) -> zbus::Result<i32>;
    /// Lasts until power-off.
    fn set(&self, value: i32) -> zbus::Result<()>;
    /// Like `set`, and is applied at every power-up.
    fn keep(&self, value: i32) -> zbus::Result<()>;
    /// Drops the kept value, and for a new cell the count of stores too.
    fn forget(&self, new_cell: bool) -> zbus::Result<()>;
    /// Returns the value, the seconds that the panel has run, and the seconds that it should have.
    fn begin_tuning(&self, pattern: &str) -> zbus::Result<(i32, u64, u64)>;
    fn tune(&self, value: i32, pattern: &str) -> zbus::Result<()>;
    /// Returns the value that stands now.
    fn end_tuning(&self, keep: bool) -> zbus::Result<i32>;
    /// Fails as `store` would before its first transfer.
    fn check_store(&self, value: i32) -> zbus::Result<()>;
    /// Returns what the chip's memory held before; if that is `value`, it was not written.
    fn store(&self, value: i32) -> zbus::Result<i32>;

    #[zbus(property)]
    fn highest(&self) -> zbus::Result<i32>;
    #[zbus(property)]
    fn tuning(&self) -> zbus::Result<bool>;
    #[zbus(property)]
    fn stores(&self) -> zbus::Result<u32>;
    #[zbus(property)]
    fn store_budget(&self) -> zbus::Result<u32>;
}

pub(super) struct VcomObject(pub Handle);

impl VcomObject {
    async fn order(&self, request: VcomRequest) -> Result<(), Refusal> {
        self.0.order(Request::Vcom(request)).await
    }

    async fn value(&self, request: VcomRequest) -> Result<i32, Refusal> {
        match self.0.ask(Request::Vcom(request)).await? {
            Answer::Vcom(value) => Ok(value.into()),
            other => Err(other.unexpected()),
        }
    }
}

#[zbus::interface(name = "org.paneld.Vcom1", introspection_docs = false)]
impl VcomObject {
    #[zbus(out_args("value"))]
    async fn get(&self) -> Result<i32, Refusal> {
        self.value(VcomRequest::Get).await
    }

    async fn set(&self, value: i32) -> Result<(), Refusal> {
        self.order(VcomRequest::Set { value, keep: false }).await
    }

    async fn keep(&self, value: i32) -> Result<(), Refusal> {
        self.order(VcomRequest::Set { value, keep: true }).await
    }

    async fn forget(&self, new_cell: bool) -> Result<(), Refusal> {
        self.order(VcomRequest::Forget { new_cell }).await
    }

    #[zbus(out_args("value", "seconds_run", "seconds_to_settle"))]
    async fn begin_tuning(
        &self,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
        pattern: &str,
    ) -> Result<(i32, u64, u64), Refusal> {
        let (client, panel, connection) = (caller(&call), self.0.clone(), connection.clone());
        let request = Request::Vcom(VcomRequest::BeginTuning { client: client.clone(), pattern: named(pattern)? });
        // In a task of its own, so that the client is watched even if this call is dropped with its connection.
        let begun = tokio::spawn(async move {
            let answer = panel.ask(request).await?;
            tokio::spawn(watch_tuner(connection, panel, client));
            Ok(answer)
        });
        match begun.await.unwrap_or_else(|_| Err(Error::Stopping.because("paneld is stopping")))? {
            Answer::Tuning(value, run, to_settle) => Ok((value.into(), run, to_settle)),
            other => Err(other.unexpected()),
        }
    }

    async fn tune(&self, #[zbus(header)] call: Header<'_>, value: i32, pattern: &str) -> Result<(), Refusal> {
        self.order(VcomRequest::Tune { client: caller(&call), value, pattern: named(pattern)? }).await
    }

    #[zbus(out_args("value"))]
    async fn end_tuning(&self, #[zbus(header)] call: Header<'_>, keep: bool) -> Result<i32, Refusal> {
        self.value(VcomRequest::EndTuning { client: caller(&call), keep }).await
    }

    async fn check_store(&self, value: i32) -> Result<(), Refusal> {
        self.order(VcomRequest::CheckStore(value)).await
    }

    #[zbus(out_args("old"))]
    async fn store(&self, value: i32) -> Result<i32, Refusal> {
        self.value(VcomRequest::Store(value)).await
    }

    #[zbus(property)]
    fn highest(&self) -> i32 {
        self.0.status.borrow().vcom.highest.map_or(-1, i32::from)
    }

    #[zbus(property)]
    fn kept(&self) -> i32 {
        self.0.status.borrow().vcom.kept.map_or(-1, i32::from)
    }

    #[zbus(property)]
    fn tuning(&self) -> bool {
        self.0.status.borrow().vcom.tuning
    }

    #[zbus(property)]
    fn stores(&self) -> u32 {
        self.0.status.borrow().vcom.stores
    }

    #[zbus(property)]
    fn store_budget(&self) -> u32 {
        self.0.status.borrow().vcom.store_budget
    }
}

/// Ends the tuning when its client leaves the bus, or can no longer be watched.
async fn watch_tuner(connection: Connection, panel: Handle, tuner: String) {
    let mut status = panel.status.clone();
    tokio::select! {
        _ = status.wait_for(|status| !status.vcom.tuning) => return,
        () = until_gone(&connection, &tuner) => {}
    }
    panel.client_left(tuner);
}
