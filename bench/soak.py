"""Soak tests: over weeks of signal, memory use, speed and results must not change."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import holter
from bench.measurement import Measurement, Target, scalar
from bench.peak_memory import resident_bytes
from bench.process import peak_megabytes
from bench.workload import Workload
from holter.engine import push_rows

HOUR_S = 3600
WARM_UP_HOURS = 2


def changed_beats(early: Any, late: Any, samples_apart: int, fs: float) -> int:
    """Count the beats that differ by more than rounding, apart from their time offset and p_af."""
    if len(early) != len(late):
        return max(len(early), len(late))
    offsets = {"sample": samples_apart, "decided": samples_apart, "time": samples_apart / fs}
    same = np.ones(len(early), bool)
    for name in set(early.dtype.names) - {"p_af"}:
        moved = late[name].astype(float) - offsets.get(name, 0)
        rounding = 0 if name in offsets else 1e-6
        same &= np.isclose(moved, early[name], rtol=rounding, atol=1e-6, equal_nan=True)
    return int((~same).sum())


def long_stream(work: Workload) -> Iterator[Measurement]:
    """Push the same hour again and again, and compare the last hour with an early one."""
    hour = work.signal_of_length(HOUR_S)
    hours = work.sizes.soak_hours
    monitor = holter.Monitor(work.fs)
    state_bytes = monitor.state_bytes
    for _ in range(WARM_UP_HOURS + 1):
        early = late = push_rows(monitor, hour).beats.view(np.recarray)
    costs, resident = [], []
    for _ in range(WARM_UP_HOURS + 1, hours):
        began = perf_counter()
        late = push_rows(monitor, hour).beats.view(np.recarray)
        costs.append(perf_counter() - began)
        resident.append(resident_bytes(peak=False))
    if not len(early):
        raise ValueError("the signal has no beats to compare")
    tenth = max(1, len(costs) // 10)
    yield scalar("stream length", hours / 24, "days")
    yield scalar("state growth", monitor.state_bytes - state_bytes, "bytes", Target(0))
    growth = max(resident[-tenth:]) - max(resident[:tenth])
    yield scalar("process growth", growth / 1e6, "MB", Target(2))
    slowdown = min(costs[-tenth:]) / min(costs[:tenth])
    yield scalar("cost a sample, end against start", slowdown, "x", Target(1.1))
    changed = changed_beats(early, late, len(costs) * len(hour), work.fs)
    yield scalar("beats changed in the last hour", changed, "", Target(0), f"of {len(early):,}")
    if len(early) == len(late):  # p_af converges hours later than the other fields.
        moved = np.nanmax(np.abs(late["p_af"] - early["p_af"]))
        yield scalar("largest change in p_af", moved, "", Target(0.01))


def long_file(work: Workload) -> Iterator[Measurement]:
    peaks = []
    for hours in work.sizes.file_hours:
        peaks.append(peak_megabytes(work, hours * HOUR_S))
        yield scalar(f"holter analyze, {hours} h, peak", peaks[-1], "MB")
    yield scalar("peak, long file against short", peaks[1] / peaks[0], "x", Target(1.1))
