"""The same segment (P wave or QRS) of each of the last few beats, to compare a new beat with."""

from typing import Annotated

from ..qrs.template import SHAPE_POINTS, Shape, blend, dot
from ..runtime import Singles, State, Total, kernel

EARLIER_BEATS = 8  # how many segments are kept
SEGMENT_MEAN_GAIN = 1 / 16  # how far one beat moves the template


class RecentSegments(State):
    """Each segment is a unit vector, so the dot product of two is their correlation."""

    count: Total  # earlier beats so far
    newest: Shape
    template: Shape  # the running mean of the segments; it is shorter the more they differ
    earlier: Annotated[Singles, (EARLIER_BEATS, SHAPE_POINTS)]  # a ring


@kernel
def correlate_with_previous(segments: RecentSegments) -> float:
    return dot(segments.newest, segments.earlier[(segments.count - 1) % EARLIER_BEATS])


@kernel
def store_newest(segments: RecentSegments, weight: float) -> None:
    """Copy the newest segment into the ring, and average it into the template with `weight`."""
    blend(segments.earlier[segments.count % EARLIER_BEATS], segments.newest, 1.0)
    gain = weight * max(SEGMENT_MEAN_GAIN, 1 / (segments.count + 1)) if segments.count else 1.0
    blend(segments.template, segments.newest, gain)
    segments.count += 1
