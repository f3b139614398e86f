// Drawing that several canvases share. Colour only repeats what a letter or a shape already says.

/** @import { Trace } from "./types.js" */

export const INK = "#16202a";
export const SOFT = "#55606b";
export const RULE = "#ccd3da";
export const BLUE = "#17508f";
export const SELECTED = "#17508f22";
const GRAVE = "#b3121f";
const WANDER_S = 1.2; // A median over about one beat follows the baseline, and not the waves.

/** @type {Record<string, string>} */
export const LABEL_COLOURS = { N: SOFT, S: "#0a6e5c", V: GRAVE, Q: "#6b5b00" };

/** @type {Record<string, string>} */
const KIND_COLOURS = { vf: GRAVE, vt: GRAVE, asystole: GRAVE, af: "#c2570c", noise: "#7c8793" };

/** @param {string} kind */
export function kindColour(kind) {
  return KIND_COLOURS[kind] ?? BLUE;
}

/**
 * Clears a canvas, and sets it up to be drawn on in CSS pixels.
 * @param {HTMLElement} place
 */
export function startDrawing(place) {
  const canvas = /** @type {HTMLCanvasElement} */ (place);
  const { clientWidth: width, clientHeight: height } = canvas;
  canvas.width = Math.round(width * devicePixelRatio);
  canvas.height = Math.round(height * devicePixelRatio);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.lineJoin = "round";
  pen.textBaseline = "middle";
  return { pen, width, height };
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} text
 * @param {number} x
 * @param {number} y
 * @param {{colour?: string, align?: CanvasTextAlign, bold?: boolean, size?: number, halo?: boolean}} style
 */
export function write(pen, text, x, y, style = {}) {
  const { colour = SOFT, align = "center", bold = false, size = 11, halo = false } = style;
  pen.font = `${bold ? "bold " : ""}${size}px system-ui, sans-serif`;
  pen.textAlign = align;
  if (halo) {
    pen.strokeStyle = "#fff";
    pen.lineWidth = 4;
    pen.strokeText(text, x, y);
  }
  pen.fillStyle = colour;
  pen.fillText(text, x, y);
}

/**
 * Fills a rectangle, with sharp edges and at least one pixel.
 * @param {CanvasRenderingContext2D} pen
 * @param {string} colour
 * @param {number} x
 * @param {number} y
 * @param {number} width
 * @param {number} height
 */
export function box(pen, colour, x, y, width, height) {
  const sharp = (/** @type {number} */ value) =>
    Math.round(value * devicePixelRatio) / devicePixelRatio;
  const pixel = 1 / devicePixelRatio;
  pen.fillStyle = colour;
  pen.fillRect(sharp(x), sharp(y), Math.max(pixel, sharp(width)), Math.max(pixel, sharp(height)));
}

/**
 * The index of the first value from a time on, and the values of one lead up to another time.
 * @param {Trace} trace
 * @param {number} lead
 * @param {number} start
 * @param {number} end
 */
function valuesIn(trace, lead, start, end) {
  const index = (/** @type {number} */ time) =>
    Math.max(0, Math.ceil((time - trace.first) / trace.step));
  return { first: index(start), values: trace.leads[lead].subarray(index(start), index(end) + 1) };
}

/**
 * The median of one lead over a stretch, which is drawn as its baseline.
 * @param {Trace} trace
 * @param {number} lead
 * @param {number} start
 * @param {number} end
 */
export function baseline(trace, lead, start, end) {
  const known = valuesIn(trace, lead, start, end).values.filter(Number.isFinite).sort();
  return known[known.length >> 1] ?? 0;
}

/**
 * Subtracts from each lead a line through its local medians.
 * @param {Trace} trace
 */
export function removeWander(trace) {
  const stepS = Math.max(WANDER_S / 4, 4 * trace.step);
  trace.leads.forEach((values, lead) => {
    const count = Math.ceil((values.length * trace.step) / stepS) + 1;
    const levels = Array.from({ length: count + 1 }, (_, knot) => {
      const time = trace.first + Math.min(knot * stepS, values.length * trace.step);
      return baseline(trace, lead, time - WANDER_S / 2, time + WANDER_S / 2);
    });
    for (let i = 0; i < values.length; i++) {
      const place = (i * trace.step) / stepS;
      const knot = Math.floor(place);
      values[i] -= levels[knot] + (place - knot) * (levels[knot + 1] - levels[knot]);
    }
  });
}

/**
 * Draws one lead over a stretch. A missing sample breaks the line.
 * @param {CanvasRenderingContext2D} pen
 * @param {Trace} trace
 * @param {number} lead
 * @param {{start: number, end: number, x: number, y: number, pxPerS: number, pxPerMv: number}} place
 */
export function drawLead(pen, trace, lead, { start, end, x, y, pxPerS, pxPerMv }) {
  const { first, values } = valuesIn(trace, lead, start, end);
  const middle = baseline(trace, lead, start, end);
  const left = x + (trace.first + first * trace.step - start) * pxPerS;
  pen.beginPath();
  for (let i = 0; i < values.length; i++) {
    if (Number.isNaN(values[i])) continue;
    const pointX = left + i * trace.step * pxPerS;
    const pointY = y - (values[i] - middle) * pxPerMv;
    if (Number.isFinite(values[i - 1])) pen.lineTo(pointX, pointY);
    else pen.moveTo(pointX, pointY);
  }
  pen.stroke();
}

/**
 * Calls `onDrag` when the main button is pressed, and again as the pointer moves or is let go.
 * @param {HTMLElement} place
 * @param {(x: number, y: number, phase: "down" | "move" | "up", event: PointerEvent) => void} onDrag
 */
export function followDrags(place, onDrag) {
  place.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    place.setPointerCapture(event.pointerId);
    onDrag(event.offsetX, event.offsetY, "down", event);
  });
  for (const phase of /** @type {const} */ (["move", "up"])) {
    place.addEventListener(`pointer${phase}`, (event) => {
      if (place.hasPointerCapture(event.pointerId))
        onDrag(event.offsetX, event.offsetY, phase, event);
    });
  }
}
