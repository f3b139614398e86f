"""The base class of the decoders. A decoder does no I/O and never reads a clock."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import ClassVar, NamedTuple

import numpy as np
from numpy.typing import NDArray

from holter.engine import MOST_LEADS
from holter.formats import InputError
from holter.formats.messages import option
from holter.formats.recording import Block

ChooseEcg = Callable[[Sequence[Block], float], int | None]
"""Given a board's inputs and their rate, returns the index of the ECG, or None if none has one."""

Sample = Sequence[float]
"""One value for each lead in use."""


def lead_list(lead: str | int | Iterable[str | int] | None) -> str | None:
    """One lead or several as the text that a decoder takes. No input's name has a comma."""
    if isinstance(lead, Iterable) and not isinstance(lead, str):
        return ",".join(map(str, lead))
    return None if lead is None else str(lead)


def named_leads(lead: str | int | None) -> tuple[str, ...]:
    """The names in a list such as "1,2". With no lead named, it is the first channel."""
    names = ("0",) if lead is None else tuple(name.strip() for name in str(lead).split(","))
    if len(names) > MOST_LEADS:
        raise InputError(f"{option('lead')} names {len(names)} leads: name {MOST_LEADS} at most")
    if not all(names):
        raise InputError(f"a name in {option('lead')} is empty: give one, or a list such as 0,1")
    refuse_repeated_lead(names)
    return names


def refuse_repeated_lead(leads: Sequence[str | int]) -> None:
    if len(set(leads)) < len(leads):
        raise InputError(f"{option('lead')} names the same lead twice: name each one once")


class Command(NamedTuple):
    """Bytes for the board, and the seconds to wait after sending them."""

    data: bytes
    pause: float


class Decoder(ABC):
    """Turns a board's bytes into ADC counts, with NaN for each sample that is missing.

    The samples are the same however the bytes are divided among calls to `feed`. A sample is
    returned as soon as its last byte arrives, with two exceptions: while the decoder is learning
    the layout of the data, and while it waits for the next packet to confirm a jump in time.

    `lead` names one lead, or several with commas between them. Several give a column each.
    """

    name: ClassVar[str]  # of the protocol
    bauds: ClassVar[tuple[int, ...]]  # the most likely first
    needs_start_command: ClassVar[bool] = False
    states_rate: ClassVar[bool] = False  # if not, `fs` is only the usual rate of such a board

    board: str  # the name that the user is shown
    fs: float | None = None  # the rate that the board reports or is known to have, not the user's
    counts_per_mv: float | None = None
    zero: float = 0.0  # the count at 0 mV, if `counts_per_mv` is known
    reset_commands: tuple[Command, ...] = ()  # stop the board, and ask for its name if it has one
    start_commands: tuple[Command, ...] = ()
    stop_commands: tuple[Command, ...] = ()

    def __init__(self, lead: str | int | None = None, fs: float | None = None) -> None:
        self.used = named_leads(lead)
        self.packets = 0
        self.skipped_bytes = 0
        self.lost_samples = 0
        self._samples: list[float] = []  # with several leads, row after row
        self.resynchronise()

    @property
    def lead(self) -> str:
        """The name of the main lead."""
        return self.used[0]

    def feed(self, data: bytes) -> NDArray[np.float64]:
        """Decode more bytes, and return the samples that they complete."""
        self._decode(bytes(data))
        samples, self._samples = self._samples, []
        values = np.array(samples, dtype=np.float64)
        return values if len(self.used) == 1 else values.reshape(-1, len(self.used))

    @abstractmethod
    def resynchronise(self) -> None:
        """Forget the position in the stream, but keep what is known about the board."""

    @abstractmethod
    def _decode(self, data: bytes) -> None:
        """Append the samples that `data` completes to `_samples`."""

    def _add_missing(self, count: int) -> None:
        self.lost_samples += count
        self._samples += [np.nan] * (count * len(self.used))

    def _require_channels(self, channels: int) -> list[int]:
        """Return the leads as channel numbers. Raise InputError if the board has too few."""
        for lead in self.used:
            if lead not in map(str, range(channels)):
                choices = option("lead", 0)
                if channels > 1:
                    choices += f" to {channels - 1}"
                raise InputError(f"{self.board} has no lead {lead!r}: use {choices}")
        refuse_repeated_lead(self.used)
        return [int(lead) for lead in self.used]
