// Where the current flows to and where the waves come from, on one dial.
import { svg } from "../dom.js";

/** The point at a bearing and a distance from the centre. */
export function polar(degrees, radius) {
  const angle = (degrees * Math.PI) / 180;
  return [radius * Math.sin(angle), -radius * Math.cos(angle)].map((x) => Number(x.toFixed(2)));
}

export const cardinals = (radius) =>
  [..."NESW"].map((letter, index) => {
    const [x, y] = polar(90 * index, radius);
    return svg("text", { x, y }, letter);
  });

const TICKS = Array.from(
  { length: 36 },
  (_, n) => `M${polar(10 * n, 76)}L${polar(10 * n, n % 3 ? 73 : 69)}`,
).join("");
const ARROW = "M0-52L17-20L5-24L5 46L0 42L-5 46L-5-24L-17-20z";
const CRESTS = "M-17-95Q0-100 17-95M-12-89Q0-93 12-89M-6-84L0-79L6-84";

export function compass(flowTo, wavesFrom) {
  const turned = (kind, d, degrees) =>
    degrees !== null && svg("path", { class: kind, d, transform: `rotate(${degrees})` });
  return svg(
    "svg",
    { class: "compass", viewBox: "-102 -102 204 220", "aria-hidden": true },
    svg("circle", { class: "ring", r: 76 }),
    svg("path", { class: "ticks", d: TICKS }),
    cardinals(61),
    turned("flow", ARROW, flowTo),
    turned("swell", CRESTS, wavesFrom),
    flowTo !== null && svg("text", { class: "flow", x: -32, y: 110 }, "↑ current"),
    wavesFrom !== null && svg("text", { class: "waves", x: 32, y: 110 }, "≈ waves"),
  );
}
