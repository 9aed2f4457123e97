//! `org.paneld.Panel1`. Properties are read from the panel's last status, so they never wait for it.

use std::time::Duration;

use zbus::Connection;
use zbus::message::{Header, Message};
use zbus::names::ErrorName;
use zbus::object_server::SignalEmitter;

use super::client::{caller, until_gone};
use super::proxy::CONFIGURED_FADE;
use crate::control::{Answer, Change, HistoryEntry, Refusal, Request};
use crate::daemon::Handle;

impl zbus::DBusError for Refusal {
    fn create_reply(&self, call: &Header<'_>) -> zbus::Result<Message> {
        Message::error(call, self.name()).build(&self.message)
    }

    fn name(&self) -> ErrorName<'_> {
        ErrorName::from_string_unchecked(format!("org.paneld.Error.{}", self.error.name()))
    }

    fn description(&self) -> Option<&str> {
        Some(&self.message)
    }
}

pub struct PanelObject(pub Handle);

impl PanelObject {
    async fn dim(&self, change: Change, milliseconds: i32) -> Result<f64, Refusal> {
        match self.0.ask(dimming(change, milliseconds)).await? {
            Answer::Brightness(brightness) => Ok(brightness.get()),
            other => Err(other.unexpected()),
        }
    }
}

fn dimming(change: Change, milliseconds: i32) -> Request {
    Request::Brightness(change, u64::try_from(milliseconds).ok().map(Duration::from_millis))
}

fn lasting(milliseconds: u64, request: Request) -> Request {
    Request::For(Duration::from_millis(milliseconds), Box::new(request))
}

#[zbus::interface(name = "org.paneld.Panel1", introspection_docs = false)]
impl PanelObject {
    async fn power_on(&self) -> Result<(), Refusal> {
        self.0.order(Request::Power(true)).await
    }

    async fn power_off(&self) -> Result<(), Refusal> {
        self.0.order(Request::Power(false)).await
    }

    async fn toggle(&self) -> Result<(), Refusal> {
        self.0.order(Request::Toggle).await
    }

    async fn power_for(&self, on: bool, milliseconds: u64) -> Result<(), Refusal> {
        self.0.order(lasting(milliseconds, Request::Power(on))).await
    }

    async fn backlight_for(&self, on: bool, milliseconds: u64) -> Result<(), Refusal> {
        self.0.order(lasting(milliseconds, Request::Backlight(on))).await
    }

    async fn fade_for(&self, brightness: f64, fade: i32, milliseconds: u64) -> Result<(), Refusal> {
        self.0.order(lasting(milliseconds, dimming(Change::To(brightness), fade))).await
    }

    async fn sleep(
        &self,
        #[zbus(header)] call: Header<'_>,
        #[zbus(connection)] connection: &Connection,
    ) -> Result<(), Refusal> {
        let (client, panel, connection) = (caller(&call), self.0.clone(), connection.clone());
        let request = Request::Sleep(client.clone());
        // It runs only once the request below is on its way, and even if this call is dropped with its connection.
        tokio::spawn(async move {
            until_gone(&connection, &client).await;
            panel.client_left(client);
        });
        self.0.order(request).await
    }

    async fn clear_fault(&self) -> Result<(), Refusal> {
        self.0.order(Request::ClearFault).await
    }

    async fn fade(&self, brightness: f64, milliseconds: i32) -> Result<(), Refusal> {
        self.dim(Change::To(brightness), milliseconds).await.map(drop)
    }

    #[zbus(out_args("brightness"))]
    async fn step_brightness(&self, step: f64, milliseconds: i32) -> Result<f64, Refusal> {
        self.dim(Change::By(step), milliseconds).await
    }

    #[zbus(out_args("entries"))]
    async fn history(&self) -> Result<Vec<HistoryEntry>, Refusal> {
        match self.0.ask(Request::History).await? {
            Answer::History(entries) => Ok(entries),
            other => Err(other.unexpected()),
        }
    }

    #[zbus(property)]
    fn backlight(&self) -> bool {
        self.0.status.borrow().backlight
    }

    #[zbus(property)]
    async fn set_backlight(&self, on: bool) -> Result<(), Refusal> {
        self.0.order(Request::Backlight(on)).await
    }

    #[zbus(property)]
    fn brightness(&self) -> f64 {
        self.0.status.borrow().brightness
    }

    #[zbus(property)]
    async fn set_brightness(&self, brightness: f64) -> Result<(), Refusal> {
        self.fade(brightness, CONFIGURED_FADE).await
    }

    #[zbus(property)]
    fn name(&self) -> String {
        self.0.name.clone()
    }

    #[zbus(property)]
    fn state(&self) -> &str {
        self.0.status.borrow().state.name()
    }

    #[zbus(property)]
    fn reason(&self) -> String {
        self.0.status.borrow().reason.clone()
    }

    #[zbus(property)]
    fn next(&self) -> String {
        self.0.status.borrow().next.clone()
    }

    #[zbus(property)]
    fn model(&self) -> String {
        self.0.status.borrow().model.clone()
    }

    #[zbus(property)]
    fn mode(&self) -> String {
        self.0.status.borrow().mode.to_string()
    }

    #[zbus(property)]
    fn frame_rate(&self) -> f64 {
        self.0.status.borrow().frame_rate.map_or(f64::NAN, |rate| rate.0)
    }

    #[zbus(property)]
    fn faults(&self) -> Vec<String> {
        self.0.status.borrow().faults.iter().map(|code| code.name().into()).collect()
    }

    #[zbus(property)]
    fn screen_free(&self) -> bool {
        self.0.status.borrow().screen_free
    }

    #[zbus(signal)]
    pub async fn fault(emitter: &SignalEmitter<'_>, code: &str, message: &str) -> zbus::Result<()>;
}
