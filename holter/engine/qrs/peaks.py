"""Peaks of the integrated signal."""

from ..frontend.low_pass import FilteredSignal
from ..runtime import Level, State, Total, kernel
from .integration import Integrator, energy_of, height_of
from .thresholds import Thresholds, update_npki

PEAK_END_SHARE = 0.6  # a peak ends when the energy falls under this share of its top...
LONGEST_PEAK_S = 0.1  # ...or this long after its top
NEGLIGIBLE_HEIGHT = 0.06  # share of SPKI under which a peak is noise, and is not measured


class Peaks(State):
    energy: Level
    top: Level  # of the peak under way, or 0
    top_at: Total  # its decimated sample
    highest: Level  # energy since the last check for a flat line


@kernel
def find_peak(
    peaks: Peaks, integrator: Integrator, thresholds: Thresholds, signal: FilteredSignal, until: int
) -> tuple[float, int, int]:
    """Search the batch up to sample count `until`, or to the end of a peak that is not noise.

    Return that peak's height or 0, and the decimated sample and the sample count reached.
    """
    at, first = signal.newest, integrator.first
    last = until // signal.stride - 1
    energy, top, top_at, highest = peaks.energy, peaks.top, peaks.top_at, peaks.highest
    longest = int(LONGEST_PEAK_S * signal.rate)
    negligible = energy_of(integrator, NEGLIGIBLE_HEIGHT * thresholds.spki)
    height = 0.0
    while at < last:
        at += 1
        previous, energy = energy, integrator.energy[at - first]
        highest = max(highest, energy)
        # Noise makes a branch here unpredictable, so these are written as plain choices.
        rising = energy if energy > previous else 0.0
        top, top_at = max(top, rising), at if rising > top else top_at
        if (top > 0) & ((energy < PEAK_END_SHARE * top) | (at - top_at > longest)):
            ended, top = top, 0.0
            if thresholds.learning or ended >= negligible:
                height = height_of(integrator, ended)
                until = (at + 1) * signal.stride
                break
            update_npki(thresholds, height_of(integrator, ended))
    peaks.energy, peaks.top, peaks.top_at, peaks.highest = energy, top, top_at, highest
    return height, at, until


@kernel
def pop_highest(peaks: Peaks, integrator: Integrator) -> float:
    """Return the greatest height of the integrated signal since the last call."""
    height = height_of(integrator, peaks.highest)
    peaks.highest = 0.0
    return height


@kernel
def end_peak(peaks: Peaks, integrator: Integrator) -> float:
    """Return the height of the peak under way, when no more signal will come."""
    height = height_of(integrator, peaks.top)
    peaks.top = 0.0
    return height
