// The directional spectrum: energy by the bearing that waves come from, and outwards by frequency.
import { svg } from "../dom.js";
import { significant } from "../format.js";
import { cardinals, polar } from "./compass.js";
import { colour } from "./chart.js";
import { scaleKey } from "./ramps.js";

const RADIUS = 100;
const LEVELS = 12;

/** One path for each level of energy, so that a few elements hold thousands of cells. */
function cells({ frequency, direction, density }, highest, peak) {
  const [band, sector] = [frequency[1] - frequency[0], direction[1] - direction[0]];
  const paths = Array(LEVELS + 1).fill("");
  frequency.forEach((hertz, row) => {
    if (hertz > highest) return;
    const [inner, outer] = [hertz - band / 2, Math.min(hertz + band / 2, highest)].map(
      (edge) => (RADIUS * edge) / highest,
    );
    direction.forEach((degrees, column) => {
      const [from, to] = [degrees - sector / 2, degrees + sector / 2];
      const level = Math.round(LEVELS * Math.sqrt(Math.max(density[row][column], 0) / peak));
      if (level)
        paths[level] +=
          `M${polar(from, inner)}L${polar(from, outer)}L${polar(to, outer)}L${polar(to, inner)}z`;
    });
  });
  return paths.map(
    (d, level) => d && svg("path", { d, fill: colour("waves"), opacity: level / LEVELS }),
  );
}

function ring(period, highest) {
  const radius = RADIUS / period / highest;
  const [x, y] = polar(135, radius);
  return (
    radius > 20 &&
    radius <= RADIUS && [
      svg("circle", { class: "ring", r: radius }),
      svg("text", { x, y }, `${period} s`),
    ]
  );
}

export function plotRose(chart, { title, spectrum, highest, note, empty }) {
  const peak = Math.max(0, ...(spectrum?.density ?? []).map((row) => Math.max(...row)));
  const ramp = ["transparent", "var(--waves)"];
  chart.caption(
    title,
    "m²/Hz/°",
    peak ? [scaleKey(ramp, "0", `${significant(peak, 2)} (√)`)] : [],
    peak ? note : "",
  );
  if (!peak) return chart.nothing(empty);
  chart.picture(() =>
    svg(
      "svg",
      { class: "rose", viewBox: "-116 -116 232 232" },
      cells(spectrum, highest, peak),
      svg("path", { class: "ring", d: `M0 ${-RADIUS}V${RADIUS}M${-RADIUS} 0H${RADIUS}` }),
      svg("circle", { class: "ring", r: RADIUS }),
      (highest > 0.5 ? [4, 2] : [10, 5, 3]).map((period) => ring(period, highest)),
      cardinals(RADIUS + 9),
    ),
  );
}
