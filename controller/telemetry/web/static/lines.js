// Each line's open-circuit voltage and short-circuit current, beside the model's.

import { html, note, svg } from "./dom.js";
import { fixed, when } from "./format.js";

const FLAGS = {
  saturated: "an input was at full scale",
  cloud: "the light changed meanwhile",
  "not-shorted": "a line did not short",
  "no-current": "the current inputs read nothing",
  moving: "an axis was moving",
  unsteady: "an axis was swaying",
};

/** `least` keeps the noise of a dark panel from filling the bars. */
function column(kind, measured, model, strays, digits, least) {
  const top = Math.max(...measured, ...model, least);
  const at = (value) => `${((value / top) * 96).toFixed(1)}%`;
  return (index) => {
    const [value, expected] = [measured[index], model[index]];
    const astray = strays[index];
    const bar = svg(
      "svg",
      { width: "100%", height: 14, "aria-hidden": "true" },
      svg("rect", { class: astray ? "astray" : kind, y: 3, width: at(Math.max(value, 0)), height: 8, rx: 2 }),
      expected != null && svg("line", { class: "tick", x1: at(expected), x2: at(expected), y1: 0, y2: 14 }),
    );
    const figures = [
      html("b", { class: astray && "bad" }, fixed(value, digits)),
      html("span", { class: "note" }, fixed(expected, digits)),
    ];
    return html("td", {}, html("div", {}, bar, figures));
  };
}

function comparison({ dim, model_isc, astray_voc, astray_isc }) {
  if (dim) return "The currents are too small to compare with the model. ";
  if (!model_isc.length) return "There is no model value for this reading. ";
  const red = "Red is more than a tenth away from it: look for shade, dirt or a break. ";
  return [
    "The tick is the model's value. ",
    [...astray_voc, ...astray_isc].includes(true) && html("span", { class: "bad" }, red),
  ];
}

export function linesView({ array, lines, state }) {
  if (!array.reads_lines) return null;
  if (!lines) return note("The lines have not been measured yet.");
  const voc = column("volts", lines.voc, lines.model_voc, lines.astray_voc, 1, 1);
  const isc = column("amperes", lines.isc, lines.model_isc, lines.astray_isc, 2, 0.1);
  const heading = (text) =>
    html(
      "th",
      { scope: "col" },
      html("div", {}, html("span", {}, text), html("b", {}, "read"), html("span", {}, "model")),
    );
  const row = (_, index) => html("tr", {}, html("th", { scope: "row" }, index + 1), voc(index), isc(index));
  const doubts = lines.flags.map((flag) => FLAGS[flag] ?? flag).join("; ");
  return [
    html(
      "table",
      { class: `lines${lines.fresh ? "" : " old"}` },
      html(
        "thead",
        {},
        html("tr", {}, html("th", { scope: "col" }, "Line"), heading("Voc, V"), heading("Isc, A")),
      ),
      html("tbody", {}, lines.voc.map(row).reverse()),
    ),
    note(
      !lines.fresh && html("b", { class: "wary" }, "Old reading. "),
      `Measured at ${when(lines.time, state.time)}. `,
      comparison(lines),
      "Voc is a line's voltage with no load, and Isc its current when shorted. ",
      doubts !== "" && html("span", { class: "wary" }, `In doubt: ${doubts}.`),
    ),
  ];
}
