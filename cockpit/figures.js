// The sensors and the wear counters. A number that the daemon doesn't know is null.

import { make } from "./dom.js";

const HOUR = 3600;
const KILOWATT_HOUR = 3.6e6;

function show(value, unit, scale = 1) {
  if (typeof value !== "number") return undefined;
  const number = value / scale;
  return `${number.toLocaleString("en", { maximumFractionDigits: number < 100 ? 1 : 0 })} ${unit}`.trim();
}

export function figures(values) {
  const hours = (name) => show(values[name], "h", HOUR);
  const [limit, daily] = [show(values.TemperatureLimit, "°C"), hours("DailyLimitSeconds")];
  const faults = Object.values(values.FaultCounts).reduce((sum, count) => sum + count, 0);
  const rows = [
    ["Temperature", show(values.Temperature, "°C") ?? "unknown", limit && `limit ${limit}`],
    ["Ambient light", show(values.Illuminance, "lux")],
    ["Lit", hours("LitSeconds"), `powered ${hours("PoweredSeconds")}`],
    ["Last 24 hours", hours("LastDaySeconds"), daily && `limit ${daily}`],
    ["Power cycles", show(values.PowerCycles, "")],
    ["Faults so far", show(faults, "")],
    ["LED life left", hours("EstimatedLifeLeftSeconds"), "estimate, at full duty"],
    ["Backlight energy", show(values.EstimatedEnergyJoules, "kWh", KILOWATT_HOUR), "estimate"],
  ];
  const figure = ([name, value, note]) => make("div", "", make("dt", "", name), make("dd", "", value, make("small", "", note ?? "")));
  return rows.filter(([, value]) => value !== undefined).map(figure);
}
