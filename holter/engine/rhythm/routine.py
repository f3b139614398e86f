"""Lets the shape network and the labeller rest, while a clean, normal rhythm goes on.

A beat is *plain* if it comes on time with the usual QRS, and no network has seen a hint of AF,
ectopy, noise or VT. After a few plain beats in a row, the following ones are *routine*: their shape
is not measured, and the networks' last opinions stand. After some more, all are measured again.

The first beat that is not plain ends the routine at once. It is measured in full, and the beat
before it is labelled in full. The rhythm and waveform networks never rest.

On fit/, this changes 0.15 % of the labels, and moves the scores for V and S by about half a point.
"""

from ..networks.opinions import LogOdds
from ..qrs.r_peak import Peak
from ..runtime import Count, State, kernel
from .labels import Labeller
from .ventricular import Ventricular, is_surely_absent

# Plain beats come in rounds. The first few of each round are measured, and the rest are routine.
ROUND_BEATS = 16
MEASURED_BEATS = 4

# The limits of a plain beat
PLAIN_MATCH = 0.95  # correlation with the detector's template
PLAIN_HEIGHT_CHANGE = 0.3  # share of SPKI
PLAIN_RR_CHANGE = 0.1  # share of the interval before
PLAIN_LOG_ODDS = -2.0  # of AF, noise, V and S: a probability of 0.12


class Routine(State):
    plain_beats: Count  # in a row, within this round


@kernel
def is_routine(routine: Routine) -> bool:
    """Whether the newest beat is routine."""
    return routine.plain_beats >= MEASURED_BEATS


@kernel
def has_usual_qrs(peak: Peak) -> bool:
    has_usual_height = abs(peak.height - peak.spki) < PLAIN_HEIGHT_CHANGE * peak.spki
    return peak.match > PLAIN_MATCH and has_usual_height


@kernel
def is_on_time(last: Labeller, rr: float) -> bool:
    """Whether an interval is about as long as that before the last beat. NaN is not."""
    return abs(rr - last.rr) < PLAIN_RR_CHANGE * last.rr


@kernel
def follow_routine(
    routine: Routine, last: Labeller, log_odds: LogOdds, ventricular: Ventricular, is_usual: bool
) -> None:
    """Count the next beat, once the last has its label. `is_usual` says how and when it came."""
    highest = max(log_odds.af, log_odds.noise, log_odds.v, log_odds.s)
    has_no_vt = is_surely_absent(ventricular) and not ventricular.confirmed
    is_plain = is_usual and last.readable and highest < PLAIN_LOG_ODDS and has_no_vt
    routine.plain_beats = (routine.plain_beats + 1) % ROUND_BEATS if is_plain else 0


@kernel
def check_routine(routine: Routine, af_log_odds: float) -> None:
    """End the routine if the rhythm network finds the newest interval irregular."""
    if af_log_odds >= PLAIN_LOG_ODDS:
        end_routine(routine)


@kernel
def end_routine(routine: Routine) -> None:
    routine.plain_beats = 0
