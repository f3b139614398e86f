// The beats of one group, a page of tiles at a time. A beat is named by its rank in the group.

import { app, clamp, redraw } from "./app.js";
import {
  BLUE,
  INK,
  LABEL_COLOURS,
  RULE,
  SELECTED,
  box,
  followDrags,
  startDrawing,
  write,
} from "./canvas.js";
import { byId, setText } from "./dom.js";
import { drawMiniature, usualRanges } from "./miniature.js";
import { jumpTo } from "./navigation.js";
import { decodeTrace, get, oneAtATime } from "./server.js";
import { clockText, countText } from "./words.js";

/** @import { Group, Target, Tile } from "./types.js" */

const TILE_PX = { width: 140, height: 92, heading: 14 }; // the least
const TILE_S = { before: 0.9, after: 0.7 };
/** @type {Record<string, string>} */
const ORDERS = {
  unusual: "least typical first",
  early: "most premature first",
  time: "in order of time",
};

/** @type {Group | null} */
let group = null;
let order = "unusual";
let title = "";
let page = { count: 0, first: 0, tiles: /** @type {Tile[]} */ ([]) };
let cursor = 0;
let anchor = 0;
/** The ranks that were picked one by one. They are selected besides those from anchor to cursor. */
const picked = new Set();

export function isGroupOpen() {
  return group !== null;
}

export function gridSize() {
  const { clientWidth, clientHeight } = byId("tiles");
  const columns = Math.max(1, Math.floor(clientWidth / TILE_PX.width));
  const rows = Math.max(1, Math.floor(clientHeight / TILE_PX.height));
  return {
    columns,
    count: columns * rows,
    width: clientWidth / columns,
    height: clientHeight / rows,
  };
}

export const loadTiles = oneAtATime(async () => {
  while (group) {
    const { count } = gridSize();
    const sent = await get("tiles", {
      group: JSON.stringify(group),
      first: cursor - (cursor % count),
      count,
    });
    page = { ...sent, tiles: sent.tiles.map(decodeTrace) };
    redraw();
    // An edit may have taken beats out of the group.
    if (cursor < Math.max(1, page.count)) return;
    cursor = anchor = Math.max(0, page.count - 1);
  }
});

/**
 * @param {Omit<Group, "order">} members
 * @param {string} name
 */
export function openGroup(members, name) {
  group = { ...members, order };
  title = name;
  byId("group").hidden = false;
  return moveTo(0, false, true);
}

export function closeGroup() {
  group = null;
  byId("group").hidden = true;
}

export function changeOrder() {
  const names = Object.keys(ORDERS);
  order = names[(names.indexOf(order) + 1) % names.length];
  return group && openGroup(group, title);
}

/**
 * Moves the cursor, and shows its beat in the strip.
 * @param {number} rank
 * @param {boolean} extend
 */
async function moveTo(rank, extend, isNewGroup = false) {
  if (isNewGroup) picked.clear();
  cursor = clamp(rank, 0, page.count - 1);
  if (!extend) anchor = cursor;
  if (isNewGroup || !page.tiles[cursor - page.first]) await loadTiles();
  const tile = page.tiles[cursor - page.first];
  app.hasCallipers = false;
  redraw();
  if (tile) await jumpTo(tile.time);
}

/**
 * @param {number} steps
 * @param {boolean} extend
 */
export function stepTile(steps, extend) {
  app.focus = "tiles";
  return moveTo(cursor + steps, extend);
}

export function togglePicked() {
  if (!picked.delete(cursor)) picked.add(cursor);
  anchor = cursor;
}

export function selectAllTiles() {
  app.focus = "tiles";
  anchor = cursor ? 0 : page.count - 1;
  if (cursor) return moveTo(page.count - 1, true);
}

export function clearSelection() {
  picked.clear();
  anchor = cursor;
}

/** @returns {[number, number][]} Each run of selected ranks, as its first and the one after it. */
function selectedRanks() {
  const [first, last] = [Math.min(anchor, cursor), Math.max(anchor, cursor)];
  const hasRun = first < last || !picked.size;
  const singles = [...picked].filter((rank) => !hasRun || rank < first || rank > last);
  return [...(hasRun ? [[first, last]] : []), ...singles.map((rank) => [rank, rank])].map(
    ([a, b]) => [a, b + 1],
  );
}

/** @returns {Target} */
export function tilesTarget() {
  if (!group || !page.count) return { words: "No beats", beats: null };
  const ranks = selectedRanks();
  const count = ranks.reduce((sum, [first, stop]) => sum + stop - first, 0);
  return {
    words: `${countText(count, "selected beat")} of ${countText(page.count)}`,
    beats: { group, ranks },
  };
}

/** @returns {Target} */
export function groupTarget() {
  if (group?.cells === undefined || !page.count)
    return { words: "No beats are picked", beats: null };
  return { words: `All ${countText(page.count, "picked beat")}`, beats: { group } };
}

export function drawTiles() {
  if (!group) return;
  const last = page.first + page.tiles.length;
  const shown = page.count ? `${countText(page.first + 1)} to ${countText(last)} of ` : "";
  setText("group-title", `${title}: ${shown}${countText(page.count, "beat")}, ${ORDERS[order]}`);
  const { pen } = startDrawing(byId("tiles"));
  const { columns, width, height } = gridSize();
  const [ranges, ranks] = [usualRanges(page.tiles), app.focus === "tiles" ? selectedRanks() : []];
  page.tiles.forEach((tile, i) => {
    const [x, y, rank] = [(i % columns) * width, Math.floor(i / columns) * height, page.first + i];
    const isSelected = ranks.some(([first, stop]) => first <= rank && rank < stop);
    if (isSelected) box(pen, SELECTED, x, y, width, height);
    pen.strokeStyle = isSelected || rank === cursor ? BLUE : RULE;
    pen.lineWidth = isSelected ? 2.5 : 1;
    pen.setLineDash(rank === cursor && !isSelected ? [4, 3] : []);
    pen.strokeRect(x + 1.5, y + 1.5, width - 3, height - 3);
    pen.setLineDash([]);
    drawTile(pen, tile, ranges, { x: x + 4, y: y + 3, width: width - 8, height: height - 6 });
  });
}

/**
 * The heading gives the time, and the interval as a share of those before it.
 * @param {CanvasRenderingContext2D} pen
 * @param {Tile} tile
 * @param {ReturnType<typeof usualRanges>} ranges
 * @param {{x: number, y: number, width: number, height: number}} place
 */
function drawTile(pen, tile, ranges, { x, y, width, height }) {
  const { heading } = TILE_PX;
  const peakX = x + (width * TILE_S.before) / (TILE_S.before + TILE_S.after);
  write(pen, clockText(tile.time), x + 1, y + heading / 2, { align: "left", size: 10 });
  write(pen, tile.label, peakX, y + heading / 2, {
    colour: LABEL_COLOURS[tile.label],
    bold: true,
    size: 12,
  });
  if (tile.ratio)
    write(pen, `${Math.round(100 * tile.ratio)} %`, x + width - 1, y + heading / 2, {
      align: "right",
      size: 10,
    });
  if (!ranges.length && tile.rr)
    write(pen, `RR ${Math.round(1000 * tile.rr)} ms`, x + width / 2, y + height / 2, {
      colour: INK,
      size: 13,
    });
  pen.strokeStyle = "#000";
  pen.lineWidth = 0.9;
  drawMiniature(pen, tile, ranges, {
    x,
    y: y + heading,
    width,
    height: height - heading,
    ...TILE_S,
  });
}

export function startTiles() {
  followDrags(byId("tiles"), (x, y, phase, event) => {
    const { columns, count, width, height } = gridSize();
    const place = clamp(Math.floor(x / width), 0, columns - 1) + columns * Math.floor(y / height);
    const rank = page.first + clamp(place, 0, count - 1);
    const isPicking = event.ctrlKey || event.metaKey;
    if (phase === "up" || (phase === "move" && (rank === cursor || isPicking))) return;
    if (phase === "down" && !isPicking) picked.clear();
    if (isPicking && !picked.size && app.focus === "tiles" && rank !== cursor) picked.add(cursor);
    stepTile(rank - cursor, event.shiftKey || phase === "move");
    if (isPicking) togglePicked();
  });
  new ResizeObserver(loadTiles).observe(byId("tiles"));
}
