// The daemon on the simulated board, a bus with the shipped policy, real Cockpit on loopback, and a browser.

import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { setTimeout as pause } from "node:timers/promises";

import { chromium } from "playwright-core";

const PATIENCE_MS = 60_000;
const PROGRAMS = process.env.PANELD_BIN_DIR ?? path.resolve(process.env.CARGO_TARGET_DIR ?? "target", "debug");
/** Root may do everything, so Cockpit's session is somebody else's. */
const IS_ROOT = process.getuid() === 0;
const VISITOR = IS_ROOT ? "nobody" : os.userInfo().username;

export function launch() {
  return chromium.launch({ executablePath: execFileSync("which", ["chromium"], { encoding: "utf8" }).trim() });
}

/** For what no event announces. */
export async function eventually(what, test) {
  const deadline = Date.now() + PATIENCE_MS;
  while (!(await test())) {
    assert(Date.now() < deadline, `waited in vain for ${what}`);
    await pause(50);
  }
}

async function freePort() {
  const server = net.createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await once(server.close(), "close");
  return port;
}

/** The system bus's defaults, and our policy with this test's users in it. */
function busConfig(address, mayChange) {
  const policy = fs.readFileSync("dbus/org.paneld.conf", "utf8").split(/<\/?busconfig>/)[1]
    .replace('user="paneld"', `user="${os.userInfo().username}"`)
    .replace('group="paneld"', mayChange ? `user="${VISITOR}"` : 'user="root"');
  return `<busconfig><listen>${address}</listen><auth>EXTERNAL</auth>
    <policy context="default">
      <allow user="*"/> <allow receive_sender="*"/> <allow send_type="signal"/>
      <allow send_destination="org.freedesktop.DBus"/>
      <allow send_requested_reply="true" send_type="method_return"/> <allow send_requested_reply="true" send_type="error"/>
    </policy>${policy}</busconfig>`;
}

export class Site {
  folder = fs.mkdtempSync(path.join(os.tmpdir(), "paneld-"));
  address = `unix:path=${this.folder}/bus`;
  #children = {};
  #errors = [];

  /** Ends with the test `t`, which fails if the page threw or broke Cockpit's content policy. */
  static async start(t, browser, config, { mayChange = true, ...context } = {}) {
    const site = new Site();
    t.after(() => site.#end());
    fs.chmodSync(site.folder, 0o777);
    site.write("bus.conf", busConfig(site.address, mayChange));
    site.write("paneld.toml", config);
    fs.cpSync("cockpit", `${site.folder}/cockpit/paneld`, { recursive: true });
    fs.mkdirSync(`${site.folder}/bin`);
    fs.copyFileSync(`${PROGRAMS}/panelctl`, `${site.folder}/bin/panelctl`);
    await site.startBus();
    site.startDaemon();
    await site.#startCockpit();
    site.context = await browser.newContext({ locale: "en-GB", ...context });
    site.context.setDefaultTimeout(PATIENCE_MS);
    return site;
  }

  write(name, text, mode = 0o644) {
    fs.writeFileSync(path.join(this.folder, name), text, { mode });
  }

  #spawn(name, [program, ...args], options = {}) {
    this.#children[name] = spawn(program, args, { stdio: "ignore", ...options });
    return this.#children[name];
  }

  async startBus() {
    const command = ["dbus-daemon", "--nofork", "--nosyslog", "--print-address", `--config-file=${this.folder}/bus.conf`];
    await once(this.#spawn("bus", command, { stdio: ["ignore", "pipe", "ignore"] }).stdout, "data");
  }

  startDaemon() {
    const files = ["--config", `${this.folder}/paneld.toml`, "--state-dir", this.folder];
    this.#spawn("daemon", [`${PROGRAMS}/paneld`, "--simulate", "--bus", this.address, ...files]);
  }

  async #startCockpit() {
    const port = await freePort();
    const { folder } = this;
    const env = {
      PATH: `${folder}/bin:/usr/bin:/bin`,
      XDG_DATA_DIRS: `${folder}:/usr/share`,
      XDG_RUNTIME_DIR: folder,
      DBUS_SYSTEM_BUS_ADDRESS: this.address,
    };
    const user = IS_ROOT ? ["setpriv", `--reuid=${VISITOR}`, "--regid=nogroup", "--clear-groups"] : [];
    const server = ["/usr/lib/cockpit/cockpit-ws", "--no-tls", "--address=127.0.0.1", `--port=${port}`];
    this.#spawn("cockpit", [...user, ...server, "--local-session=cockpit-bridge"], { env });
    this.url = `http://127.0.0.1:${port}`;
    await eventually("Cockpit", () => fetch(`${this.url}/ping`).then((reply) => reply.ok, () => false));
  }

  signal(name, signal) {
    this.#children[name].kill(signal);
  }

  async stop(name, signal = "SIGKILL") {
    const child = this.#children[name];
    if (child.kill(signal)) await once(child, "exit");
  }

  /** The page alone, without Cockpit's menus around it. */
  async open(where = "cockpit/@localhost/paneld/index.html") {
    const page = await this.context.newPage();
    page.on("pageerror", (error) => error.stack?.includes("/paneld/") && this.#errors.push(error.stack));
    page.on("console", (entry) => entry.text().includes("Content Security") && this.#errors.push(entry.text()));
    await page.goto(`${this.url}/${where}`);
    return page;
  }

  panelctl(...args) {
    return execFileSync(`${PROGRAMS}/panelctl`, ["--bus", this.address, ...args], { encoding: "utf8" }).trim();
  }

  status() {
    return JSON.parse(this.panelctl("--json", "status"))[0];
  }

  simulate(...call) {
    const object = ["org.paneld", "/org/paneld/panel/main", "org.paneld.Simulator1"];
    execFileSync("busctl", [`--address=${this.address}`, "call", ...object, ...call]);
  }

  async #end() {
    await this.context?.close();
    for (const name of Object.keys(this.#children).reverse()) await this.stop(name);
    fs.rmSync(this.folder, { recursive: true, maxRetries: 3 });
    assert.deepEqual(this.#errors, []);
  }
}
