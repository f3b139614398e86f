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
from holter.devices.handshake import USUAL_BAUDS, meet_board
from holter.devices.port import POLL_S, Port, Unplugged
from replay import InputError
from replay.recording import BLOCK_SAMPLES, Block

SILENCE_S = 1.0
RESTART_EVERY_S = 3.0
SETTLE_S, MEASURE_S = 1.0, 4.0
RATE_TOLERANCE = 0.02
FAR_OFF = 1.9
LARGEST_COUNT = 2**31 - 1  # what a recording can hold


def _now() -> float:
    """Seconds on a clock that, where there is one, also runs while the computer sleeps."""
    boot_time = getattr(time, "CLOCK_BOOTTIME", None)
    return time.monotonic() if boot_time is None else time.clock_gettime(boot_time)


class Link:
    """Opens a port and meets its board. `notify` is given lines for the user, and must not block.

    Samples are whole counts divided by `gain`, so that a recording holds them exactly.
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
        notify: Callable[[str], None],
    ) -> None:
        usual = USUAL_BAUDS if protocol == "auto" else PROTOCOLS[protocol].bauds
        bauds = (baud,) if baud else usual
        self._port, self._notify = Port(url, bauds[0]), notify
        try:
            board = meet_board(self._port, protocol, bauds, lead, fs)
        except BaseException as error:
            self._port.close()
            if isinstance(error, Unplugged):
                raise InputError(
                    f"{url} went away; check the cable, and that no other program reads it"
                ) from error
            raise
        self.decoder, self.fs, self._first = board.decoder, board.fs, board.samples
        self.start_time = datetime.now() - timedelta(seconds=len(self._first) / self.fs)
        self.description = (
            f"{self.decoder.board} at {self._port.baud} baud, {self.fs:g} Hz ({board.rate_source})"
        )
        self._scale = _counts_per_unit(self._first)
        self.gain = self._scale * (self.decoder.counts_per_mv or 1.0)
        self.unit = "mV" if self.decoder.counts_per_mv else "adu"
        self.connected, self.reconnections = True, 0
        self.arrived_at = time.perf_counter()
        self._warned = not check_rate

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        with suppress(Unplugged):
            for command in self.decoder.stop if self.connected else ():
                self._port.write(command.data)
        self._port.close()

    def blocks(self, duration: float | None = None) -> Iterator[Block]:
        """Yield samples as they come, and NaN while none do, for `duration` seconds of signal."""
        left = math.inf if duration is None else round(duration * self.fs)
        for counts in self._counts():
            if len(counts) > left:
                counts = counts[: int(left)]
            counts = np.rint(counts * self._scale)
            counts[np.abs(counts) > LARGEST_COUNT] = np.nan
            yield counts / self.gain
            left -= len(counts)
            if left <= 0:
                return

    def _counts(self) -> Iterator[Block]:
        yield self._first
        heard = began = _now()
        counted, counted_from = 0, math.inf
        while True:
            counts, now = self._read(), _now()
            if len(counts):
                yield counts
                heard = now
                if now - began < SETTLE_S:
                    counted, counted_from = 0, now
                else:
                    counted += len(counts)
                    if now - counted_from > MEASURE_S:
                        self._check_rate(counted / (now - counted_from))
            elif now - heard > SILENCE_S or not self.connected:
                yield from self._wait_out_gap(heard)
                heard = began = _now()
                counted_from = math.inf

    def _read(self) -> Block:
        try:
            data = self._port.read()
        except Unplugged:
            self._port.close()
            self.connected, data = False, b""
        self.arrived_at = time.perf_counter()
        return self.decoder.feed(data)

    def _check_rate(self, measured: float) -> None:
        if not self._warned and abs(measured / self.fs - 1) > RATE_TOLERANCE:
            self._warned = True
            advice = f"so times and heart rates are off; if that lasts, use --fs {measured:.0f}"
            if measured > FAR_OFF * self.fs:
                advice = "which suits a sped-up simulator; for a real board, check --fs"
            self._notify(
                f"warning: samples arrive at {measured:.1f} Hz, not {self.fs:g} Hz, {advice}"
            )

    def _wait_out_gap(self, since: float) -> Iterator[Block]:
        """Fill the time with NaN, while reopening the port and restarting the board."""
        cause = "has gone silent" if self.connected else "is unplugged"
        self._notify(f"{self._port.url} {cause}; waiting for it to come back (Ctrl-C stops)")
        self.decoder.resume()
        filled, commands, next_command = 0, self._restart_commands(), 0.0
        while True:
            if not self.connected:
                self._reopen()
                commands, next_command = self._restart_commands(), 0.0
            counts = self._read() if self.connected else np.empty(0)
            owed = round((_now() - since) * self.fs) - len(counts) - filled
            for first in range(0, owed, BLOCK_SAMPLES):
                yield np.full(min(owed - first, BLOCK_SAMPLES), np.nan)
            filled += max(owed, 0)
            if len(counts):
                self.reconnections += 1
                self._notify(f"{self._port.url} is back after {filled / self.fs:.1f} s")
                yield counts
                return
            if self.connected and _now() >= next_command:
                command = next(commands)
                next_command = _now() + command.pause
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
        except InputError:
            time.sleep(POLL_S)


def _counts_per_unit(samples: Iterable[float]) -> float:
    """1 for a board that sends counts; for one that prints decimals, enough to keep six digits."""
    values = [abs(value) for value in samples if math.isfinite(value)]
    if all(value == round(value) for value in values) and max(values, default=0) > 16:
        return 1.0
    return 10.0 ** max(0, 5 - math.floor(math.log10(max(values, default=0) or 1000)))
