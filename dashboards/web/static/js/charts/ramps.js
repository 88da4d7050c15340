// Colour scales whose lightness rises steadily, so that they read without colour vision too.
import { el } from "../dom.js";

export const RAMPS = {
  water: ["#0d1b3e", "#1c3f7c", "#1a6fa0", "#23a0a8", "#7fcfa8", "#f0f5c0"],
  energy: ["#140d2e", "#48196b", "#8f2a6b", "#d24a4c", "#f5933a", "#fbefa8"],
};

const channels = (hex) => [1, 3, 5].map((at) => parseInt(hex.slice(at, at + 2), 16));

/** A function from a share, 0 to 1, to [red, green, blue]. */
export function shader(ramp) {
  const stops = ramp.map(channels);
  const table = Array.from({ length: 256 }, (_, step) => {
    const place = (step / 255) * (stops.length - 1);
    const below = Math.min(Math.floor(place), stops.length - 2);
    return stops[below].map((low, channel) =>
      Math.round(low + (stops[below + 1][channel] - low) * (place - below)),
    );
  });
  return (share) => table[Math.round(255 * Math.min(Math.max(share || 0, 0), 1))];
}

export function scaleKey(ramp, low, high) {
  const bar = el("span", { class: "scale" });
  bar.style.background = `linear-gradient(to right, ${ramp})`;
  return el("span", { class: "key" }, low, bar, high);
}
