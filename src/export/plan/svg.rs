//! The power sequence as a datasheet draws it: a trace for each signal, and an arrow for each rule.

use super::cycle::{Cycle, Slope};
use super::{Sheet, stated};
use crate::export::{INFERRED, limits, marked, milliseconds};
use crate::format::{plain, show_duration};
use crate::profile::{Kind, Own, Signal};

// Lengths, in pixels.
const MARGIN: usize = 20;
/// The least room for the signals' names, and what each letter of a long one takes.
const NAMES: (usize, usize) = (76, 11);
const TOP: usize = 70;
const COLUMN: usize = 56;
/// The time for which the panel is on, beyond the width of a column.
const STEADY: usize = 49;
const SWING: usize = 26;
const LANE: usize = 26;
const GAP: usize = 12;
/// Half of one period of the drawn PWM.
const PULSE: usize = 7;
/// Generous for the labels' type, whichever font the viewer has.
const LETTER: usize = 7;

const STYLE: &str = "text{font:12px sans-serif;fill:#1a1a1a}\
    .title{font-size:17px;font-weight:bold}.name{font-size:13px;font-weight:bold}.faint{fill:#555}\
    .middle{text-anchor:middle}.rule{fill:#0b4f9e;text-anchor:middle}\
    .guide{stroke:#b4b4b4;stroke-dasharray:3 3}.axis{stroke:#555;fill:none}\
    .trace{stroke:#1a1a1a;stroke-width:1.8;stroke-linejoin:round;fill:none}.arrow{stroke:#0b4f9e;fill:#0b4f9e}";

/// A rule's arrow. It stands above the lower of its two signals.
struct Arrow {
    row: Signal,
    left: usize,
    right: usize,
    label: String,
}

impl Arrow {
    /// With its label.
    fn extent(&self) -> (usize, usize) {
        let (middle, half) = ((self.left + self.right) / 2, self.label.chars().count() * LETTER / 2);
        (self.left.min(middle.saturating_sub(half)), self.right.max(middle + half))
    }
}

struct Drawing {
    cycle: Cycle,
    body: String,
}

pub fn draw(sheet: &Sheet) -> String {
    let mut drawing = Drawing { cycle: Cycle::new(sheet), body: String::new() };
    let arrows = drawing.arrows(sheet);
    let mut y = TOP;
    for signal in drawing.cycle.signals().collect::<Vec<_>>() {
        for lane in lanes(arrows.iter().filter(|arrow| arrow.row == signal)) {
            y += LANE;
            lane.into_iter().for_each(|arrow| drawing.arrow(arrow, y - 6));
        }
        drawing.trace(signal, y + GAP / 2);
        y += SWING + GAP;
    }
    let axis = y + GAP;
    drawing.axis(axis);

    let light = sheet.light().map(|time| format!(" {} from the first rail to light.", show_duration(time)));
    drawing.text("title", MARGIN, 32, &sheet.title());
    drawing.text("faint", MARGIN, 52, &format!("Power sequence, not to scale.{}", light.unwrap_or_default()));
    if arrows.iter().any(|arrow| arrow.label.contains('*')) {
        drawing.text("faint", MARGIN, axis + 62, INFERRED);
    }
    let guides = (0..drawing.cycle.columns.len()).map(|column| format!("M{} {TOP}V{axis}", drawing.x(column)));
    let guides: String = guides.collect();
    let widest = arrows.iter().map(|arrow| arrow.extent().1).chain([drawing.right(), sheet.title().len() * 12]).max();
    let (width, height) = (widest.unwrap_or_default() + MARGIN, axis + 62 + MARGIN);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
         viewBox=\"0 0 {width} {height}\">\n\
         <title>Power sequence of {}</title>\n<style>{STYLE}</style>\n\
         <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
         <path class=\"guide\" d=\"{guides}\"/>\n{}</svg>\n",
        escaped(&sheet.title()),
        drawing.body,
    )
}

/// Puts each arrow into the first lane that has room for it.
fn lanes<'a>(arrows: impl Iterator<Item = &'a Arrow>) -> Vec<Vec<&'a Arrow>> {
    let mut lanes: Vec<Vec<&Arrow>> = Vec::new();
    for arrow in arrows {
        let (left, right) = arrow.extent();
        let clear = |other: &&Arrow| other.extent().1 <= left || right <= other.extent().0;
        match lanes.iter_mut().find(|lane| lane.iter().all(clear)) {
            Some(lane) => lane.push(arrow),
            None => lanes.push(vec![arrow]),
        }
    }
    lanes
}

impl Drawing {
    fn x(&self, column: usize) -> usize {
        self.left() + COLUMN / 2 + column * COLUMN + if column < self.cycle.turn { 0 } else { STEADY }
    }

    fn left(&self) -> usize {
        MARGIN + NAMES.0.max(self.cycle.longest_name() * NAMES.1)
    }

    fn right(&self) -> usize {
        self.x(self.cycle.columns.len()) - COLUMN / 2
    }

    fn arrows(&self, sheet: &Sheet) -> Vec<Arrow> {
        let arrow = |row, (left, right), symbol: &str, inferred, limits: String| Arrow {
            row,
            left: self.x(left),
            right: self.x(right),
            label: format!("{} {}", marked(symbol, inferred), limits.replace(" ms to ", "–")),
        };
        let ramps = sheet.target.profile.ramps.iter().filter_map(|ramp| {
            let slope = self.cycle.of(ramp.rail).next().filter(|slope| slope.end > slope.start)?;
            Some(arrow(ramp.rail, (slope.start, slope.end), &ramp.symbol, ramp.inferred, limits(ramp.min, ramp.max)))
        });
        let rules = sheet.rules.iter().filter_map(|rule| {
            let row =
                self.cycle.signals().filter(|signal| [rule.from.signal, rule.to.signal].contains(signal)).last()?;
            Some(arrow(row, self.cycle.span(rule)?, &rule.symbol, rule.inferred, stated(rule)))
        });
        ramps.chain(rules).collect()
    }

    fn arrow(&mut self, arrow: &Arrow, y: usize) {
        let Arrow { left, right, label, .. } = arrow;
        let heads = format!("M{left} {y}l7 -2.5v5zM{right} {y}l-7 -2.5v5z");
        self.path("arrow", &format!("M{left} {y}H{right}M{left} {top}v10M{right} {top}v10{heads}", top = y - 5));
        // The guides would run through the label.
        let width = label.chars().count() * (LETTER - 1);
        let (x, top) = (((left + right) / 2).saturating_sub(width / 2), y - 19);
        self.body += &format!("<rect x=\"{x}\" y=\"{top}\" width=\"{width}\" height=\"14\" fill=\"#fff\"/>\n");
        self.text("rule", (left + right) / 2, y - 8, label);
    }

    fn trace(&mut self, signal: Signal, high: usize) {
        let (start, middle, low) = (self.left(), high + SWING / 2, high + SWING);
        self.text("name", MARGIN, middle + 5, &signal.name().to_uppercase());
        let slopes: Vec<Slope> = self.cycle.of(signal).copied().collect();
        let path = match (signal, &slopes[..]) {
            (Signal::Data | Signal::I2c | Signal::Own(Own { kind: Kind::I2c, .. }), [on, off]) => {
                let (left, right) = (self.x(on.start), self.x(off.start));
                let (inner_left, inner_right) = (left + 6, right - 6);
                let band = format!("M{left} {middle}L{inner_left} {high}H{inner_right}L{right} {middle}");
                let band = format!("{band}L{inner_right} {low}H{inner_left}z");
                self.body += &format!("<path fill=\"#e8eef6\" d=\"{band}\"/>\n");
                let content = match signal {
                    Signal::Data => "valid signal",
                    Signal::I2c => "may be accessed",
                    _ => "written",
                };
                self.text("middle", (left + right) / 2, middle + 4, content);
                format!("M{start} {middle}H{left}{band}M{right} {middle}")
            }
            (Signal::Pdim, [on, off]) => {
                let (left, right) = (self.x(on.start), self.x(off.start));
                let pulses = format!("V{high}h{PULSE}V{low}h{PULSE}").repeat((right - left - PULSE) / (2 * PULSE));
                format!("M{start} {low}H{left}{pulses}V{high}H{right}V{low}")
            }
            _ => slopes.iter().fold(format!("M{start} {low}"), |path, slope| {
                format!(
                    "{path}H{}L{} {}",
                    self.x(slope.start),
                    self.x(slope.end),
                    if slope.edge.on { high } else { low }
                )
            }),
        };
        self.path("trace", &format!("{path}H{}", self.right()));
    }

    /// One for each sequence, since each counts from its own request.
    fn axis(&mut self, y: usize) {
        let (turn, count) = (self.cycle.turn, self.cycle.columns.len());
        for (columns, name) in [(0..turn, "power-up, ms"), (turn..count, "power-down and restart, ms")] {
            let (left, right) = (self.x(columns.start), self.x(columns.end.saturating_sub(1)));
            self.path("axis", &format!("M{left} {y}H{right}"));
            self.text("faint middle", (left + right) / 2, y + 38, name);
            for column in columns {
                self.path("axis", &format!("M{} {y}v5", self.x(column)));
                self.text("middle", self.x(column), y + 19, &milliseconds(self.cycle.columns[column]).to_string());
            }
        }
    }

    fn path(&mut self, class: &str, path: &str) {
        self.body += &format!("<path class=\"{class}\" d=\"{path}\"/>\n");
    }

    fn text(&mut self, class: &str, x: usize, y: usize, text: &str) {
        self.body += &format!("<text class=\"{class}\" x=\"{x}\" y=\"{y}\">{}</text>\n", escaped(text));
    }
}

/// XML has no way to write the last two characters of the basic plane.
fn escaped(text: &str) -> String {
    let text = plain(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;")
}
