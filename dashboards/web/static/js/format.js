// Numbers, times and durations as people read them. Times are epoch seconds, shown in UTC.

export const [MINUTE, HOUR, DAY] = [60, 3600, 86400];
export const NOTHING = "—";

const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const POINTS = "N NNE NE ENE E ESE SE SSE S SSW SW WSW W WNW NW NNW".split(" ");

export const seconds = (isoTime) => Date.parse(isoTime) / 1000;
export const iso = (time) => new Date(Math.round(time * 1000)).toISOString();
export const clock = (time, withSeconds = false) => iso(time).slice(11, withSeconds ? 19 : 16);
export const year = (time) => iso(time).slice(0, 4);
export const month = (time) => MONTHS[iso(time).slice(5, 7) - 1];
export const day = (time) => `${Number(iso(time).slice(8, 10))} ${month(time)}`;
export const date = (time) => `${day(time)} ${year(time)}`;
export const moment = (time) => `${date(time)} ${clock(time)}`;

export function period(start, end) {
  if (end - start > 7 * DAY) return `${date(start)} – ${date(end)}`;
  const precise = end - start < 2 * MINUTE;
  const endDate = date(start) === date(end) ? "" : `${date(end)} `;
  return `${date(start)} ${clock(start, precise)} – ${endDate}${clock(end, precise)}`;
}

export function duration(span) {
  const whole = (unit) => Math.floor(span / unit);
  if (span < MINUTE) return `${whole(1)} s`;
  if (span < HOUR) return `${whole(MINUTE)} min`;
  if (span < 10 * HOUR && whole(MINUTE) % 60) return `${whole(HOUR)} h ${whole(MINUTE) % 60} min`;
  if (span < 2 * DAY) return `${whole(HOUR)} h`;
  return span < 730 * DAY ? `${whole(DAY)} days` : `${whole(365 * DAY)} years`;
}

/** A time well in the future means that a clock is wrong, and must not read as fresh. */
export const age = (span) =>
  span < -2 * MINUTE
    ? `${duration(-span)} ahead of the clock`
    : `${duration(Math.max(span, 0))} old`;

/** A value to its metric's decimals, without the unit. */
export function number(metric, value) {
  if (value === null || value === undefined) return NOTHING;
  if (typeof value === "string") return value;
  const text = value.toFixed(metric.decimals);
  return Number(text) === 0 ? text.replace("-", "") : text.replace("-", "−");
}

export function quantity(metric, value) {
  const text = number(metric, value);
  if (text === NOTHING || !metric.unit) return text;
  return metric.unit === "°" ? `${text}°` : `${text}\u00a0${metric.unit}`;
}

export const bearing = (metric, value) =>
  `${quantity(metric, value)}\u00a0${POINTS[Math.round(value / 22.5) % 16]}`;

export const significant = (value, figures = 3) => {
  const rounded = Number(value.toPrecision(figures));
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
};

/** A rule's name as a heading. */
export const ruleTitle = (name) => sentence(name.replaceAll("_", " "));

/** An alert's message without its opening words, which name the rule and the instrument. */
export const alertText = ({ name, instrument, message }) =>
  message
    .split(`${name} at ${instrument || "the monitor"}`)
    .map((part) => sentence(part.replace(/^(: | resolved: | )/, "")))
    .join("");

export const sentence = (text) => text.charAt(0).toUpperCase() + text.slice(1);
