//! A request that expires. It outranks all else until then, outlasts a restart, and leaves nothing behind.

#[derive(Default)]
pub struct Lease<T> {
    sure: Option<(T, u64)>,
    /// Until then, one that the judge has lost sight of may stand.
    unsure_until: u64,
    /// The end of the longest since the machine started.
    latest: u64,
}

impl<T: Copy + PartialEq> Lease<T> {
    pub fn ask(&mut self, value: T, until: u64) {
        let same = self.sure.filter(|(old, _)| *old == value);
        self.sure = Some((value, same.map_or(until, |(_, old)| old.max(until))));
        self.latest = self.latest.max(until);
    }

    pub fn end(&mut self) {
        (self.sure, self.unsure_until) = (None, 0);
    }

    pub fn doubt(&mut self) {
        (self.sure, self.unsure_until) = (None, self.latest);
    }

    /// What is wanted now, given what would be without it. `None` is that the judge can't know.
    pub fn over(&self, now: u64, beneath: Option<T>) -> Option<T> {
        let standing = self.sure.filter(|(_, until)| now < *until);
        standing.map(|(value, _)| value).or(beneath.filter(|_| now >= self.unsure_until))
    }

    /// Whether one may have stood at this time or since.
    pub fn may_outlast(&self, time: u64) -> bool {
        self.sure.map_or(0, |(_, until)| until).max(self.unsure_until) > time
    }
}
