// Requests to the JSON API, and the catalogue that it serves.

/** Filled by `loadCatalogue` before anything is drawn. */
export const catalogue = {};

export async function get(route, parameters = {}, patience = 60) {
  // Built from the origin, since fetch refuses an address that carries a password.
  const url = new URL(`api/${route}`, location.origin + location.pathname);
  for (const [name, value] of Object.entries(parameters)) {
    if (value !== undefined && value !== null) url.searchParams.set(name, value);
  }
  const response = await fetch(url, { signal: AbortSignal.timeout(patience * 1000) });
  if (response.ok) return response.json();
  const { error } = await response.json().catch(() => ({}));
  throw Object.assign(new Error(error ?? `HTTP ${response.status}`), { answered: true });
}

export async function loadCatalogue(patience) {
  Object.assign(catalogue, await get("catalogue", {}, patience));
}

/**
 * Keep a section up to date. Call the returned function with what is wanted, as often as you like:
 * only a change loads anything, one load runs at a time, and a failed one is tried on the next call.
 */
export function loader(section, load, show) {
  let wanted, shown, busy;
  return async (request) => {
    wanted = request;
    if (busy) return;
    busy = true;
    try {
      while (JSON.stringify(wanted) !== shown) {
        const asked = wanted;
        section.setAttribute("aria-busy", true);
        const answer = await load(asked).catch(() => null);
        // What is drawn no longer matches the controls, so it must not look current.
        section.classList.toggle("stale", !answer);
        if (!answer) return;
        show(answer, asked);
        shown = JSON.stringify(asked);
      }
    } finally {
      busy = false;
      section.setAttribute("aria-busy", false);
    }
  };
}
