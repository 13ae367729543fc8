// Small pieces that several steps use.

import { html, sentence } from "../static/dom.js";
import { fixed } from "../static/format.js";

/** A button that sends `asked` to the server. */
export const button = (label, asked, attributes = {}) =>
  html("button", { type: "button", "data-ask": JSON.stringify(asked), ...attributes }, label);

export const buttons = (...children) => html("div", { class: "buttons" }, children);

/** `kind` is "bad", "wary" or "good". */
export const callout = (kind, text, ...more) =>
  html("div", { class: `callout is-${kind}` }, html("p", {}, sentence(text)), more);

export const working = (text, share) =>
  html(
    "div",
    { class: "working" },
    html("progress", { "aria-label": text, value: share == null ? null : Math.max(share, 0.04) }),
    text,
  );

/** What a piece of long work has to say: that it runs, why it failed, or `done` with its result. */
export const chore = (each, text, done = () => false, share = null) =>
  html(
    "div",
    { class: "chore", role: "status" },
    each &&
      (each.running ? working(text, share) : each.error ? callout("bad", each.error) : done(each.result)),
  );

export const card = (title, ...children) =>
  html("section", { class: "card" }, title ? html("h2", {}, title) : false, children);

/** Whether it is open is kept in `ui`, since the page is drawn anew at each change. */
export const folded = ({ open }, id, title, children, opened = false) =>
  html(
    "details",
    { class: "card", "data-fold": id, open: opened || (open[id] ?? false) },
    html("summary", {}, title),
    children,
  );

/** A name as one word of a shell command. */
export const quoted = (name) => (/^[\w./:-]+$/.test(name) ? name : `'${name.replaceAll("'", "'\\''")}'`);

export const command = (text) => html("pre", { class: "command" }, text);

export const amount = (value) => fixed(value, Math.abs(value) < 100 ? 1 : 0).replace(/\B(?=(\d{3})+$)/g, ",");

export const percent = (share) =>
  share == null ? "–" : `${share < -0.0005 ? "" : "+"}${fixed(100 * share, 1)}%`;

export const figure = (label, value, unit, kind) =>
  html(
    "div",
    {},
    html("dt", {}, label),
    html("dd", { class: kind }, value, unit && html("small", {}, ` ${unit}`)),
  );
