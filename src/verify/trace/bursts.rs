//! Edges that follow each other closely, of which only the first and the last few are kept.

use crate::verify::recording::Nanos;

const KEPT: usize = 16;

/// How long a toggling channel may pause: three of its own periods, within these bounds.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Pace {
    pub shortest: Nanos,
    pub longest: Nanos,
    /// Toggling that lasts so long is a signal, and no chatter.
    pub sure: Nanos,
    /// The widest lone pulse that is no edge.
    pub spike: Nanos,
}

impl Pace {
    pub(super) fn pause(self, period: Nanos) -> Nanos {
        period.saturating_mul(3).max(self.shortest).min(self.longest)
    }
}

#[derive(Default)]
pub struct Burst {
    pub count: usize,
    /// The longest and the shortest time between two of its edges.
    pub widest: Nanos,
    pub narrowest: Nanos,
    head: [Nanos; KEPT],
    /// A ring.
    tail: [Nanos; KEPT],
}

/// Where regular toggling starts, seen from one end of a burst.
pub struct Flank {
    pub at: Nanos,
    /// How much further out it may start, and how much further in.
    pub outward: Nanos,
    pub inward: Nanos,
    /// The time between its second edge and its third.
    pub pause: Nanos,
}

impl Burst {
    pub fn push(&mut self, edge: Nanos) {
        (self.widest, self.narrowest) = match self.count {
            0 => (0, Nanos::MAX),
            _ => (self.widest.max(edge - self.last()), self.narrowest.min(edge - self.last())),
        };
        if let Some(slot) = self.head.get_mut(self.count) {
            *slot = edge;
        }
        self.tail[self.count % KEPT] = edge;
        self.count += 1;
    }

    pub fn first(&self) -> Nanos {
        self.head[0]
    }

    pub fn last(&self) -> Nanos {
        self.before_last(0)
    }

    pub fn length(&self) -> Nanos {
        self.last() - self.first()
    }

    /// The edges, if all are kept.
    pub fn edges(&self) -> Option<&[Nanos]> {
        self.head.get(..self.count)
    }

    fn before_last(&self, steps: usize) -> Nanos {
        self.tail[(self.count - 1 - steps) % KEPT]
    }

    /// The first period, if it has a whole one.
    pub fn first_period(&self) -> Option<Nanos> {
        (self.count >= 3).then(|| self.head[2] - self.head[0])
    }

    /// How long the channel last stayed at the level that it has now.
    pub fn last_pause(&self) -> Nanos {
        if self.count >= 3 { self.before_last(1) - self.before_last(2) } else { 0 }
    }

    /// How long after its last edge another would still belong to it.
    pub fn longest_pause(&self, pace: Pace) -> Nanos {
        if self.count < 5 { pace.longest } else { pace.pause(self.last() - self.before_last(2)) }
    }

    /// The edges of the pulses that come before a PWM's own, or before a level that stays; and the edge that follows.
    pub fn leading_pulses(&self) -> (&[Nanos], Nanos) {
        let edges = &self.head[..self.count.min(KEPT)];
        let periods: Vec<Nanos> = edges.windows(3).step_by(2).map(|pulse| pulse[2] - pulse[0]).collect();
        let stands_out = |at: &usize| periods[at + 1..].iter().all(|later| later + later / 2 < periods[*at]);
        let first = match self.count {
            3 | 5 => self.count - 1,
            _ => (0..periods.len().saturating_sub(2)).rfind(stands_out).map_or(0, |at| 2 * (at + 1)),
        };
        (&edges[..first], edges[first])
    }

    pub fn start(&self, pace: Pace) -> Flank {
        flank(&self.head[..self.count.min(KEPT)], pace)
    }

    pub fn end(&self, pace: Pace) -> Flank {
        flank(&(0..self.count.min(KEPT)).map(|steps| self.before_last(steps)).collect::<Vec<_>>(), pace)
    }
}

/// `edges` run from one end inwards. The outermost may only be the channel's change to the level that it rests at.
fn flank(edges: &[Nanos], pace: Pace) -> Flank {
    let gaps: Vec<Nanos> = edges.windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
    let stands_out = |at: &usize| {
        let widest = gaps[at + 1..].iter().max().copied().unwrap_or(0) as f64;
        gaps[*at] as f64 > widest * if *at == 0 { 1.5 } else { 8.0 }
    };
    let skipped = (0..gaps.len().saturating_sub(4)).rfind(stands_out).map_or(0, |at| at + 1);
    // Pulses and then a pause may be a frame's last lines and its blanking.
    let may_be_signal = skipped > 1 && gaps[skipped - 1] <= pace.shortest;
    // A sync's first long level is signal if it is as long as the others. If not, it may be the rest before the signal.
    let inward = match gaps[skipped.min(gaps.len())..] {
        [long, short, next, ..] if long / 4 > short && (long - next).abs() > next / 50 => long,
        _ => 0,
    };
    let (at, pause) = (edges[skipped], gaps.get(skipped + 1).copied().unwrap_or(0));
    Flank { at, outward: if may_be_signal { (at - edges[0]).abs() } else { 0 }, inward, pause }
}
