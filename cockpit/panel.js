// One panel's part of the page. It shows what the daemon says, never what was merely asked.

import { attempt, fill, make, oneAtATime, write } from "./dom.js";
import { figures } from "./figures.js";
import { troubles } from "./troubles.js";
import { Tuner } from "./tuner.js";
import { waveform } from "./waveform.js";

const PATTERNS = ["white", "grey", "grey-32", "black", "red", "green", "blue", "bars", "steps", "ramp", "grid", "lanes"];
const WASH_MS = 5 * 60 * 1000;
const CONFIGURED_FADE = -1;

export class Panel {
  element = document.getElementById("panel").content.firstElementChild.cloneNode(true);
  #parts = Object.fromEntries([...this.element.querySelectorAll("[data-part]")].map((part) => [part.dataset.part, part]));
  #path;
  #bus;
  #tuner;
  /** The properties of all its interfaces. */
  #values = {};
  #history = [];
  #isSliding = false;

  constructor(path) {
    this.#path = path;
    this.#tuner = new Tuner(this.#parts, (...call) => this.#call("Vcom1", ...call));
    const { on, off, clear, resume, backlight, brightness, patterns, wash, shoot } = this.#parts;
    const onClick = (element, action) => element.addEventListener("click", () => attempt(element, action));
    onClick(on, () => this.#call("Panel1", "PowerOn"));
    onClick(off, () => this.#call("Panel1", "PowerOff"));
    onClick(clear, () => this.#call("Panel1", "ClearFault"));
    onClick(resume, () => this.#call("Care1", "Resume"));
    onClick(backlight, () => this.#switchLight(backlight.checked));
    onClick(wash, () => this.#call("Pattern1", "Wash", "t", WASH_MS));
    onClick(this.#parts["no-pattern"], () => this.#call("Pattern1", "Off"));
    onClick(shoot, () => this.#shoot());
    for (const name of PATTERNS) {
      const button = patterns.appendChild(make("button", "", make("span", `swatch ${name}`), name));
      onClick(button, () => this.#call("Pattern1", "Show", "s", name));
    }

    const dim = oneAtATime(() => this.#call("Panel1", "Fade", "di", brightness.valueAsNumber, CONFIGURED_FADE));
    brightness.addEventListener("input", async () => {
      this.#isSliding = true;
      await attempt(brightness, () => dim().then(() => this.#readAgain()));
      this.#isSliding = false;
      this.#draw();
    });
  }

  join(bus, mayChange, values) {
    this.#bus = bus;
    this.#allow(mayChange);
    this.element.classList.remove("stale");
    this.update(values);
  }

  /** The daemon is away. What is left of it stays, greyed. */
  leave() {
    this.#allow(false);
    this.#tuner.lose();
    this.element.classList.add("stale");
    this.update({ State: "unknown" }, false);
  }

  update(values, isLive = true) {
    const isOver = (name) => name in values && values[name] !== this.#values[name];
    // A refusal tells of the state that it met. One that a fault brings comes with the change itself.
    if (isLive && values.State !== "fault" && (isOver("State") || isOver("Tuning"))) {
      for (const note of this.element.querySelectorAll(".error")) write(note, "");
    }
    Object.assign(this.#values, values);
    this.#tuner.update(values);
    this.#draw();
    if (isLive && ("State" in values || "Faults" in values)) this.readHistory();
  }

  readHistory = oneAtATime(async () => {
    [this.#history] = await this.#call("Panel1", "History").catch(() => [this.#history]);
    fill(this.#parts.waveform, waveform(this.#history));
    this.#draw();
  });

  #allow(mayChange) {
    for (const controls of this.element.querySelectorAll("fieldset")) controls.disabled = !mayChange;
  }

  #call(iface, ...call) {
    return this.#bus.call(this.#path, `org.paneld.${iface}`, ...call);
  }

  #properties(...call) {
    return this.#bus.call(this.#path, "org.freedesktop.DBus.Properties", ...call);
  }

  /** The signal of a change may come after the answer, and the slider would jump back meanwhile. */
  async #readAgain() {
    const [{ v }] = await this.#properties("Get", "ss", "org.paneld.Panel1", "Brightness");
    this.#values.Brightness = v;
  }

  async #switchLight(isOn) {
    try {
      await this.#properties("Set", "ssv", "org.paneld.Panel1", "Backlight", { t: "b", v: isOn });
    } catch (error) {
      this.#draw();
      throw error;
    }
  }

  async #shoot() {
    const { picture, taken } = this.#parts;
    const command = ["panelctl", `--panel=${this.#values.Name}`, "screenshot", "-"];
    const output = window.cockpit.spawn(command, { binary: true, err: "message", superuser: "try" });
    // Cockpit's own promises lose what a handler throws.
    const png = await Promise.resolve(output).catch((error) => {
      throw error.message.includes("CAP_SYS_ADMIN") ? new Error("A screenshot needs administrative access.") : error;
    });
    // Cockpit's content policy takes data: images, and no blob: ones.
    const reader = new FileReader();
    reader.addEventListener("load", () => Object.assign(picture, { src: reader.result, hidden: false }));
    reader.readAsDataURL(new Blob([png], { type: "image/png" }));
    write(taken, `Taken at ${new Date().toLocaleTimeString()}`);
  }

  #draw() {
    const parts = this.#parts;
    const { Name, State, Model, Mode, Reason, Next, Backlight, Brightness, Pattern, ShouldBeLit } = this.#values;
    const press = (button, isPressed) => button.setAttribute("aria-pressed", isPressed);
    this.element.setAttribute("aria-label", Name);
    this.element.dataset.state = State;
    write(parts.name, Name);
    write(parts.state, State);
    write(parts.model, `${Model} · ${Mode}`);
    write(parts.reason, Reason);
    write(parts.next, Next || "nothing, until somebody asks");
    fill(parts.troubles, troubles(this.#values, this.#history));
    fill(parts.figures, figures(this.#values));

    press(parts.on, ["starting", "dark", "on"].includes(State) || (State === "fault" && ShouldBeLit));
    press(parts.off, ["stopping", "off"].includes(State));
    parts.backlight.checked = Backlight;
    if (!this.#isSliding) parts.brightness.value = Brightness;
    write(parts.percent, `${Math.round(Brightness)} %`);
    parts.clear.classList.toggle("primary", this.#values.Faults.length > 0);
    for (const button of parts.patterns.children) press(button, button.textContent === Pattern);
    write(parts.shown, Pattern && `The panel shows “${Pattern}” in place of the player's picture.`);
    press(parts.wash, Pattern === "wash");
  }
}
