"""The serial reader: a board as an endless stream of samples whose time never slips."""

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from types import TracebackType
from typing import Self

import numpy as np

from holter.devices import PROTOCOLS, Command
from holter.devices.decoder import ChooseEcg
from holter.devices.handshake import USUAL_BAUDS, meet_board
from holter.devices.port import POLL_S, Pipe, Port, Source, Unplugged
from holter.devices.text import TextDecoder
from holter.devices.timekeeping import FAR_OFF, SURELY_LATE_S, Silence, Timekeeper, now
from holter.formats import InputError
from holter.formats.messages import Message, Notify
from holter.formats.recording import Block

STANDARD_INPUT = "-"
SILENCE_S = 1.0
LONGEST_HOLD_UP_S = 60.0  # signal that is any later is given up for lost
LONGEST_HABIT_S = 10.0  # of a source that sends in bursts, and so is not called silent each time
RESTART_EVERY_S = 3.0
LARGEST_COUNT = 2**31 - 1  # what a recording can hold
_NOTHING = np.empty(0)


class Link:
    """Opens a port and meets its board. `notify` is given lines for the user, and must not block.

    Samples are whole counts, less `zero` and divided by `gain`, so a recording holds them exactly.
    `mark` is given a sample count and the time of day that it was reached at, every few seconds.
    """

    def __init__(
        self,
        url: str,
        *,
        protocol: str = "auto",
        baud: int | None = None,
        fs: float | None = None,
        lead: str | None = None,
        check_rate: bool = True,
        notify: Notify,
        choose_ecg: ChooseEcg = lambda inputs, fs: None,
        mark: Callable[[int, datetime], None] = lambda *_: None,
    ) -> None:
        usual = USUAL_BAUDS if protocol == "auto" else PROTOCOLS[protocol].bauds
        bauds = (baud,) if baud else usual
        self._port: Source = Pipe() if url == STANDARD_INPUT else Port(url, bauds[0])
        self._notify, self._mark = notify, mark
        bauds = bauds if self._port.baud else (0,)
        try:
            board = meet_board(
                self._port, protocol, bauds, lead, fs, check_rate, notify, choose_ecg
            )
        except BaseException as error:
            self._port.close()
            if isinstance(error, Unplugged):
                raise InputError(
                    f"{url} went away; check the cable, and that no other program reads it"
                ) from error
            raise
        self.decoder, self.fs, self._first = board.decoder, board.fs, board.samples
        self.start_time = datetime.now() - timedelta(seconds=len(self._first) / self.fs)
        wire = f" at {self._port.baud} baud" if self._port.baud else ""
        self.description = f"{self.decoder.board}{wire}, {self.fs:g} Hz ({board.rate_source})"
        is_text = isinstance(self.decoder, TextDecoder)
        self._scale, self.zero = (
            _counts_per_unit(self._first) if is_text else 1.0,
            self.decoder.zero,
        )
        self.gain = self._scale * (self.decoder.counts_per_mv or 1.0)
        self.unit = "mV" if self.decoder.counts_per_mv else "adu"
        self.lead = self.decoder.lead
        self.connected, self.reconnections = True, 0
        self.arrived_at = time.perf_counter()
        self._warned = not check_rate
        self._count, self._heard = 0, now()  # of the samples handed on, and when the last came
        self._silence: Silence | None = None
        self.silent, self._patience = False, SILENCE_S
        self._harmless: list[float] = []  # the last two short silences that lost nothing
        self._keeper = Timekeeper(self.fs)
        self._commands, self._next_command = self._restart_commands(), 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        with suppress(Unplugged):
            for command in self.decoder.stop if self.connected else ():
                self._port.write(command.data)
        self._port.close()

    @property
    def sample_now(self) -> int:
        """The sample that the board is taking, whether or not it has come."""
        silence = self._silence
        if silence is None:
            return self._count
        return self._count - silence.given + round((now() - silence.since) * self.fs)

    @property
    def _is_unplugged(self) -> bool:
        """A pipe that has closed has simply ended."""
        return not self.connected and bool(self._port.baud)

    def blocks(self, duration: float | None = None) -> Iterator[Block]:
        """Yield `duration` seconds of signal as it comes, with NaN for what is lost.

        While none comes, the blocks are empty.
        """
        end = math.inf if duration is None else round(duration * self.fs)
        for counts in self._counts(end):
            counts = np.rint(counts[: int(min(len(counts), end - self._count))] * self._scale)
            counts[np.abs(counts) > LARGEST_COUNT] = np.nan
            self._count += len(counts)
            yield (counts - self.zero) / self.gain
            if self._count >= end:
                break
        self._leave_mark(self._keeper.take_mark())

    def _counts(self, end: float) -> Iterator[Block]:
        yield self._first
        try:
            while self.connected or self._is_unplugged:
                yield from self._step(end)
        except KeyboardInterrupt:  # a silence at the end is part of the recording too
            yield np.concatenate([_NOTHING, *self._give_up()])
            raise
        yield from self._give_up()

    def _step(self, end: float) -> Iterator[Block]:
        if not self.connected:
            self._reopen()
        counts, at = self._read() if self.connected else _NOTHING, now()
        # Samples may be there at once, if it was this computer that stood still.
        if not self._silence and (at - self._heard > SILENCE_S or not self.connected):
            self._silence = Silence(self._heard, self.fs)
            self._commands = self._restart_commands()
        if len(counts):
            self._heard, self.silent = at, False
        elif not self.silent and (at - self._heard > self._patience or self._is_unplugged):
            cause = "is unplugged" if self._is_unplugged else "has gone silent"
            self.silent = True
            self._warn(f"{cause}; waiting for it to come back (Ctrl-C stops)")
        if self._silence:
            yield from self._follow_silence(self._silence, counts, at, end)
        else:
            yield counts
            if len(counts):
                self._keep_time(at)

    def _follow_silence(
        self, silence: Silence, counts: Block, at: float, end: float
    ) -> Iterator[Block]:
        if len(counts) and silence.take(counts, at):
            yield from silence.close()
            self._end_silence(silence, at)
        elif at - self._heard <= SILENCE_S and silence.broken:
            yield from silence.release(before=at - SURELY_LATE_S)
        else:
            yield from silence.release()  # a burst, and silence again
            past_the_end = self.sample_now >= end + RESTART_EVERY_S * self.fs
            hopeful = self.connected and not past_the_end
            if self.connected or self._is_unplugged:
                yield from silence.fill(at - LONGEST_HOLD_UP_S * hopeful)
            self._restart_board(at)
        yield _NOTHING

    def _end_silence(self, silence: Silence, at: float) -> None:
        self._silence = None
        self.reconnections += silence.filled > 0
        self._keeper.restart(at)
        lasted = at - silence.since
        if silence.filled or lasted > self._patience:
            lost = f"{silence.filled / self.fs:.1f} s of signal" if silence.filled else "nothing"
            self._warn(f"is back after {lasted:.1f} s; {lost} was lost")
        if not silence.filled and lasted < LONGEST_HABIT_S:
            self._harmless = [*self._harmless[-1:], lasted]
            self._patience = max(SILENCE_S, 1.5 * min(self._harmless) * (len(self._harmless) > 1))

    def _give_up(self) -> Iterator[Block]:
        if self._silence:
            yield from self._silence.release()
            if self._port.baud:
                yield from self._silence.fill(now())

    def _read(self) -> Block:
        try:
            data = self._port.read()
        except Unplugged:
            self._port.close()
            self.connected, data = False, b""
        self.arrived_at = time.perf_counter()
        return self.decoder.feed(data)

    def _warn(self, message: str) -> None:
        self._notify(Message(f"{self._port.url} {message}", is_warning=True))

    def _leave_mark(self, mark: tuple[int, datetime] | None) -> None:
        if mark:
            self._mark(*mark)

    def _keep_time(self, at: float) -> None:
        self._leave_mark(self._keeper.arrive(self._count, at))
        measured = self._keeper.drifting_rate
        if measured and not self._warned:
            self._warned = True
            advice = (
                f"so lengths and heart rates are {abs(measured / self.fs - 1):.1%} off, though "
                f"clock times stay true; if that lasts, use --fs {measured:.1f}"
            )
            if measured > FAR_OFF * self.fs:
                advice = "which suits a sped-up simulator; for a real board, check --fs"
            self._warn(f"sends samples at {measured:.1f} Hz, not {self.fs:g} Hz, {advice}")

    def _restart_board(self, at: float) -> None:
        if self.connected and at >= self._next_command:
            command = next(self._commands)
            self._next_command = at + command.pause
            with suppress(Unplugged):  # the next read will tell
                self._port.write(command.data)

    def _restart_commands(self) -> Iterator[Command]:
        while True:
            yield from self.decoder.start
            yield Command(b"", RESTART_EVERY_S)

    def _reopen(self) -> None:
        try:
            self._port = Port(self._port.url, self._port.baud)
            self.connected = True
            self.decoder.resume()
            self._commands, self._next_command = self._restart_commands(), 0.0
        except InputError:
            time.sleep(POLL_S)


def _counts_per_unit(samples: Iterable[float]) -> float:
    """1 for a board that sends counts; for one that prints decimals, enough to keep six digits."""
    values = [abs(value) for value in samples if math.isfinite(value)]
    if all(value == round(value) for value in values) and max(values, default=0) > 16:
        return 1.0
    return 10.0 ** max(0, 5 - math.floor(math.log10(max(values, default=0) or 1000)))
