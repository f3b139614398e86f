"""A seeded synthetic heart, seen from lead II. For demos and tests, never for accuracy figures."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from firmware_sim.rhythm import BREATH_HZ, Segment, TrueBeat, generate_beats

Floats = NDArray[np.float64]
Wave = tuple[float, float, float]  # a Gaussian bump: seconds from R, width in seconds, mV

REACH_S = 1.0  # no wave extends further than this from its R peak
F_WAVE_HZ = 6.3
F_WAVE_MV = 0.05
F_WAVE_FADE_S = 0.1
VF_HZ, VF_MV = 4.8, 0.45
NARROW_QRS = ((-0.026, 0.007, -0.11), (0.0, 0.010, 1.15), (0.027, 0.009, -0.26))
WIDE_QRS = ((0.0, 0.024, 1.45), (0.066, 0.024, -0.5))


def _waves(beat: TrueBeat) -> list[Wave]:
    qt = min(beat.mean_rr**0.5, 1.25)  # Bazett: the QT interval goes with the root of RR
    if beat.origin == "ventricular":
        return [*WIDE_QRS, (0.30 * qt, 0.055 * qt, -0.45)]
    # Two bumps give the T wave its slow rise and faster fall.
    waves = [*NARROW_QRS, (0.235 * qt, 0.055 * qt, 0.13), (0.285 * qt, 0.034 * qt, 0.2)]
    pr = min(beat.mean_rr**0.3, 1.1)
    if beat.origin == "sinus":
        waves.append((-0.16 * pr, 0.021 * pr, 0.14))
    elif beat.origin == "atrial":
        waves.append((-0.13 * pr, 0.018 * pr, -0.09))
    return waves


def _add_beat(signal: Floats, times: Floats, beat: TrueBeat) -> None:
    first, last = np.searchsorted(times, (beat.time - REACH_S, beat.time + REACH_S))
    offsets = times[first:last] - beat.time
    gain = 1 + 0.05 * math.sin(2 * math.pi * BREATH_HZ * beat.time)  # breathing turns the heart
    for centre, width, height in _waves(beat):
        signal[first:last] += gain * height * np.exp(-0.5 * ((offsets - centre) / width) ** 2)


def _sines(times: Floats, frequencies: Sequence[float], phases: Floats) -> Floats:
    """A smooth wobble within ±1 that depends on time alone, so it carries no state."""
    total = np.zeros_like(times)
    for frequency, phase in zip(frequencies, phases, strict=False):
        total += np.sin(2 * np.pi * frequency * times + phase)
    return total / len(frequencies)


def _f_waves(times: Floats, phases: Floats) -> Floats:
    """A sawtooth whose rate and size wander, after Stridh and Sörnmo's model."""
    angle = 2 * np.pi * F_WAVE_HZ * times + 5.0 * _sines(times, (0.13, 0.37, 0.83), phases)
    size = F_WAVE_MV * (1 + 0.5 * _sines(times, (0.08, 0.51), phases[::-1]))
    return size * (np.sin(angle) + np.sin(2 * angle) / 3 + np.sin(3 * angle) / 8)


def _fibrillation(times: Floats, phases: Floats) -> Floats:
    """Blunt waves that wax and wane, at a pace that wanders."""
    angle = 2 * np.pi * VF_HZ * times + 4.0 * _sines(times, (0.21, 0.47, 0.93), phases)
    size = VF_MV * (1 + 0.6 * _sines(times, (0.17, 0.59), phases[::-1]))
    return size * (np.sin(angle) + 0.25 * np.sin(1.37 * angle) + 0.1 * np.sin(2 * angle))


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
                continues = bool(spans) and spans[-1][1] == start
                spans.append((spans.pop()[0] if continues else start, end))
        return spans

    def beats(self) -> Iterator[TrueBeat]:
        """Yield the true beats, in order."""
        return generate_beats(self.segments, np.random.default_rng([self.seed, 0]))

    def blocks(self, size: int | None = None) -> Iterator[Floats]:
        """Yield the ECG in mV, `size` samples at a time (default: one second)."""
        size = math.ceil(self.fs) if size is None else size
        if size < 1:
            raise ValueError(f"block size must be at least 1, not {size}")
        rng = np.random.default_rng([self.seed, 1])
        phases = rng.uniform(0, 2 * np.pi, 3)
        waves = [(*span, _f_waves) for span in self.af_spans]
        waves += [(*span, _fibrillation) for span in self._spans(lambda s: s.rhythm == "vf")]
        beats = self.beats()
        near: deque[TrueBeat] = deque()
        done, length = 0, round(self.duration * self.fs, 0)
        while done < length:
            times = np.arange(done, min(done + size, length)) / self.fs
            done += size
            signal = self.noise * rng.standard_normal(len(times))
            signal += self.wander * _sines(times, (BREATH_HZ, 0.11, 0.043), phases)
            for start, end, wave in waves:
                if start < times[-1] and times[0] < end:
                    fade = np.clip(np.minimum(times - start, end - times) / F_WAVE_FADE_S, 0, 1)
                    signal += fade * wave(times, phases)
            while (not near or near[-1].time < times[-1] + REACH_S) and (beat := next(beats, None)):
                near.append(beat)
            while near and near[0].time < times[0] - REACH_S:
                near.popleft()
            for beat in near:
                _add_beat(signal, times, beat)
            yield signal


# What the demo's patient can go through, by the names that the detector gives them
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
ONSET_S = 40.0


def demo_patient(fs: float = 250, seed: int = 0, episode: str = "af") -> Heart:
    """40 s of sinus rhythm with a few ectopic beats, one of EPISODES, and 40 s of sinus rhythm."""
    # The sinus node speeds up by degrees: a leap would be an ectopic focus.
    climb = [Segment(1, rate) for rate in range(78, 156, 10)]
    segments = (
        Segment(10, rate=72),
        Segment(11, rate=72, ventricular_ectopy=0.12),
        Segment(11, rate=72, atrial_ectopy=0.12),
        *(climb if episode == "tachy" else [Segment(8, rate=72)]),
        EPISODES[episode],
        Segment(40, rate=76),
    )
    return Heart(segments, fs, seed)
