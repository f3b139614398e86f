"""Search-back: where a beat seems to be missing, take the best peak above the lower threshold."""

from ..runtime import kernel
from .candidates import MISSED_RR, Candidates, weighted_height
from .r_peak import Peak
from .t_wave import is_t_wave
from .thresholds import Thresholds, threshold_i2

RR_MISSED_LIMIT = 1.7  # share of the RR average; the paper has 1.66
# How long a faint peak waits for a better one
SHORTEST_SEARCH_BACK_S = 0.48
LONGEST_SEARCH_BACK_S = 2.0
# A faint peak this close before a beat is its P wave. The shorter of the two applies.
P_BEFORE_BEAT_S = 0.36
P_BEFORE_BEAT_RR = 0.6  # share of the RR average


@kernel
def search_back(candidates: Candidates, thresholds: Thresholds, count: int) -> int:
    """The likeliest beat among the first `count` candidates, or -1."""
    best, best_height = -1, threshold_i2(thresholds)
    for i in range(count):
        peak = candidates.peaks[i]
        if weighted_height(peak) > best_height and not is_t_wave(thresholds, peak):
            best, best_height = i, weighted_height(peak)
    return best


@kernel
def search_back_due(thresholds: Thresholds, faint: Peak) -> float:
    """The time at which a faint peak is taken, if no better one has come."""
    missed_at = thresholds.last_time + RR_MISSED_LIMIT * thresholds.rr_average
    return min(
        max(missed_at, faint.time + SHORTEST_SEARCH_BACK_S), faint.time + LONGEST_SEARCH_BACK_S
    )


@kernel
def missed_before(candidates: Candidates, thresholds: Thresholds, clear: int) -> int:
    """The faint beat that was passed over on the way to a clear one, or -1."""
    time, rr = candidates.peaks[clear].time, thresholds.rr_average
    if time - thresholds.last_time <= MISSED_RR * rr:
        return -1
    faint = search_back(candidates, thresholds, clear)
    if faint >= 0 and time - candidates.peaks[faint].time > min(
        P_BEFORE_BEAT_S, P_BEFORE_BEAT_RR * rr
    ):
        return faint
    return -1
