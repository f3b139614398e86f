"""The proportions of a signal's median beat, which tell a wrong time scale or a pulse wave."""

import math
from typing import NamedTuple

import numpy as np

from holter.engine import Result
from holter.formats.recording import Block

FEWEST_BEATS = 5
BEFORE_RR, AFTER_RR = 0.3, 0.7
QRS_WIDTHS, CLEAR_T = 3.0, 0.05  # where the T wave may begin; its least share of the beat's height
STEEPEST_T = 0.75  # against the QRS


class Proportions(NamedTuple):
    """In seconds; NaN where it cannot be told."""

    width: float = math.nan  # over which the QRS's slope is spread
    t_delay: float = math.nan  # from R to the middle of the T wave
    half_width: float = math.nan  # of the tallest wave near R, at half its height


def measure_median_beat(samples: Block, result: Result, fs: float) -> Proportions:
    beats = result.beats.sample[result.beats.readable]
    if len(beats) < FEWEST_BEATS:
        return Proportions()
    rr = float(np.median(np.diff(beats)))
    before, after = (max(2, round(share * rr)) for share in (BEFORE_RR, AFTER_RR))
    beats = beats[(beats >= before) & (beats < len(samples) - after)]
    if not len(beats):
        return Proportions()
    around = np.nan_to_num(samples[beats[:, None] + np.arange(-before, after)].clip(-1e15, 1e15))
    median = np.median(around - np.median(around, axis=1, keepdims=True), axis=0)
    width = _slope_spread(median[: 2 * before])
    spans = width, _t_delay(median, before, width), _half_width(median, before)
    return Proportions(*(span / fs for span in spans))


def _half_width(beat: Block, r: int) -> float:
    heights = beat - np.median(beat)
    top = r // 2 + int(np.abs(heights[r // 2 : r + r // 2 + 1]).argmax())
    heights *= np.sign(heights[top])
    low = np.flatnonzero(
        np.concatenate([[True], heights < (heights[top] + heights.min()) / 2, [True]])
    )
    after = np.searchsorted(low, top + 1)
    return float(low[after] - low[after - 1] - 1)


def _slope_spread(wave: Block) -> float:
    # The slope over a fiftieth of the stretch, so that noise counts alike at any rate
    lag = max(1, len(wave) // 50)
    power = (wave[lag:] - wave[:-lag]) ** 2
    power = power / (power.max() or 1)
    return float(power.sum() ** 2 / ((power**2).sum() or math.nan))


def _t_delay(beat: Block, r: int, width: float) -> float:
    if not r + (QRS_WIDTHS + 1) * width < len(beat):
        return math.nan
    first, span = round(QRS_WIDTHS * width), max(1, round(1.5 * width))
    smooth = np.convolve(beat - np.median(beat), np.ones(span) / span, "same")
    heights = np.abs(smooth[r + first :]) / np.ptp(beat)
    slopes = np.abs(np.diff(smooth[span:-span]))
    skipped_beat = slopes[r + first - span :].max(initial=0) > STEEPEST_T * slopes.max()
    if skipped_beat or not heights.max() > CLEAR_T:
        return math.nan
    return first + float(np.average(np.arange(len(heights)), weights=heights**3))
