// The shape clusters, the largest first: overlaid beats, the count and the labels.

import { app, clamp, redraw } from "./app.js";
import { LABEL_COLOURS, startDrawing, write } from "./canvas.js";
import { button, byId, element } from "./dom.js";
import { drawMiniature, usualRanges } from "./miniature.js";
import { decodeTrace, get, oneAtATime } from "./server.js";
import { openGroup } from "./tiles.js";
import { countText } from "./words.js";

/** @import { Cluster, Target, Tile } from "./types.js" */

const OVERLAY_S = { before: 0.25, after: 0.45 };

/** @type {Cluster[]} */
let clusters = [];
let selected = 0;
/** @type {Map<number, HTMLElement>} */
const cards = new Map();

/** @param {Cluster} cluster */
function sizeOf(cluster) {
  return Object.values(cluster.labels).reduce((a, b) => a + b);
}

/**
 * The cluster's labels with their counts, the most frequent first.
 * @param {Cluster} cluster
 */
function labelsOf(cluster) {
  return Object.entries(cluster.labels)
    .filter(([, count]) => count)
    .sort((a, b) => b[1] - a[1]);
}

export const loadClusters = oneAtATime(async () => {
  clusters = await get("clusters");
  selected = clamp(selected, 0, clusters.length - 1);
  const shown = clusters.map(card);
  byId("shapes").replaceChildren(...(shown.length ? shown : ["No beats."]));
  redraw();
});

/** @param {Cluster} cluster */
function card(cluster) {
  let made = cards.get(cluster.shape);
  if (!made) {
    made = element("div", element("p"), element("canvas"));
    made.className = "shape";
    made.role = "option";
    made.addEventListener("mousedown", () =>
      selectCluster(clusters.findIndex((each) => each.shape === cluster.shape)),
    );
    cards.set(cluster.shape, made);
  }
  const labels = labelsOf(cluster);
  const [[mainLabel], ...others] = labels;
  const label = element(
    "b",
    [mainLabel, ...others.map(([name, count]) => `+${countText(count)} ${name}`)].join(" "),
  );
  label.style.color = LABEL_COLOURS[mainLabel];
  const check = cluster.checked === sizeOf(cluster) ? " ✓" : "";
  const heading = [
    element("span", `#${cluster.shape + 1}${check}`),
    label,
    element("span", countText(sizeOf(cluster))),
  ];
  made.firstElementChild?.replaceChildren(...heading);
  return made;
}

/** An overlay is fetched once, when its card is first on the screen. */
const loadOverlays = oneAtATime(async () => {
  for (const [shape, made] of cards) {
    const canvas = /** @type {HTMLElement} */ (made.lastElementChild);
    if (canvas.dataset.isDrawn || !canvas.clientWidth) continue;
    const beats = (await get("overlay", { shape })).beats.map(decodeTrace);
    if (!canvas.clientWidth) return;
    canvas.dataset.isDrawn = "yes";
    const { pen, width, height } = startDrawing(canvas);
    if (!app.state.leads.length) write(pen, await usualInterval(shape), width / 2, height / 2);
    const ranges = usualRanges(beats);
    pen.strokeStyle = beats.length > 3 ? "#00000070" : "#000";
    pen.lineWidth = 0.9;
    for (const beat of beats)
      drawMiniature(pen, beat, ranges, { x: 0, y: 0, width, height, ...OVERLAY_S });
  }
});

/**
 * Without a signal, the median of a cluster's intervals stands in for its picture.
 * @param {number} shape
 */
async function usualInterval(shape) {
  const query = { group: JSON.stringify({ shape, order: "time" }), first: 0, count: 100 };
  const tiles = /** @type {Tile[]} */ ((await get("tiles", query)).tiles);
  const known = tiles
    .filter((tile) => tile.ratio)
    .sort((a, b) => Number(a.ratio) - Number(b.ratio));
  const ratio = known[known.length >> 1]?.ratio;
  return ratio ? `RR ${Math.round(100 * ratio)} % of the usual` : "RR unknown";
}

/** @param {number} index */
export async function selectCluster(index) {
  if (!clusters.length) await loadClusters();
  selected = clamp(index, 0, clusters.length - 1);
  app.tab = app.focus = "shapes";
  const shape = clusters[selected]?.shape;
  if (shape === undefined) return;
  cards.get(shape)?.scrollIntoView({ block: "nearest" });
  await openGroup({ shape }, `Shape #${shape + 1}`);
}

/** @param {number} steps */
export function stepCluster(steps) {
  return selectCluster(selected + steps);
}

/** @returns {Target} */
export function clusterTarget() {
  const cluster = clusters[selected];
  if (!cluster) return { words: "No cluster", beats: null };
  const words = `All ${countText(sizeOf(cluster), "beat")} of shape #${cluster.shape + 1}`;
  return { words, beats: { group: { shape: cluster.shape } } };
}

/** The label that most beats of the selected cluster have. */
export function clusterLabel() {
  return clusters[selected] && labelsOf(clusters[selected])[0][0];
}

/** @param {string} label */
export function openLabel(label) {
  app.focus = "tiles";
  return openGroup({ label }, `All ${label} beats`);
}

export function drawShapes() {
  if (app.tab !== "shapes") return;
  byId("shapes").classList.toggle("active", app.focus === "shapes");
  for (const [shape, made] of cards)
    made.ariaSelected = String(shape === clusters[selected]?.shape);
  loadOverlays();
}

export function startShapes() {
  const buttons = [..."VSQN"].map((label) =>
    button(`All ${label}`, () => openLabel(label), `⇧${label}`),
  );
  byId("label-groups").append(...buttons);
}
