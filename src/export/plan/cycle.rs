//! One power cycle laid out as a datasheet draws it: a column for each instant that matters, however far apart they
//! are in time. To scale, a gap of 0 ms beside one of a second would vanish.

use std::time::Duration;

use super::Sheet;
use crate::export::diagram::row_order;
use crate::profile::{Edge, Rule, Signal};
use crate::sequence::Step;

pub struct Cycle {
    /// Each column's time since its sequence began.
    pub columns: Vec<Duration>,
    /// The first column of the power-down.
    pub down_start: usize,
    /// In the order of time. The last ones are the next cycle's, up to `vdd.on`.
    pub slopes: Vec<Slope>,
    /// The LCD's signals above the backlight's; a profile's own below their supply, as they rise.
    rows: Vec<Signal>,
}

/// An edge, and the columns in which it starts and ends.
#[derive(Debug, Clone, Copy)]
pub struct Slope {
    pub edge: Edge,
    pub start: usize,
    pub end: usize,
}

impl Cycle {
    pub fn new(sheet: &Sheet) -> Self {
        let mut rows: Vec<_> = sheet.up.iter().map(|step| step.edge.signal).collect();
        rows.sort_by_key(|signal| row_order(*signal));
        let mut cycle = Self { columns: Vec::new(), down_start: 0, slopes: Vec::new(), rows };
        cycle.add(&sheet.up, &sheet.rules);
        cycle.down_start = cycle.columns.len();
        cycle.add(&sheet.drawn.iter().chain(&sheet.next_up).cloned().collect::<Vec<_>>(), &sheet.rules);
        cycle
    }

    /// Edges of one time share a column, unless a rule lies between them and needs room to be drawn.
    fn add(&mut self, steps: &[Step], rules: &[Rule]) {
        let first_slope = self.slopes.len();
        let starts = steps.iter().enumerate().map(|(index, step)| (step.start, true, index));
        let ends = steps.iter().enumerate().filter(|(_, step)| step.end > step.start);
        let mut instants: Vec<_> = starts.chain(ends.map(|(index, step)| (step.end, false, index))).collect();
        instants.sort();
        self.slopes.extend(steps.iter().map(|step| Slope { edge: step.edge, start: 0, end: 0 }));

        let mut ended_here = Vec::new();
        for (nth, (time, is_start, index)) in instants.into_iter().enumerate() {
            let step = &steps[index];
            let follows = is_start && rules.iter().any(|rule| rule.to == step.edge && ended_here.contains(&rule.from));
            if nth == 0 || self.columns.last() != Some(&time) || follows {
                self.columns.push(time);
                ended_here.clear();
            }
            let slope = &mut self.slopes[first_slope + index];
            slope.end = self.columns.len() - 1;
            if is_start {
                slope.start = slope.end;
            }
            if time == step.end {
                ended_here.push(step.edge);
            }
        }
    }

    pub fn signals(&self) -> impl Iterator<Item = Signal> {
        self.rows.iter().copied()
    }

    /// In characters.
    pub fn longest_name(&self) -> usize {
        self.rows.iter().map(|signal| signal.name().len()).max().unwrap_or(0)
    }

    pub fn of(&self, signal: Signal) -> impl Iterator<Item = &Slope> {
        self.slopes.iter().filter(move |slope| slope.edge.signal == signal)
    }

    /// The columns that a rule spans, if both of its edges are drawn.
    pub fn span(&self, rule: &Rule) -> Option<(usize, usize)> {
        let from = self.slopes.iter().find(|slope| slope.edge == rule.from)?;
        let to = self.slopes.iter().find(|slope| slope.edge == rule.to && slope.start >= from.end)?;
        Some((from.end, to.start))
    }
}
