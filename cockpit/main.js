// Follows the daemon through its restarts, and keeps a Panel on the page for each of its panels.

import { Bus, systemBus, unwrap } from "./bus.js";
import { Panel } from "./panel.js";

const RETRY_MS = 1000;
const AWAY = "paneld is not running, or can't be reached. This page carries on when it is back; “systemctl status paneld” says more.";

const [away, readOnly, list] = ["away", "read-only", "panels"].map((id) => document.getElementById(id));
/** By object path. */
const panels = new Map();
let bus;

function sayAway(text) {
  if (away.textContent !== text) away.textContent = text;
  away.hidden = !text;
}

async function listPanels() {
  const mayChange = await bus.mayChange();
  const found = (await bus.panels()).filter(([, values]) => values.Name !== undefined);
  found.sort(([, a], [, b]) => a.Name.localeCompare(b.Name, "en", { numeric: true }));
  for (const [path, panel] of panels) {
    if (!found.some(([other]) => other === path)) {
      panel.element.remove();
      panels.delete(path);
    }
  }
  found.forEach(([path, values], place) => {
    if (!panels.has(path)) {
      panels.set(path, new Panel(path));
      list.insertBefore(panels.get(path).element, list.children[place] ?? null);
    }
    panels.get(path).join(bus, mayChange, values);
  });
  readOnly.hidden = mayChange;
  sayAway(found.length > 0 ? "" : "paneld has no panel.");
}

function onSignal(path, member, args) {
  if (member === "PropertiesChanged") panels.get(path)?.update(unwrap(args[1]));
  else if (member === "Fault") panels.get(path)?.readHistory();
  else listPanels().catch(() => bus.close());
}

/** Administrative access that is switched on or off needs a new connection. */
function followRights() {
  const superuser = window.cockpit.dbus(null, { bus: "internal" }).proxy("cockpit.Superuser", "/superuser");
  let known;
  superuser.addEventListener("changed", () => {
    if (known !== undefined && known !== superuser.Current) bus?.close();
    known = superuser.Current;
  });
}

async function follow() {
  const address = await systemBus();
  for (;;) {
    bus = new Bus(address, onSignal);
    listPanels().catch(() => bus.close());
    await bus.closed;
    sayAway(AWAY);
    for (const panel of panels.values()) panel.leave();
    await new Promise((resolve) => window.setTimeout(resolve, RETRY_MS));
  }
}

// Cockpit closes the channels of a page that has gone, but that can take it a while.
window.addEventListener("pagehide", () => bus?.close());
followRights();
follow().catch((error) => sayAway(`Cockpit can't reach this player: ${error.message}`));
