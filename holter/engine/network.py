"""The fused detector's two small recurrent networks (GRUs), and their weights.

The first hears the rhythm alone. The second joins its opinion with the shape of each beat,
and also says whether the beats are real. docs/model.md is the model card.
"""

import json
from typing import Any

import numpy as np

from .kernels import Record, Rows, kernel, layout
from .lanes import LANES, clamp, load, store

RHYTHM_INPUTS, RHYTHM_UNITS = 14, 24
SHAPE_INPUTS, SHAPE_UNITS = 27, 16
FORMAT, FORMAT_VERSION = "holter-fused", 1


def _weights(inputs: int, units: int, outputs: int) -> np.dtype[Any]:
    # The three blocks of columns are the reset gate, the update gate and the new value.
    return layout(
        bias=("f4", 3 * units),
        input=("f4", (inputs, 3 * units)),
        memory=("f4", (units, 3 * units)),
        output=("f4", (outputs, units)),
        output_bias=("f4", (outputs,)),
    )


def _cell(inputs: int, units: int) -> np.dtype[Any]:
    return layout(
        inputs=("f4", inputs),
        memory=("f4", units),
        overhang=("f4", LANES),  # takes the lanes beyond the last unit
        **dict.fromkeys(("driven", "recalled", "gates"), ("f4", 3 * units + LANES)),
    )


MODEL = layout(
    rhythm=_weights(RHYTHM_INPUTS, RHYTHM_UNITS, 1), shape=_weights(SHAPE_INPUTS, SHAPE_UNITS, 2)
)
RHYTHM_CELL = _cell(RHYTHM_INPUTS, RHYTHM_UNITS)
SHAPE_CELL = _cell(SHAPE_INPUTS, SHAPE_UNITS)


def parse_model(text: bytes | str) -> Rows:
    """Turn the JSON of a weights file into a table of one row."""
    stored = json.loads(text)
    if (stored["format"], stored["version"]) != (FORMAT, FORMAT_VERSION):
        raise ValueError("the fused detector's weights are of another version: reinstall holter")
    model = np.zeros(1, MODEL)
    for network in ("rhythm", "shape"):
        for name, values in stored[network].items():
            model[network][name] = values
    return model


@kernel
def step_network(weights: Record, cell: Record) -> None:
    """Move a GRU's memory on by one beat."""
    units, width = len(cell.memory), len(weights.bias)
    for j in range(0, width, LANES):
        driven = load(weights.bias, j)
        for i in range(len(cell.inputs)):
            driven += cell.inputs[i] * load(weights.input, i * width + j)
        recalled = cell.memory[0] * load(weights.memory, j)
        for i in range(1, units):
            recalled += cell.memory[i] * load(weights.memory, i * width + j)
        store(cell.driven, j, driven)
        store(cell.recalled, j, recalled)
        store(cell.gates, j, 0.5 * (1 + _squash(0.5 * (driven + recalled))))
    for j in range(0, units, LANES):
        at = 2 * units + j
        new = _squash(load(cell.driven, at) + load(cell.gates, j) * load(cell.recalled, at))
        keep = load(cell.gates, units + j)
        store(cell.memory, j, new + keep * (load(cell.memory, j) - new))


@kernel
def read_network(weights: Record, cell: Record, output: int) -> float:
    """One of a network's outputs, as log odds."""
    total = weights.output_bias[output]
    for j in range(len(cell.memory)):
        total += weights.output[output, j] * cell.memory[j]
    return total


@kernel
def _squash(x: Any) -> Any:
    """Close to tanh, but plain arithmetic that vectorises. Fitting uses the same curve."""
    x = clamp(x, 3)
    return x * (27 + x * x) / (27 + 9 * x * x)
