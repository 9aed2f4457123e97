//! The key `content`.

use std::time::Duration;

use super::{Content, Remedy};
use crate::format::{Key, Problems, choice, show_duration, table};
use crate::profile::Limits;

/// Our choice: longer than any pause between two clips.
const BLACK: Duration = Duration::from_secs(60);
const SENSIBLE: std::ops::RangeInclusive<Duration> = Duration::from_secs(1)..=Duration::from_hours(7 * 24);

table! {
    pub struct ContentKeys {
        /// How long nothing may change. The default is the profile's limit, or else 5 min.
        optional still: Duration,
        /// How long a lit panel may show black. The default is 1 min.
        optional black: Duration,
        /// What follows: nothing more, a restart of the player of `panelctl run`, or the datasheet's motion.
        optional action: Remedy,
    }
}

choice!(Remedy { "report" => Remedy::Report, "restart" => Remedy::Restart, "motion" => Remedy::Motion });

impl ContentKeys {
    pub(super) fn check(self, limits: &Limits, problems: &mut Problems) -> Content {
        let (still, motion) = limits.stillness();
        let place = self.still.place.clone();
        let mut time = |key: Key<Duration>, name| {
            key.such_that(|time| SENSIBLE.contains(time), name, "from 1 s to 7 days", problems)
        };
        let content = Content {
            still: time(self.still, "content.still").unwrap_or(still),
            black: time(self.black, "content.black").unwrap_or(BLACK),
            motion,
            remedy: self.action.or(Remedy::Report),
        };
        if limits.still.is_some() && content.still > still {
            let [asked, allowed] = [content.still, still].map(show_duration);
            let message = format!("content.still is {asked}, and the datasheet allows a still picture for {allowed}");
            problems.warn(&place, message, "a picture that stands longer may leave a mark");
        }
        content
    }
}
