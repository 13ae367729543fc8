// The hardware step: a build with its parts and wiring, the search for devices and their test, and the trial.

import { html, note, sentence } from "../static/dom.js";
import { groupView } from "./form.js";
import { button, buttons, callout, card, chore, command, folded, quoted } from "./parts.js";
import { dateOf, moment } from "./side.js";

const NO_BUILD = {
  name: "none",
  title: "No hardware",
  about: "Nothing to buy or wire. What can be adjusted, you set by hand.",
};
const STATUS = { ok: ["good", "OK"], warning: ["wary", "Warning"], failed: ["bad", "Failed"] };

function buildChoice({ build, unsuited }, builds) {
  const choice = ({ name, title, about }) =>
    button(
      [html("b", {}, title), html("span", { class: "note" }, about)],
      { action: "build", name },
      {
        class: "choice",
        "aria-pressed": String(name === build),
      },
    );
  const suits = ({ name }) => name === build || !unsuited[name];
  return [
    build === null &&
      callout(
        "wary",
        "This site has hardware of its own, which is listed below. A choice here would replace it.",
      ),
    html("div", { class: "gallery wordy" }, [NO_BUILD, ...builds].filter(suits).map(choice)),
  ];
}

const pairs = (kind, list) =>
  html(
    "dl",
    { class: kind },
    list.map(([term, text]) => html("div", {}, html("dt", {}, term), html("dd", {}, text))),
  );

function busView({ name, port, devices }) {
  const device = ({ name, driver, unit }) =>
    html(
      "li",
      {},
      html("b", {}, name),
      html("span", { class: "note" }, driver, unit != null && `, unit ${unit}`),
    );
  return html(
    "div",
    { class: "bus" },
    html("p", {}, html("b", {}, "Raspberry Pi"), html("span", { class: "note" }, `“${name}”, on ${port}`)),
    html("ul", {}, devices.map(device)),
  );
}

function wiring(hardware, build) {
  const source = `setup/${build?.picture}`;
  return card(
    "Wiring",
    callout(
      "wary",
      "No build has been tried on real hardware. Software cannot replace limit switches, fuses and an emergency stop.",
    ),
    build?.picture && [
      html("img", {
        class: "diagram",
        src: source,
        alt: "The wiring diagram. The list below has its main wires.",
      }),
      html("p", {}, html("a", { href: source, target: "_blank" }, "Open the diagram at full size")),
    ],
    hardware.build !== "board" && hardware.buses.map(busView),
    build &&
      pairs(
        "pairs",
        build.wires.map(([from, to]) => [from, `to ${to}.`]),
      ),
  );
}

function found({ found: devices }) {
  if (!devices.length) return callout("wary", "Nothing answers. Check the power, or swap A and B.");
  const line = ({ drivers, unit, baud }) => [
    drivers.join(" or "),
    `${unit == null ? "" : `unit ${unit}, `}${baud} baud`,
  ];
  return [
    pairs("pairs", devices.map(line)),
    buttons(button("Use this port and these ids", { action: "use-found" })),
  ];
}

const verdicts = (list) =>
  html(
    "ul",
    { class: "verdicts" },
    list.map(({ subject, status, message, remedy }) =>
      html(
        "li",
        {},
        html("span", { class: `badge is-${STATUS[status][0]}` }, STATUS[status][1]),
        html(
          "div",
          {},
          html("p", {}, html("b", {}, subject), ` ${message}`),
          remedy && note(sentence(remedy)),
        ),
      ),
    ),
  );

export const scanPort = ({ ui, choices, state }) =>
  ui.port ?? choices?.ports[0] ?? state.hardware.buses[0]?.port ?? "";

function devicesView(model) {
  const { chores, hardware } = model.state;
  const port = scanPort(model);
  return card(
    "Find and test the devices",
    html(
      "p",
      { class: "note lead" },
      "Do this on the computer that they are plugged into. Both only read, but switch the motors' supply off first.",
    ),
    hardware.build === "board" && [
      note("A new Arduino needs its firmware first:"),
      command(`heliotilt flash ${quoted(port)}`),
    ],
    html(
      "div",
      { class: "field" },
      html("label", { for: "port" }, "Port to search"),
      html("input", { id: "port", type: "text", "data-ui": "port", list: "ports", spellcheck: "false" }),
    ),
    buttons(
      chores.scan?.running
        ? button("Stop searching", { action: "stop", chore: "scan" })
        : button("Find devices", { action: "scan", port }),
      button("Test every device", { action: "doctor" }),
    ),
    chore(chores.scan, chores.scan?.doing ?? "Searching, which takes up to a minute…", found),
    chore(chores.doctor, "Testing…", verdicts),
  );
}

function trialView({ chores, trial }, { day }) {
  const serving = trial && !chores.trial?.running;
  return card(
    "See it run",
    html(
      "p",
      { class: "note lead" },
      "The real controller and its dashboard, on your own site, with simulated devices under a clear sky. A minute passes each second, from 09:00 on ",
      `${dateOf(day)}, the day that is chosen under Sizes.`,
    ),
    buttons(
      html(
        "button",
        { type: "button", id: "try", class: !serving && "primary" },
        serving ? "Start it again" : "Try it in simulation",
      ),
      serving && html("a", { class: "button primary", href: trial, target: "_blank" }, "Open the dashboard"),
      serving && button("End the simulation", { action: "stop", chore: "trial" }),
    ),
    chore(chores.trial, "Starting the simulation…"),
  );
}

export function hardwareStep(model) {
  const { state, choices, ui } = model;
  const { hardware } = state;
  const builds = choices?.builds ?? [];
  const build = builds.find(({ name }) => name === hardware.build);
  const others = builds.filter(({ name }) => name !== hardware.build && hardware.unsuited[name]);
  return [
    html("div", { class: "stack" }, buildChoice(hardware, builds)),
    trialView(state, moment(model)),
    html(
      "div",
      { class: "stack" },
      build && card("Parts", pairs("pairs", build.parts)),
      hardware.buses.length > 0 && [wiring(hardware, build), devicesView(model)],
    ),
    html(
      "div",
      { class: "stack" },
      state.steps.hardware.map((group) => groupView(group)),
    ),
    others.length > 0 &&
      folded(
        ui,
        "unsuited",
        "Builds that do not suit this layout",
        pairs(
          "pairs",
          others.map(({ name, title }) => [title, hardware.unsuited[name]]),
        ),
      ),
  ];
}
