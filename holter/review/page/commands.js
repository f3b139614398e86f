// Everything that the reader can do, in one table. The keys, the buttons and the help come from it.

import { app } from "./app.js";
import { byId, say, setText } from "./dom.js";
import { addBeat, deleteBeats, judge, openMarkMenu, relabel, travel } from "./editing.js";
import { stepFinding, stepKind } from "./findings.js";
import * as view from "./navigation.js";
import { saveNotes } from "./notes.js";
import { currentLayout } from "./paper.js";
import { loadPlot, moveBox, pickBeats } from "./rr_plot.js";
import { loadClusters, openLabel, stepCluster } from "./shapes.js";
import * as tiles from "./tiles.js";
import { clockText } from "./words.js";

/**
 * @typedef {object} Command
 * @property {string[]} keys As in KeyboardEvent.key, after "Ctrl+" if that is held.
 * @property {string} [shown] The keys as the help names them, if that differs.
 * @property {string} [help]
 * @property {(key: string, isShifted: boolean) => unknown} run
 * @property {string} [bar] The toolbar that has buttons for it.
 * @property {string[]} [buttons] Their names, one for each of the first keys.
 * @property {"recording" | "live"} [only]
 */

export const TABS = ["findings", "shapes", "plot", "notes"];
const LARGE_NUDGE_PX = 12;

/** @param {string} key */
const directionOf = (key) =>
  ["ArrowLeft", "ArrowUp", "PageUp", "k", "K", "E", ",", "<"].includes(key) ? -1 : 1;

/** @param {string} tab */
async function openTab(tab) {
  app.tab = tab;
  app.focus = tab === "plot" ? tab : "strip";
  for (const each of TABS) byId(`${each}-panel`).hidden = each !== tab;
  tiles.closeGroup();
  if (tab === "shapes") await loadClusters().then(() => stepCluster(0));
  if (tab === "plot") await loadPlot().then(pickBeats);
  if (tab === "notes") byId("notes").querySelector("input")?.focus();
}

/**
 * @param {string} key
 * @param {boolean} isShifted
 */
function stepAcross(key, isShifted) {
  const direction = directionOf(key);
  if (app.focus === "tiles") return tiles.stepTile(direction, isShifted);
  if (app.focus === "shapes") return stepCluster(direction);
  if (app.focus === "plot") return moveBox(0, direction, isShifted);
  return view.stepBeat(direction, isShifted);
}

/**
 * @param {string} key
 * @param {boolean} isShifted
 */
function stepDown(key, isShifted) {
  const direction = directionOf(key);
  if (app.focus === "tiles") return tiles.stepTile(direction * tiles.gridSize().columns, isShifted);
  if (app.tab === "shapes") return stepCluster(2 * direction);
  if (app.focus === "plot") return moveBox(1, -direction, isShifted);
  if (app.focus === "findings") return stepFinding(direction);
  return view.scroll(direction * currentLayout().rowS, isShifted);
}

/**
 * @param {string} key
 * @param {boolean} isShifted
 */
function turnPage(key, isShifted) {
  const direction = directionOf(key);
  if (app.focus !== "strip" && tiles.isGroupOpen())
    return tiles.stepTile(direction * tiles.gridSize().count, isShifted);
  return view.scroll(direction * currentLayout().pageS, isShifted);
}

/**
 * @param {string} key
 * @param {boolean} isShifted
 */
function goToEdge(key, isShifted) {
  if (app.focus === "tiles")
    return tiles.stepTile(key === "Home" ? -Infinity : Infinity, isShifted);
  return view.goToEdge(key === "Home" ? app.state.start : app.state.end, isShifted);
}

/** @param {string} key */
function stepFindings(key) {
  tiles.closeGroup();
  return (key === key.toLowerCase() ? stepFinding : stepKind)(directionOf(key));
}

function goDeeper() {
  if (app.focus === "tiles" || !tiles.isGroupOpen()) app.focus = "strip";
  else return tiles.stepTile(0, false);
}

function goBack() {
  if (app.focus === "strip" && (app.anchor !== null || !tiles.isGroupOpen())) {
    Object.assign(app, { anchor: null, hasCallipers: false });
  } else if (app.focus === "strip") {
    app.focus = "tiles";
  } else if (app.focus === "tiles" && app.tab === "shapes") {
    return stepCluster(0);
  } else if (app.focus === "tiles" && app.tab === "plot") {
    app.focus = "plot";
  } else {
    tiles.closeGroup();
    Object.assign(app, { focus: "strip", anchor: null });
  }
}

function selectAll() {
  if (app.focus !== "strip" && tiles.isGroupOpen()) return tiles.selectAllTiles();
  Object.assign(app, { focus: "strip", cursor: app.state.start, anchor: app.state.end });
}

function askForTime() {
  setText("go-label", `Go to a time, as in ${clockText(app.cursor, { day: true })}`);
  /** @type {HTMLDialogElement} */ (byId("go")).showModal();
}

async function openReport() {
  await saveNotes();
  if (!open("report", "holter-report"))
    say("The browser blocked the report's tab; allow pop-ups here.", true);
}

/** @type {Record<string, Command[]>} */
export const COMMANDS = {
  Move: [
    {
      keys: ["ArrowLeft", "ArrowRight"],
      shown: "← →",
      help: "Previous or next beat, cluster or tile",
      run: stepAcross,
    },
    {
      keys: ["ArrowUp", "ArrowDown"],
      shown: "↑ ↓",
      help: "Previous or next row, here or in the list",
      run: stepDown,
    },
    {
      keys: ["PageUp", "PageDown"],
      shown: "PgUp PgDn",
      help: "Previous or next page",
      run: turnPage,
      bar: "view",
      buttons: ["◀", "▶"],
    },
    { keys: ["Home", "End"], help: "First or last moment, or tile", run: goToEdge },
    {
      keys: ["e", "E"],
      help: "Next or previous S or V beat",
      run: (key) => view.stepEctopic(directionOf(key)),
    },
    {
      keys: [",", "."],
      help: "Move the cursor finely",
      run: (key) => view.nudge(directionOf(key)),
    },
    {
      keys: ["<", ">"],
      help: "Move it in larger steps",
      run: (key) => view.nudge(LARGE_NUDGE_PX * directionOf(key)),
    },
    { keys: ["g"], help: "Go to a time", run: askForTime, bar: "view", buttons: ["Go to"] },
    {
      keys: [" "],
      shown: "Space",
      help: "Pause, or follow the signal again",
      run: view.toggleFollowing,
      bar: "file",
      buttons: ["Pause"],
      only: "live",
    },
  ],
  "Select and measure": [
    {
      keys: [],
      shown: "Shift",
      help: "With any arrow, page key, Home, End or a click: select up to there. Or drag.",
      run() {},
    },
    { keys: ["Ctrl+a"], help: "Select the whole recording, or all tiles", run: selectAll },
    {
      keys: ["c"],
      help: "Callipers: leave one leg at the cursor",
      run: view.toggleCallipers,
      bar: "view",
      buttons: ["Callipers"],
    },
    {
      keys: ["-", "+", "="],
      shown: "- +",
      help: "Zoom out to a page of minutes, or in",
      run: (key) => view.zoom(key === "-" ? 1 : -1),
      bar: "view",
      buttons: ["Zoom out", "Zoom in"],
    },
    {
      keys: ["[", "]"],
      help: "Halve or double the gain",
      run: (key) => view.changeGain(key === "]" ? 2 : 0.5),
      bar: "view",
      buttons: ["Smaller", "Larger"],
    },
    { keys: ["w"], help: "Hide or show baseline wander", run: view.toggleWander },
  ],
  Panels: [
    {
      keys: ["1"],
      help: "Findings",
      run: () => openTab("findings"),
      bar: "tabs",
      buttons: ["Findings"],
    },
    {
      keys: ["2"],
      help: "Shape clusters",
      run: () => openTab("shapes"),
      bar: "tabs",
      buttons: ["Shapes"],
      only: "recording",
    },
    { keys: ["3"], help: "RR plot", run: () => openTab("plot"), bar: "tabs", buttons: ["RR"] },
    {
      keys: ["4"],
      help: "Notes; Tab goes to the next field",
      run: () => openTab("notes"),
      bar: "tabs",
      buttons: ["Notes"],
    },
    { keys: ["j", "k"], help: "Next or previous finding", run: stepFindings },
    { keys: ["J", "K"], help: "Next or previous kind of finding", run: stepFindings },
    {
      keys: ["Enter"],
      help: "From a cluster into its beats, and from a beat into the strip",
      run: goDeeper,
    },
    {
      keys: ["Escape"],
      shown: "Esc",
      help: "Back, or drop the selection",
      run: goBack,
      bar: "group",
      buttons: ["Back"],
    },
    {
      keys: ["V", "S", "Q", "N"],
      help: "With Shift: open all beats of that label",
      run: openLabel,
      only: "recording",
    },
    {
      keys: ["o"],
      help: "Order the beats: least typical, most premature, by time",
      run: tiles.changeOrder,
      bar: "group",
      buttons: ["Order"],
      only: "recording",
    },
    {
      keys: [" "],
      shown: "Space",
      help: "Add a tile to the selection; or Ctrl and click",
      run: tiles.togglePicked,
      only: "recording",
    },
  ],
  Correct: [
    {
      keys: ["n", "s", "v", "q"],
      help: "Label what the bar above the strip names: normal, supraventricular, ventricular or unreadable",
      run: (key) => relabel(key.toUpperCase()),
      bar: "edit",
      buttons: ["N", "S", "V", "Q"],
      only: "recording",
    },
    {
      keys: ["d", "Delete", "Backspace"],
      shown: "d Del",
      help: "Delete those beats",
      run: deleteBeats,
      bar: "edit",
      buttons: ["Delete"],
      only: "recording",
    },
    {
      keys: ["a"],
      help: "Add a beat at the cursor",
      run: addBeat,
      bar: "edit",
      buttons: ["Add"],
      only: "recording",
    },
    {
      keys: ["y", "x"],
      help: "Confirm or reject the finding, and go to the next; y also accepts a cluster",
      run: (key) => judge(key === "y" ? "confirm" : "reject"),
      bar: "edit",
      buttons: ["Confirm", "Reject"],
      only: "recording",
    },
    {
      keys: ["m"],
      help: "Mark the selected stretch as noise or a rhythm",
      run: openMarkMenu,
      bar: "edit",
      buttons: ["Mark"],
      only: "recording",
    },
    {
      keys: ["u", "Ctrl+z"],
      help: "Undo",
      run: () => travel("undo"),
      bar: "file",
      buttons: ["Undo"],
      only: "recording",
    },
    {
      keys: ["U", "Ctrl+y", "Ctrl+Z"],
      shown: "U Ctrl+y",
      help: "Redo",
      run: () => travel("redo"),
      bar: "file",
      buttons: ["Redo"],
      only: "recording",
    },
    {
      keys: ["r"],
      help: "Open the report, with the edits",
      run: openReport,
      bar: "file",
      buttons: ["Report"],
      only: "recording",
    },
  ],
  Help: [
    {
      keys: ["?"],
      help: "This list",
      run: () => /** @type {HTMLDialogElement} */ (byId("help")).showModal(),
      bar: "file",
      buttons: ["Keys"],
    },
  ],
};
