// The sky as a map: north up, the zenith in the middle, the horizon at the rim.

import { path, picture, through } from "./chart.js";
import { note, svg } from "./dom.js";
import { degrees, hourOf, minuteOf } from "./format.js";

const [LARGEST, RIM] = [250, 18];
const COMPASS = ["N", "E", "S", "W"];

/** The skyline at every few degrees, as its points are joined by straight lines in azimuth. */
function skyline(points) {
  const sorted = [...points].sort(([a], [b]) => a - b);
  const ring = [[sorted.at(-1)[0] - 360, sorted.at(-1)[1]], ...sorted, [sorted[0][0] + 360, sorted[0][1]]];
  return Array.from({ length: 180 }, (_, index) => {
    const azimuth = index * 2;
    const next = ring.findIndex(([at]) => at > azimuth);
    const [[from, low], [to, high]] = [ring[next - 1], ring[next]];
    return [azimuth, low + ((high - low) * (azimuth - from)) / (to - from)];
  });
}

function daylight({ sunrise, sunset, path: samples }) {
  const times = [sunrise && `rises at ${minuteOf(sunrise)}`, sunset && `sets at ${minuteOf(sunset)}`].filter(
    Boolean,
  );
  if (times.length) return `It ${times.join(" and ")}.`;
  return samples.some(([, , altitude]) => altitude > 0)
    ? "It does not set today."
    : "It does not rise today.";
}

export function sunView({ site, state, sun }, width) {
  if (!sun) return note("Working out the sun's path…");
  const size = Math.min(width, LARGEST);
  const [cx, cy, radius] = [width / 2, size / 2, size / 2 - RIM];
  const place = (azimuth, altitude) => {
    const [out, turn] = [radius * (1 - altitude / 90), (azimuth * Math.PI) / 180];
    return [cx + out * Math.sin(turn), cy - out * Math.cos(turn)];
  };
  const track = (samples) =>
    samples.map(([, azimuth, altitude]) => (altitude > -5 ? place(azimuth, altitude) : null));
  const circle = (kind, [x, y], r) => svg("circle", { class: kind, cx: x, cy: y, r });
  const text = (kind, [x, y], words) => svg("text", { class: `middle ${kind}`, x, y: y + 4 }, words);
  const { azimuth, altitude } = state.sun;
  const passed = [...sun.path.filter(([hour]) => hour < hourOf(state.time)), [0, azimuth, altitude]];
  const hourMark = ([hour, ...at]) => {
    const [x, y] = place(...at);
    const named = hour % 3 === 0 && at[1] > 6;
    return [circle("hour", [x, y], 2), named && text("label", [x, y + (site.latitude < 0 ? 13 : -13)], hour)];
  };
  const ring = Array.from({ length: 72 }, (_, index) => place(index * 5, -5));
  const hills = site.horizon.length > 0 && skyline(site.horizon).map((at) => place(...at));
  return [
    picture(
      width,
      size,
      `The sun is at azimuth ${degrees(azimuth, 0)} and altitude ${degrees(altitude, 0)}.`,
      svg("clipPath", { id: "dome" }, circle(null, [cx, cy], radius)),
      circle("dome", [cx, cy], radius),
      [30, 60].map((level) => circle("grid", [cx, cy], radius * (1 - level / 90))),
      path("grid", [place(0, 0), place(180, 0), null, place(90, 0), place(270, 0)]),
      svg(
        "g",
        { "clip-path": "url(#dome)" },
        hills && svg("path", { class: "hills", d: `${through(ring)}z${through(hills)}z` }),
        sun.solstices.map((samples) => path("curve planned", track(samples))),
        [path("curve ahead", track(sun.path)), path("curve with", track(passed))],
      ),
      sun.path.filter(([hour, , height]) => Number.isInteger(hour) && height > 0).map(hourMark),
      COMPASS.map((letter, index) => text("", place(index * 90, -9), letter)),
      altitude > 0 && [
        circle("halo", place(azimuth, altitude), 13),
        circle("sun", place(azimuth, altitude), 7),
      ],
    ),
    note(`${daylight(sun)} Dashed: the solstices.`),
  ];
}
