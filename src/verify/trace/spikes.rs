//! Takes lone spikes out of a channel's edges. A sync's pulses are as narrow, but they have their like beside them.

use crate::verify::recording::Nanos;

/// Our choice: crosstalk and ringing are over sooner, and no rail or enable line does anything in so short a time.
pub const WIDEST_SPIKE: Nanos = 10_000;
/// How many are named.
const NAMED: usize = 5;
/// Further from any time than anything that is compared.
const FAR: Nanos = Nanos::MAX;

/// What was not taken for edges.
#[derive(Default)]
pub struct Spikes {
    /// The first few: when each began, and its width.
    pub named: Vec<(Nanos, Nanos)>,
    pub count: u64,
    /// When the last began, how long after the one before, and the longest such time.
    pub last: Nanos,
    gap: Nanos,
    pub widest_gap: Nanos,
    /// How many came in step with the two before.
    in_step: u64,
}

impl Spikes {
    /// Spikes that come at a steady rate may be all that the samples have caught of a sync.
    pub fn are_periodic(&self) -> bool {
        self.count >= 8 && self.in_step >= 3
    }

    pub fn add(&mut self, at: Nanos, width: Nanos) {
        if self.count > 0 {
            let gap = at - self.last;
            self.in_step += u64::from((gap - self.gap).abs() <= gap / 20);
            (self.gap, self.widest_gap) = (gap, self.widest_gap.max(gap));
        }
        (self.count, self.last) = (self.count + 1, at);
        if self.named.len() < NAMED {
            self.named.push((at, width));
        }
    }
}

pub struct SpikeFilter {
    pub widest: Nanos,
    /// How far apart pulses can be and still be toggling.
    reach: Nanos,
    /// The last two edges that were passed on, and then those that wait.
    edges: [Nanos; 6],
    waiting: usize,
}

impl SpikeFilter {
    pub fn new(widest: Nanos, reach: Nanos) -> Self {
        Self { widest, reach, edges: [-FAR, -FAR, FAR, FAR, FAR, FAR], waiting: 0 }
    }

    /// Returns an earlier edge that is now sure to be no spike's.
    pub fn push(&mut self, edge: Nanos, spikes: &mut Spikes) -> Option<Nanos> {
        self.edges[2 + self.waiting] = edge;
        self.waiting += 1;
        if self.waiting == 4 { self.decide(spikes) } else { None }
    }

    /// With no edge to come, returns the next of those that wait.
    pub fn drain(&mut self, spikes: &mut Spikes) -> Option<Nanos> {
        while self.waiting > 0 {
            if let Some(edge) = self.decide(spikes) {
                return Some(edge);
            }
        }
        *self = Self::new(self.widest, self.reach);
        None
    }

    fn decide(&mut self, spikes: &mut Spikes) -> Option<Nanos> {
        let [a, b, start, end, c, d] = self.edges;
        let (width, before, after) = (end.saturating_sub(start), start.saturating_sub(b), c.saturating_sub(end));
        let is_like = |other: Nanos, gap: Nanos| gap <= 3 * width || (gap <= self.reach && other <= 8 * width.max(1));
        if self.waiting < 2
            || width > self.widest
            || is_like(b.saturating_sub(a), before)
            || is_like(d.saturating_sub(c), after)
        {
            (self.edges, self.waiting) = ([b, start, end, c, d, FAR], self.waiting - 1);
            return Some(start);
        }
        spikes.add(start, width);
        (self.edges, self.waiting) = ([a, b, c, d, FAR, FAR], self.waiting - 2);
        None
    }
}
