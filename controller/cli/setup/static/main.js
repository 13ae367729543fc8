// Draws the page from the model, and turns clicks, drops and sliders into requests.

import { html, sentence, show } from "../static/dom.js";
import { fillFields, listenToFields, sendEdits } from "./form.js";
import { scanPort } from "./hardware.js";
import { act, ask, following, model, onChange, redraw, refresh, tell, upload } from "./link.js";
import { worldView } from "./place.js";
import { drawingView, gistView, lightView, moment, verdictView } from "./side.js";
import { alertsView, currentStep, onwardView, stepsView, toolsView } from "./steps.js";

const CARD_PADDING = 38;
const part = (id) => document.getElementById(id);
const inner = (id) => Math.max(part(id).clientWidth - CARD_PADDING, 200);
const [followPicture, followModules, followChanges] = ["picture", "modules", "changes"].map(following);
let trialTab = null;

Object.assign(model.ui, { turn: -56 }, JSON.parse(sessionStorage.heliotiltView ?? "{}"));

function draw() {
  const { state, notice, ui } = model;
  if (!state) return;
  const step = currentStep();
  const [lit, { day, hour }] = [step.id === "sizes", moment(model)];
  Object.assign(document.body.dataset, { step: step.id, sound: state.sound });
  document.title = `${step.name} · heliotilt setup`;
  show(part("file"), state.file.name);
  show(part("tools"), toolsView(state));
  show(part("steps"), stepsView(state, step));
  show(part("title"), step.title);
  show(part("lead"), step.lead);
  show(part("alerts"), alertsView(model, step));
  show(part("step"), step.view(model, inner("step")));
  show(part("view"), step.id === "place" ? worldView(model) : drawingView(model, inner("view"), lit));
  show(part("light"), lit && lightView(model, inner("light")));
  show(part("verdict"), verdictView(model));
  show(part("notice"), notice && html("span", { class: notice.kind }, sentence(notice.text)));
  show(part("gist"), gistView(model));
  show(part("onward"), onwardView(step));
  fillFields();
  const values = { keep: state.layout.own_panel, search: "", port: scanPort(model), ...ui, day, hour };
  for (const each of document.querySelectorAll("[data-ui]")) {
    const [property, value] = [each.type === "checkbox" ? "checked" : "value", values[each.dataset.ui]];
    if (String(each[property]) !== String(value)) each[property] = value;
  }
  if (model.lost) return;
  followPicture(`api/picture?day=${day}&hour=${hour}&revision=${state.revision}${lit ? "&lit" : ""}`);
  if (ui.search) followModules(`api/modules?q=${encodeURIComponent(ui.search)}`);
  if (step.id === "finish")
    followChanges(`api/changes?revision=${state.revision}&unsaved=${state.file.unsaved}`);
  if (trialTab && !state.chores.trial?.running) {
    if (state.trial) trialTab.location = state.trial;
    else trialTab.close();
    trialTab = null;
  }
}

/** The tab is opened at the click, since a browser blocks one that opens later. */
async function startTrial() {
  const tab = open();
  tab?.document.body?.append("Starting the simulation…");
  const state = await act({ action: "trial", day: moment(model).day });
  if (!state || state.refusal) tab?.close();
  else trialTab = tab;
}

async function download(name) {
  if (model.ui.downloading) return;
  model.ui.downloading = name;
  redraw();
  const response = await fetch(`download/${name}`).catch(() => null);
  model.ui.downloading = null;
  if (!response?.ok) return tell(response ? (await response.json()).refusal : "The download failed.", "bad");
  html("a", { href: URL.createObjectURL(await response.blob()), download: name }).click();
  tell(`${name} is in your downloads.`);
}

addEventListener("click", ({ target }) => {
  const { id, dataset = {} } = target.closest?.("button") ?? {};
  if (dataset.ask || id === "try") sendEdits();
  if (id === "try") startTrial();
  if (dataset.download) download(dataset.download);
  if (!dataset.ask) return;
  const asked = JSON.parse(dataset.ask);
  if (asked.action === "module") {
    model.ui.search = "";
    part("search").focus();
  }
  act(asked);
});

addEventListener("input", ({ target: { dataset, type, checked, value } }) => {
  if (!dataset.ui) return;
  model.ui[dataset.ui] = type === "checkbox" ? checked : type === "range" ? +value : value;
  redraw();
});

addEventListener("change", ({ target }) => {
  if (!target.dataset.upload || !target.files.length) return;
  Promise.resolve(upload(target.dataset.upload, target.files[0])).then(() => (target.value = ""));
});

// A file that misses its box must not replace the page.
addEventListener("dragover", (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
addEventListener("drop", (event) => {
  const [file] = event.dataTransfer.files;
  if (!file) return;
  event.preventDefault();
  const box = event.target.closest(".card")?.querySelector("[data-drop]");
  if (box) upload(box.dataset.drop, file);
  else tell("Drop a file on the box Weather or Horizon, in the first step.", "bad");
});

document.addEventListener("toggle", ({ target }) => (model.ui.open[target.dataset.fold] = target.open), true);

addEventListener("hashchange", () => {
  part("step").replaceChildren();
  tell(null);
  scrollTo(0, 0);
  part("title").focus({ preventScroll: true });
});

addEventListener("pagehide", () => {
  sessionStorage.heliotiltView = JSON.stringify({ ...model.ui, downloading: null });
});
addEventListener("resize", redraw);
addEventListener("focus", refresh);
for (const [name, element] of [
  ["--foot", document.querySelector("footer")],
  ["--side", part("side")],
]) {
  const measure = () => document.documentElement.style.setProperty(name, `${element.offsetHeight}px`);
  new ResizeObserver(measure).observe(element);
}

onChange(draw);
listenToFields();
await refresh();
model.choices = await ask("api/choices");
for (const id of ["zones", "ports"]) {
  document.body.append(
    html(
      "datalist",
      { id },
      model.choices?.[id].map((value) => html("option", { value })),
    ),
  );
}
redraw();
model.layouts = await ask("api/layouts");
redraw();
