"""The table that a network is trained on."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from holter.engine.runtime import Singles
from holter.outputs.spans import Flags


@dataclass(frozen=True)
class Steps:
    """Examples joined end to end. Each array has a row for each step of the network."""

    inputs: Singles
    reset: Flags  # The network's memory is cleared before this step.
    active: Flags  # Where this is false, the step leaves the memory as it is.
    targets: Singles  # a column for each output
    loss_weights: Singles  # how much each target counts; 0 where it is unknown

    def __len__(self) -> int:
        return len(self.reset)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        names = [field.name for field in fields(cls)]
        return cls(*(np.concatenate([getattr(part, name) for part in parts]) for name in names))

    def with_prevalence(self, output: int, prevalence: float) -> Self:
        """Weight the steps so that this share of the total weight is where `output` is true."""
        truth = self.targets[:, output]
        weights = self.loss_weights.copy()
        current = np.average(truth, weights=weights[:, output])
        factors = truth * prevalence / current + (1 - truth) * (1 - prevalence) / (1 - current)
        weights[:, output] *= factors
        return replace(self, loss_weights=weights)
