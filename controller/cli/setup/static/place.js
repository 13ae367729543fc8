// The first step: where, under what weather, behind what hills.

import { picture, through } from "../static/chart.js";
import { html, note, svg } from "../static/dom.js";
import { fixed, MONTHS } from "../static/format.js";
import { groupView } from "./form.js";
import { amount, button, buttons, callout, chore, working } from "./parts.js";
import { isCloudless } from "./side.js";

const DOT = 4;
// The rows of the map that are shown: from 80° north to 60° south.
const [FIRST_ROW, LAST_ROW] = [4, 60];

function inWords([north, east]) {
  const part = (value, more, less) => `${fixed(Math.abs(value), 3)}° ${value < 0 ? less : more}`;
  return `${part(north, "north", "south")}, ${part(east, "east", "west")}`;
}

export function worldView({ choices, state: { place } }) {
  const land = choices?.land ?? [];
  const [width, height] = [144 * DOT, (LAST_ROW - FIRST_ROW) * DOT];
  const dots = land
    .slice(FIRST_ROW, LAST_ROW)
    .flatMap((row, y) =>
      [...row].map((mark, x) => (mark === "#" ? `M${(x + 0.5) * DOT} ${(y + 0.5) * DOT}h0` : "")),
    );
  const [north, east] = place.position ?? [];
  const cy = Math.min(Math.max(((90 - north) / 360) * width - FIRST_ROW * DOT, 6), height - 6);
  const pin = { cx: ((east + 180) / 360) * width, cy };
  return [
    picture(
      width,
      height,
      "A map of the world.",
      svg("path", { class: "land", d: dots.join("") }),
      place.position && [
        svg("circle", { class: "halo", ...pin, r: 15 }),
        svg("circle", { class: "pin", ...pin, r: 6 }),
      ],
    ),
    html(
      "p",
      { class: "note centred" },
      place.position ? inWords(place.position) : "Your place will be marked here.",
    ),
  ];
}

const fileButton = (kind, label) =>
  html(
    "label",
    { class: "button" },
    label,
    html("input", { type: "file", class: "unseen", "data-upload": kind }),
  );

function monthsOfLight(months, width) {
  const [step, most] = [width / 12, Math.max(...months, 1)];
  const bar = (value, index) => {
    const height = (value / most) * 44;
    return [
      svg("rect", { class: "sun", x: index * step + 2, y: 46 - height, width: step - 4, height, rx: 2 }),
      svg(
        "text",
        { class: "middle", x: (index + 0.5) * step, y: 60 },
        MONTHS[index].slice(0, step < 30 ? 1 : 3),
      ),
    ];
  };
  return picture(width, 64, "The sunlight of each month.", months.map(bar));
}

function weatherNow(state, width) {
  const { weather } = state.answer;
  if (!state.place.given || !state.sound) return false;
  if (weather?.error) return callout("bad", weather.error);
  if (!weather || weather.of !== state.place.weather) return working("Reading the weather…");
  if (isCloudless(state))
    return callout("wary", "For now the year has no clouds, which overstates what a mirror gains.");
  return [
    html("p", {}, html("b", {}, `${amount(weather.ghi)} kWh/m²`), ` of sunlight in ${weather.days} days`),
    monthsOfLight(weather.months, width),
    note(`From ${weather.source}.`),
    weather.warnings.map((text) => callout("wary", text)),
  ];
}

function weatherView(state, width) {
  const chosen = state.place.weather;
  return html(
    "div",
    { class: "stack", "data-drop": "weather" },
    buttons(
      button("Fetch a typical year", { action: "weather", source: "pvgis" }, { class: !chosen && "primary" }),
      fileButton("weather", "Use a weather file"),
      chosen && button("Use no weather", { action: "weather", source: "clear" }, { class: "quiet" }),
    ),
    chore(state.chores.weather, "Getting the weather…"),
    html("div", { class: "stack" }, weatherNow(state, width)),
    note(
      "Fetching sends your place to PVGIS, the European Commission's free service. Or drop an EPW, TMY3, CSV " +
        "or JSON file here, which is copied beside the site file.",
    ),
  );
}

function skyline(points, width) {
  const sorted = points.toSorted(([a], [b]) => a - b);
  const highest = Math.max(...points.map(([, altitude]) => altitude));
  const at = ([azimuth, altitude]) => [(azimuth / 360) * width, 50 - (altitude / Math.max(highest, 20)) * 46];
  const round = [[sorted.at(-1)[0] - 360, sorted.at(-1)[1]], ...sorted, [sorted[0][0] + 360, sorted[0][1]]];
  const name = (text, index) =>
    svg("text", { class: "middle", x: 6 + (index * (width - 12)) / 4, y: 64 }, text);
  return [
    picture(
      width,
      68,
      "The horizon all round.",
      svg("rect", { class: "dome", width, height: 50 }),
      svg("path", { class: "hills", d: `${through([[-360, 0], ...round, [720, 0]].map(at))}z` }),
      [..."NESWN"].map(name),
    ),
    note(`${points.length} points, the highest at ${fixed(highest)}°.`),
  ];
}

function horizonView({ place: { horizon }, chores }, width) {
  return html(
    "div",
    { class: "stack", "data-drop": "horizon" },
    buttons(
      button("Fetch the horizon", { action: "horizon", source: "pvgis" }),
      fileButton("horizon", "Use a horizon file"),
      horizon.length > 0 && button("Make it flat", { action: "horizon", source: "flat" }, { class: "quiet" }),
    ),
    chore(chores.horizon, "Getting the horizon…"),
    horizon.length
      ? skyline(horizon, width)
      : note(
          "It is flat for now. If hills hide your sun, fetch them from PVGIS, or drop a file of azimuths and altitudes here.",
        ),
  );
}

function zoneNote({ zone }, { fields: [, field] }) {
  if (!zone) return false;
  if (field.value === zone)
    return note("This is the zone that the map has there.");
  const asked = { action: "edit", field: field.id, value: zone };
  return buttons(button(`Use the map's zone, ${zone}`, asked, { class: "quiet" }));
}

export function placeStep({ state }, width) {
  const own = {
    place: (group) => zoneNote(state.place, group),
    "site.weather": () => weatherView(state, width),
    "site.horizon": () => horizonView(state, width),
  };
  return state.steps.place.map((group) => groupView(group, { after: own[group.id]?.(group) }));
}
