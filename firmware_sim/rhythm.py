"""Generates the times of the synthetic heart's beats, and the origin of each in the heart."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np

BREATH_HZ = 0.24  # the respiratory rate
MAYER_HZ = 0.095  # Mayer waves: the slow oscillation of blood pressure and heart rate
AV_REFRACTORY_S = 0.22  # no premature beat or AF beat follows sooner than this
RESTING_RR_S = 0.85  # at shorter intervals, the sinus rhythm varies less
AF_GAMMA_SHAPE = 4.0  # of the distribution of the wait after the refractory period
# The range of a premature beat's coupling interval, as a share of the mean RR interval.
VENTRICULAR_COUPLING = (0.58, 0.68)
ATRIAL_COUPLING = (0.65, 0.78)
ATRIAL_PAUSE_SHARE = 0.08  # the interval after an atrial premature beat is this much longer

Origin = Literal["sinus", "atrial", "ventricular", "af"]
Rhythm = Literal["vt", "svt", "vf", "asystole"]
_TACHYCARDIA_ORIGINS: dict[Rhythm | None, Origin] = {"vt": "ventricular", "svt": "atrial"}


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
    # Heart rate variability falls as the rate rises, because vagal tone does.
    depth = min(1.0, mean / RESTING_RR_S) ** 2
    variation = (
        0.03 * math.sin(2 * math.pi * BREATH_HZ * time)
        + 0.02 * math.sin(2 * math.pi * MAYER_HZ * time)
        + 0.006 * rng.standard_normal()
    )
    return mean * (1 + depth * variation)


def _af_interval(mean: float, rng: np.random.Generator) -> float:
    # The AV node is refractory for a while, then passes one of the atria's random impulses.
    refractory = max(AV_REFRACTORY_S, 0.5 * mean)
    return refractory + rng.gamma(AF_GAMMA_SHAPE, (mean - refractory) / AF_GAMMA_SHAPE)


def generate_beats(segments: Sequence[Segment], rng: np.random.Generator) -> Iterator[TrueBeat]:
    """Yield the beats of one segment after another."""
    time = -0.5 * 60 / segments[0].rate  # of the previous beat: half an interval before the start
    end = 0.0
    pause = 0.0  # added to the next interval, after a premature beat
    origin: Origin = "atrial"  # as if after a premature beat, so that the first one is normal
    for segment in segments:
        start, end = end, end + segment.duration
        mean = 60 / segment.rate
        normal: Origin = "af" if segment.af else _TACHYCARDIA_ORIGINS.get(segment.rhythm, "sinus")
        while segment.rhythm not in ("vf", "asystole"):
            cycle = _af_interval(mean, rng) if segment.af else _sinus_interval(time, mean, rng)
            # Only a normal beat can be followed by a premature one.
            draw = rng.random() if origin == normal else 1.0
            if draw < segment.ventricular_ectopy:
                # The sinus node is not reset, so the compensatory pause is full.
                next_origin: Origin = "ventricular"
                interval = max(AV_REFRACTORY_S, mean * rng.uniform(*VENTRICULAR_COUPLING))
                next_pause = max(0.0, cycle - interval)
            elif draw < segment.ventricular_ectopy + segment.atrial_ectopy and not segment.af:
                # The sinus node is reset, so the pause is less than compensatory.
                next_origin = "atrial"
                interval = max(AV_REFRACTORY_S, mean * rng.uniform(*ATRIAL_COUPLING))
                next_pause = ATRIAL_PAUSE_SHARE * cycle
            else:
                next_origin = normal
                interval = cycle + pause
                next_pause = 0.0
            next_time = max(time + interval, start)
            if next_time >= end:
                break
            time = next_time
            origin = next_origin
            pause = next_pause
            yield TrueBeat(time, origin, mean)
