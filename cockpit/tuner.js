// Tuning VCOM. The daemon holds the old value, and puts it back when this page's connection closes.

import { attempt, oneAtATime, write } from "./dom.js";

const KEYS = { ArrowUp: 1, ArrowRight: 1, ArrowDown: -1, ArrowLeft: -1, PageUp: 8, PageDown: -8 };

export class Tuner {
  #parts;
  #call;
  #values = {};
  /** While this page tunes: `{ old, wanted, value, isEnding }`, where `value` is what the chip has. */
  #tuning;

  constructor(parts, call) {
    this.#parts = parts;
    this.#call = call;
    const { tune, keep, cancel, steps, flicker, tuner } = parts;
    const run = (action) => attempt(tuner, action);
    tune.addEventListener("click", () => run(() => this.#begin()));
    keep.addEventListener("click", () => run(() => this.#end(true)));
    cancel.addEventListener("click", () => run(() => this.#end(false)));
    flicker.addEventListener("change", () => run(() => this.#step(0)));
    for (const button of steps.children) {
      button.addEventListener("click", () => run(() => this.#step(Number(button.dataset.step))));
    }
    tuner.addEventListener("keydown", (event) => {
      if (event.key === "Escape") {
        cancel.click();
      } else if (event.key in KEYS && event.target !== flicker) {
        event.preventDefault();
        run(() => this.#step(KEYS[event.key]));
      }
    });
  }

  update(values) {
    Object.assign(this.#values, values);
    if (values.Tuning === false) this.lose();
    this.#draw();
  }

  lose() {
    if (!this.#tuning || this.#tuning.isEnding) return;
    this.#tuning = undefined;
    attempt(this.#parts.tuner, () => Promise.reject(new Error("The tuning was cut short, and nothing was kept.")));
  }

  async #begin() {
    const [old, run, warmUp] = await this.#call("BeginTuning", "s", this.#parts.flicker.value);
    const minutes = [Math.floor(run / 60), Math.ceil(warmUp / 60)];
    write(this.#parts.cold, run < warmUp ? `The panel has run for ${minutes[0]} min; its flicker settles only after ${minutes[1]} min.` : "");
    this.#tuning = { old, wanted: old, value: old };
    this.#draw();
    this.#parts.steps.children[2].focus();
  }

  #step(step) {
    this.#tuning.wanted = Math.max(0, Math.min(this.#values.Highest, this.#tuning.wanted + step));
    return this.#send();
  }

  #send = oneAtATime(async () => {
    const tuning = this.#tuning;
    if (!tuning) return;
    const { wanted } = tuning;
    try {
      await this.#call("Tune", "is", wanted, this.#parts.flicker.value);
      tuning.value = wanted;
    } catch (error) {
      tuning.wanted = tuning.value;
      throw error;
    }
    this.#draw();
  });

  async #end(keep) {
    const tuning = this.#tuning;
    if (!tuning || tuning.isEnding) return;
    // Keep comes after the last step, however quickly it is pressed.
    if (keep) await this.#send();
    tuning.isEnding = true;
    try {
      await this.#call("EndTuning", "b", keep);
    } finally {
      this.#tuning = undefined;
      this.#draw();
      this.#parts.tune.focus();
    }
  }

  #draw() {
    const { vcom, resting, tuner, kept, value, was } = this.#parts;
    const { Highest, Kept, Tuning } = this.#values;
    vcom.hidden = !(Highest >= 0);
    resting.hidden = Boolean(this.#tuning);
    tuner.hidden = !this.#tuning;
    const standing = Kept >= 0 ? `Every power-up applies ${Kept}.` : "No value is kept.";
    write(kept, Tuning && !this.#tuning ? "Somebody is tuning it." : standing);
    write(value, String(this.#tuning?.value ?? ""));
    write(was, this.#tuning ? `was ${this.#tuning.old}` : "");
  }
}
