// What the charts share: scales, paths, a frame with a grid, and a legend.

import { html, svg } from "./dom.js";
import { clock, hourOf } from "./format.js";

const MARGIN = { left: 52, right: 8, top: 8, bottom: 22 };

export const linear = (low, high, from, to) => (value) =>
  from + ((value - low) / (high - low || 1)) * (to - from);

/** Path data through points. A null among them leaves a gap. */
export function through(points) {
  const step = (point, index) =>
    point ? `${points[index - 1] ? "L" : "M"}${point.map((v) => v.toFixed(1))}` : "";
  return points.map(step).join("");
}

export const path = (kind, points) => svg("path", { class: kind, d: through(points) });

export const picture = (width, height, label, ...children) =>
  svg(
    "svg",
    { class: "picture", viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label },
    children,
  );

/** The least of 1, 2, 5, 10, 20… that is no less than `value`. */
export function roundUp(value) {
  const decade = 10 ** Math.floor(Math.log10(value));
  return decade * [1, 2, 5, 10].find((factor) => factor * decade >= value);
}

/** Round values that enclose `low` and `high`. */
export function ticks(low, high, most = 5) {
  const step = roundUp((high - low || 1) / most);
  const [first, last] = [Math.floor(low / step), Math.ceil(high / step)];
  return Array.from({ length: Math.max(last - first, 1) + 1 }, (_, index) => (first + index) * step);
}

/** Scales for a plot of `span` across and `levels` up, with its labelled grid lines. */
export function plot(width, height, span, levels, describe) {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, height - MARGIN.bottom];
  const [x, y] = [linear(...span, left, right), linear(levels[0], levels.at(-1), bottom, top)];
  const grid = levels.map((level) => [
    svg("line", { class: "grid", x1: left, x2: right, y1: y(level), y2: y(level) }),
    svg("text", { class: "end", x: left - 6, y: y(level) + 4 }, describe(level)),
  ]);
  const caption = (at, text) => svg("text", { class: "middle", x: x(at), y: height - 5 }, text);
  return { x, y, top, bottom, grid, caption };
}

/** The hours worth showing: the daylight and a little more, and always the present. */
export function hoursShown(sun, state) {
  const lit = sun?.path.filter(([, , altitude]) => altitude > 0).map(([hour]) => hour) ?? [];
  if (!lit.length) return [0, 24];
  const now = hourOf(state.time);
  const [first, last] = [Math.min(...lit) - 0.5, Math.max(...lit) + 0.5];
  return [Math.max(Math.floor(Math.min(first, now)), 0), Math.min(Math.ceil(Math.max(last, now)), 24)];
}

/** A plot over the hours of today, with the present marked. */
export function dayPlot(width, height, { sun, state }, levels, describe) {
  const [first, last] = hoursShown(sun, state);
  const frame = plot(width, height, [first, last], levels, describe);
  const every = [1, 2, 3, 4, 6, 12].find((hours) => frame.x(hours) - frame.x(0) >= 48) ?? 12;
  const hours = Array.from({ length: 24 }, (_, hour) => hour).filter(
    (h) => h >= first && h < last && h % every === 0,
  );
  const now = frame.x(hourOf(state.time));
  return {
    ...frame,
    grid: [frame.grid, hours.map((hour) => frame.caption(hour, clock(hour)))],
    now: svg("line", { class: "now", x1: now, x2: now, y1: frame.top, y2: frame.bottom }),
    point: (hour, value) =>
      value == null || hour < first || hour > last ? null : [frame.x(hour), frame.y(value)],
    clamp: (hour) => frame.x(Math.min(Math.max(hour, first), last)),
  };
}

/** Entries are `[class, label]`; false ones are left out. */
export function legend(...entries) {
  const entry = ([kind, label]) =>
    html(
      "li",
      {},
      svg(
        "svg",
        { width: 18, height: 10, "aria-hidden": "true" },
        path(kind, [
          [1, 5],
          [17, 5],
        ]),
      ),
      label,
    );
  return html("ul", { class: "legend" }, entries.filter(Boolean).map(entry));
}
