"""Groups the ventricular beats by their shape, in one pass.

Each beat is correlated with the mean waveform of every group, at several shifts in time. It joins
the best group if the correlation is high enough, and otherwise starts a new group.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from holter.formats import Recording
from holter.outputs.spans import Floats

WAVEFORM_TIMES_S = np.arange(-0.12, 0.3, 0.008)  # from the R peak
# Shifts are tried because the detector may mark different waves in two complexes of one shape.
SHIFTS_S = np.arange(-0.064, 0.065, 0.008)
MIN_SHAPE_CORRELATION = 0.88
MAX_SHAPE_GROUPS = 24
# The mean of a few beats is uncertain. An example's score is reduced by this over their count.
SMALL_GROUP_PENALTY = 0.1
READ_CHUNK_S = 600.0  # At most about this much signal is read at a time.


@dataclass
class ShapeGroup:
    waveform_sum: Floats
    count: int
    example_time: float  # of the beat that matched the group best
    example_score: float

    def add(self, time: float, waveform: Floats, correlation: float) -> None:
        self.waveform_sum = self.waveform_sum + waveform
        self.count += 1
        score = correlation - SMALL_GROUP_PENALTY / self.count
        if score > self.example_score:
            self.example_time = time
            self.example_score = score


def group_by_shape(recording: Recording, times: Floats, lead: int = 0) -> list[ShapeGroup]:
    """Group the beats at `times` by one lead, and return the largest group first.

    When the number of groups is at its limit, a new shape replaces a group of one beat. If there
    is no such group, the beat is left out.
    """
    groups: list[ShapeGroup] = []
    templates = np.zeros((MAX_SHAPE_GROUPS, len(WAVEFORM_TIMES_S)))
    for time, shifted in _shifted_waveforms(recording, lead, times):
        correlations = templates @ shifted.T
        best, shift = np.unravel_index(correlations.argmax(), correlations.shape)
        if correlations[best, shift] >= MIN_SHAPE_CORRELATION:
            group = groups[best]
            group.add(time, shifted[shift], correlations[best, shift])
            templates[best] = group.waveform_sum / np.linalg.norm(group.waveform_sum)
            continue
        unshifted = shifted[len(SHIFTS_S) // 2]
        new_group = ShapeGroup(unshifted, count=1, example_time=time, example_score=0.0)
        smallest = min(range(len(groups)), key=lambda index: groups[index].count, default=0)
        if len(groups) < MAX_SHAPE_GROUPS:
            templates[len(groups)] = unshifted
            groups.append(new_group)
        elif groups[smallest].count == 1:
            templates[smallest] = unshifted
            groups[smallest] = new_group
    return sorted(groups, key=lambda group: -group.count)


def _shifted_waveforms(
    recording: Recording, lead: int, times: Floats
) -> Iterator[tuple[float, Floats]]:
    """Yield each beat's time, and its waveform at every shift, detrended and with a norm of 1."""
    ramp = WAVEFORM_TIMES_S - WAVEFORM_TIMES_S.mean()
    ramp /= np.linalg.norm(ramp)
    for chunk in np.split(times, np.flatnonzero(np.diff(times // READ_CHUNK_S)) + 1):
        if not len(chunk):
            continue
        start = max(0.0, chunk[0] - 1)
        blocks = recording.lead_blocks(start, chunk[-1] + 1 - start)
        samples = np.concatenate([block[:, lead] for block in blocks])
        samples = np.nan_to_num(samples).clip(-1e15, 1e15)  # The norm must not overflow.
        # The axes are beat, shift and time.
        seconds = chunk[:, None, None] - start + SHIFTS_S[:, None] + WAVEFORM_TIMES_S
        waves = np.interp(seconds * recording.fs, np.arange(len(samples)), samples)
        waves -= waves.mean(axis=2, keepdims=True) + (waves @ ramp)[..., None] * ramp
        waves /= np.linalg.norm(waves, axis=2, keepdims=True).clip(1e-30)
        yield from zip(chunk.tolist(), waves, strict=True)
