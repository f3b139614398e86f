"""Fits the four networks, each by knowledge distillation from an ensemble.

Where the data do not settle a network's output, the output depends on the seed, and new patients
often fall in just those places. The mean output of several networks (the teachers) varies far less.
One more network (the student) is trained to give that mean, so the engine runs only one.
"""

from dataclasses import dataclass, replace
from itertools import cycle, islice

import numpy as np
from numpy.random import Generator
from scipy.special import expit

from holter.engine.networks.gru import Network
from holter.engine.networks.model import AF_OUTPUT, LABELLER, RHYTHM, SHAPE, WAVEFORM
from holter.engine.networks.weights_file import NO_WEIGHTS, format_weights, parse_weights
from holter.engine.rhythm.fused import LOG_ODDS_INPUT_SCALE
from holter.formats.messages import Message, Notify

from .af_examples import draw_rhythm_steps, draw_signal_steps
from .databases import FitData
from .gru_training import NetworkArrays, Schedule, predict, train
from .labeller_examples import draw_labeller_steps
from .steps import Steps
from .waveform_examples import draw_waveform_steps

AF_PREVALENCE = 0.3  # the prior share of AF beats that `p_af` is calibrated for
# The teachers' log odds are divided by this, so that the targets also show how sure they are.
TEMPERATURE = 2.0
INPUT_OFFSET_SD = 0.3  # in standard deviations of each input
UNLABELLED_LOSS_WEIGHT = 0.5  # The student also learns from steps whose truth is unknown.


@dataclass(frozen=True)
class Recipe:
    """How one network is fitted."""

    network: Network
    teachers: int
    teacher_schedule: Schedule
    student_schedule: Schedule


_STUDENT_SCHEDULE = Schedule(5000, weight_decay=0.005, jitter_scale=0)
RHYTHM_RECIPE = Recipe(
    RHYTHM,
    teachers=8,
    teacher_schedule=Schedule(1500),
    student_schedule=_STUDENT_SCHEDULE,
)
SHAPE_RECIPE = Recipe(
    SHAPE,
    teachers=6,
    teacher_schedule=Schedule(1500, weight_decay=0.05, jitter_scale=1.5),
    student_schedule=_STUDENT_SCHEDULE,
)
# The labeller's memory is short, so that one wrong label cannot spread to all the beats after it.
LABELLER_RECIPE = Recipe(
    LABELLER,
    teachers=4,
    teacher_schedule=Schedule(2000, retention=0.9),
    student_schedule=replace(_STUDENT_SCHEDULE, retention=0.9),
)
WAVEFORM_RECIPE = Recipe(
    WAVEFORM,
    teachers=6,
    teacher_schedule=Schedule(2000, weight_decay=0.05, retention=0.95),
    student_schedule=replace(_STUDENT_SCHEDULE, retention=0.95),
)


def fit_networks(
    data: FitData, seed: int, effort: float, notify: Notify
) -> dict[str, NetworkArrays]:
    """Fit every network. `effort` scales both the number of examples and of training rounds.

    The order matters: the shape network reads the rhythm network's output, and the labeller reads
    the shape network's.
    """
    rhythm_rng, shape_rng, labeller_rng, waveform_rng = np.random.default_rng(seed).spawn(4)
    networks = {}

    notify(Message("Fitting the rhythm network"))
    tables = [rhythm_steps(data, rhythm_rng, effort) for _ in range(RHYTHM_RECIPE.teachers)]
    networks["rhythm"] = distil(RHYTHM_RECIPE, tables, rhythm_rng, effort)

    notify(Message("Running the engine over the signals"))
    steps = shape_steps(data, networks["rhythm"], shape_rng, effort)
    notify(Message("Fitting the shape network"))
    networks["shape"] = distil(SHAPE_RECIPE, [steps], shape_rng, effort)

    notify(Message("Fitting the labeller"))
    af_weights = parse_weights(format_weights(networks, {}), "the fit", NO_WEIGHTS)
    steps = draw_labeller_steps(data, af_weights, labeller_rng, effort)
    networks["labeller"] = distil(LABELLER_RECIPE, [steps], labeller_rng, effort)

    notify(Message("Fitting the waveform network"))
    steps = draw_waveform_steps(data, waveform_rng, effort)
    networks["waveform"] = distil(WAVEFORM_RECIPE, [steps], waveform_rng, effort)
    return networks


def rhythm_steps(data: FitData, rng: Generator, effort: float) -> Steps:
    return draw_rhythm_steps(data, rng, effort).with_prevalence(AF_OUTPUT, AF_PREVALENCE)


def shape_steps(data: FitData, rhythm: NetworkArrays, rng: Generator, effort: float) -> Steps:
    """Draw the shape network's steps. One of its inputs is the output of the `rhythm` network."""
    for_rhythm, for_shape = draw_signal_steps(data, rng, effort)
    af_log_odds = predict(rhythm, for_rhythm)[:, AF_OUTPUT]
    for_shape.inputs[:, SHAPE.inputs.index("rhythm_log_odds")] = LOG_ODDS_INPUT_SCALE * af_log_odds
    return for_shape.with_prevalence(AF_OUTPUT, AF_PREVALENCE)


def distil(recipe: Recipe, tables: list[Steps], rng: Generator, effort: float) -> NetworkArrays:
    """Train the teachers, each on the next of `tables`, and then the student on all of them.

    For the student, every second table has offsets added to its inputs. An odd number of tables
    is used twice, so that each is there both with and without offsets.
    """
    student_tables = tables * 2 if len(tables) % 2 else tables
    student_steps = Steps.join(
        [_offset_inputs(steps, rng) if i % 2 else steps for i, steps in enumerate(student_tables)]
    )
    mean_log_odds = np.zeros_like(student_steps.targets)
    for steps in islice(cycle(tables), recipe.teachers):
        teacher = train(recipe.network, steps, recipe.teacher_schedule.scaled(effort), rng)
        mean_log_odds += predict(teacher, student_steps) / recipe.teachers

    known = student_steps.loss_weights > 0
    student_steps = replace(
        student_steps,
        targets=expit(mean_log_odds / TEMPERATURE),
        loss_weights=np.where(known, student_steps.loss_weights, UNLABELLED_LOSS_WEIGHT),
    )
    student = train(recipe.network, student_steps, recipe.student_schedule.scaled(effort), rng)
    # Undo the temperature, so that the student gives the teachers' log odds.
    return student | {name: TEMPERATURE * student[name] for name in ("output", "output_bias")}


def _offset_inputs(steps: Steps, rng: Generator) -> Steps:
    """Add a random offset to each input of each example, to imitate patients that the data lack.

    The truth is unknown for such inputs, but the student must agree with the teachers there too.
    """
    example = np.cumsum(steps.reset) - 1
    offsets = rng.standard_normal((example[-1] + 1, steps.inputs.shape[1]), np.float32)
    offsets *= INPUT_OFFSET_SD * steps.inputs.std(axis=0)
    return replace(steps, inputs=steps.inputs + offsets[example])
