//! What `paneld --simulate` adds for a first try: a bus that needs no setting up, and commands to paste.

use std::io::{self, BufRead, BufReader, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};

use crate::bus::{Bus, NAME, panel_path};
use crate::control::State;
use crate::daemon::Panels;
use crate::daemon::log::Log;

pub struct Demo {
    pub bus: Bus,
    own_bus: Option<Child>,
}

impl Demo {
    /// With no bus chosen, it is the session's, if that is there and has no daemon; else one of its own.
    pub async fn start(chosen: Option<Bus>, panels: Panels, log: Log) -> Self {
        let session_is_free = async || Bus::Session.builder().build().await.is_ok() && !Bus::Session.has_daemon().await;
        let demo = match chosen {
            Some(bus) => Self { bus, own_bus: None },
            None if session_is_free().await => Self { bus: Bus::Session, own_bus: None },
            None => Self::with_own_bus().unwrap_or_else(|error| {
                let _ = writeln!(io::stdout(), "No session bus is free, and dbus-daemon can't be started: {error}.");
                Self { bus: Bus::Session, own_bus: None }
            }),
        };
        tokio::spawn(suggest(demo.bus.clone(), panels, log));
        demo
    }

    fn with_own_bus() -> io::Result<Self> {
        let mut command = Command::new("dbus-daemon");
        command.args(["--session", "--nofork", "--nosyslog", "--print-address"]);
        // In a group of its own, Ctrl-C leaves it up while the panel powers down.
        let mut child =
            command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).process_group(0).spawn()?;
        let mut address = String::new();
        child.stdout.take().map(|output| BufReader::new(output).read_line(&mut address)).transpose()?;
        let mut demo = Self { bus: Bus::Session, own_bus: Some(child) };
        demo.bus = address.trim().split(",guid=").next().unwrap_or_default().parse().map_err(io::Error::other)?;
        Ok(demo)
    }
}

impl Drop for Demo {
    fn drop(&mut self) {
        if let Some(child) = &mut self.own_bus {
            // On TERM it removes its socket.
            let _ =
                rustix::process::kill_process(rustix::process::Pid::from_child(child), rustix::process::Signal::TERM);
            let _ = child.wait();
        }
    }
}

/// Prints commands to try once the first panel has come to rest.
async fn suggest(bus: Bus, mut panels: Panels, log: Log) -> Option<()> {
    let mut panel = panels.wait_for(Option::is_some).await.ok()?.as_ref()?.first()?.clone();
    panel.status.wait_for(|status| status.state != State::Starting).await.ok()?;
    // The log has a thread of its own, and may be some edges behind.
    log.flush().await;
    let program = std::env::current_exe().map(|path| path.with_file_name("panelctl")).unwrap_or_default();
    // `cargo run` builds only the program that it runs.
    let program = match std::env::var_os("CARGO") {
        Some(_) => format!("cargo run -q {}--bin panelctl --", if cfg!(debug_assertions) { "" } else { "--release " }),
        None if program.exists() => word(&program.to_string_lossy()),
        None => "panelctl".into(),
    };
    let panelctl = format!("{program} --bus {} --panel {}", word(&bus.to_string()), panel.name);
    let busctl = match &bus {
        Bus::System => "busctl".into(),
        Bus::Session => "busctl --user".into(),
        Bus::Address(address) => format!("busctl --address={}", word(address)),
    };
    let object = format!("{NAME} {}", panel_path(&panel.name));
    let text = format!(
        "\nThe board is simulated. Ctrl-C powers it down. Try these in another terminal:\n\n  \
         {panelctl} status\n  \
         {panelctl} brightness 40 --fade 2s\n  \
         {panelctl} off\n  \
         {busctl} call {object} org.paneld.Panel1 PowerOn\n\n\
         A backlight fault on DET, and its end:\n\n  \
         {busctl} call {object} org.paneld.Simulator1 SetInput sb det true\n  \
         {busctl} call {object} org.paneld.Simulator1 SetInput sb det false\n  \
         {panelctl} clear\n"
    );
    writeln!(io::stdout(), "{text}").ok()
}

/// The text as one word of a shell's command.
fn word(text: &str) -> String {
    let is_plain = text.chars().all(|character| character.is_ascii_alphanumeric() || "/.:=,_-".contains(character));
    if is_plain { text.into() } else { format!("'{}'", text.replace('\'', r"'\''")) }
}
