// A connection to the daemon, by Cockpit's dbus-json3 channel.
//
// cockpit.dbus() won't do. Its connection is shared by all tabs, and the daemon ends a tuning only when the tuner's own
// connection closes. And a bridge may write an unknown number as NaN, which JSON.parse refuses.

const NAME = "org.paneld";
const ROOT = "/org/paneld";

function parse(text) {
  return JSON.parse(text.replace(/"(?:[^"\\]|\\.)*"|NaN|-?Infinity/g, (word) => (word[0] === '"' ? word : "null")));
}

function failure(name, message) {
  return Object.assign(new Error(message || name), { name });
}

/** Where the bridge has its system bus. */
export function systemBus() {
  return window.cockpit.script('printf %s "${DBUS_SYSTEM_BUS_ADDRESS:-unix:path=/run/dbus/system_bus_socket}"');
}

export class Bus {
  #channel;
  #calls = new Map();
  #lastId = 0;

  /** `onSignal(path, member, args)` gets the daemon's signals. `closed` settles when the daemon or the bus has gone. */
  constructor(address, onSignal) {
    const options = { payload: "dbus-json3", bus: "none", address, name: NAME, track: true, superuser: "try" };
    this.#channel = window.cockpit.channel(options);
    this.#channel.addEventListener("message", (_event, text) => {
      const { id, reply, error, signal, owner } = parse(text);
      const call = this.#calls.get(id);
      this.#calls.delete(id);
      if (reply) call?.resolve(reply[0]);
      if (error) call?.reject(failure(error[0], error[1]?.[0]));
      if (signal) onSignal(signal[0], signal[2], signal[3]);
      if (owner === null) this.close();
    });
    this.closed = new Promise((resolve) => this.#channel.addEventListener("close", resolve)).then(() => {
      for (const call of this.#calls.values()) call.reject(failure("Closed", "paneld went away"));
    });
    this.#channel.send(JSON.stringify({ "add-match": { path_namespace: ROOT } }));
  }

  /** `type` is the signature of `args`. Gives the reply's values as an array. */
  call(path, iface, method, type = "", ...args) {
    return new Promise((resolve, reject) => {
      if (!this.#channel.valid) throw failure("Closed", "paneld is away");
      const id = String(++this.#lastId);
      this.#calls.set(id, { resolve, reject });
      this.#channel.send(JSON.stringify({ call: [path, iface, method, args], type, id }));
    });
  }

  /** Each object's path, with the properties of all its interfaces in one object. */
  async panels() {
    const [objects] = await this.call(ROOT, "org.freedesktop.DBus.ObjectManager", "GetManagedObjects");
    const merged = (interfaces) => Object.assign({}, ...Object.values(interfaces).map(unwrap));
    return Object.entries(objects).map(([path, interfaces]) => [path, merged(interfaces)]);
  }

  /** Asks the bus's policy itself, by a method that doesn't exist: only a caller with the right is told so. */
  mayChange() {
    const isAllowed = (error) => !error.name.endsWith(".AccessDenied");
    return this.call(ROOT, "org.paneld.Panel1", "MayChange").then(() => true, isAllowed);
  }

  close() {
    if (this.#channel.valid) this.#channel.close();
  }
}

/** A dictionary of variants as plain values. */
export function unwrap(variants) {
  return Object.fromEntries(Object.entries(variants).map(([name, variant]) => [name, variant.v]));
}
