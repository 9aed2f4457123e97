//! A panel's object: its interfaces, and the signals that follow its status.

use std::collections::HashMap;

use futures_util::future::LocalBoxFuture;
use zbus::names::InterfaceName;
use zbus::object_server::{Interface, SignalEmitter};
use zbus::{Connection, OwnedVariant};

use super::care::CareObject;
use super::content::ContentObject;
use super::panel::PanelObject;
use super::panel_path;
use super::pattern::PatternObject;
use super::simulator::SimulatorObject;
use super::vcom::VcomObject;
use crate::board::simulated::Simulated;
use crate::daemon::Handle;

type Properties = HashMap<String, OwnedVariant>;

/// One interface, with its properties as last announced.
struct Served {
    name: InterfaceName<'static>,
    read: for<'a> fn(&'a SignalEmitter<'static>) -> LocalBoxFuture<'a, zbus::Result<Properties>>,
    announced: Properties,
}

pub struct Object {
    panel: Handle,
    emitter: SignalEmitter<'static>,
    interfaces: Vec<Served>,
}

impl Object {
    pub async fn serve(connection: &Connection, panel: &Handle, simulated: Option<&Simulated>) -> zbus::Result<Self> {
        let emitter = SignalEmitter::new(connection, panel_path(&panel.name))?;
        let mut object = Self { panel: panel.clone(), emitter, interfaces: Vec::new() };
        if let Some(board) = simulated {
            object.add(SimulatorObject(board.panel(&panel.name))).await?;
        }
        object.add(CareObject(panel.clone())).await?;
        object.add(VcomObject(panel.clone())).await?;
        object.add(PatternObject(panel.clone())).await?;
        object.add(ContentObject(panel.clone())).await?;
        // Last, so that a client that waits for this one finds the others there.
        object.add(PanelObject(panel.clone())).await?;
        Ok(object)
    }

    /// Its properties are announced whenever the panel's status makes them change.
    async fn add<I: Interface>(&mut self, interface: I) -> zbus::Result<()> {
        self.emitter.connection().object_server().at(self.emitter.path(), interface).await?;
        let announced = read::<I>(&self.emitter).await?;
        self.interfaces.push(Served { name: I::name(), read: read::<I>, announced });
        Ok(())
    }

    /// Sends signals until the panel has ended, and then takes the object off the bus.
    pub async fn announce(mut self) -> zbus::Result<()> {
        let panel = self.panel.clone();
        loop {
            let raised = tokio::select! {
                Ok(()) = self.panel.status.changed() => None,
                Some(raised) = panel.next_fault() => Some(raised),
                else => break,
            };
            self.announce_changes().await?;
            if let Some((code, message)) = raised {
                PanelObject::fault(&self.emitter, code.name(), &message).await?;
            }
        }
        for interface in self.interfaces.into_iter().rev() {
            self.emitter.connection().object_server().remove_named(self.emitter.path(), interface.name).await?;
        }
        Ok(())
    }

    async fn announce_changes(&mut self) -> zbus::Result<()> {
        for Served { name, read, announced } in &mut self.interfaces {
            let now = read(&self.emitter).await?;
            // As text, so that NaN equals NaN.
            let same = |old: &OwnedVariant, new: &OwnedVariant| old == new || old.to_string() == new.to_string();
            let changed = now.iter().filter(|(key, new)| announced.get(*key).is_none_or(|old| !same(old, new)));
            let changed: HashMap<_, _> = changed.collect();
            if !changed.is_empty() {
                let body = (name.as_str(), changed, Vec::<&str>::new());
                self.emitter.emit("org.freedesktop.DBus.Properties", "PropertiesChanged", &body).await?;
            }
            *announced = now;
        }
        Ok(())
    }
}

fn read<'a, I: Interface>(emitter: &'a SignalEmitter<'static>) -> LocalBoxFuture<'a, zbus::Result<Properties>> {
    Box::pin(async move {
        let (connection, server) = (emitter.connection(), emitter.connection().object_server());
        let interface = server.interface::<_, I>(emitter.path()).await?;
        Ok(interface.get().await.get_all(server, connection, None, emitter).await?)
    })
}
