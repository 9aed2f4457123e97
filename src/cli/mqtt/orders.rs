//! Passes a panel's commands on to the daemon, at a pace. Those that come meanwhile are joined into one.

use std::time::Duration;

use tokio::sync::watch;
use tokio::task::JoinHandle;

use super::command::Command;
use crate::bus::care::CareProxy;
use crate::bus::proxy::CONFIGURED_FADE;
use crate::cli::client::{Panel, in_time};
use crate::cli::{Failure, Outcome, say};

/// Our choice: a slider still feels live.
const PACE: Duration = Duration::from_millis(200);

/// Dropping it drops what waits, so no command is kept for a later daemon.
pub struct Orders {
    waiting: watch::Sender<Command>,
    task: JoinHandle<()>,
}

impl Orders {
    pub fn to(panel: Panel) -> Self {
        let (waiting, mut added) = watch::channel(Command::default());
        let taken = waiting.clone();
        let task = tokio::spawn(async move {
            while added.changed().await.is_ok() {
                let mut command = Command::default();
                taken.send_if_modified(|waiting| {
                    command = std::mem::take(waiting);
                    false
                });
                tell(&panel.name, in_time("paneld", carry_out(&panel, command)).await.flatten());
                tokio::time::sleep(PACE).await;
            }
        });
        Self { waiting, task }
    }

    pub fn add(&self, command: Command) {
        self.waiting.send_modify(|waiting| waiting.then(command));
    }
}

impl Drop for Orders {
    fn drop(&mut self) {
        self.task.abort();
    }
}

/// A step that is refused doesn't keep the next from being tried.
async fn carry_out(panel: &Panel, command: Command) -> Outcome {
    let tell = |answer: zbus::Result<()>| tell(&panel.name, answer.map_err(Failure::from));
    if command.resume {
        tell(panel.interface::<CareProxy>().await?.resume().await);
    }
    if let Some((brightness, fade)) = command.brightness {
        tell(panel.fade(brightness.get(), fade.unwrap_or(CONFIGURED_FADE)).await);
    }
    if command.clear {
        tell(panel.clear_fault().await);
    }
    if command.power == Some(true) {
        tell(panel.set_backlight(true).await);
    }
    if let Some(on) = command.power {
        tokio::spawn(power(panel.clone(), on));
    }
    Ok(())
}

/// The answer comes once the panel is there, and a later command need not wait for that.
async fn power(panel: Panel, on: bool) {
    match if on { panel.power_on().await } else { panel.power_off().await } {
        Err(zbus::Error::MethodError(name, ..)) if name.ends_with(".Overtaken") => {}
        answer => tell(&panel.name, answer.map_err(Failure::from)),
    }
}

fn tell(panel: &str, outcome: Outcome) {
    if let Err(Failure::Failed(cause)) = outcome {
        say(&format!("{panel}: a command failed: {cause}"));
    }
}
