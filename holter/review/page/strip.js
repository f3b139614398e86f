// Draws the recording in rows: the grid, the leads or a tachogram, beats, findings and the cursor.

import { app, selection } from "./app.js";
import { BLUE, INK, LABEL_COLOURS, RULE, SELECTED } from "./canvas.js";
import { box, drawLead, kindColour, startDrawing, write } from "./canvas.js";
import { byId, setText } from "./dom.js";
import { BARS_PX, LEFT_PX, PX_PER_MM, STANDARD_ZOOM, ZOOMS } from "./paper.js";
import { clockText, findingName, lengthText } from "./words.js";

/** @import { Finding, Strip } from "./types.js" */

const GRID_COLOURS = { small: "#fbe6e6", large: "#efb4b4" };
const BASELINE_SHARE = 0.58; // of a lead's height, from its top; most QRS complexes point up
const ROOM_FOR_RR_PX = 40;
const TACHOGRAM_S = 2; // A longer interval is drawn at the top, with its length.
const LONGEST_CALLIPERS_S = 5; // Up to this length, a selection is measured and marched out.

/**
 * @typedef {object} Row
 * @property {number} start
 * @property {number} end
 * @property {number} top Where its labels begin.
 * @property {number} paperTop Where its leads begin.
 * @property {number} bottom Where its leads end.
 * @property {(time: number) => number} x
 */

export function drawStrip() {
  const { strip, state } = app;
  if (!strip) return;
  const { pen } = startDrawing(byId("strip"));
  const { rows, rowS, rowPx, labelsPx, pxPerS, pageS } = strip.layout;
  const findings = state.findings.filter(
    (each) =>
      each.status !== "rejected" && each.end >= strip.start && each.start <= strip.start + pageS,
  );
  for (let index = 0; index < rows; index++) {
    const start = strip.start + index * rowS;
    if (index && start >= state.end && !state.live) break;
    const top = index * rowPx;
    /** @type {Row} */
    const row = {
      start,
      end: start + rowS,
      top,
      paperTop: top + labelsPx,
      bottom: top + rowPx - BARS_PX,
      x: (time) => LEFT_PX + (Math.max(start, Math.min(start + rowS, time)) - start) * pxPerS,
    };
    write(pen, clockText(start), 3, top + labelsPx / 2 + 1, { align: "left", colour: INK });
    if (state.leads.length) drawLeads(pen, strip, row);
    else drawTachogram(pen, strip, row);
    drawFindings(pen, findings, row);
    drawBeats(pen, strip, row);
    if (!(state.live && app.isFollowing)) drawCursor(pen, strip, row);
  }
  setText("scale", describeScale(strip));
  byId("strip").dataset.start = String(strip.start);
}

/** @param {Strip} strip */
function describeScale({ layout, start }) {
  const { calibrated, leads } = app.state;
  const page = `${lengthText(layout.pageS)} from ${clockText(start, { day: true })}`;
  if (!leads.length) return `RR intervals in ms; no ECG in this input · ${page}`;
  const unknown = leads.filter((_, lead) => !calibrated[lead]);
  const gains = unknown.length < leads.length ? [`${layout.gain} mm/mV`] : [];
  if (unknown.length)
    gains.push(`${gains.length ? unknown.join(", ") : "amplitude"} not calibrated`);
  if (app.hidesWander) gains.push("wander removed");
  return `${layout.speed} mm/s, ${gains.join(", ")} · ${page}`;
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Strip} strip
 * @param {Row} row
 */
function drawLeads(pen, strip, row) {
  const { bandPx, pxPerS, gain, speed } = strip.layout;
  const pxPerMv = gain * PX_PER_MM;
  const hasGrid = speed >= ZOOMS[STANDARD_ZOOM].speed;
  if (hasGrid) drawGrid(pen, strip, row);
  else box(pen, RULE, 0, row.top, row.x(row.end), 0);
  app.state.leads.forEach((name, lead) => {
    const top = row.paperTop + lead * bandPx;
    const y = top + BASELINE_SHARE * bandPx;
    for (const [start, end] of strip.dropOuts[lead] ?? []) {
      if (start < row.end && end > row.start) {
        box(pen, "#55606b22", row.x(start), top, row.x(end) - row.x(start), bandPx);
      }
    }
    pen.strokeStyle = "#000";
    pen.lineWidth = hasGrid ? 1.1 : 0.8;
    drawLead(pen, strip, lead, { start: row.start, end: row.end, x: LEFT_PX, y, pxPerS, pxPerMv });
    if (hasGrid && app.state.calibrated[lead]) {
      // This is the calibration pulse of 1 mV.
      pen.stroke(new Path2D(`M34 ${y}h4v${-pxPerMv}h${5 * PX_PER_MM}v${pxPerMv}h4`));
    }
    write(pen, name.length > 9 ? `…${name.slice(-8)}` : name, 3, y + (hasGrid ? 10 : 0), {
      align: "left",
    });
  });
}

/**
 * Squares of 1 and 5 mm. Without a calibrated lead, there are lines for time only.
 * @param {CanvasRenderingContext2D} pen
 * @param {Strip} strip
 * @param {Row} row
 */
function drawGrid(pen, { layout }, row) {
  const height = row.bottom - row.paperTop;
  for (const [mm, colour] of /** @type {const} */ ([
    [1, GRID_COLOURS.small],
    [5, GRID_COLOURS.large],
  ])) {
    const stepS = mm / layout.speed;
    for (let line = Math.ceil(row.start / stepS); line * stepS <= row.end; line++) {
      box(pen, colour, row.x(line * stepS), row.paperTop, 0, height);
    }
    for (let y = 0; app.state.calibrated.includes(true) && y <= height; y += mm * PX_PER_MM) {
      box(pen, colour, LEFT_PX, row.paperTop + y, row.x(row.end) - LEFT_PX, 0);
    }
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Strip} strip
 * @param {Row} row
 */
function drawTachogram(pen, strip, row) {
  const y = (/** @type {number} */ rr) =>
    row.bottom - (Math.min(rr, TACHOGRAM_S) / TACHOGRAM_S) * (row.bottom - row.paperTop);
  for (const level of [0, 0.5, 1, 1.5]) {
    box(pen, RULE, LEFT_PX, y(level), row.x(row.end) - LEFT_PX, 0);
    if (level) write(pen, String(1000 * level), LEFT_PX - 4, y(level), { align: "right" });
  }
  const line = new Path2D();
  strip.times.forEach((time, i) => {
    const rr = strip.rr[i];
    if (time < row.start || time >= row.end || rr === null) return;
    if (strip.rr[i - 1] === null) line.moveTo(row.x(time), y(rr));
    line.lineTo(row.x(time), y(rr));
    box(pen, INK, row.x(time) - 2, y(rr) - 2, 4, 4);
    if (rr > TACHOGRAM_S)
      write(pen, `${rr.toFixed(2)} s`, row.x(time) + 6, y(rr) + 4, { align: "left" });
  });
  pen.strokeStyle = "#8a96a2";
  pen.lineWidth = 1;
  pen.stroke(line);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Strip} strip
 * @param {Row} row
 */
function drawBeats(pen, strip, row) {
  const { labelsPx, pxPerS } = strip.layout;
  const y = row.top + labelsPx / 2 + 1;
  const isClose = app.zoom <= STANDARD_ZOOM + 1;
  strip.times.forEach((time, i) => {
    if (time < row.start || time >= row.end) return;
    const [label, rr, x] = [strip.labels[i], strip.rr[i], row.x(time)];
    if (label !== "N" || isClose) {
      const style = { colour: LABEL_COLOURS[label], bold: label !== "N", size: isClose ? 13 : 10 };
      write(pen, label, x, y, { ...style, halo: true });
    }
    const middle = x - ((rr ?? 0) * pxPerS) / 2;
    if (rr && rr * pxPerS >= ROOM_FOR_RR_PX && middle > LEFT_PX + 10) {
      write(pen, String(Math.round(1000 * rr)), middle, y, { size: 10, halo: true });
    }
  });
}

/**
 * Findings may overlap, so the gravest is drawn last, and names keep clear of each other.
 * @param {CanvasRenderingContext2D} pen
 * @param {Finding[]} findings
 * @param {Row} row
 */
function drawFindings(pen, findings, row) {
  const shown = findings.filter((each) => each.start < row.end && each.end >= row.start);
  for (const finding of shown.toReversed()) {
    const [left, right] = [row.x(finding.start), row.x(finding.end)];
    const isLong = finding.end - finding.start > row.end - row.start;
    box(
      pen,
      kindColour(finding.kind),
      left,
      row.bottom + 1,
      Math.max(2, right - left),
      isLong ? 3 : 10,
    );
    if (finding.kind === "noise")
      box(pen, "#55606b1c", left, row.paperTop, right - left, row.bottom - row.paperTop);
  }
  /** @type {[number, number][]} */
  const taken = [];
  for (const finding of shown) {
    const name = findingName(finding) + (finding.status === "confirmed" ? " ✓" : "");
    const width = 7 * name.length + 6;
    let left = row.x(finding.start) + 3;
    for (const [start, end] of taken) if (left < end && left + width > start) left = end;
    if (left > Math.max(row.x(finding.end), row.x(finding.start) + 3)) continue;
    taken.push([left, left + width]);
    const style = { colour: kindColour(finding.kind), bold: true, size: 10 };
    box(pen, "#fff", left, row.bottom + 1, width - 2, BARS_PX - 2);
    write(pen, name, left + 2, row.bottom + 7, { ...style, align: "left" });
  }
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Strip} strip
 * @param {Row} row
 */
function drawCursor(pen, strip, row) {
  // A finding's own bar shows where it lies, so its shade need not dim the paper.
  const height = (app.focus === "strip" ? row.bottom : row.paperTop) - row.top;
  const isInRow = (/** @type {number} */ time) => time >= row.start && time < row.end;
  const [start, end] = selection() ?? [app.cursor, app.cursor];
  if (start < end && start < row.end && end > row.start) {
    box(pen, SELECTED, row.x(start), row.top, row.x(end) - row.x(start), height);
  }
  for (const time of [start, end].filter(isInRow)) {
    box(pen, `${BLUE}99`, row.x(time) - 0.5, row.paperTop, 1, row.bottom - row.paperTop);
  }
  if (isInRow(app.cursor)) {
    pen.strokeStyle = BLUE;
    pen.lineWidth = 1.5;
    pen.strokeRect(row.x(app.cursor) - 8, row.top + 1, 16, strip.layout.labelsPx - 1);
  }
  if (start === end || app.focus !== "strip") return;
  const length = end - start;
  if (length <= LONGEST_CALLIPERS_S && length * strip.layout.pxPerS > 8) {
    for (
      let step = Math.ceil((row.start - start) / length);
      start + step * length < row.end;
      step++
    ) {
      box(pen, BLUE, row.x(start + step * length) - 1, row.bottom - 10, 2, 10);
    }
  }
  if (isInRow(app.cursor)) {
    const align = app.cursor - row.start < 0.7 * (row.end - row.start) ? "left" : "right";
    const x = row.x(app.cursor) + (align === "left" ? 6 : -6);
    write(pen, measure(strip, start, end), x, row.paperTop + 10, {
      colour: BLUE,
      bold: true,
      halo: true,
      size: 13,
      align,
    });
  }
}

/**
 * What the callipers read: the time, the rate, and each calibrated lead's change in level.
 * @param {Strip} strip
 * @param {number} start
 * @param {number} end
 */
function measure(strip, start, end) {
  const length = end - start;
  if (length > LONGEST_CALLIPERS_S) return lengthText(length);
  const parts = [`${Math.round(1000 * length)} ms`];
  if (length >= 0.15) parts.push(`${Math.round(60 / length)} bpm`);
  strip.leads.forEach((values, lead) => {
    const at = (/** @type {number} */ time) =>
      values[Math.round((time - strip.first) / strip.step)];
    const change = at(end) - at(start);
    if (app.state.calibrated[lead] && app.zoom <= STANDARD_ZOOM && Number.isFinite(change)) {
      parts.push(`${app.state.leads[lead].slice(0, 8)} ${change.toFixed(2)} mV`);
    }
  });
  return parts.join(" · ");
}
