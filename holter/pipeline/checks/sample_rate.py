"""Whether a heart could give this signal at the stated sample rate."""

import math
from typing import NamedTuple

import numpy as np

from holter.engine import analyze
from holter.engine.options import HIGHEST_FS, LOWEST_FS
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import measure_median_beat

USUAL_HR, USUAL_WIDTH_S = 75.0, 0.032
# A real heart is not both this slow and this wide, or both this fast and this narrow.
WIDE_S, WIDEST_FOR_RATE = 0.07, 0.0036  # the last in seconds for each bpm
NARROW_S, FAST_HR, FASTER_HR, FASTEST_HR = 0.0125, 130.0, 150.0, 310.0
# Its T wave comes within these bounds, and mostly within the inner ones.
EARLIEST_T_S, EARLY_T_S, LATE_T_S, LATEST_T_S = 0.125, 0.16, 0.4, 0.5
FAR_TOO_LATE_T_S = 0.7
RATHER_NARROW_S, RATHER_WIDE_S, VERY_WIDE_S = 0.021, 0.055, 0.1
SUSPECT_HR = 50.0
FACTORS = (1, 2, 4, 8)  # the rate is tried this much higher, or lower
PLAIN, FAIRLY_PLAIN = 0.5, 0.35
USUAL_RATES = (100, 125, 200, 250, 300, 360, 500, 1000, 2000, 4000)


class Heart(NamedTuple):
    plainness: float = 0.0  # how plainly the samples are an ECG
    rate: float = math.nan
    width: float = math.nan
    t_delay: float = math.nan

    def slowed(self, factor: float) -> "Heart":
        return Heart(self.plainness, self.rate / factor, self.width * factor, self.t_delay * factor)


def measure_heart(samples: Block, fs: float) -> Heart:
    result = analyze(samples, fs)
    rr = result.beats.rr[result.beats.readable & (result.beats.rr > 0)]
    width, t_delay, _ = measure_median_beat(samples, result, fs)
    if not (len(rr) and width > 0):
        return Heart()
    likeness = float(np.mean(np.nan_to_num(result.beats.qrs_likeness)))
    rate = 60 / float(np.median(rr))
    strangeness = abs(math.log(rate / USUAL_HR)) + abs(math.log(width / USUAL_WIDTH_S))
    plainness = likeness * float(rr.sum()) / result.summary.duration - strangeness / 10
    return Heart(plainness, rate, width, t_delay)


def rate_doubt(samples: Block, fs: float) -> str | None:
    """The engine misses beats at a wrong rate, so the heart is measured where it shows best."""
    rates = {fs * factor**sign for factor in FACTORS for sign in (1, -1)}
    trials = {at: measure_heart(samples, at) for at in rates if LOWEST_FS <= at <= HIGHEST_FS}
    best = max(sorted(trials), key=lambda each: trials[each].plainness)
    heart, own, repeats = trials[best].slowed(best / fs), trials[fs], _repeats(samples)
    if heart.plainness < (FAIRLY_PLAIN if heart.t_delay > FAR_TOO_LATE_T_S else PLAIN):
        return None
    slowish = heart.rate < SUSPECT_HR or heart.t_delay > LATE_T_S or heart.width > WIDE_S
    if repeats > 1 and slowish and SUSPECT_HR <= heart.rate * repeats < FASTEST_HR:
        sign, likely = f"each value comes {repeats:.0f} times", f"{fs * repeats:.0f}"
    elif (slow := _is_too_slow(heart, own)) or _is_too_fast(heart, own):
        sign = f"its waves would be too {'wide' if slow else 'narrow'} for that"
        guess = fs * (USUAL_HR / heart.rate) ** 0.7 * (heart.width / USUAL_WIDTH_S) ** 0.3
        likely = f"about {min(USUAL_RATES, key=lambda usual: abs(math.log(usual / guess)))}"
    else:
        return None
    return (
        f"the sample rate is probably wrong: at {fs:g} Hz the heart would beat {heart.rate:.0f} "
        f"times a minute, and {sign}. It may be {likely} Hz; give the true rate with --fs"
    )


def _is_too_slow(heart: Heart, own: Heart) -> bool:
    """What the stated rate itself shows, if anything, must not contradict it."""
    if heart.t_delay > LATEST_T_S and heart.width > RATHER_WIDE_S:
        usual = own.width < (VERY_WIDE_S if own.t_delay < LATEST_T_S else RATHER_WIDE_S)
        return not (own.plainness > 0 and usual)
    widest = min(max(WIDE_S, WIDEST_FOR_RATE * heart.rate), VERY_WIDE_S)
    contradicted = own.width < widest or own.rate > USUAL_HR or heart.t_delay < LATEST_T_S
    return heart.rate < SUSPECT_HR and heart.width > widest and not contradicted


def _is_too_fast(heart: Heart, own: Heart) -> bool:
    if heart.t_delay < EARLIEST_T_S and heart.rate > FASTER_HR:
        narrow = heart.width < RATHER_NARROW_S
    else:
        narrow = heart.width < NARROW_S and not (own.width > NARROW_S or heart.t_delay > EARLY_T_S)
    return heart.rate > (FAST_HR if narrow else FASTEST_HR)


def _repeats(samples: Block) -> float:
    """How many times each value comes, if even the steepest come more than once; or else 1."""
    runs = np.diff(np.flatnonzero(np.diff(np.nan_to_num(samples).clip(-1e15, 1e15))))
    shortest = np.quantile(runs, 0.05) if len(runs) > 50 else 1
    return float(runs[runs < 2 * shortest].mean()) if shortest >= 2 else 1.0
