// Holds the latest documents, and redraws each part of the page from them.

import { axesView } from "./axes.js";
import { cellsView } from "./cells.js";
import { listenForCommands } from "./commands.js";
import { note, show } from "./dom.js";
import { todayView, yearView } from "./energy.js";
import { dayOf } from "./format.js";
import { freshness } from "./freshness.js";
import { devicesView, eventsView, findingsView } from "./health.js";
import { linesView } from "./lines.js";
import { Link } from "./link.js";
import { Past } from "./past.js";
import { planView } from "./plan.js";
import { sectionView } from "./section.js";
import { listenForToken, showSignIn } from "./signin.js";
import { arraysView, clockView, demoView, factsView, modeView } from "./status.js";
import { sunView } from "./sunpath.js";

// By the id of the element that each fills. A view that returns null has its card hidden.
const VIEWS = {
  name: ({ site }) => site.name,
  clock: clockView,
  mode: modeView,
  facts: factsView,
  findings: findingsView,
  arrays: arraysView,
  demo: demoView,
  axes: axesView,
  cells: cellsView,
  section: sectionView,
  lines: linesView,
  today: todayView,
  plan: planView,
  sun: sunView,
  year: yearView,
  devices: devicesView,
  events: eventsView,
};

const documents = {};
const arrivals = {};
let connection = { state: "connecting" };
let chosenArray = null;
let outdated = false;
let frame = 0;

function redraw() {
  frame ||= requestAnimationFrame(() => {
    frame = 0;
    draw();
  });
}

/** The documents, narrowed to the chosen array and to today. */
function model() {
  const { site, state, meters, events = [], light = [] } = documents;
  const array = site.arrays.find(({ name }) => name === chosenArray) ?? site.arrays[0];
  const own = (list = []) => list.find((each) => each.array === array.name);
  const today = (daily) => (daily?.date === dayOf(state.time) ? daily : undefined);
  return {
    ...{ site, state, array, events, findings: meters?.findings ?? [] },
    ...{ light: own(light), lines: own(meters?.lines), energy: own(meters?.energy) },
    ...{ sun: today(documents.sun), plan: today(documents.plan), trail: today(documents.trail) },
  };
}

function draw() {
  if (outdated) return;
  const { status, label, warning, oldLight } = freshness(connection, documents.state, arrivals);
  const ready = Boolean(documents.site && documents.state);
  Object.assign(document.body.dataset, { link: status, ready, oldLight });
  show(document.getElementById("link"), label);
  show(document.getElementById("warning"), warning);
  if (!ready) return;
  const data = { ...model(), live: status === "live" };
  document.title = `${data.site.name}: ${data.live ? data.state.mode : label} · heliotilt`;
  const hidden = past.draw(data) ? "#present" : "#past";
  const boxes = Object.keys(VIEWS)
    .map((id) => document.getElementById(id))
    .filter((box) => !box.closest(hidden));
  const widths = boxes.map((box) => box.clientWidth);
  boxes.forEach((box, index) => drawPart(box, data, widths[index] || 300));
}

function drawPart(box, data, width) {
  let content;
  try {
    content = VIEWS[box.id](data, width);
  } catch (error) {
    // One broken chart must not freeze the mode and the rest.
    console.error(error);
    content = note("This part cannot be drawn.");
  }
  if (box.previousElementSibling?.matches("h2")) box.parentElement.hidden = content === null;
  show(box, content);
}

const past = new Past(redraw, () => link.open());
const link = new Link(
  (name, content) => {
    // The controller has restarted with another site file, which nothing here would fit.
    if (name === "site" && documents.site && JSON.stringify(content) !== JSON.stringify(documents.site)) {
      location.reload();
      outdated = true;
    }
    connection.heard ||= name === "state";
    documents[name] = content;
    arrivals[name] = performance.now();
    redraw();
  },
  (state, reason) => {
    connection = { state, reason };
    showSignIn(state);
    // Not at the next frame: a hidden tab gets none, and its title must not go on saying "tracking".
    draw();
  },
);

document.getElementById("arrays").addEventListener("click", ({ target }) => {
  chosenArray = target.closest("button")?.dataset.array ?? chosenArray;
  redraw();
});
const resizes = new ResizeObserver(redraw);
document.querySelectorAll(".card").forEach((card) => resizes.observe(card));
const bar = document.getElementById("bar");
new ResizeObserver(() =>
  document.documentElement.style.setProperty("--bar", `${bar.offsetHeight}px`),
).observe(bar);
// Data also grows old when nothing arrives.
setInterval(redraw, 2000);
listenForCommands(documents, () => link.open());
listenForToken(() => link.open());
link.open();
