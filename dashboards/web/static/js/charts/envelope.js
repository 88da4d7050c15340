// A thinned series as the band between its lows and highs. As a line, it would be a solid scribble.
import { colour } from "./chart.js";

/** In CSS pixels: wide enough to hold a low and a high of the thinned series. */
const STEP = 2;

/** The unbroken stretches of a line, each a list of { x, low, high } in canvas pixels and values. */
function stretches(plot, { time, value }) {
  const width = STEP * devicePixelRatio;
  const found = [[]];
  time.forEach((at, index) => {
    const level = value[index];
    if (level === null) return found.push([]);
    const x = Math.round(plot.valToPos(at, "x", true) / width) * width;
    const last = found.at(-1).at(-1);
    if (last?.x !== x) return found.at(-1).push({ x, low: level, high: level });
    last.low = Math.min(last.low, level);
    last.high = Math.max(last.high, level);
  });
  return found.filter((stretch) => stretch.length);
}

/** A uPlot draw hook. */
export const envelope = (line) => (plot) => {
  const { ctx } = plot;
  const px = devicePixelRatio;
  const y = (value) => plot.valToPos(value, "y", true);
  const [band, top] = [new Path2D(), new Path2D()];
  for (const stretch of stretches(plot, line)) {
    top.moveTo(stretch[0].x - px, y(stretch[0].high));
    for (const { x, low, high } of stretch) {
      band.rect(x - (STEP * px) / 2, y(high), STEP * px, y(low) - y(high));
      top.lineTo(x, y(high));
    }
  }
  ctx.save();
  ctx.fillStyle = `${colour(line.tint)}${line.dash ? "1a" : "38"}`;
  ctx.fill(band);
  ctx.strokeStyle = colour(line.tint);
  ctx.lineWidth = 1.25 * px;
  ctx.setLineDash((line.dash ?? []).map((length) => length * px));
  ctx.stroke(top);
  ctx.restore();
};
