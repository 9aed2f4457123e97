//! The connection to the daemon, the choice of a panel, and D-Bus errors in a user's words.
//!
//! Only the first question has a time-out. A request takes as long as its panel needs, and the bus itself fails it if
//! the daemon goes away.

mod follow;
mod json;

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::ops::Deref;
use std::time::Duration;

use serde_json::Value;
use zbus::fdo::{self, ManagedObjects};
use zbus::proxy::{Builder, CacheProperties, Defaults};
use zbus::{Connection, Message, OwnedObjectPath, Proxy};

use super::{Failure, Globals};
use crate::bus::proxy::PanelProxy;
use crate::bus::{NAME, ROOT, panel_path};
use crate::format::plain;
pub use follow::{Event, follow};
use json::to_json;

pub const PANEL_INTERFACE: &str = "org.paneld.Panel1";
const OBJECT_MANAGER: &str = "org.freedesktop.DBus.ObjectManager";

/// The usual time-out of a D-Bus call, as in libdbus and sd-bus.
const ANSWER_TIMEOUT: Duration = Duration::from_secs(25);

pub struct Client {
    connection: Connection,
    /// What `--panel` names.
    wanted: Option<String>,
}

/// One panel's object. It derefs to the `Panel1` proxy, which asks the daemon afresh at every read.
#[derive(Clone)]
pub struct Panel {
    pub name: String,
    /// Every property at the time when the panels were listed, by interface and then by name.
    pub properties: BTreeMap<String, BTreeMap<String, Value>>,
    proxy: PanelProxy<'static>,
}

impl Client {
    pub async fn connect(globals: &Globals) -> Result<Self, Failure> {
        let connection = in_time("the bus", globals.bus.builder().build()).await?.map_err(|error| {
            let cause = match &error {
                zbus::Error::Connection(cause, _) => cause.to_string(),
                other => other.to_string(),
            };
            Failure::Failed(format!("can't reach the bus \"{}\": {cause}; --bus names another", globals.bus))
        })?;
        Ok(Self { connection, wanted: globals.panel.clone() })
    }

    /// The panel that `--panel` names, or else every panel, in the order of their names. One round trip.
    pub async fn all(&self) -> Result<Vec<Panel>, Failure> {
        let call = self.connection.call_method(Some(NAME), ROOT, Some(OBJECT_MANAGER), "GetManagedObjects", &());
        let reply = in_time("paneld", call).await??;
        choose(self.panels_in(&reply).await?, self.wanted.as_deref())
    }

    /// The panel that `--panel` names, or else the only one. One round trip.
    pub async fn one(&self) -> Result<Panel, Failure> {
        only(self.all().await?)
    }

    /// The panel that `--panel` names, with no round trip, and so with no proof that it exists.
    pub async fn presumed(&self) -> Option<PanelProxy<'static>> {
        proxy(&self.connection, panel_path(self.wanted.as_ref()?).try_into().ok()?).await.ok()
    }

    /// The panels in a reply to `GetManagedObjects`.
    async fn panels_in(&self, reply: &Message) -> Result<Vec<Panel>, Failure> {
        let objects: ManagedObjects = reply.body().deserialize()?;
        let mut panels = Vec::new();
        for (path, interfaces) in objects {
            let mut properties = BTreeMap::<String, BTreeMap<String, Value>>::new();
            for (interface, values) in interfaces {
                let values = values.into_iter().map(|(name, value)| (name, to_json(&value)));
                properties.insert(interface.to_string(), values.collect());
            }
            if let Some(Value::String(name)) = properties.get(PANEL_INTERFACE).and_then(|panel| panel.get("Name")) {
                panels.push(Panel { name: name.clone(), properties, proxy: proxy(&self.connection, path).await? });
            }
        }
        panels.sort_by(|a, b| a.name.cmp(&b.name));
        Ok(panels)
    }
}

impl Globals {
    /// Whether `--panel` names this panel, or names none.
    pub fn selects(&self, panel: &str) -> bool {
        self.panel.as_ref().is_none_or(|wanted| wanted == panel)
    }
}

/// The panel of the wanted name, or all if none is wanted.
pub fn choose(mut panels: Vec<Panel>, wanted: Option<&str>) -> Result<Vec<Panel>, Failure> {
    if let Some(wanted) = wanted {
        if !panels.iter().any(|panel| panel.name == wanted) {
            return Err(Failure::Failed(format!("no panel is named {wanted:?}; paneld has {}", names(&panels))));
        }
        panels.retain(|panel| panel.name == wanted);
    }
    Ok(panels)
}

/// The one panel that a command is meant for.
pub fn only(mut panels: Vec<Panel>) -> Result<Panel, Failure> {
    if panels.len() > 1 {
        return Err(Failure::Usage(format!("paneld has several panels; choose with --panel from {}", names(&panels))));
    }
    panels.pop().ok_or_else(|| Failure::Failed("paneld has no panel".into()))
}

fn names(panels: &[Panel]) -> String {
    let names: Vec<_> = panels.iter().map(|panel| format!("{:?}", panel.name)).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}

impl Panel {
    /// The proxy of another interface on this panel's object, which asks the daemon afresh at every read.
    pub async fn interface<P: From<Proxy<'static>> + Defaults>(&self) -> Result<P, Failure> {
        proxy(self.inner().connection(), self.inner().path().clone().into()).await
    }

    /// Brings `listed` up to date with a change that was signalled.
    pub fn update(&mut self, interface: String, property: String, value: Value) {
        self.properties.entry(interface).or_default().insert(property, value);
    }

    /// A property as it was listed or last updated; `null` if the panel has none such.
    pub fn listed(&self, interface: &str, property: &str) -> &Value {
        self.properties.get(interface).and_then(|values| values.get(property)).unwrap_or(&Value::Null)
    }
}

impl Deref for Panel {
    type Target = PanelProxy<'static>;

    fn deref(&self) -> &Self::Target {
        &self.proxy
    }
}

async fn proxy<P: From<Proxy<'static>> + Defaults>(
    connection: &Connection,
    path: OwnedObjectPath,
) -> Result<P, Failure> {
    Ok(Builder::new(connection).destination(NAME).path(path).cache_properties(CacheProperties::No).build().await?)
}

/// For a question that `who` should answer at once.
pub async fn in_time<T>(who: &str, answer: impl Future<Output = T>) -> Result<T, Failure> {
    let silent = |_| Failure::Failed(format!("{who} has not answered in {} s", ANSWER_TIMEOUT.as_secs()));
    tokio::time::timeout(ANSWER_TIMEOUT, answer).await.map_err(silent)
}

impl From<zbus::Error> for Failure {
    fn from(error: zbus::Error) -> Self {
        match error {
            zbus::Error::FDO(error) => (*error).into(),
            zbus::Error::MethodError(name, message, _) => Self::Failed(plain(message.as_deref().unwrap_or(&name))),
            zbus::Error::InputOutput(cause)
                if matches!(
                    cause.kind(),
                    ErrorKind::BrokenPipe | ErrorKind::UnexpectedEof | ErrorKind::ConnectionReset
                ) =>
            {
                Self::Failed("the bus went away".into())
            }
            other => Self::Failed(format!("can't talk to paneld: {other}")),
        }
    }
}

impl From<fdo::Error> for Failure {
    fn from(error: fdo::Error) -> Self {
        use zbus::DBusError;
        Self::Failed(match error {
            fdo::Error::ZBus(error) => return error.into(),
            fdo::Error::ServiceUnknown(_) | fdo::Error::NameHasNoOwner(_) => {
                "paneld is not running on this bus; see `systemctl status paneld`, or name another with --bus".into()
            }
            fdo::Error::AccessDenied(_) => {
                "access denied: the bus's policy lets only root and the group \"paneld\" change a panel".into()
            }
            fdo::Error::NoReply(_) => "paneld ended before it answered".into(),
            other => plain(other.description().unwrap_or(&other.name())),
        })
    }
}
