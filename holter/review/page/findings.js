// The list of findings and symptom marks. Only the rows in view are elements, since days have many.

import { app, clamp, redraw } from "./app.js";
import { button, byId, element, say } from "./dom.js";
import { isInView, show } from "./navigation.js";
import { clockText, countText, findingName, lengthText } from "./words.js";

/** @import { Finding } from "./types.js" */

const ROW_PX = 24;
const STATUS_SIGNS = { open: "", mark: "▼", confirmed: "✓", rejected: "✗" };

/** The selected finding is kept by its place in time, since its place in the list can change. */
let selected = /** @type {Finding | null} */ (null);
let lastIndex = -1;
let drawn = /** @type {unknown[]} */ ([]);

function selectedIndex() {
  const chosen = selected;
  if (!chosen) return -1;
  const middle = (chosen.start + chosen.end) / 2;
  const index = app.state.findings.findIndex(
    (each) => each.kind === chosen.kind && each.start <= middle && middle <= each.end,
  );
  if (index >= 0) lastIndex = index;
  return index;
}

/** The selected finding if it is on the screen, or else the gravest at the cursor. */
export function currentFinding() {
  const chosen = app.state.findings[selectedIndex()];
  if (chosen && isInView(chosen.start, chosen.end)) return chosen;
  return app.state.findings.find(
    (each) => each.status !== "rejected" && each.start <= app.cursor && app.cursor <= each.end,
  );
}

/** @param {Finding} finding */
export function describeFinding(finding) {
  const parts = [`${findingName(finding)} at ${clockText(finding.start, { day: true })}`];
  if (finding.status !== "mark") parts.push(lengthText(finding.end - finding.start));
  if (finding.beats) parts.push(countText(finding.beats, "beat"));
  if (finding.rate) parts.push(`${finding.rate} bpm`);
  return parts.join(", ");
}

/** @param {number} index */
export function selectFinding(index, isQuiet = false) {
  const finding = app.state.findings[index];
  if (!finding) return say("There are no findings.");
  selected = finding;
  lastIndex = index;
  Object.assign(app, { tab: "findings", focus: "findings", hasCallipers: false });
  Object.assign(app, { cursor: finding.start, anchor: finding.end });
  const list = byId("findings");
  list.scrollTop = clamp(
    list.scrollTop,
    (index + 2) * ROW_PX - list.clientHeight,
    (index - 1) * ROW_PX,
  );
  const caveat = finding.certain ? "" : ` It is uncertain: ${app.state.caveats[finding.kind]}.`;
  if (!isQuiet) say(`Finding ${index + 1} of ${app.state.findings.length}.${caveat}`);
  redraw();
  return show(finding.start, finding.end);
}

/** @param {number} direction 1 or -1 */
export function stepFinding(direction, isQuiet = false) {
  const index = selectedIndex();
  // If an edit has removed the selected finding, the next one now has its place.
  const next = index < 0 && direction > 0 ? lastIndex : lastIndex + direction;
  return selectFinding(clamp(next, 0, app.state.findings.length - 1), isQuiet);
}

/** @param {number} direction */
export function stepKind(direction) {
  const { findings } = app.state;
  const firsts = [...findings.keys()].filter((i) => findings[i].kind !== findings[i - 1]?.kind);
  const beyond = firsts.filter((first) => direction * (first - lastIndex) > 0);
  return selectFinding(beyond.at(direction > 0 ? 0 : -1) ?? Math.max(0, lastIndex));
}

export function drawFindings() {
  const { findings } = app.state;
  const list = byId("findings");
  list.classList.toggle("active", app.focus === "findings");
  const first = Math.floor(list.scrollTop / ROW_PX);
  const stop = first + Math.ceil(list.clientHeight / ROW_PX) + 1;
  const inputs = [findings, first, stop, selectedIndex()];
  if (inputs.every((each, i) => each === drawn[i])) return;
  if (findings !== drawn[0]) drawKinds();
  drawn = inputs;
  const rows = byId("finding-rows");
  rows.style.height = `${findings.length * ROW_PX}px`;
  rows.replaceChildren(
    ...findings.slice(first, stop).map((each, i) => findingRow(each, first + i)),
  );
}

function drawKinds() {
  const { findings, kinds } = app.state;
  const buttons = [...new Set(findings.map((each) => each.kind))].map((kind) => {
    const standing = findings.filter((each) => each.kind === kind && each.status !== "rejected");
    const possible = standing.filter((each) => !each.certain).length;
    const counts = [standing.length - possible, possible].map((count) => countText(count));
    const text = !possible
      ? counts[0]
      : counts[0] === "0"
        ? `${counts[1]}?`
        : `${counts.join(" + ")}?`;
    const selectFirst = () =>
      selectFinding(app.state.findings.findIndex((each) => each.kind === kind));
    return button(`${kinds[kind]} ${text}`, selectFirst);
  });
  byId("kinds").replaceChildren(...(buttons.length ? buttons : ["No findings."]));
}

/**
 * @param {Finding} finding
 * @param {number} index
 */
function findingRow(finding, index) {
  const cells = [
    STATUS_SIGNS[finding.status],
    findingName(finding),
    clockText(finding.start, { day: true }),
    finding.status === "mark" ? "" : lengthText(finding.end - finding.start),
    finding.rate ? `${finding.rate} bpm` : "",
  ];
  const row = element("div", ...cells.map((cell) => element("span", cell)));
  row.className = `finding ${finding.status}`;
  row.role = "option";
  row.ariaSelected = String(index === drawn[3]);
  row.title = describeFinding(finding);
  row.style.top = `${index * ROW_PX}px`;
  row.addEventListener("mousedown", () => selectFinding(index));
  return row;
}

export function startFindings() {
  byId("findings").addEventListener("scroll", redraw);
}
