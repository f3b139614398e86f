// Times, lengths and counts as text.

import { app } from "./app.js";

/** @import { Finding } from "./types.js" */

export const DAY_S = 86400;
const ROUNDING_S = 0.001; // The server adds this to a reading, so that no second is lost to rounding.

/**
 * The clock's reading at a time, in seconds from its first midnight or from the start.
 * @param {number} time
 */
export function reading(time) {
  const { times, readings } = app.state.clock;
  const mark = Math.max(
    0,
    times.findLastIndex((each) => each <= time),
  );
  return readings[mark] + time - times[mark];
}

/** @param {number} time */
export function clockText(time, { tenths = false, day = false } = {}) {
  const seconds = Math.max(0, reading(time));
  const { isTimeOfDay } = app.state.clock;
  const twoDigits = (/** @type {number} */ value) => String(Math.floor(value)).padStart(2, "0");
  const hours = isTimeOfDay ? twoDigits((seconds / 3600) % 24) : Math.floor(seconds / 3600);
  const fraction = tenths ? `.${Math.floor((seconds * 10) % 10)}` : "";
  const days = day && isTimeOfDay ? Math.floor(seconds / DAY_S) : 0;
  const text = `${hours}:${twoDigits((seconds / 60) % 60)}:${twoDigits(seconds % 60)}${fraction}`;
  return days ? `d${days + 1} ${text}` : text;
}

/**
 * Reads what `clockText` writes. A time of day may lack its seconds, and another time its hours.
 * @param {string} text
 * @returns {number} The time in the recording, or NaN.
 */
export function parseClock(text) {
  const match = /^(?:d(\d+)\s+)?(\d+(?::\d+){0,2}(?:\.\d+)?)$/i.exec(text.trim());
  if (!match) return NaN;
  const parts = match[2].split(":").map(Number);
  const { isTimeOfDay } = app.state.clock;
  while (isTimeOfDay && parts.length < 3) parts.push(0);
  let wanted = parts.reduce((sum, part) => sum * 60 + part);
  if (match[1]) wanted += (Number(match[1]) - 1) * DAY_S;
  else if (isTimeOfDay && wanted < Math.floor(reading(0))) wanted += DAY_S;
  const guess = wanted - reading(0);
  return guess + wanted - reading(guess) + ROUNDING_S;
}

/** @param {number} seconds */
export function lengthText(seconds) {
  if (seconds < 10) return `${seconds.toFixed(1)} s`;
  // As in the headline, a VT just short of sustained must not read "30.0 s".
  if (seconds < 100) return `${(Math.floor(10 * seconds + 1e-5) / 10).toFixed(1)} s`;
  return seconds < 6000 ? `${Math.round(seconds / 60)} min` : `${(seconds / 3600).toFixed(1)} h`;
}

/** @param {number} count */
export function countText(count, noun = "") {
  const digits = count.toLocaleString("en");
  return noun ? `${digits} ${noun}${count === 1 ? "" : "s"}` : digits;
}

/** @param {Finding} finding */
export function findingName(finding) {
  return app.state.kinds[finding.kind] + (finding.certain ? "" : "?");
}
