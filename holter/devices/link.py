"""Reads a serial board as a stream of samples that stays in step with real time.

After the handshake, each step reads the port once and decodes the bytes. Normally the samples are
passed on at once, and their arrival time goes to a `ClockTracker`. When none arrive for a second,
a `Silence` begins. The link then warns the user, reopens the port if it is unplugged, and sends the
start commands again. When samples return, the `Silence` puts NaN in place of those that were lost.
"""

import math
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from types import TracebackType
from typing import Self

import numpy as np

from holter.devices import PROTOCOLS, Command
from holter.devices.decoder import ChooseEcg
from holter.devices.handshake import COMMON_BAUDS, perform_handshake
from holter.devices.port import READ_TIMEOUT_S, ByteSource, Pipe, Port, Unplugged
from holter.devices.silence import MAX_BACKLOG_HOLD_S, Silence
from holter.devices.text import TextDecoder, counts_per_text_unit
from holter.devices.timekeeping import SIMULATOR_RATE_RATIO, ClockMark, ClockTracker, now
from holter.formats import InputError
from holter.formats.messages import Message, Notify, option
from holter.formats.recording import Block

STANDARD_INPUT = "-"
MIN_BOARD_SILENCE_S = 1.0  # this long with no samples is a silence
MAX_SAMPLE_DELAY_S = 60.0  # samples that have not arrived after this long are counted as lost
RESTART_INTERVAL_S = 3.0  # between attempts to start a silent board
# A source that sends in bursts should not cause a warning at each one. After two silences that
# are shorter than this and lose nothing, the warning waits for a multiple of the shorter one.
MAX_BURST_INTERVAL_S = 10.0
BURST_INTERVAL_MARGIN = 1.5
MAX_RECORDED_COUNT = 2**31 - 1  # a recording holds 32-bit samples


class Link:
    """An open connection to a serial ECG board, as returned by `holter.connect`.

    Use it in a `with` block, which stops the board and closes the port at its end. Pass it to
    `holter.watch` for events, or call `blocks` for the samples. A lost sample is NaN, so the
    signal stays in step with real time. An unplugged board is reconnected when it comes back.

    Parameters
    ----------
    url : str
        A port's name, a pyserial URL, or "-" for standard input.
    protocol, baud, fs, lead
        As for `holter.connect`.
    check_rate : bool
        Whether to compare the sample rate with this computer's clock.
    notify : callable
        Takes each `Message` for the user. It must not block.
    choose_ecg : callable
        Takes a BITalino's inputs and their rate, and returns the index of the ECG, or None.
    mark : callable
        Takes a sample count and the time of day at which it was reached, about every 10 s.

    Attributes
    ----------
    name : str
        The port as it was given, or "ble:" and the name of the strap that was found.
    fs : float
        The sample rate in Hz.
    is_rate_confirmed : bool
        Whether the board states `fs` or was timed at it. Any other rate is checked against the ECG.
    lead : str
        The number of the channel that is read, or the label of its text column.
    used : tuple of str
        The same for all the leads that are read. `lead` is the first.
    unit : str
        "mV" if the board's scale is known, or else "adu": the numbers as the board sends them.
    gain, zero : float
        Each sample is `(count - zero) / gain` for a whole count, which a recording holds exactly.
    start_time : datetime.datetime
        The local time of the first sample.
    description : str
        The board, its baud rate, its sample rate and where that rate comes from, in one line.
    connected : bool
        False while the port is unplugged, and after standard input has ended.
    silent : bool
        True from the warning that the board is silent or unplugged until its next sample.
    reconnections : int
        How many times the board has come back from a silence in which signal was lost.
    arrived_at : float
        The value of `time.perf_counter` after the latest read of the port, to measure latency.

    Raises
    ------
    InputError
        If the port cannot be opened, or no known board is found on it.

    See Also
    --------
    holter.connect : Opens a link, and has an example.
    """

    intervals = False  # Only a strap gives RR intervals in place of samples.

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
        if protocol == "polar":
            raise InputError(
                "polar is not a serial protocol; give the port ble: for a strap, "
                "or read its log as a file, as with holter replay LOG --protocol polar"
            )
        bauds = COMMON_BAUDS if protocol == "auto" else PROTOCOLS[protocol].bauds
        if baud:
            bauds = (baud,)
        self._port: ByteSource = Pipe() if url == STANDARD_INPUT else Port(url, bauds[0])
        if self._port.is_pipe:
            bauds = (self._port.baud,)
        try:
            board = perform_handshake(
                self._port, protocol, bauds, lead, fs, check_rate, notify, choose_ecg
            )
        except BaseException as error:
            self._port.close()
            if isinstance(error, Unplugged):
                raise InputError(
                    f"{url} went away; check the cable, and that no other program reads it"
                ) from error
            raise

        self.name = url
        self.decoder = board.decoder
        self._handshake_samples = board.samples
        self._no_samples = board.samples[:0]
        is_text = isinstance(self.decoder, TextDecoder)
        self._counts_per_value = counts_per_text_unit(board.samples.flat) if is_text else 1.0
        self.fs = board.fs
        # A port's rate is compared with this computer's clock, but a pipe may run at any speed.
        is_timed = fs is None and not self._port.is_pipe
        is_stated = self.decoder.states_rate and self.fs == self.decoder.fs
        self.is_rate_confirmed = is_timed or is_stated
        self.lead = self.decoder.lead
        self.used = self.decoder.used
        self.unit = "mV" if self.decoder.counts_per_mv else "adu"
        self.gain = self._counts_per_value * (self.decoder.counts_per_mv or 1.0)
        self.zero = self.decoder.zero
        self.start_time = datetime.now() - timedelta(seconds=len(board.samples) / self.fs)
        at_baud = "" if self._port.is_pipe else f" at {self._port.baud} baud"
        self.description = f"{self.decoder.board}{at_baud}, {self.fs:g} Hz ({board.rate_source})"
        self.connected = True
        self.silent = False
        self.reconnections = 0
        self.arrived_at = time.perf_counter()

        self._notify = notify
        self._mark = mark
        self._sample_count = 0  # yielded so far
        self._last_sample_at = now()
        self._clock = ClockTracker(self.fs)
        self._should_warn_of_drift = check_rate
        self._silence: Silence | None = None
        self._silence_warning_s = MIN_BOARD_SILENCE_S
        self._burst_intervals: deque[float] = deque(maxlen=2)
        self._commands = self._repeated_start_commands()
        self._next_command_at = 0.0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: type[BaseException] | BaseException | TracebackType | None) -> None:
        if self.connected:
            with suppress(Unplugged):
                for command in self.decoder.stop_commands:
                    self._port.write(command.data)
        self._port.close()

    @property
    def sample_now(self) -> int:
        """The index of the sample that the board is taking now. It also advances in a silence."""
        silence = self._silence
        if silence is None:
            return self._sample_count
        count_at_start = self._sample_count - silence.output_samples
        return count_at_start + round((now() - silence.started_at) * self.fs)

    def blocks(self, duration: float | None = None) -> Iterator[Block]:
        """Yield the signal as it arrives. The port is read only while you ask for blocks.

        Parameters
        ----------
        duration : float, optional
            Stop after this many seconds of signal, gaps included. By default a port is read
            without end, and standard input until it closes.

        Yields
        ------
        numpy.ndarray
            The next samples, in `unit`, with NaN for each lost one. While nothing arrives, the
            blocks are empty, so the caller is never blocked for long. With several leads, the
            shape is (n, leads).
        """
        end = math.inf if duration is None else round(duration * self.fs)
        for values in self._decoded_blocks(end):
            length = int(min(len(values), end - self._sample_count))
            counts = np.rint(values[:length] * self._counts_per_value)
            counts[np.abs(counts) > MAX_RECORDED_COUNT] = np.nan
            self._sample_count += len(counts)
            yield (counts - self.zero) / self.gain
            if self._sample_count >= end:
                break
        self._report_mark(self._clock.pop_mark())

    @property
    def _is_unplugged(self) -> bool:
        return not self.connected and not self._port.is_pipe

    @property
    def _has_ended(self) -> bool:
        """Only a pipe can end. An unplugged port may come back."""
        return not self.connected and self._port.is_pipe

    def _decoded_blocks(self, end: float) -> Iterator[Block]:
        """Yield the decoder's values and the gaps. `end` is the sample count to stop at."""
        yield self._handshake_samples
        try:
            while not self._has_ended:
                yield from self._step(end)
        except KeyboardInterrupt:  # a silence at the end is part of the recording too
            yield np.concatenate([self._no_samples, *self._flush_silence()])
            raise
        yield from self._flush_silence()

    def _step(self, end: float) -> Iterator[Block]:
        """Read the port once, and yield what can be passed on."""
        if not self.connected:
            self._reopen()
        values = self._read() if self.connected else self._no_samples
        at = now()
        waited = at - self._last_sample_at
        # A silence begins even if this read has samples: the computer may have been asleep.
        if not self._silence and (waited > MIN_BOARD_SILENCE_S or not self.connected):
            self._silence = Silence(self._last_sample_at, self.fs, len(self.used))
            self._commands = self._repeated_start_commands()

        if len(values):
            self._last_sample_at = at
            self.silent = False
        elif not self.silent and (waited > self._silence_warning_s or self._is_unplugged):
            self.silent = True
            cause = "is unplugged" if self._is_unplugged else "has gone silent"
            self._warn(f"{cause}; waiting for it to come back (Ctrl-C stops)")

        if self._silence:
            yield from self._step_in_silence(self._silence, values, at, end)
        else:
            yield values
            if len(values):
                self._report_mark(self._clock.add_arrival(self._sample_count, at))
                self._warn_of_drift()

    def _step_in_silence(
        self, silence: Silence, values: Block, at: float, end: float
    ) -> Iterator[Block]:
        if len(values):
            silence.hold(values, at)
        if len(values) and silence.backlog_has_ended:
            yield from silence.finish()
            self._end_silence(silence, at)
        elif silence.holds_samples and at - self._last_sample_at <= MIN_BOARD_SILENCE_S:
            yield from silence.release(arrived_before=at - MAX_BACKLOG_HOLD_S)
        else:
            # The board is still silent, or is silent again after a burst.
            yield from silence.release()
            # Delayed samples are not waited for if the port is closed or the run should be over.
            is_overdue = self.sample_now >= end + RESTART_INTERVAL_S * self.fs
            allowed_delay = MAX_SAMPLE_DELAY_S if self.connected and not is_overdue else 0.0
            if not self._has_ended:
                yield from silence.fill_gap(until=at - allowed_delay)
            self._send_next_start_command(at)
        yield self._no_samples

    def _end_silence(self, silence: Silence, at: float) -> None:
        self._silence = None
        self._clock.restart(at)
        length = at - silence.started_at
        if silence.missing_samples:
            self.reconnections += 1
            lost = silence.missing_samples / self.fs
            self._warn(f"is back after {length:.1f} s; {lost:.1f} s of signal was lost")
            return
        if length > self._silence_warning_s:
            self._warn(f"is back after {length:.1f} s; nothing was lost")
        if length < MAX_BURST_INTERVAL_S:
            self._burst_intervals.append(length)
            if len(self._burst_intervals) > 1:
                longest_normal = BURST_INTERVAL_MARGIN * min(self._burst_intervals)
                self._silence_warning_s = max(MIN_BOARD_SILENCE_S, longest_normal)

    def _flush_silence(self) -> Iterator[Block]:
        """When the run ends in a silence, yield the held samples, and a port's gap up to now."""
        if self._silence:
            yield from self._silence.release()
            if not self._port.is_pipe:
                yield from self._silence.fill_gap(until=now())

    def _read(self) -> Block:
        try:
            data = self._port.read()
        except Unplugged:
            self._port.close()
            self.connected = False
            data = b""
        self.arrived_at = time.perf_counter()
        return self.decoder.feed(data)

    def _reopen(self) -> None:
        try:
            self._port = Port(self._port.url, self._port.baud)
        except InputError:
            time.sleep(READ_TIMEOUT_S)
            return
        self.connected = True
        self.decoder.resynchronise()
        self._commands = self._repeated_start_commands()
        self._next_command_at = 0.0

    def _repeated_start_commands(self) -> Iterator[Command]:
        while True:
            yield from self.decoder.start_commands
            yield Command(b"", RESTART_INTERVAL_S)

    def _send_next_start_command(self, at: float) -> None:
        """Send at most one command and do not wait, so that the port is still read meanwhile."""
        if self.connected and at >= self._next_command_at:
            command = next(self._commands)
            self._next_command_at = at + command.pause
            with suppress(Unplugged):  # the next read fails too, and handles it
                self._port.write(command.data)

    def _report_mark(self, mark: ClockMark | None) -> None:
        if mark:
            self._mark(*mark)

    def _warn_of_drift(self) -> None:
        """Warn, once, if the measured sample rate is not `fs`."""
        measured = self._clock.drifted_rate
        if not (measured and self._should_warn_of_drift):
            return
        self._should_warn_of_drift = False
        if measured > SIMULATOR_RATE_RATIO * self.fs:
            advice = f"which suits a sped-up simulator; for a real board, check {option('fs')}"
        else:
            advice = (
                f"so lengths and heart rates are {abs(measured / self.fs - 1):.1%} off, though "
                f"clock times stay true; if that lasts, use {option('fs', round(measured, 1))}"
            )
        self._warn(f"sends samples at {measured:.1f} Hz, not {self.fs:g} Hz, {advice}")

    def _warn(self, message: str) -> None:
        self._notify(Message(f"{self._port.url} {message}", is_warning=True))
