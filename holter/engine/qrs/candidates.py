"""The peaks since the last beat, any of which may be the next; and the refractory period."""

from typing import Annotated

from ..runtime import Count, Seconds, State, kernel
from .r_peak import Peak
from .thresholds import GOOD_MATCH, Thresholds

REFRACTORY_S = 0.2
# The longest time from a P wave to its QRS. The shorter of the two applies.
LONGEST_PR_S = 0.26
LONGEST_PR_RR = 0.4  # share of the RR average
STEADY_PR_S = 0.02  # two PR intervals that differ by less are the same
LEARN_S = 2.5  # the length of the learning phase
OLDEST_CANDIDATE_S = LEARN_S + 0.1  # any older, and a peak's samples would leave the rings
MOST_CANDIDATES = 14  # as many as fit into OLDEST_CANDIDATE_S, at REFRACTORY_S apart
MISSED_RR = 1.5  # share of the RR average after which a beat has probably been missed

MATCH_BONUS = 1.6  # a peak that matches the template counts as this many times higher
# An electrode artefact is a step: the baseline shifts across it, by this share of its amplitude.
STEP_SHIFT = 0.85
FULL_STEP_SHIFT = 0.95
STEP_PENALTY = 0.7  # a step's height is multiplied by this
FULL_STEP_HEIGHT = 0.42  # a full step's height is limited to this share of SPKI


class Candidates(State):
    count: Count
    # When a larger peak last lost to one just before it, and how far before
    overruled_at: Seconds
    overruled_by: Seconds
    peaks: Annotated[list[Peak], MOST_CANDIDATES]


@kernel
def is_refractory(candidates: Candidates, thresholds: Thresholds, peak: Peak) -> bool:
    since = peak.time - thresholds.last_time
    larger = peak.height > thresholds.last_height and peak.amplitude > thresholds.last_amplitude
    if larger and since < _longest_pr(thresholds):
        _check_template(candidates, thresholds, peak.time, since)
    return since < REFRACTORY_S


@kernel
def is_step(peak: Peak) -> bool:
    return peak.match < GOOD_MATCH and peak.baseline_shift > STEP_SHIFT * peak.amplitude


@kernel
def discount_step(thresholds: Thresholds, peak: Peak) -> None:
    """Lower a peak that looks like a step in the baseline."""
    if is_step(peak):
        peak.height *= STEP_PENALTY
        if peak.baseline_shift > FULL_STEP_SHIFT * peak.amplitude and not thresholds.learning:
            # Only search-back may take it.
            peak.height = min(peak.height, FULL_STEP_HEIGHT * thresholds.spki)


@kernel
def add_candidate(candidates: Candidates, thresholds: Thresholds, peak: Peak) -> bool:
    """List a peak, unless a stronger one stands beside it. Return whether it was listed."""
    previous = candidates.peaks[max(0, candidates.count - 1)]
    apart = peak.time - previous.time
    if candidates.count and apart < _longest_pr(thresholds):
        larger = peak.height > previous.height and peak.amplitude > previous.amplitude
        wins = weighted_height(peak) > weighted_height(previous)
        if larger and not wins:
            _check_template(candidates, thresholds, peak.time, apart)
        if apart < REFRACTORY_S and not wins:
            return False
        if apart < REFRACTORY_S or (larger and wins and peak.match >= previous.match):
            candidates.count -= 1
    if candidates.count == MOST_CANDIDATES:
        drop_candidates(candidates, 1)
    candidates.peaks[candidates.count] = peak
    candidates.count += 1
    return True


@kernel
def weighted_height(peak: Peak) -> float:
    """The height by which two candidates are compared."""
    return peak.height * (MATCH_BONUS if peak.match > GOOD_MATCH else 1.0)


@kernel
def _longest_pr(thresholds: Thresholds) -> float:
    """How far before a QRS a smaller wave is taken for its P wave: further in a slow rhythm."""
    rr = 0.0 if thresholds.learning or thresholds.beats < 2 else thresholds.rr_average
    return max(REFRACTORY_S, min(LONGEST_PR_S, LONGEST_PR_RR * rr))


@kernel
def _check_template(
    candidates: Candidates, thresholds: Thresholds, time: float, delay: float
) -> None:
    """A larger peak lost to one `delay` seconds before it.

    If that happens in two beats in a row, the template has been learnt from the P wave.
    """
    in_a_row = REFRACTORY_S < time - candidates.overruled_at < MISSED_RR * thresholds.rr_average
    if in_a_row and abs(delay - candidates.overruled_by) < STEADY_PR_S:
        # The true beats were passed over, and so have raised the noise peak level.
        thresholds.template[:] = thresholds.polarity = thresholds.noise_peak = 0.0
    candidates.overruled_at, candidates.overruled_by = time, delay


@kernel
def forget_old_candidates(candidates: Candidates, now: float) -> None:
    while candidates.count and now - candidates.peaks[0].time > OLDEST_CANDIDATE_S:
        drop_candidates(candidates, 1)


@kernel
def drop_candidates(candidates: Candidates, count: int) -> None:
    candidates.count -= count
    for i in range(candidates.count):
        candidates.peaks[i] = candidates.peaks[i + count]
