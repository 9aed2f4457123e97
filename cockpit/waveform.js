// The last power-up or power-down in the daemon's history, to scale: a row for each edge.

import { make } from "./dom.js";

const SVG = "http://www.w3.org/2000/svg";
/** In hundredths of the width, so that the outermost edges have a level on either side. */
const MARGIN = 6;
/** Edges further apart than this belong to different requests: no datasheet waits so long within a sequence. */
const LONGEST_WAIT_MS = 15_000;

function edges(history) {
  return history
    // `i2c` is no line, only the time in which VCOM may be reached.
    .filter(([, , kind, name]) => kind === "edge" && !name.startsWith("i2c."))
    .map(([date, time, , name, rule]) => ({ date: date / 1000, ms: time / 1000, signal: name.split(".")[0], rises: name.endsWith(".on"), rule }));
}

/** The run of edges of one direction around VDD's last one, or around the very last if VDD's has left the history. */
function lastSequence(all) {
  const rail = all.findLastIndex(({ signal }) => signal === "vdd");
  let [first, last] = Array(2).fill(rail < 0 ? all.length - 1 : rail);
  const areJoined = (a, b) => a && b && a.rises === b.rises && b.ms - a.ms < LONGEST_WAIT_MS;
  while (areJoined(all[first - 1], all[first])) first--;
  while (areJoined(all[last], all[last + 1])) last++;
  return all.slice(first, last + 1);
}

function trace(x, rises) {
  const svg = document.createElementNS(SVG, "svg");
  svg.setAttribute("viewBox", "0 0 100 10");
  svg.setAttribute("preserveAspectRatio", "none");
  svg.setAttribute("role", "img");
  svg.setAttribute("aria-label", rises ? "rises" : "falls");
  const [before, after] = rises ? [10, 0] : [0, 10];
  for (const [name, path] of [["high", `M${x} 0V10H${rises ? 100 : 0}V0Z`], ["level", `M0 ${before}H${x}V${after}H100`]]) {
    const shape = svg.appendChild(document.createElementNS(SVG, "path"));
    shape.setAttribute("class", name);
    shape.setAttribute("d", path);
  }
  return svg;
}

export function waveform(history) {
  const sequence = lastSequence(edges(history));
  if (sequence.length === 0) return [make("figcaption", "quiet", "No line has moved since paneld started.")];
  const [{ ms: start, date, rises }] = sequence;
  const length = sequence.at(-1).ms - start;
  const rows = sequence.map(({ ms, signal, rule }) => {
    const x = MARGIN + ((100 - 2 * MARGIN) * (ms - start)) / (length || 1);
    const row = make("div", "edge", make("code", "", signal), trace(x.toFixed(2), rises), make("span", "", `${(ms - start).toFixed(1)} ms`));
    row.title = rule;
    return row;
  });
  const when = new Date(date).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "medium" });
  return [...rows, make("figcaption", "quiet", `Power-${rises ? "up" : "down"}, ${when}. The times are paneld's own, not measured.`)];
}
