"""The weights in half the space, for a chip's flash. They compute the same bits as a `Model`."""

from typing import Annotated, Any

import numpy as np

from ..runtime import Rows, State
from ..runtime.state import dtype_of
from .gru import Weights
from .model import LABELLER, NETWORKS, RHYTHM, SHAPE, WAVEFORM

GATE_UNIT = 2.0**-12  # Sixteen bits then reach from -8 to 8.


class CompactModel(State):
    rhythm: Annotated[Weights, RHYTHM.compact_weights()]
    shape: Annotated[Weights, SHAPE.compact_weights()]
    labeller: Annotated[Weights, LABELLER.compact_weights()]
    waveform: Annotated[Weights, WAVEFORM.compact_weights()]


def round_to_compact(weights: Any) -> Any:
    """Round nested lists of a fit's gate weights, so that a `CompactModel` can hold them."""
    return (np.rint(np.divide(weights, GATE_UNIT)) * GATE_UNIT + 0.0).tolist()  # without -0


def to_compact(model: Rows) -> Rows | None:
    """Return a table of one `CompactModel`, or None if that would change any weight."""
    compact = np.zeros(1, dtype_of(CompactModel))
    for name in NETWORKS:
        units = model[name]["gates"] / GATE_UNIT
        if (units != units.astype(np.int32).astype(np.int16)).any():
            return None
        compact[name] = model[name]
        compact[name]["gates"], compact[name]["gate_unit"] = units, GATE_UNIT
    return compact
