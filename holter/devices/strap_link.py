"""Reads a chest strap as a stream that stays in step with real time.

A Polar H10 gives samples, which its stamps put in place. While it is away, the gap is filled by
this computer's clock, and the stamps settle the gap's exact length when it is back. Any other
strap gives RR intervals.
"""

import math
import time
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from holter.devices import polar
from holter.devices.bluetooth import PREFIX, Notification, Radio
from holter.devices.heart_rate import IntervalStream, parse_intervals
from holter.devices.link import Link
from holter.devices.timekeeping import ClockTracker, now
from holter.formats import InputError
from holter.formats.messages import Message, Notify, option
from holter.formats.recording import INTERVAL_FS, Block

FIRST_DATA_TIMEOUT_S = 30.0  # A strap may need several seconds on the skin to find the beat.
SILENCE_WARNING_S = 4.0  # several times the interval between notifications
# Samples that are this late are counted as lost. Once the link is broken, no backlog can come.
MAX_DELAY_CONNECTED_S = 15.0
MAX_DELAY_DISCONNECTED_S = 2.0


class StrapLink(Link):
    """A `Link` to a Bluetooth strap. It has the same attributes, but no port and no decoder.

    If `intervals` is true, the blocks hold RR intervals in seconds, and sample numbers count ms.
    """

    def __init__(
        self,
        url: str,
        *,
        protocol: str = "auto",
        baud: int | None = None,
        fs: float | None = None,
        lead: str | None = None,
        notify: Notify,
        mark: Callable[[int, datetime], None] = lambda *_: None,
        **_: Any,
    ) -> None:
        if baud or protocol not in ("auto", "polar"):
            given = option("baud" if baud else "protocol")
            raise InputError(f"{given} is for a serial board, not a strap; leave it out")
        polar.check_lead(lead)
        self._notify, self._mark = notify, mark
        self._radio = Radio(url[len(PREFIX) :].strip())
        self.intervals = not self._radio.has_ecg
        try:
            if self.intervals and (fs or lead or protocol == "polar"):
                given = option("fs" if fs else "lead" if lead else "protocol")
                raise InputError(f"{self._radio.name} sends RR intervals only; leave out {given}")
            self._first_notifications = self._wait_for_data()
        except BaseException:
            self._radio.close()
            raise

        if self.intervals:
            self.fs, self.lead, self.unit, self.gain = INTERVAL_FS, "RR", "s", 1.0
            self.description = "RR intervals from the Heart Rate service"
            self.is_rate_confirmed = True
            self._interval_stream = IntervalStream()
            first_length = sum(parse_intervals(self._first_notifications[0].data))
        else:
            frames = [*filter(None, (polar.parse_frame(n.data) for n in self._first_notifications))]
            measured = polar.measure_rate(frames)
            rate = measured or polar.NOMINAL_FS
            self.fs, self.lead, self.unit = fs or rate, polar.LEAD, "mV"
            self.gain = polar.COUNTS_PER_MV
            source = "as given" if fs else "by its time stamps" if measured else "nominal"
            self.description = f"ECG at {self.fs:g} Hz ({source})"
            self.is_rate_confirmed = self.fs == rate
            self._ecg_stream = polar.EcgStream(rate)
            # The run begins after the opening swing, so that it does not begin with a gap.
            settled = min(polar.frames_in_swing(frames, rate), len(frames) - 1)
            del self._first_notifications[:settled]
            first_length = frames[settled].length / rate
        first = self._first_notifications[0]
        self.name = PREFIX + self._radio.name
        self.used, self.zero = (self.lead,), 0.0
        self.start_time = datetime.now() - timedelta(seconds=now() - first.at + first_length)
        self.connected, self.silent, self.reconnections = True, False, 0
        self.arrived_at = time.perf_counter()

        self._clock = ClockTracker(self.fs)
        self._latest = first  # the latest notification that had data
        self._received = 0.0  # the sample count at its end
        self._position = 0.0  # the sample count yielded, which is higher while a gap is filled
        self._unread: list[Block] = []  # what lay beyond the end of an earlier call to `blocks`
        self._reported_refusal = ""

    def __exit__(self, *_: Any) -> None:
        self._radio.close()
        self.connected = False

    @property
    def sample_now(self) -> int:
        """The index of the sample that the strap is taking now. Notifications come later."""
        return round(self._received + (now() - self._latest.at) * self.fs)

    def blocks(self, duration: float | None = None) -> Iterator[Block]:
        """Yield the samples or the intervals as they arrive, as `Link.blocks` does."""
        end = math.inf if duration is None else round(duration * self.fs)
        try:
            while self._position < end:
                if not self._unread:
                    self._unread = list(self._receive())
                yield self._take(end)
                is_overdue = self.silent and self.sample_now >= end
                if self.intervals and is_overdue:
                    break
        except KeyboardInterrupt:  # a silence at the end is part of the recording too
            if self.silent:
                yield np.concatenate([np.empty(0), *self._fill_gap(min(self.sample_now, end))])
            raise
        self._report_mark(self._clock.pop_mark())

    def _wait_for_data(self) -> list[Notification]:
        """The first notification with intervals, or enough frames to measure the rate."""
        parse = parse_intervals if self.intervals else polar.parse_frame
        found: list[Notification] = []
        deadline = now() + FIRST_DATA_TIMEOUT_S
        while len(found) < (1 if self.intervals else polar.FRAMES_TO_MEASURE_RATE):
            if (notification := self._radio.read()) and parse(notification.data):
                found.append(notification)
            elif now() > deadline:
                what, cure = "ECG", "wear it with moist electrodes"
                if self.intervals:
                    what, cure = "RR intervals", f"{cure} (many optical sensors never send them)"
                raise InputError(f"{self._radio.name} sends no {what}; {cure}")
        return found

    def _take(self, end: float) -> Block:
        """Remove the next block from `_unread`, or as much of it as lies before `end`."""
        block = self._unread.pop(0) if self._unread else np.empty(0)
        if self.intervals:
            self._position += float(np.nansum(block)) * self.fs
            return block
        length = int(min(len(block), end - self._position))
        if length < len(block):
            self._unread.insert(0, block[length:])
        self._position += length
        return block[:length]

    def _receive(self) -> Iterator[Block]:
        """Wait briefly for a notification, and yield what can be passed on."""
        is_early = bool(self._first_notifications)
        notification = self._first_notifications.pop(0) if is_early else self._radio.read()
        self.connected = self._radio.connected
        decode = self._decode_intervals if self.intervals else self._decode_frame
        decoded = decode(notification) if notification else None
        if notification and decoded:
            lost_seconds, blocks = decoded
            self.arrived_at = time.perf_counter() if is_early else notification.perf_counter
            self._note_arrival(notification, lost_seconds)
            yield from blocks
            return
        self.arrived_at = time.perf_counter()
        self._warn_of_silence()
        delay = MAX_DELAY_CONNECTED_S if self.connected else MAX_DELAY_DISCONNECTED_S
        yield from self._fill_gap(self.sample_now - delay * self.fs)

    def _decode_frame(self, notification: Notification) -> tuple[float, list[Block]] | None:
        frame = polar.parse_frame(notification.data)
        if frame is None:
            return None
        lost, microvolts = self._ecg_stream.add(frame, notification.at - self._latest.at)
        first = self._received + lost
        self._received = first + len(microvolts)
        # If the gap was filled too far, the samples in its place are dropped, so time never slips.
        too_late = max(0, round(self._position - first))
        return lost / self.fs, [*self._fill_gap(first), microvolts[too_late:] / self.gain]

    def _decode_intervals(self, notification: Notification) -> tuple[float, list[Block]] | None:
        intervals = parse_intervals(notification.data)
        if not intervals:
            return None
        is_resumed = notification.connection != self._latest.connection
        lost_seconds, block = self._interval_stream.add(intervals, notification.at, is_resumed)
        self._received += float(np.nansum(block)) * self.fs
        return lost_seconds, list(block.reshape(-1, 1))

    def _fill_gap(self, until_sample: float) -> Iterator[Block]:
        return polar.missing_samples(0 if self.intervals else round(until_sample - self._position))

    def _note_arrival(self, notification: Notification, lost_seconds: float) -> None:
        if self.silent or notification.connection != self._latest.connection:
            self.reconnections += lost_seconds > 0
            lost = f"{lost_seconds:.1f} s of signal" if lost_seconds else "nothing"
            self._warn(f"is back after {notification.at - self._latest.at:.1f} s; {lost} was lost")
            self._clock.restart(notification.at)
        self._latest, self.silent, self._reported_refusal = notification, False, ""
        self._report_mark(self._clock.add_arrival(round(self._received), notification.at))

    def _warn_of_silence(self) -> None:
        if not self.silent and (now() - self._latest.at > SILENCE_WARNING_S or not self.connected):
            self.silent = True
            cause = "has gone silent" if self.connected else "is out of range or off the chest"
            self._warn(f"{cause}; waiting for it to come back (Ctrl-C stops)")
        if self._radio.refusal not in ("", self._reported_refusal):
            self._reported_refusal = self._radio.refusal
            self._warn(self._reported_refusal)

    def _warn(self, message: str) -> None:
        self._notify(Message(f"{self._radio.name} {message}", is_warning=True))
