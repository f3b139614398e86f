"""Tests whether a person's heart could give this signal at the given sample rate.

A wrong rate stretches or squeezes the whole beat. A real heart may be slow, or have a wide QRS or
a late T wave, but it seldom has all three. The engine misses beats at a wrong rate, so it is tried
at several, and the clearest beats are measured. The networks take no part in that. Most ECGs need
no such trials, since a few of the beats that the run itself found are clear and ordinary.

What each part is worth comes from `python -m bench.rate_check DATA/fit --ablate`. A record is
"blamed" if it is doubted at its true rate, or although it is no ECG. "Caught" counts strips, of
3,204 at wrong rates.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.engine import Monitor, push_rows
from holter.engine.options import HIGHEST_FS, LOWEST_FS
from holter.engine.runtime import Rows
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import MedianBeat, finite, measure_median_beat

# These are near the medians of the recordings in fit/.
USUAL_RR_S = 0.75  # Without this measure, 93 more records are blamed.
USUAL_STROKE_TIME_S = 0.016  # Without this one, 183 more.
USUAL_T_DELAY_S = 0.25  # Without this one, 132 more.
# A rate is too high if all three are shorter than usual by this factor.
LEAST_SQUEEZE = 1.7
# It is too low if they are longer by these. A dying heart may be very slow and wide, so the T wave
# has the highest limit. Of 1,126 minutes of fit/ around arrests and alarms of slow rates, 2 pass
# them, and 4 if they are played a fifth slower.
LEAST_STRETCHES = (1.7, 1.7, 2.0)

# The engine is tried at these multiples of the rate. With only the first, 985 fewer are caught.
TRIAL_FACTORS = (1, 1 / 2, 2, 1 / 4, 4, 1 / 8, 8)
# Another rate must give beats that are clearer by this, since it may find only the tallest ones.
# Without this, 2 more records are blamed.
CLEARER_BY = 0.1
# Beats of a lower quality say nothing about the rate. Without this, 29 more records are blamed.
LEAST_QUALITY = 0.55
# Slow waves whose stroke time is over this share of the RR interval may be a pulse or a breath.
# Without this, 31 more records are blamed.
BLUNTEST_QRS_RR_SHARE = 0.06

# A minute of plain rhythm ends the check at once. No RR interval between these raises a doubt.
PLAIN_RR_S = (USUAL_RR_S / LEAST_SQUEEZE, USUAL_RR_S * LEAST_STRETCHES[0])
PLAIN_QRS_LIKENESS = 0.9
PLAIN_SHARE = 0.5  # of the beats
FEWEST_PLAIN_BEATS = 40
# Otherwise the run's own beats are tried, in groups, and an ordinary group ends the check. With the
# above, that saves the trials for 96 % of the minutes of fit/svdb. Without both, 2 more are caught.
GROUP_BEATS = 12
MOST_GROUPS = 5
ORDINARY_QUALITY = 0.65  # Beats that were found at a wrong rate seldom reach this.
ORDINARY_STRETCH = 1.2  # A group is not ordinary if all three measures are off by this, one way.
# There are no trials unless the differences at one of these lags, in samples, have this kurtosis.
SPIKE_LAGS = (1, 4, 16, 64)
LEAST_KURTOSIS = 3.3  # Gaussian noise has 3.


class RateOpinion(NamedTuple):
    """What samples with clear beats say about their rate."""

    heart_rate: float  # This is in beats a minute, at the given rate.
    factor: float = 1.0  # The true rate is about this many times the given one.
    is_from_repeats: bool = False  # Each value comes `factor` times.


def judge_rate(samples: Block, fs: float, beats: Rows) -> RateOpinion | None:
    """`beats` are those found at `fs`. Return None if no rate shows a clear QRS."""
    found = beats["sample"]
    if _is_plain_rhythm(beats) and _repeats(samples[found[0] : found[GROUP_BEATS]]) == 1:
        return RateOpinion(60 * fs * (len(found) - 1) / (found[-1] - found[0]))
    for first in range(0, min(len(found) // GROUP_BEATS, MOST_GROUPS) * GROUP_BEATS, GROUP_BEATS):
        if beat := _ordinary_beat(samples, fs, found[first : first + GROUP_BEATS]):
            return RateOpinion(60 * fs / beat.rr)
    beat = _clearest_beat(samples, fs)
    if not beat or beat.quality < LEAST_QUALITY:
        return None
    heart_rate = 60 * fs / beat.rr
    stretches = _stretches(beat, fs)
    stretch, repeats = math.prod(stretches) ** (1 / len(stretches)), _repeats(samples)
    if stretch > 1 and beat.stroke_time > BLUNTEST_QRS_RR_SHARE * beat.rr:
        return None
    # Repeats count if the beat is nearer to usual without them. This catches 155 more, and blames
    # 6 more of 267 records whose values are repeated at their true rate.
    if repeats > 1 and stretch > math.sqrt(repeats):
        return RateOpinion(heart_rate, repeats, is_from_repeats=True)
    if all(np.greater(stretches, LEAST_STRETCHES)) or max(stretches) < 1 / LEAST_SQUEEZE:
        return RateOpinion(heart_rate, stretch)
    return RateOpinion(heart_rate)


def _is_plain_rhythm(beats: Rows) -> bool:
    """Whether all beats are readable, and nearly all come at a rate that raises no doubt."""
    if len(beats) < FEWEST_PLAIN_BEATS or not beats["readable"].all():
        return False
    rr = beats["rr"]
    is_plain = (rr > PLAIN_RR_S[0]) & (rr < PLAIN_RR_S[1])
    is_alike = beats["qrs_likeness"] > PLAIN_QRS_LIKENESS
    return bool(np.count_nonzero(is_plain & is_alike) > PLAIN_SHARE * len(beats))


def _ordinary_beat(samples: Block, fs: float, group: NDArray[np.int64]) -> MedianBeat | None:
    """The median of a group of beats, if it is clear and gives no cause to doubt the rate."""
    samples = samples[group[0] : group[-1] + 1]
    beat = measure_median_beat(samples, group - group[0])
    if not beat or beat.quality < ORDINARY_QUALITY:
        return None
    stretches = _stretches(beat, fs)
    is_usual = min(stretches) < ORDINARY_STRETCH and max(stretches) > 1 / ORDINARY_STRETCH
    return beat if is_usual and _repeats(samples) == 1 else None


def _clearest_beat(samples: Block, fs: float) -> MedianBeat | None:
    if not _has_spikes(finite(samples)):
        return None
    rates = [fs * factor for factor in TRIAL_FACTORS if LOWEST_FS <= fs * factor <= HIGHEST_FS]
    given, *others = (measure_median_beat(samples, _find_peaks(samples, r)) for r in rates)
    best = max(filter(None, others), key=lambda beat: beat.quality, default=None)
    return best if best and (not given or best.quality > given.quality + CLEARER_BY) else given


def _has_spikes(values: Block) -> bool:
    """A QRS makes the slope spiky at some lag, whatever the rate. Steady noise or hum does not."""
    for lag in SPIKE_LAGS:
        squares = np.square(values[lag::2] - values[:-lag:2])
        # `@` would wake the threads of BLAS, which then spin for longer than the analysis takes.
        if len(squares) * np.square(squares).sum() > LEAST_KURTOSIS * squares.sum() ** 2:
            return True
    return False


def _find_peaks(samples: Block, fs: float) -> NDArray[np.int64]:
    monitor = Monitor(fs)
    return np.concatenate([push_rows(monitor, block)[0]["sample"] for block in (samples, None)])


def _stretches(beat: MedianBeat, fs: float) -> tuple[float, ...]:
    """How many times as long as usual each part of the beat is."""
    return (
        beat.rr / fs / USUAL_RR_S,
        beat.stroke_time / fs / USUAL_STROKE_TIME_S,
        beat.t_delay / fs / USUAL_T_DELAY_S,
    )


def _repeats(samples: Block) -> float:
    """How many times each value is repeated, as when a logger polls faster than its converter."""
    values = finite(samples)
    changes = values[1:] != values[:-1]
    # Usually many values come only once, which is quicker to count than the runs.
    if np.count_nonzero(changes[1:] & changes[:-1]) > np.count_nonzero(changes) / 10:
        return 1.0
    runs = np.diff(np.flatnonzero(changes))
    # Longer runs are equal values in a row, and a few shorter ones may be lost readings.
    shortest = np.quantile(runs, 0.05) if len(runs) else 1
    return float(runs[runs < 2 * shortest].mean()) if shortest >= 2 else 1.0
