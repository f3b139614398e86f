"""The fused detector's two small recurrent networks (GRUs), and their weights.

The first hears the rhythm alone. The second joins its opinion with the shape of each beat,
and also says whether the beats are real. docs/model.md is the model card.
"""

import json
from typing import Any

import numpy as np

from .kernels import Floats, Record, Rows, kernel, layout

RHYTHM_INPUTS, RHYTHM_UNITS = 14, 24
SHAPE_INPUTS, SHAPE_UNITS = 27, 16
FORMAT, FORMAT_VERSION = "holter-fused", 1

_ONE, _HALF = np.float32(1), np.float32(0.5)
_THREE, _NINE, _TWENTY_SEVEN = np.float32(3), np.float32(9), np.float32(27)


def _weights(inputs: int, units: int, outputs: int) -> np.dtype[Any]:
    # The three blocks of columns are the reset gate, the update gate and the new value.
    return layout(
        bias=("f4", 3 * units),
        input=("f4", (inputs, 3 * units)),
        memory=("f4", (units, 3 * units)),
        output=("f4", (outputs, units)),
        output_bias=("f4", outputs),
    )


def _cell(inputs: int, units: int) -> np.dtype[Any]:
    return layout(
        inputs=("f4", inputs),
        memory=("f4", units),
        driven=("f4", 3 * units),
        recalled=("f4", 3 * units),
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
    units = len(cell.memory)
    for j in range(3 * units):
        cell.driven[j], cell.recalled[j] = weights.bias[j], 0
    _add_product(cell.driven, cell.inputs, weights.input)
    _add_product(cell.recalled, cell.memory, weights.memory)
    for j in range(units):
        reset = _gate(cell.driven[j] + cell.recalled[j])
        keep = _gate(cell.driven[units + j] + cell.recalled[units + j])
        new = _squash(cell.driven[2 * units + j] + reset * cell.recalled[2 * units + j])
        cell.memory[j] = new + keep * (cell.memory[j] - new)


@kernel
def read_network(weights: Record, cell: Record, output: int) -> float:
    """One of a network's outputs, as log odds."""
    total = weights.output_bias[output]
    for j in range(len(cell.memory)):
        total += weights.output[output, j] * cell.memory[j]
    return total


@kernel
def _add_product(total: Floats, vector: Floats, matrix: Floats) -> None:
    for i in range(len(vector)):
        value = vector[i]
        for j in range(len(total)):
            total[j] += value * matrix[i, j]


@kernel
def _squash(x: Any) -> Any:
    """Close to tanh, but plain arithmetic that vectorises. Fitting uses the same curve."""
    x = min(max(x, -_THREE), _THREE)
    return x * (_TWENTY_SEVEN + x * x) / (_TWENTY_SEVEN + _NINE * x * x)


@kernel
def _gate(x: Any) -> Any:
    return _HALF * (_ONE + _squash(_HALF * x))
