"""A gated recurrent unit (GRU): the one kind of network in the engine."""

from dataclasses import dataclass
from typing import Annotated, Any

from ..runtime import Single, Singles, State, kernel
from ..runtime.arrays import flat
from ..runtime.lanes import LANES, clamp, load, store, zero_lanes
from ..runtime.state import Shorts
from ..runtime.vectors import features_of

TANH_LIMIT = 3  # the input at which the approximation of tanh reaches 1


class Weights(State):
    """`gates` is a matrix with a row for the bias, each input and each unit, in that order.

    Its columns are those of the reset gate, the update gate and the new value. They are stored
    sixteen at a time, so that a step reads straight through them. They are singles, or on a chip
    whole numbers of `gate_unit`. That is a power of two, so both forms give the same bits.
    """

    gates: Singles
    output: Singles
    output_bias: Singles  # padded, so that it and the last two fields fill a cache line
    gate_unit: Single
    retention: Single  # the largest share of its memory that a unit can keep in one step


class Cell(State):
    memory: Singles  # the hidden state
    padding: Singles  # a store of sixteen lanes may write beyond the last unit


class Scratch(State):
    """Working memory for one step. All networks share it, so it is sized for the largest."""

    # The weighted sums for each gate
    from_inputs: Singles
    from_memory: Singles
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
        outputs = (len(self.outputs), _padded(self.units))
        return _sized(Weights, gates=self._gates_shape, output=outputs, output_bias=(LANES - 2,))

    def compact_weights(self) -> Any:
        fields = {"gates": Annotated[Shorts, self._gates_shape]}
        return type("CompactWeights", (self.weights(),), {"__annotations__": fields})

    @property
    def _gates_shape(self) -> tuple[int, ...]:
        return _padded(3 * self.units) // LANES, 1 + len(self.inputs) + self.units, LANES

    def cell(self) -> Any:
        return _sized(Cell, memory=(self.units,), padding=(-self.units % LANES or 1,))

    def scratch(self) -> Any:
        units = _padded(self.units)
        return _sized(
            Scratch, from_inputs=(3 * units,), from_memory=(3 * units,), gates=(2 * units,)
        )


def _padded(count: int) -> int:
    """Round up to a multiple of LANES."""
    return count + -count % LANES


def _sized(state: type, **shapes: tuple[int, ...]) -> type:
    """A subclass of a state, whose array fields have these shapes."""
    fields = {name: Annotated[Singles, shape] for name, shape in shapes.items()}
    return type(state.__name__, (state,), {"__annotations__": fields})


@kernel
def step_network(weights: Weights, cell: Cell, scratch: Scratch, features: State) -> None:
    """Move a network's memory on by one step."""
    gates, memory = flat(weights.gates), flat(cell.memory)
    _step(gates, weights.gate_unit, weights.retention, flat(features), memory, scratch)


@kernel
def _step(
    gates: Any, unit: float, retention: float, inputs: Singles, memory: Singles, scratch: Scratch
) -> None:
    units, at = len(memory), 0
    for j in range(0, 3 * units, LANES):
        from_inputs = load(gates, at)
        for i in range(len(inputs)):
            at += LANES
            from_inputs += inputs[i] * load(gates, at)
        from_memory = zero_lanes()
        for i in range(units):
            at += LANES
            from_memory += memory[i] * load(gates, at)
        at += LANES
        store(scratch.from_inputs, j, unit * from_inputs)
        store(scratch.from_memory, j, unit * from_memory)
    for j in range(0, 2 * units, LANES):  # The reset and update gates take a sigmoid.
        total = load(scratch.from_inputs, j) + load(scratch.from_memory, j)
        store(scratch.gates, j, 0.5 * (1 + _tanh(0.5 * total)))
    for j in range(0, units, LANES):
        at = 2 * units + j
        reset = load(scratch.gates, j)
        new = _tanh(load(scratch.from_inputs, at) + reset * load(scratch.from_memory, at))
        keep = retention * load(scratch.gates, units + j)
        store(memory, j, new + keep * (load(memory, j) - new))


@kernel
def read_network(weights: Weights, cell: Cell, output: int) -> float:
    """One of a network's outputs, as log odds."""
    total = weights.output_bias[output]
    for j in range(len(cell.memory)):
        total += weights.output[output, j] * cell.memory[j]
    return total


@kernel
def _tanh(x: Any) -> Any:
    """Close to tanh, but plain arithmetic that vectorises. Fitting uses the same curve."""
    x = clamp(x, TANH_LIMIT)
    return x * (27 + x * x) / (27 + 9 * x * x)
