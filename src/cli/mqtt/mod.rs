//! `panelctl mqtt`: a bridge between the daemon and an MQTT broker, which Home Assistant discovers.
//!
//! The bus's side says what the broker should retain, and the broker's side makes it so. Neither waits for the other,
//! so either may be away.

mod broker;
mod command;
mod entities;
mod mirror;
mod orders;
mod session;

use std::cell::RefCell;
use std::fs;

use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::watch;
use xxhash_rust::xxh3::xxh3_64;

use super::{Globals, Outcome};
use crate::format::quoted;
use command::Command;
use entities::Topics;
use session::{Retained, Session};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    broker: broker::Args,
    /// This player's name in topics [default: the host's name, and a hash of its machine id]
    #[arg(long, value_parser = parse_word)]
    id: Option<String>,
    /// Where Home Assistant looks for entities
    #[arg(long, value_name = "TOPIC", default_value = "homeassistant", value_parser = parse_word)]
    discovery_prefix: String,
    /// Publish the state, and take no commands
    #[arg(long)]
    read_only: bool,
}

/// What Home Assistant allows in a discovery topic.
fn is_word(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || matches!(letter, '_' | '-')
}

fn parse_word(text: &str) -> Result<String, &'static str> {
    let is_good = (1..=80).contains(&text.len()) && text.chars().all(is_word);
    if is_good { Ok(text.into()) } else { Err("use 1 to 80 ASCII letters, digits, _ and -") }
}

/// Cloned players often share their name or their machine id, but seldom both. The id itself is meant to stay secret.
fn default_id(host: &str, globals: &Globals) -> String {
    let machine = fs::read_to_string("/etc/machine-id").unwrap_or_default();
    let all = format!("paneld {} {} {}", machine.trim(), globals.bus, globals.panel.as_deref().unwrap_or_default());
    format!("{}-{:08x}", host.replace(|letter| !is_word(letter), "_"), xxh3_64(all.as_bytes()) as u32)
}

pub async fn run(globals: &Globals, args: Args) -> Outcome {
    let host = rustix::system::uname().nodename().to_string_lossy().into_owned();
    let id = args.id.unwrap_or_else(|| default_id(&host, globals));
    let topics = Topics { id, host, discovery: args.discovery_prefix, read_only: args.read_only };
    let options = args.broker.options(&format!("paneld-{}", topics.id))?;

    let (retain, retained) = watch::channel(Retained::default());
    let orders = RefCell::default();
    let bus = mirror::keep_up(globals, &topics, retain, &orders);
    let take = |panel: &str, entity: &str, payload: &[u8]| {
        let command = Command::parse(entity, payload)?;
        let orders = orders.borrow();
        orders.get(panel).ok_or_else(|| format!("paneld is away, or has no panel {}", quoted(panel)))?.add(command);
        Ok(())
    };
    let session = Session { topics: &topics, retained, take: &take };
    // Closing without a DISCONNECT makes the broker publish the last will.
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    tokio::select! {
        Err(failure) = bus => Err(failure),
        never = session.keep_up(options) => match never {},
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    }
}
