"""Named numbers that a network reads as one vector.

A feature is declared once, as a field of a `State`: `rate: Single = feature(blur=0.15)`.
Kernels write it by name, weight files store it by name, and fitting finds its settings here.
"""

from dataclasses import dataclass
from typing import Any, get_type_hints

from .state import State


@dataclass(frozen=True)
class Feature:
    blur: float  # fitting shifts it at random by about this much, so that it identifies no one


def feature(blur: float = 0.0) -> Any:
    return Feature(blur)


def features_of(vector: type) -> dict[str, Feature]:
    """Every feature in the order of the vector. One in a nested group is named `group.name`."""
    found: dict[str, Feature] = {}
    for name, hint in get_type_hints(vector).items():
        if issubclass(hint, State):
            found |= {f"{name}.{inner}": each for inner, each in features_of(hint).items()}
        else:
            found[name] = getattr(vector, name)
    return found
