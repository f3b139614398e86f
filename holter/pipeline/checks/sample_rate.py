"""Tests whether a person's heart could give this signal at the given sample rate.

A wrong rate stretches or squeezes the whole beat. A real heart may be slow, or have a wide QRS or
a late T wave, but it seldom has all three. The engine misses beats at a wrong rate, so it is tried
at several, and the clearest beats are measured. The networks take no part in that.

What each part is worth comes from `python -m bench.rate_check DATA/fit --ablate`. A record is
"blamed" if it is doubted at its true rate, or although it is no ECG. "Caught" counts strips, of
3,204 at wrong rates.
"""

import math
from typing import NamedTuple

import numpy as np

from holter.engine import analyze
from holter.engine.options import HIGHEST_FS, LOWEST_FS
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import MedianBeat, finite, measure_median_beat

# These are near the medians of the recordings in fit/.
USUAL_RR_S = 0.75  # Without this measure, 93 more records are blamed.
USUAL_STROKE_TIME_S = 0.016  # Without this one, 187 more.
USUAL_T_DELAY_S = 0.25  # Without this one, 132 more.
# A rate is too high if all three are shorter than usual by this factor.
LEAST_SQUEEZE = 1.7
# It is too low if they are longer by these. A dying heart may be very slow and wide, so the T wave
# has the highest limit. Of 1,126 minutes of fit/ around arrests and alarms of slow rates, 2 pass
# them, and 4 if they are played a fifth slower.
LEAST_STRETCHES = (1.7, 1.7, 2.0)

# The engine is tried at these multiples of the rate. With only the first, 984 fewer are caught.
TRIAL_FACTORS = (1, 1 / 2, 2, 1 / 4, 4, 1 / 8, 8)
# Another rate must give beats that are clearer by this, since it may find only the tallest ones.
# Without this, 2 more records are blamed.
CLEARER_BY = 0.1
# Beats of a lower quality say nothing about the rate. Without this, 29 more records are blamed.
LEAST_QUALITY = 0.55
# Slow waves whose stroke time is over this share of the RR interval may be a pulse or a breath.
# Without this, 31 more records are blamed.
BLUNTEST_QRS_RR_SHARE = 0.06


class RateOpinion(NamedTuple):
    """What samples with clear beats say about their rate."""

    heart_rate: float  # This is in beats a minute, at the given rate.
    factor: float = 1.0  # The true rate is about this many times the given one.
    is_from_repeats: bool = False  # Each value comes `factor` times.


def judge_rate(samples: Block, fs: float) -> RateOpinion | None:
    """Return None if the samples show no clear QRS at any rate."""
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


def _clearest_beat(samples: Block, fs: float) -> MedianBeat | None:
    rates = [fs * factor for factor in TRIAL_FACTORS if LOWEST_FS <= fs * factor <= HIGHEST_FS]
    given, *others = (measure_median_beat(samples, analyze(samples, r).beats.sample) for r in rates)
    best = max(filter(None, others), key=lambda beat: beat.quality, default=None)
    return best if best and (not given or best.quality > given.quality + CLEARER_BY) else given


def _stretches(beat: MedianBeat, fs: float) -> tuple[float, ...]:
    """How many times as long as usual each part of the beat is."""
    return (
        beat.rr / fs / USUAL_RR_S,
        beat.stroke_time / fs / USUAL_STROKE_TIME_S,
        beat.t_delay / fs / USUAL_T_DELAY_S,
    )


def _repeats(samples: Block) -> float:
    """How many times each value is repeated, as when a logger polls faster than its converter."""
    runs = np.diff(np.flatnonzero(np.diff(finite(samples))))
    # Longer runs are equal values in a row, and a few shorter ones may be lost readings.
    shortest = np.quantile(runs, 0.05) if len(runs) else 1
    return float(runs[runs < 2 * shortest].mean()) if shortest >= 2 else 1.0
