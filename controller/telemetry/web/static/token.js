// The token: kept for this tab, or on the device if asked, and sent only as a header.

const KEY = "heliotiltToken";

function store(name) {
  try {
    return window[name] ?? {};
  } catch {
    return {};
  }
}

const [tab, device] = [store("sessionStorage"), store("localStorage")];
const token = () => tab[KEY] ?? device[KEY];

/** For a storage event, whose key is null when everything was cleared. */
export const isTokenKey = (key) => key === KEY || key === null;
export const hasToken = () => token() !== undefined;
export const authorization = () => (hasToken() ? { Authorization: `Bearer ${token()}` } : {});

export function forgetToken() {
  delete tab[KEY];
  delete device[KEY];
}

/** False if no token could be spelt so; a header could not even carry it. */
export function keepToken(text, remember) {
  forgetToken();
  if (!/^[ -~]{1,512}$/.test(text)) return false;
  (remember ? device : tab)[KEY] = text;
  return true;
}
