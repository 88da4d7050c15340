// Ask the server what is new, and hand the answer to each part of the page.
import { catalogue, get, loadCatalogue } from "./api.js";
import { byId } from "./dom.js";
import { seconds } from "./format.js";
import { view, watchView } from "./view.js";
import { showBurst } from "./views/burst.js";
import { showForecast } from "./views/forecast.js";
import { showHistory } from "./views/history.js";
import { showMasthead } from "./views/masthead.js";
import { showNow } from "./views/now.js";
import { showStatus, showUnreachable } from "./views/status.js";
import { showUpkeep } from "./views/upkeep.js";

const POLL_S = 2;
const PATIENCE_S = 8;

let latest = null;
let heardAt = 0;
let failure = null;

/** All that the views need to know at this moment. */
function situation() {
  const { instruments } = latest;
  // Ages run on the server's clock, which keeps going here while the server is silent.
  const silence = Math.max(Date.now() - heardAt, 0) / 1000;
  const instrument =
    instruments.find(({ name }) => name === view.instrument) ??
    instruments.find(({ streams }) => streams.length) ??
    instruments[0];
  return {
    ...latest,
    instrument,
    time: seconds(latest.time) + (failure ? silence : 0),
    lost: failure && { silence, cause: failure.answered ? failure.message : null },
    // Changes whenever a result is added, or the newest is revised.
    edition: instrument && [
      instrument.streams,
      Object.values(instrument.final).map(({ value }) => value),
    ],
  };
}

function render() {
  if (!latest) return failure && showUnreachable(failure);
  const now = situation();
  const recorded = Boolean(now.instrument?.streams.length);
  const measuring = recorded || Object.keys(now.instrument?.provisional ?? {}).length > 0;
  byId("content").hidden = !measuring;
  for (const id of ["forecast", "history", "burst"]) byId(id).hidden = !recorded;
  showMasthead(now);
  showStatus(now);
  showUpkeep(now);
  if (measuring) showNow(now);
  if (recorded) for (const show of [showHistory, showForecast, showBurst]) show(now);
}

async function poll() {
  try {
    if (!catalogue.metrics) await loadCatalogue(PATIENCE_S);
    latest = await get("now", {}, PATIENCE_S);
    heardAt = Date.now();
    failure = null;
  } catch (error) {
    failure = error;
  }
  setTimeout(poll, POLL_S * 1000);
  // After an upgrade these scripts may no longer match the server's answers.
  if (latest && latest.version !== catalogue.version) location.reload();
  else render();
}

watchView(render);
addEventListener("themechange", render);
poll();
