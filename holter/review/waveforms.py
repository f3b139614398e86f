"""Cuts the waveform of each beat out of a recording, a few thousand beats at a time."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from holter.formats import Recording
from holter.outputs.spans import Floats

STEP_S = 1 / 128  # between the points of a waveform; the shape of a beat lies below 40 Hz
BEATS_AT_A_TIME = 2048
LARGEST_SAMPLE = 1e100  # Anything larger is damage, and its square could overflow.


def cut_waveforms(recording: Recording, times: Floats, offsets: Floats) -> Iterator[Floats]:
    """Yield the signal at `offsets` seconds from each of the sorted `times`, in one reading.

    The axes are beat, lead and offset. A point is NaN if it is missing. Beyond its ends, the
    signal is taken to stay level.
    """
    # Averaging this many samples into one keeps hum and muscle noise from folding into the shape.
    factor = max(1, round(recording.fs * STEP_S))
    rate, delay = recording.fs / factor, (factor - 1) / 2 / recording.fs
    held = np.empty((len(recording.used), 0))
    first = done = 0  # the index of the first sample held, and the number of beats yielded
    for block in chain(_averaged_blocks(recording, factor), [None]):
        if done == len(times):
            return
        ready = len(times)
        if block is not None:
            held = np.concatenate([held, block], axis=1)
            end = (first + held.shape[1] - 2) / rate
            ready = int(np.searchsorted(times, end - offsets[-1]))
        while done < ready:
            batch = times[done : min(ready, done + BEATS_AT_A_TIME)]
            yield _interpolate(held, (batch[:, None] - delay + offsets) * rate - first)
            done += len(batch)
        spent = max(0, held.shape[1] - int((offsets[-1] - offsets[0]) * rate) - 4)
        held, first = held[:, spent:], first + spent


def _averaged_blocks(recording: Recording, factor: int) -> Iterator[Floats]:
    """Yield the means of every `factor` samples, with a row for each lead."""
    rest = np.empty((0, len(recording.used)))
    for block in recording.lead_blocks():
        samples = np.concatenate([rest, block]) if len(rest) else block
        whole = len(samples) - len(samples) % factor
        sums, rest = samples[:whole:factor].T.copy(), samples[whole:]
        with np.errstate(invalid="ignore", over="ignore"):
            for phase in range(1, factor):
                sums += samples[phase:whole:factor].T
        sums[np.abs(sums) > LARGEST_SAMPLE] = np.nan
        yield sums / factor


def _interpolate(leads: Floats, positions: Floats) -> Floats:
    if leads.shape[1] < 2:
        return np.full((len(positions), len(leads), positions.shape[1]), np.nan)
    positions = positions.clip(0, leads.shape[1] - 1)
    before = np.minimum(positions.astype(np.intp), leads.shape[1] - 2)
    share = positions - before
    return np.stack([lead[before] + share * np.diff(lead)[before] for lead in leads], axis=1)
