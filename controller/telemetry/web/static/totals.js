// Totals of energy, the words that say what they rest on, and their bars.
// A sum is `{wh, bare, share, gain}`: `share` is the part that was measured, and `gain` is that part's.

import { legend, picture, plot, ticks } from "./chart.js";
import { html, svg } from "./dom.js";
import { percent, percentMore, scaled } from "./format.js";

// With less of it measured than this, a gain is called modelled.
const MOSTLY = 0.9;
const LETTER_WIDTH = 6.5;

export const short = (unit) => (value) => scaled(value, unit).replace(/\.0+ |(\.\d)0 /, "$1 ");

export const figure = (label, text, kind) =>
  html("div", {}, html("dt", {}, label), html("dd", { class: kind }, text));

export function totals(array, { wh, bare, share }) {
  if (!array.mirrors)
    return html("dl", { class: "totals" }, figure(array.electrical ? "Energy" : "Light", scaled(wh, "Wh")));
  const [label, tone] = share >= MOSTLY ? ["Gain", wh >= bare ? "good" : "wary"] : ["Gain, modelled", "calm"];
  return html(
    "dl",
    { class: "totals" },
    figure("With mirrors", scaled(wh, "Wh")),
    figure("Without", scaled(bare, "Wh"), "calm"),
    bare > 0 && figure(label, percentMore(wh, bare), tone),
  );
}

export function basis(array, { wh, share, gain, doubt }, state) {
  if (!wh) return "Nothing has been counted yet.";
  const sky = "ghi" in state.readings ? "from the pyranometer" : "for a clear sky";
  const whole = percent(share) === "100%";
  const gained = array.mirrors && gain != null && (doubt != null || !whole);
  const margin = doubt == null ? "" : ` ± ${Math.round(doubt * 100)}%`;
  return [
    array.electrical ? "" : "Light behind the cover. ",
    share == null
      ? "How much of it was measured is not recorded. "
      : [
          html("b", {}, `${percent(share)} measured`),
          gained && `, with a gain of ${percentMore(1 + gain, 1)}${margin}${whole ? "" : " in that part"}`,
          whole ? ". " : `. ${share > 0 ? "The rest" : "It"} is modelled ${sky}. `,
        ],
    array.mirrors && "“Without” is always modelled, at the same tilt.",
  ];
}

/** Labels under a plot of `slots`, as long and as many as fit. Each slot has `ticks`, longest first. */
export function slotLabels(frame, slots) {
  const room = frame.x(1) - frame.x(0);
  const needed = (form) => LETTER_WIDTH * Math.max(...slots.map((slot) => slot.ticks[form].length)) + 8;
  const forms = slots[0].ticks.map((_, form) => form);
  const form = forms.find((each) => needed(each) <= room) ?? forms.at(-1);
  const every = [1, 2, 3, 4, 6].find((count) => count * room >= needed(form)) ?? 12;
  return slots.map((slot, at) => at % every === 0 && frame.caption(at + 0.5, slot.ticks[form]));
}

/** A pair of bars for each of `slots`: sums with a `name` and `ticks`. What was not measured is drawn pale. */
export function energyBars(array, slots, width, height, title) {
  const highest = Math.max(...slots.flatMap(({ wh = 0, bare = 0 }) => [wh, bare]), 10);
  const frame = plot(width, height, [0, slots.length], ticks(0, highest), short("Wh"));
  const wide = Math.min(array.mirrors ? 0.38 : 0.6, 44 / (frame.x(1) - frame.x(0)));
  const bar = (kind, left, low, high) =>
    high > low &&
    svg("rect", {
      class: `bar ${kind}`,
      x: frame.x(left),
      y: frame.y(high),
      width: frame.x(wide) - frame.x(0),
      height: frame.y(low) - frame.y(high),
    });
  const told = ({ name, wh, bare }) =>
    `${name}: ${scaled(wh, "Wh")}${array.mirrors ? `, ${scaled(bare, "Wh")} without mirrors` : ""}`;
  const bars = (slot, at) => {
    const { wh, bare, share = 1 } = slot;
    const left = at + 0.5 - (array.mirrors ? wide : wide / 2);
    return (
      wh > 0 &&
      svg(
        "g",
        {},
        svg("title", {}, told(slot)),
        [bar("with", left, 0, wh * share), bar("with guessed", left, wh * share, wh)],
        array.mirrors && bar("without", left + wide, 0, bare),
      )
    );
  };
  const counted = slots.filter(({ wh }) => wh > 0);
  return [
    picture(
      width,
      height,
      [title, ...counted.map(told)].join(". "),
      frame.grid,
      slotLabels(frame, slots),
      slots.map(bars),
    ),
    legend(
      ["swatch with", array.mirrors ? "with mirrors" : array.electrical ? "energy" : "light"],
      counted.some(({ share }) => share < 1) && ["swatch with guessed", "pale: not measured"],
      array.mirrors && ["swatch without", "without"],
    ),
  ];
}
