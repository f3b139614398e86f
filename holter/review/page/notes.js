// The fields for the patient, the diary and the conclusion. Each is saved soon after it is typed in.

import { app } from "./app.js";
import { byId, element, say } from "./dom.js";
import { Refusal, post } from "./server.js";
import { inTurn, send } from "./sync.js";

const SAVE_AFTER_MS = 700;
const LONGEST_NOTE = 20000;

/** @typedef {HTMLInputElement | HTMLTextAreaElement} Field */

/** The saved text that each field's own text began from. */
const known = /** @type {Map<Field, string>} */ (new Map());
let timer = 0;

function unsavedFields() {
  return [...known].filter(([field, text]) => field.value !== text).map(([field]) => field);
}

export function hasUnsavedNotes() {
  return unsavedFields().length > 0;
}

/** @param {Field} field */
function noteOf(field) {
  return { edit: "note", field: field.name, text: field.value, previous: known.get(field) };
}

export async function saveNotes() {
  clearTimeout(timer);
  for (const field of unsavedFields()) {
    const note = noteOf(field);
    try {
      await send(note);
      known.set(field, app.state.notes?.[field.name] ?? "");
    } catch (error) {
      if (!(error instanceof Refusal && error.isConflict)) throw error;
      keepBoth(field);
      await saveNotes();
    }
  }
}

/**
 * Another tab has written in the same field. Neither text may be lost.
 * @param {Field} field
 */
function keepBoth(field) {
  const theirs = app.state.notes?.[field.name] ?? "";
  known.set(field, theirs);
  if (!field.value.includes(theirs)) {
    field.value = [theirs, field.value].join(field instanceof HTMLTextAreaElement ? "\n" : " / ");
    say("Another tab has written in this field too. It now holds both texts.", true);
  }
}

export function drawNotes() {
  for (const [field, text] of known) {
    if (field.value === text) {
      const saved = app.state.notes?.[field.name] ?? "";
      if (saved !== text) field.value = saved;
      known.set(field, field.value === saved ? saved : field.value);
    }
  }
}

export function startNotes() {
  const form = /** @type {HTMLFormElement} */ (byId("notes"));
  for (const field of /** @type {Field[]} */ ([...form.elements])) {
    field.maxLength = LONGEST_NOTE;
    known.set(field, "");
  }
  form.hidden = Boolean(app.state.live);
  form.addEventListener("submit", (event) => event.preventDefault());
  form.addEventListener("focusout", () => inTurn(saveNotes));
  form.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => inTurn(saveNotes), SAVE_AFTER_MS);
  });
  addEventListener("pagehide", () => unsavedFields().forEach((field) => post(noteOf(field), true)));
  byId("remarks").append(...app.state.remarks.map((remark) => element("p", remark)));
}
