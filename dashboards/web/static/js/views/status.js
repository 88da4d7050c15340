// Whether to worry, and how old the figures are. "No alerts" is said only when it can be known.
import { catalogue } from "../api.js";
import { byId, el, fill } from "../dom.js";
import {
  age,
  alertText,
  clock,
  DAY,
  duration,
  moment,
  period,
  quantity,
  ruleTitle,
  seconds,
  sentence,
} from "../format.js";
import { icon, severityLook } from "../marks.js";

const WORST_FIRST = ["critical", "warning", "neutral", "good"];

const MOST_ALERT_LINES = 4;

const line = (tone, shape, headline, detail) => ({ tone, shape, headline, detail });

const newest = ({ streams }) => Math.max(...streams.map(({ last }) => seconds(last)));

function offline({ silence, cause }) {
  const detail = `Nothing heard for ${duration(silence)}, so these figures and alerts may be out of date.`;
  return line(
    "critical",
    "broken",
    cause ? "Server fault" : "No connection",
    `${detail} ${cause ? sentence(cause) : "Trying again"}…`,
  );
}

/** A message quotes the value at the time of firing, so a limit on the sea is told with the newest. */
function describe(alert, { instruments, rules, time }) {
  const metric = catalogue.metrics[alert.metric];
  const figure = instruments.find(({ name }) => name === alert.instrument)?.final[alert.metric];
  const limit = rules.find(({ name }) => name === alert.name)?.above ?? null;
  const ofTheSea = alert.source === "result" && metric && metric.group !== "health";
  if (!ofTheSea || limit === null || figure?.flag !== 1 || figure.stale) return alertText(alert);
  const fired = seconds(alert.time);
  const when = time - fired < DAY / 2 ? clock(fired) : moment(fired);
  const limitText = `${limit} ${metric.unit}`.trim();
  return `${metric.title} is ${quantity(metric, figure.value)}; the limit is ${limitText}. Fired at ${when}.`;
}

function alertLine(alert, now) {
  const { instruments } = now;
  const where = instruments.length > 1 && alert.instrument ? ` at ${alert.instrument}` : "";
  const remarks = [alert.severity, alert.acknowledged && "acknowledged", alert.muted && "muted"];
  const detail = [
    describe(alert, now),
    " ",
    el("span", { class: "severity" }, remarks.filter(Boolean).join(", ")),
  ];
  return line(...severityLook(alert.severity), ruleTitle(alert.name) + where, detail);
}

/** The worst in full and the rest by name, so that a flood of alerts leaves the figures in view. */
function alertLines(now) {
  const all = now.alerts.map((alert) => alertLine(alert, now));
  if (all.length <= MOST_ALERT_LINES) return all;
  const rest = all.splice(MOST_ALERT_LINES - 1);
  const names = rest.map(({ headline }) => headline).join(", ");
  return [...all, { ...rest[0], headline: `${rest.length} more`, detail: names }];
}

/** Why an instrument's figures cannot be relied on, if they cannot. */
function doubt({ name, streams, final }, { time }) {
  if (!streams.length)
    return line("neutral", "clock", "Waiting for data", `${name} has yet to finish a burst.`);
  const stale = streams.filter(
    (stream) =>
      stream.stale && Object.values(final).some((figure) => figure.stream === stream.name),
  );
  if (stale.length) {
    const which =
      stale.length < streams.length ? ` (${stale.map((stream) => stream.name).join(", ")})` : "";
    return line(
      "warning",
      "clock",
      "Stale figures",
      `The newest result of ${name}${which} is ${age(time - newest({ streams: stale }))}.`,
    );
  }
  const failed = [final.speed, final.hm0].find(({ flag }) => flag === 4);
  const blind = failed ?? (final.speed.value === null && final.hm0.value === null && final.speed);
  return blind && line("warning", "doubt", "Not measuring", `${name}: ${blind.reason}.`);
}

function lines(now) {
  const { monitor, instruments, instrument, lost } = now;
  const found = [lost && offline(lost)];
  if (monitor.state === "stopped") {
    found.push(
      line(
        "warning",
        "broken",
        "Monitor stopped",
        `Nothing has been watched since ${moment(seconds(monitor.time))}.`,
      ),
    );
  } else if (monitor.state === "archive" && instrument?.streams.length) {
    const first = Math.min(...instrument.streams.map((stream) => seconds(stream.first)));
    const open = now.alerts.filter((alert) => alert.instrument === instrument.name);
    const detail = [
      `Recorded ${period(first, newest(instrument))}. The figures are those at its end.`,
      open.length > 0 && ` Firing then: ${open.map(({ name }) => ruleTitle(name)).join(", ")}.`,
    ];
    found.push(line("neutral", "archive", "Archive, not live", detail));
  }
  if (monitor.state !== "archive") found.push(...alertLines(now));
  if (!instruments.length) {
    found.push(
      line(
        "neutral",
        "clock",
        "No results yet",
        "They appear here as soon as a replay or the monitor stores them.",
      ),
    );
  } else if (monitor.state === "live" && !lost) {
    found.push(...instruments.map((each) => doubt(each, now)));
  }
  return found.some(Boolean) ? found.filter(Boolean) : [line("good", "clear", "No alerts", "")];
}

function show(found) {
  const tone = WORST_FIRST.find((each) => found.some((line) => line.tone === each));
  byId("status").className = `status ${tone}`;
  fill(
    byId("verdict"),
    found.map(({ tone, shape, headline, detail }) =>
      el(
        "p",
        { class: tone },
        icon(shape),
        el("span", {}, el("strong", {}, headline), " ", detail),
      ),
    ),
  );
}

export function showStatus(now) {
  const found = lines(now);
  show(found);
  const end = now.instrument?.final.speed?.end;
  fill(byId("age"), end && ["Figures ", el("strong", {}, age(now.time - seconds(end)))]);
  document.title = [found[0].headline, now.site.name, "Overfall"].filter(Boolean).join(" · ");
}

export function showUnreachable(error) {
  show([
    line(
      "critical",
      "broken",
      "No connection",
      `${error.answered ? sentence(error.message) : "Trying again"}…`,
    ),
  ]);
}
