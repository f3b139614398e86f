"""The fused detector: one network reads the rhythm, and a second joins that with each beat's shape.

The second also says whether the beats are real, so both run whichever detector is chosen.
"""

import math
from typing import Annotated

from ..features.measure import ShapeFeatures, Timing
from ..features.rr_pattern import is_steady
from ..networks.gru import Cell, Scratch, read_network, step_network
from ..networks.model import AF_OUTPUT, NOISE_OUTPUT, RHYTHM, SHAPE, Model
from ..runtime import Single, State, kernel
from ..runtime.maths import exp
from ..runtime.tables import BeatRow

FEWEST_INTERVALS = 4
HYSTERESIS = 0.4  # log odds by which the evidence must pass the threshold to change the flag
OPINION_SCALE = 0.25
STEADY_LOG_ODDS = -1.0  # at most: a steady rhythm is not AF, whatever it looks like


class Fused(State):
    # As log odds
    threshold: Single
    af: Single
    noise: Single
    flag: bool
    ready: bool
    steady: bool
    rhythm: Annotated[Cell, RHYTHM.cell()]
    shape: Annotated[Cell, SHAPE.cell()]


@kernel
def weigh_rhythm(
    fused: Fused, model: Model, scratch: Scratch, timing: Timing, beat: BeatRow
) -> None:
    """Set the odds of AF by rhythm alone."""
    if timing.afresh:
        fused.rhythm.memory[:] = 0
        fused.shape.memory[:] = 0
        fused.flag = False
    if not math.isnan(beat.rr):
        step_network(model.rhythm, fused.rhythm, scratch, timing.features)
    fused.af = read_network(model.rhythm, fused.rhythm, AF_OUTPUT)
    fused.ready = timing.logs.count >= FEWEST_INTERVALS
    fused.steady = fused.ready and is_steady(timing.logs)


@kernel
def weigh_shape(fused: Fused, model: Model, scratch: Scratch, features: ShapeFeatures) -> None:
    """Revise the odds of AF by the beat's shape, and set those of noise."""
    features.rhythm_opinion = OPINION_SCALE * fused.af
    step_network(model.shape, fused.shape, scratch, features)
    fused.af = read_network(model.shape, fused.shape, AF_OUTPUT)
    fused.noise = read_network(model.shape, fused.shape, NOISE_OUTPUT)


@kernel
def judge_by_odds(fused: Fused, beat: BeatRow) -> None:
    if fused.steady:
        fused.af = min(fused.af, STEADY_LOG_ODDS, fused.threshold - 2 * HYSTERESIS)
    fused.flag = fused.af > fused.threshold + (-HYSTERESIS if fused.flag else HYSTERESIS)
    beat.p_af = 1 / (1 + exp(-fused.af))
    beat.ready = fused.ready
    beat.af = fused.flag and beat.ready and beat.readable
