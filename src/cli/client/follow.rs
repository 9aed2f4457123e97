//! Following the daemon's panels for good, through restarts of the daemon and of the bus.
//!
//! The list of panels and the signals are read from one stream, in the order of their sending, so an old change can
//! never overwrite a newer list.

use std::collections::HashMap;
use std::convert::Infallible;
use std::num::NonZeroU32;
use std::time::Duration;

use futures_util::StreamExt;
use serde_json::Value;
use zbus::message::Type;
use zbus::{Message, MessageStream, OwnedVariant};

use super::{Client, OBJECT_MANAGER, Panel, choose, in_time, to_json};
use crate::bus::{NAME, ROOT};
use crate::cli::{Failure, Globals, Outcome};

const BUS: &str = "org.freedesktop.DBus";

/// Nothing announces the return of a bus. Short beside the 5 s that the daemon gives a player to let go.
const RETRY: Duration = Duration::from_millis(500);

pub enum Event {
    /// Every panel, whatever `--panel` says: at first, after a restart, and when one comes or goes. Never empty.
    Panels(Vec<Panel>),
    /// The daemon can't be reached, for this reason.
    Absent(&'static str),
    Changed {
        panel: String,
        interface: String,
        property: String,
        value: Value,
    },
    Fault {
        panel: String,
        code: String,
        message: String,
    },
}

/// Ends only if `report` fails, if there is no bus to begin with, if the bus refuses us, or if the first list lacks the
/// panel that `--panel` names. A later list may lack it: a reload or a stop takes panels away, and they may come back.
pub async fn follow(globals: &Globals, mut report: impl FnMut(Event) -> Outcome) -> Result<Infallible, Failure> {
    let mut unchecked = globals.panel.as_deref();
    let mut report = |event| {
        if let Event::Panels(panels) = &event {
            choose(panels.clone(), unchecked.take())?;
        }
        report(event)
    };
    let mut client = Client::connect(globals).await?;
    loop {
        let mut follower = Follower { client: &client, asked: None, daemon: None, names: HashMap::new() };
        match follower.run(&mut report).await {
            Err(failure) if !client.connection.is_closed() => return Err(failure),
            _ => report(Event::Absent("the bus went away"))?,
        }
        client = loop {
            tokio::time::sleep(RETRY).await;
            if let Ok(client) = Client::connect(globals).await {
                break client;
            }
        };
    }
}

struct Follower<'a> {
    client: &'a Client,
    /// The serial number of the latest request for the list.
    asked: Option<NonZeroU32>,
    /// The daemon's unique name. Anybody may address a signal to us, so only this sender's count.
    daemon: Option<String>,
    /// By object path.
    names: HashMap<String, String>,
}

impl Follower<'_> {
    /// Returns when the connection has ended.
    async fn run(&mut self, report: &mut impl FnMut(Event) -> Outcome) -> Outcome {
        let connection = &self.client.connection;
        for rule in [
            format!("type='signal',sender='{BUS}',member='NameOwnerChanged',arg0='{NAME}'"),
            format!("type='signal',sender='{NAME}',path_namespace='{ROOT}'"),
        ] {
            let call = connection.call_method(Some(BUS), "/org/freedesktop/DBus", Some(BUS), "AddMatch", &rule);
            in_time("the bus", call).await??;
        }
        let mut messages = MessageStream::from(connection);
        self.ask().await?;
        while let Some(Ok(message)) = messages.next().await {
            for event in self.read(&message).await? {
                report(event)?;
            }
        }
        Ok(())
    }

    async fn ask(&mut self) -> zbus::Result<()> {
        let call = Message::method_call(ROOT, "GetManagedObjects").destination(NAME).interface(OBJECT_MANAGER);
        let call = call.build(&())?;
        self.asked = Some(call.primary_header().serial_num());
        self.client.connection.send(&call).await
    }

    async fn read(&mut self, message: &Message) -> Result<Vec<Event>, Failure> {
        let (header, body) = (message.header(), message.body());
        let sender = header.sender().map(|sender| sender.as_str());
        let answers = header.reply_serial() == self.asked;
        let from_daemon = sender.is_some() && sender == self.daemon.as_deref();
        let panel = header.path().and_then(|path| self.names.get(path.as_str())).filter(|_| from_daemon).cloned();
        let absent = || vec![Event::Absent("paneld is not running")];
        Ok(match (message.message_type(), header.member().map_or("", |member| member.as_str()), panel) {
            (Type::MethodReturn, ..) if answers => {
                let panels = self.client.panels_in(message).await?;
                self.daemon = sender.map(String::from);
                self.names =
                    panels.iter().map(|panel| (panel.inner().path().to_string(), panel.name.clone())).collect();
                if panels.is_empty() { vec![Event::Absent("paneld has no panel")] } else { vec![Event::Panels(panels)] }
            }
            (Type::Error, ..) if answers => match header.error_name() {
                Some(name) if name.ends_with(".AccessDenied") => return Err(zbus::Error::from(message.clone()).into()),
                _ => absent(),
            },
            (Type::Signal, "NameOwnerChanged", _) if sender == Some(BUS) => {
                let (_name, _old, new): (&str, &str, &str) = body.deserialize()?;
                self.daemon = None;
                if new.is_empty() {
                    return Ok(absent());
                }
                self.ask().await?;
                Vec::new()
            }
            (Type::Signal, "InterfacesAdded" | "InterfacesRemoved", _) if from_daemon => {
                self.ask().await?;
                Vec::new()
            }
            (Type::Signal, "PropertiesChanged", Some(panel)) => {
                let (interface, values, _invalid): (&str, HashMap<String, OwnedVariant>, Vec<&str>) =
                    body.deserialize()?;
                let mut values: Vec<_> = values.into_iter().collect();
                values.sort_by(|a, b| a.0.cmp(&b.0));
                let changed = |(property, value): (String, OwnedVariant)| Event::Changed {
                    panel: panel.clone(),
                    interface: interface.into(),
                    property,
                    value: to_json(&value),
                };
                values.into_iter().map(changed).collect()
            }
            (Type::Signal, "Fault", Some(panel)) => {
                let (code, message) = body.deserialize()?;
                vec![Event::Fault { panel, code, message }]
            }
            _ => Vec::new(),
        })
    }
}
