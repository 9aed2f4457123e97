//! Reads a line's or a frame's row of the timing table, in each of the ways that datasheets print it.

use super::{AxisTiming, MAX_TOTAL};
use crate::format::{Key, Problems, choice, table};
use crate::profile::{Polarity, Range};

table! {
    pub struct AxisKeys {
        /// The part that carries the picture.
        required active: u32,
        /// The active part and the blanking. The default is their sum.
        optional total: Range<u32>,
        /// All but the active part. The default is the sum of front, sync and back.
        optional blanking: Range<u32>,
        /// The front porch, where the datasheet splits the blanking.
        optional front: Range<u32>,
        /// The width of the sync pulse.
        optional sync: Range<u32>,
        /// The back porch.
        optional back: Range<u32>,
        /// The datasheet counts the back porch from the start of the sync. The default is from its end.
        optional back_includes_sync: bool,
        /// The level of the sync pulse: negative is low. The default sends a positive one, and takes either.
        optional polarity: Polarity,
    }
}

choice!(Polarity { "positive" => Polarity::Positive, "negative" => Polarity::Negative, "high" => Polarity::Positive, "low" => Polarity::Negative });

impl AxisKeys {
    /// The key that the total comes from.
    pub(super) fn source_of_total(&self) -> &Key<Range<u32>> {
        if self.total.written { &self.total } else { &self.blanking }
    }

    fn any_faulty(&self) -> bool {
        [&self.total, &self.blanking, &self.front, &self.sync, &self.back].iter().any(|key| key.faulty())
            || self.back_includes_sync.faulty()
    }
}

impl AxisTiming {
    /// The row as it is stated: its total may lack a typical figure.
    pub(super) fn check(table: &Key<AxisKeys>, name: &str, lanes: u32, problems: &mut Problems) -> Option<Self> {
        let keys = table.get().filter(|keys| !keys.any_faulty())?;
        let [front, sync, back] = [&keys.front, &keys.sync, &keys.back].map(|key| key.or(Range::default()));
        let (back_includes_sync, polarity) = (keys.back_includes_sync.or(false), keys.polarity.value);
        let mut axis = Self {
            active: keys.active.value?,
            total: Range::default(),
            front,
            sync,
            back,
            back_includes_sync,
            polarity,
        };
        let of_blanking = keys.blanking.get().map(|blanking| blanking.map(|count| count.saturating_add(axis.active)));
        axis.total = match (keys.total.value, of_blanking) {
            (Some(total), Some(other)) => {
                if let Some((total, other)) = total.typical.zip(other.typical).filter(|(total, other)| total != other) {
                    let message = format!(
                        "timing.{name}: the total of {total} is used, but active and blanking add up to {other}"
                    );
                    problems.warn(&keys.blanking.place, message, "check both against the datasheet");
                }
                let max = total.max.into_iter().chain(other.max).min();
                Range { min: total.min.max(other.min), typical: total.typical.or(other.typical), max }
            }
            (total, other) => total.or(other).or_else(|| axis.sum_of_porches()).unwrap_or_default(),
        };
        let Some((cause, hint)) = axis.fault(lanes) else { return Some(axis) };
        let key = keys.source_of_total();
        problems.add(if key.written { &key.place } else { &table.place }, format!("timing.{name}: {cause}"), hint);
        None
    }

    /// It has a bound if some porch has one; a porch without it stays at its typical figure.
    pub(super) fn sum_of_porches(&self) -> Option<Range<u32>> {
        let parts =
            if self.back_includes_sync { vec![self.front, self.back] } else { vec![self.front, self.sync, self.back] };
        let sum = |bound: fn(&Range<u32>) -> Option<u32>| {
            let figure = |part: &Range<u32>| bound(part).or(part.usual(u32::midpoint));
            parts.iter().try_fold(self.active, |sum, part| Some(sum.saturating_add(figure(part)?)))
        };
        let bound = |bound: fn(&Range<u32>) -> Option<u32>| {
            sum(bound).filter(|_| parts.iter().any(|part| bound(part).is_some()))
        };
        Some(Range {
            min: bound(|part| part.min),
            typical: Some(sum(|part| part.typical)?),
            max: bound(|part| part.max),
        })
    }

    /// Why no mode has such a row, and what to do.
    fn fault(&self, lanes: u32) -> Option<(String, &'static str)> {
        let (active, most) = (self.active, MAX_TOTAL / lanes);
        let Some(total) = self.total.usual(u32::midpoint) else {
            return Some(("it lacks a total".into(), "give total, or blanking, or all of front, sync and back"));
        };
        let (least, greatest) = self.totals(lanes);
        let sync = self.porches()[1].min.unwrap_or(0);
        Some(match self.back.usual(u32::midpoint) {
            _ if active == 0 => ("active is 0".into(), "give the picture's size"),
            None if self.back_includes_sync => ("back_includes_sync needs back".into(), "give back, or remove it"),
            Some(back) if self.back_includes_sync && back < sync => {
                (format!("a back porch of {back} can't include a sync of {sync}"), "remove back_includes_sync")
            }
            _ if least.max(active.saturating_add(1)) <= greatest => return None,
            _ if total <= active.saturating_add(2) => (
                format!("the total of {total} leaves no blanking after the active {active}"),
                "total is active and blanking together; across, both count one lane's clocks",
            ),
            _ if total > most => (
                format!("the total of {total} is above {most}, the most that a DRM mode holds"),
                "across, count one lane's clocks",
            ),
            _ => (
                format!("front, sync and back can't add up to the blanking of {}", total - active),
                "some datasheets count the sync in the back porch; if this one does, add back_includes_sync = true",
            ),
        })
    }
}
