// The form that asks for the token.

import { forgetToken, hasToken, isTokenKey, keepToken } from "./token.js";

const [form, problem, signOut] = ["sign-in", "sign-in-problem", "sign-out"].map((id) =>
  document.getElementById(id),
);
const WRONG = "That is not this controller's token.";

export function showSignIn(linkState) {
  form.hidden = linkState !== "locked";
  if (!form.hidden) {
    problem.textContent = hasToken() ? WRONG : "";
    forgetToken();
    form.elements.token.focus();
  }
  signOut.hidden = !hasToken();
}

export function listenForToken(reconnect) {
  form.addEventListener("submit", (event) => {
    event.preventDefault();
    const { token, remember } = form.elements;
    if (keepToken(token.value.trim(), remember.checked)) reconnect();
    else problem.textContent = WRONG;
    token.value = "";
  });
  // Another tab has forgotten the token, or been given it.
  addEventListener("storage", ({ key }) => isTokenKey(key) && reconnect());
  signOut.addEventListener("click", () => {
    forgetToken();
    location.reload();
  });
}
