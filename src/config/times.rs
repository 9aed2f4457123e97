//! The bound on a key that is a time.

use std::time::Duration;

use crate::format::{Key, Problems, show_duration};

/// A time past its limit is a slip of the unit, which would leave a sign dark or a fault unseen.
pub(super) fn at_most(limit: Duration, key: Key<Duration>, name: &str, problems: &mut Problems) -> Option<Duration> {
    key.such_that(|&time| time <= limit, name, &format!("at most {}", show_duration(limit)), problems)
}
