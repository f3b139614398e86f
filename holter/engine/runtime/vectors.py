"""Features: the named numbers that a network reads as one vector of inputs.

A feature is declared once, as a field of a `State`: `rate: Single = feature(jitter=0.15)`.
Kernels write it by name, weights files store it by name, and fitting finds its settings here.
A renamed feature therefore needs an entry in `networks/renamed_inputs.py`.
"""

from dataclasses import dataclass
from typing import Any, get_type_hints

from .state import State


@dataclass(frozen=True)
class Feature:
    # The augmentation jitter: fitting adds a random offset of about this size to the feature, so
    # that a network cannot recognise a patient by its exact value.
    jitter: float


def feature(jitter: float = 0.0) -> Any:
    return Feature(jitter)


def features_of(vector: type) -> dict[str, Feature]:
    """Return every feature in the order of the vector. One in a group is named `group.name`."""
    found: dict[str, Feature] = {}
    for name, hint in get_type_hints(vector).items():
        if issubclass(hint, State):
            found |= {f"{name}.{inner}": each for inner, each in features_of(hint).items()}
        else:
            found[name] = getattr(vector, name)
    return found
