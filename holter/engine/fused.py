"""The fused detector: evidence in, a probability of AF and a live flag out."""

import math

from numba.extending import overload

from .kernels import Record, kernel, layout
from .network import RHYTHM_CELL, SHAPE_CELL, read_network, step_network
from .rhythm_evidence import CHANGE, LOG_INTERVALS, NEAREST, RATE, describe_interval
from .shape_evidence import RHYTHM_OPINION, TIMING

FEWEST_INTERVALS = 4
FORGET_AFTER_S = 6.0
# Log odds by which the evidence must pass the threshold to change the flag
HYSTERESIS = 0.4
OPINION_SCALE = 0.25

FUSED = layout(
    threshold="f8",  # as log odds
    flag="?",
    last_time="f8",
    logs=LOG_INTERVALS,
    rhythm=RHYTHM_CELL,
    shape=SHAPE_CELL,
)


@kernel
def hear_rhythm(fused: Record, model: Record, intervals: Record, beat: Record) -> float:
    """Return the log odds of AF by rhythm alone."""
    if beat.time - fused.last_time > FORGET_AFTER_S:
        fused.rhythm.memory[:] = 0
        fused.shape.memory[:] = 0
        fused.logs.count, fused.flag = 0, False
    fused.last_time = beat.time
    if not math.isnan(beat.rr):
        describe_interval(fused.logs, intervals, beat, fused.rhythm.inputs)
        step_network(model.rhythm, fused.rhythm)
    return read_network(model.rhythm, fused.rhythm, 0)


@kernel
def join_shape(fused: Record, model: Record, beat: Record, by_rhythm: float) -> tuple[float, float]:
    """Return the log odds of AF and of noise, once the beat's shape has been described."""
    inputs, timing, timed = fused.shape.inputs, fused.rhythm.inputs, not math.isnan(beat.rr)
    inputs[TIMING] = timed * timing[RATE]
    inputs[TIMING + 1] = timed * timing[CHANGE]
    inputs[TIMING + 2] = timed * timing[NEAREST]
    inputs[RHYTHM_OPINION] = OPINION_SCALE * by_rhythm
    step_network(model.shape, fused.shape)
    return read_network(model.shape, fused.shape, 0), read_network(model.shape, fused.shape, 1)


@kernel
def judge_by_odds(fused: Record, beat: Record, log_odds: float) -> None:
    fused.flag = log_odds > fused.threshold + (-HYSTERESIS if fused.flag else HYSTERESIS)
    beat.p_af = 1 / (1 + math.exp(-log_odds))
    beat.ready = fused.logs.count >= FEWEST_INTERVALS
    beat.af = fused.flag and beat.ready and beat.readable


def keep_evidence(fused: Record, beat: Record) -> None:
    """Copy the networks' inputs into a beat's row, if it has room: fitting asks for such rows."""
    raise NotImplementedError("only kernels call this")


@overload(keep_evidence)
def _keep_evidence(fused, beat):  # type: ignore[no-untyped-def]
    def copy(fused, beat):  # type: ignore[no-untyped-def]
        for i in range(len(beat.rhythm_inputs)):
            beat.rhythm_inputs[i] = fused.rhythm.inputs[i]
        for i in range(len(beat.shape_inputs)):
            beat.shape_inputs[i] = fused.shape.inputs[i]

    return copy if "rhythm_inputs" in beat.fields else lambda fused, beat: None
