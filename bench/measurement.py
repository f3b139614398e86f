"""A measurement, and the target that it is compared with."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from holter.formats.recording import Block
from holter.outputs.latency import PERCENTILES

DISTRIBUTION_KEYS = (*PERCENTILES, "max")


@dataclass(frozen=True)
class Target:
    must: float  # the limit that has to be met
    goal: float | None = None  # a stricter limit to aim for
    of: str = "value"  # the key in `Measurement.values` that the limits apply to
    at_least: bool = False  # whether higher is better


@dataclass(frozen=True, eq=False)
class Measurement:
    """`values` holds one "value", or the percentiles and the maximum of `samples`.

    If nothing could be measured, `values` is empty and `note` says why.
    """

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


def scalar(
    name: str, value: float, unit: str, target: Target | None = None, note: str = ""
) -> Measurement:
    return Measurement(name, unit, {"value": float(value)}, target, note)


def distribution(
    name: str, seconds: ArrayLike, unit: str, target: Target | None = None
) -> Measurement:
    """Percentiles are not interpolated, so with few samples the high ones equal the maximum."""
    samples = np.asarray(seconds, dtype=float) * {"ms": 1e3, "us": 1e6}[unit]
    if not len(samples):
        return Measurement(name, unit, target=target, note="none occurred")
    points = np.quantile(samples, [*PERCENTILES.values(), 1], method="inverted_cdf")
    return Measurement(
        name, unit, dict(zip(DISTRIBUTION_KEYS, points.tolist(), strict=True)), target, "", samples
    )


def failure(name: str, error: Exception) -> Measurement:
    cause = "not installed" if isinstance(error, ModuleNotFoundError) else "failed"
    return Measurement(name, note=f"{cause}: {type(error).__name__}: {error}"[:200])
