"""The JSON file of the networks' weights, in every version that has been released.

Inputs are stored by name. One that a file lacks gets no weight, units that it lacks stay idle, and
a network that it lacks keeps the shipped weights: so an older file computes what it always did.
"""

import json
import pkgutil
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..runtime import Rows
from ..runtime.state import aligned, dtype_of
from .gru import Network
from .model import NETWORKS, Model

FORMAT, FORMAT_VERSION = "holter-fused", 2
LARGEST_WEIGHT = 1e4
GATES = 3

_P_WAVE = "match_previous consistency match_best match_template template_strength size"
# Version 1 stored its inputs by place.
_VERSION_1_INPUTS = {
    "rhythm": "interval change_1 change_2 change_3 change_4 change_size compensation nearest "
    "nearest_pair repeats repeated_pairs rmssd turning_points entropy",
    "shape": " ".join(
        f"{group}{name}"
        for group, names in {
            "qrs.": "match_previous match_mean match_best match_template height sharpness",
            "near_p.": _P_WAVE,
            "far_p.": _P_WAVE,
            "noise.": "roughness npki noise_peak kurtosis",
            "timing.": "like_intervals interval change nearest",
            "": "rhythm_opinion",
        }.items()
        for name in names.split()
    ),
}


def holds_weights(text: bytes) -> bool:
    try:
        return bool(json.loads(text)["format"] == FORMAT)
    except (ValueError, TypeError, KeyError, RecursionError):
        return False


def parse_weights(text: bytes | str, source: str, base: Rows | None = None) -> Rows:
    """Return a table of one `Model`. Networks that the file lacks come from `base`."""
    stored = json.loads(text)
    if stored.get("version") not in (1, FORMAT_VERSION):
        raise ValueError(f"{source} is of an unknown version; upgrade holter, or fit it again")
    model = aligned(SHIPPED_WEIGHTS if base is None else base)
    try:
        networks = _upgrade(stored) if stored["version"] == 1 else stored["networks"]
        for name, weights in networks.items():
            model[name] = _lay_out(NETWORKS[name], weights)
    except (ValueError, TypeError, KeyError, AttributeError, OverflowError) as error:
        raise ValueError(
            f"{source} is damaged, or from a later holter; upgrade holter, or fit it again"
        ) from error
    return model


def _upgrade(stored: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: stored[name]
        | {"input": dict(zip(inputs.split(), stored[name]["input"], strict=True)), "retention": 1}
        for name, inputs in _VERSION_1_INPUTS.items()
    }


def _lay_out(network: Network, stored: Mapping[str, Any]) -> Rows:
    table, units = np.zeros(1, dtype_of(network.weights())), len(stored["memory"])

    def numbers(values: Any, *shape: int) -> Any:
        array = np.array(values, float).reshape(shape)
        if not (np.abs(array) < LARGEST_WEIGHT).all():
            raise ValueError("a weight is out of range")
        return array

    inputs, outputs = network.inputs, network.outputs
    blocks, rows, lanes = table["gates"][0].shape
    matrix = np.zeros((rows, blocks * lanes))
    # Row by row and gate by gate, without the units that the file lacks
    gates = matrix[:, : GATES * network.units].reshape(rows, GATES, -1)[..., :units]
    gates[0] = numbers(stored["bias"], GATES, units)
    for name, row in stored["input"].items():
        gates[1 + inputs.index(name)] = numbers(row, GATES, units)
    gates[1 + len(inputs) :][:units] = numbers(stored["memory"], units, GATES, units)
    table["gates"] = matrix.reshape(rows, blocks, lanes).swapaxes(0, 1)
    table["output"][..., :units] = numbers(stored["output"], len(outputs), units)
    table["output_bias"][:, : len(outputs)] = numbers(stored["output_bias"], len(outputs))
    table["retention"] = np.clip(numbers(stored["retention"]), 0, 1)
    return table


def format_weights(networks: Mapping[str, Mapping[str, Any]], fit: Mapping[str, Any]) -> str:
    """The text of a file, from each network's arrays and a record of how they were fitted."""
    stored = {
        name: {field: np.array(values, float).round(4).tolist() for field, values in arrays.items()}
        for name, arrays in networks.items()
    }
    for name, weights in stored.items():
        weights["input"] = dict(zip(NETWORKS[name].inputs, weights["input"], strict=True))
    whole = {"format": FORMAT, "version": FORMAT_VERSION, "fit": fit, "networks": stored}
    return json.dumps(whole, separators=(",", ":"), allow_nan=False) + "\n"


NO_WEIGHTS = np.zeros(1, dtype_of(Model))
SHIPPED_WEIGHTS = parse_weights(
    pkgutil.get_data(__package__, "fused.json") or b"", "the installed fused.json", NO_WEIGHTS
)
