//! Gives a table the typical figures that it lacks, or others where its own don't make a mode inside its bounds.

use super::Timing;
use super::choice::ROUNDING;
use crate::format::Hertz;
use crate::profile::Range;

/// What a player shows is paced by the frame rate, so that outweighs the other figures.
const WEIGHT_OF_RATE: f64 = 1e4;

/// A lane's clock in hertz, the clocks of a line, and the lines of a frame.
type Figures = (f64, u32, u32);

impl Timing {
    /// The table with a typical clock and totals that give a mode. The error says what is wrong with its own.
    pub(super) fn settled(&self) -> Result<Self, String> {
        let guess = self.guess().ok_or("it has no clock")?;
        let plain = self.with(guess);
        let Err(cause) = plain.mode(None) else { return Ok(plain) };
        let (shortest, longest) = self.horizontal.totals(self.lanes);
        let mut found: Vec<_> = (shortest..=longest)
            .flat_map(|line| self.candidates(line, guess))
            .map(|it| (self.distance(it, guess), it))
            .collect();
        found.sort_by(|(one, _), (other, _)| one.total_cmp(other));
        let fits = |&(clock, line, frame): &Figures| self.assemble(Hertz(clock), line, frame).is_ok();
        found.into_iter().map(|(_, figures)| figures).find(fits).map(|figures| self.with(figures)).ok_or(cause)
    }

    fn guess(&self) -> Option<Figures> {
        let [line, frame] = [&self.horizontal, &self.vertical].map(|axis| axis.total.usual(u32::midpoint));
        let (line, frame) = (line?, frame?);
        let usual = |range: &Range<Hertz>| range.map(|rate| rate.0).usual(f64::midpoint);
        let of_frames = |rate: f64| rate * f64::from(line) * f64::from(frame);
        let implied =
            self.frame_rate.typical.map(|rate| of_frames(rate.0)).filter(|&clock| self.clock.contains(Hertz(clock)));
        let stated = self.clock.typical.map(|clock| clock.0).or(implied).or(usual(&self.clock));
        let of_rates =
            usual(&self.line_rate).map(|rate| rate * f64::from(line)).or(usual(&self.frame_rate).map(of_frames));
        Some((stated.or(of_rates)?, line, frame))
    }

    fn with(&self, (clock, line, frame): Figures) -> Self {
        let mut timing = self.clone();
        timing.clock.typical = Some(Hertz(clock));
        (timing.horizontal.total.typical, timing.vertical.total.typical) = (Some(line), Some(frame));
        timing
    }

    /// With this line, the frames and clocks that keep every bound and come nearest to one of the wanted figures.
    fn candidates(&self, line: u32, guess: Figures) -> Vec<Figures> {
        let bounds =
            |range: &Range<Hertz>| (range.min.map_or(0.0, |it| it.0), range.max.map_or(f64::INFINITY, |it| it.0));
        let near = |factor: f64| self.clock.typical.map(|clock| Hertz(clock.0 * factor));
        let clock = Range {
            min: self.clock.min.or(near(1.0 - ROUNDING)),
            typical: None,
            max: self.clock.max.or(near(1.0 + ROUNDING)),
        };
        let (clocks, line_rates, frame_rates) = (bounds(&clock), bounds(&self.line_rate), bounds(&self.frame_rate));
        let length = f64::from(line);
        let (slowest, fastest) = (line_rates.0.max(clocks.0 / length), line_rates.1.min(clocks.1 / length));
        let (fewest, most) = self.vertical.totals(1);
        let fewest = f64::from(fewest).max((slowest / frame_rates.1 - 1e-6).ceil());
        let most = f64::from(most).min((fastest / frame_rates.0 + 1e-6).floor());
        if slowest > fastest || fewest > most {
            return Vec::new();
        }
        let rate = self.wanted_rate(guess);
        let frames = [f64::from(guess.2), guess.0 / length / rate, (slowest / rate).ceil(), (fastest / rate).floor()];
        let at = |frame: f64| {
            let frame = frame.round().clamp(fewest, most);
            ((rate * frame).min(fastest).max(slowest) * length, line, frame as u32)
        };
        frames.map(at).into()
    }

    fn wanted_rate(&self, (clock, line, frame): Figures) -> f64 {
        let Range { min, typical, max } = self.frame_rate.map(|rate| rate.0);
        let rate = typical.unwrap_or(clock / f64::from(line) / f64::from(frame));
        rate.min(max.unwrap_or(rate)).max(min.unwrap_or(0.0))
    }

    /// A figure that the table states counts for more than one that was guessed from its bounds.
    fn distance(&self, (clock, line, frame): Figures, guess: Figures) -> f64 {
        let weight = |stated: bool| if stated { 100.0 } else { 1.0 };
        let (line, frame) = (f64::from(line), f64::from(frame));
        let rate_weight = if self.frame_rate.typical.is_some() { WEIGHT_OF_RATE } else { 1.0 };
        let parts = [
            (clock / line / frame, self.wanted_rate(guess), rate_weight),
            (clock, guess.0, weight(self.clock.typical.is_some())),
            (line, guess.1.into(), weight(self.horizontal.total.typical.is_some())),
            (frame, guess.2.into(), weight(self.vertical.total.typical.is_some())),
        ];
        let rate_is_off = self.frame_rate.typical.is_some() && (parts[0].0 / parts[0].1 - 1.0).abs() > 1e-6;
        let squares: f64 = parts.iter().map(|(value, wanted, weight)| weight * (value / wanted).ln().powi(2)).sum();
        squares + f64::from(u8::from(rate_is_off))
    }
}
