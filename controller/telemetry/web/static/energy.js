// Today's and the year's energy, with the mirrors and without.

import { dayPlot, legend, path, picture, plot, ticks } from "./chart.js";
import { html, note, svg } from "./dom.js";
import { MONTHS, dayOf, monthOf, percentMore, scaled, when } from "./format.js";

const HEIGHT = 190;
const LONGEST_GAP_HOURS = 0.5;

/** With and without mirrors; empty until today's first count. */
const soFarToday = (energy, state) =>
  energy && dayOf(energy.time) === dayOf(state.time) ? [energy.today_wh, energy.today_bare_wh] : [];

const short = (unit) => (value) => scaled(value, unit).replace(/\.0+ |(\.\d)0 /, "$1 ");

function totals(array, wh, bare) {
  const figure = (label, text, kind) =>
    html("div", {}, html("dt", {}, label), html("dd", { class: kind }, text));
  if (!array.mirrors) return html("dl", { class: "totals" }, figure("So far", scaled(wh, "Wh")));
  return html(
    "dl",
    { class: "totals" },
    figure("With mirrors", scaled(wh, "Wh")),
    figure("Without", scaled(bare, "Wh"), "calm"),
    bare > 0 && figure("Gain", percentMore(wh, bare), wh >= bare ? "good" : "wary"),
  );
}

function basis({ array, energy, state }) {
  if (!energy) return note("The first total comes within a few minutes.");
  const source = energy.measured
    ? "Measured"
    : "ghi" in state.readings
      ? "Modelled"
      : "Modelled for a clear sky";
  return note(
    !energy.fresh && html("b", { class: "wary" }, `Last counted at ${when(energy.time, state.time)}. `),
    array.electrical ? "" : "Light behind the cover. ",
    energy.measured && array.mirrors ? `${source}; “without” is modelled, at the same tilt.` : `${source}.`,
  );
}

/** Runs of samples, split where the controller was not counting. */
function runs(powers) {
  const found = [];
  powers.forEach((sample, index) => {
    if (!index || Math.abs(sample[0] - powers[index - 1][0]) > LONGEST_GAP_HOURS) found.push([]);
    found.at(-1).push(sample);
  });
  return found;
}

export function todayView(data, width) {
  const { array, energy, plan, trail, state } = data;
  const own = (daily) => daily?.arrays.find(({ name }) => name === array.name);
  const [powers, expected] = [own(trail)?.powers ?? [], own(plan)?.watts ?? []];
  const highest = Math.max(...powers.flatMap(([, ...watts]) => watts), ...expected, 1);
  const frame = dayPlot(width, HEIGHT, data, ticks(0, highest), short("W"));
  const curves = (run) => {
    const [boosted, bare] = [1, 2].map((at) =>
      run.map((sample) => frame.point(sample[0], sample[at])).filter(Boolean),
    );
    const floor = bare.map(([x]) => [x, frame.bottom]).reverse();
    return [
      path("area with", [...boosted, ...(array.mirrors ? [...bare].reverse() : floor)]),
      array.mirrors && [path("area without", [...bare, ...floor]), path("curve without", bare)],
      path("curve with", boosted),
    ];
  };
  const latest = powers.length > 0 && frame.point(...powers.at(-1));
  return [
    totals(array, ...soFarToday(energy, state)),
    picture(
      width,
      HEIGHT,
      "Power through the day",
      frame.grid,
      path(
        "curve planned",
        expected.map((watts, index) => frame.point(plan.hours[index], watts)),
      ),
      runs(powers).map(curves),
      frame.now,
      latest && svg("circle", { class: "latest with", cx: latest[0], cy: latest[1], r: 3.5 }),
    ),
    legend(
      ["curve with", array.mirrors ? "with mirrors" : "power"],
      array.mirrors && ["curve without", "without"],
      own(plan) && ["curve planned", `a clear day: ${scaled(own(plan).wh, "Wh")}`],
    ),
    basis(data),
  ];
}

export function yearView({ array, energy, trail, state }, width) {
  const past = trail?.arrays.find(({ name }) => name === array.name)?.months ?? MONTHS.map(() => [0, 0]);
  const today = soFarToday(energy, state);
  const months = past.map((pair, month) =>
    pair.map((wh, at) => wh + (month === monthOf(state.time) ? (today[at] ?? 0) : 0)),
  );
  const frame = plot(width, HEIGHT, [0, 12], ticks(0, Math.max(...months.flat(), 10)), short("Wh"));
  const slot = frame.x(1) - frame.x(0);
  const bar = (kind, left, wh) =>
    svg("rect", {
      class: `bar ${kind}`,
      x: frame.x(left),
      y: frame.y(wh),
      width: slot * 0.36,
      height: frame.bottom - frame.y(wh),
      rx: 1.5,
    });
  const told = ([wh, bare], month) =>
    `${MONTHS[month]}: ${scaled(wh, "Wh")}${array.mirrors ? `, ${scaled(bare, "Wh")} without mirrors` : ""}`;
  const bars = (pair, month) =>
    svg(
      "g",
      {},
      svg("title", {}, told(pair, month)),
      array.mirrors
        ? [bar("with", month + 0.12, pair[0]), bar("without", month + 0.52, pair[1])]
        : bar("with", month + 0.32, pair[0]),
      frame.caption(month + 0.5, MONTHS[month].slice(0, slot > 28 ? 3 : 1)),
    );
  const summary = months.flatMap((pair, month) => (pair[0] > 0 ? [told(pair, month)] : [])).join(". ");
  return [
    totals(array, energy?.year_wh, energy?.year_bare_wh),
    picture(width, HEIGHT, `Energy by month. ${summary}`, frame.grid, months.map(bars)),
    array.mirrors && legend(["curve with", "with mirrors"], ["curve without", "without"]),
  ];
}
