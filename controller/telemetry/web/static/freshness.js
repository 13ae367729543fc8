// Whether what the page shows is the present, and what to say if it is not.

import { html } from "./dom.js";
import { dateOf, secondOf } from "./format.js";

// A busy controller draws the light less often, but at least every ten seconds.
const OLD_LIGHT_MS = 25000;
const OLD_STATE_MS = 15000;

export function freshness(connection, state, arrivals) {
  const since = state ? ` What you see is from ${secondOf(state.time)} on ${dateOf(state.time)}.` : "";
  const oldLight = arrivals.state - arrivals.light > OLD_LIGHT_MS;
  const verdict = (status, label, text) => ({
    status,
    label,
    oldLight,
    warning: text && html("p", {}, text),
  });
  switch (connection.state) {
    case "locked":
      return verdict("locked", "Locked");
    case "paused":
      return verdict("connecting", "Paused");
    case "lost":
      return verdict("stale", "Offline", `No connection to the controller. Trying again.${since}`);
    case "refused":
      return verdict("stale", "Refused", `${connection.reason}${since}`);
  }
  if (!connection.heard || !state) return verdict("connecting", "Connecting");
  if (state.silent_for || performance.now() - arrivals.state > OLD_STATE_MS)
    return verdict("stale", "Stale", `The control loop has stopped reporting.${since}`);
  return verdict("live", "Live");
}
