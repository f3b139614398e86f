// Starts the page, and draws its heading and footing.

import { app, onDraw } from "./app.js";
import { drawControls, startControls } from "./controls.js";
import { byId, element, say, setText } from "./dom.js";
import { target } from "./editing.js";
import { drawFindings, selectFinding, startFindings } from "./findings.js";
import { startNavigation } from "./navigation.js";
import { drawNotes, hasUnsavedNotes, startNotes } from "./notes.js";
import { drawOverview, startOverview } from "./overview.js";
import { STANDARD_ZOOM, TACHOGRAM_ZOOM } from "./paper.js";
import { drawPlot, startPlot } from "./rr_plot.js";
import { get } from "./server.js";
import { drawShapes, startShapes } from "./shapes.js";
import { drawStrip } from "./strip.js";
import { keepUpToDate, showProblem } from "./sync.js";
import { drawTiles, startTiles } from "./tiles.js";
import { countText } from "./words.js";

let drawnFigures = "";

function drawHeading() {
  const { headline, isGrave, figures, live, edits } = app.state;
  setText("headline", (edits ? "Reviewed · " : live ? "So far · " : "") + headline);
  byId("headline").classList.toggle("grave", isGrave);
  if (String(figures) !== drawnFigures) {
    drawnFigures = String(figures);
    const pairs = figures.map(([name, value]) =>
      element("div", element("dt", name), element("dd", value)),
    );
    byId("figures").replaceChildren(...pairs);
  }
  byId("live").hidden = !live;
  if (live) {
    setText("live", (live.rate ? `${live.rate} bpm · ` : "") + live.rhythm);
    byId("live").classList.toggle("grave", live.isGrave);
  }
  const isFollowing = live?.isRunning && app.isFollowing;
  setText("target", isFollowing ? "Live" : (live?.isRunning ? "Paused · " : "") + target().words);
}

function drawFooting() {
  const { edits, file, live } = app.state;
  const name = file?.split(/[\\/]/).at(-1);
  if (live) setText("saved", live.warning);
  else if (hasUnsavedNotes()) setText("saved", "A note is not saved yet");
  else
    setText(
      "saved",
      edits ? `${countText(edits, "edit")} saved in ${name}` : `Edits will be saved in ${name}`,
    );
}

addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  showProblem(event.reason);
});

app.state = await get("state");
app.start = app.cursor = app.state.start;
app.zoom = app.state.leads.length ? STANDARD_ZOOM : TACHOGRAM_ZOOM;
document.title = `${app.state.name} · holter`;
setText("name", app.state.name);
drawHeading();
for (const start of [
  startControls,
  startNavigation,
  startOverview,
  startFindings,
  startShapes,
  startPlot,
  startTiles,
  startNotes,
]) {
  start();
}
for (const draw of [
  drawControls,
  drawHeading,
  drawOverview,
  drawStrip,
  drawFindings,
  drawShapes,
  drawPlot,
  drawTiles,
  drawNotes,
  drawFooting,
]) {
  onDraw(draw);
}
if (!app.state.live && app.state.findings.length) await selectFinding(0);
say("Press ? for the keys.");
keepUpToDate();
