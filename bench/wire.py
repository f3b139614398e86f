"""Wire to event: a board in another process, a real port, and the real serial reader."""

import multiprocessing
from collections.abc import Iterator
from time import perf_counter
from typing import Any

import numpy as np

import holter
from bench.figures import Figure, Target, spread
from bench.workload import Workload
from firmware_sim import VirtualBoard
from holter.devices.link import Link
from holter.formats.recording import Block

SETTLE_S = 0.5  # after the handshake, whose samples have waited on purpose


def _be_board(signal: Block, fs: float, pipe: Any) -> None:
    writes: list[tuple[int, float]] = []
    with VirtualBoard([signal], fs, "text", on_write=lambda *write: writes.append(write)) as board:
        pipe.send(board.port)
        board.wait()
    pipe.send(writes)


def _listen(port: str, fs: float) -> tuple[list[tuple[int, float]], list[tuple[int, float]]]:
    """The newest sample of each push and the deciding sample of each beat, with when they came."""
    monitor = holter.Monitor(fs)
    pushes, beats = [], []
    received = 0
    with Link(port, protocol="text", fs=fs, notify=lambda _: None) as link:
        for block in link.blocks():
            if not link.connected or link.silent:
                break  # the board has finished
            if not len(block):
                continue
            events = monitor.push(block)
            now = perf_counter()
            received += len(block)
            pushes.append((received - 1, now))
            beats += [(event.decided, now) for event in events if isinstance(event, holter.Beat)]
    return pushes, beats


def since_written(
    writes: list[tuple[int, float]], seen: list[tuple[int, float]], missed: int
) -> Block:
    """How long after its write each sample was seen, by a host that missed the first few."""
    sent, written_at = np.reshape(writes, (-1, 2)).T
    samples, seen_at = np.reshape(seen, (-1, 2)).T
    waits = seen_at - written_at[np.searchsorted(sent, samples + missed, side="right")]
    if (waits < 0).any():
        raise RuntimeError("a sample was seen before it was written, so some were lost on the way")
    return waits


def wire_to_event(work: Workload) -> Iterator[Figure]:
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    signal = np.nan_to_num(work.lasting(work.sizes.wire_s))
    board = context.Process(target=_be_board, args=(signal, work.fs, theirs), daemon=True)
    board.start()
    theirs.close()
    try:
        pushes, beats = _listen(ours.recv(), work.fs)
        writes = ours.recv()  # perf_counter is one clock for all processes
    finally:
        board.kill()
        board.join()
        ours.close()
    missed = writes[-1][0] - 1 - pushes[-1][0]
    settled = pushes[0][1] + SETTLE_S
    for name, seen, target in (
        ("wire to event", beats, Target(5, 1, "p99")),
        ("wire to the end of any push", pushes, None),
    ):
        waits = since_written(writes, [item for item in seen if item[1] > settled], missed)
        yield spread(name, waits, "ms", target)
