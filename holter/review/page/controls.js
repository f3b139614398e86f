// Binds the commands to the keyboard and to buttons, and lists them in the help.

import { app } from "./app.js";
import { COMMANDS, TABS } from "./commands.js";
import { button, byId, element, say } from "./dom.js";
import { chooseMark } from "./editing.js";
import { jumpTo } from "./navigation.js";
import { inTurn } from "./sync.js";
import { clockText, parseClock } from "./words.js";

/** @import { Command } from "./commands.js" */

/** @type {Map<string, HTMLButtonElement>} */
const buttons = new Map();
/** The number of keys that are waiting for their turn. */
let waiting = 0;

/** @param {Command} command */
function isAvailable({ only }) {
  return !only || (only === "live") === Boolean(app.state.live);
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const place = /** @type {HTMLElement} */ (event.target);
  if (place.matches("input, textarea")) {
    if (event.key === "Escape" && !place.closest("dialog")) place.blur();
    return;
  }
  const isButtonPress = place.matches("button") && ["Enter", " "].includes(event.key);
  const hasAltGr = event.getModifierState("AltGraph");
  if (
    isButtonPress ||
    (event.altKey && !hasAltGr) ||
    document.querySelector("#help[open], #go[open]")
  )
    return;
  if (event.key === "Escape" && document.querySelector("#mark[open]")) return;
  const key = (event.ctrlKey || event.metaKey) && !hasAltGr ? `Ctrl+${event.key}` : event.key;
  const commands = Object.values(COMMANDS).flat().filter(isAvailable);
  const command = commands.find((each) => each.keys.includes(key));
  if (command) event.preventDefault();
  // A key that is held down must not run on after it is let go.
  if (event.repeat && waiting) return;
  waiting++;
  inTurn(() =>
    document.querySelector("#mark[open]") ? chooseMark(key) : command?.run(key, event.shiftKey),
  ).then(() => waiting--);
}

/** @param {Command} command */
function addButtons(command) {
  command.buttons?.forEach((name, i) => {
    const key = command.keys[i];
    const hint = key.length === 1 && key.toUpperCase() !== name ? key.replace(" ", "space") : "";
    const made = button(name, () => inTurn(() => command.run(key, false)), hint);
    made.title = command.help ?? "";
    byId(command.bar === "tabs" ? "tabs" : `${command.bar}-tools`).append(made);
    buttons.set(name, made);
  });
}

/** @param {SubmitEvent} event */
function onGoTo(event) {
  event.preventDefault();
  const input = /** @type {HTMLInputElement} */ (byId("go-time"));
  const { start, end } = app.state;
  const time = parseClock(input.value);
  input.value = "";
  /** @type {HTMLDialogElement} */ (byId("go")).close();
  input.blur();
  if (!(time > start - 1 && time <= end)) {
    return say(
      `Give a time from ${clockText(start, { day: true })} to ${clockText(end, { day: true })}.`,
      true,
    );
  }
  app.focus = "strip";
  say("");
  inTurn(() => jumpTo(time));
}

export function drawControls() {
  const pressed = { Findings: "findings", Shapes: "shapes", RR: "plot", Notes: "notes" };
  for (const tab of TABS) byId(`${tab}-panel`).hidden = tab !== app.tab;
  for (const [name, tab] of Object.entries(pressed))
    buttons.get(name)?.setAttribute("aria-pressed", String(tab === app.tab));
  buttons.get("Callipers")?.setAttribute("aria-pressed", String(app.hasCallipers));
  buttons.get("Pause")?.setAttribute("aria-pressed", String(!app.isFollowing));
  buttons.get("Undo")?.toggleAttribute("disabled", !app.state.undo);
  buttons.get("Redo")?.toggleAttribute("disabled", !app.state.redo);
}

export function startControls() {
  for (const [title, all] of Object.entries(COMMANDS)) {
    const commands = all.filter(isAvailable);
    commands.forEach(addButtons);
    const lines = commands.map((each) =>
      element("p", element("kbd", each.shown ?? each.keys.join(" ")), each.help ?? ""),
    );
    if (lines.length) byId("keys").append(element("section", element("h3", title), ...lines));
  }
  addEventListener("keydown", onKey);
  byId("go-form").addEventListener("submit", onGoTo);
}
