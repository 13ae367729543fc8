// The top of the page: the time, the mode and why, the main readings, and the rows of choices.

import { html, sentence } from "./dom.js";
import { dateOf, degrees, fixed, minuteOf, scaled, secondOf } from "./format.js";

export const TONES = { tracking: "good", manual: "busy", stow: "wary", stopped: "bad", fault: "bad" };

export const clockView = ({ state }) =>
  html("time", { datetime: state.time }, html("span", {}, dateOf(state.time)), " ", secondOf(state.time));

export const modeView = ({ state }) => [
  html("p", { class: `mode ${TONES[state.mode] ?? "calm"}` }, state.mode),
  html("p", { class: "reason" }, sentence(state.reason)),
];

const fact = (label, value, remark, tone) =>
  html("div", {}, html("dt", {}, label), html("dd", { class: tone }, value), html("dd", {}, remark));

function windFact(wind, limits) {
  if (!limits) return false;
  if (wind == null) return fact("Wind", "unknown", "no reading", "bad");
  const tone = wind >= limits.stow ? "bad" : wind >= limits.resume && "wary";
  return fact("Wind", `${fixed(wind, 1)} m/s`, `stows at ${limits.stow}`, tone);
}

export function factsView({ site, state, array, energy }) {
  const watts = energy?.fresh ? energy.power : null;
  const basis =
    watts == null ? "not known" : `${energy.measured ? "measured" : "modelled"} ${minuteOf(energy.time)}`;
  return [
    fact(array.electrical ? "Power" : "Light", scaled(watts, "W"), basis),
    windFact(state.wind, site.wind),
    fact("Sun", degrees(state.sun.altitude), `azimuth ${degrees(state.sun.azimuth, 0)}`),
  ];
}

const choices = (label, buttons) => [html("span", { class: "note" }, label), buttons];

export function arraysView({ site, array }) {
  const button = ({ name }) =>
    html("button", { "data-array": name, "aria-pressed": `${name === array.name}` }, name);
  return site.arrays.length > 1 && choices("Array", site.arrays.map(button));
}

export function demoView({ site }) {
  const button = (label) => html("button", { "data-demo": label }, label);
  return site.buttons.length > 0 && choices("Simulate", site.buttons.map(button));
}
