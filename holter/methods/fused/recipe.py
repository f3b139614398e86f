"""The settings with which each of the two networks is fitted."""

import json

import numpy as np

from holter.engine.rhythm.fused import OPINION_SCALE
from holter.engine.rhythm.model import FORMAT, FORMAT_VERSION, RHYTHM, SHAPE, SHIPPED
from holter.engine.runtime import Rows
from holter.engine.runtime.vectors import features_of

from .training import Weights, predict, train

RHYTHM_ROUNDS, SHAPE_ROUNDS = 14_000, 8_000
RHYTHM_BLUR, SHAPE_BLUR = (
    np.array([each.blur for each in features_of(network.features).values()])
    for network in (RHYTHM, SHAPE)
)


def fit_rhythm(steps: Rows, seed: int, effort: float = 1.0) -> Weights:
    return train(
        SHIPPED.dtype["rhythm"],
        steps["rhythm_inputs"],
        steps["timed"],
        steps,
        rounds=round(effort * RHYTHM_ROUNDS),
        decay=0.02,
        blur=RHYTHM_BLUR,
        af_share=0.45,
        seed=seed,
    )


def add_opinion(steps: Rows, rhythm: Weights) -> Rows:
    """Fill in the one input of the shape network that comes from the rhythm network."""
    log_odds = predict(rhythm, steps["rhythm_inputs"], steps["first"], steps["timed"])
    steps["shape_inputs"][:, SHAPE.inputs.index("rhythm_opinion")] = OPINION_SCALE * log_odds[:, 0]
    return steps


def fit_shape(steps: Rows, seed: int, effort: float = 1.0) -> Weights:
    return train(
        SHIPPED.dtype["shape"],
        steps["shape_inputs"],
        np.ones(len(steps), bool),
        steps,
        rounds=round(effort * SHAPE_ROUNDS),
        decay=0.06,
        blur=SHAPE_BLUR,
        af_share=0.33,
        seed=seed,
    )


def held_out_loss(weights: Weights, steps: Rows, column: str) -> float:
    active = steps["timed"] | (column == "shape_inputs")
    log_odds = predict(weights, steps[column], steps["first"], active)[:, 0]
    losses = np.logaddexp(0, np.where(steps["targets"][:, 0], -log_odds, log_odds))
    return float(np.average(losses, weights=steps["weights"][:, 0]))


def model_json(rhythm: Weights, shape: Weights) -> str:
    networks = {
        network: {name: values.astype(float).round(4).tolist() for name, values in weights.items()}
        for network, weights in (("rhythm", rhythm), ("shape", shape))
    }
    stored = {"format": FORMAT, "version": FORMAT_VERSION, **networks}
    return json.dumps(stored, separators=(",", ":")) + "\n"
