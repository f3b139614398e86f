"""A virtual ECG board on a pty or a TCP port.

A thread resamples the source, converts it to counts, encodes them with a `Firmware`, and sends the
bytes when they are due. It also passes the host's commands to the firmware, and injects the faults.

Two clocks are used. Source time is the position in the signal, in seconds. Wall time is
`perf_counter`. While the board streams, source time runs `speed` times as fast as wall time.
"""

import math
import sys
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from time import perf_counter
from typing import Self

import numpy as np

from firmware_sim.analog import Resampler
from firmware_sim.endpoints import ENDPOINT_POLL_S, HOST_READ_BYTES, PtyEndpoint, TcpEndpoint
from firmware_sim.faults import ByteErrors, Faults
from firmware_sim.firmware import make_firmware
from firmware_sim.firmware.text import TYPICAL_LINE_BYTES, UART_BITS_PER_BYTE
from firmware_sim.heart import Floats

BOOT_DELAY_S = 0.2  # pyserial discards whatever arrives while it opens the port
CLOSE_DELAY_S = 0.4  # pyserial loses the bytes of a read that is under way when the port closes
MAX_CATCH_UP_SAMPLES = 512  # overdue samples that are added to one write
FAULT_TIME_MARGIN_S = 1e-6  # so that a sample exactly at a fault's time counts as inside the fault
MAX_COMMAND_SPEED = 20  # `speed` shortens the silence that ends a command by at most this factor
NO_FAULTS = Faults()


class _Stopped(Exception):
    """Ends the board's thread when the `with` block ends."""


class VirtualBoard:
    """Sends `blocks` (mV at `fs`; NaN is lead off) to the host that opens `port`. Use with `with`.

    If the blocks have a column for each lead, those go on `channel` and the channels after it.

    Source time stands still while no host has the port open or the board is stopped, except after
    a reboot or an unplug. `on_write(samples_sent, perf_counter_time)` is called from the board's
    thread after each write of samples, with the time at which the write began.
    """

    def __init__(
        self,
        blocks: Iterable[Floats],
        fs: float,
        protocol: str = "olimex",
        *,
        board: str | None = None,
        channel: int | None = None,
        speed: float = 1.0,
        tcp: bool = False,
        faults: Faults = NO_FAULTS,
        seed: int = 0,
        bits: int | None = None,
        gain: float | None = None,
        on_write: Callable[[int, float], object] | None = None,
    ) -> None:
        tcp = tcp or sys.platform == "win32"
        if not (0 < fs < math.inf and speed > 0 and (gain is None or 0 < gain < math.inf)):
            raise ValueError("the sampling rate and gain must be finite and, like speed, above 0")
        if seed < 0:
            raise ValueError(f"seed must be 0 or more, not {seed}")
        if tcp and faults.strict_baud:
            raise ValueError("a TCP port has no baud rate; strict baud needs a pty")
        self._firmware = firmware = make_firmware(protocol, board, fs, channel)
        if bits is not None:
            if not (firmware.allows_any_adc_width and 2 <= bits <= 24):
                raise ValueError("bits can be chosen only for the text protocol, from 2 to 24")
            firmware.adc = firmware.adc.with_bits(bits)
        if gain is not None:
            firmware.adc = replace(firmware.adc, gain=gain)
        self.adc = firmware.adc
        self.baud = firmware.baud
        self.lead_channels = range(firmware.channel, firmware.channels)  # that can carry a lead
        self.samples_sent = 0
        self._source = Resampler(blocks, fs)
        self._speed = speed
        self._faults = faults
        self._on_write = on_write
        self._byte_errors = ByteErrors(faults, seed)

        # In source time. A fault's time is infinite if it is not to happen, or has happened.
        self._next_sample_at = 0.0
        self._uart_free_at = 0.0
        self._reboot_at = math.inf if faults.reboot is None else faults.reboot
        self._unplug_at, self._unplug_length = faults.unplug or (math.inf, 0.0)
        self._hold_up_at, self._hold_up_length = faults.hold_up or (math.inf, 0.0)

        # In wall time.
        self._source_zero_at: float | None = None  # None while the board is not streaming
        self._down_since: float | None = None  # from a reboot or an unplug until it streams again
        self._last_received_at = 0.0

        self._has_host = False
        self._received = b""
        self._error: Exception | None = None
        self._stop = threading.Event()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._run, name="virtual board", daemon=True)
        self._endpoint = TcpEndpoint() if tcp else PtyEndpoint(stable_name=bool(faults.unplug))
        self.port = self._endpoint.port

    @property
    def fs(self) -> float:
        """The board's rate by its own clock. A BITalino's follows the host's command."""
        return self._firmware.fs

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._stop.set()
        self._thread.join()
        if exception[0] is None:
            self.wait()

    def wait(self, timeout: float | None = None) -> bool:
        """Block until the source has ended and the port has closed. Return False on a timeout.

        An error in the board's thread, such as an unreadable source, is raised here.
        """
        deadline = math.inf if timeout is None else perf_counter() + timeout
        while not self._done.wait(0.05):  # short waits let Ctrl-C through on Windows
            if perf_counter() >= deadline:
                return False
        error, self._error = self._error, None
        if error:
            raise error
        return True

    def _run(self) -> None:
        try:
            while self._step():
                pass
            self._wait_until_read()
        except _Stopped:
            pass
        except Exception as error:
            self._error = error
        finally:
            self._endpoint.close()
            self._done.set()

    def _step(self) -> bool:
        """Wait, inject a fault or send samples. Return False once the source has ended."""
        had_host = self._has_host
        if self._poll_host():
            if not had_host:
                self._boot()
            self._handle_commands()
        if not (self._has_host and self._firmware.streaming):
            self._source_zero_at = None
            self._sleep(ENDPOINT_POLL_S / 2)
            # A host that leaves right after the last sample must not keep the board waiting.
            return not self.samples_sent or self._source_has_more()

        now = perf_counter()
        if self._down_since is not None:
            # The host recovers in wall time, so a high speed must not multiply the signal it loses.
            self._next_sample_at += (now - self._down_since) * min(self._speed, 1)
            self._down_since = None
        due_after = max(self._next_sample_at, self._uart_free_at) / self._speed
        if self._source_zero_at is None:
            self._source_zero_at = now - due_after
        overdue = now - self._source_zero_at - due_after

        if overdue < 0:
            self._sleep(min(-overdue, ENDPOINT_POLL_S))
        elif self._next_sample_at >= self._unplug_at:
            self._unplug()
        elif self._next_sample_at >= self._hold_up_at:
            self._hold_up_at = math.inf
            self._sleep(self._hold_up_length / self._speed)
        elif self._next_sample_at >= self._reboot_at:
            self._reboot()
        else:
            # The speed may be infinite, and 0 times that is NaN.
            return self._send_samples(overdue * self._speed if overdue else 0.0)
        return True

    def _source_has_more(self) -> bool:
        return len(self._source.sample(np.array([self._next_sample_at]), self._firmware.fs)) > 0

    def _send_samples(self, overdue: float) -> bool:
        """Send the samples that are due. Return False if the source has ended.

        The first of them was due `overdue` seconds of source time ago.
        """
        firmware = self._firmware
        clock_ratio = 1 + self._faults.clock_error
        rate = firmware.fs * clock_ratio
        times = self._next_sample_at + np.arange(self._samples_due(overdue, rate)) / rate
        millivolts = self._source.sample(times, rate)
        if not len(millivolts):
            return False
        millivolts = millivolts.reshape(len(millivolts), -1)
        if self._faults.lead_off:
            start, length = self._faults.lead_off
            since_start = times[: len(millivolts)] - start + FAULT_TIME_MARGIN_S
            millivolts[(since_start >= 0) & (since_start < length), 0] = np.nan
        counts = firmware.adc.convert(millivolts)
        data = b"".join(map(firmware.frame, counts, np.isnan(millivolts).tolist()))

        if firmware.paced_by_uart:  # its `fs` holds for lines of the typical length
            self._next_sample_at += len(data) / (TYPICAL_LINE_BYTES * rate)
        else:
            transmission = len(data) * UART_BITS_PER_BYTE / (self.baud * clock_ratio)
            self._uart_free_at = max(self._uart_free_at, self._next_sample_at) + transmission
            self._next_sample_at += len(counts) / rate
        write_started_at = perf_counter()
        self._send(data)
        self.samples_sent += len(counts)
        if self._on_write:
            self._on_write(self.samples_sent, write_started_at)
        return True

    def _samples_due(self, overdue: float, rate: float) -> int:
        """How many samples go into the next write. It never extends past the next fault."""
        if self._firmware.paced_by_uart:  # the time of each sample depends on the line before it
            return 1
        next_fault_at = min(self._reboot_at, self._unplug_at, self._hold_up_at)
        span = min(overdue, next_fault_at - self._next_sample_at - FAULT_TIME_MARGIN_S)
        return 1 + int(min(max(span, 0) * rate, MAX_CATCH_UP_SAMPLES))

    def _poll_host(self) -> bool:
        """Collect the host's bytes. Return whether a host has the port open."""
        self._sleep(0)  # raises if the board has been stopped
        data = self._endpoint.read()
        self._has_host = data is not None
        self._received = b"" if data is None else (self._received + data)[-HOST_READ_BYTES:]
        return self._has_host

    def _handle_commands(self) -> None:
        data, self._received = self._received, b""
        now = perf_counter()
        silence = (now - self._last_received_at) * min(max(self._speed, 1), MAX_COMMAND_SPEED)
        if data:
            self._last_received_at = now
        self._send(self._firmware.receive(b"" if self._baud_is_wrong() else data, silence))

    def _baud_is_wrong(self) -> bool:
        return self._faults.strict_baud and not self._endpoint.host_baud_is(self.baud)

    def _send(self, data: bytes) -> None:
        """Write all of `data`, waiting for a slow host for as long as it has the port open."""
        if data and self._baud_is_wrong():
            data = self._byte_errors.garbage(len(data))
        data = self._byte_errors.damage(data)
        while data:
            data = data[self._endpoint.write(data) :]
            if data and not self._poll_host():
                return

    def _boot(self) -> None:
        self._source_zero_at = None
        self._firmware.reset()
        self._sleep(BOOT_DELAY_S)
        self._send(self._firmware.banner)
        self._sleep(self._firmware.banner_delay_s / self._speed)

    def _reboot(self) -> None:
        self._reboot_at = math.inf
        self._let_host_catch_up()
        self._down_since = perf_counter()
        self._boot()

    def _unplug(self) -> None:
        self._unplug_at = math.inf
        self._let_host_catch_up()
        self._endpoint.unplug()
        self._has_host = False
        self._sleep(self._unplug_length / self._speed)
        self._endpoint.plug()
        self._next_sample_at += self._unplug_length
        self._down_since = perf_counter()

    def _let_host_catch_up(self) -> None:
        """Faster than real time, the host may be minutes of signal behind when a fault is due."""
        if self._speed > 1:
            self._wait_until_read()

    def _wait_until_read(self) -> None:
        """Wait until the host has had nothing left to read for CLOSE_DELAY_S, or has gone."""
        last_unread_at = perf_counter()
        while self._poll_host() and perf_counter() - last_unread_at < CLOSE_DELAY_S:
            if self._endpoint.has_unread_bytes():
                last_unread_at = perf_counter()
            self._sleep(ENDPOINT_POLL_S)

    def _sleep(self, seconds: float) -> None:
        if self._stop.wait(min(seconds, threading.TIMEOUT_MAX)):
            raise _Stopped
