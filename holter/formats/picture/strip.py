"""Turns a picture into a recording.

The picture is cropped, shrunk and straightened. The trace is found, and the grid gives its scale.
The trace, without its calibration pulses, is then resampled to a fixed rate.
"""

import math
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from holter.formats.messages import InputError, option
from holter.formats.picture import grid, loading, waveform
from holter.formats.picture.options import DEFAULT_PAPER_SPEED, Box, PictureOptions, crop_option
from holter.formats.picture.straightening import find_tilt
from holter.formats.picture.trace import Trace, find_traces
from holter.formats.recording import Block, Recording

_TRACE_FS = 250.0  # Hz
_MM_PER_MV = 10.0  # the standard gain of ECG paper
_MIN_WIDTH_PIXELS = 100
_MIN_HEIGHT_PIXELS = 16
_MIN_PIXELS_PER_S = 40
_SMOOTHING_S = 0.003  # the standard deviation of the Gaussian that smooths the trace
# A crop may include a part of the next row. After a crop, a trace counts as a row only if it has
# more than this share of the clearest trace's width.
_MIN_ROW_SHARE = 0.85


def read_strip(path: Path, options: PictureOptions) -> Recording:
    image = loading.load(path)
    box = options.box(*image.size)
    image = image.crop(box)
    shrink = loading.shrink_factor(image)
    image = image.reduce(shrink)
    no_trace = InputError(
        f"{path}: no ECG trace was found; give a sharp picture of one strip that runs from left "
        f"to right, or select the strip with {option('crop')}"
    )
    if image.width < _MIN_WIDTH_PIXELS or image.height < _MIN_HEIGHT_PIXELS:
        raise no_trace
    ink, grey = loading.darkness(image)
    tilt = find_tilt(grey)

    def to_file_pixels(x: Block, y: Block) -> Block:
        return (tilt.to_original(x, y) + 0.5) * shrink - 0.5 + box[:2]

    traces, is_ink = find_traces(grid.without_grid(tilt.straighten(ink)))
    if not traces:
        raise no_trace
    rows = traces
    if options.crop:
        rows = [row for row in traces if len(row.x) > _MIN_ROW_SHARE * len(traces[0].x)]
    if len(rows) > 1:
        crops = _row_crops([to_file_pixels(row.x, row.y)[:, 1] for row in rows], box)
        raise InputError(f"{path} has {len(rows)} rows of ECG; choose one, from the top: {crops}")

    speed = options.paper_speed or DEFAULT_PAPER_SPEED
    paper = np.where(ndimage.maximum_filter(is_ink, 3), np.nan, tilt.straighten(grey))
    per_mm = grid.pixels_per_mm(paper, waveform.beat_spacing(traces[0]), speed)
    grid_pixels_per_s = per_mm * speed if per_mm else None
    trace, pixels_per_s = _apply_time_scale(path, traces[0], grid_pixels_per_s, options.seconds)
    if pixels_per_s < _MIN_PIXELS_PER_S:
        raise InputError(
            f"{path} has {pixels_per_s:.0f} pixels a second, and beats need "
            f"{_MIN_PIXELS_PER_S}; use a larger picture, "
            f"or check {option('seconds')} and {option('paper_speed')}"
        )
    x = np.arange(trace.x[0], trace.x[-1], pixels_per_s / _TRACE_FS)
    smoothed = ndimage.gaussian_filter1d(trace.y, _SMOOTHING_S * pixels_per_s)
    y = PchipInterpolator(trace.x, smoothed)(x)
    samples = (y.mean() - y) / (per_mm * _MM_PER_MV if per_mm else 1)
    time_scale = f"as {option('seconds')} says" if options.seconds else f"at {speed:g} mm/s"
    note = f"{len(x) / _TRACE_FS:.2f} s of trace, {time_scale}"
    if per_mm:
        note += f"; the grid has {per_mm * shrink:.2f} pixels a mm, taken as {_MM_PER_MV:g} mm/mV"
    if abs(degrees := math.degrees(tilt.radians)) >= 0.1:
        note += f"; straightened by {abs(degrees):.1f} degrees"
    return Recording(
        name=path.stem,
        fs=_TRACE_FS,
        lead="trace",
        unit="mV" if per_mm else "px",
        length=len(samples),
        read=lambda first, stop: iter([samples[first:stop]]),
        files=(path,),
        notes=(note,),
        pixels=to_file_pixels(x, y),
    )


def _apply_time_scale(
    path: Path, trace: Trace, pixels_per_s: float | None, seconds: float | None
) -> tuple[Trace, float]:
    """Return the trace without its calibration pulses, and its pixels a second."""
    if seconds:
        trace = waveform.without_calibration(trace, len(trace.x) / seconds)
        return trace, len(trace.x) / seconds
    if not pixels_per_s:
        raise InputError(
            f"{path} has no grid whose 1 mm and 5 mm squares can be told apart; "
            f"give {option('seconds')}, the time that the trace lasts"
        )
    return waveform.without_calibration(trace, pixels_per_s), pixels_per_s


def _row_crops(rows: list[Block], box: Box) -> str:
    """Spell a crop for each row, from the top. `rows` holds the y values of each trace."""
    rows = sorted(rows, key=lambda y: float(np.median(y)))
    margin = 0.45 * float(np.median(np.diff([np.median(y) for y in rows])))
    crops = []
    for y in rows:
        high, low = np.percentile(y, [10, 90])
        top = max(box[1], math.floor(min(high - margin, y.min() - 3)))
        bottom = min(box[3], math.ceil(max(low + margin, y.max() + 3)))
        crops.append(crop_option((box[0], top, box[2], bottom)))
    return " or ".join(crops)
