//! The state file. It is written whole and renamed into place, by a thread of its own, and seldom: players run on flash.
//! A file that can't be understood is set aside, never overwritten. No trouble with the disk keeps a panel dark.

use std::collections::{BTreeMap, BTreeSet};
use std::fs::{self, File, TryLockError};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rustix::fs::{Access, access};
use serde::{Deserialize, Serialize};

use super::log::Log;
use super::mailbox::{Mailbox, spawn};
use crate::board::{lock, monotonic};
use crate::control::log::Kind;
use crate::control::{Past, Saved};
use crate::sequence::Time;

const VERSION: u64 = 1;
const NAME: &str = "state.json";
/// Far more than the most panels need.
const MAX_BYTES: u64 = 1 << 22;

/// Our choices: a change waits this long for others; and after a burst of writes, there is one a minute at most.
const GATHER: Duration = Duration::from_secs(1);
const BURST: u32 = 10;
const STEADY: Duration = Duration::from_secs(60);

#[derive(Default, Serialize, Deserialize)]
struct Contents {
    version: u64,
    /// The kernel's boot id when this was written.
    boot: String,
    panels: BTreeMap<String, Saved>,
}

/// Is told whenever writing begins or ceases to work.
type TellWorks = Box<dyn Fn(bool) + Send>;
type Written = Box<dyn FnOnce(Result<(), String>) + Send>;

#[derive(Default)]
struct Pending {
    contents: Contents,
    changed: bool,
    /// The panels that this process has started.
    started: BTreeSet<String>,
    waiters: Vec<Written>,
}

pub struct StateFile {
    pending: Arc<Mutex<Pending>>,
    bell: Arc<Mailbox<()>>,
    same_boot: bool,
    /// Locked for as long as this daemon runs.
    _folder: Option<File>,
}

impl StateFile {
    /// With no folder, the state lasts as long as the process. Fails only if another daemon has the folder.
    pub fn open(folder: Option<&Path>, log: &Log, tell_works: TellWorks) -> Result<Self, String> {
        let locked = folder.map(lock_folder).transpose()?.flatten();
        let boot = fs::read_to_string("/proc/sys/kernel/random/boot_id").unwrap_or_default().trim().to_owned();
        let (mut old, obstacle) = folder.map(|folder| load(&folder.join(NAME), log)).unwrap_or_default();
        let same_boot = old.boot == boot;
        old.panels.values_mut().filter(|_| !same_boot).for_each(Saved::booted);
        let contents = Contents { version: VERSION, boot, panels: old.panels };
        let (pending, bell) =
            (Arc::new(Mutex::new(Pending { contents, ..Pending::default() })), Arc::<Mailbox<()>>::default());
        // A write that can only fail is tried at once, or a restart would hide the warning.
        if obstacle.is_some() || folder.is_some_and(|folder| access(folder.join("."), Access::WRITE_OK).is_err()) {
            lock(&pending).changed = true;
            bell.send(());
        }
        let folder = folder.map(Path::to_owned);
        let writer =
            Writer { folder, obstacle, log: log.clone(), tell_works, pending: pending.clone(), bell: bell.clone() };
        spawn("state", move || writer.run());
        Ok(Self { pending, bell, same_boot, _folder: locked })
    }

    /// The kernel's boot id, and whether the file was written under it.
    pub fn boot(&self) -> (String, bool) {
        (lock(&self.pending).contents.boot.clone(), self.same_boot)
    }

    /// What is saved of a panel. Only its first start since the machine's follows a boot.
    pub fn past(&self, panel: &str) -> Past {
        let mut pending = lock(&self.pending);
        let saved = Box::new(pending.contents.panels.get(panel).cloned().unwrap_or_default());
        if pending.started.insert(panel.into()) && !self.same_boot { Past::Boot(saved) } else { Past::Stop(saved) }
    }

    pub fn put(&self, panel: &str, saved: Saved) {
        let mut pending = lock(&self.pending);
        let old = pending.contents.panels.insert(panel.into(), saved.clone());
        if old.unwrap_or_default() != saved && !std::mem::replace(&mut pending.changed, true) {
            self.bell.send(());
        }
    }

    /// Writes what was put at once, and tells whether it is on the disk.
    pub fn flush(&self, written: impl FnOnce(Result<(), String>) + Send + 'static) {
        lock(&self.pending).waiters.push(Box::new(written));
        self.bell.send(());
    }
}

fn lock_folder(folder: &Path) -> Result<Option<File>, String> {
    // A folder that can't be had is told of at the first write.
    let Ok(file) = fs::create_dir_all(folder).and_then(|()| File::open(folder)) else { return Ok(None) };
    match file.try_lock() {
        Err(TryLockError::WouldBlock) => Err(format!("another paneld is running: it holds {}", folder.display())),
        _ => Ok(Some(file)),
    }
}

/// The contents, and why the file may not be replaced, if it may not.
fn load(path: &Path, log: &Log) -> (Contents, Option<String>) {
    let mut bytes = Vec::new();
    let parsed = match File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)) {
        Err(error) if matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory) => {
            return Default::default();
        }
        Err(error) => Err(format!("can't be read ({error})")),
        Ok(_) => parse(&bytes),
    };
    let cause = match parsed {
        Ok(contents) => return (contents, None),
        Err(cause) => format!("{} {cause}", path.display()),
    };
    let mut names = (1..).map(|number| path.with_extension(format!("json.aside-{number}")));
    let aside = names.find(|name| name.symlink_metadata().is_err()).unwrap_or_default();
    let obstacle = fs::rename(path, &aside).err().map(|error| format!("{cause}, and can't be set aside: {error}"));
    let outcome = obstacle.clone().unwrap_or_else(|| format!("{cause}; it is set aside as {}", aside.display()));
    log.say(Kind::STATE_FILE, &format!("{outcome}; the panels start as at first"));
    (Contents::default(), obstacle)
}

fn parse(bytes: &[u8]) -> Result<Contents, String> {
    let damaged = |error| format!("is damaged ({error})");
    let value: serde_json::Value = serde_json::from_slice(bytes).map_err(damaged)?;
    match value["version"].as_u64() {
        Some(VERSION) => serde_json::from_value(value).map_err(damaged),
        Some(version) if version > VERSION => Err(format!("has version {version}, from a newer paneld")),
        _ => Err("is damaged (it has no known version)".into()),
    }
}

struct Writer {
    folder: Option<PathBuf>,
    obstacle: Option<String>,
    log: Log,
    tell_works: TellWorks,
    pending: Arc<Mutex<Pending>>,
    bell: Arc<Mailbox<()>>,
}

impl Writer {
    fn run(self) {
        // Each write moves this on by `STEADY`, and may come while it is less than a burst ahead of the clock.
        let mut quota_time = Time::ZERO;
        let (mut due, mut failing) = (None::<Time>, false);
        loop {
            self.bell.receive(due);
            let now = monotonic();
            let mut pending = lock(&self.pending);
            let allowed = *due.get_or_insert((now + GATHER).max(quota_time.saturating_sub(STEADY * (BURST - 1))));
            if pending.waiters.is_empty() && now < allowed {
                continue;
            }
            let needed = std::mem::take(&mut pending.changed) || failing;
            let (panels, waiters) = (pending.contents.panels.clone(), std::mem::take(&mut pending.waiters));
            let contents = Contents { version: VERSION, boot: pending.contents.boot.clone(), panels };
            drop(pending);
            let result = if needed { self.write(&contents) } else { Ok(()) };
            if let (Err(cause), false) = (&result, failing) {
                self.log.say(Kind::STATE_FILE, &format!("the state can't be saved, so a reboot will lose it: {cause}"));
            }
            if std::mem::replace(&mut failing, result.is_err()) != failing {
                (self.tell_works)(!failing);
            }
            quota_time = quota_time.max(now) + STEADY * u32::from(needed);
            due = failing.then(|| now + STEADY * BURST);
            waiters.into_iter().for_each(|written| written(result.clone()));
        }
    }

    fn write(&self, contents: &Contents) -> Result<(), String> {
        let Some(folder) = &self.folder else { return Ok(()) };
        self.obstacle.clone().map_or(Ok(()), Err)?;
        let (path, draft) = (folder.join(NAME), folder.join(format!("{NAME}.new")));
        let write = || {
            let mut file = File::create(&draft)?;
            file.write_all(&[serde_json::to_vec_pretty(contents)?, b"\n".into()].concat())?;
            file.sync_all()?;
            fs::rename(&draft, &path)?;
            File::open(folder)?.sync_all()
        };
        write().map_err(|error| format!("{}: {error}", path.display()))
    }
}
