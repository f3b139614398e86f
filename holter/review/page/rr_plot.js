// Each beat's RR interval against the next one, with a box that picks beats.

import { app, clamp, redraw } from "./app.js";
import { BLUE, LABEL_COLOURS, RULE, box, followDrags, startDrawing, write } from "./canvas.js";
import { byId } from "./dom.js";
import { get, oneAtATime } from "./server.js";
import { openGroup } from "./tiles.js";

const MARGIN_PX = { left: 46, bottom: 34, top: 6 };
const KEY_STEP_CELLS = 2;
const RULE_S = 0.4;

/** @type {{seconds: number, cells: number, labels: Record<string, [number, number, number][]>} | null} */
let plot = null;
/** Two opposite corners of the box, as the column and the row of a cell. */
const corners = [
  [15, 35],
  [30, 65],
];

export const loadPlot = oneAtATime(async () => {
  plot = await get("rr-plot");
  redraw();
});

/** The side of the plot and of one cell, in pixels. */
function geometry() {
  const { clientWidth, clientHeight } = byId("plot");
  const side = Math.min(
    clientWidth - MARGIN_PX.left - 14,
    clientHeight - MARGIN_PX.bottom - MARGIN_PX.top,
  );
  return { side, cellPx: side / (plot?.cells ?? 1), bottom: MARGIN_PX.top + side };
}

/** The box as its first and last column, and its first and last row. */
function edges() {
  return [0, 1].flatMap((axis) => corners.map((corner) => corner[axis]).sort((a, b) => a - b));
}

export function drawPlot() {
  if (!plot || app.tab !== "plot") return;
  const { pen } = startDrawing(byId("plot"));
  const { side, cellPx, bottom } = geometry();
  const { left, top } = MARGIN_PX;
  for (let step = 0; step * RULE_S <= plot.seconds + 1e-9; step++) {
    const [offset, ms] = [
      (side * step * RULE_S) / plot.seconds,
      String(Math.round(1000 * step * RULE_S)),
    ];
    box(pen, RULE, left + offset, top, 0, side);
    box(pen, RULE, left, bottom - offset, side, 0);
    write(pen, ms, left + offset, bottom + 9, { size: 10 });
    write(pen, ms, left - 3, bottom - offset, { align: "right", size: 10 });
  }
  write(pen, "RR before the beat, ms", left + side / 2, bottom + 24);
  pen.save();
  pen.rotate(-Math.PI / 2);
  write(pen, "RR after it, ms", -top - side / 2, 8);
  pen.restore();
  for (const [label, cells] of Object.entries(plot.labels)) {
    pen.fillStyle = pen.strokeStyle = LABEL_COLOURS[label];
    pen.lineWidth = 1;
    for (const [column, row, count] of cells) {
      pen.globalAlpha = Math.min(1, 0.5 + Math.log10(count) / 3);
      drawPoint(pen, label, left + (column + 0.5) * cellPx, bottom - (row + 0.5) * cellPx, cellPx);
    }
  }
  if (app.state.live) return;
  const [first, last, lowest, highest] = edges();
  pen.globalAlpha = 1;
  pen.strokeStyle = BLUE;
  pen.lineWidth = app.focus === "plot" ? 2 : 1;
  const [width, height] = [(last - first + 1) * cellPx, (highest - lowest + 1) * cellPx];
  pen.strokeRect(left + first * cellPx, bottom - (highest + 1) * cellPx, width, height);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {string} label
 * @param {number} x
 * @param {number} y
 * @param {number} size
 */
function drawPoint(pen, label, x, y, size) {
  if (label === "N") pen.fillRect(x - size / 2, y - size / 2, size, size);
  else if (label === "Q") pen.strokeRect(x - 1.5, y - 1.5, 3, 3);
  else
    pen.stroke(new Path2D(`M${x} ${y}${label === "V" ? "m-2-2l4 4m0-4l-4 4" : "m-3 0h6m-3-3v6"}`));
}

export function pickBeats() {
  if (!plot || app.state.live) return;
  const { cells, seconds } = plot;
  const ms = (/** @type {number} */ cell) => Math.round((1000 * cell * seconds) / cells);
  const range = (/** @type {number} */ first, /** @type {number} */ last) =>
    last === cells - 1 ? `over ${ms(first)}` : `${ms(first)}–${ms(last + 1)}`;
  const [first, last, lowest, highest] = edges();
  return openGroup(
    { cells: edges() },
    `RR ${range(first, last)}, then ${range(lowest, highest)} ms`,
  );
}

/**
 * Moves the box, or with `isResizing` only one of its corners.
 * @param {number} axis 0 for across, 1 for up
 * @param {number} direction
 * @param {boolean} isResizing
 */
export function moveBox(axis, direction, isResizing) {
  for (const corner of corners.slice(isResizing ? 1 : 0)) {
    corner[axis] = clamp(corner[axis] + direction * KEY_STEP_CELLS, 0, (plot?.cells ?? 1) - 1);
  }
  return pickBeats();
}

export function startPlot() {
  followDrags(byId("plot"), (x, y, phase) => {
    const { cellPx, bottom } = geometry();
    const cellAt = (/** @type {number} */ px) =>
      clamp(Math.floor(px / cellPx), 0, (plot?.cells ?? 1) - 1);
    corners[1] = [cellAt(x - MARGIN_PX.left), cellAt(bottom - y)];
    if (phase === "down") corners[0] = [...corners[1]];
    if (phase === "up") pickBeats();
    app.focus = "plot";
    redraw();
  });
}
