"""The fused AF detector: one network reads the rhythm, and a second adds each beat's shape.

The second network also says whether a beat is noise, so both run whichever detector is chosen.
"""

import math
from typing import Annotated

from ..features.measure import Timing
from ..networks.gru import Cell, Scratch, read_network, step_network
from ..networks.model import AF_OUTPUT, RHYTHM, Model
from ..networks.opinions import LogOdds
from ..runtime import Single, State, kernel
from ..runtime.maths import exp
from ..runtime.tables import BeatRow

INTERVALS_TO_JUDGE = 4  # no beat is flagged before this many RR intervals are known
LOG_ODDS_INPUT_SCALE = 0.25  # one network's log odds are scaled by this, to be the input of another


class Fused(State):
    threshold_log_odds: Single
    af_log_odds: Single
    ready: bool
    rhythm: Annotated[Cell, RHYTHM.cell()]


@kernel
def score_rhythm(
    fused: Fused, model: Model, scratch: Scratch, timing: Timing, beat: BeatRow
) -> None:
    """Set the log odds of AF from the RR intervals alone."""
    if timing.was_reset:
        fused.rhythm.memory[:] = 0
    if not math.isnan(beat.rr):
        step_network(model.rhythm, fused.rhythm, scratch, timing.features)
    fused.af_log_odds = read_network(model.rhythm, fused.rhythm, AF_OUTPUT)
    fused.ready = timing.log_intervals.count >= INTERVALS_TO_JUDGE


@kernel
def take_shape_opinion(fused: Fused, log_odds: LogOdds) -> None:
    """Replace the log odds of AF by those that the shape network has made from them."""
    fused.af_log_odds = log_odds.af


@kernel
def scaled_for_input(log_odds: float) -> float:
    """One network's output, as the input of a later one."""
    return LOG_ODDS_INPUT_SCALE * log_odds


@kernel
def af_output(fused: Fused) -> float:
    return scaled_for_input(fused.af_log_odds)


@kernel
def flag_by_log_odds(fused: Fused, beat: BeatRow) -> None:
    beat.p_af = 1 / (1 + exp(-fused.af_log_odds))
    beat.ready = fused.ready
    beat.af = fused.af_log_odds > fused.threshold_log_odds and beat.ready and beat.readable
