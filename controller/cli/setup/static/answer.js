// The plan in full: the recommendation, the months, the tables of `heliotilt plan`, and the downloads.

import { legend, picture, plot, ticks } from "../static/chart.js";
import { html, note, sentence, svg } from "../static/dom.js";
import { degrees, fixed } from "../static/format.js";
import { amount, button, buttons, callout, card, figure, folded, percent, working } from "./parts.js";
import { hindrance, isCloudless, progress, verdictOf } from "./side.js";

function monthsChart({ months, figures }, width) {
  const levels = ticks(0, Math.max(...months.flatMap((month) => [month.with, month.without])), 4);
  const frame = plot(width, 220, [0, months.length], levels, (level) => fixed(level, levels[1] < 1 ? 1 : 0));
  const step = frame.x(1) - frame.x(0);
  const bars = (month, index) => [
    ["without", "with"].map((kind, side) => {
      const y = frame.y(month[kind]);
      const x = frame.x(index) + step * (0.14 + 0.36 * side);
      return svg("rect", { class: `bar ${kind}`, x, y, width: step * 0.34, height: frame.bottom - y, rx: 2 });
    }),
    frame.caption(index + 0.5, month.name.slice(0, step < 30 ? 1 : 3)),
  ];
  return [
    picture(
      width,
      220,
      "Each month's yield. The table by month has the figures.",
      frame.grid,
      months.map(bars),
    ),
    legend(["curve with", figures.labels[0]], ["curve without", figures.labels[1]]),
  ];
}

function table({ title, headings, rows, footer }) {
  const cell = (text, index) =>
    html("td", { "data-heading": headings[index + 1], class: /^-?$/.test(text) && "none" }, text);
  const row = ([first, ...rest]) => html("tr", {}, html("th", { scope: "row" }, first), rest.map(cell));
  return html(
    "div",
    { class: "scrolling", tabindex: 0, role: "group", "aria-label": title },
    html(
      "table",
      {},
      html("caption", {}, title),
      html(
        "thead",
        {},
        html(
          "tr",
          {},
          headings.map((heading) => html("th", { scope: "col" }, heading)),
        ),
      ),
      html("tbody", {}, rows.map(row)),
      footer && html("tfoot", {}, row(footer)),
    ),
  );
}

const items = (list) =>
  html(
    "div",
    { class: "stack" },
    list.map((item) => (item.rows ? table(item) : html("p", {}, sentence(item)))),
  );

function headline({ figures, money, currency, period }) {
  const years = money?.years ?? null;
  return html(
    "dl",
    { class: "totals large" },
    figure(`Gain ${figures.over}`, percent(figures.gain), null, "gain"),
    figure(`${figures.labels[0]}, in ${period ?? "the year"}`, amount(figures.with), figures.unit),
    figure(figures.labels[1], amount(figures.without), figures.unit, "calm"),
    money?.value != null && figure("Worth each year", amount(money.value), currency),
    years !== null && figure("Paid back in", years > 100 ? "over 100" : fixed(years, 1), "years"),
  );
}

function anglesView({ part, months }) {
  const span = (low, high) => (high - low < 1 ? degrees(low, 0) : `${fixed(low)} to ${degrees(high, 0)}`);
  return [
    html("h3", {}, `Set ${part} by hand to`),
    html(
      "dl",
      { class: "angles" },
      months.map(([name, low, high]) => figure(name, span(low, high))),
    ),
  ];
}

function downloads({ reminders }, { downloading }) {
  const save = (name, label, kind) =>
    html("button", { type: "button", "data-download": name, class: kind }, label);
  return [
    buttons(
      save("report.html", "Download the report", "primary"),
      reminders && save("reminders.ics", "Calendar reminders"),
      save("angles.csv", "Angles as a spreadsheet"),
    ),
    html("div", { role: "status" }, downloading && working(`Making ${downloading}…`)),
    note(
      "The report is one page with drawings and charts, to keep or to send. ",
      reminders
        ? "The reminders tell your calendar when to set which angle."
        : "There are no reminders, since nothing is set by hand.",
    ),
  ];
}

export function answerStep({ state, ui }, width) {
  const { answer } = state;
  if (hindrance(state)) return card("", hindrance(state));
  if (answer.stage !== "plan") {
    return card("", answer.stage === "estimate" && headline({ figures: answer.figures }), progress(state));
  }
  const [money, ...sections] = answer.sections;
  const wide = width > 860;
  const compare = answer.compare ? "Show only my own plan" : "Compare fixed, seasonal, monthly and motorised";
  return [
    card(
      "",
      html(
        "p",
        { class: "recommendation" },
        verdictOf(answer),
        " ",
        html("span", { id: "recommendation" }, answer.recommendation),
      ),
      headline(answer),
      buttons(
        isCloudless(state) && html("a", { class: "button", href: "#place" }, "Get real weather"),
        answer.verdict === "depends" && html("a", { class: "button", href: "#prices" }, "Put in your prices"),
      ),
      answer.warnings
        .filter((text) => !(isCloudless(state) && answer.weather.warnings.includes(text)))
        .map((text) => callout("wary", text)),
      progress(state),
    ),
    html(
      "div",
      { class: wide ? "pair" : "single" },
      card(`Month by month, in ${answer.figures.unit}`, monthsChart(answer, wide ? (width - 56) / 2 : width)),
      card("Take it with you", downloads(answer, ui), answer.angles.map(anglesView)),
    ),
    card(
      "The money",
      items(money.items),
      answer.money &&
        buttons(
          button(compare, { action: "compare", on: !answer.compare }),
          state.chores.answer?.running && progress(state),
        ),
    ),
    sections.map((section) => folded(ui, section.title, section.title, items(section.items))),
  ];
}
