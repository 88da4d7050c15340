// A captioned figure that holds a uPlot chart, or says why it has none.
import uPlot from "../../vendor/uplot/uPlot.esm.js";
import { classes, el, fill, svg } from "../dom.js";
import { significant } from "../format.js";

export const colour = (name) =>
  getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();

export const font = (scale = 1) => `${11 * scale}px ${getComputedStyle(document.body).fontFamily}`;

export const axis = (more = {}) => ({
  stroke: colour("muted"),
  font: font(),
  labelFont: font(),
  labelSize: 16,
  grid: { stroke: colour("grid"), width: 1 },
  ticks: { show: false },
  gap: 6,
  values: (_, ticks) => ticks.map((tick) => (tick === null ? null : significant(tick, 6))),
  ...more,
});

const superscript = (power) => [...String(power)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("");

/** Labels and lines at the powers of ten only. */
export function logAxis(more = {}) {
  const powers = (_, ticks) =>
    ticks.map((tick) =>
      Math.abs(Math.log10(tick) - Math.round(Math.log10(tick))) < 1e-6 ? tick : null,
    );
  const label = (tick) =>
    tick >= 0.01 && tick <= 100
      ? significant(tick)
      : `10${superscript(Math.round(Math.log10(tick)))}`;
  return axis({
    filter: powers,
    grid: { stroke: colour("grid"), width: 1, filter: powers },
    values: (_, ticks) => ticks.map((tick) => tick && label(tick)),
    ...more,
  });
}

export const logScale = { distr: 3, range: (_, low, high) => uPlot.rangeLog(low, high, 10, true) };

/** From zero to a little above the data, and above `floor` at least. */
export const fromZero = (floor = 0) => ({
  range: (_, low, high) => [Math.min(low, 0), 1.1 * Math.max(high, floor) || 1],
});

/** A line's sample in a key. Lines differ in dash or shape as well as in colour. */
export function key({ label, tint, dash, dots, band, wash }) {
  const paint = `var(--${tint})`;
  return el(
    "span",
    { class: "key" },
    svg(
      "svg",
      { viewBox: "0 0 20 10", "aria-hidden": true },
      (band || wash) &&
        svg("rect", {
          y: band ? 0 : 5,
          width: 20,
          height: band ? 10 : 5,
          fill: paint,
          opacity: 0.2,
        }),
      dots === "square" && svg("rect", { x: 7, y: 2, width: 6, height: 6, fill: paint }),
      dots === "round" && svg("circle", { cx: 10, cy: 5, r: 3, fill: paint }),
      !dots &&
        !band &&
        svg("path", {
          d: "M0 5H20",
          stroke: paint,
          "stroke-width": 2,
          "stroke-dasharray": dash?.join(" "),
        }),
    ),
    label,
  );
}

/** The uPlot series of a line. */
export const stroke = ({ tint, dash, width = 1.75, wash }) => ({
  stroke: colour(tint),
  fill: wash ? `${colour(tint)}22` : undefined,
  dash: dash?.map((length) => length * devicePixelRatio),
  width,
  points: { show: false },
});

export class Chart {
  #plot = null;
  #draw = () => {};

  constructor(parent, height, look = "card") {
    this.height = height;
    this.heading = el("h3");
    this.keys = el("span", { class: "keys" });
    this.area = el("div", { class: "plot", role: "img" });
    this.note = el("p", { class: "note" });
    this.node = el(
      "figure",
      { class: classes("chart", look) },
      el("figcaption", {}, this.heading, this.keys),
      this.area,
      this.note,
    );
    parent.append(this.node);
    new ResizeObserver(() => {
      const width = this.area.clientWidth;
      if (width && this.#plot && width !== this.#plot.width) this.#plot.setSize({ width, height });
    }).observe(this.area);
    addEventListener("themechange", () => this.#draw());
  }

  caption(title, unit, keys = [], note = "") {
    fill(this.heading, title, unit && el("span", { class: "unit" }, ` ${unit}`));
    fill(this.keys, keys);
    fill(this.note, note);
    this.area.setAttribute("aria-label", `Chart: ${title.value ?? title}`);
  }

  /** Show what `make` returns in place of a plot, at once and in each new theme. */
  picture(make) {
    this.#show(() => this.area.append(make()));
  }

  nothing(why) {
    this.area.setAttribute("aria-label", why);
    fill(this.keys);
    this.#show(() => this.area.append(el("p", { class: "nothing" }, why)), "");
  }

  /** Plot `data` with the options that `make` returns. `read(plot)` gives the lines of the read-out. */
  plot(make, data, read) {
    this.#show(() => {
      const options = {
        width: this.area.clientWidth,
        height: this.height,
        legend: { show: false },
        ...make(),
      };
      this.#plot = new uPlot({ ...options, plugins: [readout(read)] }, data, this.area);
    });
  }

  redraw() {
    this.#plot?.redraw(false);
  }

  #show(draw, height = `${this.height}px`) {
    this.#draw = () => {
      // A new result must not pull the chart from under a zoom that is being dragged out.
      if (this.area.matches(":active")) {
        return addEventListener("pointerup", () => setTimeout(() => this.#draw()), { once: true });
      }
      this.#plot?.destroy();
      this.#plot = null;
      this.area.style.height = height;
      this.area.replaceChildren();
      draw();
    };
    this.#draw();
  }
}

/** A plugin that shows the values under the pointer, on the side away from it. */
function readout(read) {
  const box = el("div", { class: "readout", hidden: "" });
  const setCursor = (plot) => {
    const { left } = plot.cursor;
    const lines = left >= 0 && plot.over.matches(":hover") ? read(plot).filter(Boolean) : [];
    box.hidden = lines.length < 2;
    fill(
      box,
      lines.map((text) => el("p", {}, text)),
    );
    const onLeft = left > plot.over.clientWidth / 2;
    box.style.left = `${onLeft ? left - box.offsetWidth - 12 : left + 12}px`;
  };
  return { hooks: { init: (plot) => plot.over.append(box), setCursor } };
}
