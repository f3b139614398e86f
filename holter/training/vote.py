"""Fits the network that votes on beats between leads: python -m holter.training.vote DATA/fit.

Its inputs depend on its own earlier votes. So the first examples are made with every peak accepted,
and each later round adds examples that were made with the weights of the round before.
"""

import argparse
import json
from importlib.resources import files
from pathlib import Path

import numpy as np
from numpy.lib.recfunctions import structured_to_unstructured
from numpy.random import Generator
from scipy.optimize import minimize
from scipy.special import expit

from holter.engine import Monitor
from holter.engine.fusion.vote import HIDDEN_UNITS, INPUTS, parse_vote_weights
from holter.engine.monitor import state_of
from holter.engine.runtime import Singles
from holter.outputs.atomic import replacing
from holter.outputs.spans import Flags, Floats

from .databases import FitData, read_fit_data
from .vote_sampler import PairSampler

PAIRS_BY_ROUND = (300, 900, 1500)
WEIGHT_DECAY = 2e-5
ITERATIONS = 300
ACCEPT_ALL = '{"weights": {"output_bias": 1}}'
# A peak this near a true beat is that beat. One further than the second limit is another wave.
SAME_BEAT_S = 0.09
OTHER_WAVE_S = 0.125
UNLABELLED_END_S = 0.3  # A beat just outside an example may show in it.


def record_votes(samples: Floats, fs: float, weights: str) -> tuple[Floats, Singles]:
    """Return the time and the inputs of each vote. Of two in one frame, only the last is seen."""
    monitor = Monitor(fs, leads=2)
    state = state_of(monitor)[0]
    state["vote"]["weights"] = parse_vote_weights(weights)
    time, inputs = state["vote"]["time"], structured_to_unstructured(state["vote"]["features"])
    times, rows, frame = [0.0], [], int(state["frame_length"][0])
    for start in range(0, len(samples), frame):
        monitor.push(samples[start : start + frame])
        if time[0] != times[-1]:
            times.append(time[0])
            rows.append(inputs[0].copy())
    return np.array(times[1:]), np.array(rows, np.float32).reshape(-1, INPUTS)


def draw_votes(sampler: PairSampler, weights: str) -> tuple[Singles, Flags]:
    """Return the inputs of the votes in one example, and whether each peak was a beat."""
    samples, lead = sampler.draw_pair()
    times, inputs = record_votes(samples, lead.fs, weights)
    distance = np.abs(times[:, None] - lead.beats.times).min(axis=1, initial=np.inf)
    is_beat = distance < SAME_BEAT_S
    is_known = (times > UNLABELLED_END_S) & (times < len(samples) / lead.fs - UNLABELLED_END_S)
    is_known &= is_beat | (distance > OTHER_WAVE_S)
    return inputs[is_known], is_beat[is_known]


def train_vote(inputs: Singles, is_beat: Flags, rng: Generator) -> dict[str, Floats]:
    """Minimise the log loss of one hidden layer of rectified linear units."""
    rows = np.column_stack([inputs, np.ones(len(inputs), np.float32)])
    split = rows.shape[1] * HIDDEN_UNITS

    def unpack(flat: Floats) -> dict[str, Floats]:
        hidden = flat[:split].reshape(-1, HIDDEN_UNITS)
        return {"hidden": hidden, "output": flat[split:-1], "output_bias": flat[-1]}

    def loss_and_gradient(flat: Floats) -> tuple[float, Floats]:
        weights = unpack(flat.astype(np.float32))
        hidden = np.maximum(rows @ weights["hidden"], 0)
        log_odds = hidden @ weights["output"] + weights["output_bias"]
        loss = np.mean(np.logaddexp(0, log_odds) - is_beat * log_odds, dtype=float)
        errors = (expit(log_odds) - is_beat) / len(rows)
        by_hidden = (rows.T @ ((hidden > 0) * errors[:, None])) * weights["output"]
        gradient = np.concatenate([by_hidden.ravel(), errors @ hidden, [errors.sum()]])
        return loss + WEIGHT_DECAY * flat @ flat, gradient + 2 * WEIGHT_DECAY * flat

    start = rng.normal(0, 0.2, split + HIDDEN_UNITS + 1)
    options = {"maxiter": ITERATIONS}
    return unpack(
        minimize(loss_and_gradient, start, method="L-BFGS-B", jac=True, options=options).x
    )


def fit_vote(data: FitData, seed: int, effort: float = 1.0) -> str:
    """Return the text of a weights file."""
    rng = np.random.default_rng(seed)
    sampler = PairSampler(data, rng)
    examples: list[tuple[Singles, Flags]] = []
    text = ACCEPT_ALL
    for pairs in PAIRS_BY_ROUND:
        examples += [draw_votes(sampler, text) for _ in range(round(effort * pairs))]
        inputs, is_beat = map(np.concatenate, zip(*examples, strict=True))
        weights = train_vote(inputs, is_beat, rng)
        rounded = {name: np.round(values, 4).tolist() for name, values in weights.items()}
        text = json.dumps({"seed": seed, "weights": rounded}, separators=(",", ":")) + "\n"
    return text


def main() -> None:
    parser = argparse.ArgumentParser(description="Rewrite the shipped weights of the leads' vote.")
    parser.add_argument("data", type=Path, help="a folder of databases, such as DATA/fit")
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_args()
    text = fit_vote(read_fit_data(args.data), args.seed)
    with replacing(Path(str(files("holter.engine.fusion") / "vote.json"))) as scratch:
        scratch.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main()
