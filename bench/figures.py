"""A measured figure, and the target it is held to."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from holter.formats.recording import Block
from holter.outputs.latency import PERCENTILES

SPREAD = (*PERCENTILES, "max")


@dataclass(frozen=True)
class Target:
    must: float
    goal: float | None = None
    of: str = "value"
    at_least: bool = False


@dataclass(frozen=True, eq=False)
class Figure:
    """`values` holds one "value", or the SPREAD of `samples`, or nothing if `note` says why."""

    name: str
    unit: str = ""
    values: dict[str, float] = field(default_factory=dict)
    target: Target | None = None
    note: str = ""
    samples: Block = field(default_factory=lambda: np.empty(0))

    @property
    def verdict(self) -> str:
        target = self.target
        if target is None:
            return ""
        if target.of not in self.values:
            return "not measured"
        sign = -1 if target.at_least else 1
        for verdict, limit in (("goal met", target.goal), ("reached", target.must)):
            if limit is not None and sign * self.values[target.of] <= sign * limit:
                return verdict
        return "MISSED"


def single(
    name: str, value: float, unit: str, target: Target | None = None, note: str = ""
) -> Figure:
    return Figure(name, unit, {"value": float(value)}, target, note)


def spread(name: str, seconds: ArrayLike, unit: str, target: Target | None = None) -> Figure:
    """Percentiles that were really seen: with few samples, the high ones are the maximum."""
    samples = np.asarray(seconds, dtype=float) * {"ms": 1e3, "us": 1e6}[unit]
    if not len(samples):
        return Figure(name, unit, target=target, note="none occurred")
    points = np.quantile(samples, [*PERCENTILES.values(), 1], method="inverted_cdf")
    return Figure(name, unit, dict(zip(SPREAD, points.tolist(), strict=True)), target, "", samples)


def failure(name: str, error: Exception) -> Figure:
    cause = "not installed" if isinstance(error, ModuleNotFoundError) else "failed"
    return Figure(name, note=f"{cause}: {type(error).__name__}: {error}"[:200])
