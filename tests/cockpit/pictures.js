// usage: node tests/cockpit/pictures.js FOLDER
// Saves pictures of the page, to look at after a change. docs/cockpit.png is `wide-light.png`.

import { Site, launch } from "./site.js";

const CONFIG = `[panel.main]
profile = "T850QVN03.4"
gpio = { vdd = "LCD_VDD", vddb = "BL_VDDB", vblon = "BL_VBLON", det = "BL_DET" }
pwm = { device = "0-0040", channel = 0 }
vcom = { bus = "i2c-0" }
drm = { driver = "vkms" }
heat = { sensor = "lm75" }
light = { sensor = "vcnl4200" }
schedule = { zone = "Europe/Berlin", on = ["daily 03:00-02:00"] }
trust_clock = true
`;

const browser = await launch();
for (const [name, width, colorScheme] of [["wide-light", 1120, "light"], ["wide-dark", 1120, "dark"], ["phone", 360, "light"]]) {
  let end;
  const options = { viewport: { width, height: 600 }, colorScheme };
  const site = await Site.start({ after: (it) => (end = it) }, browser, CONFIG, options);
  const page = await site.open();
  await page.getByRole("button", { name: "Tune VCOM" }).click();
  await page.getByRole("button", { name: "+1" }).click();
  await page.locator('[data-state="on"]').waitFor();
  if (name !== "wide-light") {
    await page.getByRole("button", { name: "Take a screenshot" }).click();
    site.simulate("SetInput", "sb", "det", "true");
    await page.locator(".notice.fault").waitFor();
  }
  await page.screenshot({ path: `${process.argv[2]}/${name}.png`, fullPage: true });
  await end();
}
await browser.close();
