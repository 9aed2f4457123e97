//! Whether the player shows something, from the reports of `panelctl content`; and what to do if it doesn't.
//!
//! Only a report can raise or clear `still` and `black`, and a lack of reports is a warning of its own. So a watcher that
//! has died or is blind never passes for a healthy picture, nor has a healthy player restarted.

use std::time::Duration;

use crate::config::care::{self, Remedy};
use crate::control::event::Look;
use crate::control::facts::Facts;
use crate::control::history::Topic;
use crate::control::log::Kind;
use crate::control::pass::Pass;
use crate::control::status::{ContentStatus, Warning};
use crate::format::show_duration;
use crate::sequence::{Level, Time};

/// Our choices. The watcher looks five times within the shorter limit, inside these bounds.
const INTERVAL: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(5));
/// It may take four intervals where buffers are slow to read.
const SILENCE: Duration = Duration::from_secs(30);
/// The least time from each remedy to the next, and the health that makes the next a first.
const PAUSES: [u64; 5] = [10, 60, 5 * 60, 15 * 60, 60 * 60];
const FORGOTTEN_AFTER: Duration = Duration::from_hours(1);
/// One buffer may go between the finding and the reading.
const UNREADABLE_AFTER: u32 = 3;

#[derive(Default)]
pub struct Content {
    /// While the player's picture reaches the panel.
    watch: Option<Watch>,
    standing: Vec<Warning>,
    /// The remedies since the picture was last well for long, and when the last was.
    remedies: (usize, Time),
    troubled_at: Time,
    restarts: u64,
    motions: u64,
}

struct Watch {
    heard_at: Time,
    changed_at: Time,
    black_since: Option<Time>,
    /// The last look that read the picture.
    read_at: Option<Time>,
    /// How many have failed since, and why.
    failed: Option<(u32, String)>,
}

impl Content {
    pub fn heard(&mut self, look: Look, facts: &Facts) {
        let (Some(watch), now) = (&mut self.watch, facts.now.time) else { return };
        watch.heard_at = now;
        match look {
            Look::Read { changed, black } => {
                // What happened while nobody looked is unknown.
                let is_first = watch.read_at.is_none_or(|last| now > last + SILENCE);
                if changed || (is_first && !self.standing.contains(&Warning::Still)) {
                    watch.changed_at = now;
                }
                let since = watch.black_since.filter(|_| !is_first || self.standing.contains(&Warning::Black));
                watch.black_since = (black && facts.power.lit).then(|| since.unwrap_or(now));
                (watch.read_at, watch.failed) = (Some(now), None);
            }
            Look::Unreadable(cause) => {
                watch.failed = Some((watch.failed.as_ref().map_or(1, |(count, _)| count.saturating_add(1)), cause));
            }
        }
    }

    pub fn deadline(&self, facts: &Facts) -> Option<Time> {
        facts.next([self.watch.as_ref().map(|watch| watch.heard_at + SILENCE)])
    }

    /// Returns how long the daemon is to show motion, if it is to.
    pub fn step(&mut self, pass: &mut Pass) -> Option<Duration> {
        let (facts, now, config) = (pass.facts, pass.now(), pass.config().care.content.as_ref());
        let is_shown = facts.keeps_data() && facts.heading() > Level::Off && !facts.is_blanked();
        // A picture of the daemon's own counts once the player has made way for it.
        if config.is_none() || !is_shown || (facts.picture_needs_screen && facts.card.ours) {
            self.watch = None;
        } else {
            let new = || Watch { heard_at: now, changed_at: now, black_since: None, read_at: None, failed: None };
            self.watch.get_or_insert_with(new).black_since.take_if(|_| !facts.power.lit);
        }
        let found = self.watch.as_ref().zip(config).map(|(watch, config)| watch.troubles(config, now));
        self.tell(found.unwrap_or_default(), pass);
        self.remedy(config?, pass)
    }

    fn tell(&mut self, found: Vec<Warning>, pass: &mut Pass) {
        for warning in found.iter().filter(|warning| !self.standing.contains(warning)) {
            let kind = match warning {
                Warning::Still => Kind::STILL,
                Warning::Black => Kind::BLACK,
                _ => Kind::UNWATCHED,
            };
            let words = self.words(*warning, pass.config().care.content.as_ref());
            pass.out.say(kind, &format!("warning {}: {words}", warning.name()));
            pass.out.record(Topic::Note, warning.name(), &words);
        }
        for warning in self.standing.iter().filter(|warning| !found.contains(warning)) {
            pass.out.say(Kind::CONTENT_CLEARED, &format!("the warning {} is cleared", warning.name()));
        }
        self.standing = found;
    }

    fn remedy(&mut self, config: &care::Content, pass: &mut Pass) -> Option<Duration> {
        let (now, stands) = (pass.now(), |warning| self.standing.contains(&warning));
        let is_called_for = match config.remedy {
            Remedy::Report => false,
            Remedy::Restart => stands(Warning::Still) || stands(Warning::Black),
            Remedy::Motion => stands(Warning::Still),
        };
        if !is_called_for {
            return None;
        }
        if now > std::mem::replace(&mut self.troubled_at, now) + FORGOTTEN_AFTER {
            self.remedies.0 = 0;
        }
        let ((count, last), watch) = (self.remedies, self.watch.as_ref()?);
        let pause = count.checked_sub(1).map_or(0, |nth| PAUSES[nth.min(PAUSES.len() - 1)]);
        // A new player gets as long to show something as the old one did. Motion is owed after each such time.
        let limit = if stands(Warning::Still) { config.still } else { config.black };
        let pause = if config.remedy == Remedy::Restart { limit.max(Duration::from_secs(pause)) } else { limit };
        let may_act = !pass.facts.picture_needs_screen && (config.remedy == Remedy::Motion || pass.facts.card.free);
        if watch.read_at != Some(now) || !may_act || (count > 0 && now < last + pause) {
            return None;
        }
        self.remedies = (count + 1, now);
        let (words, motion) = match config.remedy {
            Remedy::Motion => {
                (format!("taking the screen for {} of motion", show_duration(config.motion)), Some(config.motion))
            }
            _ => (format!("asking `panelctl run` to restart its player, time {}", count + 1), None),
        };
        *if motion.is_some() { &mut self.motions } else { &mut self.restarts } += 1;
        pass.out.say(Kind::CONTENT_ACTION, &words);
        pass.out.record(Topic::Note, "content", &words);
        motion
    }

    fn words(&self, warning: Warning, config: Option<&care::Content>) -> String {
        let failed = self.watch.as_ref().and_then(|watch| watch.failed.as_ref());
        match (warning, config, failed) {
            (Warning::Still, Some(config), _) => format!("nothing has changed for {}", show_duration(config.still)),
            (Warning::Black, Some(config), _) => {
                format!("the picture has been black for {}", show_duration(config.black))
            }
            (Warning::Unreadable, _, Some((_, cause))) => format!("the picture can't be read: {cause}"),
            _ => "no watcher reports; see `systemctl status paneld-content`".into(),
        }
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.standing
    }

    pub fn status(&self, config: Option<&care::Content>) -> ContentStatus {
        let troubles: Vec<_> = self.standing.iter().map(|warning| self.words(*warning, config)).collect();
        let seen = match &self.watch {
            None => String::new(),
            Some(_) if !troubles.is_empty() => troubles.join("; "),
            Some(Watch { read_at: None, .. }) => "not yet seen".into(),
            Some(_) => "watched, and within its limits".into(),
        };
        let interval = config.filter(|_| self.watch.is_some()).map(|config| config.still.min(config.black) / 5);
        ContentStatus {
            seen,
            interval: interval.map(|it| it.clamp(INTERVAL.0, INTERVAL.1)),
            restarts: self.restarts,
            motions: self.motions,
        }
    }
}

impl Watch {
    fn troubles(&self, config: &care::Content, now: Time) -> Vec<Warning> {
        let has_lasted = |since: Time, limit| self.read_at.is_some_and(|read| read >= since + limit);
        let is_silent = now >= self.heard_at + SILENCE;
        let is_blind = self.failed.as_ref().is_some_and(|(count, _)| *count >= UNREADABLE_AFTER);
        let troubles = [
            (Warning::Still, has_lasted(self.changed_at, config.still)),
            (Warning::Black, self.black_since.is_some_and(|since| has_lasted(since, config.black))),
            (Warning::Unwatched, is_silent),
            (Warning::Unreadable, is_blind && !is_silent),
        ];
        troubles.into_iter().filter_map(|(warning, stands)| stands.then_some(warning)).collect()
    }
}
