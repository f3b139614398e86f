"""Measures a recipe on patients that it was not fitted on, all of them from the fitting data."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from holter.engine.networks.model import AF_OUTPUT
from holter.engine.networks.weights_file import format_weights
from holter.evaluation import Score, find_records
from holter.evaluation.records import score_found
from holter.outputs.terminal import tell

from .recipe import RHYTHM_RECIPE, SHAPE_RECIPE, fit_networks, rhythm_steps, shape_steps
from .sources import DOUBTFUL, FOLDS, RHYTHM_SETS, SIGNAL_SETS, fold_of, read_sources
from .steps import Steps
from .training import Weights, predict, train


def cross_validate(
    folder: Path, folds: Iterable[int], seed: int, effort: float
) -> dict[str, Score]:
    """Score each record with a fit that saw neither its patient nor anything made from them."""
    scores = dict.fromkeys((*RHYTHM_SETS, *SIGNAL_SETS), Score())
    for fold in folds:
        tell(f"Holding out fold {fold} of 0 to {FOLDS - 1}")
        networks = fit_networks(read_sources(folder, set(range(FOLDS)) - {fold}), seed, effort)
        with TemporaryDirectory(prefix="holter-") as scratch:
            model = Path(scratch, "fused.json")
            model.write_text(format_weights(networks, {}), encoding="utf-8")
            for name in scores:
                for record, label in find_records(folder / name).items():
                    if fold_of(record) == fold and (name, record.name) not in DOUBTFUL:
                        scores[name] += score_found((record, label), model=model).score
    return scores


def ablate(folder: Path, seed: int, effort: float) -> Iterator[tuple[str, str, float]]:
    """Fit one teacher without each group of inputs. Yield its log loss on held-out patients."""
    rng = np.random.default_rng(seed)
    halves = read_sources(folder, range(2, FOLDS)), read_sources(folder, range(2))
    timing = [rhythm_steps(sources, rng, effort) for sources in halves]
    rhythm = train(RHYTHM_RECIPE.network, timing[0], RHYTHM_RECIPE.teacher.scaled(effort), rng)
    shape = [shape_steps(sources, rhythm, rng, effort) for sources in halves]
    for name, recipe, both in (("rhythm", RHYTHM_RECIPE, timing), ("shape", SHAPE_RECIPE, shape)):
        groups = np.array([_group_of(feature) for feature in recipe.network.inputs])
        for group in ("nothing", *dict.fromkeys(groups)):
            seen, unseen = (replace(each, inputs=each.inputs * (groups != group)) for each in both)
            rng = np.random.default_rng(seed)
            weights = train(recipe.network, seen, recipe.teacher.scaled(effort), rng)
            yield name, group, _log_loss(weights, unseen)


def _group_of(feature: str) -> str:
    """Features that stand in for each other are left out together."""
    group = feature.split(".")[0]
    return "p_wave" if group.endswith("_p") else "change" if group.startswith("change") else group


def _log_loss(weights: Weights, steps: Steps) -> float:
    log_odds = predict(weights, steps)[:, AF_OUTPUT]
    losses = np.logaddexp(0, np.where(steps.targets[:, AF_OUTPUT], -log_odds, log_odds))
    return float(np.average(losses, weights=steps.weights[:, AF_OUTPUT]))
