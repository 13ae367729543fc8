// Numbers as people type them. Every number field, on every page, is a text field that is read here:
// a browser's own number field drops a comma or a typeset minus, and keeps the rest.

const MINUS = /^[−–‐‑‒]/;
const PLAIN = /^[-+]?(\d+[.,]?\d*|[.,]\d+)$/;
const THOUSANDS = /^[-+]?[1-9]\d{0,2},\d{3}$/;

/**
 * The number, with a decimal point or comma and any minus sign, or null for anything else.
 * "1,250" can be read two ways, and is null too, unless 1250 is past the `largest` size that the field takes.
 */
export function parseNumber(text, largest = Infinity) {
  const typed = text.trim().replace(MINUS, "-").replace(/\s*°$/, "");
  if (!PLAIN.test(typed)) return null;
  if (THOUSANDS.test(typed) && Math.abs(typed.replace(",", "")) <= largest) return null;
  const number = Number(typed.replace(",", "."));
  return Number.isFinite(number) ? number : null;
}

/** What to tell someone whose text `parseNumber` has refused. */
export function numberProblem(text) {
  const typed = text.trim();
  if (!THOUSANDS.test(typed.replace(MINUS, "-"))) return `"${typed}" is not a number. Type one such as 12.5.`;
  return `"${typed}" can be read two ways. Type ${typed.replace(",", "")} or ${typed.replace(",", ".")}.`;
}
