"""Measures the time from a byte on the wire to its event.

A virtual board in another process writes to a real port, and holter's own serial reader reads it.
"""

import multiprocessing
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import holter
from bench.measurement import Measurement, Target, distribution
from bench.workload import Workload
from firmware_sim import VirtualBoard
from holter.devices.link import Link
from holter.formats.recording import Block

SKIP_AFTER_HANDSHAKE_S = 0.5  # The first samples were held during the handshake, and are not timed.


def _run_board(signal: Block, fs: float, pipe: Any) -> None:
    writes: list[tuple[int, float]] = []
    with VirtualBoard([signal], fs, "text", on_write=lambda *write: writes.append(write)) as board:
        pipe.send(board.port)
        board.wait()
    pipe.send(writes)


def _read_port(port: str, fs: float) -> tuple[list[tuple[int, float]], list[tuple[int, float]]]:
    """Return (sample, time) pairs: each push's newest sample, and each beat's deciding sample."""
    monitor = holter.Monitor(fs)
    pushes, beats = [], []
    received = 0
    with Link(port, protocol="text", fs=fs, notify=lambda _: None) as link:
        for block in link.blocks():
            if not link.connected or link.silent:
                break  # The board has finished.
            if not len(block):
                continue
            events = monitor.push(block)
            now = perf_counter()
            received += len(block)
            pushes.append((received - 1, now))
            beats += [(event.decided, now) for event in events if isinstance(event, holter.Beat)]
    return pushes, beats


def delays_since_write(
    writes: list[tuple[int, float]], seen: list[tuple[int, float]], missed: int
) -> Block:
    """Return the time from each sample's write until it was seen.

    `writes` holds the number of samples sent so far, and the time, for each write. The host never
    received the first `missed` samples, so its sample numbers are lower by that much.
    """
    sent, written_at = np.reshape(writes, (-1, 2)).T
    samples, seen_at = np.reshape(seen, (-1, 2)).T
    delays = seen_at - written_at[np.searchsorted(sent, samples + missed, side="right")]
    if (delays < 0).any():
        raise RuntimeError("a sample was seen before it was written, so some were lost on the way")
    return delays


def wire_to_event(work: Workload) -> Iterator[Measurement]:
    context = multiprocessing.get_context("spawn")
    host_end, board_end = context.Pipe()
    signal = np.nan_to_num(work.signal_of_length(work.sizes.wire_s))
    board = context.Process(target=_run_board, args=(signal, work.fs, board_end), daemon=True)
    board.start()
    board_end.close()
    try:
        pushes, beats = _read_port(host_end.recv(), work.fs)
        writes = host_end.recv()  # All processes share the clock of perf_counter.
    finally:
        board.kill()
        board.join()
        host_end.close()
    missed = writes[-1][0] - 1 - pushes[-1][0]
    settled = pushes[0][1] + SKIP_AFTER_HANDSHAKE_S
    for name, seen, target in (
        ("wire to event", beats, Target(5, 1, "p99")),
        ("wire to the end of any push", pushes, None),
    ):
        delays = delays_since_write(writes, [item for item in seen if item[1] > settled], missed)
        yield distribution(name, delays, "ms", target)
