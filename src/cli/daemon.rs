//! `paneld`.

use std::path::PathBuf;
use std::sync::Arc;

use super::demo::Demo;
use super::{CONFIG, Failure, Outcome, block_on};
use crate::board::simulated::Simulated;
use crate::board::{Board, Store, linux};
use crate::bus::{Bus, NAME, Server};
use crate::config::Config;
use crate::daemon::log::{Log, Sink};
use crate::daemon::{Daemon, DaemonError, Loader, Settings, Signals};
use crate::profile::Profile;
use crate::sequence;

const STATE_DIR: &str = "/var/lib/paneld";

/// Powers and drives bare LCD panels by their datasheets' rules.
///
/// SIGTERM and SIGINT power the panels down in order. SIGHUP reloads the configuration. Under systemd, SIGUSR2 ends the
/// process and leaves the panels as they are for the next one.
#[derive(clap::Parser)]
#[command(name = "paneld", version)]
pub struct Paneld {
    /// The configuration [default: /etc/paneld/paneld.toml]
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// The bus to serve on [default: system; with --simulate, the session's or one of its own]
    #[arg(long, value_name = "system|session|ADDRESS")]
    bus: Option<Bus>,
    /// The folder of the state file [default: /var/lib/paneld; with --simulate, none]
    #[arg(long, value_name = "DIR")]
    state_dir: Option<PathBuf>,
    /// Drive a simulated board: with this built-in model or profile file, or with --config
    #[arg(long, value_name = "MODEL")]
    simulate: Option<Option<PathBuf>>,
    /// Where the log goes [default: the journal under systemd, else text]
    #[arg(long, value_enum, value_name = "FORM")]
    log: Option<Sink>,
}

impl From<DaemonError> for Failure {
    fn from(cause: DaemonError) -> Self {
        match cause {
            DaemonError::Invalid(problems) => Self::Invalid(problems),
            DaemonError::Failed(cause) => Self::Failed(cause),
        }
    }
}

pub fn run(args: Paneld) -> Outcome {
    block_on(serve(args))
}

async fn serve(args: Paneld) -> Outcome {
    let signals = Signals::catch()?;
    let simulated = args.simulate.is_some().then(Arc::<Simulated>::default);
    let log = Log::start(args.log.unwrap_or_else(Sink::fitting));
    let state_dir = args.state_dir.or_else(|| simulated.is_none().then(|| STATE_DIR.into()));
    let load = loader(args.config, args.simulate)?;
    let settings = Settings { load, state_dir, log: log.clone(), log_edges: simulated.is_some() };
    let board =
        |store: Arc<dyn Store>| simulated.clone().map_or_else(|| linux::board(store), |it| it as Arc<dyn Board>);
    let daemon = Daemon::new(settings, board)?;
    let demo = match simulated {
        Some(_) => Some(Demo::start(args.bus.clone(), daemon.panels(), log.clone()).await),
        None => None,
    };
    let bus = demo.as_ref().map(|demo| demo.bus.clone()).or(args.bus).unwrap_or(Bus::System);
    if bus.has_daemon().await {
        return Err(Failure::Failed(format!("another paneld is running: it has the name {NAME} on the bus \"{bus}\"")));
    }
    let server = Server { bus, panels: daemon.panels(), simulated, log };
    tokio::select! {
        outcome = daemon.run(signals) => Ok(outcome?),
        () = server.run() => Ok(()),
    }
}

fn loader(config: Option<PathBuf>, simulate: Option<Option<PathBuf>>) -> Result<Loader, Failure> {
    let example = |model: PathBuf| -> Loader { Arc::new(move || Config::example(&model, sequence::check)) };
    Ok(match (config, simulate) {
        (Some(_), Some(Some(_))) => {
            return Err(Failure::Usage("--simulate takes a MODEL or --config, not both".into()));
        }
        (None, Some(Some(model))) => example(model),
        (None, Some(None)) => {
            example(Profile::built_in().into_iter().next().map(|it| it.model).unwrap_or_default().into())
        }
        (config, _) => {
            let path = config.unwrap_or(CONFIG.into());
            Arc::new(move || Config::load(&path, sequence::check))
        }
    })
}
