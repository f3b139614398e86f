"""What every decoder offers. Decoders do no I/O and never read a clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.formats import InputError
from holter.formats.recording import Block

ChooseEcg = Callable[[Sequence[Block], float], int | None]
"""Given a board's inputs and their rate, returns the index of the ECG, or None if none has one."""


class Command(NamedTuple):
    """Bytes for the board, and the seconds to wait after sending them."""

    data: bytes
    pause: float


class Decoder(ABC):
    """Turns a board's bytes into ADC counts, with NaN for each sample that is missing.

    How the bytes are cut into calls makes no difference. A sample leaves with its last byte,
    except while the layout is being learnt or a jump in time waits to be confirmed.
    """

    name: ClassVar[str]
    bauds: ClassVar[tuple[int, ...]]  # likeliest first
    streams_unasked: ClassVar[bool] = True

    board: str
    fs: float | None = None  # what the board says or is known to do, not what the user states
    counts_per_mv: float | None = None
    zero: float = 0.0  # the count at 0 mV, where `counts_per_mv` is known
    greeting: tuple[Command, ...] = ()
    start: tuple[Command, ...] = ()
    stop: tuple[Command, ...] = ()

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        self.lead = "0" if lead is None else str(lead)
        self.packets = 0
        self.skipped_bytes = 0
        self.lost_samples = 0
        self._samples: list[float] = []
        self.resume()

    def feed(self, data: bytes) -> NDArray[np.float64]:
        """The samples that these bytes complete."""
        self._decode(bytes(data))
        samples, self._samples = self._samples, []
        return np.array(samples, dtype=np.float64)

    @abstractmethod
    def resume(self) -> None:
        """Forget the place in the stream, but not what is known of the board."""

    @abstractmethod
    def _decode(self, data: bytes) -> None: ...

    def _lose(self, count: int) -> None:
        self.lost_samples += count
        self._samples += [np.nan] * count

    def _channel_among(self, channels: int) -> int:
        """The lead as a channel number, if the board has it."""
        if self.lead not in map(str, range(channels)):
            choice = "0" if channels == 1 else f"0 to {channels - 1}"
            raise InputError(f"{self.board} has no lead {self.lead!r}: use --lead {choice}")
        return int(self.lead)
