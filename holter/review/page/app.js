// What the parts of the page share: the server's state, the reader's place, and a way to redraw.

/** @import { State, Strip } from "./types.js" */

export const app = {
  state: /** @type {State} */ (/** @type {unknown} */ (null)),
  /** The stretch on the screen. It changes only when its signal has come. */
  strip: /** @type {Strip | null} */ (null),
  /** The time at which the strip is to begin. */
  start: 0,
  /** An index into ZOOMS. */
  zoom: 0,
  gainFactor: 1,
  hidesWander: false,
  cursor: 0,
  /** The other end of the selected stretch. */
  anchor: /** @type {number | null} */ (null),
  /** Whether the anchor stays when the cursor moves. */
  hasCallipers: false,
  tab: "findings",
  /** The part that the arrows and the labels apply to: "strip", "tiles" or a tab. */
  focus: "strip",
  /** Whether a live strip keeps up with the signal. */
  isFollowing: true,
};

/** @type {(() => void)[]} */
const painters = [];
let isDrawDue = false;

/** @param {() => void} painter */
export function onDraw(painter) {
  painters.push(painter);
}

export function redraw() {
  if (!isDrawDue) {
    isDrawDue = true;
    requestAnimationFrame(() => {
      isDrawDue = false;
      painters.forEach((painter) => painter());
    });
  }
}

/** @returns {[number, number] | null} The selected stretch. */
export function selection() {
  const { anchor, cursor } = app;
  if (anchor === null || anchor === cursor) return null;
  return [Math.min(anchor, cursor), Math.max(anchor, cursor)];
}

/**
 * @param {number} value
 * @param {number} low
 * @param {number} high
 */
export function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}
