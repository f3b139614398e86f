"""Trains one GRU with JAX. `_step` mirrors `holter.engine.network.step_network`."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

from holter.engine.runtime import Rows
from holter.evaluation.spans import Floats

Weights = dict[str, Any]

LANES, BEATS_A_STEP = 128, 64
LEARNING_RATE = 0.012


def _squash(x: Any) -> Any:
    x = jnp.clip(x, -3, 3)
    return x * (27 + x * x) / (27 + 9 * x * x)


def _run(weights: Weights, memory: Any, inputs: Any, first: Any, active: Any) -> tuple[Any, Any]:
    """Arrays are (beat, lane, ...). Returns the last memory, and the log odds at every beat."""
    units = memory.shape[1]

    def _step(memory: Any, beat: Any) -> tuple[Any, Any]:
        driven, first, active = beat
        memory = jnp.where(first[:, None], 0.0, memory)
        recalled = memory @ weights["memory"]
        gates = 0.5 * (1 + _squash(0.5 * (driven[:, : 2 * units] + recalled[:, : 2 * units])))
        new = _squash(driven[:, 2 * units :] + gates[:, :units] * recalled[:, 2 * units :])
        memory = jnp.where(active[:, None], new + gates[:, units:] * (memory - new), memory)
        return memory, memory

    driven = inputs @ weights["input"] + weights["bias"]
    memory, memories = jax.lax.scan(_step, memory, (driven, first, active))
    return memory, memories @ weights["output"].T + weights["output_bias"]


def predict(weights: Weights, inputs: Floats, first: Any, active: Any) -> Floats:
    """The log odds at every beat of examples laid end to end."""
    memory = jnp.zeros((1, len(weights["memory"])))
    lane = (inputs[:, None], first[:, None], active[:, None])
    return np.asarray(jax.jit(_run)(weights, memory, *lane)[1][:, 0])


def _initial(shapes: np.dtype[Any], rng: np.random.Generator) -> Weights:
    weights = {name: np.zeros(shapes[name].shape, np.float32) for name in shapes.names or ()}
    for name in ("input", "memory", "output"):
        weights[name] += rng.normal(0, 0.15, weights[name].shape)
    # Some units start quick and some slow to forget.
    units = len(weights["memory"])
    weights["bias"][units : 2 * units] = np.linspace(-1, 3.5, units)
    return weights


def train(
    shapes: np.dtype[Any],
    inputs: Floats,
    active: Any,
    steps: Rows,
    *,
    rounds: int,
    decay: float,
    blur: Floats,
    af_share: float,
    seed: int,
) -> Weights:
    """Lanes read on through the examples, and carry their memory from one round to the next.

    Each input is shifted at random by about `blur`, so that it cannot serve to know a patient by.
    AF is weighted to make up `af_share` of the beats.
    """
    rng = np.random.default_rng(seed)
    weights = _initial(shapes, rng)
    outputs = len(weights["output"])
    schedule = optax.warmup_cosine_decay_schedule(0.0, LEARNING_RATE, rounds // 30, rounds)
    matrices = {name: "bias" not in name for name in weights}
    optimiser = optax.chain(
        optax.clip_by_global_norm(0.5), optax.adamw(schedule, weight_decay=decay, mask=matrices)
    )

    def loss(weights: Weights, memory: Any, batch: Any) -> tuple[Any, Any]:
        *beats, targets, shares = batch
        memory, log_odds = _run(weights, memory, *beats)
        errors = optax.sigmoid_binary_cross_entropy(log_odds, targets)
        return (errors * shares).mean(), memory

    @jax.jit
    def improve(weights: Weights, state: Any, memory: Any, batch: Any) -> Any:
        gradient, memory = jax.grad(loss, has_aux=True)(weights, memory, batch)
        updates, state = optimiser.update(gradient, state, weights)
        return optax.apply_updates(weights, updates), state, memory

    targets, shares = steps["targets"][:, :outputs], steps["weights"][:, :outputs].copy()
    af = np.average(targets[:, 0], weights=shares[:, 0])
    shares[:, 0] *= np.where(targets[:, 0], af_share / af, (1 - af_share) / (1 - af))
    columns = [inputs, steps["first"], active, targets, shares]
    columns = [np.ascontiguousarray(column) for column in columns]
    starts = np.flatnonzero(steps["first"])
    places = rng.choice(starts, LANES)
    state, memory = optimiser.init(weights), jnp.zeros((LANES, len(weights["memory"])))
    for _ in range(rounds):
        index = (places + np.arange(BEATS_A_STEP)[:, None]) % len(steps)
        batch = [column.take(index, axis=0) for column in columns]
        batch[0] += (blur * rng.normal(size=(LANES, len(blur)))).astype(np.float32)
        weights, state, memory = improve(weights, state, memory, batch)
        places = np.where(rng.random(LANES) < 0.03, rng.choice(starts, LANES), index[-1] + 1)
    return {name: np.asarray(values) for name, values in weights.items()}
