"""Which of several signals holds the best ECG, by what the engine makes of each."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from holter.engine import analyze
from holter.formats.recording import Block, Recording
from holter.pipeline.checks.median_beat import finite, measure_median_beat

TRIAL_S = 20.0  # A lead is judged on stretches of this length.
TRIALS = 3  # It is judged on this many, spread through the recording.
FEWEST_READABLE_BEATS = 3
GOOD_QUALITY = 0.75  # An unnamed signal this good is taken for an ECG without a look at the others.
LEAST_QUALITY = 0.35  # A signal of lower quality is not taken for an ECG.
# A blunter wave is not chosen. Beside its patient's ECG, a signal of fit/not-ecg then wins for 3 of
# 94 patients, and without this for 26.
LONGEST_STROKE_TIME_S = 0.06
QRS_BAND_HZ = (10.0, 25.0)
SLOWEST_WAVE_HZ = 0.1
# An ECG has at least this share of its power in the QRS band. All of 1,012 leads of fit/ do, and 62
# of the 94 signals of fit/not-ecg do not.
LEAST_QRS_POWER = 0.002
CLEARLY_BETTER = 0.1  # A signal must be better by this much to replace one with a likelier name.


class Trial(NamedTuple):
    """What the engine makes of a stretch of one signal."""

    quality: float  # From 0 to 1: the share of the time that is readable, less if the beats differ.
    beat_times: Block


def trial_starts(recording: Recording) -> list[float]:
    """The times in seconds at which the stretches begin that a lead is judged on."""
    length = (recording.length or 0) / recording.fs
    trials = min(TRIALS, int(np.ceil(length / TRIAL_S)))
    return [max(0.0, length - TRIAL_S) * (trial + 0.5) / trials for trial in range(trials)]


def ecg_quality(samples: Block, fs: float) -> float:
    return try_signal(samples, fs).quality


def try_signal(samples: Block, fs: float) -> Trial:
    result = analyze(samples, fs)
    beats = result.beats[result.beats.readable]
    if len(beats) < FEWEST_READABLE_BEATS or result.summary.verdict == "no_ecg":
        return Trial(0.0, beats.time)
    share = min(1.0, float(np.nansum(beats.rr)) / result.summary.duration)
    # This is the median. The first call of np.median imports numpy.ma, which slows the start.
    ranked = np.sort(np.nan_to_num(beats.qrs_likeness[1:]))
    likeness = float(ranked[(len(ranked) - 1) // 2] + ranked[len(ranked) // 2]) / 2
    # A pulse wave repeats too, and often better than the ECG beside it.
    median = measure_median_beat(samples, beats.sample)
    if median and median.stroke_time > LONGEST_STROKE_TIME_S * fs:
        return Trial(0.0, beats.time)
    return Trial(share * max(0.0, likeness), beats.time)


def has_only_slow_waves(samples: Block, fs: float) -> bool:
    """Whether a signal lacks the fast strokes of a QRS, as a pulse wave or breathing does."""
    values = finite(samples)
    power = np.abs(np.fft.rfft((values - values.mean()) * np.hanning(len(values)))) ** 2
    hertz = np.fft.rfftfreq(len(values), 1 / fs)
    power[(hertz <= SLOWEST_WAVE_HZ) | (hertz >= QRS_BAND_HZ[1])] = 0
    return bool(power[hertz > QRS_BAND_HZ[0]].sum() <= LEAST_QRS_POWER * power.sum())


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
