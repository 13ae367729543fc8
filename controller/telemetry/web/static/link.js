// The stream of documents from the controller. It uses fetch, as EventSource cannot send a token.

import { authorization } from "./token.js";

// The server writes at least every two seconds.
const SILENCE_MS = 7000;
const RETRY_MS = [500, 1000, 2000, 3000];

export class Link {
  #connection = null;
  #timer = 0;
  #failures = 0;

  /** `onChange` is told "open", "lost", "refused", "locked" or "paused", and the server's reason if any. */
  constructor(onDocument, onChange) {
    Object.assign(this, { onDocument, onChange });
    // A browser allows six connections to a host, so hidden tabs must leave room for a stop.
    document.addEventListener("visibilitychange", () => this.open());
  }

  async open() {
    clearTimeout(this.#timer);
    this.#connection?.abort();
    const connection = (this.#connection = new AbortController());
    if (document.hidden) return this.onChange("paused");
    const [state, reason] = await this.#follow(connection).catch(() => ["lost"]);
    if (connection !== this.#connection) return;
    clearTimeout(this.#timer);
    this.onChange(state, reason);
    if (state === "locked") return;
    this.#timer = setTimeout(() => this.open(), RETRY_MS[this.#failures++] ?? RETRY_MS.at(-1));
  }

  async #follow(connection) {
    this.#expectMore(connection);
    const response = await fetch("api/stream", { headers: authorization(), signal: connection.signal });
    if (response.status === 401) return ["locked"];
    if (!response.ok) return ["refused", (await response.json()).message];
    this.#failures = 0;
    this.onChange("open");
    const reader = response.body.pipeThrough(new TextDecoderStream()).getReader();
    for (let rest = ""; ;) {
      const { done, value } = await reader.read();
      if (done) return ["lost"];
      this.#expectMore(connection);
      const events = (rest + value).split("\n\n");
      rest = events.pop();
      for (const event of events) {
        const [, name, data] = event.match(/^event: (\w+)\ndata: (.*)$/s) ?? [];
        if (name) this.onDocument(name, JSON.parse(data));
      }
    }
  }

  /** Wi-Fi that fades sends no error. */
  #expectMore(connection) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(() => connection.abort(), SILENCE_MS);
  }
}
