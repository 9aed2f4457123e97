import assert from "node:assert/strict";
import fs from "node:fs";
import { after, before, test } from "node:test";

import { Site, eventually, launch } from "./site.js";

const SIGN = `[panel.main]
profile = "P650QVN06.0"
gpio = { vdd = "LCD_VDD", vddb = "BL_VDDB", vblon = "BL_VBLON", det = "BL_DET" }
pwm = { device = "0-0040", channel = 0 }
drm = { driver = "vkms" }
heat = { sensor = "lm75" }
faults = { det = "latch" }
`;
const CELL = `[panel.main]
profile = "T850QVN03.4"
gpio = { vdd = "LCD_VDD", vddb = "BL_VDDB", vblon = "BL_VBLON" }
pwm = { device = "0-0040", channel = 0 }
vcom = { bus = "i2c-0" }
drm = { driver = "vkms" }
heat = { sensor = "lm75" }
`;

let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

const part = (page, name) => page.locator(`[data-part="${name}"]`);
const button = (page, name) => page.getByRole("button", { name, exact: true });
const shows = (page, name, text) => part(page, name).getByText(text, { exact: typeof text === "string" }).waitFor();
const sees = (page, text) => page.getByText(text).waitFor();

async function lit(t, config, options) {
  const site = await Site.start(t, browser, config, options);
  const page = await site.open();
  await shows(page, "state", "on");
  return [site, page];
}

async function tuning(t) {
  const [site, page] = await lit(t, CELL);
  const old = Number(site.panelctl("vcom", "get"));
  await button(page, "Tune VCOM").click();
  await button(page, "+8").click();
  await button(page, "−1").click();
  await shows(page, "value", `${old + 7}`);
  const vcom = () => Number(site.panelctl("vcom", "get")) - old;
  assert.equal(vcom(), 7);
  return [site, page, vcom];
}

test("the controls move the panel, and the page follows whoever else does", async (t) => {
  const [site, page] = await lit(t, SIGN);
  assert(await part(page, "vcom").isHidden());
  await page.getByRole("slider").fill("35");
  await shows(page, "percent", "35 %");
  await page.getByRole("switch").click();
  await shows(page, "state", "dark");
  assert.deepEqual([site.status().brightness, site.status().backlight], [35, false]);

  site.panelctl("backlight", "on");
  site.panelctl("brightness", "80");
  site.simulate("SetTemperature", "d", "31.5");
  await shows(page, "percent", "80 %");
  await shows(page, "figures", /31.5 °C/);
  assert.deepEqual([await page.getByRole("slider").inputValue(), await page.getByRole("switch").isChecked()], ["80", true]);

  await button(page, "grid").click();
  await page.getByRole("button", { name: "grid", pressed: true }).waitFor();
  assert.equal(site.status().pattern, "grid");
  await button(page, "End pattern").click();
  await page.getByRole("button", { name: "grid", pressed: false }).waitFor();

  site.panelctl("off", "--for", "1h");
  await shows(page, "state", "off");
  await shows(page, "next", site.status().next);
  await shows(page, "reason", site.status().reason);
  await button(page, "bars").click();
  await page.getByRole("alert").getByText(/power/).waitFor();
  await button(page, "Power on").click();
  await shows(page, "state", "on");
  assert.equal((await page.locator(".error").allTextContents()).join(""), "");
  site.panelctl("pattern", "cyan");
  await shows(page, "shown", /cyan/);
});

test("the waveform is the last sequence, in order and to scale", async (t) => {
  const [, page] = await lit(t, SIGN);
  await shows(page, "waveform", /vblon/);
  const rows = () => page.locator(".edge").evaluateAll((rows) => rows.map((row) => ({
    name: row.firstChild.textContent,
    ms: parseFloat(row.lastChild.textContent),
    x: Number(row.querySelector(".level").getAttribute("d").match(/H([\d.]+)/)[1]),
  })));
  const up = await rows();
  const [first, data, last] = ["vdd", "data", "vblon"].map((name) => up.find((row) => row.name === name));
  // The datasheet's t3.
  assert(first.ms === 0 && last.ms - data.ms >= 640, JSON.stringify(up));
  assert(Math.abs((data.x - first.x) / (last.x - first.x) - data.ms / last.ms) < 0.01);

  await button(page, "Power off").click();
  await shows(page, "waveform", /Power-down/);
  await shows(page, "state", "off");
  await eventually("all of the power-down", async () => (await rows()).length === up.length);
  assert.equal((await rows())[0].name, "vblon");
});

test("a fault comes with what to check, and Clear lifts it", async (t) => {
  const [site, page] = await lit(t, SIGN);
  site.simulate("SetInput", "sb", "det", "true");
  await shows(page, "troubles", /Fault: backlight DET/);
  await shows(page, "troubles", /24 V supply/);
  site.simulate("SetInput", "sb", "det", "false");
  await button(page, "Clear fault").click();
  await shows(page, "state", "on");
  await page.locator(".notice.fault").waitFor({ state: "detached" });
});

test("every fault and every warning has its advice", () => {
  const source = (file) => fs.readFileSync(file, "utf8");
  const tables = source("src/control/code.rs").split("codes! {")[1] + source("src/control/status.rs").split("Warning {")[1].split("}")[0];
  const codes = [...tables.matchAll(/^ +\w+ "([\w-]+)"/gm)].map(([, code]) => code);
  const advised = [...source("cockpit/troubles.js").matchAll(/^ {2}"?([\w-]+)"?: /gm)].map(([, code]) => code);
  assert(codes.includes("stray") && codes.includes("still"));
  assert.deepEqual(advised.sort(), codes.sort());
});

test("names and messages stay text", async (t) => {
  const markup = "<img src=x><b>bold</b>";
  const [site, page] = await lit(t, SIGN);
  site.simulate("HoldScreen", "s", markup);
  await button(page, "Power off").click();
  await shows(page, "troubles", new RegExp(markup));
  await page.getByRole("alert").getByText(markup).waitFor();
  assert.equal(await page.locator("b, img[src=x]").count(), 0);
});

test("Cancel puts VCOM back, and Keep keeps the last step", async (t) => {
  const [site, page, vcom] = await tuning(t);
  await page.keyboard.press("Escape");
  await shows(page, "kept", "No value is kept.");
  assert.equal(vcom(), 0);

  await page.keyboard.press("Enter");
  await part(page, "tuner").waitFor();
  for (const key of ["PageDown", "ArrowUp", "ArrowUp"]) await page.keyboard.press(key);
  await button(page, "Keep").click();
  await shows(page, "kept", /Every power-up applies/);
  assert.deepEqual([vcom(), site.status().tuning], [-6, false]);

  site.panelctl("off");
  await shows(page, "waveform", /Power-down/);
  site.panelctl("on");
  await shows(page, "waveform", /Power-up/);
  await shows(page, "waveform", "vblon");
  assert.deepEqual((await page.locator(".edge code").allTextContents()).sort(), ["data", "pdim", "vblon", "vdd", "vddb"]);
});

for (const [how, close] of [
  ["closed", (page) => page.close()],
  ["crashed", (page) => page.goto("chrome://crash").catch(() => {})],
]) {
  test(`a ${how} tab puts VCOM back, though another is open`, async (t) => {
    const [site, page, vcom] = await tuning(t);
    const other = await site.open();
    await shows(other, "kept", "Somebody is tuning it.");
    await close(page);
    await shows(other, "kept", "No value is kept.");
    await eventually("the old value", () => vcom() === 0);
  });
}

test("it says when the daemon or the bus is away, recovers, and follows a reload", async (t) => {
  const [site, page] = await tuning(t);
  const away = page.getByText("paneld is not running");
  await site.stop("daemon");
  await away.waitFor();
  await sees(page, "nothing was kept");
  await page.evaluate(() => window.scrollTo(0, document.body.scrollHeight));
  assert((await away.boundingBox()).y >= 0);
  assert(await button(page, "Power off").isDisabled());
  const late = await site.open();
  await sees(late, "paneld is not running");
  site.startDaemon();
  for (const tab of [page, late]) await shows(tab, "state", "on");

  await site.stop("bus");
  await away.waitFor();
  await site.startBus();
  await away.waitFor({ state: "hidden" });

  site.write("paneld.toml", SIGN.replace("main", "shop-window"));
  site.signal("daemon", "SIGHUP");
  await shows(page, "name", "shop-window");
  await page.getByRole("heading", { name: "main" }).waitFor({ state: "detached" });
  await button(page, "Power off").click();
  await shows(page, "state", "off");
});

test("a user without the right sees it all, can change nothing, and is told why", async (t) => {
  const [, page] = await lit(t, CELL, { mayChange: false });
  await sees(page, "Only root and the group paneld");
  await shows(page, "waveform", /Power-up/);
  assert.deepEqual(await page.locator(":is(button, input, select):enabled").allTextContents(), ["Take a screenshot"]);
});

test("a screenshot is shown, or why there is none", async (t) => {
  const [site, page] = await lit(t, SIGN);
  await button(page, "Take a screenshot").click();
  await sees(page, "is simulated");

  // A simulated card has no picture, and the virtual board has no browser. The board's tests try the command itself.
  site.write("shot.png", await page.screenshot({ clip: { x: 0, y: 0, width: 640, height: 360 } }));
  site.write("bin/panelctl", `#!/bin/sh\n[ "$*" = "--panel=main screenshot -" ] && cat ${site.folder}/shot.png`);
  await button(page, "Take a screenshot").click();
  await eventually("the picture", () => part(page, "picture").evaluate((image) => image.naturalWidth === 640));
});

test("it fits a small phone, and the keyboard reaches every control", async (t) => {
  const [site, page] = await lit(t, CELL, { viewport: { width: 320, height: 600 } });
  const controls = await page.locator(":is(button, input, select):visible").all();
  assert(controls.length > 20);
  for (const control of controls) {
    await page.keyboard.press("Tab");
    assert(await control.evaluate((element) => element === document.activeElement));
  }
  await page.getByRole("slider").press("Home");
  await eventually("the dimmest light", () => site.status().brightness === 0);
  await button(page, "Tune VCOM").press("Space");
  const { width, height } = await button(page, "+1").boundingBox();
  assert(width >= 48 && height >= 48);
  assert.equal(await page.evaluate(() => document.documentElement.scrollWidth), 320);
});

test("it is in Cockpit's menu, and takes Cockpit's style", async (t) => {
  const site = await Site.start(t, browser, CELL, { colorScheme: "dark" });
  const shell = await site.open("");
  await shell.getByRole("link", { name: "Panels" }).click();
  const page = shell.frameLocator('iframe[name$="/paneld"]');
  await shows(page, "state", "on");
  const ground = () => page.locator("body").evaluate((body) => parseInt(getComputedStyle(body).backgroundColor.slice(4)));
  assert((await ground()) < 50);
  await button(shell, "Session").click();
  await button(shell, "Light").click();
  await eventually("the light style", async () => (await ground()) > 200);
});
