"""Tests whether a heart could give this signal at the stated sample rate.

A wrong rate stretches or squeezes the whole beat. A real heart may be slow, or have a wide QRS or
a late T wave, but not all of these by the same factor. Widths here are those of `median_beat`,
which are about a third of the QRS duration.
"""

import math
from typing import NamedTuple

import numpy as np

from holter.engine import analyze
from holter.engine.options import HIGHEST_FS, LOWEST_FS
from holter.formats.messages import option
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import finite, measure_median_beat

USUAL_HR = 75.0
SLOW_HR = 50.0
FAST_HR = 130.0  # Above this rate, a narrow QRS is suspect.
FASTER_HR = 150.0  # Above this rate, an early T wave is suspect.
FASTEST_HR = 310.0  # No heart keeps up a higher rate.

NARROW_QRS_S = 0.0125
RATHER_NARROW_S = 0.021
USUAL_WIDTH_S = 0.032
RATHER_WIDE_S = 0.055
WIDE_QRS_S = 0.07
VERY_WIDE_S = 0.1
WIDE_QRS_S_PER_BPM = 0.0036  # The slower the heart, the less width is needed to raise a doubt.

# A real T wave comes between the earliest and the latest, and mostly between early and late.
EARLIEST_T_S = 0.125
EARLY_T_S = 0.16
LATE_T_S = 0.4
LATEST_T_S = 0.5
FAR_TOO_LATE_T_S = 0.7

TRIAL_FACTORS = (1, 2, 4, 8)  # The engine is tried at rates this much higher and lower.
LEAST_TRIAL_QUALITY = 0.5  # If no trial is this good, nothing is said about the rate.
LEAST_QUALITY_IF_T_IS_LATE = 0.35
USUAL_RATES = (100, 125, 200, 250, 300, 360, 500, 1000, 2000, 4000)


class BeatTiming(NamedTuple):
    """The heart rate in bpm, and the median beat's QRS width and T delay in seconds."""

    quality: float = 0.0  # This signal quality index is near 1 for a clean, ordinary ECG.
    rate: float = math.nan
    width: float = math.nan
    t_delay: float = math.nan

    def slowed(self, factor: float) -> "BeatTiming":
        return BeatTiming(
            self.quality, self.rate / factor, self.width * factor, self.t_delay * factor
        )


def measure_timing(samples: Block, fs: float) -> BeatTiming:
    result = analyze(samples, fs)
    rr = result.beats.rr[result.beats.readable & (result.beats.rr > 0)]
    width, t_delay, _ = measure_median_beat(samples, result, fs)
    if not (len(rr) and width > 0):
        return BeatTiming()
    likeness = float(np.mean(np.nan_to_num(result.beats.qrs_likeness)))
    rate = 60 / float(np.median(rr))
    distance_from_usual = abs(math.log(rate / USUAL_HR)) + abs(math.log(width / USUAL_WIDTH_S))
    quality = likeness * float(rr.sum()) / result.summary.duration - distance_from_usual / 10
    return BeatTiming(quality, rate, width, t_delay)


def rate_doubt(samples: Block, fs: float) -> str | None:
    """The engine misses beats at a wrong rate, so they are measured where they are clearest."""
    rates = {fs * factor**power for factor in TRIAL_FACTORS for power in (1, -1)}
    trials = {at: measure_timing(samples, at) for at in rates if LOWEST_FS <= at <= HIGHEST_FS}
    best = max(sorted(trials), key=lambda each: trials[each].quality)
    clearest, stated, repeats = trials[best].slowed(best / fs), trials[fs], _repeats(samples)
    if clearest.quality < (
        LEAST_QUALITY_IF_T_IS_LATE if clearest.t_delay > FAR_TOO_LATE_T_S else LEAST_TRIAL_QUALITY
    ):
        return None
    seems_slow = (
        clearest.rate < SLOW_HR or clearest.t_delay > LATE_T_S or clearest.width > WIDE_QRS_S
    )
    if repeats > 1 and seems_slow and SLOW_HR <= clearest.rate * repeats < FASTEST_HR:
        evidence, likely = f"each value comes {repeats:.0f} times", f"{fs * repeats:.0f}"
    elif (slow := _is_too_slow(clearest, stated)) or _is_too_fast(clearest, stated):
        evidence = f"its waves would be too {'wide' if slow else 'narrow'} for that"
        guess = fs * (USUAL_HR / clearest.rate) ** 0.7 * (clearest.width / USUAL_WIDTH_S) ** 0.3
        likely = f"about {min(USUAL_RATES, key=lambda usual: abs(math.log(usual / guess)))}"
    else:
        return None
    return (
        f"the sample rate is probably wrong: at {fs:g} Hz the heart would beat {clearest.rate:.0f} "
        f"times a minute, and {evidence}. It may be {likely} Hz; "
        f"give the true rate with {option('fs')}"
    )


def _is_too_slow(clearest: BeatTiming, stated: BeatTiming) -> bool:
    """The beats found at the stated rate, if there are any, must not contradict the doubt."""
    if clearest.t_delay > LATEST_T_S and clearest.width > RATHER_WIDE_S:
        usual = stated.width < (VERY_WIDE_S if stated.t_delay < LATEST_T_S else RATHER_WIDE_S)
        return not (stated.quality > 0 and usual)
    widest = min(max(WIDE_QRS_S, WIDE_QRS_S_PER_BPM * clearest.rate), VERY_WIDE_S)
    contradicted = stated.width < widest or stated.rate > USUAL_HR or clearest.t_delay < LATEST_T_S
    return clearest.rate < SLOW_HR and clearest.width > widest and not contradicted


def _is_too_fast(clearest: BeatTiming, stated: BeatTiming) -> bool:
    if clearest.t_delay < EARLIEST_T_S and clearest.rate > FASTER_HR:
        narrow = clearest.width < RATHER_NARROW_S
    else:
        narrow = clearest.width < NARROW_QRS_S and not (
            stated.width > NARROW_QRS_S or clearest.t_delay > EARLY_T_S
        )
    return clearest.rate > (FAST_HR if narrow else FASTEST_HR)


def _repeats(samples: Block) -> float:
    """How many times each value is repeated, as when a logger polls faster than its converter."""
    runs = np.diff(np.flatnonzero(np.diff(finite(samples))))
    shortest = np.quantile(runs, 0.05) if len(runs) > 50 else 1
    return float(runs[runs < 2 * shortest].mean()) if shortest >= 2 else 1.0
