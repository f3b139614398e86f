"""Times each `push`. As a script: time_pushes.py SAMPLES.npy FS TIMES.npz, a sample at a time.

It imports nothing from `bench`, so that it can also run against another checkout of holter.
"""

import sys
from time import perf_counter
from typing import Any

import numpy as np

import holter

WARM_UP_SAMPLES = 4096


def time_pushes(monitor: holter.Monitor, blocks: list[Any]) -> tuple[list[float], list[float]]:
    """Time the pushes without a beat, and those with one. Times include reading the clock."""
    without_beat: list[float] = []
    with_beat: list[float] = []
    push = monitor.push
    for block in blocks:
        began = perf_counter()
        events = push(block)
        took = perf_counter() - began
        has_beat = any(isinstance(event, holter.Beat) for event in events)
        (with_beat if has_beat else without_beat).append(took)
        del events  # Otherwise the time to free them would count towards the next push.
    return without_beat, with_beat


if __name__ == "__main__":
    samples, fs = np.load(sys.argv[1]).tolist(), float(sys.argv[2])
    time_pushes(holter.Monitor(fs), samples[:WARM_UP_SAMPLES])
    np.savez(sys.argv[3], *time_pushes(holter.Monitor(fs), samples))
