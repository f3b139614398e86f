// The JSON that the server sends. Times are seconds in the recording.

/**
 * @typedef {object} Finding
 * @property {string} kind
 * @property {number} start
 * @property {number} end
 * @property {boolean} certain
 * @property {"open" | "confirmed" | "rejected" | "mark"} status
 * @property {number} beats
 * @property {number} rate It is 0 if unknown.
 */

/**
 * @typedef {object} Live
 * @property {boolean} isRunning
 * @property {string} rhythm
 * @property {boolean} isGrave
 * @property {number | null} rate
 * @property {string} warning
 */

/**
 * The fields from `revision` on are there only for a recording, and `live` only for a stream.
 * @typedef {object} State
 * @property {string} name
 * @property {string[]} leads It is empty for a list of RR intervals.
 * @property {boolean[]} calibrated
 * @property {number} fs
 * @property {number} start
 * @property {number} end
 * @property {{times: number[], readings: number[], isTimeOfDay: boolean}} clock
 * @property {string} headline
 * @property {boolean} isGrave
 * @property {[string, string][]} figures
 * @property {string[]} remarks
 * @property {Record<string, string>} kinds The name of each kind of finding.
 * @property {Record<string, string>} caveats
 * @property {Finding[]} findings
 * @property {Live} [live]
 * @property {number} [revision]
 * @property {string} [file]
 * @property {number} [edits]
 * @property {string | null} [undo]
 * @property {string | null} [redo]
 * @property {Record<string, string>} [notes]
 */

/**
 * Each lead's values in millivolts, `step` seconds apart from the time `first`.
 * @typedef {{first: number, step: number, leads: Float32Array[]}} Trace
 */

/**
 * @typedef {Trace & {
 *   times: number[], rr: (number | null)[], labels: string, dropOuts: [number, number][][],
 *   start: number, layout: import("./paper.js").Layout
 * }} Strip
 */

/**
 * @typedef {object} Overview
 * @property {number} start
 * @property {number} end
 * @property {(number | null)[]} lowest
 * @property {(number | null)[]} mean
 * @property {(number | null)[]} highest
 * @property {number[]} V
 * @property {number[]} S
 */

/** @typedef {{shape: number, labels: Record<string, number>, checked: number}} Cluster */

/** @typedef {{shape?: number, label?: string, cells?: number[], order: string}} Group */

/** @typedef {Trace & {time: number, label: string, rr: number | null, ratio: number | null}} Tile */

/**
 * The beats that a label or a deletion applies to.
 * @typedef {{words: string, beats: Record<string, unknown> | null}} Target
 */

export {};
