"""Runs the three networks that read one lead's signal, and keeps their latest outputs."""

from typing import Annotated

from ..features.label_inputs import LabelInputs
from ..features.measure import ShapeFeatures
from ..features.waveform import Waveform
from ..runtime import Single, State, kernel
from .gru import Cell, Scratch, read_network, step_network
from .model import (
    AF_OUTPUT,
    FIBRILLATION_OUTPUT,
    LABELLER,
    NOISE_OUTPUT,
    S_OUTPUT,
    SHAPE,
    V_OUTPUT,
    VENTRICULAR_OUTPUT,
    WAVEFORM,
    Model,
)


class LogOdds(State):
    """The opinion of one lead, or of several that have been fused."""

    # The shape network's, on the newest beat
    af: Single
    noise: Single
    # The labeller's, on the beat before it
    v: Single
    s: Single
    # The waveform network's
    ventricular: Single
    fibrillation: Single


class LeadNetworks(State):
    log_odds: LogOdds
    shape: Annotated[Cell, SHAPE.cell()]
    labeller: Annotated[Cell, LABELLER.cell()]
    waveform: Annotated[Cell, WAVEFORM.cell()]


@kernel
def run_shape_network(
    networks: LeadNetworks, model: Model, scratch: Scratch, features: ShapeFeatures, anew: bool
) -> None:
    if anew:
        networks.shape.memory[:] = 0
    step_network(model.shape, networks.shape, scratch, features)
    networks.log_odds.af = read_network(model.shape, networks.shape, AF_OUTPUT)
    networks.log_odds.noise = read_network(model.shape, networks.shape, NOISE_OUTPUT)


@kernel
def run_labeller(
    networks: LeadNetworks, model: Model, scratch: Scratch, inputs: LabelInputs
) -> None:
    if inputs.is_first:
        networks.labeller.memory[:] = 0
    step_network(model.labeller, networks.labeller, scratch, inputs.features)
    networks.log_odds.v = read_network(model.labeller, networks.labeller, V_OUTPUT)
    networks.log_odds.s = read_network(model.labeller, networks.labeller, S_OUTPUT)


@kernel
def run_waveform_network(
    networks: LeadNetworks, model: Model, scratch: Scratch, waveform: Waveform
) -> None:
    cell = networks.waveform
    if waveform.steps == 1:
        cell.memory[:] = 0
    step_network(model.waveform, cell, scratch, waveform.features)
    networks.log_odds.ventricular = read_network(model.waveform, cell, VENTRICULAR_OUTPUT)
    networks.log_odds.fibrillation = read_network(model.waveform, cell, FIBRILLATION_OUTPUT)
