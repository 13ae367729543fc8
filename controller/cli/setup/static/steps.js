// The steps in their order, and the frame round them.

import { html } from "../static/dom.js";
import { answerStep } from "./answer.js";
import { layoutStep, panelStep, sizesStep } from "./array.js";
import { finishStep } from "./finish.js";
import { groupView, isMistake } from "./form.js";
import { hardwareStep } from "./hardware.js";
import { button, buttons, callout } from "./parts.js";
import { placeStep } from "./place.js";

const step = (id, name, title, lead, view) => ({ id, name, title, lead, view });

export const STEPS = [
  step(
    "place",
    "Place",
    "Would a mirror pay at your place?",
    "Start with where it is. Every other step has an example filled in, so skip what you like.",
    placeStep,
  ),
  step(
    "layout",
    "Layout",
    "What do you have in mind?",
    "Choose the nearest. You change its panel and its sizes next.",
    layoutStep,
  ),
  step(
    "panel",
    "Panel",
    "Which panel?",
    "Its cells matter: a string of them gives only what its darkest cell allows.",
    panelStep,
  ),
  step(
    "sizes",
    "Sizes",
    "How large, and at what angle?",
    "The drawing and the answer follow as you change things.",
    sizesStep,
  ),
  step(
    "prices",
    "Prices",
    "What does it cost?",
    "All of this is optional. With the price of a kWh and of what you would buy, the answer is yes or no.",
    ({ state }) => state.steps.prices.map((group) => groupView(group)),
  ),
  step("answer", "Answer", "Would it pay?", "", answerStep),
  step(
    "hardware",
    "Hardware",
    "Should a motor do it?",
    "Choose a build to see its parts and wiring, or skip this step.",
    hardwareStep,
  ),
  step("finish", "Finish", "Save it, and build it", "", (model) =>
    finishStep(
      model,
      mistakesOf(model.state).filter(({ step }) => step !== "finish"),
    ),
  ),
];

export const currentStep = () => STEPS.find(({ id }) => `#${id}` === location.hash) ?? STEPS[0];

function mistakesOf({ steps }) {
  const of = (step, label, problems) => problems.filter(isMistake).map(({ text }) => ({ step, label, text }));
  return Object.entries(steps).flatMap(([step, groups]) =>
    groups.flatMap((group) => [
      ...of(step, group.title, group.problems),
      ...group.fields.flatMap((field) => of(step, field.label, field.problems)),
    ]),
  );
}

export function stepsView(state, current) {
  const wrong = new Set([
    ...mistakesOf(state).map(({ step }) => step),
    state.elsewhere.some(isMistake) && "finish",
  ]);
  return STEPS.map(({ id, name }, index) =>
    html(
      "li",
      {},
      html(
        "a",
        { href: `#${id}`, "aria-current": id === current.id && "step", class: wrong.has(id) && "wrong" },
        html("i", { "aria-hidden": "true" }, wrong.has(id) ? "!" : index + 1),
        html("span", {}, name),
        wrong.has(id) && html("span", { class: "unseen" }, ", has a mistake"),
      ),
    ),
  );
}

export function onwardView(current) {
  const [back, next] = [-1, 1].map((way) => STEPS[STEPS.indexOf(current) + way]);
  return [
    html("a", { class: "button", href: back && `#${back.id}`, hidden: !back }, "Back"),
    html("a", { class: "button primary", href: next && `#${next.id}`, hidden: !next }, `Next: ${next?.name}`),
  ];
}

export const toolsView = ({ file, can_undo: canUndo }) => [
  button("Undo", { action: "undo" }, { class: "quiet", "aria-disabled": String(!canUndo) }),
  button(
    file.exists && !file.unsaved ? "Saved" : "Save",
    { action: "save" },
    { class: file.unsaved || "quiet" },
  ),
];

export function alertsView({ state, lost }, current) {
  const choice = (name) =>
    button(name, { action: "array", name }, { "aria-pressed": String(name === state.array) });
  return [
    html(
      "div",
      { role: "alert", class: "stack" },
      lost && callout("bad", "`heliotilt setup` does not answer. If you have ended it, start it again."),
      state.file.changed_meanwhile &&
        callout(
          "wary",
          `${state.file.name} has been changed by something else since it was opened, and will not be overwritten.`,
          buttons(button("Read it again, and keep my changes on top", { action: "reopen" })),
        ),
    ),
    state.arrays.length > 1 &&
      current.id !== "place" &&
      buttons(html("span", { class: "note" }, "Array"), state.arrays.map(choice)),
  ];
}
