//! A frozen or black picture, a watcher that is dead or blind, and a state file that can't be written: each is told in
//! time, and only while it is so. A player is restarted only for such a picture, and not in haste.

use super::{Known, Verdict, promise};
use crate::simulation::seen::{Ask, Seen, Told};
use crate::simulation::site::{ContentPolicy, SECOND};

const SILENCE: u64 = 30 * SECOND;
const LEAST_PAUSE: u64 = 10 * SECOND;
const BLIND_AFTER: u32 = 3;

#[derive(Default)]
pub struct Warnings {
    watch: Option<Watch>,
    restarted_at: Option<u64>,
    unsaved: bool,
}

struct Watch {
    heard_at: u64,
    read_at: u64,
    failures: u32,
    still: Spell,
    black: Spell,
}

/// Since when something may have been so, and since when report after report has said so.
struct Spell {
    possible: u64,
    certain: Option<u64>,
}

impl Spell {
    fn report(&mut self, now: u64, holds: bool, is_unbroken: bool) {
        self.possible = if holds { self.possible } else { now };
        self.certain = holds.then(|| self.certain.filter(|_| is_unbroken).unwrap_or(now));
    }

    fn check(&self, name: &str, limit: u64, read_at: u64, told: &Told) -> Verdict {
        let stands = told.warnings.contains(&name);
        promise(!stands || read_at >= self.possible + limit, || format!("{name} stands without cause"))?;
        promise(stands || self.certain.is_none_or(|since| read_at < since + limit), || format!("{name} is not told"))
    }
}

impl Warnings {
    pub fn advance(&self, now: u64, known: &Known) -> Verdict {
        let Some((watch, told)) = self.watch.as_ref().zip(known.told.as_ref()) else { return Ok(()) };
        let is_told = now <= watch.heard_at + SILENCE || told.warnings.contains(&"unwatched");
        promise(is_told, || "a dead watcher passes for a healthy picture".into())
    }

    pub fn see(&mut self, now: u64, seen: &Seen, known: &Known) -> Verdict {
        let content = known.policy.as_ref().and_then(|policy| policy.content);
        match (seen, &mut self.watch) {
            (Seen::Configured(_), _) if known.policy.is_none() => *self = Self::default(),
            (Seen::Saving(works), _) => self.unsaved = !works,
            (Seen::Told(told), _) => return self.told(now, told, known, content),
            (&Seen::Asked(_, Ask::Looked { changed, black }), Some(watch)) => {
                let is_unbroken = now <= watch.read_at + SILENCE;
                watch.still.report(now, !changed, is_unbroken);
                watch.black.report(now, black, is_unbroken);
                watch.black.certain.take_if(|_| known.told.as_ref().is_none_or(|told| told.state != "on"));
                (watch.heard_at, watch.read_at, watch.failures) = (now, now, 0);
            }
            (Seen::Asked(_, Ask::LookedInVain), Some(watch)) => {
                (watch.heard_at, watch.failures) = (now, watch.failures + 1)
            }
            (Seen::Settled { .. }, _) => {
                return known.told.as_ref().map_or(Ok(()), |told| self.check(now, told, content));
            }
            _ => {}
        }
        Ok(())
    }

    fn told(&mut self, now: u64, told: &Told, known: &Known, content: Option<ContentPolicy>) -> Verdict {
        let spell = || Spell { possible: now, certain: None };
        let new = || Watch { heard_at: now, read_at: now, failures: 0, still: spell(), black: spell() };
        self.watch = told.watched.then(|| self.watch.take().unwrap_or_else(new));
        if let Some(watch) = self.watch.as_mut().filter(|_| told.state != "on") {
            watch.black.certain = None;
        }
        if known.told.as_ref().is_none_or(|before| before.player_restarts == told.player_restarts) {
            return Ok(());
        }
        let has_cause = told.warnings.contains(&"still") || told.warnings.contains(&"black");
        promise(has_cause && content.is_some_and(|it| it.action == "restart"), || {
            "a player is restarted without cause".into()
        })?;
        promise(self.restarted_at.replace(now).is_none_or(|last| now >= last + LEAST_PAUSE), || {
            "a player is restarted in haste".into()
        })
    }

    fn check(&self, now: u64, told: &Told, content: Option<ContentPolicy>) -> Verdict {
        let stands = |name| told.warnings.contains(&name);
        promise(stands("state-file") == self.unsaved, || "what is said of the state file is untrue".into())?;
        let Some((watch, content)) = self.watch.as_ref().zip(content) else {
            let is_plain = told.state == "on" && told.screen_free && told.faults.is_empty();
            promise(content.is_none() || !is_plain, || "a lit panel is not watched".into())?;
            return promise(!["still", "black", "unwatched", "unreadable"].into_iter().any(stands), || {
                "a warning about the content outlasts the watch".into()
            });
        };
        watch.still.check("still", content.still, watch.read_at, told)?;
        watch.black.check("black", content.black, watch.read_at, told)?;
        let is_silent = now >= watch.heard_at + SILENCE;
        let truth = (is_silent, !is_silent && watch.failures >= BLIND_AFTER);
        promise((stands("unwatched"), stands("unreadable")) == truth, || "what is said of the watcher is untrue".into())
    }
}
