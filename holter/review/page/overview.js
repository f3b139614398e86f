// The whole recording in one band: heart rate, ectopic beats, findings and unreadable time.

import { app, clamp, redraw } from "./app.js";
import {
  BLUE,
  INK,
  LABEL_COLOURS,
  RULE,
  box,
  followDrags,
  kindColour,
  startDrawing,
  write,
} from "./canvas.js";
import { byId } from "./dom.js";
import { jumpTo } from "./navigation.js";
import { get, oneAtATime } from "./server.js";
import { DAY_S, clockText, reading } from "./words.js";

/** @import { Overview } from "./types.js" */

const LEFT_PX = 112;
const RIGHT_PX = 10;
const BIN_PX = 2;
const SHORTEST_BIN_S = 0.1;
const LONGEST_JOIN_S = 3; // The line of the rate is broken where it is unknown for longer.
const TICKS_PX = 13;
const LANE_PX = 11;
const TICK_STEPS_S = [1, 5, 10, 30, 60, 300, 600, 1800, 3600, 7200, 21600, 43200, DAY_S, 7 * DAY_S];
const TICK_PX = 80; // at least
/**
 * Each lane is named, so that its place says what a bar is. An empty one is left out.
 * @type {Record<string, string[]>}
 */
const FINDING_LANES = {
  VF: ["vf"],
  VT: ["vt"],
  "Asystole, pause": ["asystole", "pause"],
  "AF, flutter": ["af", "flutter"],
  "Other rhythms": ["block", "brady", "svt", "tachy", "paced"],
  Unreadable: ["noise"],
};
const LEAST_RATE_PX = 26;

/** The names of the lanes that are drawn. */
let lanes = [""];

/** @type {Overview | null} */
let overview = null;

/** @type {{inputs: unknown[], pen: CanvasRenderingContext2D, image: ImageData} | null} */
let band = null;

function plotWidth() {
  return byId("overview").clientWidth - LEFT_PX - RIGHT_PX;
}

export const loadOverview = oneAtATime(async () => {
  const length = app.state.end - app.state.start;
  overview = await get("overview", {
    bins: Math.ceil(Math.min(plotWidth() / BIN_PX, length / SHORTEST_BIN_S)),
  });
  redraw();
});

/** The lanes take their room from the plot of the rate, and then from each other. */
function lanePx() {
  const room = byId("overview").clientHeight - TICKS_PX - LEAST_RATE_PX;
  return Math.min(LANE_PX, room / lanes.length);
}

/** @param {number} lane */
function laneTop(lane) {
  return byId("overview").clientHeight - TICKS_PX - (lanes.length - lane) * lanePx();
}

/** @param {string} kind */
function laneOf(kind) {
  return Object.keys(FINDING_LANES).find((name) => FINDING_LANES[name].includes(kind)) ?? "";
}

/** The band has thousands of bars, so it is drawn only when it changes, and kept as an image. */
export function drawOverview() {
  const { clientWidth, clientHeight } = byId("overview");
  if (!overview || !clientWidth || !clientHeight) return;
  const { findings, end } = app.state;
  const inputs = [overview, findings, end, clientWidth, clientHeight, devicePixelRatio];
  if (!band || inputs.some((each, i) => each !== band?.inputs[i])) {
    const pen = drawBand(overview);
    band = { inputs, pen, image: pen.getImageData(0, 0, pen.canvas.width, pen.canvas.height) };
  }
  const { pen, image } = band;
  pen.putImageData(image, 0, 0);
  if (!app.strip) return;
  const left = placeOf(overview, plotWidth(), app.strip.start);
  const right = placeOf(overview, plotWidth(), app.strip.start + app.strip.layout.pageS);
  pen.strokeStyle = INK;
  pen.lineWidth = 1.5;
  pen.strokeRect(left - 1, 1, Math.max(3, right - left + 2), clientHeight - 14);
}

/** @param {Overview} overview */
function drawBand(overview) {
  const { pen } = startDrawing(byId("overview"));
  const width = plotWidth();
  const x = (/** @type {number} */ time) => placeOf(overview, width, time);
  const findings = app.state.findings.filter((each) => each.status !== "rejected");
  const used = new Set([...new Set(findings.map((each) => each.kind))].map(laneOf));
  lanes = [...Object.keys(FINDING_LANES).filter((name) => used.has(name)), "V beats", "S beats"];
  const [top, laneHeight] = [laneTop(0), lanePx()];
  lanes.forEach((name, lane) => {
    box(pen, lane % 2 ? "#fff" : "#f1f4f7", LEFT_PX, laneTop(lane), width, laneHeight);
    write(pen, name, LEFT_PX - 6, laneTop(lane) + laneHeight / 2, {
      align: "right",
      size: 0.9 * laneHeight,
    });
  });
  drawTicks(pen, overview, x);
  drawRates(pen, overview, width);
  drawEctopy(pen, overview, width);
  const drawn = new Set(); // Of many findings in one place, only one can be seen.
  for (const span of findings.toReversed()) {
    const { kind, status } = span;
    const length = Math.max(2, x(span.end) - x(span.start));
    const place = `${kind} ${Math.round(x(span.start))} ${Math.round(length)}`;
    if (drawn.has(place)) continue;
    drawn.add(place);
    const lane = lanes.indexOf(laneOf(kind));
    if (status === "mark") write(pen, "▼", x(span.start), 6, { colour: INK });
    else
      box(
        pen,
        kindColour(kind),
        x(span.start),
        top + lane * laneHeight + 1,
        length,
        laneHeight - 2,
      );
  }
  return pen;
}

/**
 * @param {Overview} shown
 * @param {number} width
 * @param {number} time
 */
function placeOf({ start, end }, width, time) {
  return LEFT_PX + width * clamp((time - start) / (end - start || 1), 0, 1);
}

/**
 * @param {CanvasRenderingContext2D} pen
 * @param {Overview} shown
 * @param {(time: number) => number} x
 */
function drawTicks(pen, { start, end }, x) {
  const step =
    TICK_STEPS_S.find((each) => (each / (end - start)) * plotWidth() >= TICK_PX) ?? 30 * DAY_S;
  const bottom = laneTop(lanes.length);
  const origin = Math.floor(reading(start) * 100) / 100;
  for (let time = start + ((step - (origin % step)) % step); time <= end; time += step) {
    box(pen, RULE, x(time), 0, 0, bottom + 2);
    const text = clockText(time + 0.01, { day: true });
    const align = x(time) > LEFT_PX + plotWidth() - 20 ? "right" : "center";
    write(pen, step < 3600 ? text : text.slice(0, -3), x(time), bottom + 7, { size: 10, align });
  }
}

/**
 * The mean rate is a line, on a band from the lowest rate to the highest.
 * @param {CanvasRenderingContext2D} pen
 * @param {Overview} shown
 * @param {number} width
 */
function drawRates(pen, { start, end, lowest, mean, highest }, width) {
  const known = [...lowest, ...mean, ...highest].filter((rate) => rate !== null);
  const ratePx = laneTop(0);
  const low = Math.floor(Math.min(60, ...known) / 20) * 20;
  const high = Math.ceil(Math.min(300, Math.max(100, ...known)) / 20) * 20;
  const y = (/** @type {number} */ rate) =>
    3 + (ratePx - 5) * clamp((high - rate) / (high - low), 0, 1);
  write(pen, `${high}`, LEFT_PX - 6, y(high) + 4, { align: "right", size: 10 });
  write(pen, `${low}`, LEFT_PX - 6, y(low) - 4, { align: "right", size: 10 });
  write(pen, "Rate, bpm", 8, ratePx / 2, { align: "left", size: 10 });
  const binPx = width / mean.length;
  const line = new Path2D();
  const longestJoin = Math.max(1, (LONGEST_JOIN_S * mean.length) / (end - start));
  let previous = -Infinity;
  mean.forEach((rate, bin) => {
    const [least, most, left] = [lowest[bin], highest[bin], LEFT_PX + bin * binPx];
    if (least !== null && most !== null && most > least)
      box(pen, "#a9c4e2", left, y(most), binPx + 0.5, y(least) - y(most));
    if (rate === null) return;
    if (bin - previous > longestJoin) line.moveTo(left, y(rate));
    previous = bin;
    line.lineTo(left + binPx / 2, y(rate));
  });
  pen.strokeStyle = BLUE;
  pen.lineWidth = 1;
  pen.stroke(line);
}

/**
 * A bar's height is its count against the largest, but a single beat always shows.
 * @param {CanvasRenderingContext2D} pen
 * @param {Overview} shown
 * @param {number} width
 */
function drawEctopy(pen, shown, width) {
  const tallest = lanePx();
  for (const label of /** @type {const} */ (["V", "S"])) {
    const counts = shown[label];
    const bottom = laneTop(lanes.indexOf(`${label} beats`) + 1);
    const [most, binPx] = [Math.max(3, ...counts), width / counts.length];
    counts.forEach((count, bin) => {
      const height = Math.ceil(2 + ((tallest - 3) * count) / most);
      if (count)
        box(pen, LABEL_COLOURS[label], LEFT_PX + bin * binPx, bottom - height, binPx, height);
    });
  }
}

export function startOverview() {
  followDrags(byId("overview"), (x, _, phase) => {
    if (!overview || phase === "up") return;
    app.focus = "strip";
    jumpTo(overview.start + ((overview.end - overview.start) * (x - LEFT_PX)) / plotWidth());
  });
  new ResizeObserver(loadOverview).observe(byId("overview"));
}
