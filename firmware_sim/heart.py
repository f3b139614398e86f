"""A seeded synthetic ECG in three leads. It is for demos and tests, never for accuracy figures.

`rhythm` gives the beats. Each is drawn as a sum of Gaussian waves: P, Q, R, S and T. To these are
added baseline wander, white noise, and the continuous waves of atrial or ventricular fibrillation.

Each wave has its own direction in the chest, so each lead sees it at another height. Each lead also
has its own noise and wander.
"""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from firmware_sim.rhythm import BREATH_HZ, Segment, TrueBeat, generate_beats

Floats = NDArray[np.float64]
# A Gaussian: its time from the R peak (s), its sigma (s), and its height in each lead (mV).
Wave = tuple[float, float, tuple[float, ...]]

LEADS = ("II", "V1", "V3")
BEAT_HALF_WIDTH_S = 1.0  # no wave extends further than this from its R peak
F_WAVE_HZ = 6.3  # the mean frequency of the atrial waves in AF
F_WAVE_MV = (0.05, 0.07, 0.03)
VF_WAVE_HZ = 4.8
VF_WAVE_MV = (0.45, 0.35, 0.6)
FIBRILLATION_PHASES = (0.0, 2.1, 1.2)  # radians: the wave rotates, and reaches the leads in turn
FIBRILLATION_FADE_S = 0.1  # the waves of AF and VF fade in and out over this time
NARROW_QRS_WAVES = (
    (-0.026, 0.007, (-0.11, 0.22, 0.15)),
    (0.0, 0.010, (1.15, -0.55, 0.8)),
    (0.027, 0.009, (-0.26, -0.7, -1.0)),
)
WIDE_QRS_WAVES = ((0.0, 0.024, (1.45, -1.2, -1.6)), (0.066, 0.024, (-0.5, -0.6, 0.2)))


def _beat_waves(beat: TrueBeat) -> list[Wave]:
    qt_scale = min(beat.mean_rr**0.5, 1.25)  # Bazett: QT is proportional to the square root of RR
    if beat.origin == "ventricular":
        return [*WIDE_QRS_WAVES, (0.30 * qt_scale, 0.055 * qt_scale, (-0.45, 0.5, 0.6))]
    # Two Gaussians give the T wave its slow rise and faster fall.
    waves: list[Wave] = [
        *NARROW_QRS_WAVES,
        (0.235 * qt_scale, 0.055 * qt_scale, (0.13, -0.04, 0.2)),
        (0.285 * qt_scale, 0.034 * qt_scale, (0.2, -0.09, 0.24)),
    ]
    pr_scale = min(beat.mean_rr**0.3, 1.1)
    if beat.origin == "sinus":
        waves.append((-0.16 * pr_scale, 0.021 * pr_scale, (0.14, -0.07, 0.06)))
    elif beat.origin == "atrial":
        waves.append((-0.13 * pr_scale, 0.018 * pr_scale, (-0.09, 0.08, -0.03)))
    return waves


def _add_beat(signal: Floats, times: Floats, beat: TrueBeat, lead: int) -> None:
    first = np.searchsorted(times, beat.time - BEAT_HALF_WIDTH_S)
    last = np.searchsorted(times, beat.time + BEAT_HALF_WIDTH_S)
    offsets = times[first:last] - beat.time
    # Breathing moves the heart's axis, which modulates the amplitude.
    gain = 1 + 0.05 * math.sin(2 * math.pi * BREATH_HZ * beat.time)
    for centre, width, heights in _beat_waves(beat):
        height = heights[lead]
        signal[first:last] += gain * height * np.exp(-0.5 * ((offsets - centre) / width) ** 2)


def _sines(times: Floats, frequencies: Sequence[float], phases: Floats) -> Floats:
    """The mean of some sines: a smooth variation within ±1 that needs no state between blocks."""
    total = np.zeros_like(times)
    for frequency, phase in zip(frequencies, phases, strict=False):
        total += np.sin(2 * np.pi * frequency * times + phase)
    return total / len(frequencies)


def _f_waves(times: Floats, phases: Floats, lead: int) -> Floats:
    """A sawtooth whose frequency and amplitude vary, after Stridh and Sörnmo's model."""
    angle = 2 * np.pi * F_WAVE_HZ * times + 5.0 * _sines(times, (0.13, 0.37, 0.83), phases)
    angle += FIBRILLATION_PHASES[lead]
    amplitude = F_WAVE_MV[lead] * (1 + 0.5 * _sines(times, (0.08, 0.51), phases[::-1]))
    return amplitude * (np.sin(angle) + np.sin(2 * angle) / 3 + np.sin(3 * angle) / 8)


def _vf_waves(times: Floats, phases: Floats, lead: int) -> Floats:
    """Rounded waves whose frequency and amplitude vary."""
    angle = 2 * np.pi * VF_WAVE_HZ * times + 4.0 * _sines(times, (0.21, 0.47, 0.93), phases)
    angle += FIBRILLATION_PHASES[lead]
    amplitude = VF_WAVE_MV[lead] * (1 + 0.6 * _sines(times, (0.17, 0.59), phases[::-1]))
    return amplitude * (np.sin(angle) + 0.25 * np.sin(1.37 * angle) + 0.1 * np.sin(2 * angle))


@dataclass(frozen=True)
class Heart:
    """An ECG of `segments` in a row, with white `noise` (RMS) and baseline `wander` in mV.

    The same seed gives the same samples for any block size, and the same beats at any `fs`.
    """

    segments: Sequence[Segment]
    fs: float = 250.0
    seed: int = 0
    noise: float = 0.012
    wander: float = 0.1

    def __post_init__(self) -> None:
        if not self.segments:
            raise ValueError("a heart needs at least one segment")
        if not 0 < self.fs < math.inf:
            raise ValueError(f"sampling rate must be above 0 Hz, not {self.fs}")
        if self.seed < 0:
            raise ValueError(f"seed must be 0 or more, not {self.seed}")

    @property
    def duration(self) -> float:
        return sum(segment.duration for segment in self.segments)

    @property
    def af_spans(self) -> list[tuple[float, float]]:
        """The start and end, in seconds, of every AF episode."""
        return self._spans(lambda segment: segment.af)

    def _spans(self, wanted: Callable[[Segment], bool]) -> list[tuple[float, float]]:
        edges = [0.0, *accumulate(segment.duration for segment in self.segments)]
        spans: list[tuple[float, float]] = []
        for segment, start, end in zip(self.segments, edges, edges[1:], strict=False):
            if wanted(segment):
                if spans and spans[-1][1] == start:  # adjacent segments make one span
                    start, _ = spans.pop()
                spans.append((start, end))
        return spans

    def beats(self) -> Iterator[TrueBeat]:
        """Yield the true beats, in order."""
        return generate_beats(self.segments, np.random.default_rng([self.seed, 0]))

    def lead_blocks(self, size: int | None = None) -> Iterator[Floats]:
        """As `blocks`, with a column for each of LEADS."""
        leads = (self.blocks(size, lead) for lead in range(len(LEADS)))
        return map(np.column_stack, zip(*leads, strict=True))

    def blocks(self, size: int | None = None, lead: int = 0) -> Iterator[Floats]:
        """Yield one of LEADS in mV, `size` samples at a time (default: one second)."""
        size = math.ceil(self.fs) if size is None else size
        if size < 1:
            raise ValueError(f"block size must be at least 1, not {size}")
        rng = np.random.default_rng([self.seed, 1])
        phases = wander_phases = rng.uniform(0, 2 * np.pi, 3)
        if lead:
            rng = np.random.default_rng([self.seed, 1, lead])
            wander_phases = rng.uniform(0, 2 * np.pi, 3)
        fibrillations = [(*span, _f_waves) for span in self.af_spans]
        fibrillations += [(*span, _vf_waves) for span in self._spans(lambda s: s.rhythm == "vf")]
        beats = self.beats()
        nearby: deque[TrueBeat] = deque()
        length = round(self.duration * self.fs, 0)  # a float, because it may be infinite
        done = 0
        while done < length:
            times = np.arange(done, min(done + size, length)) / self.fs
            done += size
            signal = self.noise * rng.standard_normal(len(times))
            signal += self.wander * _sines(times, (BREATH_HZ, 0.11, 0.043), wander_phases)
            for start, end, wave in fibrillations:
                if start < times[-1] and times[0] < end:
                    from_edge = np.minimum(times - start, end - times)
                    fade = np.clip(from_edge / FIBRILLATION_FADE_S, 0, 1)
                    signal += fade * wave(times, phases, lead)
            while not nearby or nearby[-1].time < times[-1] + BEAT_HALF_WIDTH_S:
                beat = next(beats, None)
                if beat is None:
                    break
                nearby.append(beat)
            while nearby and nearby[0].time < times[0] - BEAT_HALF_WIDTH_S:
                nearby.popleft()
            for beat in nearby:
                _add_beat(signal, times, beat, lead)
            yield signal


# The episodes that the demo's patient can have, by the names that the detector gives them.
EPISODES = {
    "af": Segment(60, rate=108, af=True),
    "pause": Segment(2.5, rhythm="asystole"),
    "asystole": Segment(15, rhythm="asystole"),
    "vf": Segment(20, rhythm="vf"),
    "vt": Segment(20, rate=170, rhythm="vt"),
    "svt": Segment(20, rate=165, rhythm="svt"),
    "brady": Segment(30, rate=34),
    "tachy": Segment(30, rate=155),
}
DEMO_EPISODE_START_S = 40.0  # when the demo's episode begins


def demo_patient(fs: float = 250, seed: int = 0, episode: str = "af") -> Heart:
    """40 s of sinus rhythm with a few ectopic beats, one of EPISODES, and 40 s of sinus rhythm."""
    # Sinus tachycardia begins gradually. A sudden onset would be SVT.
    rate_ramp = [Segment(1, rate) for rate in range(78, 156, 10)]
    segments = (
        Segment(10, rate=72),
        Segment(11, rate=72, ventricular_ectopy=0.12),
        Segment(11, rate=72, atrial_ectopy=0.12),
        *(rate_ramp if episode == "tachy" else [Segment(8, rate=72)]),
        EPISODES[episode],
        Segment(40, rate=76),
    )
    return Heart(segments, fs, seed)
