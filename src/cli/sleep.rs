//! `panelctl sleep`: keeps the panels off for as long as it runs. paneld-sleep.service runs it around a suspend.

use std::io::{self, Write};

use futures_util::future::try_join_all;
use sd_notify::NotifyState;
use tokio::signal::unix::{SignalKind, signal};
use tokio::sync::mpsc;

use super::client::{Event, Panel, follow};
use super::{Failure, Globals, Outcome, say};

#[derive(clap::Args)]
pub struct Args {}

pub async fn run(globals: &Globals, _args: Args) -> Outcome {
    if globals.json {
        return Err(Failure::Usage("sleep has no --json".into()));
    }
    let (mut terminate, mut interrupt) = (signal(SignalKind::terminate())?, signal(SignalKind::interrupt())?);
    let (tell, listed) = mpsc::unbounded_channel();
    let following = follow(globals, |event| {
        match event {
            Event::Panels(panels) => {
                drop(tell.send(panels.into_iter().filter(|it| globals.selects(&it.name)).collect()))
            }
            Event::Absent(why) => say(&format!("{why}; waiting for it")),
            _ => {}
        }
        Ok(())
    });
    tokio::select! {
        Err(failure) = following => Err(failure),
        outcome = keep_off(listed) => outcome,
        _ = terminate.recv() => Ok(()),
        _ = interrupt.recv() => Ok(()),
    }
}

/// Asks anew whenever the panels are listed anew, since a restarted daemon knows no client.
async fn keep_off(mut listed: mpsc::UnboundedReceiver<Vec<Panel>>) -> Outcome {
    let mut is_ready = false;
    while let Some(panels) = listed.recv().await {
        let outcome = try_join_all(panels.iter().map(|panel| panel.sleep())).await;
        // Once the system may be on its way to sleep, leaving would light the other panels.
        if !std::mem::replace(&mut is_ready, true) {
            outcome?;
            let _ = writeln!(io::stdout(), "powered down until this program ends");
            let _ = sd_notify::notify(&[NotifyState::Ready]);
        }
    }
    Ok(())
}
