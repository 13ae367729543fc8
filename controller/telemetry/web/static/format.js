// Numbers and times as text. Times are cut from the controller's own, so they are the site's in any zone.

export const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
export const UNKNOWN = "–";

export function fixed(value, digits = 0) {
  if (value == null) return UNKNOWN;
  return (+value.toFixed(digits) + 0).toFixed(digits).replace("-", "−");
}

export const degrees = (value, digits = 1) => (value == null ? UNKNOWN : `${fixed(value, digits)}°`);

/** Three figures and a prefix: `scaled(1234, "Wh")` is "1.23 kWh". */
export function scaled(value, unit) {
  if (value == null) return UNKNOWN;
  const power = [999.5, 999.5e3].filter((step) => Math.abs(value) >= step).length;
  const number = value / 1000 ** power;
  const digits = number === 0 || number >= 99.95 ? 0 : number >= 9.995 || power === 0 ? 1 : 2;
  return `${fixed(number, digits)} ${["", "k", "M"][power]}${unit}`;
}

export const percentMore = (value, base) =>
  `${value >= base ? "+" : "−"}${fixed(Math.abs(value / base - 1) * 100)}%`;

export const dayOf = (time) => time.slice(0, 10);
export const monthOf = (time) => +time.slice(5, 7) - 1;
export const minuteOf = (time) => time.slice(11, 16);
export const secondOf = (time) => time.slice(11, 19);
export const dateOf = (time) => `${+time.slice(8, 10)} ${MONTHS[monthOf(time)]}`;
export const hourOf = (time) => +time.slice(11, 13) + time.slice(14, 16) / 60 + time.slice(17, 19) / 3600;

/** The time alone if it is of the same day as `now`. */
export const when = (time, now) => `${dayOf(time) === dayOf(now) ? "" : `${dateOf(time)} `}${minuteOf(time)}`;

export function clock(hour) {
  const minutes = Math.round(hour * 60);
  return [Math.floor(minutes / 60), minutes % 60].map((part) => `${part}`.padStart(2, "0")).join(":");
}

/** "a", "a and b", "a, b and c". */
export const listed = (words) => [words.slice(0, -1).join(", "), words.at(-1)].filter(Boolean).join(" and ");

const COMPASS = "north north-east east south-east south south-west west north-west".split(" ");
export const compass = (azimuth) => COMPASS[Math.round((((azimuth % 360) + 360) % 360) / 45) % 8];

/** A share that is neither none nor all never reads 0% or 100%. */
export const percent = (share) =>
  share > 0 && share < 0.005
    ? "under 1%"
    : `${share < 0.9995 ? Math.min(Math.round(share * 100), 99) : 100}%`;
