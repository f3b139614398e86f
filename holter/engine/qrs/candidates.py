"""The peaks since the last beat, any of which may be the next; and the refractory period."""

from typing import Annotated

from ..runtime import Count, Seconds, State, kernel
from .r_peak import Peak
from .thresholds import GOOD_MATCH, Thresholds

REFRACTORY_S = 0.2
LONGEST_PR_S, LONGEST_PR_RR = 0.26, 0.4  # in seconds, and as a share of the RR average
STEADY_PR_S = 0.02
LEARN_S = 2.5
OLDEST_S = LEARN_S + 0.1  # any older, and a peak's samples would leave the rings
MOST_CANDIDATES = 16  # LEARN_S / REFRACTORY_S, and spare
MISSED_RR = 1.5  # a time without a beat, as a share of the RR average

MATCH_BONUS = 1.6
# Shares of its amplitude by which the baseline shifts across an electrode artefact
STEP, SHEER_STEP = 0.85, 0.95
STEP_PENALTY = 0.7
SHEER_STEP_HEIGHT = 0.42  # at most, as a share of SPKI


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
    if larger and since < _pr_reach(thresholds):
        _doubt_template(candidates, thresholds, peak.time, since)
    return since < REFRACTORY_S


@kernel
def is_step(peak: Peak) -> bool:
    return peak.match < GOOD_MATCH and peak.baseline_shift > STEP * peak.amplitude


@kernel
def discount_step(thresholds: Thresholds, peak: Peak) -> None:
    """Lower a peak that looks like a step in the baseline."""
    if is_step(peak):
        peak.height *= STEP_PENALTY
        if peak.baseline_shift > SHEER_STEP * peak.amplitude and not thresholds.learning:
            # Only search-back may take it.
            peak.height = min(peak.height, SHEER_STEP_HEIGHT * thresholds.spki)


@kernel
def add_candidate(candidates: Candidates, thresholds: Thresholds, peak: Peak) -> bool:
    """List a peak, unless a stronger one stands beside it. Return whether it was listed."""
    rival = candidates.peaks[max(0, candidates.count - 1)]
    apart = peak.time - rival.time
    if candidates.count and apart < _pr_reach(thresholds):
        larger = peak.height > rival.height and peak.amplitude > rival.amplitude
        wins = merit_of(peak) > merit_of(rival)
        if larger and not wins:
            _doubt_template(candidates, thresholds, peak.time, apart)
        if apart < REFRACTORY_S and not wins:
            return False
        if apart < REFRACTORY_S or (larger and wins and peak.match >= rival.match):
            candidates.count -= 1
    if candidates.count == MOST_CANDIDATES:
        drop_candidates(candidates, 1)
    candidates.peaks[candidates.count] = peak
    candidates.count += 1
    return True


@kernel
def merit_of(peak: Peak) -> float:
    return peak.height * (MATCH_BONUS if peak.match > GOOD_MATCH else 1.0)


@kernel
def _pr_reach(thresholds: Thresholds) -> float:
    """How far before a QRS a smaller wave is taken for its P wave: further in a slow rhythm."""
    rr = 0.0 if thresholds.learning or thresholds.beats < 2 else thresholds.rr_average
    return max(REFRACTORY_S, min(LONGEST_PR_S, LONGEST_PR_RR * rr))


@kernel
def _doubt_template(
    candidates: Candidates, thresholds: Thresholds, time: float, lead: float
) -> None:
    """A larger peak lost to one `lead` seconds before it. Twice running, that is a P wave."""
    running = REFRACTORY_S < time - candidates.overruled_at < MISSED_RR * thresholds.rr_average
    if running and abs(lead - candidates.overruled_by) < STEADY_PR_S:
        # The true beats were passed over, and so have raised the noise peak level.
        thresholds.template[:] = thresholds.polarity = thresholds.noise_peak = 0.0
    candidates.overruled_at, candidates.overruled_by = time, lead


@kernel
def forget_old_candidates(candidates: Candidates, now: float) -> None:
    while candidates.count and now - candidates.peaks[0].time > OLDEST_S:
        drop_candidates(candidates, 1)


@kernel
def drop_candidates(candidates: Candidates, count: int) -> None:
    candidates.count -= count
    for i in range(candidates.count):
        candidates.peaks[i] = candidates.peaks[i + count]
