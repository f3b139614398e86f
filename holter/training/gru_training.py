"""Trains one GRU with JAX, by truncated backpropagation through time.

A batch is many sequences, each of which reads its own part of the `Steps` table. In one round every
sequence reads a few steps, and the weights are updated once. A sequence keeps its memory from one
round to the next.
"""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax
from numpy.random import Generator

from holter.engine.networks.gru import TANH_LIMIT, Network
from holter.engine.runtime import Singles
from holter.engine.runtime.vectors import features_of

from .steps import Steps

NetworkArrays = dict[str, Any]  # one network's weights, by their names in the weights file

BATCH_SEQUENCES = 256
STEPS_PER_ROUND = 48
ROUNDS_PER_CALL = 50  # One call of the compiled function runs this many.
RESTART_CHANCE = 0.05  # that a sequence moves to the start of a random example after a round
# The most of its memory that a unit can keep for one step. It limits the memory to a few hundred
# steps, so the network behaves in a day's recording as it does in a short example.
DEFAULT_RETENTION = 0.995
# Tables are padded to a multiple of this many rows, so that similar ones share a compilation.
_TABLE_PADDING_ROWS = 1 << 16
_TRAINED_ARRAYS = ("bias", "input", "memory", "output", "output_bias")


@dataclass(frozen=True)
class Schedule:
    """The settings of one training run."""

    rounds: int
    learning_rate: float = 0.02  # at its peak
    weight_decay: float = 0.02
    retention: float = DEFAULT_RETENTION
    jitter_scale: float = 1.0  # multiplies the augmentation jitter that each input declares

    def scaled(self, effort: float) -> "Schedule":
        """Multiply the rounds by `effort`, rounding up to whole calls."""
        calls = math.ceil(effort * self.rounds / ROUNDS_PER_CALL)
        return replace(self, rounds=calls * ROUNDS_PER_CALL)


@jax.custom_jvp
def _fast_tanh(x: Any) -> Any:
    """The engine's rational approximation of tanh."""
    x = jnp.clip(x, -TANH_LIMIT, TANH_LIMIT)
    return x * (27 + x * x) / (27 + 9 * x * x)


@_fast_tanh.defjvp
def _fast_tanh_derivative(primals: Any, tangents: Any) -> tuple[Any, Any]:
    x = jnp.clip(primals[0], -TANH_LIMIT, TANH_LIMIT)
    return _fast_tanh(primals[0]), tangents[0] * ((9 - x * x) / (9 + 3 * x * x)) ** 2


def _run_gru(
    weights: NetworkArrays, memory: Any, inputs: Any, reset: Any, active: Any
) -> tuple[Any, Any]:
    """Return the last memory, and the log odds at every step.

    The arrays have the shape (step, ..., sequence). With the sequences last, this is four times as
    fast on a CPU. `step` must compute what the engine's `step_network` does.
    """
    units = len(memory)

    def step(memory: Any, row: Any) -> tuple[Any, Any]:
        inputs, reset, active = row
        memory = memory * (1 - reset)
        from_inputs = weights["input"].T @ inputs + weights["bias"][:, None]
        from_memory = weights["memory"].T @ memory
        gates = 0.5 * (1 + _fast_tanh(0.5 * (from_inputs[: 2 * units] + from_memory[: 2 * units])))
        candidate = _fast_tanh(from_inputs[2 * units :] + gates[:units] * from_memory[2 * units :])
        memory += active * (1 - weights["retention"] * gates[units:]) * (candidate - memory)
        return memory, weights["output"] @ memory + weights["output_bias"][:, None]

    return jax.lax.scan(jax.checkpoint(step, prevent_cse=False), memory, (inputs, reset, active))


def predict(weights: NetworkArrays, steps: Steps) -> Singles:
    """Return the log odds of each output at every step."""
    # Cut the table, at resets, into sequences of about equal length, and run them side by side.
    resets = np.flatnonzero(steps.reset)
    even_cuts = np.linspace(0, resets[-1], BATCH_SEQUENCES, endpoint=False)
    starts = resets[np.searchsorted(resets, even_cuts)]
    lengths = np.diff(starts, append=len(steps))
    offsets = np.arange(lengths.max())
    rows = np.minimum(starts + offsets[:, None], len(steps) - 1)
    inputs = steps.inputs[rows].transpose(0, 2, 1)
    memory = jnp.zeros((len(weights["memory"]), BATCH_SEQUENCES))
    _, log_odds = jax.jit(_run_gru)(weights, memory, inputs, steps.reset[rows], steps.active[rows])
    return np.asarray(log_odds).transpose(2, 0, 1)[offsets < lengths[:, None]]


def initial_weights(network: Network, rng: Generator) -> NetworkArrays:
    inputs, units, outputs = len(network.inputs), network.units, len(network.outputs)
    # The update gates start with a range of biases, so some units forget quickly and some slowly.
    update_bias = np.linspace(-1, 3.5, units)
    weights = {
        "input": rng.normal(0, 0.6 / inputs**0.5, (inputs, 3 * units)),
        "memory": rng.normal(0, 0.6 / units**0.5, (units, 3 * units)),
        "output": rng.normal(0, 0.6 / units**0.5, (outputs, units)),
        "bias": np.concatenate([np.zeros(units), update_bias, np.zeros(units)]),
        "output_bias": np.zeros(outputs),
    }
    return {name: values.astype(np.float32) for name, values in weights.items()}


def _optimiser(schedule: Schedule) -> Any:
    """Muon for the two large matrices, and Adam for the rest. The rate rises, then falls to 0."""
    warm_up = schedule.rounds // 30
    rate = optax.join_schedules(
        [
            optax.linear_schedule(0, schedule.learning_rate, warm_up),
            optax.linear_schedule(schedule.learning_rate, 0, schedule.rounds - warm_up),
        ],
        [warm_up],
    )
    matrix = optax.contrib.MuonDimensionNumbers()
    muon = optax.contrib.muon(
        rate,
        beta=0.9,
        weight_decay=schedule.weight_decay,
        adam_learning_rate=lambda count: rate(count) * 0.3,
        muon_weight_dimension_numbers={
            name: matrix if name in ("input", "memory") else None for name in _TRAINED_ARRAYS
        },
    )
    return optax.chain(optax.clip_by_global_norm(0.5), muon)


def _as_table(steps: Steps) -> tuple[Any, tuple[int, ...]]:
    """Return the fields of `steps` side by side, and the columns at which to split them again."""
    fields = [
        steps.inputs,
        steps.reset[:, None],
        steps.active[:, None],
        steps.targets,
        steps.loss_weights,
    ]
    splits = np.cumsum([field.shape[1] for field in fields])[:-1]
    rows = np.hstack(fields, dtype=np.float32)
    # The first rows are repeated at the end, for a sequence that reads past the last step.
    extra = STEPS_PER_ROUND + -(len(rows) + STEPS_PER_ROUND) % _TABLE_PADDING_ROWS
    table = np.vstack([rows, np.resize(rows[:extra], (extra, rows.shape[1]))])
    return jnp.asarray(table), tuple(splits.tolist())


@partial(jax.jit, static_argnames=("schedule", "splits"))
def _run_rounds(
    state: Any, table: Any, rounds: Any, schedule: Schedule, splits: tuple[int, ...]
) -> Any:
    """Advance `state`, which is the weights, the optimiser's state and the sequences' memory.

    `rounds` holds, for each round, the row at which each sequence reads and its input jitter.
    """
    optimiser = _optimiser(schedule)

    def loss(weights: NetworkArrays, memory: Any, batch: Any, jitter: Any) -> tuple[Any, Any]:
        inputs, reset, active, targets, loss_weights = jnp.split(batch, splits, axis=1)
        weights = weights | {"retention": schedule.retention}
        memory, log_odds = _run_gru(weights, memory, inputs + jitter, reset, active)
        errors = optax.sigmoid_binary_cross_entropy(log_odds, targets)
        return (errors * loss_weights).mean(), memory

    def run_round(state: Any, this_round: Any) -> tuple[Any, None]:
        weights, optimiser_state, memory = state
        positions, jitter = this_round
        read = jax.vmap(lambda row: jax.lax.dynamic_slice_in_dim(table, row, STEPS_PER_ROUND))
        batch = read(positions).transpose(1, 2, 0)
        gradient, memory = jax.grad(loss, has_aux=True)(weights, memory, batch, jitter)
        updates, optimiser_state = optimiser.update(gradient, optimiser_state, weights)
        return (optax.apply_updates(weights, updates), optimiser_state, memory), None

    return jax.lax.scan(run_round, state, rounds)[0]


def train(network: Network, steps: Steps, schedule: Schedule, rng: Generator) -> NetworkArrays:
    """Train a network from random weights."""
    weights = initial_weights(network, rng)
    declared_jitter = [each.jitter for each in features_of(network.features).values()]
    jitter_sizes = schedule.jitter_scale * np.array(declared_jitter, np.float32)
    table, splits = _as_table(steps)

    example_starts = np.flatnonzero(steps.reset)
    positions = rng.choice(example_starts, BATCH_SEQUENCES)
    memory = jnp.zeros((network.units, BATCH_SEQUENCES))
    state = (weights, _optimiser(schedule).init(weights), memory)
    for _ in range(schedule.rounds // ROUNDS_PER_CALL):
        positions_by_round = []
        for _ in range(ROUNDS_PER_CALL):
            positions_by_round.append(positions)
            restarts = rng.random(BATCH_SEQUENCES) < RESTART_CHANCE
            next_rows = (positions + STEPS_PER_ROUND) % len(steps)
            positions = np.where(restarts, rng.choice(example_starts, BATCH_SEQUENCES), next_rows)
        shape = (ROUNDS_PER_CALL, len(jitter_sizes), BATCH_SEQUENCES)
        jitter = jitter_sizes[:, None] * rng.standard_normal(shape, np.float32)
        rounds = (np.array(positions_by_round), jitter)
        state = jax.block_until_ready(_run_rounds(state, table, rounds, schedule, splits))
    trained = {name: np.asarray(state[0][name]) for name in _TRAINED_ARRAYS}
    return trained | {"retention": schedule.retention}
