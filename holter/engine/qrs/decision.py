"""The decision rule: which candidate is the next beat, and when that can be said.

A peak like the recent beats is taken at once. Any other waits until competing peaks are seen.
"""

import math

from ..runtime import kernel
from .candidates import LONGEST_PR_S, Candidates
from .r_peak import Peak
from .search_back import missed_before, search_back, search_back_due
from .t_wave import is_t_wave
from .thresholds import GOOD_MATCH, Thresholds, threshold_i1

DECISION_WAIT_S = 0.38  # this long after a peak, any competing peak has been seen
# A suspect peak also waits for the beat that would be on time without it.
ON_TIME_RR = 1.15  # share of the RR average
LONGEST_SUSPECT_WAIT_S = 1.0
# That beat must be a typical one.
TYPICAL_MATCH = 0.72  # correlation with the template
TYPICAL_HEIGHT = 0.5  # share of SPKI

# A peak of another shape is suspect under the sum of these two heights.
SUSPECT_HEIGHT = 0.6  # share of SPKI
SUSPECT_MARGIN = 5.0  # multiple of the noise peak level
# A peak of the usual shape is expected above both of these.
EXPECTED_HEIGHT = 0.65  # share of SPKI
EXPECTED_MARGIN = 2  # multiple of the noise peak level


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
        due = peak.time if _is_expected(thresholds, peak) else peak.time + DECISION_WAIT_S
        if _is_suspect(thresholds, peak):
            on_time = thresholds.last_time + ON_TIME_RR * thresholds.rr_average
            on_time = min(on_time, peak.time + LONGEST_SUSPECT_WAIT_S)
            if _next_beat_is_on_time(candidates, thresholds, i, on_time):
                continue
            due = max(due, on_time + DECISION_WAIT_S - LONGEST_PR_S)
        if now < due and not closing:
            return -1, due
        missed = missed_before(candidates, thresholds, i)
        return (missed if missed >= 0 else i), now

    faint = search_back(candidates, thresholds, candidates.count)
    if faint < 0:
        return -1, math.inf
    due = search_back_due(thresholds, candidates.peaks[faint])
    return (faint if now >= due else -1), due


@kernel
def _is_expected(thresholds: Thresholds, peak: Peak) -> bool:
    """Whether a peak is so like the recent beats that it need not wait for a competing one."""
    least = max(EXPECTED_HEIGHT * thresholds.spki, EXPECTED_MARGIN * thresholds.noise_peak)
    return peak.match > GOOD_MATCH and peak.height > least


@kernel
def _is_suspect(thresholds: Thresholds, peak: Peak) -> bool:
    """Whether a peak could as well be an artefact as an ectopic beat."""
    beyond_doubt = SUSPECT_HEIGHT * thresholds.spki + SUSPECT_MARGIN * thresholds.noise_peak
    return peak.match < GOOD_MATCH and peak.height < beyond_doubt


@kernel
def _next_beat_is_on_time(
    candidates: Candidates, thresholds: Thresholds, suspect: int, on_time: float
) -> bool:
    """Whether a typical beat follows a suspect peak as if the peak had not been there."""
    for i in range(suspect + 1, candidates.count):
        peak = candidates.peaks[i]
        typical = peak.match > max(TYPICAL_MATCH, candidates.peaks[suspect].match)
        if typical and peak.time < on_time and peak.height > TYPICAL_HEIGHT * thresholds.spki:
            return True
    return False
