// Keeps the page up to date with the server, and sends it the reader's edits one at a time.

import { app, redraw } from "./app.js";
import { say } from "./dom.js";
import { loadStrip } from "./navigation.js";
import { loadOverview } from "./overview.js";
import { loadPlot } from "./rr_plot.js";
import { Refusal, STOPPED, get, post } from "./server.js";
import { loadClusters } from "./shapes.js";
import { loadTiles } from "./tiles.js";

/** @import { State } from "./types.js" */

const POLL_MS = { live: 100, recording: 1500 };
const LIVE_STATE_MS = 1000;

let queue = Promise.resolve();

/**
 * Runs a task after all earlier ones, so that each key acts on what the key before it left.
 * @param {() => unknown} task
 */
export function inTurn(task) {
  queue = queue.then(task).then(redraw, showProblem);
  return queue;
}

/** @param {unknown} error */
export function showProblem(error) {
  say(error instanceof Error ? error.message : String(error), true);
  if (!(error instanceof Refusal)) console.error(error);
}

/** @param {State} state */
async function takeState(state) {
  app.state = state;
  redraw();
  const panel = { shapes: loadClusters, plot: loadPlot }[app.tab];
  await Promise.all([loadStrip(), loadOverview(), loadTiles(), panel?.()]);
}

export async function refresh() {
  await takeState(await get("state"));
}

/**
 * The server refuses an edit that was made on a view from before another tab's edit.
 * @param {Record<string, unknown>} edit
 */
export async function send(edit) {
  try {
    await takeState(await post({ ...edit, revision: app.state.revision }));
  } catch (error) {
    if (error instanceof Refusal && error.isConflict) await refresh();
    throw error;
  }
}

export async function keepUpToDate() {
  let refreshedAt = performance.now();
  for (;;) {
    const { live } = app.state;
    await new Promise((resolve) =>
      setTimeout(resolve, live?.isRunning ? POLL_MS.live : POLL_MS.recording),
    );
    try {
      const progress = await get("progress");
      if (!live) {
        await inTurn(async () => progress.revision > (app.state.revision ?? 0) && refresh());
      } else if (
        performance.now() - refreshedAt > LIVE_STATE_MS ||
        progress.live.rhythm !== live.rhythm
      ) {
        refreshedAt = performance.now();
        await refresh();
      } else {
        const underWay = app.state.findings.filter((each) => each.end === app.state.end);
        for (const finding of underWay) finding.end = progress.end;
        Object.assign(app.state, progress);
        await loadStrip();
      }
    } catch (error) {
      showProblem(error);
      // A rhythm that is no longer current must not stay on the screen.
      if (live && error instanceof Refusal && error.message === STOPPED) {
        app.state.live = {
          ...live,
          isRunning: false,
          isGrave: false,
          rate: null,
          rhythm: "Not connected",
        };
        redraw();
      }
    }
  }
}
