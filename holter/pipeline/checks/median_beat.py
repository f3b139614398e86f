"""The proportions of a signal's median beat, which reveal a wrong time scale or a pulse wave."""

import math
from typing import NamedTuple

import numpy as np

from holter.engine import Result
from holter.formats.recording import Block

FEWEST_BEATS_AVERAGED = 5
RR_SHARE_BEFORE_R = 0.3  # The median beat spans one RR interval, and this much of it is before R.
RR_SHARE_AFTER_R = 0.7
T_SEARCH_QRS_WIDTHS = 3.0  # The search for the T wave begins this many QRS widths after R.
LEAST_T_HEIGHT = 0.05  # This is a share of the beat's height.
STEEPEST_T_SLOPE = 0.75  # A wave with this share of the QRS's slope is a missed beat, not a T wave.
LARGEST_SAMPLE = 1e15  # Larger values are clipped, so that their powers cannot overflow.


class Proportions(NamedTuple):
    """In seconds, or NaN where the beat does not show it."""

    width: float = math.nan  # The QRS's slope is spread over this time.
    t_delay: float = math.nan  # This runs from R to the middle of the T wave.
    half_width: float = math.nan  # The tallest wave near R is this wide at half its height.


def finite(samples: Block) -> Block:
    """The samples with 0 for a missing one, and with extreme values clipped."""
    return np.nan_to_num(samples).clip(-LARGEST_SAMPLE, LARGEST_SAMPLE)


def measure_median_beat(samples: Block, result: Result, fs: float) -> Proportions:
    beats = result.beats.sample[result.beats.readable]
    if len(beats) < FEWEST_BEATS_AVERAGED:
        return Proportions()
    rr = float(np.median(np.diff(beats)))
    before, after = (max(2, round(share * rr)) for share in (RR_SHARE_BEFORE_R, RR_SHARE_AFTER_R))
    beats = beats[(beats >= before) & (beats < len(samples) - after)]
    if not len(beats):
        return Proportions()
    around = finite(samples[beats[:, None] + np.arange(-before, after)])
    median = np.median(around - np.median(around, axis=1, keepdims=True), axis=0)
    width = _slope_spread(median[: 2 * before])
    spans = width, _t_delay(median, before, width), _half_width(median, before)
    return Proportions(*(span / fs for span in spans))


def _half_width(beat: Block, r: int) -> float:
    heights = beat - np.median(beat)
    top = r // 2 + int(np.abs(heights[r // 2 : r + r // 2 + 1]).argmax())
    heights *= np.sign(heights[top])
    is_low = heights < (heights[top] + heights.min()) / 2
    low = np.flatnonzero(np.concatenate([[True], is_low, [True]]))
    after = np.searchsorted(low, top + 1)
    return float(low[after] - low[after - 1] - 1)


def _slope_spread(wave: Block) -> float:
    """The number of samples over which the squared slope is spread."""
    # The slope is taken over a fiftieth of the stretch, so that noise counts alike at any rate.
    lag = max(1, len(wave) // 50)
    power = (wave[lag:] - wave[:-lag]) ** 2
    power = power / (power.max() or 1)
    return float(power.sum() ** 2 / ((power**2).sum() or math.nan))


def _t_delay(beat: Block, r: int, width: float) -> float:
    if not r + (T_SEARCH_QRS_WIDTHS + 1) * width < len(beat):
        return math.nan
    first, span = round(T_SEARCH_QRS_WIDTHS * width), max(1, round(1.5 * width))
    smooth = np.convolve(beat - np.median(beat), np.ones(span) / span, "same")
    heights = np.abs(smooth[r + first :]) / np.ptp(beat)
    slopes = np.abs(np.diff(smooth[span:-span]))
    has_missed_beat = slopes[r + first - span :].max(initial=0) > STEEPEST_T_SLOPE * slopes.max()
    if has_missed_beat or not heights.max() > LEAST_T_HEIGHT:
        return math.nan
    return first + float(np.average(np.arange(len(heights)), weights=heights**3))
