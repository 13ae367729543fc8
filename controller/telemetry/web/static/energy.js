// Today's and the year's energy, with the mirrors and without.

import { dayPlot, legend, path, picture, ticks } from "./chart.js";
import { html, note, svg } from "./dom.js";
import { MONTHS, monthOf, scaled, when } from "./format.js";
import { basis, energyBars, short, totals } from "./totals.js";

const HEIGHT = 190;
const LONGEST_GAP_HOURS = 0.5;

/** The totals of "today" or the "year". They are unknown until the first count in it. */
function soFar(period, energy, state) {
  const name = (time) => time.slice(0, period === "year" ? 4 : 10);
  if (!energy || name(energy.time) !== name(state.time)) return {};
  const [wh, bare, measured, measuredBare] = ["wh", "bare_wh", "measured_wh", "measured_bare_wh"].map(
    (key) => energy[`${period}_${key}`],
  );
  return {
    wh,
    bare,
    share: measured == null ? null : measured / wh,
    gain: measuredBare > 0 ? measured / measuredBare - 1 : null,
  };
}

function caption({ array, energy, state }, sum) {
  if (sum.wh == null) return note("The first total comes within a few minutes.");
  return note(
    !energy.fresh && html("b", { class: "wary" }, `Last counted at ${when(energy.time, state.time)}. `),
    basis(array, sum, state),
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
  const sum = soFar("today", energy, state);
  return [
    totals(array, sum),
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
    caption(data, sum),
  ];
}

export function yearView(data, width) {
  const { array, energy, trail, state } = data;
  const past = trail?.arrays.find(({ name }) => name === array.name)?.months ?? MONTHS.map(() => [0, 0]);
  const [today, year] = ["today", "year"].map((period) => soFar(period, energy, state));
  const months = past.map(([wh, bare], month) => {
    const added = month === monthOf(state.time) ? today : {};
    const [name, ticks] = [MONTHS[month], [MONTHS[month], MONTHS[month][0]]];
    return {
      name,
      ticks,
      share: year.share === 0 ? 0 : 1,
      wh: wh + (added.wh ?? 0),
      bare: bare + (added.bare ?? 0),
    };
  });
  return [
    totals(array, year),
    energyBars(array, months, width, HEIGHT, "Energy by month"),
    caption(data, year),
  ];
}
