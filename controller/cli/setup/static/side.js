// What stands beside every step: the drawing, the light at a chosen moment, and the answer so far.

import { cellsView } from "../static/cells.js";
import { html, note } from "../static/dom.js";
import { clock, degrees, MONTHS, scaled } from "../static/format.js";
import { heatTop } from "../static/heat.js";
import { sectionView } from "../static/section.js";
import { amount, callout, figure, percent, working } from "./parts.js";
import { solidView } from "./solid.js";

const SIDE_BY_SIDE = 620;
const VERDICTS = {
  yes: ["good", "Yes"],
  no: ["bad", "No"],
  depends: ["wary", "Only at the right price"],
  gamble: ["wary", "Perhaps"],
};

/** The day and hour that are shown: at first noon, a month into spring. */
export const moment = ({ ui, state }) => ({
  day: ui.day ?? (state.place.south ? 293 : 110),
  hour: ui.hour ?? 12,
});

export function dateOf(day) {
  const date = new Date(Date.UTC(2001, 0, 1 + day));
  return `${date.getUTCDate()} ${MONTHS[date.getUTCMonth()]}`;
}

const slider = (name, label, text, min, max, step) =>
  html(
    "div",
    { class: "slider" },
    html("label", { for: `ui-${name}` }, label),
    html("b", { "aria-hidden": "true" }, text),
    html("input", {
      id: `ui-${name}`,
      type: "range",
      "data-ui": name,
      min,
      max,
      step,
      "aria-valuetext": text,
    }),
  );

export function drawingView({ picture, state, ui }, width, lit) {
  if (!picture)
    return note(state.sound ? "Drawing…" : "There is a drawing once the marked mistakes are mended.");
  const heat = lit &&
    picture.light && { cells: picture.light.cells, top: heatTop(picture.light, picture.array) };
  const height = Math.round(Math.min(Math.max(width * (lit ? 0.56 : 0.62), 170), lit ? 240 : 300));
  const label = "The panel and its mirrors, from above and to one side.";
  const options = { label, heat, turn: ui.turn, measured: true };
  return solidView(picture.solid, width, height, options);
}

export function lightView(model, width) {
  const { picture, state, ui } = model;
  const { day, hour } = moment(model);
  const sliders = html(
    "div",
    { class: "sliders" },
    slider("day", "Day", dateOf(day), 0, 364, 1),
    slider("hour", "Hour", clock(hour), 0, 24, 0.25),
    slider("turn", "Turn the view", degrees(ui.turn, 0), -180, 180, 2),
  );
  if (!picture?.light) return sliders;
  const { array, light, sun, watts, angles } = picture;
  const documents = { site: { axes: [] }, array, light, state: { sun } };
  const half = width >= SIDE_BY_SIDE ? (width - 18) / 2 : width;
  const set = angles.map(({ part, angle }) => `${part} at ${degrees(angle, 0)}`).join(" and ");
  return [
    sliders,
    html(
      "div",
      { class: half < width ? "pair" : "single" },
      html("div", { id: "section" }, sectionView(documents, half)),
      html(
        "div",
        { id: "cells" },
        html(
          "dl",
          { class: "totals" },
          figure(
            `${array.electrical ? "Power" : "Light"}${array.mirrors ? " with mirrors" : ""}`,
            scaled(watts.with, "W"),
          ),
          watts.without != null && figure("Without", scaled(watts.without, "W"), null, "calm"),
        ),
        cellsView(documents, half),
        set && note(`Drawn with ${set}, which suits this clear day.`),
        !state.place.given && note("This is the sun of 45° north, until you give your place."),
      ),
    ),
  ];
}

/** Why there are no figures, or false. */
export function hindrance({ place, sound, refused, chores }) {
  if (!place.given)
    return note("Give ", html("a", { href: "#place" }, "your place"), ", and the answer appears here.");
  if (!sound || refused) return callout("bad", "There is no answer until the marked mistakes are mended.");
  return Boolean(chores.answer?.error) && callout("bad", chores.answer.error);
}

export const isCloudless = ({ answer }) => answer.weather?.source?.startsWith("clear sky") ?? false;

export function progress({ chores, answer, share }) {
  if (!chores.answer?.running)
    return note(
      `Modelled for ${answer.figures.subject}, over ${answer.period}. Weather: ${answer.weather.source}.`,
    );
  return answer.stage === "estimate"
    ? working("An estimate. The full plan follows…", share)
    : working("Working it out…", share);
}

export function verdictOf({ verdict, stage }) {
  const [kind, word] = VERDICTS[verdict] ?? [];
  return stage === "plan" && word ? html("span", { class: `badge is-${kind}` }, word) : false;
}

export function verdictView({ state }) {
  const { answer } = state;
  const { figures } = answer;
  const heading = html("h2", {}, "Would it pay? ", verdictOf(answer));
  if (hindrance(state)) return [heading, hindrance(state)];
  return [
    heading,
    figures &&
      html(
        "dl",
        { class: `totals${answer.stage === "old" ? " stale" : ""}` },
        figure(`Gain ${figures.over}`, percent(figures.gain), null, "gain"),
        figure(figures.labels[0], amount(figures.with), figures.unit),
        figure(figures.labels[1], amount(figures.without), figures.unit, "calm"),
      ),
    html("p", { class: `advice${answer.stage === "plan" ? "" : " stale"}` }, answer.recommendation),
    progress(state),
  ];
}

/** The answer in a few words, for the bar at the foot. */
export function gistView({ state }) {
  const { figures, stage } = state.answer;
  if (hindrance(state) || !figures) return false;
  const caveat =
    stage === "old"
      ? "updating…"
      : isCloudless(state)
        ? "with no clouds"
        : stage === "plan"
          ? figures.over
          : "estimated";
  return html("a", { href: "#answer" }, html("b", {}, percent(figures.gain)), " ", html("span", {}, caveat));
}
