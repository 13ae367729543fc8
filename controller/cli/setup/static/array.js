// The steps that shape the array: its layout, its panel and its sizes.

import { html, note } from "../static/dom.js";
import { fixed } from "../static/format.js";
import { groupView } from "./form.js";
import { button, buttons, callout, chore, percent, working } from "./parts.js";
import { solidView } from "./solid.js";

const HOT = 2000; // W/m²

export function layoutStep({ state: { layout }, layouts, ui }) {
  if (!layouts) return working("Drawing the layouts…");
  const keep = ui.keep ?? layout.own_panel;
  const choice = ({ name, title, about, solid }) =>
    button(
      [
        html("span", { "aria-hidden": "true" }, solidView(solid, 200, 124, { label: title })),
        html("b", {}, title),
        html("span", { class: "note" }, about),
      ],
      { action: "layout", example: name, keep_panel: keep },
      { class: "choice", "aria-pressed": String(name === layout.example) },
    );
  return [
    html(
      "label",
      { class: "check", hidden: !layout.own_panel },
      html("input", { type: "checkbox", "data-ui": "keep" }),
      "Keep my panel, and change only its mount and mirrors",
    ),
    html("div", { class: "gallery" }, layouts.map(choice)),
  ];
}

const ratings = ({ watts, cells, voc }) => `${fixed(watts)} W, ${cells} cells, ${fixed(voc, 1)} V open`;

function moduleSearch({ state: { layout }, ui, modules }) {
  const found = (ui.search?.trim() && modules) || [];
  const result = (each) =>
    html(
      "li",
      {},
      button([html("b", {}, each.title), html("span", { class: "note" }, ratings(each))], {
        action: "module",
        name: each.name,
      }),
    );
  return html(
    "div",
    { class: "stack" },
    html(
      "div",
      { class: "field" },
      html("label", { for: "search" }, "Find yours by maker and model"),
      html("input", {
        id: "search",
        type: "search",
        "data-ui": "search",
        autocomplete: "off",
        placeholder: "LG 335",
      }),
    ),
    html(
      "p",
      { class: "note", role: "status" },
      found.length ? "The nearest names are below. " : "",
      "The list is California's, of 2019. For a newer module, use its datasheet.",
    ),
    html("ul", { class: "results" }, found.map(result)),
    layout.module &&
      html(
        "p",
        { class: "chosen" },
        html("b", {}, layout.module.title),
        html("span", {}, ratings(layout.module)),
      ),
  );
}

export const panelStep = (model) =>
  model.state.steps.panel.map((group) =>
    groupView(group, { before: group.id === "module" && moduleSearch(model) }),
  );

function suggested({ keys, more, peak, at_limit: atLimit }) {
  const curve = keys.sag ? `, curved ${fixed(keys.sag, 3)} m deep` : "";
  const size = `${fixed(keys.length, 2)} m long and ${fixed(keys.width, 2)} m wide${curve}`;
  return callout(
    "good",
    `${size}: ${percent(more)} in a year against the size that it has now.`,
    note(
      atLimit
        ? "That is the longest that was tried. "
        : "Beyond this, each further panel's area of mirror adds under 1%. ",
      "Its price and the wind may call for less.",
      peak > HOT && ` It puts ${fixed(peak)} W/m² on the brightest cell.`,
    ),
    buttons(button("Use this size", { action: "resize" }, { class: "primary" })),
  );
}

function suggestion({ chores, share }, mirror) {
  const mine = chores.suggestion?.mirror === mirror && chores.suggestion;
  return html(
    "div",
    { class: "stack" },
    buttons(
      mine?.running
        ? button("Stop", { action: "stop", chore: "suggestion" })
        : button("Suggest a size", { action: "suggest", mirror }),
    ),
    chore(mine, "Trying sizes, each for a whole year…", suggested, share),
  );
}

export function sizesStep({ state }) {
  const prefix = `array.${state.array}.mirror.`;
  return state.steps.sizes.map((group) =>
    groupView(group, {
      after: group.id.startsWith(prefix) && suggestion(state, group.id.slice(prefix.length)),
    }),
  );
}
