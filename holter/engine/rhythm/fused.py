"""The fused AF detector: one network reads the rhythm, and a second adds each beat's shape.

The second network also says whether a beat is noise, so both run whichever detector is chosen.
"""

import math
from typing import Annotated

from ..features.measure import ShapeFeatures, Timing
from ..networks.gru import Cell, Scratch, read_network, step_network
from ..networks.model import AF_OUTPUT, NOISE_OUTPUT, RHYTHM, SHAPE, Model
from ..runtime import Single, State, kernel
from ..runtime.maths import exp
from ..runtime.tables import BeatRow

INTERVALS_TO_JUDGE = 4  # no beat is flagged before this many RR intervals are known
LOG_ODDS_INPUT_SCALE = 0.25  # one network's log odds are scaled by this, to be the input of another


class Fused(State):
    threshold_log_odds: Single
    af_log_odds: Single
    noise_log_odds: Single
    ready: bool
    rhythm: Annotated[Cell, RHYTHM.cell()]
    shape: Annotated[Cell, SHAPE.cell()]


@kernel
def score_rhythm(
    fused: Fused, model: Model, scratch: Scratch, timing: Timing, beat: BeatRow
) -> None:
    """Set the log odds of AF from the RR intervals alone."""
    if timing.was_reset:
        fused.rhythm.memory[:] = 0
        fused.shape.memory[:] = 0
    if not math.isnan(beat.rr):
        step_network(model.rhythm, fused.rhythm, scratch, timing.features)
    fused.af_log_odds = read_network(model.rhythm, fused.rhythm, AF_OUTPUT)
    fused.ready = timing.log_intervals.count >= INTERVALS_TO_JUDGE


@kernel
def score_shape(fused: Fused, model: Model, scratch: Scratch, features: ShapeFeatures) -> None:
    """Revise the log odds of AF by the beat's shape, and set the log odds of noise."""
    step_network(model.shape, fused.shape, scratch, features)
    fused.af_log_odds = read_network(model.shape, fused.shape, AF_OUTPUT)
    fused.noise_log_odds = read_network(model.shape, fused.shape, NOISE_OUTPUT)


@kernel
def af_output(fused: Fused) -> float:
    """The log odds of AF, scaled to be the input of a later network."""
    return LOG_ODDS_INPUT_SCALE * fused.af_log_odds


@kernel
def noise_output(fused: Fused) -> float:
    """The log odds of noise, scaled in the same way."""
    return LOG_ODDS_INPUT_SCALE * fused.noise_log_odds


@kernel
def flag_by_log_odds(fused: Fused, beat: BeatRow) -> None:
    beat.p_af = 1 / (1 + exp(-fused.af_log_odds))
    beat.ready = fused.ready
    beat.af = fused.af_log_odds > fused.threshold_log_odds and beat.ready and beat.readable
