"""A board on a port: the firmware, its clock and its faults, run in a thread."""

import math
import sys
import threading
from collections.abc import Callable, Iterable
from dataclasses import replace
from time import perf_counter
from typing import Self

import numpy as np

from firmware_sim.analog import Electrodes
from firmware_sim.faults import Faults, Noise
from firmware_sim.firmware import make_firmware
from firmware_sim.heart import Floats
from firmware_sim.links import POLL_S, PtyLink, TcpLink

BOOT_S = 0.2  # pyserial discards whatever arrives while it opens the port
LINGER_S = 0.4  # pyserial loses the bytes of a read that is under way when the port closes
BATCH = 512
NO_FAULTS = Faults()


class _Stopped(Exception):
    """The owner has closed the board."""


class VirtualBoard:
    """Sends `blocks` (mV at `fs`; NaN is lead off) to whoever opens `port`. A context manager.

    The source waits while no host listens or the board is stopped, except after a reboot or an
    unplug. `on_write(samples_sent, perf_counter_time)` is called from the board's thread after
    each write of samples, with the time at which the write began.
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
            if not (firmware.any_width and 2 <= bits <= 24):
                raise ValueError("bits can be chosen only for the text protocol, from 2 to 24")
            scale = 2.0 ** (bits - firmware.adc.bits)
            firmware.adc = replace(firmware.adc, bits=bits, gain=firmware.adc.gain * scale)
        if gain is not None:
            firmware.adc = replace(firmware.adc, gain=gain)
        self.adc, self.baud = firmware.adc, firmware.baud
        self.samples_sent = 0
        self._electrodes = Electrodes(blocks, fs)
        self._speed, self._faults, self._on_write = speed, faults, on_write
        self._noise = Noise(faults, seed)
        self._time = 0.0  # of the next sample, in the source
        self._wire_free = 0.0  # when the UART will have sent all it has, in the source's time
        self._origin: float | None = None  # the wall time of the source's 0; None while idle
        self._down_since: float | None = None  # the wall time since which signal is being missed
        self._reboot_at = math.inf if faults.reboot is None else faults.reboot
        self._unplug_at, self._unplug_for = faults.unplug or (math.inf, 0.0)
        self._hold_at, self._hold_for = faults.hold_up or (math.inf, 0.0)
        self._connected = False
        self._inbox = b""
        self._heard_at = 0.0
        self._error: Exception | None = None
        self._stop, self._done = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="virtual board", daemon=True)
        self._link = TcpLink() if tcp else PtyLink(stable_name=faults.unplug is not None)
        self.port = self._link.port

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
        """Block until the source has ended and the port has closed; False on a timeout.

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
            self._drain()
        except _Stopped:
            pass
        except Exception as error:
            self._error = error
        finally:
            self._link.close()
            self._done.set()

    def _step(self) -> bool:
        """Do whatever is next. False once the source has ended."""
        was_connected = self._connected
        if self._listen():
            if not was_connected:
                self._boot()
            self._obey()
        if not (self._connected and self._firmware.streaming):
            self._origin = None
            self._sleep(POLL_S / 2)
            # A host that leaves right after the last sample must not keep the board waiting.
            return not self.samples_sent or self._has_more()
        now = perf_counter()
        if self._down_since is not None:
            # The host recovers in real time, so a high speed must not multiply what it misses.
            self._time += (now - self._down_since) * min(self._speed, 1)
            self._down_since = None
        due = max(self._time, self._wire_free) / self._speed
        if self._origin is None:
            self._origin = now - due
        late = now - self._origin - due
        if late < 0:
            self._sleep(min(-late, POLL_S))
        elif self._time >= self._unplug_at:
            self._unplug()
        elif self._time >= self._hold_at:
            self._hold_at = math.inf
            self._sleep(self._hold_for / self._speed)
        elif self._time >= self._reboot_at:
            self._reboot_at = math.inf
            self._drain_if_fast()
            self._down_since = perf_counter()
            self._boot()
        else:
            return self._send_samples(late * self._speed if late else 0.0)
        return True

    def _has_more(self) -> bool:
        return len(self._electrodes.sample(np.array([self._time]), self._firmware.fs)) > 0

    def _send_samples(self, late: float) -> bool:
        """Send every sample that is due, the first of them `late` source seconds ago."""
        firmware, clock = self._firmware, 1 + self._faults.clock_error
        rate = firmware.fs * clock
        span = min(late, min(self._reboot_at, self._unplug_at, self._hold_at) - self._time - 1e-6)
        wanted = 1 if firmware.paced_by_uart else 1 + int(min(max(span, 0) * rate, BATCH))
        times = self._time + np.arange(wanted) / rate
        millivolts = self._electrodes.sample(times, rate)
        if not len(millivolts):
            return False
        if self._faults.lead_off:
            start, length = self._faults.lead_off
            since = times[: len(millivolts)] - start + 1e-6
            millivolts[(since >= 0) & (since < length)] = np.nan
        counts = firmware.adc.convert(millivolts)
        data = b"".join(map(firmware.frame, counts, np.isnan(millivolts).tolist()))
        if firmware.paced_by_uart:
            self._time += len(data) / (5 * rate)  # its `fs` is for five-byte lines
        else:
            on_wire = len(data) * 10 / (self.baud * clock)  # a start and a stop bit a byte
            self._wire_free = max(self._wire_free, self._time) + on_wire
            self._time += len(counts) / rate
        began = perf_counter()
        self._send(data)
        self.samples_sent += len(counts)
        if self._on_write:
            self._on_write(self.samples_sent, began)
        return True

    def _listen(self) -> bool:
        """Collect the host's bytes, and say whether there is a host."""
        self._sleep(0)
        data = self._link.read()
        self._connected = data is not None
        self._inbox = (self._inbox + data)[-4096:] if data is not None else b""
        return self._connected

    def _obey(self) -> None:
        data, self._inbox = self._inbox, b""
        now = perf_counter()
        silence = (now - self._heard_at) * min(max(self._speed, 1), 20)
        if data:
            self._heard_at = now
        self._send(self._firmware.receive(b"" if self._misheard() else data, silence))

    def _misheard(self) -> bool:
        return self._faults.strict_baud and not self._link.host_baud_is(self.baud)

    def _send(self, data: bytes) -> None:
        """Write all of `data`, waiting for a slow host for as long as it has the port open."""
        if data and self._misheard():
            data = self._noise.garbage(len(data))
        data = self._noise.damage(data)
        while data:
            data = data[self._link.write(data) :]
            if data and not self._listen():
                return

    def _boot(self) -> None:
        self._origin = None
        self._firmware.reset()
        self._sleep(BOOT_S)
        self._send(self._firmware.banner)
        self._sleep(self._firmware.boot_s / self._speed)

    def _unplug(self) -> None:
        self._unplug_at = math.inf
        self._drain_if_fast()
        self._link.unplug()
        self._connected = False
        self._sleep(self._unplug_for / self._speed)
        self._link.plug()
        self._time += self._unplug_for
        self._down_since = perf_counter()

    def _drain_if_fast(self) -> None:
        """Above real time the host may be minutes of signal behind the fault."""
        if self._speed > 1:
            self._drain()

    def _drain(self) -> None:
        busy_at = perf_counter()
        while self._listen() and perf_counter() - busy_at < LINGER_S:
            if self._link.unread():
                busy_at = perf_counter()
            self._sleep(POLL_S)

    def _sleep(self, seconds: float) -> None:
        if self._stop.wait(min(seconds, threading.TIMEOUT_MAX)):
            raise _Stopped
