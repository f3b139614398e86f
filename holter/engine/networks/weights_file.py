"""Reads the JSON file of the networks' weights in every released version, and writes the newest.

An older file computes what it always did. An input that it lacks gets a weight of 0, a unit that
it lacks stays at 0, and a network that it lacks keeps the shipped weights.

Version 1 has two networks, and stores their inputs by position. Version 2 has all four, and stores
the inputs by name. Version 3 differs from version 2 only in those names.
"""

import json
import pkgutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..runtime import Rows
from ..runtime.state import aligned, dtype_of
from .compact import round_to_compact
from .gru import Network
from .model import NETWORKS, Model
from .renamed_inputs import RENAMED_INPUTS, VERSION_1_INPUTS

FORMAT = "holter-fused"
FORMAT_VERSION = 3
LARGEST_WEIGHT = 1e4  # a file with a larger one is taken to be damaged
GATES = 3  # of a GRU: reset, update and new value
GATE_FIELDS = ("input", "memory", "bias")


def holds_weights(text: bytes) -> bool:
    """Whether a text is a weights file of any version."""
    try:
        return bool(json.loads(text)["format"] == FORMAT)
    except (ValueError, TypeError, KeyError, RecursionError):
        return False


def parse_weights(text: bytes | str, source: str, base: Rows | None = None) -> Rows:
    """Return a table of one `Model`. Networks that the file lacks come from `base`."""
    stored = json.loads(text)
    if stored.get("version") not in range(1, FORMAT_VERSION + 1):
        raise ValueError(f"{source} is of an unknown version; upgrade holter, or fit it again")
    model = aligned(SHIPPED_WEIGHTS if base is None else base)
    try:
        networks = _read_version_1(stored) if stored["version"] == 1 else stored["networks"]
        for name, weights in networks.items():
            model[name] = _to_record(NETWORKS[name], weights, RENAMED_INPUTS.get(name, {}))
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        raise ValueError(
            f"{source} is damaged, or from a later holter; upgrade holter, or fit it again"
        ) from error
    return model


def _read_version_1(stored: Mapping[str, Any]) -> dict[str, Any]:
    """Return the networks as version 2 stores them."""
    networks = {}
    for name, inputs in VERSION_1_INPUTS.items():
        rows = dict(zip(inputs, stored[name]["input"], strict=True))
        networks[name] = stored[name] | {"input": rows, "retention": 1}
    return networks


def _to_record(network: Network, stored: Mapping[str, Any], renamed: Mapping[str, str]) -> Rows:
    """Check one network's stored weights, and put them in the layout that the GRU reads."""
    table = np.zeros(1, dtype_of(network.weights()))
    units = len(stored["memory"])

    def numbers(values: Any, *shape: int) -> Any:
        array = np.array(values, float).reshape(shape)
        if not (np.abs(array) < LARGEST_WEIGHT).all():
            raise ValueError("a weight is out of range")
        return array

    inputs, outputs = network.inputs, network.outputs
    blocks, rows, lanes = table["gates"][0].shape
    matrix = np.zeros((rows, blocks * lanes))
    # This view of the matrix is indexed by row, gate and unit. It has only the file's units.
    gates = matrix[:, : GATES * network.units].reshape(rows, GATES, -1)[..., :units]
    gates[0] = numbers(stored["bias"], GATES, units)
    for name, row in stored["input"].items():
        current_name = name if name in inputs else renamed[name]
        gates[1 + inputs.index(current_name)] = numbers(row, GATES, units)
    gates[1 + len(inputs) :][:units] = numbers(stored["memory"], units, GATES, units)
    table["gates"] = matrix.reshape(rows, blocks, lanes).swapaxes(0, 1)
    table["output"][..., :units] = numbers(stored["output"], len(outputs), units)
    table["output_bias"][:, : len(outputs)] = numbers(stored["output_bias"], len(outputs))
    table["gate_unit"] = 1
    table["retention"] = np.clip(numbers(stored["retention"]), 0, 1)
    return table


def format_weights(networks: Mapping[str, Mapping[str, Any]], fit: Mapping[str, Any]) -> str:
    """Return a file's text, from each network's arrays and a record of how they were fitted."""
    stored = {
        name: {field: np.array(values, float).round(4).tolist() for field, values in arrays.items()}
        for name, arrays in networks.items()
    }
    for name, weights in stored.items():
        weights |= {field: round_to_compact(weights[field]) for field in GATE_FIELDS}
        weights["input"] = dict(zip(NETWORKS[name].inputs, weights["input"], strict=True))
    whole = {"format": FORMAT, "version": FORMAT_VERSION, "fit": fit, "networks": stored}
    return json.dumps(whole, separators=(",", ":"), allow_nan=False) + "\n"


NO_WEIGHTS = np.zeros(1, dtype_of(Model))
SHIPPED_WEIGHTS = parse_weights(
    pkgutil.get_data(__package__, "fused.json") or b"", "the installed fused.json", NO_WEIGHTS
)
