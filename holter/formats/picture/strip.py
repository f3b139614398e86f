"""The steps from a picture to a recording."""

import math
from pathlib import Path

import numpy as np
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from holter.formats.messages import InputError
from holter.formats.picture import grid, loading, waveform
from holter.formats.picture.options import PAPER_SPEED, Box, PictureOptions
from holter.formats.picture.straightening import find_tilt
from holter.formats.picture.trace import Trace, find_traces
from holter.formats.recording import Block, Recording

FS = 250.0
_MM_PER_MV = 10.0
_SMALLEST = (100, 16)
_FEWEST_PIXELS_A_SECOND = 40


def read_strip(path: Path, options: PictureOptions) -> Recording:
    image = loading.load(path)
    box = options.box(*image.size)
    image = image.crop(box)
    shrink = loading.reduction(image)
    image = image.reduce(shrink)
    no_trace = InputError(
        f"{path}: no ECG trace was found; give a sharp picture of one strip that runs from left "
        "to right, or --crop to it"
    )
    if image.width < _SMALLEST[0] or image.height < _SMALLEST[1]:
        raise no_trace
    ink, lines = loading.darkness(image)
    tilt = find_tilt(lines)

    def in_picture(x: Block, y: Block) -> Block:
        return (tilt.restore(x, y) + 0.5) * shrink - 0.5 + box[:2]

    traces, inked = find_traces(grid.without_grid(tilt.level(ink)))
    if not traces:
        raise no_trace
    # A crop may catch a part of the next row.
    rows = [t for t in traces if not options.crop or len(t.x) > 0.85 * len(traces[0].x)]
    if len(rows) > 1:
        crops = _row_crops([in_picture(row.x, row.y)[:, 1] for row in rows], box)
        raise InputError(f"{path} has {len(rows)} rows of ECG; choose one, from the top: {crops}")

    speed = options.paper_speed or PAPER_SPEED
    paper = np.where(ndimage.maximum_filter(inked, 3), np.nan, tilt.level(lines))
    per_mm = grid.pixels_per_mm(paper, waveform.beat_spacing(traces[0]), speed)
    trace, per_second = _timed(path, traces[0], per_mm and per_mm * speed, options.seconds)
    if per_second < _FEWEST_PIXELS_A_SECOND:
        raise InputError(
            f"{path} has {per_second:.0f} pixels a second, and beats need "
            f"{_FEWEST_PIXELS_A_SECOND}; use a larger picture, or check --seconds and --paper-speed"
        )
    x = np.arange(trace.x[0], trace.x[-1], per_second / FS)
    y = PchipInterpolator(trace.x, ndimage.gaussian_filter1d(trace.y, 0.003 * per_second))(x)
    samples = (y.mean() - y) / (per_mm * _MM_PER_MV if per_mm else 1)
    scale = f"{len(x) / FS:.2f} s of trace, " + (
        "as --seconds says" if options.seconds else f"at {speed:g} mm/s"
    )
    if per_mm:
        scale += f"; the grid has {per_mm * shrink:.2f} pixels a mm, taken as {_MM_PER_MV:g} mm/mV"
    if abs(degrees := math.degrees(tilt.radians)) >= 0.1:
        scale += f"; straightened by {abs(degrees):.1f} degrees"
    return Recording(
        name=path.stem,
        fs=FS,
        lead="trace",
        unit="mV" if per_mm else "px",
        length=len(samples),
        read=lambda first, stop: iter([samples[first:stop]]),
        files=(path,),
        notes=(scale,),
        pixels=in_picture(x, y),
    )


def _timed(
    path: Path, trace: Trace, per_second: float | None, seconds: float | None
) -> tuple[Trace, float]:
    """The trace less its calibration pulse, and its pixels a second."""
    if seconds:
        trace = waveform.without_calibration(trace, len(trace.x) / seconds)
        return trace, len(trace.x) / seconds
    if not per_second:
        raise InputError(
            f"{path} has no grid whose 1 mm and 5 mm squares can be told apart; "
            "give --seconds, the time that the trace lasts"
        )
    return waveform.without_calibration(trace, per_second), per_second


def _row_crops(rows: list[Block], box: Box) -> str:
    rows = sorted(rows, key=lambda y: float(np.median(y)))
    margin = 0.45 * float(np.median(np.diff([np.median(y) for y in rows])))
    crops = []
    for y in rows:
        high, low = np.percentile(y, [10, 90])
        top = max(box[1], math.floor(min(high - margin, y.min() - 3)))
        bottom = min(box[3], math.ceil(max(low + margin, y.max() + 3)))
        crops.append(f"--crop {box[0]},{top},{box[2]},{bottom}")
    return " or ".join(crops)
