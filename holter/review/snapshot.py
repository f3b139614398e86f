"""What the page is shown at one moment. It never changes, so any thread may read it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from holter.engine import Result
from holter.formats import Recording
from holter.outputs.report.statistics import Statistics
from holter.review.reading import Span


@dataclass(frozen=True, eq=False)
class Snapshot:
    """`start` is the first moment that has samples. `extras` join the page's state as they are."""

    recording: Recording
    result: Result
    spans: list[Span]
    rejected: list[Span] = field(default_factory=list)
    symptoms: tuple[float, ...] = ()
    start: float = 0.0
    began: float = 0.0  # when the analysis did
    extras: dict[str, Any] = field(default_factory=dict)
    # For each lead, what a sample is multiplied by to be drawn as millivolts
    scales: Callable[[], list[float]] = list

    @property
    def end(self) -> float:
        return self.result.summary.duration

    @cached_property
    def statistics(self) -> Statistics:
        return Statistics(self.result)
