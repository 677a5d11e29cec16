// Times as people read and type them: by the recorder's clock if it had one, or else since the start.

import { review } from "./server.js";

const DAY_S = 86400;
const TICKS_S = [1, 2, 5, 10, 30, 60, 120, 300, 600, 1800, 3600, 7200, 10800, 21600, 43200, DAY_S, 2 * DAY_S, 7 * DAY_S];

// A recorder's clock knows no time zone, and UTC has no summer time to get in its way.
const originS = () => (review.recording.start ? Date.parse(`${review.recording.start}Z`) / 1000 : 0);
const dayOf = (timeS) => Math.floor((originS() + timeS) / DAY_S);
const iso = (timeS) => new Date(Math.round(1000 * (originS() + timeS))).toISOString();
const MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split(" ");
const dateOf = (timeS) => `${Number(iso(timeS).slice(8, 10))} ${MONTHS[iso(timeS).slice(5, 7) - 1]}`;

/** What `parseTime` reads back. */
export function formatTime(timeS, decimals = 0) {
  const text = iso(timeS).slice(11, decimals ? 20 + decimals : 19);
  if (!review.recording.start) return dayOf(timeS) ? `${dayOf(timeS)} d ${text}` : text.replace(/^0/, "");
  return dayOf(review.recording.duration_s) === dayOf(0) ? text : `${dateOf(timeS)} ${text}`;
}

export function formatLength(seconds) {
  if (seconds < 59.95) return `${seconds.toFixed(1)} s`;
  const whole = Math.round(seconds);
  if (whole < 3600) return `${Math.floor(whole / 60)} min ${whole % 60} s`;
  return `${Math.floor(whole / 3600)} h ${Math.floor(whole / 60) % 60} min`;
}

/** Without a day, it is the one nearest to `nearS`. Without a clock, two parts are minutes and seconds. */
export function parseTime(text, nearS) {
  const { start, duration_s: durationS } = review.recording;
  const match = text.trim().match(/^(?:(\d+) ?d |(\d\d? [A-Za-z]{3}) )?(\d+(?::[0-5]?\d){0,2}(?:\.\d+)?)( ?s)?$/);
  let candidates = [];
  if (match) {
    const [, days, date, digits] = match;
    const parts = digits.split(":").map(Number);
    const isClock = start && parts.length > 1 && !days;
    const seconds = [...parts, ...(isClock && parts.length === 2 ? [0] : [])].reduce((sum, part) => 60 * sum + part);
    const eachDay = (_, k) => (dayOf(0) + k) * DAY_S + seconds - originS();
    candidates = isClock ? Array.from({ length: dayOf(durationS) - dayOf(0) + 1 }, eachDay) : [(days ?? 0) * DAY_S + seconds];
    candidates = candidates.filter((timeS) => timeS > -1 && timeS < durationS + 1 && (!date || dateOf(timeS).toLowerCase() === date.toLowerCase()));
  }
  if (!candidates.length) {
    throw new Error(`Give a time from ${formatTime(0)} to ${formatTime(durationS)}, or the seconds since the start.`);
  }
  const [nearest] = candidates.sort((a, b) => Math.abs(a - nearS) - Math.abs(b - nearS));
  return Math.min(Math.max(nearest, 0), durationS);
}

/** About `count` round times in a stretch, each with its text. */
export function ticks(startS, endS, count) {
  const stepS = TICKS_S.find((each) => each >= (endS - startS) / count) ?? TICKS_S.at(-1);
  const found = [];
  for (let timeS = Math.ceil((originS() + startS) / stepS) * stepS - originS(); timeS <= endS; timeS += stepS) {
    const text = formatTime(timeS);
    found.push([timeS, review.recording.start && stepS >= 60 ? text.slice(0, -3) : text]);
  }
  return found;
}
