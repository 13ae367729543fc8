// What is wrong, how the devices are, and what has happened.

import { html, note, sentence } from "./dom.js";
import { dateOf, dayOf, fixed, secondOf } from "./format.js";
import { TONES } from "./status.js";

const GOOD_NEWS = ["recovered", "cleared", "meter", "mqtt"];
const WARNINGS = ["warning", "offset", "soil", "open-line", "shaded-line", "hot-line"];
const EVENT_TONES = { ...TONES, alarm: "bad", command: "busy", demo: "busy" };
const READINGS = { ghi: ["Irradiance", " W/m²"], battery: ["Battery", " V"] };

const notice = (grave, words, button) =>
  html("div", { class: grave && "grave" }, html("p", {}, words), button);
const reset = (axis, text) => html("button", { "data-action": "reset", "data-axis": axis }, text);

const lockOut = ({ host, command }, known) =>
  notice(true, [
    html("b", {}, known ? "The motors are locked, so nothing will stow in wind. " : "The motors are held. "),
    `This page cannot unlock them. Once everyone is clear, open a terminal on ${host}, `,
    "the computer that runs the controller, and run:",
    html("code", { class: "order" }, command),
  ]);

function finding(found) {
  const isFault = "latched" in found;
  return notice(isFault, sentence(found.message), isFault && reset(found.axis, `Reset ${found.axis}`));
}

export function findingsView({ site, state, findings }) {
  return [
    state.mode === "stopped" && lockOut(site.unlock, state.locked_out),
    !state.clock_trusted &&
      notice(false, "The controller does not trust its clock.", reset("clock", "The time is right")),
    findings.map(finding),
  ];
}

function device({ name, driver }, { ok, detail } = {}) {
  const [tone, word] = ok
    ? ["good", "answers"]
    : ok === false
      ? ["bad", "silent"]
      : ["calm", "not asked yet"];
  return html(
    "li",
    {},
    html("span", {}, html("b", {}, name), " ", html("span", { class: "note" }, driver)),
    html("span", { class: `dot ${tone}` }, word),
    ok === false && note(detail),
  );
}

function reading([name, value]) {
  const [label, unit] = Object.hasOwn(READINGS, name) ? READINGS[name] : [name.replaceAll("_", " "), ""];
  const shown = value == null ? "unknown" : `${fixed(value, Number.isInteger(value) ? 0 : 1)}${unit}`;
  return html("li", {}, html("span", {}, label), html("span", { class: value == null && "wary" }, shown));
}

export function devicesView({ site, state }) {
  const rows = [
    ...site.devices.map((each) => device(each, state.devices[each.name])),
    ...Object.entries(state.readings).map(reading),
  ];
  return rows.length ? html("ul", { class: "devices" }, rows) : note("This site has no devices.");
}

/** Only what is known to be trouble has trouble's colour. */
function toneOf(event) {
  const { kind, accepted, ok } = event;
  if ("latched" in event) return "bad";
  if (accepted === false || ok === false || WARNINGS.includes(kind)) return "wary";
  return ok || GOOD_NEWS.includes(kind) ? "good" : (EVENT_TONES[kind] ?? "calm");
}

export function eventsView({ events, state }) {
  const stamp = (time) =>
    dayOf(time) === dayOf(state.time) ? secondOf(time) : `${dateOf(time)} ${secondOf(time)}`;
  const row = (event) =>
    html(
      "li",
      {},
      html("time", { datetime: event.time }, stamp(event.time)),
      html("span", { class: `dot ${toneOf(event)}` }, event.kind),
      html("span", {}, sentence(event.message)),
    );
  return events.length ? html("ol", { class: "events" }, events.map(row)) : note("Nothing has happened yet.");
}
