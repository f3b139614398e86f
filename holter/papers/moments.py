"""Whole-beat moments as features, and their scores on unseen patients (Silva 2021).

The paper leaves the Shannon entropy undefined: here it is that of a beat's samples in 16 equal
bins, in bits. Dividing a beat by it changes only the variance.
"""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from holter.engine import Monitor
from holter.engine.monitor import push_rows
from holter.formats import InputError, Recording
from holter.outputs.spans import Flags, Floats
from holter.papers.classifier import Labels

BEFORE, AFTER, BINS = 0.4, 0.6, 16
FOLDS, TEST_SHARE = 7, 0.3
BEATS_A_CLASS = 1500  # keeps a whole table of fits within two minutes
_KEPT_SECONDS = 60  # far longer than the engine ever holds a beat back


def entropy(samples: Floats) -> float:
    span = np.ptp(samples)
    if not 0 < span < np.inf:
        return np.nan
    bins = np.minimum(((samples - samples.min()) / span * BINS).astype(int), BINS - 1)
    counts = np.bincount(bins)
    shares = counts[counts > 0] / len(samples)
    return float(-shares @ np.log2(shares))


def beat_features(recording: Recording) -> tuple[Floats, Floats]:
    """The time, and the variance, skewness and kurtosis, of each whole readable beat."""
    try:
        monitor = Monitor(recording.fs, before=BEFORE, after=AFTER)
    except ValueError as error:
        raise InputError(f"{recording.name}: {error}") from error
    before, after = round(BEFORE * recording.fs), round(AFTER * recording.fs)
    recent, first, rows = np.empty(0), 0, []
    for block in chain(recording.blocks(), [None]):
        if block is not None:
            dropped = max(0, len(recent) - round(_KEPT_SECONDS * recording.fs))
            recent, first = np.append(recent[dropped:], block), first + dropped
        beats = push_rows(monitor, block)[0]
        columns = ("sample", "time", "variance", "skewness", "kurtosis")
        for sample, time, variance, *shape in beats[beats["readable"]][list(columns)].tolist():
            if before <= (peak := sample - first) < len(recent) - after:
                scale = (recording.millivolts or 1) / entropy(
                    recent[peak - before : peak + after + 1]
                )
                rows.append((time, variance * scale**2, *shape))
    table = np.reshape(rows if monitor.summary.verdict != "no_ecg" else [], (-1, 4))
    table = table[np.isfinite(table).all(axis=1)]
    return table[:, 0], table[:, 1:]


def share_out(patients: Labels, seed: int) -> Labels:
    """Index at most BEATS_A_CLASS of one class's beats, taken from each patient in turn."""
    order = np.random.default_rng(seed).permutation(len(patients))
    turn = np.empty(len(patients), int)
    for patient in np.unique(patients):
        own = patients[order] == patient
        turn[own] = np.arange(own.sum())
    return np.sort(order[np.argsort(turn, kind="stable")[:BEATS_A_CLASS]])


def _patients_by_classes(labels: Labels, patients: Labels, seed: int) -> list[Labels]:
    """Shuffled patients, grouped by the classes they have beats of."""
    groups: dict[bytes, list[int]] = {}
    for patient in np.random.default_rng(seed).permutation(np.unique(patients)):
        groups.setdefault(np.unique(labels[patients == patient]).tobytes(), []).append(patient)
    return [np.array(group) for group in groups.values()]


def holdout(labels: Labels, patients: Labels, seed: int) -> Flags:
    """Mark the beats of about 30 % of the patients of each class."""
    groups = _patients_by_classes(labels, patients, seed)
    held = [group[: round(TEST_SHARE * len(group))] for group in groups]
    return np.isin(patients, np.concatenate(held))


def folds(labels: Labels, patients: Labels, seed: int) -> Iterator[Flags]:
    """Mark each fold's beats: FOLDS of them, or one a patient if there are fewer."""
    dealt = np.concatenate(_patients_by_classes(labels, patients, seed))
    for fold in range(min(FOLDS, len(dealt))):
        yield np.isin(patients, dealt[fold::FOLDS])
