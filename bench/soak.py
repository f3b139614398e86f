"""Weeks of signal: memory, cost and results must stay as they began."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import holter
from bench.figures import Figure, Target, single
from bench.peak import resident_bytes
from bench.process import peak_megabytes
from bench.workload import Workload
from holter.engine import push_rows

HOUR_S = 3600
WARM_UP_HOURS = 2


def changed_beats(early: Any, late: Any, samples_apart: int, fs: float) -> int:
    """How many beats differ beyond rounding, once the offset in time is removed; p_af aside."""
    if len(early) != len(late):
        return max(len(early), len(late))
    offsets = {"sample": samples_apart, "decided": samples_apart, "time": samples_apart / fs}
    same = np.ones(len(early), bool)
    for name in set(early.dtype.names) - {"p_af"}:
        moved = late[name].astype(float) - offsets.get(name, 0)
        rounding = 0 if name in offsets else 1e-6
        same &= np.isclose(moved, early[name], rtol=rounding, atol=1e-6, equal_nan=True)
    return int((~same).sum())


def long_stream(work: Workload) -> Iterator[Figure]:
    hour, hours = work.lasting(HOUR_S), work.sizes.soak_hours
    monitor = holter.Monitor(work.fs)
    state_bytes = monitor.state_bytes
    for _ in range(WARM_UP_HOURS + 1):
        early = late = push_rows(monitor, hour)[0]
    costs, resident = [], []
    for _ in range(WARM_UP_HOURS + 1, hours):
        began = perf_counter()
        late = push_rows(monitor, hour)[0]
        costs.append(perf_counter() - began)
        resident.append(resident_bytes(peak=False))
    if not len(early):
        raise ValueError("the signal has no beats to compare")
    tenth = max(1, len(costs) // 10)
    yield single("stream length", hours / 24, "days")
    yield single("state growth", monitor.state_bytes - state_bytes, "bytes", Target(0))
    growth = max(resident[-tenth:]) - max(resident[:tenth])
    yield single("process growth", growth / 1e6, "MB", Target(2))
    slowing = min(costs[-tenth:]) / min(costs[:tenth])
    yield single("cost a sample, end against start", slowing, "x", Target(1.1))
    changed = changed_beats(early, late, len(costs) * len(hour), work.fs)
    yield single("beats changed in the last hour", changed, "", Target(0), f"of {len(early):,}")
    if len(early) == len(late):  # p_af is still settling hours after everything else
        moved = np.nanmax(np.abs(late["p_af"] - early["p_af"]))
        yield single("largest change in p_af", moved, "", Target(0.01))


def long_file(work: Workload) -> Iterator[Figure]:
    peaks = []
    for hours in work.sizes.file_hours:
        peaks.append(peak_megabytes(work, hours * HOUR_S))
        yield single(f"holter analyze, {hours} h, peak", peaks[-1], "MB")
    yield single("peak, long file against short", peaks[1] / peaks[0], "x", Target(1.1))
