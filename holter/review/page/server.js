// Requests to holter. Their paths are relative, so each carries the token in the page's address.

/** @import { Trace } from "./types.js" */

export const STOPPED =
  "holter has stopped, so nothing more can be shown or saved. Start it again, and open its new address.";

export class Refusal extends Error {
  /**
   * @param {string} message
   * @param {number} status It is 0 if there was no answer.
   */
  constructor(message, status) {
    super(message);
    this.status = status;
  }

  get isConflict() {
    return this.status === 409;
  }
}

/**
 * @param {string} path
 * @param {RequestInit} [options]
 */
async function request(path, options) {
  const response = await fetch(path, options).catch(() => null);
  if (!response || response.status === 403) throw new Refusal(STOPPED, 0);
  if (!response.ok) throw new Refusal(await response.text(), response.status);
  return response.json();
}

/**
 * @param {string} view
 * @param {Record<string, string | number>} query
 */
export function get(view, query = {}) {
  const pairs = Object.entries(query).map(([name, value]) => [name, String(value)]);
  return request(`${view}?${new URLSearchParams(pairs)}`);
}

/** @param {Record<string, unknown>} edit */
export function post(edit, isLeaving = false) {
  const headers = { "Content-Type": "application/json" };
  return request("edit", {
    method: "POST",
    headers,
    body: JSON.stringify(edit),
    keepalive: isLeaving,
  });
}

/**
 * The server sends each lead as the Base64 of its single-precision values.
 * @param {Omit<Trace, "leads"> & {leads: string[]}} sent
 * @returns {Trace} Any other fields are kept.
 */
export function decodeTrace(sent) {
  const leads = sent.leads.map((encoded) => {
    const text = atob(encoded);
    const bytes = new Uint8Array(text.length);
    for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
    return new Float32Array(bytes.buffer);
  });
  return { ...sent, leads };
}

/**
 * Returns a function that runs `load`. Calls made while it runs are merged into one more run.
 * @param {() => Promise<void>} load
 */
export function oneAtATime(load) {
  /** @type {Promise<void> | null} */
  let running = null;
  let isDue = false;
  async function runWhileDue() {
    try {
      while (isDue) {
        isDue = false;
        await load();
      }
    } finally {
      running = null;
    }
  }
  return () => {
    isDue = true;
    return (running ??= runWhileDue());
  };
}
