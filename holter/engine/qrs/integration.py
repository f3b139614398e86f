"""Squaring and moving-window integration. The window is 90 ms, not the paper's 150."""

import math
from typing import Annotated

from ..frontend.band_pass import band_pass_derivative
from ..frontend.low_pass import RING_MASK, FilteredSignal
from ..runtime import Count, Levels, State, Total, kernel
from ..runtime.lanes import LANES, load, store

INTEGRATION_S = 0.09


class Integrator(State):
    width: Count  # in decimated samples
    first: Total  # the decimated sample that `energy` starts at
    energy: Annotated[Levels, 7 * LANES]  # holds a batch and the window at the highest rate


@kernel
def integrate_batch(integrator: Integrator, signal: FilteredSignal, count: int) -> None:
    """Sum the last `width` squares at each of `count` new places. No running sum can drift."""
    width, energy = integrator.width, integrator.energy
    integrator.first = signal.newest + 1
    start = (integrator.first - (width - 1) - 2 * signal.lag) & RING_MASK
    for i in range(0, count + width - 1, LANES):
        slope = band_pass_derivative(signal, start + i)
        store(energy, i, slope * slope)
    for i in range(0, count, LANES):
        total = load(energy, i)
        for later in range(1, width):
            total += load(energy, i + later)
        store(energy, i, total)


@kernel
def height_of(integrator: Integrator, energy: float) -> float:
    """An energy as an RMS slope, which is how the height of every peak is given."""
    return math.sqrt(energy / integrator.width)


@kernel
def energy_of(integrator: Integrator, height: float) -> float:
    return height * height * integrator.width
