//! Where the log goes, and in what form.

use std::io::{self, Write};
use std::time::SystemTime;

use tracing_subscriber::layer::SubscriberExt;

use crate::control::log::{Entry, Priority};

#[derive(Debug, Clone, Copy, PartialEq, clap::ValueEnum)]
pub enum Sink {
    /// systemd's journal, with fields
    Journal,
    /// Lines on standard error
    Text,
    /// One JSON object a line, on standard error
    Json,
}

impl Sink {
    /// The journal if standard error leads there, as systemd.exec(5) says to find out.
    pub fn fitting() -> Self {
        let stream = rustix::fs::fstat(io::stderr()).map(|stat| format!("{}:{}", stat.st_dev, stat.st_ino));
        let journal = std::env::var("JOURNAL_STREAM");
        if stream.is_ok_and(|stream| journal == Ok(stream)) { Self::Journal } else { Self::Text }
    }

    /// The sink that is to be written to: text stands in for a journal that isn't there.
    pub(super) fn open(self) -> Self {
        let join = || {
            let journal = tracing_journald::layer().ok()?.with_field_prefix(None);
            tracing::subscriber::set_global_default(tracing_subscriber::registry().with(OursAlone).with(journal)).ok()
        };
        if self == Self::Journal && join().is_none() { Self::Text } else { self }
    }

    pub(super) fn write(self, entry: &Entry, time: SystemTime) {
        let line = match self {
            Self::Journal => return to_journal(entry),
            Self::Text => text(entry, time),
            Self::Json => json(entry, time),
        };
        // A log that can't be written has nowhere to say so.
        let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
    }
}

/// Keeps the libraries' own events out: they have no `MESSAGE_ID`, and would be written from threads that mustn't wait.
struct OursAlone;

impl<S: tracing::Subscriber> tracing_subscriber::Layer<S> for OursAlone {
    fn enabled(&self, metadata: &tracing::Metadata<'_>, _: tracing_subscriber::layer::Context<'_, S>) -> bool {
        metadata.target() == "paneld"
    }
}

fn sentence(entry: &Entry) -> String {
    entry.panel.as_ref().map_or_else(|| entry.message.clone(), |panel| format!("{panel}: {}", entry.message))
}

fn to_journal(entry: &Entry) {
    macro_rules! at {
        ($level:ident) => {
            tracing::event!(
                target: "paneld",
                tracing::Level::$level,
                message_id = entry.kind.id,
                event = entry.kind.name,
                panel = entry.panel.as_deref(),
                fault = entry.fault.map(|code| code.name()),
                old = entry.change.map(|(old, _)| old),
                new = entry.change.map(|(_, new)| new),
                "{}",
                sentence(entry)
            )
        };
    }
    // tracing-journald's names for the journal's priorities.
    match entry.kind.priority {
        Priority::Error => at!(ERROR),
        Priority::Warning => at!(WARN),
        Priority::Notice => at!(INFO),
        Priority::Info => at!(DEBUG),
    }
}

fn timestamp(time: SystemTime) -> String {
    format!("{:.3}", jiff::Timestamp::try_from(time).unwrap_or_default())
}

fn text(entry: &Entry, time: SystemTime) -> String {
    let priority = match entry.kind.priority {
        Priority::Error => "error  ",
        Priority::Warning => "warning",
        Priority::Notice => "notice ",
        Priority::Info => "info   ",
    };
    format!("{} {priority} {}", timestamp(time), sentence(entry))
}

fn json(entry: &Entry, time: SystemTime) -> String {
    let mut object = serde_json::json!({
        "time": timestamp(time),
        "priority": entry.kind.priority as u8,
        "event": entry.kind.name,
        "message_id": entry.kind.id,
        "message": entry.message,
    });
    if let Some(panel) = &entry.panel {
        object["panel"] = panel.as_str().into();
    }
    if let Some(code) = entry.fault {
        object["fault"] = code.name().into();
    }
    if let Some((old, new)) = entry.change {
        (object["old"], object["new"]) = (old.into(), new.into());
    }
    object.to_string()
}
