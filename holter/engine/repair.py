"""Holds back missing samples, and bridges a short run of them with a straight line."""

import math

from .kernels import Record, kernel, layout

LONGEST_BRIDGE_S = 0.05
LARGEST_VALUE = 1e30  # fourth powers must stay finite

REPAIR = layout(
    last="f8",  # the newest good sample; NaN at the start and in a gap
    origin="f8",  # subtracted from every sample, so that no step marks the start or a gap
    held="i8",
    longest_bridge="i8",
)


def configure_repair(repair: Record, fs: float) -> None:
    repair.last = math.nan
    repair.longest_bridge = round(LONGEST_BRIDGE_S * fs)


@kernel
def is_missing(value: float) -> bool:
    return not abs(value) < LARGEST_VALUE
