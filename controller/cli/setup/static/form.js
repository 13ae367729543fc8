// Draws the server's groups of fields, and sends back what is typed into them.

import { html, note, sentence } from "../static/dom.js";
import { numberProblem, parseNumber } from "../static/numbers.js";
import { act, model, post } from "./link.js";
import { button, buttons, callout, card, folded } from "./parts.js";

const TYPING_MS = 450;
// Half a pair of coordinates is another place, whose weather would be fetched.
const TYPING_A_PLACE_MS = 1200;

const unsent = new Map();
const underWay = new Set();
let timer;

const idOf = (field, part = "field") => `${part}-${encodeURIComponent(field.id)}`;
const allFields = () =>
  Object.values(model.state.steps).flatMap((groups) => groups.flatMap(({ fields }) => fields));
const fieldOf = (control) => allFields().find(({ id }) => id === control.dataset.field);

export const problemsOf = (group) => [...group.problems, ...group.fields.flatMap(({ problems }) => problems)];
export const isMistake = ({ warning }) => !warning;

function control(field) {
  const common = {
    id: idOf(field),
    "data-field": field.id,
    "aria-describedby": idOf(field, "about"),
    "aria-invalid": field.problems.some(isMistake) && "true",
  };
  if (field.kind === "select") {
    return html(
      "select",
      common,
      field.choices.map(([, label], index) => html("option", { value: index }, label)),
    );
  }
  const list = field.id === "site.timezone" ? "zones" : field.id.endsWith(".port") && "ports";
  const typing = {
    type: "text",
    autocomplete: "off",
    spellcheck: "false",
    placeholder: field.empty || null,
    list,
  };
  // A phone's decimal keypad has no minus sign, which an angle or a coefficient may need.
  const keypad = field.kind === "number" && !/°|%|^$/.test(field.unit) && "decimal";
  return html(
    "div",
    { class: "entry" },
    html("input", { ...common, ...typing, inputmode: keypad }),
    html("span", { "aria-hidden": "true" }, field.unit),
  );
}

const about = (field) =>
  html(
    "div",
    { id: idOf(field, "about"), class: "about", "aria-live": "polite" },
    field.problems.map(({ text, warning }) => html("p", { class: warning ? "wary" : "bad" }, sentence(text))),
    field.hint ? note(field.hint) : false,
  );

function fieldView(field) {
  if (field.kind === "radio") {
    const choice = ([, label], value) =>
      html(
        "label",
        {},
        html("input", { type: "radio", name: field.id, "data-field": field.id, value }),
        label,
      );
    const choices = html("div", { class: "radios" }, field.choices.map(choice));
    return html("fieldset", { class: "field whole" }, html("legend", {}, field.label), choices, about(field));
  }
  const [min, max, step] = field.slider?.map(String) ?? [];
  const slider = {
    type: "range",
    "data-field": field.id,
    min,
    max,
    step,
    "aria-label": `${field.label}, by slider`,
  };
  const whole = field.slider || field.id === "place" || field.id === "site.timezone";
  return html(
    "div",
    { class: `field${field.slider ? " sliding" : ""}${whole ? " whole" : ""}` },
    html(
      "label",
      { for: idOf(field) },
      field.label,
      field.unit && html("span", { class: "unseen" }, ` (${field.unit})`),
    ),
    control(field),
    field.slider && html("input", slider),
    about(field),
  );
}

/** `before` and `after` are the step's own parts, round the fields. */
export function groupView(group, { before, after } = {}) {
  const body = [
    group.note ? html("p", { class: "note lead" }, group.note) : false,
    before,
    html("div", { class: "fields" }, group.fields.map(fieldView)),
    html(
      "div",
      {},
      group.problems.map(({ text, warning }) => callout(warning ? "wary" : "bad", text)),
    ),
    after,
    group.buttons.length > 0 && buttons(group.buttons.map(({ label, ...asked }) => button(label, asked))),
  ];
  if (!group.folded) return card(group.title, body);
  return folded(model.ui, group.id, group.title, body, problemsOf(group).length > 0);
}

/** Put the server's values into the controls, but not over what is being typed or dragged. */
export function fillFields() {
  for (const each of document.querySelectorAll("[data-field]")) {
    const field = fieldOf(each);
    const inUse = each === document.activeElement && ["text", "range"].includes(each.type);
    const busy = each.filledFrom === field.id && (inUse || unsent.has(field.id) || underWay.has(field.id));
    each.filledFrom = field.id;
    if (busy) continue;
    const chosen = field.choices.findIndex(([value]) => value === field.value);
    if (each.type === "radio") each.checked = +each.value === chosen;
    else if (field.kind === "select") each.selectedIndex = chosen;
    else each.value = field.value ?? (each.type === "range" ? field.empty : "");
  }
}

function edit(field, text) {
  const asked = { action: "edit", field: field.id, text: text.slice(0, 900) };
  if (field.choices.length) return { ...asked, value: field.choices[text][0] };
  if (!text.trim() || field.kind === "text") return { ...asked, value: asked.text.trim() || null };
  const value = parseNumber(text, field.largest ?? Infinity);
  return value === null ? { ...asked, complaint: numberProblem(text.slice(0, 40)) } : { ...asked, value };
}

export function sendEdits() {
  clearTimeout(timer);
  for (const id of unsent.keys()) {
    act(() => {
      const asked = unsent.get(id);
      unsent.delete(id);
      underWay.add(id);
      return asked;
    }).then(() => {
      underWay.delete(id);
      fillFields();
    });
  }
}

export function listenToFields() {
  addEventListener("input", ({ target, inputType }) => {
    const field = target.dataset.field && fieldOf(target);
    if (!field) return;
    unsent.set(field.id, edit(field, target.value));
    clearTimeout(timer);
    if (target.type !== "text" || inputType === "insertFromPaste") sendEdits();
    else timer = setTimeout(sendEdits, field.id === "place" ? TYPING_A_PLACE_MS : TYPING_MS);
  });
  addEventListener("change", sendEdits);
  addEventListener("focusout", () => unsent.size || setTimeout(fillFields));
  addEventListener("pagehide", () => unsent.forEach(post));
}
