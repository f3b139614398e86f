"""Plays part of a recording in real time, and measures how punctually its blocks are released."""

from collections.abc import Iterator

from holter.formats import Recording
from holter.formats.recording import Block
from holter.outputs.latency import Latency
from holter.pipeline.pacing import pace


class Player:
    """`duration` seconds from `start`, or up to the end, at `speed` times real time.

    `latency` gains a figure, `release_jitter`: how long after its deadline each block came.
    """

    def __init__(
        self, recording: Recording, start: float, duration: float | None, speed: float
    ) -> None:
        self._recording, self._speed = recording, speed
        self.first_sample, self._blocks = recording.excerpt(start, duration, every_lead=True)
        self.latency = Latency(recording.fs)
        self._jitter = self.latency.add_figure("release_jitter")

    def blocks(self) -> Iterator[Block]:
        recording = self._recording
        return pace(
            self._blocks,
            recording.fs,
            self._speed,
            intervals=recording.intervals,
            on_release=self._jitter.add,
        )
