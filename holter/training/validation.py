"""Measures the fitting on patients that it left out. All of them are from the fitting data."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from holter.engine.networks.model import AF_OUTPUT
from holter.engine.networks.weights_file import format_weights
from holter.evaluation import Score
from holter.evaluation.records import score_found
from holter.formats.messages import Message, Notify

from .databases import (
    ALL_DATABASES,
    PATIENT_FOLDS,
    POSSIBLE_AF_RECORDS,
    read_fit_data,
    records_in,
)
from .distillation import RHYTHM_RECIPE, SHAPE_RECIPE, fit_networks, rhythm_steps, shape_steps
from .gru_training import NetworkArrays, predict, train
from .steps import Steps

ABLATION_TEST_FOLDS = 2  # An ablation is tested on the first folds, and trained on the others.


def cross_validate(folder: Path, seed: int, effort: float, notify: Notify) -> dict[str, Score]:
    """Return each database's score. Between them, the databases test all four networks.

    A record is scored by a fit that used neither its patient nor any example made from them.
    """
    scores = {name: Score() for name in ALL_DATABASES if name != "noise"}
    for fold in range(PATIENT_FOLDS):
        notify(Message(f"Holding out fold {fold} of 0 to {PATIENT_FOLDS - 1}"))
        other_folds = set(range(PATIENT_FOLDS)) - {fold}
        networks = fit_networks(read_fit_data(folder, other_folds), seed, effort, notify)
        with TemporaryDirectory(prefix="holter-") as scratch:
            model = Path(scratch, "fused.json")
            model.write_text(format_weights(networks, {}), encoding="utf-8")
            for name in scores:
                for record, label in records_in(folder / name, {fold}).items():
                    if (name, record.name) not in POSSIBLE_AF_RECORDS:
                        scores[name] += score_found((record, label), model=model).score
    return {name: score for name, score in scores.items() if score != Score()}


def ablate(folder: Path, seed: int, effort: float) -> Iterator[tuple[str, str, float]]:
    """Train one teacher of each AF network without each group of its inputs.

    Yields the network's name, the group, and the log loss of AF on the patients left out.
    """
    rng = np.random.default_rng(seed)
    train_data = read_fit_data(folder, range(ABLATION_TEST_FOLDS, PATIENT_FOLDS))
    test_data = read_fit_data(folder, range(ABLATION_TEST_FOLDS))
    rhythm_train = rhythm_steps(train_data, rng, effort)
    rhythm_test = rhythm_steps(test_data, rng, effort)
    schedule = RHYTHM_RECIPE.teacher_schedule.scaled(effort)
    rhythm = train(RHYTHM_RECIPE.network, rhythm_train, schedule, rng)
    shape_train = shape_steps(train_data, rhythm, rng, effort)
    shape_test = shape_steps(test_data, rhythm, rng, effort)

    for name, recipe, train_steps, test_steps in (
        ("rhythm", RHYTHM_RECIPE, rhythm_train, rhythm_test),
        ("shape", SHAPE_RECIPE, shape_train, shape_test),
    ):
        schedule = recipe.teacher_schedule.scaled(effort)
        groups = np.array([_group_of(feature) for feature in recipe.network.inputs])
        for group in ("nothing", *dict.fromkeys(groups)):
            kept = groups != group
            train_without = replace(train_steps, inputs=train_steps.inputs * kept)
            test_without = replace(test_steps, inputs=test_steps.inputs * kept)
            weights = train(recipe.network, train_without, schedule, np.random.default_rng(seed))
            yield name, group, _af_log_loss(weights, test_without)


def _group_of(feature: str) -> str:
    """Inputs that carry much the same information form a group, and are left out together."""
    group = feature.split(".")[0]
    if group.endswith("_p"):
        return "p_wave"
    if group.startswith("change"):
        return "change"
    return group


def _af_log_loss(weights: NetworkArrays, steps: Steps) -> float:
    log_odds = predict(weights, steps)[:, AF_OUTPUT]
    losses = np.logaddexp(0, np.where(steps.targets[:, AF_OUTPUT], -log_odds, log_odds))
    return float(np.average(losses, weights=steps.loss_weights[:, AF_OUTPUT]))
