// What the history's page shows of a period: energy, each line, stows, and the figures behind the bars.

import { picture, plot, through, ticks } from "./chart.js";
import { html, note, sentence, svg } from "./dom.js";
import { UNKNOWN, dateOf, dayOf, fixed, minuteOf, percent, percentMore, scaled, when } from "./format.js";
import { basis, energyBars, figure, short, slotLabels, totals } from "./totals.js";

const HEIGHT = 230;
const QUANTITIES = { isc: ["Current, Isc", "A", 2], voc: ["Voltage, Voc", "V", 1] };

const sumOf = (rows, value) => rows.reduce((sum, row) => sum + value(row), 0);
const fullDate = (day) => `${dateOf(day)} ${day.slice(0, 4)}`;

/** A slot has two rows in the hour that the clocks repeat. */
const inSlots = (period, rows) =>
  period.slots.map((slot) => ({ ...slot, rows: rows.filter(({ start }) => start.startsWith(slot.key)) }));

function energySlots({ period, arrays, array }) {
  return inSlots(period, arrays[array.name]).map(({ rows, ...slot }) => {
    if (!rows.length) return slot;
    const [wh, bare, loss] = ["energy_wh", "bare_wh", "stow_loss_wh"].map((key) =>
      sumOf(rows, (row) => row[key]),
    );
    return {
      ...slot,
      wh,
      bare,
      loss,
      share: sumOf(rows, (row) => row.energy_wh * row.measured_share) / (wh || 1),
    };
  });
}

function energyView(data, width) {
  const { array, period, kept, state } = data;
  if (!data.arrays[array.name].length) {
    const range = kept.length
      ? `The history runs from ${fullDate(kept[0])} to ${fullDate(kept[1])}.`
      : "The history has only just begun.";
    return note(`No energy was recorded in this ${period.span}. ${range}`);
  }
  const {
    energy_kwh,
    bare_kwh,
    measured_share: share,
    gain,
    gain_uncertainty: doubt,
  } = data.totals[array.name];
  const sum = { wh: energy_kwh * 1000, bare: bare_kwh * 1000, share, gain, doubt };
  return [
    totals(array, sum),
    energyBars(array, energySlots(data), width, HEIGHT, `Energy by ${period.step}`),
    note(basis(array, sum, state)),
  ];
}

/** The mean of a line's readings in some rows, or null. */
function meanOf(rows, quantity, line) {
  const known = rows.filter((row) => row[quantity][line] != null);
  const readings = sumOf(known, (row) => row.readings);
  return readings ? sumOf(known, (row) => row[quantity][line] * row.readings) / readings : null;
}

function linesView({ period, lines, array, quantity }, width) {
  const [rows, [title, unit, digits]] = [lines[array.name], QUANTITIES[quantity]];
  const slots = inSlots(period, rows);
  const series = rows[0][quantity].map((_, line) => slots.map((slot) => meanOf(slot.rows, quantity, line)));
  const highest = Math.max(...series.flat(), 0.01);
  const frame = plot(
    width,
    HEIGHT,
    [0, slots.length],
    ticks(0, highest),
    (level) => `${+level.toFixed(3)} ${unit}`,
  );
  const colour = (line) => `hsl(${Math.round(270 - (270 * line) / Math.max(series.length - 1, 1))} 75% 46%)`;
  const curve = (values, line) => {
    const points = values.map((value, at) => (value == null ? null : [frame.x(at + 0.5), frame.y(value)]));
    const dots = points.filter(Boolean).map((point) => `${through([point])}h0`);
    return svg(
      "g",
      { stroke: colour(line) },
      svg("path", { class: "line", d: through(points) }),
      svg("path", { class: "dots", d: dots.join("") }),
    );
  };
  const entry = (_, line) =>
    html(
      "li",
      {},
      svg(
        "svg",
        { width: 12, height: 10, "aria-hidden": "true" },
        svg("rect", { width: 12, height: 10, rx: 2, fill: colour(line) }),
      ),
      `Line ${line + 1} `,
      html("b", {}, `${fixed(meanOf(rows, quantity, line), digits)} ${unit}`),
    );
  const choice = ([key, [label]]) =>
    html("button", { "data-quantity": key, "aria-pressed": `${key === quantity}` }, label);
  return [
    html(
      "div",
      { class: "choices", role: "group", "aria-label": "Quantity" },
      Object.entries(QUANTITIES).map(choice),
    ),
    picture(
      width,
      HEIGHT,
      `${title} of each line, by ${period.step}`,
      frame.grid,
      slotLabels(frame, slots),
      series.map(curve),
    ),
    html("ul", { class: "legend columns" }, series.map(entry)),
    note(
      `Each point is the mean of that ${period.step}'s readings, and the key has the mean of all ${sumOf(rows, (row) => row.readings)}. `,
      "A mirror lights some lines more than others, but one far below both its neighbours is shaded or broken.",
    ),
  ];
}

function stowsView({ stows, totals: sums, array, period }) {
  if (!stows.count && !stows.hours) return note(`Nothing was stowed in this ${period.span}.`);
  const cost = (wh) => (wh < 0.05 ? "nothing" : short("Wh")(wh));
  const row = ({ start, end, cause, loss_wh }) =>
    html(
      "li",
      {},
      html(
        "a",
        { href: `#history/day/${dayOf(start)}` },
        `${dateOf(start)} ${minuteOf(start)} ${end ? `to ${when(end, start)}` : "onwards"}`,
      ),
      html("span", {}, `cost ${cost(loss_wh[array.name])}`),
      html("span", { class: "note" }, sentence(cause[0].toUpperCase() + cause.slice(1))),
    );
  return [
    html(
      "dl",
      { class: "totals" },
      figure("Stows", stows.count),
      figure("In daylight", `${fixed(stows.hours, 1)} h`),
      figure("Cost, modelled", scaled(sums[array.name].stow_loss_kwh * 1000, "Wh")),
    ),
    html("ol", { class: "stows" }, stows.latest.map(row)),
    note(
      stows.count > stows.latest.length && `These are the latest ${stows.latest.length}. `,
      "The cost is what the best angles would have added, under the same sky.",
    ),
  ];
}

function tableView(data) {
  const gain = ({ wh, bare }) => (bare > 0 ? percentMore(wh, bare) : UNKNOWN);
  const columns = [
    ["Energy", ({ wh }) => scaled(wh, "Wh")],
    ...(data.array.mirrors ? [["Gain", gain]] : []),
    ["Measured", ({ share }) => percent(share)],
    ["Stow cost", ({ loss }) => (loss ? scaled(loss, "Wh") : UNKNOWN)],
  ];
  const row = (slot) =>
    html(
      "tr",
      {},
      html(
        "th",
        { scope: "row" },
        slot.opens ? html("a", { href: `#history/${slot.opens.join("/")}` }, slot.name) : slot.name,
      ),
      columns.map(([, text]) => html("td", {}, text(slot))),
    );
  const headings = ["When", ...columns.map(([heading]) => heading)];
  return html(
    "table",
    { class: "figures" },
    html(
      "thead",
      {},
      html(
        "tr",
        {},
        headings.map((heading) => html("th", { scope: "col" }, heading)),
      ),
    ),
    html(
      "tbody",
      {},
      energySlots(data)
        .filter(({ wh }) => wh != null)
        .map(row),
    ),
  );
}

const hasEnergy = ({ arrays, array }) => arrays[array.name].length > 0;

// By the id of the element that each fills. The first is always shown, and the others if they have something.
export const PAST_VIEWS = {
  "past-energy": { view: energyView },
  "past-lines": { view: linesView, has: ({ lines, array }) => lines[array.name].length > 0 },
  "past-stows": {
    view: stowsView,
    has: (data) => data.site.axes.some(({ motor }) => motor) && (hasEnergy(data) || data.stows.count > 0),
  },
  "past-table": { view: tableView, has: hasEnergy },
};
