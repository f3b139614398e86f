"""Stretches of the signal for the page: in millivolts, at about the points that it draws."""

import base64
import threading
import warnings
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from holter.formats import Recording
from holter.formats.recording import Block, Reader
from holter.outputs.spans import Floats
from holter.review.snapshot import Snapshot
from holter.review.views import Json, numbers

LONGEST_TRACE_S = 7200.0
# A lead without a unit is drawn so that its usual QRS is this high. The scale is the same for the
# whole recording, so that a ripple never looks like VF.
USUAL_QRS_MV = 1.2
SCALE_BEATS = 40
QRS_HALF_S = 0.1
TRIAL_S = 10.0  # Without beats, the range of this much signal stands in for the QRS.
LARGEST_MV = 1e4


def shared_by_threads(recording: Recording) -> Recording:
    """Some readers keep a position in one open file, so only one thread may read at a time."""
    lock = threading.Lock()

    def locked(read: Reader) -> Reader:
        def read_locked(first: int, stop: int | None) -> Iterator[Block]:
            blocks = read(first, stop)
            while True:
                with lock:
                    block = next(blocks, None)
                if block is None:
                    return
                yield block

        return read_locked

    read_leads = recording.read_leads and locked(recording.read_leads)
    return replace(recording, read=locked(recording.read), read_leads=read_leads)


def read_samples(recording: Recording, first: int, stop: int) -> Block:
    """Return an array of shape (stop - first, leads), with NaN outside the recording."""
    samples = np.full((stop - first, len(recording.used)), np.nan)
    at, end = max(first, 0), min(stop, recording.length or 0)
    for block in (recording.read_leads or recording.read)(at, end) if at < end else ():
        samples[at - first : at - first + len(block)] = block.reshape(len(block), -1)
        at += len(block)
    return samples


def measure_scales(recording: Recording, beat_times: Floats, start: float = 0.0) -> list[float]:
    """For each lead, what its samples are multiplied by to be drawn as millivolts."""
    known = recording.lead_millivolts
    if recording.intervals or None not in known:
        return [each or 1.0 for each in known]
    times = beat_times[:: max(1, len(beat_times) // SCALE_BEATS)]
    stretches = [(time - QRS_HALF_S, time + QRS_HALF_S) for time in times.tolist()]
    with warnings.catch_warnings(action="ignore"):  # A stretch may have no sample that is known.
        ranges = []
        for first, stop in stretches or [(start, start + TRIAL_S)]:
            samples = read_samples(recording, *map(recording.sample_at, (first, stop)))
            ranges.append(np.nanmax(samples, axis=0) - np.nanmin(samples, axis=0))
        heights = np.nanmedian(ranges, axis=0).tolist()
    pairs = zip(known, heights, strict=True)
    return [scale or (USUAL_QRS_MV / height if height > 0 else 1.0) for scale, height in pairs]


def trace(snapshot: Snapshot, start: float, end: float, points: int) -> Json:
    """The leads from `start` to `end`, as the time of the first value, the step and the values."""
    recording = snapshot.recording
    if recording.intervals:
        return {"first": start, "step": 1, "leads": []}
    first, stop = recording.sample_at(start), recording.sample_at(end) + 2
    group = (stop - first) // points
    if group < 4:
        samples, group = read_samples(recording, first, stop), 2
    else:
        # The groups lie at fixed places, so that a live trace does not shimmer.
        first -= first % group
        samples = _envelope(read_samples(recording, first, stop + (first - stop) % group), group)
    with np.errstate(all="ignore"):
        samples = samples * snapshot.scales()
        samples -= _middle(samples)  # Single precision would lose a signal on a large offset.
    leads = np.clip(samples, -LARGEST_MV, LARGEST_MV).T.astype("<f4", order="C")
    return {
        "first": first / recording.fs,
        "step": group / 2 / recording.fs,
        "leads": [base64.b64encode(lead.data).decode() for lead in leads],
    }


def _middle(samples: Block) -> Block:
    """The median of each lead, from a few hundred of its samples."""
    known = (lead[np.isfinite(lead)] for lead in samples.T)
    return np.array([np.median(x[:: len(x) // 256 + 1]) if len(x) else 0.0 for x in known])


def _envelope(samples: Block, group: int) -> Block:
    """The lowest and the highest of each group of samples, so that no peak is lost."""
    groups = np.ascontiguousarray(samples.T).reshape(samples.shape[1], -1, group)
    lowest, highest = np.fmin.reduce(groups, axis=2), np.fmax.reduce(groups, axis=2)
    falls = groups[:, :, 0] > groups[:, :, -1]
    pairs: Block = np.stack(
        [np.where(falls, highest, lowest), np.where(falls, lowest, highest)], axis=2
    )
    return pairs.reshape(len(groups), -1).T


def strip(snapshot: Snapshot, start: float, end: float, points: int) -> Json:
    """A trace with its beats, one more beat on each side, and the drop-outs of each lead."""
    end = min(max(start, end), start + LONGEST_TRACE_S)
    result = snapshot.result
    first, stop = np.searchsorted(snapshot.statistics.time, (start, end)).tolist()
    rows = slice(max(0, first - 1), stop + 1)
    return trace(snapshot, start, end, points) | {
        "times": result.beats.time[rows].tolist(),
        "rr": numbers(result.beats.rr[rows], 4),
        "labels": "".join(result.labels[rows].tolist()),
        "dropOuts": [
            gaps[(gaps[:, 0] < end) & (gaps[:, 1] > start)].tolist()
            for gaps in snapshot.statistics.lead_gaps
        ],
    }


def next_ectopic(snapshot: Snapshot, time: float, forwards: bool) -> float | None:
    labels = snapshot.result.labels
    times = snapshot.statistics.time[(labels == "V") | (labels == "S")]
    found = times[times > time][:1] if forwards else times[times < time][-1:]
    return float(found[0]) if len(found) else None
