//! Reads a profile's timing table, or its several, and picks among them.

use schemars::{Schema, SchemaGenerator, json_schema};

use super::choice::NEAR;
use super::keys::TimingKeys;
use super::{AxisTiming, Bus, Timing, doubts};
use crate::format::{Hertz, Key, Problems, Read, Value};
use crate::profile::{Mode, Picture, Profile, Range};

/// Twice the lanes of an 8K panel at 120 Hz.
const MAX_LANES: u32 = 128;
/// Our choice: datasheets have up to four.
const MAX_TABLES: usize = 16;

/// `[timing]`, or `[[timing]]` for each table.
pub struct Tables(Vec<Key<TimingKeys>>);

impl Read for Tables {
    fn read(value: &Value<'_>, problems: &mut Problems) -> Option<Self> {
        match value.items().map(|items| items.len()) {
            None => Some(Self(vec![Key::read(value, problems)?])),
            Some(1..=MAX_TABLES) => Vec::read(value, problems).map(Self),
            Some(count) => value.refuse(problems, format!("it has {count} tables"), format!("give 1 to {MAX_TABLES}")),
        }
    }

    fn schema(generator: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [TimingKeys::schema(generator), Vec::<TimingKeys>::schema(generator)] })
    }
}

impl Tables {
    /// The tables that have no fault, in the file's order. Each holds at least its own typical mode.
    pub fn check(&self, picture: &Picture, problems: &mut Problems) -> Vec<Timing> {
        let mut tables: Vec<Timing> = Vec::new();
        for (index, table) in self.0.iter().enumerate() {
            let Some(timing) = Timing::check(table, tables.first(), problems) else { continue };
            let Some((keys, mode)) = table.get().zip(timing.mode(None).ok()) else { continue };
            let size =
                |timing: &Timing| format!("{}x{}", timing.horizontal.active * timing.lanes, timing.vertical.active);
            match tables.first() {
                Some(first) if size(first) != size(&timing) => {
                    let message =
                        format!("this timing table is for {}, and the first for {}", size(&timing), size(first));
                    problems.add(
                        &keys.horizontal.place,
                        message,
                        "a panel has one size; give another panel a profile of its own",
                    );
                }
                None if index == 0 => doubts::of_lanes(keys, &mode, picture, problems),
                _ => {}
            }
            tables.push(timing);
        }
        tables
    }
}

impl Timing {
    /// What a later table doesn't say of the wires, it takes from the first.
    fn check(table: &Key<TimingKeys>, first: Option<&Self>, problems: &mut Problems) -> Option<Self> {
        let keys = table.get()?;
        let first = first.cloned().unwrap_or(Self { lanes: 1, ..Self::default() });
        let lanes = keys.lanes.or(first.lanes);
        if !(1..=MAX_LANES).contains(&lanes) {
            let message = format!("timing.lanes: {lanes} is not from 1 to {MAX_LANES}");
            problems.add(&keys.lanes.place, message, "give the pixels that the panel takes each clock");
            return None;
        }
        let mut axis = |key, name, lanes, first: &AxisTiming| {
            AxisTiming::check(key, name, lanes, problems)
                .map(|axis| AxisTiming { polarity: axis.polarity.or(first.polarity), ..axis })
        };
        let horizontal = axis(&keys.horizontal, "horizontal", lanes, &first.horizontal);
        let vertical = axis(&keys.vertical, "vertical", 1, &first.vertical);
        let rates = [&keys.clock, &keys.frame_rate, &keys.line_rate];
        if keys.lanes.faulty() || rates.iter().any(|key| key.faulty()) {
            return None;
        }
        let [clock, frame_rate, line_rate] = rates.map(|key| key.get().map(|rates| rates.0).unwrap_or_default());
        if [clock, frame_rate, line_rate] == [Range::default(); 3] {
            problems.add(&keys.clock.place, "timing lacks a clock", "add clock, one lane's, or frame_rate");
            return None;
        }
        let bus = Bus {
            data_enable: keys.data_enable.value.or(first.bus.data_enable),
            clock_edge: keys.clock_edge.value.or(first.bus.clock_edge),
            mapping: keys.mapping.get().map(|mapping| mapping.0).or(first.bus.mapping),
        };

        let stated = Self { lanes, clock, horizontal: horizontal?, vertical: vertical?, frame_rate, line_rate, bus };
        let settled = stated.settled().and_then(|timing| Ok((timing.mode(None)?, timing)));
        let (mode, timing) = settled
            .map_err(|cause| {
                let message =
                    format!("the timing table contradicts itself: no mode fits it, and in its typical one {cause}");
                problems.add(&keys.clock.place, message, "the clock and the horizontal figures are one lane's");
            })
            .ok()?;
        doubts::of_figures(keys, &stated, &mode, problems);
        Some(if keys.fixed.or(false) { timing.fixed_at(&mode) } else { timing })
    }

    /// The clock keeps the room that 59.94 Hz needs beside 60, since no display controller makes every clock.
    fn fixed_at(mut self, mode: &Mode) -> Self {
        for (axis, sent, lanes) in
            [(&mut self.horizontal, &mode.horizontal, self.lanes), (&mut self.vertical, &mode.vertical, 1)]
        {
            let back = axis.back_of(sent);
            axis.total = Range::exactly(sent.total() / lanes);
            for (porch, sent) in [(&mut axis.front, sent.front), (&mut axis.sync, sent.sync), (&mut axis.back, back)] {
                if *porch != Range::default() {
                    *porch = Range::exactly(sent / lanes);
                }
            }
        }
        let clock = f64::from(mode.clock_khz) * 1e3 / f64::from(self.lanes);
        let bound = |stated: Option<Hertz>, factor: f64| stated.or(Some(Hertz((clock * factor).round())));
        self.clock = Range {
            min: bound(self.clock.min, 1.0 - NEAR),
            typical: Some(Hertz(clock)),
            max: bound(self.clock.max, 1.0 + NEAR),
        };
        self
    }
}

impl Profile {
    fn tables(&self) -> impl Iterator<Item = &Timing> {
        [&self.timing].into_iter().chain(&self.other_timings)
    }

    /// The table that takes this mode. The error is that of the one nearest to its frame rate.
    pub fn table_of(&self, mode: &Mode) -> Result<&Timing, String> {
        let nearest = || self.tables().min_by_key(|table| table.distance_from(mode.frame_rate()));
        let table = self.tables().find(|table| table.admits(mode).is_ok()).or_else(nearest).unwrap_or(&self.timing);
        table.admits(mode).map(|()| table)
    }

    pub fn admits(&self, mode: &Mode) -> Result<(), String> {
        self.table_of(mode).map(drop)
    }

    /// Makes `timing` the table for this frame rate: of those that have a mode at it, the one with the nearest typical.
    pub fn take_table_for(&mut self, refresh: Hertz) {
        let fitness = |table: &Timing| (table.mode(Some(refresh)).is_err(), table.distance_from(refresh));
        if let Some(best) = self.other_timings.iter_mut().min_by_key(|table| fitness(table))
            && fitness(best) < fitness(&self.timing)
        {
            std::mem::swap(best, &mut self.timing);
        }
    }
}

impl Timing {
    /// From the typical frame rate, in millihertz.
    fn distance_from(&self, rate: Hertz) -> u64 {
        self.mode(None).map_or(u64::MAX, |mode| ((mode.frame_rate().0 - rate.0).abs() * 1e3) as u64)
    }
}
