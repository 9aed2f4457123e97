//! `panelctl run`: a player that runs while `ScreenFree` is true.
//!
//! While the daemon can't be reached nothing changes: a running player plays on, and a waiting one waits. The daemon
//! knows nothing of this command, so it can't be held up by it.

mod player;

use std::ffi::OsString;
use std::future::{pending, poll_fn};
use std::io::{self, IsTerminal};
use std::task::Poll;
use std::time::Duration;

use rustix::process::Signal;
use tokio::signal::unix::{self, SignalKind};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep_until};

use super::client::{Event, PANEL_INTERFACE, choose, follow, only};
use super::{Failure, Globals, Outcome, say};
use crate::format::{parse_duration, show_duration};
use player::Player;

const SCREEN_FREE: &str = "ScreenFree";
const PLAYER_RESTARTS: &str = "PlayerRestarts";

/// These end the run.
const ENDING: [Signal; 3] = [Signal::TERM, Signal::INT, Signal::QUIT];
/// These mean what the player takes them to mean.
const PASSED: [Signal; 4] = [Signal::HUP, Signal::USR1, Signal::USR2, Signal::WINCH];

#[derive(clap::Args)]
pub struct Args {
    /// How long the player has between TERM and KILL; after 5s the daemon reports the screen as busy
    #[arg(long, value_name = "TIME", default_value = "3s", value_parser = parse_duration)]
    grace: Duration,
    /// The player and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "PLAYER")]
    player: Vec<OsString>,
}

pub async fn run(globals: &Globals, args: Args) -> Outcome {
    if globals.json {
        return Err(Failure::Usage("run has no --json: its output is the player's".into()));
    }
    let mut signals = Signals::catch()?;
    let (tell, mut told) = mpsc::unbounded_channel();
    let mut screen = std::pin::pin!(follow_screen(globals, tell));
    let mut run = Run { args, on_terminal: io::stderr().is_terminal(), free: None, player: None, end: None };
    loop {
        let kill_at = run.player.as_ref().and_then(Player::kill_at);
        tokio::select! {
            biased;
            signal = signals.next() => run.on_signal(signal),
            failure = &mut screen, if run.end.is_none() => run.on_failure(failure),
            Some(news) = told.recv() => run.on_news(news),
            () = until(kill_at) => run.on_grace_over(),
        }
        if run.player.is_none() {
            match run.end {
                Some(End::WithPlayer(status)) => return Err(Failure::Status(status)),
                Some(End::Failed(failure)) => return Err(failure),
                None if run.free == Some(true) && told.is_empty() => run.start()?,
                None => {}
            }
        }
    }
}

struct Run {
    args: Args,
    on_terminal: bool,
    /// `ScreenFree`, while it is known.
    free: Option<bool>,
    player: Option<Player>,
    /// Set once no other player is to follow this one.
    end: Option<End>,
}

enum News {
    /// `ScreenFree`, or that it can't be known.
    Free(Option<bool>),
    Restart,
}

enum End {
    /// With the player's status; 0 while there is none.
    WithPlayer(u8),
    Failed(Failure),
}

impl Run {
    fn start(&mut self) -> Outcome {
        let Some((program, args)) = self.args.player.split_first() else { return Ok(()) };
        let failed = |error| Failure::Failed(format!("can't start {program:?}: {error}"));
        self.player = Some(Player::start(program, args).map_err(failed)?);
        Ok(())
    }

    fn on_news(&mut self, news: News) {
        let why = match news {
            News::Free(free) => {
                self.free = free;
                (free == Some(false)).then_some("paneld needs the screen; ending the player until it is free again")
            }
            News::Restart => Some("the picture is still or black; restarting the player"),
        };
        if let Some((player, why)) = self.player.as_mut().filter(|player| !player.is_ending()).zip(why) {
            player.end(Signal::TERM, self.args.grace);
            say(why);
        }
    }

    fn on_failure(&mut self, failure: Failure) {
        self.end = Some(End::Failed(failure));
        if let Some(player) = &mut self.player {
            player.end(Signal::TERM, self.args.grace);
        }
    }

    fn on_grace_over(&mut self) {
        if let Some(player) = &mut self.player {
            player.kill();
            say(&format!("the player has not ended in {}; killing it", show_duration(self.args.grace)));
        }
    }

    fn on_signal(&mut self, signal: Signal) {
        if signal == Signal::CHILD {
            return self.on_children();
        }
        if ENDING.contains(&signal) || (signal == Signal::HUP && self.on_terminal) {
            self.end.get_or_insert(End::WithPlayer(0));
            if let Some(player) = &mut self.player {
                player.end(signal, self.args.grace);
            }
        } else if let Some(player) = &self.player {
            player.pass(signal);
        }
    }

    fn on_children(&mut self) {
        while let Some((pid, status)) = player::reap() {
            if let Some(player) = &mut self.player {
                player.ended(pid, status);
            }
        }
        let Some(player) = &mut self.player else { return };
        let Some(status) = player.status() else { return };
        if !player.is_ending() || matches!(self.end, Some(End::WithPlayer(_))) {
            self.end = Some(End::WithPlayer(status));
        }
        if let Some(player) = self.player.take_if(|player| player.is_gone()) {
            player.dismiss();
        } else if let Some(player) = self.player.as_mut().filter(|player| !player.is_ending()) {
            player.end(Signal::TERM, self.args.grace);
        }
    }
}

async fn follow_screen(globals: &Globals, tell: mpsc::UnboundedSender<News>) -> Failure {
    // The first choice holds, though a reload may add panels or take this one away for a while.
    let mut name = None::<String>;
    let mut absent = false;
    let Err(failure) = follow(globals, |event| {
        let free = match event {
            Event::Panels(panels) => {
                let panel = match &name {
                    Some(name) => panels.into_iter().find(|panel| panel.name == *name),
                    None => Some(only(choose(panels, globals.panel.as_deref())?)?),
                };
                let free = panel.as_ref().and_then(|panel| panel.listed(PANEL_INTERFACE, SCREEN_FREE).as_bool());
                if name.is_none() && free == Some(false) {
                    say("waiting until the screen is free");
                } else if absent {
                    say("paneld is there");
                }
                name = panel.map(|panel| panel.name).or(name.take());
                absent = false;
                free
            }
            Event::Absent(why) => {
                if !std::mem::replace(&mut absent, true) {
                    say(&format!("{why}; waiting for it"));
                }
                None
            }
            Event::Changed { panel, property, value, .. }
                if Some(&panel) == name.as_ref() && property == SCREEN_FREE =>
            {
                value.as_bool()
            }
            Event::Changed { panel, property, .. } if Some(&panel) == name.as_ref() && property == PLAYER_RESTARTS => {
                let _ = tell.send(News::Restart);
                return Ok(());
            }
            _ => return Ok(()),
        };
        // The receiver outlives this future.
        let _ = tell.send(News::Free(free));
        Ok(())
    })
    .await;
    failure
}

struct Signals(Vec<(Signal, unix::Signal)>);

impl Signals {
    fn catch() -> io::Result<Self> {
        let catch = |signal: Signal| Ok((signal, unix::signal(SignalKind::from_raw(signal.as_raw()))?));
        ENDING.into_iter().chain(PASSED).chain([Signal::CHILD]).map(catch).collect::<io::Result<_>>().map(Self)
    }

    async fn next(&mut self) -> Signal {
        poll_fn(|context| {
            let mut streams = self.0.iter_mut();
            let caught = streams.find_map(|(signal, stream)| stream.poll_recv(context).is_ready().then_some(*signal));
            caught.map_or(Poll::Pending, Poll::Ready)
        })
        .await
    }
}

async fn until(deadline: Option<Instant>) {
    match deadline {
        Some(deadline) => sleep_until(deadline).await,
        None => pending().await,
    }
}
