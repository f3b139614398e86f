"""Turns each beat into a point, so that beats which look alike lie close together.

The unit of distance is about the size of the recording's usual beat. The constants were chosen on
the fitting records of svdb, as they are and with recorded noise added.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import median_filter

from holter.engine import Gap, Result
from holter.formats import Recording
from holter.outputs.spans import Floats, as_spans, inside

from .waveforms import STEP_S, cut_waveforms

Singles = NDArray[np.float32]
Rows = NDArray[np.intp]
Points = NDArray[np.float16]  # Ten days of them take 40 MB.

STEPS_BEFORE = 20  # 0.16 s before the R peak, which takes in most of the P wave
STEPS_AFTER = 30  # 0.23 s after it, up to the T wave
QRS_STEPS = 10  # Beats are aligned on this much to either side of the R peak.
SHIFT_STEPS = 3  # the most by which a beat is moved to align it
AXES = 16  # the principal components that are kept
EXAMPLES_OF_LABEL = 2000  # The axes are fitted on at most this many beats of each label.
CLEAN_LEAD_RATIO = 3.0  # A lead counts for less if its beats are not this many times its noise.
LOST_LEAD_S = 60.0  # In a shorter burst of noise, a lead still tells more than it misleads.
LARGEST_SWING = 100.0  # in sizes of the usual beat
RHYTHM_BEATS = 17  # An interval is compared with the median of this many around it.
LARGEST_LOG_RATIO = 0.7  # Half or twice the usual interval is as far off as any.
TIMING_WEIGHT = 0.3  # of the logarithm of that ratio, beside a waveform

_WIDTH = STEPS_BEFORE + 1 + STEPS_AFTER
_PEAK = STEPS_BEFORE + SHIFT_STEPS
_OFFSETS_S = (np.arange(_WIDTH + 2 * SHIFT_STEPS, dtype=np.float64) - _PEAK) * STEP_S
_QRS = slice(_PEAK - QRS_STEPS, _PEAK + QRS_STEPS + 1)


def _levelling() -> Singles:
    """The matrix that takes a waveform's baseline and slope away, and fades its ends."""
    line, _ = np.linalg.qr(np.vander(np.arange(_WIDTH), 2))
    return ((np.eye(_WIDTH) - line @ line.T) * np.hanning(_WIDTH + 2)[1:-1]).astype(np.float32)


_LEVELLING = _levelling()


@dataclass(frozen=True)
class _UsualBeat:
    """The median beat in each lead, at a size that does not depend on the lead's gain."""

    gains: Floats
    waveform: Singles

    @classmethod
    def of(cls, waveforms: Floats) -> "_UsualBeat":
        gains, usual = np.zeros(waveforms.shape[1]), np.zeros(waveforms.shape[1:], np.float32)
        for lead, beats in enumerate(waveforms.swapaxes(0, 1)):
            beats = beats[np.ptp(beats, axis=1) > 0]  # This drops the missing and the flat.
            if not len(beats):
                continue
            median = np.median(beats - beats.mean(axis=1, keepdims=True), axis=0)
            middle = slice(SHIFT_STEPS, -SHIFT_STEPS)
            size = np.linalg.norm(median[middle] @ _LEVELLING)
            noise = np.median(np.linalg.norm((beats - median)[:, middle] @ _LEVELLING, axis=1))
            if scale := max(float(size), CLEAN_LEAD_RATIO * noise):
                gains[lead], usual[lead] = 1 / scale, median / scale
        share = 1 / np.sqrt(np.count_nonzero(gains) or 1)
        return cls(gains * share, usual * share)

    def compare(self, waveforms: Floats) -> Singles:
        """Return a row for each beat: its leads, scaled, aligned and levelled, end to end."""
        beats = (waveforms * self.gains[:, None]).clip(-LARGEST_SWING, LARGEST_SWING)
        is_missing = np.isnan(beats.sum(axis=2, keepdims=True))
        aligned = self._align(np.where(is_missing, self.waveform, beats.astype(np.float32)))
        rows = (aligned.reshape(-1, _WIDTH) @ _LEVELLING).reshape(len(beats), -1)
        # Size tells beats apart, but less surely than form, and a large artefact must not dominate.
        sizes = np.linalg.norm(rows, axis=1, keepdims=True)
        return np.asarray(rows / np.sqrt(sizes + 1e-6), np.float32)

    def _align(self, beats: Singles) -> Singles:
        """Shift each beat to where it best matches the usual QRS, to a fraction of a step."""
        qrs = self.waveform[:, _QRS] - self.waveform[:, _QRS].mean(axis=1, keepdims=True)
        shifted = np.zeros((2 * SHIFT_STEPS + 1, *self.waveform.shape), np.float32)
        for index, template in enumerate(shifted):
            template[:, _QRS.start + index - SHIFT_STEPS :][:, : qrs.shape[1]] = qrs
        # The sign is dropped, or inverted beats would slide off their peak, some to either side.
        match = np.abs(beats.swapaxes(0, 1) @ shifted.transpose(1, 2, 0)).sum(axis=0)
        rows, best = np.arange(len(beats)), match.argmax(axis=1).clip(1, len(shifted) - 2)
        left, middle, right = (match[rows, best + step] for step in (-1, 0, 1))
        vertex = (left - right) / 2 / np.minimum(left - 2 * middle + right, -1e-9)
        start = best + vertex.clip(-1, 1)
        whole = np.minimum(start.astype(np.intp), len(shifted) - 2)
        pairs = sliding_window_view(beats, _WIDTH + 1, axis=2)[rows, :, whole]
        share = (start - whole).astype(np.float32)[:, None, None]
        return np.asarray(pairs[..., :-1] + share * np.diff(pairs), np.float32)


def beat_points(recording: Recording, result: Result) -> Points:
    """Return a row for each beat. The signal is read twice, and never held whole."""
    timing = _timing(result.beats.rr)
    if recording.intervals:
        return timing
    rows = _examples(result.labels)
    examples = np.concatenate(list(_waveforms(recording, result, rows)))
    is_normal = result.labels[rows] == "N"
    usual = _UsualBeat.of(examples[is_normal] if is_normal.any() else examples)
    compared = usual.compare(examples).astype(float)
    axes = np.linalg.eigh(compared.T @ compared)[1][:, -AXES:].astype(np.float32)
    del examples, compared

    points = np.empty((len(timing), AXES + timing.shape[1]), np.float16)
    points[:, AXES:] = TIMING_WEIGHT * timing
    done = 0
    for waveforms in _waveforms(recording, result, slice(None)):
        points[done : done + len(waveforms), :AXES] = usual.compare(waveforms) @ axes
        done += len(waveforms)
    return points


def _timing(rr: Floats) -> Points:
    """How long the intervals before and after each beat are for their place, as logarithms."""
    is_known = rr > 0
    timing = np.zeros((len(rr), 2), np.float16)
    if is_known.any():
        logs = np.log(rr[is_known], dtype=np.float32)
        logs -= median_filter(logs, RHYTHM_BEATS, mode="mirror")
        timing[is_known, 0] = logs.clip(-LARGEST_LOG_RATIO, LARGEST_LOG_RATIO)
        timing[:-1, 1] = timing[1:, 0]
    return timing


def _examples(labels: NDArray[np.str_]) -> Rows:
    """Choose beats of each label from all over the recording. Unreadable ones are a last resort."""
    groups = (np.flatnonzero(labels == label) for label in "NSV")
    rows = np.sort(np.concatenate([_spread(group) for group in groups]))
    return rows if len(rows) else _spread(np.arange(len(labels)))


def _spread(rows: Rows) -> Rows:
    return rows[np.linspace(0, len(rows) - 1, min(len(rows), EXAMPLES_OF_LABEL)).astype(np.intp)]


def _is_long(gap: Gap) -> bool:
    return gap.end - gap.start >= LOST_LEAD_S


def _waveforms(recording: Recording, result: Result, rows: Rows | slice) -> Iterator[Floats]:
    """Yield waveforms that are 0 at the R peak, and NaN in a lead that is lost for long."""
    times, readable = np.ascontiguousarray(result.beats.time[rows]), result.beats.readable[rows]
    lost = [
        readable & inside(times, as_spans([(gap.start, gap.end) for gap in gaps if _is_long(gap)]))
        for gaps in result.lead_gaps
    ]
    done = 0
    for waveforms in cut_waveforms(recording, times, _OFFSETS_S):
        for lead, is_lost in enumerate(lost):
            waveforms[is_lost[done : done + len(waveforms)], lead] = np.nan
        done += len(waveforms)
        yield waveforms - waveforms[:, :, _PEAK, None]
