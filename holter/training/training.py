"""Trains one GRU with JAX. `_step` mirrors `holter.engine.rhythm.gru.step_network`."""

import math
from dataclasses import dataclass, replace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator

from holter.engine.networks.gru import SQUASH_LIMIT, Network
from holter.engine.runtime import Singles
from holter.engine.runtime.vectors import features_of

from .steps import Steps

Weights = dict[str, Any]

LANES, STEPS_A_ROUND, ROUNDS_AT_ONCE = 256, 48, 50
JUMP = 0.05  # the chance that a lane moves to another example after a round
# No unit remembers for more than some hundred beats, so a day is no different from an example.
RETENTION = 0.995
_TRAINED = ("bias", "input", "memory", "output", "output_bias")


@dataclass(frozen=True)
class Schedule:
    rounds: int
    learning_rate: float = 0.02
    decay: float = 0.02
    retention: float = RETENTION
    blur: float = 1.0  # times each feature's own

    def scaled(self, effort: float) -> "Schedule":
        return replace(
            self, rounds=ROUNDS_AT_ONCE * math.ceil(effort * self.rounds / ROUNDS_AT_ONCE)
        )


@jax.custom_jvp
def _squash(x: Any) -> Any:
    x = jnp.clip(x, -SQUASH_LIMIT, SQUASH_LIMIT)
    return x * (27 + x * x) / (27 + 9 * x * x)


@_squash.defjvp
def _squash_slope(point: Any, change: Any) -> tuple[Any, Any]:
    x = jnp.clip(point[0], -SQUASH_LIMIT, SQUASH_LIMIT)
    return _squash(point[0]), change[0] * ((9 - x * x) / (9 + 3 * x * x)) ** 2


def _run(weights: Weights, memory: Any, inputs: Any, first: Any, active: Any) -> tuple[Any, Any]:
    """Arrays are (step, ..., lane): with lanes last, this is four times as fast on a CPU.

    Returns the last memory, and the log odds at every step.
    """
    units = len(memory)

    def _step(memory: Any, now: Any) -> tuple[Any, Any]:
        inputs, first, active = now
        memory = memory * (1 - first)
        driven = weights["input"].T @ inputs + weights["bias"][:, None]
        recalled = weights["memory"].T @ memory
        gates = 0.5 * (1 + _squash(0.5 * (driven[: 2 * units] + recalled[: 2 * units])))
        new = _squash(driven[2 * units :] + gates[:units] * recalled[2 * units :])
        memory += active * (1 - weights["retention"] * gates[units:]) * (new - memory)
        return memory, weights["output"] @ memory + weights["output_bias"][:, None]

    return jax.lax.scan(jax.checkpoint(_step, prevent_cse=False), memory, (inputs, first, active))


def predict(weights: Weights, steps: Steps) -> Singles:
    """The log odds at every step."""
    starts = np.flatnonzero(steps.first)
    edges = starts[np.searchsorted(starts, np.linspace(0, starts[-1], LANES, endpoint=False))]
    lengths = np.diff(edges, append=len(steps))
    places = np.minimum(edges + np.arange(lengths.max())[:, None], len(steps) - 1)
    lanes = steps.inputs[places].transpose(0, 2, 1), steps.first[places], steps.active[places]
    memory = jnp.zeros((len(weights["memory"]), LANES))
    log_odds = np.asarray(jax.jit(_run)(weights, memory, *lanes)[1]).transpose(2, 0, 1)
    return log_odds[np.arange(lengths.max()) < lengths[:, None]]


def _initial(network: Network, rng: Generator) -> Weights:
    units, outputs = network.units, len(network.outputs)
    weights = {
        "input": rng.normal(0, 0.6 / len(network.inputs) ** 0.5, (len(network.inputs), 3 * units)),
        "memory": rng.normal(0, 0.6 / units**0.5, (units, 3 * units)),
        "output": rng.normal(0, 0.6 / units**0.5, (outputs, units)),
        # Some units start quick and some slow to forget.
        "bias": np.concatenate([np.zeros(units), np.linspace(-1, 3.5, units), np.zeros(units)]),
        "output_bias": np.zeros(outputs),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def _optimiser(schedule: Schedule) -> Any:
    rounds, peak = schedule.rounds, schedule.learning_rate
    rate = optax.join_schedules(
        [
            optax.linear_schedule(0, peak, rounds // 30),
            optax.linear_schedule(peak, 0, rounds - rounds // 30),
        ],
        [rounds // 30],
    )
    matrices = optax.contrib.MuonDimensionNumbers()
    muon = optax.contrib.muon(
        rate,
        beta=0.9,
        weight_decay=schedule.decay,
        adam_learning_rate=lambda count: rate(count) * 0.3,
        muon_weight_dimension_numbers={
            name: matrices if name in ("input", "memory") else None for name in _TRAINED
        },
    )
    return optax.chain(optax.clip_by_global_norm(0.5), muon)


def train(network: Network, steps: Steps, schedule: Schedule, rng: Generator) -> Weights:
    """Lanes read on through the examples, and carry their memory from one round to the next."""
    weights, optimiser = _initial(network, rng), _optimiser(schedule)
    blur = schedule.blur * np.array(
        [each.blur for each in features_of(network.features).values()], np.float32
    )
    fixed = {"retention": schedule.retention}
    columns = [steps.inputs, steps.first[:, None], steps.active[:, None]]
    columns += [steps.targets, steps.weights]
    cuts = np.cumsum([column.shape[1] for column in columns])[:-1]
    rows = np.hstack(columns, dtype=np.float32)
    table = jnp.asarray(np.vstack([rows, np.resize(rows, (STEPS_A_ROUND, rows.shape[1]))]))

    def loss(weights: Weights, memory: Any, batch: Any, shifts: Any) -> tuple[Any, Any]:
        inputs, first, active, targets, shares = jnp.split(batch, cuts, axis=1)
        memory, log_odds = _run(weights | fixed, memory, inputs + shifts, first, active)
        errors = optax.sigmoid_binary_cross_entropy(log_odds, targets)
        return (errors * shares).mean(), memory

    @jax.jit
    def improve(progress: Any, table: Any, rounds: Any) -> Any:
        def one_round(progress: Any, drawn: Any) -> tuple[Any, None]:
            (weights, state, memory), (places, shifts) = progress, drawn
            read = jax.vmap(lambda at: jax.lax.dynamic_slice_in_dim(table, at, STEPS_A_ROUND))
            batch = read(places).transpose(1, 2, 0)
            gradient, memory = jax.grad(loss, has_aux=True)(weights, memory, batch, shifts)
            updates, state = optimiser.update(gradient, state, weights)
            return (optax.apply_updates(weights, updates), state, memory), None

        return jax.lax.scan(one_round, progress, rounds)[0]

    starts = np.flatnonzero(steps.first)
    places = rng.choice(starts, LANES)
    progress = (weights, optimiser.init(weights), jnp.zeros((network.units, LANES)))
    for _ in range(schedule.rounds // ROUNDS_AT_ONCE):
        visited = []
        for _ in range(ROUNDS_AT_ONCE):
            visited.append(places)
            onward = (places + STEPS_A_ROUND) % len(steps)
            places = np.where(rng.random(LANES) < JUMP, rng.choice(starts, LANES), onward)
        shifts = blur[:, None] * rng.standard_normal((ROUNDS_AT_ONCE, len(blur), LANES), np.float32)
        progress = jax.block_until_ready(improve(progress, table, (np.array(visited), shifts)))
    return {name: np.asarray(progress[0][name]) for name in _TRAINED} | fixed
