"""One stretch of each of the last few beats, kept to compare the next beat with."""

from typing import Annotated

from ..qrs.template import SHAPE_POINTS, Shape, blend, dot
from ..runtime import Singles, State, Total, kernel

EARLIER_BEATS = 8
TEMPLATE_GAIN = 1 / 16


class Wave(State):
    count: Total  # of earlier beats
    now: Shape
    template: Shape
    earlier: Annotated[Singles, (EARLIER_BEATS, SHAPE_POINTS)]


@kernel
def match_previous(wave: Wave) -> float:
    return dot(wave.now, wave.earlier[(wave.count - 1) % EARLIER_BEATS])


@kernel
def remember_wave(wave: Wave, weight: float) -> None:
    """Make `now` an earlier beat, and count it in the template with `weight`."""
    blend(wave.earlier[wave.count % EARLIER_BEATS], wave.now, 1.0)
    gain = weight * max(TEMPLATE_GAIN, 1 / (wave.count + 1)) if wave.count else 1.0
    blend(wave.template, wave.now, gain)
    wave.count += 1
