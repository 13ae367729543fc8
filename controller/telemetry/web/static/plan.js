// The angles planned for today, against those that the axes really took.

import { dayPlot, legend, path, picture, ticks } from "./chart.js";
import { html, svg } from "./dom.js";
import { clock, degrees, hourOf } from "./format.js";
import { TONES } from "./status.js";

const INTERRUPTIONS = ["stow", "manual", "stopped", "fault"];
const LONGEST_GAP_HOURS = 0.25;

/** Spans of the day, as `{mode, from, to}`, in which something kept the axes from the plan. */
function interruptions(trail, now) {
  const spans = [];
  trail?.modes.forEach((mode, index) => {
    const from = trail.hours[index];
    const to = Math.min(trail.hours[index + 1] ?? now, from + LONGEST_GAP_HOURS);
    if (spans.at(-1)?.mode === mode && spans.at(-1).to === from) spans.at(-1).to = to;
    else if (INTERRUPTIONS.includes(mode)) spans.push({ mode, from, to });
  });
  return spans;
}

function nextMove(axis, hours, angles, now) {
  if (angles.every((angle) => angle === angles[0])) return `${degrees(angles[0])} all day`;
  if (axis.adjust === "continuous") return "follows the sun";
  const next = hours.findIndex((hour, index) => index && hour > now && angles[index] !== angles[index - 1]);
  return next < 0 ? "no more moves today" : `next ${degrees(angles[next])} at ${clock(hours[next])}`;
}

function axisChart(axis, data, spans, width, height) {
  const { plan, trail, state } = data;
  const now = hourOf(state.time);
  const [planned, taken] = [plan, trail].map(
    (day) => day?.axes.find(({ name }) => name === axis.name).angles ?? [],
  );
  const angle = state.axes[axis.name].angle;
  const known = [...planned, ...taken, angle ?? axis.stow].filter((each) => each != null);
  const levels = ticks(Math.min(...known), Math.max(...known, Math.min(...known) + 10), height > 150 ? 7 : 4);
  const frame = dayPlot(width, height, data, levels, (level) => degrees(level, 0));
  const plannedPoints = planned.flatMap((each, index) => [
    ...(axis.adjust !== "continuous" && index ? [frame.point(plan.hours[index], planned[index - 1])] : []),
    frame.point(plan.hours[index], each),
  ]);
  const takenPoints = [...taken, angle].flatMap((each, index) => {
    const hour = trail?.hours[index] ?? now;
    const gap = index && Math.abs(hour - trail.hours[index - 1]) > LONGEST_GAP_HOURS;
    return [...(gap ? [null] : []), frame.point(hour, each)];
  });
  const band = ({ mode, from, to }) => {
    const [x, y] = [frame.clamp(from), frame.top];
    return svg("rect", {
      class: `band ${TONES[mode]}`,
      x,
      y,
      width: Math.max(frame.clamp(to) - x, 0),
      height: frame.bottom - y,
    });
  };
  const outlook = plan ? nextMove(axis, plan.hours, planned, now) : "working out the day…";
  const present = frame.point(now, angle);
  return [
    html("p", { class: "subject" }, html("b", {}, axis.name), html("span", { class: "note" }, outlook)),
    picture(
      width,
      height,
      `Planned and actual angle of ${axis.name}: ${outlook}`,
      [spans.map(band), frame.grid, frame.now],
      [path("curve planned", plannedPoints), path("curve taken", takenPoints)],
      present && svg("circle", { class: "angle", cx: present[0], cy: present[1], r: 4 }),
    ),
  ];
}

export function planView(data, width) {
  const axes = data.site.axes.filter(({ name }) => data.array.axes.includes(name));
  if (!axes.length) return null;
  const spans = interruptions(data.trail, hourOf(data.state.time));
  const modes = INTERRUPTIONS.filter((mode) => spans.some((span) => span.mode === mode));
  return [
    axes.map((axis) => axisChart(axis, data, spans, width, axes.length > 1 ? 116 : 236)),
    legend(
      ["curve taken", "angle"],
      ["curve planned", "plan for a clear day"],
      ...modes.map((mode) => [`band ${TONES[mode]}`, mode]),
    ),
  ];
}
