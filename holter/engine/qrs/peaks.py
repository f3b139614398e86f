"""Peaks of the integrated signal."""

from ..frontend.low_pass import Signal
from ..runtime import Level, State, Total, kernel
from .integration import Integrator, height_of
from .thresholds import Thresholds, update_npki

PEAK_IS_OVER = 0.6  # share of the peak's energy
LONGEST_PEAK_S = 0.1
IGNORED = 0.06  # share of SPKI under which a peak is noise without a second look


class Peaks(State):
    energy: Level
    top: Level  # of the peak under way, or 0
    top_at: Total  # its decimated sample
    highest: Level  # energy since the last check for a flat line


@kernel
def find_peak(
    peaks: Peaks, integrator: Integrator, thresholds: Thresholds, signal: Signal, until: int
) -> float:
    """Go through the batch up to sample count `until`, or the end of a peak that is not noise.

    Returns that peak's height, or 0.
    """
    at, last, first = signal.newest, until // signal.stride - 1, integrator.first
    energy, top, top_at, highest = peaks.energy, peaks.top, peaks.top_at, peaks.highest
    longest, height = int(LONGEST_PEAK_S * signal.rate), 0.0
    while at < last:
        at += 1
        previous, energy = energy, integrator.energy[at - first]
        highest = max(highest, energy)
        if energy > max(previous, top):
            top, top_at = energy, at
        elif top > 0 and (energy < PEAK_IS_OVER * top or at - top_at > longest):
            ended, top = height_of(integrator, top), 0.0
            if thresholds.learning or ended >= IGNORED * thresholds.spki:
                height, until = ended, (at + 1) * signal.stride
                break
            update_npki(thresholds, ended)
    peaks.energy, peaks.top, peaks.top_at, peaks.highest = energy, top, top_at, highest
    signal.newest, signal.samples = at, until
    return height


@kernel
def end_peak(peaks: Peaks, integrator: Integrator) -> float:
    """Return the height of the peak under way, when no more signal will come."""
    height = height_of(integrator, peaks.top)
    peaks.top = 0.0
    return height
