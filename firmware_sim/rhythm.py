"""When the synthetic heart beats, and where each beat starts."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

BREATH_HZ = 0.24
MAYER_HZ = 0.095  # the slow swing of blood pressure and heart rate
MIN_RR_S = 0.22

Origin = Literal["sinus", "atrial", "ventricular", "af"]
Rhythm = Literal["vt", "svt", "vf", "asystole"]
_FOCI: dict[Rhythm | None, Origin] = {"vt": "ventricular", "svt": "atrial"}


@dataclass(frozen=True)
class Segment:
    """A stretch of one rhythm: `duration` in seconds (may be infinite), mean `rate` in bpm.

    `atrial_ectopy` and `ventricular_ectopy` are the chances that a normal beat is followed by a
    premature one. A `rhythm` takes the place of sinus rhythm; a short asystole is a pause.
    """

    duration: float
    rate: float = 70.0
    af: bool = False
    atrial_ectopy: float = 0.0
    ventricular_ectopy: float = 0.0
    rhythm: Rhythm | None = None

    def __post_init__(self) -> None:
        if not self.duration > 0:
            raise ValueError(f"duration must be above 0 s, not {self.duration}")
        if not 25 <= self.rate <= 250:
            raise ValueError(f"heart rate must be from 25 to 250 bpm, not {self.rate}")
        if self.rhythm not in (None, *get_args(Rhythm)) or (self.rhythm and self.af):
            raise ValueError(f"rhythm must be one of {get_args(Rhythm)}, and not with af")
        chances = (self.atrial_ectopy, self.ventricular_ectopy)
        if not (min(chances) >= 0 and sum(chances) <= 1):
            raise ValueError("ectopy chances must be at least 0 and add up to at most 1")


@dataclass(frozen=True)
class TrueBeat:
    """A beat as generated: the time of its R peak, and the mean interval of its rhythm."""

    time: float
    origin: Origin
    mean_rr: float


def _sinus_interval(time: float, mean: float, rng: np.random.Generator) -> float:
    # Vagal tone, and with it the variation, fades as the heart speeds up.
    depth = min(1.0, mean / 0.85) ** 2
    swing = (
        0.03 * math.sin(2 * math.pi * BREATH_HZ * time)
        + 0.02 * math.sin(2 * math.pi * MAYER_HZ * time)
        + 0.006 * rng.standard_normal()
    )
    return mean * (1 + depth * swing)


def _af_interval(mean: float, rng: np.random.Generator) -> float:
    # The AV node is refractory for a while, then passes one of the atria's random impulses.
    refractory = max(MIN_RR_S, 0.5 * mean)
    return refractory + rng.gamma(4.0, (mean - refractory) / 4.0)


def generate_beats(segments: Sequence[Segment], rng: np.random.Generator) -> Iterator[TrueBeat]:
    """Yield the beats of one segment after another."""
    time, end = -0.5 * 60 / segments[0].rate, 0.0
    pause = 0.0
    origin: Origin = "atrial"  # as if after a premature beat, so that the first one is normal
    for segment in segments:
        start, end = end, end + segment.duration
        mean = 60 / segment.rate
        while segment.rhythm not in ("vf", "asystole"):
            normal: Origin = _FOCI.get(segment.rhythm, "af" if segment.af else "sinus")
            cycle = _af_interval(mean, rng) if segment.af else _sinus_interval(time, mean, rng)
            chance = rng.random() if origin == normal else 1.0
            following, interval, next_pause = normal, cycle + pause, 0.0
            if chance < segment.ventricular_ectopy:
                # The sinus node keeps its pace, so the pause makes up for the early beat in full.
                following, interval = "ventricular", max(MIN_RR_S, mean * rng.uniform(0.58, 0.68))
                next_pause = max(0.0, cycle - interval)
            elif chance < segment.ventricular_ectopy + segment.atrial_ectopy and not segment.af:
                # The sinus node is reset, so the pause falls short.
                following, interval = "atrial", max(MIN_RR_S, mean * rng.uniform(0.65, 0.78))
                next_pause = 0.08 * cycle
            due = max(time + interval, start)
            if due >= end:
                break
            time, origin, pause = due, following, next_pause
            yield TrueBeat(time, origin, mean)
