// The reader's corrections, and the beats or the stretch that each applies to.

import { app, selection } from "./app.js";
import { baseline } from "./canvas.js";
import { button, byId, say, setText } from "./dom.js";
import { currentFinding, describeFinding, stepFinding } from "./findings.js";
import { SAME_TIME_S, beatNear } from "./navigation.js";
import { clusterLabel, clusterTarget, stepCluster } from "./shapes.js";
import { inTurn, send } from "./sync.js";
import { clearSelection, groupTarget, tilesTarget } from "./tiles.js";
import { clockText, lengthText } from "./words.js";

/** @import { Target } from "./types.js" */

const PEAK_SEARCH_S = 0.06; // An added beat goes to the largest deflection this near to the cursor.
const NEAREST_BEAT_S = 0.15; // No beat is added this near to another.
/** The key of each kind in the menu of marks. */
const MARK_KEYS = {
  normal: "n",
  noise: "x",
  af: "a",
  flutter: "f",
  svt: "s",
  vt: "v",
  vf: "z",
  asystole: "y",
  pause: "p",
  block: "b",
  paced: "c",
  brady: "l",
  tachy: "t",
};

/** @returns {Target} */
export function target() {
  if (app.focus === "tiles") return tilesTarget();
  if (app.focus === "shapes") return clusterTarget();
  if (app.focus === "plot") return groupTarget();
  const stretch = selection();
  const finding = app.focus === "findings" && currentFinding();
  if (finding)
    return { words: describeFinding(finding), beats: { stretch: [finding.start, finding.end] } };
  if (stretch) {
    const words = `${lengthText(stretch[1] - stretch[0])} from ${clockText(stretch[0], { tenths: true })}`;
    return { words, beats: { stretch } };
  }
  const [beat, time] = [
    beatNear(app.cursor, SAME_TIME_S),
    clockText(app.cursor, { tenths: true, day: true }),
  ];
  if (!app.strip || beat < 0) return { words: `${time}, no beat`, beats: null };
  const rr = app.strip.rr[beat];
  const interval = rr ? `, RR ${Math.round(1000 * rr)} ms` : "";
  return {
    words: `${app.strip.labels[beat]} beat at ${time}${interval}`,
    beats: { times: [app.cursor] },
  };
}

/** @param {Record<string, unknown>} edit */
async function save(edit) {
  await send(edit);
  say(`Saved: ${app.state.undo}. To undo it, press u.`);
}

/**
 * After a whole cluster, the next one is selected, so that one key a cluster is enough.
 * @param {Record<string, unknown>} edit
 */
async function editBeats(edit) {
  const { beats } = target();
  if (!beats) return say("Select a beat first: click it, or press an arrow.");
  await save({ ...edit, ...beats });
  clearSelection();
  if (app.focus === "shapes") await stepCluster(edit.edit === "delete" ? 0 : 1);
}

/** @param {string} label */
export function relabel(label) {
  return editBeats({ edit: "relabel", label });
}

export function deleteBeats() {
  return editBeats({ edit: "delete" });
}

export async function addBeat() {
  const time = largestDeflectionNear(app.cursor);
  if (beatNear(time, NEAREST_BEAT_S) >= 0)
    return say("There is a beat here already. Click between beats, or move with , and . ");
  Object.assign(app, { cursor: time, anchor: null, hasCallipers: false, focus: "strip" });
  await save({ edit: "insert", time, label: "N" });
}

/** @param {number} time */
function largestDeflectionNear(time) {
  const { strip } = app;
  let best = { time, size: 0 };
  strip?.leads.forEach((values, lead) => {
    const level = baseline(strip, lead, time - 4 * PEAK_SEARCH_S, time + 4 * PEAK_SEARCH_S);
    const first = Math.ceil((time - PEAK_SEARCH_S - strip.first) / strip.step);
    for (let i = first; i <= first + (2 * PEAK_SEARCH_S) / strip.step; i++) {
      const size = Math.abs(values[i] - level);
      if (size > best.size) best = { time: strip.first + i * strip.step, size };
    }
  });
  return best.time;
}

/** @param {"confirm" | "reject"} edit */
export async function judge(edit) {
  if (app.focus === "shapes" && edit === "confirm") return relabel(clusterLabel());
  const finding = ["findings", "strip"].includes(app.focus) && currentFinding();
  if (!finding || finding.status === "mark") return say("Select a finding first: press j.");
  if (finding.status !== `${edit}ed`) {
    await save({ edit, kind: finding.kind, start: finding.start, end: finding.end });
  }
  if (app.focus === "findings") await stepFinding(1, true);
}

/** @param {"undo" | "redo"} edit */
export async function travel(edit) {
  const words = app.state[edit];
  if (!words) return say(`There is nothing to ${edit}.`);
  await send({ edit });
  say(`${edit === "undo" ? "Undone" : "Redone"}: ${words}.`);
}

export function openMarkMenu() {
  const stretch = selection();
  if (!stretch)
    return say("Select a stretch first: drag over it, or hold Shift and press an arrow or End.");
  const menu = /** @type {HTMLDialogElement} */ (byId("mark"));
  const [start, end] = stretch;
  /** @type {Record<string, string>} */
  const names = { ...app.state.kinds, normal: "Normal rhythm", noise: "Noise" };
  const buttons = Object.entries(MARK_KEYS).map(([kind, key]) => {
    const made = button(
      names[kind],
      () => {
        menu.close();
        inTurn(() => save({ edit: "mark", kind, start, end }));
      },
      key,
    );
    made.dataset.key = key;
    return made;
  });
  setText("mark-title", `Mark ${lengthText(end - start)} from ${clockText(start)} as`);
  byId("mark-kinds").replaceChildren(...buttons);
  menu.showModal();
}

/** @param {string} key */
export function chooseMark(key) {
  for (const choice of byId("mark-kinds").querySelectorAll("button")) {
    if (choice.dataset.key === key) choice.click();
  }
}
