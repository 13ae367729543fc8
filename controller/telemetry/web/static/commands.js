// Sends what the buttons ask for, and shows every answer.

import { html, sentence, show } from "./dom.js";
import { numberProblem, parseNumber } from "./numbers.js";
import { authorization } from "./token.js";

const PATIENCE_MS = 12000;
const SHOWN_MS = { good: 5000, bad: 15000 };
const NO_ANSWER = "No answer from the controller. The command may not have arrived.";
const NO_TOKEN = "Nothing was done: this device no longer has the token. Type it in, then press again.";
// Taps that come faster than the state add up.
const JOG_MEMORY_MS = 2000;

let fading = 0;
let lastJog = {};
let onLocked = () => {};

export function tell(tone, message) {
  const box = document.getElementById("answer");
  show(box, html("p", { class: tone }, sentence(message)));
  clearTimeout(fading);
  if (tone in SHOWN_MS) fading = setTimeout(() => show(box, []), SHOWN_MS[tone]);
}

async function post(path, body) {
  tell("waiting", "Sending…");
  const request = {
    method: "POST",
    headers: { "Content-Type": "application/json", ...authorization() },
    body: JSON.stringify(body),
    signal: AbortSignal.timeout?.(PATIENCE_MS),
  };
  const answer = await fetch(path, request)
    .then((response) => {
      if (response.status !== 401) return response.json();
      onLocked();
      return { accepted: false, message: NO_TOKEN };
    })
    .catch(() => ({ accepted: false, message: NO_ANSWER }));
  tell(answer.accepted ? "good" : "bad", answer.message);
  return answer.accepted;
}

async function jog(name, step, { site, state }) {
  const { min, max } = site.axes.find((axis) => axis.name === name);
  const { angle, target } = state.axes[name];
  const recent = lastJog.name === name && performance.now() - lastJog.at < JOG_MEMORY_MS;
  const from = recent ? lastJog.angle : state.mode === "manual" ? (target ?? angle) : angle;
  const goal = Math.min(Math.max(+(from + step).toFixed(1), min), max);
  lastJog = { name, angle: goal, at: performance.now() };
  if (!(await post("api/command", { action: "move", axis: name, angle: goal }))) lastJog = {};
}

/** Buttons say in their data attributes what they do, so views stay free of handlers. */
export function listenForCommands(documents, whenLocked) {
  onLocked = whenLocked;
  document.addEventListener("click", ({ target }) => {
    const { action, axis, step, demo } = target.closest("button")?.dataset ?? {};
    if (step) jog(axis, +step, documents);
    else if (demo) post("api/demo", { button: demo });
    else if (action) {
      lastJog = {};
      post("api/command", { action, axis });
    }
  });
  document.addEventListener("submit", (event) => {
    const { dataset, elements } = event.target;
    if (dataset.axis === undefined) return;
    event.preventDefault();
    lastJog = {};
    const angle = parseNumber(elements.angle.value, 360);
    if (angle === null) tell("bad", numberProblem(elements.angle.value));
    else post("api/command", { action: "move", axis: dataset.axis, angle });
  });
}
