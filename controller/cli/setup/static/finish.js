// The last step: saving, and what to do next.

import { html, note } from "../static/dom.js";
import { groupView } from "./form.js";
import { button, buttons, callout, card, command, folded, quoted } from "./parts.js";

const task = (title, text, ...commands) =>
  html("li", {}, html("b", {}, title), html("p", {}, text), commands.map(command));

function saving({ file, place, elsewhere }, mistakes) {
  const saved = file.exists && !file.unsaved;
  const how = file.exists
    ? "Only the lines that you changed are rewritten, and the old file is kept beside it."
    : "It is an ordinary text file with each key explained, which every heliotilt command reads.";
  return card(
    "The site file",
    html("p", {}, html("code", {}, file.path)),
    !place.given &&
      callout("bad", "Your place is missing.", html("a", { href: "#place" }, "Give it in the first step")),
    mistakes.map(({ step, label, text }) =>
      callout("bad", `${label}: ${text}`, html("a", { href: `#${step}` }, "Go to it")),
    ),
    elsewhere.map(({ text, warning }) => callout(warning ? "wary" : "bad", text)),
    buttons(
      button(
        saved ? "Saved" : `Save ${file.name}`,
        { action: "save" },
        { class: !saved && "primary", id: "save" },
      ),
    ),
    note(how),
  );
}

function changesView({ state: { file }, changes, ui }) {
  if (!file.unsaved || !changes?.length) return false;
  const line = (text) =>
    file.exists
      ? html(text[0] === "+" ? "ins" : "del", {}, `${text[0]} ${text.slice(1)}\n`)
      : `${text.slice(1)}\n`;
  const lines = html(
    "pre",
    { class: "scrolling lines-changed", tabindex: 0, role: "group", "aria-label": "Lines of the file" },
    changes.map(line),
  );
  return folded(ui, "changes", file.exists ? "What saving would change" : "What the file will hold", lines);
}

function byHand({ file, answer }) {
  return [
    task("Build it", "Size the frame and its hinges for the loads in the answer. A mirror is a sail."),
    answer.reminders &&
      task(
        "Set the angles",
        "Add the calendar reminders from the answer to your phone. The report says how to measure each angle.",
      ),
    task(
      "Come back any time",
      "These pages open the same file, and the terminal gives the same figures.",
      `heliotilt setup ${quoted(file.given)}`,
      `heliotilt plan ${quoted(file.given)}`,
    ),
  ];
}

function withHardware({ file, hardware: { motors, buses, build } }) {
  const site = quoted(file.name);
  return [
    task(
      "Move to the Pi",
      "Copy the site file and any weather file there, along with heliotilt's source folder.",
    ),
    build === "board" &&
      task(
        "Flash the Arduino",
        "Leave the motor's fuse out until the desk test in docs/hardware.md has passed.",
        `heliotilt flash ${quoted(buses[0].port)}`,
      ),
    task(
      "Test the devices",
      "Nothing moves. It says what to mend, such as a unit id that two devices share.",
      `heliotilt doctor ${site}`,
    ),
    motors.length > 0 &&
      task(
        "Calibrate",
        "Stand clear. It asks before each move, and finds the direction, zero and speed for the site file.",
        ...motors.map((axis) => `heliotilt calibrate ${site} ${quoted(axis)}`),
      ),
    task("Watch it once", "Keep a hand near the emergency stop.", `heliotilt run ${site} --for 10min`),
    task(
      "Install the service",
      "From the source folder. It then starts with the Pi, and stows before it stops.",
      `sudo scripts/install ${site}`,
      "heliotilt status",
    ),
  ];
}

export function finishStep(model, mistakes) {
  const { state } = model;
  return [
    saving(state, mistakes),
    html(
      "div",
      { class: "stack" },
      state.steps.finish.map((group) => groupView(group)),
      changesView(model),
    ),
    card(
      "What comes next",
      html("ol", { class: "tasks" }, state.hardware.buses.length ? withHardware(state) : byHand(state)),
    ),
  ];
}
