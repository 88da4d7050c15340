// The site, its instruments, the state of the connection and the clock.
import { byId, choices, el, fill } from "../dom.js";
import { clock, date } from "../format.js";
import { icon, mark, severityLook } from "../marks.js";
import { choose } from "../view.js";

const STATES = {
  live: ["good", "live", "Live"],
  stopped: ["warning", "broken", "Monitor stopped"],
  archive: ["neutral", "archive", "Archive"],
};

export function showMasthead({ site, instruments, instrument, monitor, alerts, time, lost }) {
  fill(byId("site"), site.name);
  fill(byId("theme"), icon("theme"));
  byId("theme").setAttribute("aria-pressed", document.documentElement.dataset.theme === "dark");
  fill(
    byId("connection"),
    mark(...(lost ? ["critical", "broken", "Offline"] : STATES[monitor.state])),
    el("span", {}, el("span", { class: "date" }, `${date(time)} `), `${clock(time)} UTC`),
  );
  const label = ({ name, final }) => {
    const alert = alerts.find((each) => each.instrument === name);
    const stale = monitor.state === "live" && final.speed?.stale;
    return [
      alert ? icon(severityLook(alert.severity)[1]) : stale && icon("clock"),
      (alert || stale) && " ",
      name,
    ];
  };
  choices(
    byId("instruments"),
    instruments.map((each) => [each.name, label(each)]),
    instrument?.name,
    (name) => choose({ instrument: name, stream: null, burstStream: null }),
  );
}
