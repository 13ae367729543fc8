// Talks to the server, which holds the draft. Requests go one at a time, so answers come in order.

// While work runs the state is asked for, at first often and then ever less so.
const [FIRST_POLL_MS, SLOWEST_POLL_MS] = [200, 1500];
const RETRY_MS = 2000;

/** All that the page is drawn from. `ui` is what only this tab cares about. */
export const model = {
  state: null,
  choices: null,
  picture: null,
  notice: null,
  lost: false,
  ui: { open: {} },
};

let changed = () => {};
let queue = Promise.resolve();
let [pollTimer, pollDelay] = [null, FIRST_POLL_MS];

export const onChange = (listener) => (changed = listener);
export const redraw = () => changed();

export function tell(text, kind = "plain") {
  model.notice = text ? { text, kind } : null;
  changed();
}

/** The answer's JSON; undefined if there is none, which the page then shows. */
export async function ask(path, options) {
  try {
    const response = await fetch(path, options);
    const answer = await response.json();
    model.lost = false;
    if (response.ok) return answer;
    tell(answer.refusal, "bad");
  } catch {
    model.lost = true;
    changed();
    pollAfter(RETRY_MS);
  }
}

function pollAfter(delay) {
  clearTimeout(pollTimer);
  pollTimer = setTimeout(refresh, delay);
}

function inTurn(request) {
  queue = queue.then(async () => {
    const state = await request();
    if (!state) return undefined;
    if (state.refusal) model.notice = { text: state.refusal, kind: "bad" };
    else if ("notice" in state) model.notice = state.notice ? { text: state.notice, kind: "plain" } : null;
    model.state = state;
    pollDelay = "notice" in state ? FIRST_POLL_MS : Math.min(pollDelay * 1.15, SLOWEST_POLL_MS);
    if (Object.values(state.chores).some(({ running }) => running)) pollAfter(pollDelay);
    return state;
  });
  return queue.finally(changed);
}

export const refresh = () => inTurn(() => ask("api/state"));

export const post = (asked) =>
  ask("api/action", {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(asked),
    keepalive: true,
  });

/** `asked` may be a function, which is called when its turn comes and may have nothing left to send. */
export const act = (asked) =>
  inTurn(() => {
    const now = typeof asked === "function" ? asked() : asked;
    return now && post(now);
  });

export function upload(kind, file) {
  const limit = model.state.largest_file;
  if (file.size > limit) return tell(`${file.name} is larger than the limit of ${limit / 1e6} MB.`, "bad");
  return inTurn(() =>
    ask(`api/${kind}?name=${encodeURIComponent(file.name)}`, {
      method: "POST",
      headers: { "Content-Type": "application/octet-stream" },
      body: file,
    }),
  );
}

/** A function that keeps `model[name]` the answer to the latest path given, with one request under way at most. */
export function following(name) {
  let [wanted, asked, busy] = [null, null, false];
  return async (path) => {
    wanted = path;
    if (busy) return;
    busy = true;
    while (asked !== wanted) {
      asked = wanted;
      const answer = await ask(asked);
      if (answer === undefined && model.lost) asked = wanted = null;
      model[name] = answer ?? model[name];
      changed();
    }
    busy = false;
  };
}
