"""The decision rule: which candidate is the next beat, and when that can be said.

A peak like the recent beats is taken at once. Any other waits until its rivals have been seen.
"""

import math

from ..runtime import kernel
from .candidates import LONGEST_PR_S, Candidates
from .r_peak import Peak
from .search_back import missed_before, search_back, search_back_due
from .t_wave import is_t_wave
from .thresholds import GOOD_MATCH, Thresholds, threshold_i1

SETTLE_S = 0.38  # by then, any rival has been seen
LONGEST_SUSPICION_S = 1.0
ON_TIME_RR = 1.15  # share of the RR average
FAIR_MATCH = 0.72

# Heights, as shares of SPKI and as multiples of the noise peak level
TYPICAL = 0.5
SUSPECT, SUSPECT_MARGIN = 0.6, 5.0
EXPECTED, EXPECTED_MARGIN = 0.65, 2


@kernel
def next_beat(
    candidates: Candidates, thresholds: Thresholds, now: float, closing: bool
) -> tuple[int, float]:
    """Return the place of the next beat among the candidates; or -1, and when to look again.

    With `closing`, no more signal will come, so a clear peak is not kept waiting.
    """
    for i in range(candidates.count):
        peak = candidates.peaks[i]
        if peak.height < threshold_i1(thresholds, peak) or is_t_wave(thresholds, peak):
            continue
        due = peak.time if _is_expected(thresholds, peak) else peak.time + SETTLE_S
        if _is_suspect(thresholds, peak):
            on_time = thresholds.last_time + ON_TIME_RR * thresholds.rr_average
            on_time = min(on_time, peak.time + LONGEST_SUSPICION_S)
            if _rhythm_ignores(candidates, thresholds, i, on_time):
                continue
            due = max(due, on_time + SETTLE_S - LONGEST_PR_S)
        if now < due and not closing:
            return -1, due
        missed = missed_before(candidates, thresholds, i)
        return missed if missed >= 0 else i, now

    faint = search_back(candidates, thresholds, candidates.count)
    if faint < 0:
        return -1, math.inf
    due = search_back_due(thresholds, candidates.peaks[faint])
    return faint if now >= due else -1, due


@kernel
def _is_expected(thresholds: Thresholds, peak: Peak) -> bool:
    """Whether a peak is so like the recent beats that no rival need be waited for."""
    least = max(EXPECTED * thresholds.spki, EXPECTED_MARGIN * thresholds.noise_peak)
    return peak.match > GOOD_MATCH and peak.height > least


@kernel
def _is_suspect(thresholds: Thresholds, peak: Peak) -> bool:
    """Whether a peak could as well be an artefact as an ectopic beat."""
    beyond_doubt = SUSPECT * thresholds.spki + SUSPECT_MARGIN * thresholds.noise_peak
    return peak.match < GOOD_MATCH and peak.height < beyond_doubt


@kernel
def _rhythm_ignores(
    candidates: Candidates, thresholds: Thresholds, suspect: int, on_time: float
) -> bool:
    """Whether a typical beat follows a suspect peak as if the peak had not been there."""
    for i in range(suspect + 1, candidates.count):
        peak = candidates.peaks[i]
        typical = peak.match > max(FAIR_MATCH, candidates.peaks[suspect].match)
        if typical and peak.time < on_time and peak.height > TYPICAL * thresholds.spki:
            return True
    return False
