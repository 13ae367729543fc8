// The cut through panel and mirrors, with the sun's rays as the model traces them.

import { withoutLight } from "./cells.js";
import { legend, path, picture, roundUp, through } from "./chart.js";
import { note, svg } from "./dom.js";
import { compass, degrees, listed } from "./format.js";
import { heatColour, heatTop, mean } from "./heat.js";

const [GROUND, CLEARANCE, SIDE, HEADROOM] = [30, 14, 44, 50];
const SUN_INSET = 34;
const LONGEST_LABEL = 18;
// Degrees out of the cut's plane: past the first it is worth a word, and past the second a disc would mislead.
const [ASLANT, BESIDE] = [10, 60];

const plus = ([x, y], [dx, dy], times = 1) => [x + dx * times, y + dy * times];
const minus = (a, b) => plus(a, b, -1);
const between = (a, b, share) => plus(a, minus(b, a), share);
const unit = ([x, y]) => [x, y].map((part) => part / (Math.hypot(x, y) || 1));
const normal = ({ facing: [x, y] }) => unit([x, -y]);

/** From metres to pixels, with room for all that the parts can sweep. */
function camera([left, bottom, right, top], width, height) {
  const floor = height - GROUND - CLEARANCE;
  const scale = Math.min((width - 2 * SIDE) / (right - left || 1), (floor - HEADROOM) / (top - bottom || 1));
  return {
    scale,
    place: ([x, y]) => [width / 2 + (x - (left + right) / 2) * scale, floor - (y - bottom) * scale],
  };
}

function backdrop(width, height) {
  const stop = (offset, kind) => svg("stop", { offset, class: kind });
  return [
    svg("linearGradient", { id: "sky", x2: 0, y2: 1 }, stop(0, "zenith"), stop(1, "horizon")),
    svg("radialGradient", { id: "glow" }, stop(0.25, "glow"), stop(1, "glow gone")),
    svg("rect", { width, height, fill: "url(#sky)" }),
  ];
}

/** The disc stands where the middle ray enters the picture. */
function sunDisc(rays, width) {
  const [start, hit] = rays[rays.length >> 1].points;
  const [dx, dy] = unit(minus(start, hit));
  const toSide = dx ? ((dx > 0 ? width - SUN_INSET : SUN_INSET) - hit[0]) / dx : Infinity;
  const [cx, cy] = plus(hit, [dx, dy], Math.min(toSide, dy < 0 ? (SUN_INSET - hit[1]) / dy : Infinity));
  if (!Number.isFinite(cx + cy)) return false;
  return [
    svg("circle", { cx, cy, r: 70, fill: "url(#glow)" }),
    svg("circle", { class: "sun", cx, cy, r: 15 }),
  ];
}

function beams(rays, span) {
  const arriving = ({ points: [start, hit] }) => [plus(hit, unit(minus(start, hit)), span), hit, null];
  const onwards = (fate) =>
    rays.filter((ray) => ray.fate === fate).flatMap(({ points }) => [...points.slice(1), null]);
  return [
    path("ray lost", onwards("lost")),
    path("ray direct", rays.flatMap(arriving)),
    path("ray reflected", onwards("reflected")),
  ];
}

/** The panel's face takes the colours of its lines, or from the end, of its columns. */
function litFace(segment, light, array) {
  const { cells, section } = light;
  const bands =
    section.view === "side" ? cells.map(mean) : cells[0].map((_, at) => mean(cells.map((line) => line[at])));
  const [from, to] = [segment.points[0], segment.points.at(-1)];
  return bands.map((value, index) => {
    const d = through([index, index + 1].map((edge) => between(from, to, edge / bands.length)));
    return svg("path", { class: "face", d, stroke: heatColour(value / heatTop(light, array)) });
  });
}

function part(segment, light, array) {
  const behind = segment.points.map((point) => plus(point, normal(segment), -3));
  if (segment.mirror !== null) return [path("backing", behind), path("mirror", segment.points)];
  return [path("panel", behind), segment.row === 1 && litFace(segment, light, array)];
}

function supports(segments, view, ground) {
  const shares = view === "side" ? [0, 0.55] : [0.5];
  const post = (top) => [top, [top[0], ground], null];
  const panels = segments.filter(({ mirror }) => mirror === null);
  const tops = panels.flatMap(({ points }) =>
    shares.map((share) => between(points[0], points.at(-1), share)),
  );
  return path("post", tops.flatMap(post));
}

const shorten = (name) => (name.length > LONGEST_LABEL ? `${name.slice(0, LONGEST_LABEL - 1)}…` : name);

/** A mirror that moves also bears the name of its axis, which is the name on its buttons. */
function label(segment, array, width) {
  const { name = "panel", axis } = array.parts.find((part) => part.name === segment.mirror) ?? {};
  const text = axis && axis !== name ? `${shorten(name)} (${shorten(axis)})` : shorten(name);
  const [half, [nx, ny]] = [text.length * 3.4, normal(segment)];
  const { points } = segment;
  const foot = points.length > 2 ? points[Math.floor(points.length * 0.7)] : between(...points, 0.85);
  const [x, y] = plus(foot, [nx, ny], -(16 + half * Math.abs(nx)));
  return svg("text", { class: "label middle", x: Math.min(Math.max(x, half), width - half), y: y + 4 }, text);
}

function groundAndRuler(width, height, scale, { right }) {
  const [metres, y] = [roundUp(36 / scale), height - GROUND / 2];
  const end = 14 + metres * scale;
  return [
    svg("rect", { class: "ground", y: height - GROUND, width, height: GROUND }),
    path("ruler", [
      [14, y - 4],
      [14, y],
      [end, y],
      [end, y - 4],
    ]),
    svg("text", { x: end + 6, y: y + 3 }, `${+metres.toPrecision(1)} m`),
    svg(
      "text",
      { class: "label end", x: width - 12, y: y + 3 },
      `← ${compass(right + 180)} · ${compass(right)} →`,
    ),
  ];
}

function caption({ view, segments, rays, sun_out_of_plane: aside }, array, { altitude, azimuth }) {
  const left = array.parts.filter(({ name }) => !segments.some(({ mirror }) => mirror === name));
  const names = listed(left.map(({ name }) => `“${name}”`));
  const sun = `The sun is ${degrees(altitude)} high in the ${compass(azimuth)}`;
  return note(
    view === "side"
      ? "A cut through the middle, from the side. "
      : "A cut across the panel, looking up its slope. ",
    altitude <= 0
      ? "The sun is down. "
      : !rays.length
        ? `${sun}, and no ray reaches the panel. `
        : aside > ASLANT
          ? `${sun}, ${degrees(aside, 0)} to the side of this cut. Its rays are drawn as they look from here, not at its true height. `
          : `${sun}. `,
    left.length > 0 &&
      (left.length > 1
        ? `The mirrors ${names} are not in the cut.`
        : `The mirror ${names} is not in the cut.`),
  );
}

export function sectionView({ site, light, array, state }, width) {
  if (!light?.section) return withoutLight(light);
  const tallest = site.axes.filter(({ motor }) => motor).length > 1 ? 530 : 430;
  const height = Math.round(Math.min(Math.max(width * 0.72, 250), tallest));
  const { scale, place } = camera(light.reach, width, height);
  const placed = (list) => list.map((each) => ({ ...each, points: each.points.map(place) }));
  const [segments, rays] = [placed(light.section.segments), placed(light.section.rays)];
  const count = (fate) => rays.filter((ray) => ray.fate === fate).length;
  const summary =
    `Cross-section with the sun at ${degrees(state.sun.altitude, 0)}. Of ${rays.length} rays, ` +
    `${count("direct")} reach the panel directly and ${count("reflected")} by a mirror.`;
  const sky = state.sun.altitude <= 0 ? "night" : light.sky.sun < 0.5 ? "dull" : "sunny";
  const scene = svg(
    "g",
    { class: `scene ${sky}` },
    backdrop(width, height),
    svg("g", { opacity: 0.25 + 0.75 * Math.min(light.sky.sun, 1) }, beams(rays, width + height)),
    rays.length > 0 &&
      light.section.sun_out_of_plane < BESIDE &&
      svg("g", { class: "disc" }, sunDisc(rays, width)),
    supports(segments, light.section.view, height - GROUND),
    groundAndRuler(width, height, scale, light.section),
    path(
      "goal",
      (light.target ?? []).flatMap((points) => [...points.map(place), null]),
    ),
    segments.map((segment) => part(segment, light, array)),
    segments.filter(({ row }) => row === 1).map((segment) => label(segment, array, width)),
  );
  return [
    picture(width, height, summary, scene),
    legend(
      ["ray direct", "sunlight"],
      array.mirrors && ["ray reflected", "reflected"],
      array.mirrors && ["ray lost", "lost"],
      // Always there, so that no button below shifts under a finger when a move begins.
      array.axes.length > 0 && ["goal", "target"],
    ),
    caption(light.section, array, state.sun),
  ];
}
