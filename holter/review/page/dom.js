// Elements are always filled with text nodes, so that no name or note can become markup.

/** @param {string} id */
export function byId(id) {
  const found = document.getElementById(id);
  if (!found) throw new Error(`The page has no element ${id}.`);
  return found;
}

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {(Node | string)[]} children
 */
export function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/**
 * A click does not take the keyboard's focus, so Enter and Space keep their meaning on the page.
 * @param {string} text
 * @param {() => void} action
 */
export function button(text, action, key = "") {
  const made = element("button", text, ...(key ? [element("kbd", key)] : []));
  made.addEventListener("mousedown", (event) => event.preventDefault());
  made.addEventListener("click", action);
  return made;
}

/**
 * Text that has not changed is left alone, so that it can be selected and copied.
 * @param {string} id
 * @param {string} text
 */
export function setText(id, text) {
  const place = byId(id);
  if (place.textContent !== text) place.textContent = place.title = text;
}

/** @param {string} text */
export function say(text, isProblem = false) {
  setText("status", text);
  byId("status").classList.toggle("problem", isProblem);
}
