// The geometry of the strip: its zoom levels, and how many rows of what length fit the canvas.

import { app } from "./app.js";
import { byId } from "./dom.js";

export const PX_PER_MM = 96 / 25.4; // CSS defines this, whatever the screen.
export const LEFT_PX = 62; // The margin holds the time and the leads' names.
export const BARS_PX = 13; // The findings are drawn in this much under a row.

/** Paper speed in mm/s, gain in mm/mV, and the least height of a lead in mm. */
export const ZOOMS = [
  { speed: 100, gain: 20, band: 40 },
  { speed: 50, gain: 20, band: 40 },
  { speed: 25, gain: 10, band: 20 },
  { speed: 12.5, gain: 5, band: 12 },
  { speed: 5, gain: 5, band: 8 },
  { speed: 2.5, gain: 2.5, band: 5 },
  { speed: 1.25, gain: 2.5, band: 4 },
];
export const STANDARD_ZOOM = 2;
export const TACHOGRAM_ZOOM = 4;
const TACHOGRAM_BAND_MM = 28;

/** @typedef {ReturnType<typeof currentLayout>} Layout */

export function currentLayout() {
  const { clientWidth: width, clientHeight: height } = byId("strip");
  const { speed, gain, band } = ZOOMS[app.zoom];
  const leads = app.state.leads.length;
  const labelsPx = app.zoom <= STANDARD_ZOOM + 1 ? 18 : 12;
  const leastRowPx = labelsPx + BARS_PX + PX_PER_MM * (leads ? leads * band : TACHOGRAM_BAND_MM);
  const pxPerS = speed * PX_PER_MM;
  const rowS = Math.max(1, width - LEFT_PX - 4) / pxPerS;
  // A short recording gets the whole height.
  const needed = app.state.live ? Infinity : Math.ceil(app.state.end / rowS);
  const rows = Math.max(1, Math.min(needed, Math.floor(height / leastRowPx)));
  const rowPx = height / rows;
  return {
    speed,
    gain: gain * app.gainFactor,
    pxPerS,
    rows,
    rowS,
    rowPx,
    labelsPx,
    bandPx: (rowPx - labelsPx - BARS_PX) / Math.max(1, leads),
    pageS: rows * rowS,
  };
}
