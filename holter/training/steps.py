"""What a network is trained on: examples laid end to end, a row a step."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Self

import numpy as np

from holter.engine.runtime import Singles
from holter.outputs.spans import Flags


@dataclass(frozen=True)
class Steps:
    inputs: Singles
    first: Flags  # the network's memory is cleared before this step
    active: Flags  # else the memory stays as it is
    # A column for each output
    targets: Singles
    weights: Singles

    def __len__(self) -> int:
        return len(self.first)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        return cls(
            *(np.concatenate([getattr(p, each.name) for p in parts]) for each in fields(cls))
        )

    def with_share(self, output: int, share: float) -> Self:
        """Weighted so that the steps where an output is true make up `share` of all."""
        truth, weights = self.targets[:, output], self.weights.copy()
        now = np.average(truth, weights=weights[:, output])
        weights[:, output] *= truth * share / now + (1 - truth) * (1 - share) / (1 - now)
        return replace(self, weights=weights)
