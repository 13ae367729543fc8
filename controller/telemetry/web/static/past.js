// The history's page: which period is shown, and fetching it. The choice is kept in the address.

import { tell } from "./commands.js";
import { html, sentence, show } from "./dom.js";
import { dayOf } from "./format.js";
import { PAST_VIEWS } from "./pastviews.js";
import { SPANS, addDays, isDay, periodOf } from "./periods.js";
import { authorization } from "./token.js";

const PATIENCE_MS = 30000;
const REFRESH_MS = 15000;
const NO_ANSWER = "The history did not come from the controller. Trying again.";

const part = (id) => document.getElementById(id);
const go = (span, day) => (location.hash = `history/${span}/${day}`);

export class Past {
  #asked = {};
  #answer = {};
  #drawn = [];
  #quantity = "isc";
  #today;
  #day;
  #period;

  constructor(redraw, onLocked) {
    Object.assign(this, { redraw, onLocked });
    addEventListener("hashchange", redraw);
    part("past").addEventListener("click", ({ target }) => this.#press(target.closest("button")));
    part("day").addEventListener("change", ({ target }) => isDay(target.value) && go("day", target.value));
  }

  /** Returns whether the history is the page that is open. */
  draw({ state, array, site }) {
    const [page, span, day] = location.hash.slice(1).split("/");
    const open = page === "history";
    document.body.dataset.page = open ? "history" : "now";
    [part("past").hidden, part("present").hidden] = [!open, open];
    [part("to-past").ariaCurrent, part("to-now").ariaCurrent] = open ? ["page", null] : [null, "page"];
    if (!open) return false;
    this.#today = dayOf(state.time);
    this.#day = isDay(day) ? day : this.#today;
    this.#period = periodOf(SPANS.includes(span) ? span : "week", this.#day);
    this.#keepFetched();
    this.#drawChooser();
    this.#drawAnswer({ state, array, site });
    return true;
  }

  #press(button) {
    const { span, first, last } = this.#period;
    const { span: wanted, quantity } = button?.dataset ?? {};
    if (wanted === "yesterday") go("day", addDays(this.#today, -1));
    else if (wanted) go(wanted, this.#day < this.#today ? this.#day : this.#today);
    else if (button?.ariaDisabled === "true") return;
    else if (button?.id === "earlier") go(span, addDays(first, -1));
    else if (button?.id === "later") go(span, addDays(last, span === "week" ? 7 : 1));
    else if (button?.id === "download") this.#download();
    else if (quantity) this.#quantity = quantity;
    this.redraw();
  }

  #address(more) {
    const { first, last, step } = this.#period;
    return `api/history?from=${first}&to=${last}&step=${step}&${more}`;
  }

  async #fetch(address) {
    const request = { headers: authorization(), signal: AbortSignal.timeout?.(PATIENCE_MS) };
    const response = await fetch(address, request).catch(() => Promise.reject(new Error(NO_ANSWER)));
    if (response.status === 401) this.onLocked();
    if (response.ok) return response;
    throw new Error(response.status === 401 ? "The token is needed." : (await response.json()).message);
  }

  /** A period that is still going on is fetched again now and then, and so is one that failed. */
  async #keepFetched() {
    const address = this.#address("detail=true");
    const changes = this.#period.last >= addDays(this.#today, -1) || this.#answer.problem;
    const due = changes && performance.now() - this.#asked.answeredAt > REFRESH_MS;
    if (address === this.#asked.address && !due) return;
    const [asked, period] = [(this.#asked = { address }), this.#period];
    const answer = await this.#fetch(address)
      .then((response) => response.json())
      .catch(({ message }) => ({ problem: message }));
    if (asked !== this.#asked) return;
    asked.answeredAt = performance.now();
    this.#answer = { ...answer, period };
    this.redraw();
  }

  async #download() {
    const { first, last } = this.#period;
    try {
      const file = await (await this.#fetch(this.#address("format=csv"))).blob();
      const link = html("a", {
        href: URL.createObjectURL(file),
        download: `heliotilt-${first}-to-${last}.csv`,
      });
      link.click();
      setTimeout(() => URL.revokeObjectURL(link.href), PATIENCE_MS);
    } catch {
      tell("bad", "The file did not come from the controller.");
    }
  }

  #drawChooser() {
    const { span, first, last } = this.#period;
    const pressed = span === "day" && first === addDays(this.#today, -1) ? "yesterday" : span;
    for (const button of part("spans").children) button.ariaPressed = button.dataset.span === pressed;
    // Not `disabled`, which would take the keyboard's focus away.
    part("earlier").ariaDisabled = first <= (this.#answer.kept?.[0] ?? first);
    part("later").ariaDisabled = last >= this.#today && last >= (this.#answer.kept?.[1] ?? last);
    if (document.activeElement !== part("day")) part("day").value = this.#day;
  }

  /** The last answer stays, under its own title, until the next is here. */
  #drawAnswer(data) {
    const { period, problem } = this.#answer;
    part("past").ariaBusy = !this.#asked.answeredAt;
    const inputs = [this.#answer, data.array.name, this.#quantity, part("past").clientWidth];
    if (inputs.every((input, at) => input === this.#drawn[at])) return;
    this.#drawn = inputs;
    show(part("period"), (period ?? this.#period).title);
    const model = { ...data, ...this.#answer, quantity: this.#quantity };
    const known = period && !problem;
    const waiting = html(
      "p",
      { class: problem ? "bad" : "note" },
      sentence(problem ?? "Reading the history…"),
    );
    const parts = Object.entries(PAST_VIEWS).map(([id, { has, view }]) => ({ box: part(id), has, view }));
    for (const { box, has } of parts.slice(1)) box.parentElement.hidden = !(known && has(model));
    const shown = parts.filter(({ box }) => !box.parentElement.hidden);
    const widths = shown.map(({ box }) => box.clientWidth || 300);
    shown.forEach(({ box, view }, at) => show(box, known ? view(model, widths[at]) : waiting));
  }
}
