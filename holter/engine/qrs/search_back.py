"""Search-back: where the rhythm has a hole, the best peak above the lower threshold fills it."""

from ..runtime import kernel
from .candidates import MISSED_RR, Candidates, merit_of
from .r_peak import Peak
from .t_wave import is_t_wave
from .thresholds import Thresholds, threshold_i2

RR_MISSED_LIMIT = 1.7  # share of the RR average; the paper has 1.66
SHORTEST_WAIT_S, LONGEST_WAIT_S = 0.48, 2.0
P_WAVE_S, P_WAVE_RR = 0.36, 0.6  # a faint peak this close before a beat is its P wave


@kernel
def search_back(candidates: Candidates, thresholds: Thresholds, count: int) -> int:
    """The likeliest beat among the first `count` candidates, or -1."""
    best, best_merit = -1, threshold_i2(thresholds)
    for i in range(count):
        peak = candidates.peaks[i]
        if merit_of(peak) > best_merit and not is_t_wave(thresholds, peak):
            best, best_merit = i, merit_of(peak)
    return best


@kernel
def search_back_due(thresholds: Thresholds, faint: Peak) -> float:
    """The time at which a faint peak is taken, if no better one has come."""
    missed_at = thresholds.last_time + RR_MISSED_LIMIT * thresholds.rr_average
    return min(max(missed_at, faint.time + SHORTEST_WAIT_S), faint.time + LONGEST_WAIT_S)


@kernel
def missed_before(candidates: Candidates, thresholds: Thresholds, clear: int) -> int:
    """The faint beat that was passed over on the way to a clear one, or -1."""
    time, rr = candidates.peaks[clear].time, thresholds.rr_average
    if time - thresholds.last_time <= MISSED_RR * rr:
        return -1
    faint = search_back(candidates, thresholds, clear)
    if faint >= 0 and time - candidates.peaks[faint].time > min(P_WAVE_S, P_WAVE_RR * rr):
        return faint
    return -1
