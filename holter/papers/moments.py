"""The features of Silva 2021: the variance, skewness and kurtosis of each whole beat.

The paper first divides a beat by its Shannon entropy, which it does not define. Here it is the
entropy of the beat's samples in 16 equal bins, in bits. The division changes only the variance.
"""

from itertools import chain

import numpy as np

from holter.engine import Monitor
from holter.engine.monitor import push_rows
from holter.formats import InputError, Recording
from holter.outputs.spans import Floats

MOMENT_COUNT = 3
BEAT_BEFORE_R_S = 0.4
BEAT_AFTER_R_S = 0.6
ENTROPY_BINS = 16
_KEPT_SIGNAL_S = 60  # The engine always emits a beat much sooner than this.


def entropy(samples: Floats) -> float:
    span = np.ptp(samples)
    if not 0 < span < np.inf:
        return np.nan
    bins = ((samples - samples.min()) / span * ENTROPY_BINS).astype(int)
    counts = np.bincount(np.minimum(bins, ENTROPY_BINS - 1))
    shares = counts[counts > 0] / len(samples)
    return float(-shares @ np.log2(shares))


def beat_features(recording: Recording) -> tuple[Floats, Floats]:
    """Return the time of each whole readable beat, and a row of its three moments.

    The engine computes the moments. The recent samples are kept here only for the entropy.
    """
    try:
        monitor = Monitor(recording.fs, before=BEAT_BEFORE_R_S, after=BEAT_AFTER_R_S)
    except ValueError as error:
        raise InputError(f"{recording.name}: {error}") from error
    before = round(BEAT_BEFORE_R_S * recording.fs)
    after = round(BEAT_AFTER_R_S * recording.fs)
    recent = np.empty(0)
    recent_start = 0  # the sample number of recent[0]
    rows = []
    for block in chain(recording.blocks(), [None]):
        if block is not None:
            dropped = max(0, len(recent) - round(_KEPT_SIGNAL_S * recording.fs))
            recent = np.append(recent[dropped:], block)
            recent_start += dropped
        beats = push_rows(monitor, block).beats.view(np.recarray)
        readable = beats[beats["readable"]][["sample", "time", "variance", "skewness", "kurtosis"]]
        for sample, time, variance, skewness, kurtosis in readable.tolist():
            peak = sample - recent_start
            if before <= peak < len(recent) - after:
                beat = recent[peak - before : peak + after + 1]
                scale = (recording.millivolts or 1) / entropy(beat)
                rows.append((time, variance * scale**2, skewness, kurtosis))
    if monitor.summary.verdict == "no_ecg":
        rows = []
    table = np.reshape(rows, (-1, 1 + MOMENT_COUNT))
    table = table[np.isfinite(table).all(axis=1)]
    return table[:, 0], table[:, 1:]
