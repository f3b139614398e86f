// Moves the strip and the cursor, and fetches the signal that comes into view.

import { app, clamp, redraw } from "./app.js";
import { followDrags, removeWander } from "./canvas.js";
import { byId, say } from "./dom.js";
import { LEFT_PX, ZOOMS, currentLayout } from "./paper.js";
import { decodeTrace, get, oneAtATime } from "./server.js";

export const SAME_TIME_S = 0.001;
const SNAP_PX = 10; // A click this near to a beat selects it.
const LEAST_DRAG_PX = 4;
const POINTS_PER_PX = 1.5;
const GAIN_FACTORS = [0.25, 4];

export const loadStrip = oneAtATime(async () => {
  const layout = currentLayout();
  const { start, end, live } = app.state;
  if (live && app.isFollowing) {
    // One row scrolls. Several fill up from the top, and then move up a row at a time.
    const fullRows = Math.floor((end - start) / layout.rowS) - layout.rows + 1;
    app.start = layout.rows === 1 ? end - layout.rowS : start + fullRows * layout.rowS;
    app.cursor = end;
  }
  const lastStart = end - layout.pageS + (layout.rows > 1 || live ? layout.rowS : 0);
  app.start = clamp(app.start, start, end - start <= layout.pageS ? start : lastStart);
  const shown = { start: app.start, layout };
  const points = Math.ceil((layout.pageS * layout.pxPerS * POINTS_PER_PX) / 2);
  const sent = await get("strip", { start: app.start, end: app.start + layout.pageS, points });
  const trace = decodeTrace(sent);
  if (app.hidesWander) removeWander(trace);
  app.strip = { ...sent, ...trace, ...shown };
  redraw();
});

/**
 * Brings a stretch into view: all of it if it fits, and otherwise its onset.
 * @param {number} start
 */
export function show(start, end = start) {
  const { rows, rowS } = currentLayout();
  const rowsNeeded = Math.ceil((end - start) / rowS + 0.2);
  const leadIn = rowsNeeded === 1 ? (rowS - (end - start)) / 2 : rowS / 5;
  app.start = start - leadIn - rowS * Math.max(0, Math.floor((rows - rowsNeeded) / 2));
  app.isFollowing = false;
  return loadStrip();
}

/**
 * Puts the cursor at a time, and brings that into view.
 * @param {number} time
 */
export function jumpTo(time) {
  placeCursor(time, false); // To draw the old strip again would delay the new one.
  return show(app.cursor);
}

/**
 * @param {number} time
 * @param {boolean} extend Whether the stretch from the anchor stays selected.
 */
export function setCursor(time, extend) {
  placeCursor(time, extend);
  redraw();
}

/**
 * @param {number} time
 * @param {boolean} extend
 */
function placeCursor(time, extend) {
  app.anchor = extend || app.hasCallipers ? (app.anchor ?? app.cursor) : null;
  app.cursor = clamp(time, app.state.start, app.state.end);
  app.isFollowing = false;
}

/**
 * @param {number} time
 * @param {boolean} extend
 */
async function moveCursor(time, extend) {
  app.focus = "strip";
  setCursor(time, extend);
  if (!isInView(app.cursor)) await show(app.cursor);
}

/** @param {number} start */
export function isInView(start, end = start) {
  return end >= app.start && start < app.start + currentLayout().pageS;
}

/**
 * @param {number} direction 1 or -1
 * @param {boolean} extend
 */
export async function stepBeat(direction, extend) {
  if (!isInView(app.cursor)) await show(app.cursor);
  const beyond = (app.strip?.times ?? []).filter(
    (time) => direction * (time - app.cursor) > SAME_TIME_S,
  );
  const next = beyond.at(direction > 0 ? 0 : -1);
  if (next !== undefined) await moveCursor(next, extend);
}

/** @param {number} direction */
export async function stepEctopic(direction) {
  const time = await get("ectopic", { time: app.cursor + direction * SAME_TIME_S, direction });
  if (time === null) say(`There is no ${direction > 0 ? "later" : "earlier"} S or V beat.`);
  else await moveCursor(time, false);
}

/** @param {number} pixels */
export function nudge(pixels) {
  return moveCursor(app.cursor + pixels / currentLayout().pxPerS, false);
}

/**
 * @param {number} seconds
 * @param {boolean} extend
 */
export function scroll(seconds, extend = false) {
  app.start += seconds;
  app.focus = "strip";
  setCursor(app.cursor + seconds, extend);
  return loadStrip();
}

/**
 * @param {number} time
 * @param {boolean} extend
 */
export function goToEdge(time, extend) {
  app.focus = "strip";
  setCursor(time, extend);
  app.start = time - currentLayout().pageS;
  return loadStrip();
}

/** @param {number} steps Positive steps show more time. */
export function zoom(steps) {
  app.zoom = clamp(app.zoom + steps, 0, ZOOMS.length - 1);
  return app.state.live && app.isFollowing ? loadStrip() : show(app.cursor);
}

/** @param {number} factor */
export function changeGain(factor) {
  app.gainFactor = clamp(app.gainFactor * factor, GAIN_FACTORS[0], GAIN_FACTORS[1]);
  return loadStrip();
}

export function toggleWander() {
  app.hidesWander = !app.hidesWander;
  return loadStrip();
}

export function toggleCallipers() {
  app.hasCallipers = !app.hasCallipers;
  app.anchor = app.hasCallipers ? (app.anchor ?? app.cursor) : null;
  app.focus = "strip";
  app.isFollowing = false;
  if (app.hasCallipers)
    say("One leg is set. Move the other with the arrows, or finely with , and . ");
}

export function toggleFollowing() {
  app.isFollowing = !app.isFollowing;
  app.anchor = null;
  app.hasCallipers = false;
  return loadStrip();
}

/**
 * The index in the strip of the beat nearest to a time, or -1 if none is within `seconds`.
 * @param {number} time
 * @param {number} seconds
 */
export function beatNear(time, seconds) {
  const distances = (app.strip?.times ?? []).map((each) => Math.abs(each - time));
  const least = distances.reduce((a, b) => Math.min(a, b), Infinity);
  return least <= seconds ? distances.indexOf(least) : -1;
}

export function startNavigation() {
  const canvas = byId("strip");
  let pressed = { x: 0, y: 0, time: 0 };
  followDrags(canvas, (x, y, phase, event) => {
    if (!app.strip) return;
    const { rows, rowPx, rowS, pxPerS } = app.strip.layout;
    const row = clamp(Math.floor(y / rowPx), 0, rows - 1);
    const time = app.strip.start + row * rowS + clamp((x - LEFT_PX) / pxPerS, 0, rowS);
    app.focus = "strip";
    if (phase === "down") {
      pressed = { x, y, time };
      setCursor(app.strip.times[beatNear(time, SNAP_PX / pxPerS)] ?? time, event.shiftKey);
    } else if (Math.hypot(x - pressed.x, y - pressed.y) > LEAST_DRAG_PX) {
      if (!event.shiftKey) app.anchor = clamp(pressed.time, app.state.start, app.state.end);
      setCursor(time, true);
    }
  });
  canvas.addEventListener("wheel", (event) => {
    event.preventDefault();
    if (event.ctrlKey) return zoom(Math.sign(event.deltaY));
    app.start += (2 * (event.deltaX + event.deltaY)) / currentLayout().pxPerS;
    app.isFollowing = false;
    return loadStrip();
  });
  new ResizeObserver(loadStrip).observe(canvas);
}
