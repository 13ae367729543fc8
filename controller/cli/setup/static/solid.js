// An array seen from above and to one side. The server places the parts and their shadows; this only projects them.

import { picture, through } from "../static/chart.js";
import { svg } from "../static/dom.js";
import { heatColour } from "../static/heat.js";

const ELEVATION = (36 * Math.PI) / 180;
const POINTS = { N: [0, 1, 0], E: [1, 0, 0], S: [0, -1, 0], W: [-1, 0, 0] };

const dot = (a, b) => a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
const mix = (a, b, share) => a.map((value, index) => value + (b[index] - value) * share);
const centre = (points) =>
  points[0].map((_, at) => points.reduce((sum, each) => sum + each[at], 0) / points.length);
const extent = (values) => [Math.min(...values), Math.max(...values)];
const outline = (faces, place) => faces.map((face) => `${through(face.map(place))}z`).join("");

/** Looks from `bearing`, and fits the points into the picture. */
function camera(bearing, points, width, height, margin) {
  const [sin, cos] = [Math.sin((bearing * Math.PI) / 180), Math.cos((bearing * Math.PI) / 180)];
  const eye = [sin * Math.cos(ELEVATION), cos * Math.cos(ELEVATION), Math.sin(ELEVATION)];
  const right = [-cos, sin, 0];
  const down = [sin * Math.sin(ELEVATION), cos * Math.sin(ELEVATION), -Math.cos(ELEVATION)];
  const [[x0, x1], [y0, y1]] = [right, down].map((axis) => extent(points.map((point) => dot(point, axis))));
  const scale = Math.min((width - 2.6 * margin) / (x1 - x0), (height - 2 * margin) / (y1 - y0));
  const place = (point) => [
    width / 2 + (dot(point, right) - (x0 + x1) / 2) * scale,
    height / 2 + (dot(point, down) - (y0 + y1) / 2) * scale,
  ];
  return { eye, right, down, place };
}

/** The cells are drawn on a grid of unit squares, which is then laid on the panel. */
function cellsOn([origin, across, , up], [lines, columns, modules], heat) {
  const steps = [across, up].flatMap((end, axis) =>
    end.map((v, at) => (v - origin[at]) / [columns, lines][axis]),
  );
  const every = (count, step) => Array.from({ length: count / step - 1 }, (_, index) => (index + 1) * step);
  const uprights = (step) => every(columns, step).map((x) => `M${x} 0v${lines}`);
  const shapes = new Map();
  (heat?.cells ?? []).forEach((line, y) =>
    line.forEach((value, x) => {
      const colour = heatColour(value / heat.top);
      shapes.set(colour, `${shapes.get(colour) ?? ""}M${x} ${y}h1v1h-1z`);
    }),
  );
  const fine = Math.hypot(steps[0], steps[1]) > 2.5;
  return svg(
    "g",
    {
      class: heat && "heated",
      transform: `matrix(${[...steps, ...origin].map((value) => value.toFixed(3))})`,
    },
    [...shapes].map(([fill, d]) => svg("path", { fill, d })),
    svg("path", {
      class: "seams",
      d: [...(fine ? uprights(1) : []), ...every(lines, 1).map((y) => `M0 ${y}h${columns}`)].join(""),
    }),
    svg("path", { class: "frames", d: uprights(columns / modules).join("") }),
  );
}

function body(part, solid, { place }, heat) {
  const side = (front) => part.faces.filter((_, index) => part.fronts[index] === front);
  const kind = part.kind === "panel" && !solid.grid ? "absorber" : part.kind;
  const [first, last] = [part.faces[0], part.faces.at(-1)];
  const rim = [
    first[0],
    ...part.faces.map((face) => face[1]),
    last[2],
    ...part.faces.map((face) => face[3]).reverse(),
  ];
  const lit = part.row === 0 && heat;
  const grid = lit ? [heat.cells.length, heat.cells[0].length, solid.grid?.[2] ?? 1] : solid.grid;
  return svg(
    "g",
    { class: `is-${kind}` },
    svg("path", { class: "front", d: outline(side(true), place) }),
    svg("path", { class: "back", d: outline(side(false), place) }),
    part.kind === "panel" && part.fronts[0] && grid && cellsOn(first.map(place), grid, lit),
    svg("path", { class: "rim", d: outline([rim], place) }),
  );
}

function legs({ faces: [[a, b, c, d]] }, shaft, place) {
  const [foot, head] = [mix(a, b, 0.5), mix(d, c, 0.5)];
  const tops = shaft
    ? [mix(foot, head, 0.5)]
    : [0.12, 0.88].flatMap((share) => [0.05, 0.8].map((up) => mix(mix(a, b, share), mix(d, c, share), up)));
  const d2 = through(tops.flatMap((top) => [place(top), place([top[0], top[1], 0]), null]));
  return svg("path", { class: shaft ? "legs mast" : "legs", d: d2 });
}

/** A part's width along its far edge, and its length along the side that is nearer. */
function dimensions(part, middle, { place, eye }, earlier) {
  const [[a, b], [, , c, d]] = [part.faces[0], part.faces.at(-1)];
  const nearer = dot(a, eye) > dot(b, eye) ? [a, d] : [b, c];
  return [[c, d], nearer].map((edge, index) => {
    if (earlier.some(({ size }) => size[index] === part.size[index])) return false;
    const [from, to] = edge.map(place);
    const [x, y] = mix(from, to, 0.5);
    const [nx, ny] = [to[1] - from[1], from[0] - to[0]].map((v, _, both) => v / (Math.hypot(...both) || 1));
    const own = place(centre(part.faces.flat()));
    const way = Math.sign(nx * (x - own[0]) + ny * (y - own[1])) || Math.sign(x - middle[0]);
    const at = { x: x + way * nx * 24, y: y + way * ny * 13 + 4 };
    return svg("text", { class: `size middle of-${part.kind}`, ...at }, `${+part.size[index].toFixed(2)} m`);
  });
}

function compass({ right, down }, x, y) {
  const towards = (point, reach) => [x + dot(point, right) * reach, y + dot(point, down) * reach];
  return [
    svg("ellipse", { class: "rose", cx: x, cy: y, rx: 18, ry: 18 * Math.sin(ELEVATION) }),
    svg("path", { class: "needle", d: through([[x, y], towards(POINTS.N, 18)]) }),
    Object.entries(POINTS).map(([name, point]) => {
      const [tx, ty] = towards(point, 31);
      return svg("text", { class: "middle", x: tx, y: ty + 4 }, name);
    }),
  ];
}

/** `turn` is the degrees from straight in front. `heat` is the light on row 1's cells, with the top of its scale. */
export function solidView(solid, width, height, { label, turn = -56, heat = null, measured = false }) {
  const own = solid.parts.filter(({ kind }) => kind !== "obstacle");
  const points = own.flatMap(({ faces }) => faces.flat());
  const [panel] = own;
  const [east, north] = centre(panel.faces[0]);
  const view = camera(solid.facing + turn, [...points, [east, north, 0]], width, height, measured ? 30 : 12);
  const depth = (part) => dot(centre(part.faces.flat()), view.eye);
  // Mirrors and panel enclose a hollow, so within a row the faces that look at us lie behind those that look away.
  // Before all comes what stands behind the panel.
  const parts = solid.parts
    .map((part) => {
      const fronts = part.normals.map((normal) => dot(normal, view.eye) > 0);
      const unit = part.kind === "obstacle" ? part : own.find(({ row }) => row === part.row);
      const [normal, [corner]] = [unit.normals[0], unit.faces[0]];
      const behind = (point) => (dot(point, normal) - dot(corner, normal)) * dot(view.eye, normal) < 0;
      const layer =
        dot(normal, view.eye) > 0 && part !== unit && behind(centre(part.faces.flat()))
          ? -2
          : -fronts.some(Boolean);
      return { ...part, fronts, order: [depth(unit), layer, depth(part)] };
    })
    .sort(({ order: a }, { order: b }) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]);
  const labelled = own.filter(({ row, size }) => row === 0 && size).slice(0, own.length > 3 ? 1 : 3);
  return picture(
    width,
    height,
    label,
    svg(
      "g",
      { class: "solid" },
      svg("rect", { class: "lawn", width, height }),
      svg(
        "g",
        { class: "shadows" },
        solid.parts.map(({ shadow }) => svg("path", { d: outline(shadow, view.place) })),
      ),
      own.filter(({ kind }) => kind === "panel").map((part) => legs(part, solid.shaft, view.place)),
      parts.map((part) => body(part, solid, view, heat)),
      measured &&
        labelled.map((part, index) =>
          dimensions(part, view.place(centre(points)), view, labelled.slice(0, index)),
        ),
      measured && compass(view, 42, height - 26),
    ),
  );
}
