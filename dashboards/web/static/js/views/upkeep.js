// The alert history, and the health of the instrument and the monitor.
import { catalogue, get, loader } from "../api.js";
import { byId, el, fill } from "../dom.js";
import { alertText, clock, day, duration, quantity, seconds } from "../format.js";
import { mark, severityLook } from "../marks.js";

const RECENT = 8;
const OF_THE_BURST = [
  "coverage",
  "valid_share",
  "noise",
  "tilt",
  "heading",
  "pressure",
  "temperature",
  "battery",
];

function eventRow({ time, state, severity, name, instrument, message }) {
  const when = seconds(time);
  return el(
    "tr",
    {},
    el("td", { title: time }, `${day(when)} ${clock(when)}`),
    el(
      "td",
      {},
      state === "firing"
        ? mark(...severityLook(severity), "Fired")
        : mark("good", "tick", "Resolved"),
    ),
    el(
      "td",
      {},
      el("strong", {}, name),
      instrument && ` at ${instrument}`,
      el("p", { class: "note" }, alertText({ name, instrument, message })),
    ),
  );
}

const load = loader(
  byId("alert-history"),
  () => get("alerts", { limit: RECENT }),
  ({ events }) =>
    fill(
      byId("alert-history"),
      events.length
        ? el("table", {}, el("tbody", {}, events.map(eventRow)))
        : el("p", { class: "note" }, "No alert has fired."),
    ),
);

const entry = (metric, text, reason) =>
  el("div", { title: reason || metric.meaning }, el("dt", {}, metric.title), el("dd", {}, text));

export function showUpkeep({ instrument, monitor, alerts, rules, lost, edition }) {
  byId("upkeep").hidden = !instrument;
  if (!instrument) return;
  load({ alerts: alerts.map(({ name, time }) => [name, time]), edition });
  const watched =
    monitor.state === "live" && !lost ? { ...monitor.health, ...instrument.health } : {};
  // A fault at zero is no news, and nor is one whose rule the site has switched off.
  const wanted = (name) =>
    name === "data_age_s" || (watched[name] > 0 && rules.some(({ metric }) => metric === name));
  fill(
    byId("health"),
    OF_THE_BURST.filter((name) => name in instrument.final).map((name) => {
      const [metric, { value, reason }] = [catalogue.metrics[name], instrument.final[name]];
      return entry(metric, quantity(metric, value), reason);
    }),
    Object.values(catalogue.monitor)
      .filter(({ name }) => typeof watched[name] === "number" && wanted(name))
      .map((metric) => {
        const value = watched[metric.name];
        return entry(metric, metric.unit === "s" ? duration(value) : quantity(metric, value));
      }),
  );
}
