// The panel from the front, each cell in the colour of its light.

import { picture } from "./chart.js";
import { html, note, svg } from "./dom.js";
import { fixed } from "./format.js";
import { heatColour, heatTop, mean } from "./heat.js";

const [LEFT, RIGHT, KEY_HEIGHT] = [22, 36, 40];
const [TALLEST, THINNEST] = [220, 20];
const SKIES = {
  lines: "from the lines' currents",
  pyranometer: "from the pyranometer",
  clear: "for a clear sky",
};

/** What to say in place of a picture of the light, or false if there is one. */
export function withoutLight(light) {
  if (!light) return note("Working out the light…");
  return !light.cells && note("An axis's angle is unknown, so the light cannot be worked out.");
}

/** One path for each colour: a panel may have thousands of cells. */
function tiles(cells, top, width, height) {
  const [across, up] = [width / cells[0].length, height / cells.length];
  const gap = Math.min(across, up) > 4 ? 1 : 0;
  const size = `h${(across - gap).toFixed(1)}v${(up - gap).toFixed(1)}h-${(across - gap).toFixed(1)}z`;
  const shapes = new Map();
  cells.forEach((line, row) =>
    line.forEach((value, column) => {
      const colour = heatColour(value / top);
      const corner = [LEFT + column * across + gap / 2, 1 + height - (row + 1) * up + gap / 2];
      shapes.set(colour, `${shapes.get(colour) ?? ""}M${corner.map((v) => v.toFixed(1))}${size}`);
    }),
  );
  return [...shapes].map(([fill, d]) => svg("path", { class: "cells", fill, d }));
}

/** Cells that are large enough carry their own number. */
function figures(cells, top, width, height) {
  const [across, up] = [width / cells[0].length, height / cells.length];
  const figure = (row) => (value, column) => {
    const [x, y] = [LEFT + (column + 0.5) * across, 5 + height - (row + 0.5) * up];
    return svg("text", { class: `middle ${value / top > 0.52 ? "on-bright" : "on-dim"}`, x, y }, value);
  };
  return across >= 36 && up >= 15 && cells.map((line, row) => line.map(figure(row)));
}

/** The lines with the highest mean, from 0; none if all are about alike, or are not drawn one by one. */
function brightest(cells, array) {
  const means = cells.map((line) => Math.round(mean(line)));
  const [least, most] = [Math.min(...means), Math.max(...means)];
  if (cells.length !== array.lines || most <= least * 1.01 + 5) return [];
  return [...means.keys()].filter((row) => means[row] === most);
}

function lineLabels(cells, array, width, height, marked) {
  const up = height / cells.length;
  if (cells.length !== array.lines) return [];
  return cells.map((line, row) => {
    const [y, strong] = [5 + height - (row + 0.5) * up, marked.includes(row)];
    if ((row - (marked[0] ?? 0)) % Math.ceil(12 / up)) return false;
    return [
      svg("text", { class: strong ? "end strong" : "end", x: LEFT - 6, y }, row + 1),
      svg("text", { class: strong && "strong", x: LEFT + width + 6, y }, fixed(mean(line))),
    ];
  });
}

function key(top, cap, width, y) {
  const x = (value) => LEFT + (value / top) * width;
  const stops = [0, 0.2, 0.4, 0.6, 0.8, 1].map((at) =>
    svg("stop", { offset: at, "stop-color": heatColour(at) }),
  );
  const step = 500 * Math.ceil(top / 2500);
  const marks = Array.from({ length: Math.floor(top / step) + 1 }, (_, index) => index * step);
  return [
    svg("linearGradient", { id: "heat" }, stops),
    svg("rect", { x: LEFT, y, width, height: 8, rx: 4, fill: "url(#heat)" }),
    marks.map((value) => svg("text", { class: "middle", x: x(value), y: y + 22 }, value)),
    svg("text", { x: LEFT + width + 5, y: y + 8 }, "W/m²"),
    cap != null && svg("line", { class: "tick", x1: x(cap), x2: x(cap), y1: y - 4, y2: y + 12 }),
  ];
}

export function cellsView({ light, array }, width) {
  if (!light?.cells) return withoutLight(light);
  const { cells, low, peak } = light;
  const [top, cap, across] = [heatTop(light, array), array.max_irradiance, width - LEFT - RIGHT];
  // In its true shape, unless that would leave a sliver.
  const scale = Math.min(across / array.width, TALLEST / array.length);
  const [wide, height] = [array.width, array.length].map((metres) => Math.max(metres * scale, THINNEST));
  const marked = brightest(cells, array);
  const up = height / cells.length;
  const summary = low === peak ? `${peak} W/m²` : `From ${low} to ${peak} W/m², mean ${light.mean}`;
  return [
    picture(
      width,
      height + KEY_HEIGHT,
      `Heat map of the cells. ${summary}.`,
      svg(
        "g",
        { transform: `translate(${((across - wide) / 2).toFixed(1)})` },
        svg("rect", { class: "backsheet", x: LEFT - 1, y: 0, width: wide + 2, height: height + 2, rx: 2 }),
        tiles(cells, top, wide, height),
        figures(cells, top, wide, height),
        lineLabels(cells, array, wide, height, marked),
        marked.map((row) =>
          svg("rect", {
            class: "brightest",
            x: LEFT - 3,
            y: 1 + height - (row + 1) * up,
            width: wide + 6,
            height: up,
          }),
        ),
      ),
      key(top, cap, across, height + 15),
    ),
    note(
      `${array.rows > 1 ? "Row 1. " : ""}${summary}; modelled ${SKIES[light.sky.basis]}. `,
      marked.length === 1 && `Line ${marked[0] + 1}, outlined, is the brightest. `,
      marked.length > 1 && "The outlined lines are the brightest. ",
      `The panel is ${+array.width.toFixed(2)} m wide and ${+array.length.toFixed(2)} m long. `,
      cap != null && html("span", { class: peak > cap && "bad" }, `The limit is ${cap}.`),
    ),
  ];
}
