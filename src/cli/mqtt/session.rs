//! The connection to the broker. Each one starts afresh, so nothing that was meant for an earlier one is sent or obeyed.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;
use std::time::{Duration, Instant};

use rumqttc::v5::mqttbytes::QoS;
use rumqttc::v5::mqttbytes::v5::{
    ConnectReturnCode, DisconnectReasonCode, Filter, LastWill, Packet, PubAckReason, Publish, SubscribeReasonCode,
};
use rumqttc::v5::{AsyncClient, ClientError, ConnectionError, Event, EventLoop, MqttOptions, StateError};
use tokio::sync::watch;

use super::entities::Topics;
use crate::cli::say;
use crate::format::quoted;

/// Our choices. The pause between tries doubles from the first to the last, and starts over after a steady connection.
const FIRST_PAUSE: Duration = Duration::from_millis(500);
const LAST_PAUSE: Duration = Duration::from_secs(30);
const STEADY: Duration = Duration::from_secs(10);
/// The broker publishes the last will after one and a half times this without a packet.
const KEEP_ALIVE: Duration = Duration::from_secs(30);
/// A message is read whole before it can be dropped. The broker drops a larger one for us.
const MAX_PACKET_BYTES: u32 = 32 << 20;
const IN_FLIGHT: u16 = 100;

/// What the broker should hold. While the daemon is away, the messages are the last that were known.
#[derive(Default, Clone)]
pub struct Retained {
    pub is_online: bool,
    pub messages: BTreeMap<String, String>,
}

/// Takes a command, given its panel, its entity and its payload, or says why not.
type Take<'a> = &'a dyn Fn(&str, &str, &[u8]) -> Result<(), String>;

pub struct Session<'a> {
    pub topics: &'a Topics,
    pub retained: watch::Receiver<Retained>,
    pub take: Take<'a>,
}

impl Session<'_> {
    pub async fn keep_up(&self, mut options: MqttOptions) -> Infallible {
        let will = LastWill::new(self.topics.availability(), "offline", QoS::AtLeastOnce, true, None);
        options.set_last_will(will).set_keep_alive(KEEP_ALIVE);
        options.set_max_packet_size(Some(MAX_PACKET_BYTES)).set_outgoing_inflight_upper_limit(IN_FLIGHT);
        let (host, port) = options.broker_address();
        let (mut pause, mut told) = (FIRST_PAUSE, String::new());
        // Until the bus has answered, there is nothing true to say.
        let _ = self.retained.clone().changed().await;
        loop {
            let (client, mut events) = AsyncClient::new(options.clone(), IN_FLIGHT.into());
            let cause = match events.poll().await {
                Err(error) => format!("can't connect to {host}:{port}: {}", explain(&error)),
                Ok(_) => {
                    say(&format!("connected to {host}:{port}; the topics are under paneld/{}", self.topics.id));
                    told.clear();
                    let (began, found) = (Instant::now(), watch::Sender::default());
                    let cause = tokio::select! {
                        error = self.listen(&mut events, &found) => explain(&error),
                        Err(error) = self.publish(&client, found.subscribe()) => error.to_string(),
                    };
                    if began.elapsed() > STEADY {
                        pause = FIRST_PAUSE;
                    }
                    format!("lost the broker: {cause}")
                }
            };
            // However long the broker is away, each cause is logged once.
            if cause != told {
                say(&format!("{cause}; trying again"));
                told = cause;
            }
            drop(events);
            tokio::time::sleep(pause).await;
            pause = LAST_PAUSE.min(pause * 2);
        }
    }

    /// Adds to `found` the topics that an earlier connection left on the broker.
    async fn listen(&self, events: &mut EventLoop, found: &watch::Sender<BTreeSet<String>>) -> ConnectionError {
        let mut was_refused = false;
        loop {
            let is_refusal = match events.poll().await {
                Err(error) => return error,
                Ok(Event::Incoming(Packet::Publish(message))) => {
                    self.read(&message, found);
                    false
                }
                Ok(Event::Incoming(Packet::PubAck(answer))) => {
                    !matches!(answer.reason, PubAckReason::Success | PubAckReason::NoMatchingSubscribers)
                }
                Ok(Event::Incoming(Packet::SubAck(answer))) => {
                    !answer.return_codes.iter().all(|code| matches!(code, SubscribeReasonCode::Success(_)))
                }
                Ok(_) => false,
            };
            if is_refusal && !std::mem::replace(&mut was_refused, true) {
                let Topics { id, discovery, .. } = self.topics;
                say(&format!("the broker refuses a topic; this user needs paneld/{id}/# and {discovery}/+/{id}/#"));
            }
        }
    }

    fn read(&self, message: &Publish, found: &watch::Sender<BTreeSet<String>>) {
        let topic = String::from_utf8_lossy(&message.topic);
        let taken = match self.topics.command(&topic) {
            None if message.retain => return found.send_modify(|found| found.extend([topic.into_owned()])),
            None => return,
            Some(_) if self.topics.read_only => return,
            // The broker sets this flag only on what it had before we subscribed.
            Some(_) if message.retain => Err("it was retained, and may be old".into()),
            Some((panel, entity)) => (self.take)(panel, entity, &message.payload),
        };
        if let Err(cause) = taken {
            say(&format!("dropped a command on {}: {cause}", quoted(&topic)));
        }
    }

    /// Sends whatever the broker has otherwise than it should. An empty payload removes a topic.
    async fn publish(
        &self,
        client: &AsyncClient,
        mut found: watch::Receiver<BTreeSet<String>>,
    ) -> Result<Infallible, Box<ClientError>> {
        let filters = self.topics.ours().into_iter().chain((!self.topics.read_only).then(|| self.topics.commands()));
        let filters = filters.map(|path| Filter { nolocal: true, ..Filter::new(path, QoS::AtMostOnce) });
        client.subscribe_many(filters).await?;

        let (mut retained, mut sent) = (self.retained.clone(), BTreeMap::new());
        loop {
            let Retained { is_online, mut messages } = retained.borrow_and_update().clone();
            if is_online {
                for topic in found.borrow_and_update().iter().chain(sent.keys()) {
                    messages.entry(topic.clone()).or_default();
                }
            }
            // Last, so that nobody believes an old state.
            let availability = (self.topics.availability(), if is_online { "online" } else { "offline" }.to_owned());
            messages.remove(&availability.0);
            for (topic, payload) in messages.into_iter().chain([availability]) {
                if sent.insert(topic.clone(), payload.clone()).as_ref() != Some(&payload) {
                    client.publish(topic, QoS::AtLeastOnce, true, payload).await?;
                }
            }
            tokio::select! {
                _ = retained.changed() => {}
                _ = found.changed() => {}
            }
        }
    }
}

fn explain(error: &ConnectionError) -> String {
    use ConnectReturnCode::{BadUserNamePassword, NotAuthorized, RefusedProtocolVersion, UnsupportedProtocolVersion};
    match error {
        ConnectionError::ConnectionRefused(NotAuthorized | BadUserNamePassword) => {
            "the broker refuses the user or the password; see --login".into()
        }
        ConnectionError::ConnectionRefused(RefusedProtocolVersion | UnsupportedProtocolVersion)
        | ConnectionError::MqttState(StateError::Deserialization(_)) => {
            format!("the broker doesn't speak MQTT 5 on this port ({error})")
        }
        ConnectionError::MqttState(StateError::ServerDisconnect {
            reason_code: DisconnectReasonCode::SessionTakenOver,
            ..
        }) => "another player has our id; give each its own with --id".into(),
        ConnectionError::MqttState(StateError::ConnectionAborted) => {
            "it closed the connection, as it does when it stops, expects TLS, or has two players of one --id".into()
        }
        ConnectionError::Io(cause) => cause.to_string(),
        ConnectionError::Timeout(_) => "it doesn't answer".into(),
        other => other.to_string(),
    }
}
