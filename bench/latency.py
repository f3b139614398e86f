"""Measures compute time and replay pacing. wire.py measures the serial link."""

from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import holter
from bench.measurement import Measurement, distribution, scalar
from bench.time_pushes import WARM_UP_SAMPLES, time_pushes
from bench.workload import Workload
from holter.engine import DETECTORS
from holter.formats.recording import Block
from holter.pipeline.pacing import pace

BLOCK_SIZES = (1, 8, 256)  # in samples


def split_into_blocks(signal: Block, size: int) -> list[Any]:
    """Split a signal as a live caller would pass it: a single sample is a Python float."""
    if size == 1:
        return signal.tolist()
    return list(signal[: len(signal) // size * size].reshape(-1, size))


def compute(work: Workload) -> Iterator[Measurement]:
    signal = work.signal_of_length(work.sizes.compute_s)
    for detector in DETECTORS:
        for size in BLOCK_SIZES:
            blocks = split_into_blocks(signal, size)
            time_pushes(
                holter.Monitor(work.fs, detector=detector), blocks[: WARM_UP_SAMPLES // size]
            )
            without_beat, with_beat = time_pushes(
                holter.Monitor(work.fs, detector=detector), blocks
            )
            name = f"{detector}, push of {size}"
            yield distribution(name, without_beat, "us")
            yield distribution(f"{name}, beat", with_beat, "us")


def pacing(work: Workload) -> Iterator[Measurement]:
    signal = work.signal_of_length(work.sizes.pacing_s)
    monitor = holter.Monitor(work.fs)
    released = 0
    lateness = []
    began = perf_counter()
    for block in pace([signal], work.fs):
        released += len(block)
        lateness.append(perf_counter() - began - released / work.fs)
        monitor.push(block)
    yield distribution("replay jitter (block late by)", np.abs(lateness), "ms")
    fifth = len(lateness) // 5
    drift = np.median(lateness[-fifth:]) - np.median(lateness[:fifth])
    note = f"last fifth against first, of {work.sizes.pacing_s:g} s"
    yield scalar("replay drift", drift * 1e3, "ms", note=note)
