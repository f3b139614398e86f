"""A gated recurrent unit (GRU): the one kind of network in the engine."""

from dataclasses import dataclass
from typing import Annotated, Any

from ..runtime import Single, Singles, State, kernel
from ..runtime.lanes import LANES, clamp, load, store
from ..runtime.vectors import feature_at, features_of

SQUASH_LIMIT = 3


class Weights(State):
    """The three blocks of columns are the reset gate, the update gate and the new value."""

    bias: Singles
    input: Singles
    memory: Singles
    output: Singles
    output_bias: Singles
    retention: Single  # the most of its memory that a unit can keep for one more step


class Cell(State):
    memory: Singles
    overhang: Singles  # takes the lanes beyond the last unit


class Scratch(State):
    """What one step needs meanwhile. All networks share that of the largest."""

    driven: Singles
    recalled: Singles
    gates: Singles


@dataclass(frozen=True)
class Network:
    """The sizes of one network, which give its weights and its cell their layout."""

    features: type
    units: int
    outputs: tuple[str, ...]

    @property
    def inputs(self) -> list[str]:
        return list(features_of(self.features))

    def weights(self) -> Any:
        width, outputs = 3 * self.units, len(self.outputs)
        return _sized(
            Weights,
            bias=(width,),
            input=(len(self.inputs), width),
            memory=(self.units, width),
            output=(outputs, self.units),
            output_bias=(outputs,),
        )

    def cell(self) -> Any:
        return _sized(Cell, memory=(self.units,), overhang=(LANES,))

    def scratch(self) -> Any:
        all_three, two = (3 * self.units + LANES,), (2 * self.units + LANES,)
        return _sized(Scratch, driven=all_three, recalled=all_three, gates=two)


def _sized(state: type, **shapes: tuple[int, ...]) -> type:
    fields = {name: Annotated[Singles, shape] for name, shape in shapes.items()}
    return type(state.__name__, (state,), {"__annotations__": fields})


@kernel
def step_network(weights: Weights, cell: Cell, scratch: Scratch, features: State) -> None:
    """Move a network's memory on by one step."""
    units, width = len(cell.memory), len(weights.bias)
    for j in range(0, width, LANES):
        driven = load(weights.bias, j)
        for i in range(len(weights.input)):
            driven += feature_at(features, i) * load(weights.input, i * width + j)
        recalled = cell.memory[0] * load(weights.memory, j)
        for i in range(1, units):
            recalled += cell.memory[i] * load(weights.memory, i * width + j)
        store(scratch.driven, j, driven)
        store(scratch.recalled, j, recalled)
        if j < 2 * units:
            store(scratch.gates, j, 0.5 * (1 + _squash(0.5 * (driven + recalled))))
    for j in range(0, units, LANES):
        at = 2 * units + j
        new = _squash(
            load(scratch.driven, at) + load(scratch.gates, j) * load(scratch.recalled, at)
        )
        keep = weights.retention * load(scratch.gates, units + j)
        store(cell.memory, j, new + keep * (load(cell.memory, j) - new))


@kernel
def read_network(weights: Weights, cell: Cell, output: int) -> float:
    """One of a network's outputs, as log odds."""
    total = weights.output_bias[output]
    for j in range(len(cell.memory)):
        total += weights.output[output, j] * cell.memory[j]
    return total


@kernel
def _squash(x: Any) -> Any:
    """Close to tanh, but plain arithmetic that vectorises. Fitting uses the same curve."""
    x = clamp(x, SQUASH_LIMIT)
    return x * (27 + x * x) / (27 + 9 * x * x)
