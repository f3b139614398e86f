"""How the networks are fitted: each as the student of several teachers.

One fit depends on its seed wherever the data leave it free, and new patients fall just there.
The mean of several fits varies far less, and a student that learns that mean keeps its size.
"""

from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from holter.engine.networks.gru import Network
from holter.engine.networks.model import AF_OUTPUT, LABELLER, RHYTHM, SHAPE, WAVEFORM
from holter.engine.networks.weights_file import NO_WEIGHTS, format_weights, parse_weights
from holter.engine.rhythm.fused import OPINION_SCALE
from holter.outputs.terminal import tell

from .examples import draw_rhythm_steps, draw_signal_steps
from .label_examples import draw_label_steps
from .sources import Sources
from .steps import Steps
from .training import Schedule, Weights, predict, train
from .waveform_examples import draw_waveform_steps

# The share of beats that `p_af` takes to be AF, before it has seen any
AF_SHARE = 0.3
TEMPERATURE = 2.0  # softens the lessons, so that they also tell how sure the teachers are
SHIFT = 0.3  # standard deviations
UNLABELLED_WEIGHT = 0.5  # a student learns from these steps too


@dataclass(frozen=True)
class Recipe:
    network: Network
    teachers: int
    teacher: Schedule
    student: Schedule


_STUDENT = Schedule(5000, decay=0.005, blur=0)
RHYTHM_RECIPE = Recipe(RHYTHM, 8, Schedule(1500), _STUDENT)
SHAPE_RECIPE = Recipe(SHAPE, 6, Schedule(1500, decay=0.05, blur=1.5), _STUDENT)
# A long memory would let one wrong label hold on to every beat after it.
LABELLER_RECIPE = Recipe(
    LABELLER, 4, Schedule(2000, retention=0.9), replace(_STUDENT, retention=0.9)
)
WAVEFORM_RECIPE = Recipe(
    WAVEFORM, 6, Schedule(2000, decay=0.05, retention=0.95), replace(_STUDENT, retention=0.95)
)


def distil(recipe: Recipe, draws: list[Steps], rng: Generator, effort: float) -> Weights:
    """The teachers take turns at the draws of examples. The student gets all, half shifted."""
    halves = enumerate(draws * (1 + len(draws) % 2))
    lessons = Steps.join([_shifted(steps, rng) if place % 2 else steps for place, steps in halves])
    weights = np.where(lessons.weights > 0, lessons.weights, UNLABELLED_WEIGHT)
    log_odds = np.zeros_like(lessons.targets)
    for steps in islice(cycle(draws), recipe.teachers):
        teacher = train(recipe.network, steps, recipe.teacher.scaled(effort), rng)
        log_odds += predict(teacher, lessons) / recipe.teachers
    lessons = replace(lessons, targets=expit(log_odds / TEMPERATURE), weights=weights)
    student = train(recipe.network, lessons, recipe.student.scaled(effort), rng)
    return student | {name: TEMPERATURE * student[name] for name in ("output", "output_bias")}


def _shifted(steps: Steps, rng: Generator) -> Steps:
    """Patients that the data lack: each example's inputs, moved by some of their own spread.

    They have no truth, but the student must agree with its teachers there too.
    """
    example = np.cumsum(steps.first) - 1
    shifts = rng.standard_normal((example[-1] + 1, steps.inputs.shape[1]), np.float32)
    shifts *= SHIFT * steps.inputs.std(axis=0)
    return replace(steps, inputs=steps.inputs + shifts[example])


def rhythm_steps(sources: Sources, rng: Generator, effort: float) -> Steps:
    return draw_rhythm_steps(sources, rng, effort).with_share(AF_OUTPUT, AF_SHARE)


def shape_steps(sources: Sources, rhythm: Weights, rng: Generator, effort: float) -> Steps:
    timing, shape = draw_signal_steps(sources, rng, effort)
    opinion = OPINION_SCALE * predict(rhythm, timing)[:, AF_OUTPUT]
    shape.inputs[:, SHAPE.inputs.index("rhythm_opinion")] = opinion
    return shape.with_share(AF_OUTPUT, AF_SHARE)


def fit_networks(sources: Sources, seed: int, effort: float) -> dict[str, Weights]:
    """Fit every network. `effort` scales the examples and the rounds alike."""
    for_rhythm, for_shape, for_labels, for_waveform = np.random.default_rng(seed).spawn(4)
    tell("Fitting the rhythm network")
    draws = [rhythm_steps(sources, for_rhythm, effort) for _ in range(RHYTHM_RECIPE.teachers)]
    rhythm = distil(RHYTHM_RECIPE, draws, for_rhythm, effort)
    tell("Running the engine over the signals")
    steps = shape_steps(sources, rhythm, for_shape, effort)
    tell("Fitting the shape network")
    networks = {"rhythm": rhythm, "shape": distil(SHAPE_RECIPE, [steps], for_shape, effort)}
    tell("Fitting the labeller")
    so_far = parse_weights(format_weights(networks, {}), "the fit", NO_WEIGHTS)
    steps = draw_label_steps(sources, so_far, for_labels, effort)
    networks["labeller"] = distil(LABELLER_RECIPE, [steps], for_labels, effort)
    tell("Fitting the waveform network")
    steps = draw_waveform_steps(sources, for_waveform, effort)
    return networks | {"waveform": distil(WAVEFORM_RECIPE, [steps], for_waveform, effort)}
