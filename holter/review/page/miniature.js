// Small drawings of single beats, for the clusters and their tiles.

import { baseline, drawLead } from "./canvas.js";

/** @import { Trace } from "./types.js" */

/** @typedef {Trace & {time: number}} Beat */

const LEAST_RANGE_MV = 1; // A smaller beat is not enlarged, so that noise does not look like a QRS.

/**
 * For each lead, how far the usual one of some beats reaches below and above its baseline.
 * @param {Beat[]} beats
 */
export function usualRanges(beats) {
  return (beats[0]?.leads ?? []).map((_, lead) => {
    const reaches = beats.map((beat) => {
      const middle = baseline(beat, lead, -Infinity, Infinity);
      const known = beat.leads[lead].filter(Number.isFinite);
      return [middle - Math.min(middle, ...known), Math.max(middle, ...known) - middle];
    });
    const usual = (/** @type {number} */ side) =>
      reaches.map((each) => each[side]).sort((a, b) => a - b)[Math.floor(0.7 * beats.length)];
    const spare = Math.max(0, LEAST_RANGE_MV - usual(0) - usual(1)) / 2;
    return { below: usual(0) + spare, above: usual(1) + spare };
  });
}

/**
 * Draws a beat's leads, one under the other, from `before` its R peak to `after` it.
 * @param {CanvasRenderingContext2D} pen
 * @param {Beat} beat
 * @param {{below: number, above: number}[]} ranges
 * @param {{x: number, y: number, width: number, height: number, before: number, after: number}} place
 */
export function drawMiniature(pen, beat, ranges, { x, y, width, height, before, after }) {
  const bandPx = height / ranges.length;
  pen.save();
  pen.beginPath();
  pen.rect(x, y, width, height);
  pen.clip();
  ranges.forEach(({ below, above }, lead) => {
    const pxPerMv = (0.9 * bandPx) / (below + above);
    drawLead(pen, beat, lead, {
      start: beat.time - before,
      end: beat.time + after,
      x,
      y: y + (lead + 0.05) * bandPx + above * pxPerMv,
      pxPerS: width / (before + after),
      pxPerMv,
    });
  });
  pen.restore();
}
