//! A power sequence as a datasheet draws it: a trace for each signal, and an arrow for each rule. It has a column for
//! each instant that matters, however far apart they are in time.

use std::ops::Range;

use crate::format::plain;
use crate::profile::{Kind, Side, Signal};

// Lengths, in pixels.
const MARGIN: usize = 20;
/// The least room for the signals' names, and what each letter of a long one takes.
const NAMES: usize = 76;
const NAME_LETTER: usize = 11;
const TOP: usize = 70;
const COLUMN: usize = 56;
/// Between two axes, beyond the width of a column.
const AXIS_GAP: usize = 49;
/// From a trace's low level to its high one.
const SWING: usize = 26;
/// The height of one line of arrows.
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
    .trace{stroke:#1a1a1a;stroke-width:1.8;stroke-linejoin:round;fill:none}.arrow{stroke:#0b4f9e;fill:#0b4f9e}\
    .rule.failed{fill:#c01818;font-weight:bold}.arrow.failed{stroke:#c01818;fill:#c01818}\
    .rule.unclear{fill:#9a5b00;font-weight:bold}.arrow.unclear{stroke:#9a5b00;fill:#9a5b00}";

pub struct Diagram {
    pub title: String,
    pub caption: String,
    /// Each column's time.
    pub columns: Vec<String>,
    /// The columns of each sequence that counts from its own start, with its name.
    pub axes: Vec<(Range<usize>, String)>,
    pub traces: Vec<Trace>,
    pub arrows: Vec<Arrow>,
    pub footnotes: Vec<String>,
}

/// A level runs from 0 to 1, and is `None` where it is not known.
pub struct Trace {
    pub signal: Signal,
    pub from: Option<f64>,
    pub slopes: Vec<Slope>,
}

/// An edge, and the columns in which it starts and ends.
pub struct Slope {
    pub to: Option<f64>,
    pub start: usize,
    pub end: usize,
}

/// A rule or a ramp, drawn above its row from one column to another.
pub struct Arrow {
    pub row: Signal,
    pub span: (usize, usize),
    pub label: String,
    pub mark: Mark,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Mark {
    Plain,
    Failed,
    Unclear,
}

/// The LCD's signals stand above the backlight's, and a profile's own below their supply.
pub fn row_order(signal: Signal) -> (Side, u8, Option<Signal>) {
    match signal {
        Signal::Vdd | Signal::Vddb => (signal.side(), 0, None),
        Signal::Own(_) | Signal::Control => (signal.side(), 1, None),
        _ => (signal.side(), 2, Some(signal)),
    }
}

/// `4 ms to 30 ms` as `4–30 ms`, for an arrow's label. A minimum keeps its unit if the maximum has another.
pub fn short_limits(limits: &str) -> String {
    let needs_one_unit = limits.ends_with(" ms") || limits.starts_with("0 ms");
    if needs_one_unit { limits.replace(" ms to ", "–") } else { limits.to_owned() }
}

struct Drawing<'a> {
    diagram: &'a Diagram,
    /// Where the traces start.
    left: usize,
    body: String,
}

impl Diagram {
    pub fn svg(&self) -> String {
        let names = self.traces.iter().map(|trace| trace.signal.name().len() * NAME_LETTER).fold(NAMES, usize::max);
        let mut drawing = Drawing { diagram: self, left: MARGIN + names, body: String::new() };
        let mut y = TOP;
        for trace in &self.traces {
            for lane in drawing.lanes(trace.signal) {
                y += LANE;
                lane.into_iter().for_each(|arrow| drawing.arrow(arrow, y - 6));
            }
            drawing.trace(trace, y + GAP / 2);
            y += SWING + GAP;
        }
        let axis = y + GAP;
        drawing.axes(axis);

        drawing.text("title", MARGIN, 32, &self.title);
        drawing.text("faint", MARGIN, 52, &self.caption);
        for (line, footnote) in self.footnotes.iter().enumerate() {
            drawing.text("faint", MARGIN, axis + 62 + 18 * line, footnote);
        }
        let guides: String =
            (0..self.columns.len()).map(|column| format!("M{} {TOP}V{axis}", drawing.x(column))).collect();
        let texts = self.footnotes.iter().chain([&self.caption]).map(|text| MARGIN + text.chars().count() * LETTER);
        let arrows = self.arrows.iter().map(|arrow| drawing.extent(arrow).1);
        let width = arrows.chain(texts).fold(drawing.right().max(self.title.len() * 12), usize::max) + MARGIN;
        let height = axis + 62 + 18 * self.footnotes.len().saturating_sub(1) + MARGIN;
        format!(
            "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" \
             viewBox=\"0 0 {width} {height}\">\n\
             <title>Power sequence of {}</title>\n<style>{STYLE}</style>\n\
             <rect width=\"{width}\" height=\"{height}\" fill=\"#fff\"/>\n\
             <path class=\"guide\" d=\"{guides}\"/>\n{}</svg>\n",
            escaped(&self.title),
            drawing.body,
        )
    }
}

impl<'a> Drawing<'a> {
    fn x(&self, column: usize) -> usize {
        let later_axes = self.diagram.axes.iter().skip(1).filter(|(columns, _)| columns.start <= column).count();
        self.left + COLUMN / 2 + column * COLUMN + later_axes * AXIS_GAP
    }

    fn right(&self) -> usize {
        self.x(self.diagram.columns.len().max(2)) - COLUMN / 2
    }

    /// Where an arrow's label has its middle, which keeps it on the page, and half its width.
    fn label(&self, arrow: &Arrow) -> (usize, usize) {
        let half = arrow.label.chars().count() * LETTER / 2;
        (self.x(arrow.span.0).midpoint(self.x(arrow.span.1)).max(half + MARGIN), half)
    }

    fn extent(&self, arrow: &Arrow) -> (usize, usize) {
        let (middle, half) = self.label(arrow);
        (self.x(arrow.span.0).min(middle - half), self.x(arrow.span.1).max(middle + half))
    }

    /// Puts each of a row's arrows into the first lane that has room for it.
    fn lanes(&self, row: Signal) -> Vec<Vec<&'a Arrow>> {
        let mut lanes: Vec<Vec<&Arrow>> = Vec::new();
        for arrow in self.diagram.arrows.iter().filter(|arrow| arrow.row == row) {
            let (left, right) = self.extent(arrow);
            let clear = |other: &&Arrow| self.extent(other).1 <= left || right <= self.extent(other).0;
            match lanes.iter_mut().find(|lane| lane.iter().all(clear)) {
                Some(lane) => lane.push(arrow),
                None => lanes.push(vec![arrow]),
            }
        }
        lanes
    }

    fn arrow(&mut self, arrow: &Arrow, y: usize) {
        let (left, right, mark) =
            (self.x(arrow.span.0), self.x(arrow.span.1), ["", " failed", " unclear"][arrow.mark as usize]);
        let heads = if left < right { format!("M{left} {y}l7 -2.5v5zM{right} {y}l-7 -2.5v5z") } else { String::new() };
        self.path(
            &format!("arrow{mark}"),
            &format!("M{left} {y}H{right}M{left} {top}v10M{right} {top}v10{heads}", top = y - 5),
        );
        // The guides would run through the label.
        let (middle, width) = (self.label(arrow).0, arrow.label.chars().count() * (LETTER - 1));
        self.body += &format!(
            "<rect x=\"{}\" y=\"{}\" width=\"{width}\" height=\"14\" fill=\"#fff\"/>\n",
            middle - width / 2,
            y - 19
        );
        self.text(&format!("rule{mark}"), middle, y - 8, &arrow.label);
    }

    /// Draws each stretch at one level, and then the slope that ends it.
    fn trace(&mut self, Trace { signal, from, slopes }: &Trace, high: usize) {
        let (middle, low) = (high + SWING / 2, high + SWING);
        self.text("name", MARGIN, middle + 5, &signal.name().to_uppercase());
        let band = match signal {
            Signal::Data => Some("valid signal"),
            Signal::I2c => Some("accessed"),
            _ => (signal.kind() == Some(Kind::I2c)).then_some("written"),
        };
        let y = |level: f64| if band.is_some() { middle } else { low - (level * SWING as f64) as usize };
        let (mut x, mut level, mut path) = (self.left, *from, String::new());
        let ends = slopes.iter().map(|slope| (self.x(slope.start), self.x(slope.end), slope.to));
        for (start, end, to) in ends.chain([(self.right(), self.right(), None)]).collect::<Vec<_>>() {
            let start = start.max(x);
            path += &match (level, band) {
                (None, _) => String::new(),
                (Some(1.0), Some(content)) => self.band(x, start, high, content),
                (Some(1.0), None) if *signal == Signal::Pdim => {
                    let pulses = format!("V{high}h{PULSE}V{low}h{PULSE}")
                        .repeat((start - x).saturating_sub(PULSE) / (2 * PULSE));
                    format!("M{x} {high}{pulses}V{high}H{start}")
                }
                (Some(level), _) => format!("M{x} {}H{start}", y(level)),
            };
            path.extend(level.and(to).map(|to| format!("L{end} {}", y(to))));
            (x, level) = (end.max(start), to);
        }
        self.path("trace", &path);
    }

    /// Fills a stretch in which a signal runs, and returns its outline.
    fn band(&mut self, left: usize, right: usize, high: usize, content: &str) -> String {
        let (middle, low, inner_left, inner_right) = (high + SWING / 2, high + SWING, left + 6, right - 6);
        let band = format!(
            "M{left} {middle}L{inner_left} {high}H{inner_right}L{right} {middle}L{inner_right} {low}H{inner_left}z"
        );
        self.body += &format!("<path fill=\"#e8eef6\" d=\"{band}\"/>\n");
        if right - left > content.len() * LETTER {
            self.text("middle", left.midpoint(right), middle + 4, content);
        }
        format!("{band}M{right} {middle}")
    }

    fn axes(&mut self, y: usize) {
        for (columns, name) in self.diagram.axes.iter().filter(|(columns, _)| !columns.is_empty()) {
            let (left, right) = (self.x(columns.start), self.x(columns.end - 1));
            self.path("axis", &format!("M{left} {y}H{right}"));
            self.text("faint middle", left.midpoint(right), y + 38, name);
            for column in columns.clone() {
                self.path("axis", &format!("M{} {y}v5", self.x(column)));
                self.text("middle", self.x(column), y + 19, &self.diagram.columns[column]);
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

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::short_limits;
    use crate::export::limits;

    #[test]
    fn a_label_drops_a_unit_only_where_the_range_still_reads_true() {
        let label = |min, max| short_limits(&limits(Duration::from_millis(min), Some(Duration::from_millis(max))));
        assert_eq!(label(4, 30), "4–30 ms");
        assert_eq!(label(0, 2000), "0–2 s");
        assert_eq!(label(40, 2000), "40 ms to 2 s");
        assert_eq!(label(1, 60_000), "1 ms to 1 min");
    }
}
