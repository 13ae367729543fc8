// Days, weeks, months and years on the site's calendar. A day is ISO text, so no browser's zone comes into it.

import { MONTHS, dateOf, monthOf } from "./format.js";

const WEEKDAYS = "Sun Mon Tue Wed Thu Fri Sat".split(" ");
const STEPS = { day: "hour", week: "day", month: "day", year: "month" };
export const SPANS = Object.keys(STEPS);

const dayAt = (year, month, date) => new Date(Date.UTC(year, month, date)).toISOString().slice(0, 10);
const parts = (day) => [+day.slice(0, 4), monthOf(day), +day.slice(8, 10)];
const weekday = (day) => WEEKDAYS[new Date(day).getUTCDay()];
const count = (length, make) => Array.from({ length }, (_, index) => make(index));
const twoDigits = (number) => `${number}`.padStart(2, "0");

export const isDay = (text) => /^(19[7-9]|2[01]\d)\d-\d\d-\d\d$/.test(text) && dayAt(...parts(text)) === text;

export function addDays(day, days) {
  const [year, month, date] = parts(day);
  return dayAt(year, month, date + days);
}

/** The day, the seven days that end with it, or its month or year. A slot's `key` is how its rows' starts begin. */
export function periodOf(span, day) {
  const [year, month] = parts(day);
  const [first, last, title] = {
    day: [day, day, `${weekday(day)} ${dateOf(day)} ${year}`],
    week: [addDays(day, -6), day, `${dateOf(addDays(day, -6))} to ${dateOf(day)} ${year}`],
    month: [dayAt(year, month, 1), dayAt(year, month + 1, 0), `${MONTHS[month]} ${year}`],
    year: [dayAt(year, 0, 1), dayAt(year, 11, 31), `${year}`],
  }[span];
  return { span, first, last, title, step: STEPS[span], slots: slotsOf(span, first, last) };
}

function slotsOf(span, first, last) {
  if (span === "day") {
    return count(24, twoDigits).map((hour) => ({
      key: `${first}T${hour}`,
      name: `${hour}:00`,
      ticks: [`${hour}:00`],
    }));
  }
  if (span === "year") {
    return MONTHS.map((name, month) => {
      const key = `${first.slice(0, 4)}-${twoDigits(month + 1)}`;
      return { key, name, ticks: [name, name[0]], opens: ["month", `${key}-01`] };
    });
  }
  return count(span === "week" ? 7 : parts(last)[2], (index) => {
    const key = addDays(first, index);
    const date = `${parts(key)[2]}`;
    const ticks = span === "week" ? [`${weekday(key)} ${date}`, weekday(key)] : [date];
    return { key, name: `${weekday(key)} ${dateOf(key)}`, ticks, opens: ["day", key] };
  });
}
