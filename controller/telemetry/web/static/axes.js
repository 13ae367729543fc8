// Each axis: where it is, where it should be, and the buttons that jog it or reset its fault.

import { html, note, svg } from "./dom.js";
import { degrees, fixed, listed } from "./format.js";

const STEPS = [-5, -1, 1, 5];
const FAULTS = { blind: "angle unknown", unreachable: "drive silent" };

function gauge(axis, view) {
  const share = (angle) => Math.min(Math.max((angle - axis.min) / (axis.max - axis.min || 1), 0), 1);
  const at = (angle) => `${(2 + 96 * share(angle)).toFixed(1)}%`;
  const stowInside = axis.motor && share(axis.stow) > 0.12 && share(axis.stow) < 0.88;
  const limit = (angle) => `${degrees(angle, 0)}${axis.motor && angle === axis.stow ? " stow" : ""}`;
  return svg(
    "svg",
    { class: "gauge", width: "100%", height: 34, "aria-hidden": "true" },
    svg("line", { class: "track", x1: "2%", x2: "98%", y1: 10, y2: 10 }),
    axis.motor && svg("line", { class: "tick", x1: at(axis.stow), x2: at(axis.stow), y1: 3, y2: 17 }),
    view.target != null && svg("circle", { class: "target", cx: at(view.target), cy: 10, r: 8 }),
    view.angle != null && svg("circle", { class: "angle", cx: at(view.angle), cy: 10, r: 5 }),
    svg("text", { x: 0, y: 31 }, limit(axis.min)),
    stowInside && svg("text", { x: at(axis.stow), y: 31, class: "middle" }, "stow"),
    svg("text", { x: "100%", y: 31, class: "end" }, limit(axis.max)),
  );
}

function doing(axis, view) {
  if (view.fault) return html("span", { class: "bad" }, FAULTS[view.fault] ?? `fault: ${view.fault}`);
  if (!axis.motor) {
    const advice = axis.sensor ? `set it by hand to ${degrees(view.target)}` : "as planned; set by hand";
    return html("span", { class: "note" }, `${advice}, ${axis.adjust}`);
  }
  if (view.target == null) return html("span", { class: "note" }, "held");
  const way = `${degrees(view.target)}${view.to_go ? `, ${degrees(view.to_go, 0)} to go` : ""}`;
  return html(
    "span",
    { class: view.motor ? "busy" : "note" },
    `${view.motor ? "moving to" : "target"} ${way}`,
  );
}

function controls({ name }, view, live, findings) {
  // A jog is counted from the angle shown, so that angle must be true.
  const disabled = !live || view.angle == null;
  const jog = (step) => {
    const text = `${step > 0 ? "+" : ""}${fixed(step)}°`;
    const label = `Jog ${name} ${text}`;
    return html(
      "button",
      { type: "button", "data-axis": name, "data-step": step, "aria-label": label, disabled },
      text,
    );
  };
  // Not a number field: browsers drop a comma or a typeset minus from one, and the axis would obey the rest.
  const angle = { name: "angle", type: "text", autocomplete: "off", required: true };
  const reset = {
    type: "button",
    class: "reset",
    "data-action": "reset",
    "data-axis": name,
    // A fault stands also while it is being tried again.
    disabled: !view.fault && !findings.some((finding) => finding.axis === name && "latched" in finding),
  };
  return html(
    "form",
    { class: "jog", "data-axis": name },
    html("div", {}, STEPS.map(jog)),
    html(
      "div",
      {},
      html("input", { ...angle, placeholder: "angle", "aria-label": `Angle for ${name}`, disabled }),
      html("button", { "aria-label": `Move ${name}`, disabled }, "Move"),
      html("button", { ...reset, "aria-label": `Reset fault of ${name}` }, "Reset fault"),
    ),
  );
}

export function axesView({ site, state, live, findings }) {
  if (!site.axes.length) return null;
  return site.axes.map((axis) => {
    const view = state.axes[axis.name];
    return html(
      "div",
      { class: "axis" },
      html("p", {}, html("b", {}, axis.name), doing(axis, view), html("strong", {}, degrees(view.angle))),
      axis.moves.length > 0 && note(`It ${listed(axis.moves)}.`),
      gauge(axis, view),
      axis.motor && controls(axis, view, live, findings),
    );
  });
}
