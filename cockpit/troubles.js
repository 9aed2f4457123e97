// The faults and warnings that stand, each with what to check.

import { make } from "./dom.js";

const FAULTS = {
  backlight: "Check the backlight's 24 V supply, the LED strings' connectors, and the DET wire: a cut wire reads as a fault.",
  link: "Check the signal cable, the panel's supply, and the transmitter's lane count.",
  signal: "Make the player keep the mode that it finds; “panelctl export edid” helps.",
  busy: "End the program that holds the screen. Start players with “panelctl run”, which makes them let go.",
  timing: "Check for a slow mode-set and an overloaded processor, and state the board's real rise.",
  device: "Run “panelctl doctor /etc/paneld/paneld.toml”, and read the kernel's log.",
  overheat: "Check fans, filters and sun. The panel comes back when it has cooled.",
  sensor: "Check the sensor's wiring, and its name in the configuration.",
  stray: "Tell the player to leave this panel's connector alone, or wire link.",
};

/** What it means, and what to check. */
const WARNINGS = {
  cold: ["The panel is colder than its datasheet allows.", "Check the enclosure's heater, and where the sensor sits."],
  hours: ["The panel runs for more hours a day than its datasheet allows.", "Give it a schedule."],
  clock: ["The clock is not trusted, so the schedule is not followed.", "Check time synchronisation, and the clock's battery."],
  "state-file": ["The state file can't be written.", "Check that /var/lib/paneld is on a writable disk with room."],
  still: ["The picture stands still.", "Check the player: it may have frozen."],
  black: ["The panel is lit, and shows black.", "Check the player: it may have ended, or have nothing to play."],
  unwatched: ["Nobody watches the picture.", "Check “systemctl status paneld-content”."],
  unreadable: ["The picture can't be read.", "Check “panelctl status” for the cause."],
};

function notice(kind, code, message, advice = "Read “journalctl -xu paneld”.") {
  const heading = make("p", "", make("strong", "", `${kind === "fault" ? "Fault" : "Warning"}: ${code}`), " ", message ?? "");
  return make("div", `notice ${kind}`, heading, make("p", "advice", advice));
}

export function troubles({ Faults, Warnings }, history) {
  // What came next when it was raised is no longer so.
  const message = (code) => history.findLast(([, , kind, name]) => kind === "fault" && name === code)?.[4].split("; next: ")[0];
  return [
    ...Faults.map((code) => notice("fault", code, message(code), FAULTS[code])),
    ...Warnings.map((code) => notice("warning", code, ...(WARNINGS[code] ?? []))),
  ];
}
