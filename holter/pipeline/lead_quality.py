"""Which of several signals holds the best ECG, by what the engine makes of each."""

from collections.abc import Sequence

import numpy as np

from holter.engine import analyze
from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import measure_median_beat

FEWEST_READABLE_BEATS = 3
LEAST_QUALITY = 0.35  # A signal of lower quality is not taken for an ECG.
# A blunter wave is not chosen. Beside its patient's ECG, a signal of fit/not-ecg then wins for 3 of
# 94 patients, and without this for 26.
LONGEST_STROKE_TIME_S = 0.06
CLEARLY_BETTER = 0.1  # A signal must be better by this much to replace one with a likelier name.


def ecg_quality(samples: Block, fs: float) -> float:
    """From 0 to 1: the share of the time with a readable rhythm, less if its beats differ."""
    result = analyze(samples, fs)
    beats = result.beats[result.beats.readable]
    if len(beats) < FEWEST_READABLE_BEATS or result.summary.verdict == "no_ecg":
        return 0.0
    share = min(1.0, float(np.nansum(beats.rr)) / result.summary.duration)
    likeness = float(np.median(np.nan_to_num(beats.qrs_likeness[1:])))
    # A pulse wave repeats too, and often better than the ECG beside it.
    median = measure_median_beat(samples, beats.sample)
    if median and median.stroke_time > LONGEST_STROKE_TIME_S * fs:
        return 0.0
    return share * max(0.0, likeness)


def readable_share(samples: Block, fs: float) -> float:
    """The share of the time that is readable. VF and asystole are no reason to change the lead."""
    summary = analyze(samples, fs).summary
    is_ecg = summary.verdict != "no_ecg" or summary.findings
    return summary.readable_time / summary.duration if is_ecg else 0.0


def best_ecg(signals: Sequence[Block], fs: float) -> int | None:
    """The index of the best, or None if none is an ECG. Of two similar ones, the first wins."""
    qualities = [ecg_quality(signal, fs) for signal in signals]
    best = max(qualities)
    if best < LEAST_QUALITY:
        return None
    return next(at for at, quality in enumerate(qualities) if quality >= best - CLEARLY_BETTER)
