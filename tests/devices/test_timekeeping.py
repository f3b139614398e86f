"""A Link with a simulated port and clock. Each sample's value is its index, modulo 1000."""

import struct
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from holter.devices import handshake, handshake_reader, link, timekeeping

FS = 250
MIDNIGHT = datetime(2026, 3, 1).timestamp()


def frame(protocol, number):
    if protocol == "olimex":
        return b"\xa5\x5a\x02" + struct.pack(">B6HB", number % 256, number % 1000, *[0] * 5, 1)
    return b"\x0a\xfa\x0c\x00\x02" + struct.pack("<i8x", number % 1000) + b"\x00\x0b"


class FakePort:
    """A port that is silent from 10 s to `until`, and whose reads advance the simulated clock.

    The first `kept` seconds of the silence are then delivered, at `drain` times the rate. With
    `host_stops`, the silence passes within one read, as when the computer sleeps.
    """

    url = "fake"
    baud = 57600
    is_virtual = False
    is_pipe = False

    def __init__(self, protocol, *, kept=20, drain=1e6, host_stops=False, rate=FS, until=30):
        self.protocol = protocol
        self.kept = kept
        self.drain = drain
        self.host_stops = host_stops
        self.rate = rate
        self.until = until
        self.time = self.sent = 0

    def read(self):
        self.time += 0.02
        if 10 < self.time < self.until:
            if not self.host_stops:
                return b""
            self.time = self.until
        due = min(int(self.time * self.rate), self.sent + int(0.02 * self.drain * FS))
        numbers, self.sent = range(self.sent, due), due
        lost = range((10 + self.kept) * FS, self.until * FS)
        return b"".join(frame(self.protocol, number) for number in numbers if number not in lost)

    def write(self, data): ...

    def close(self): ...


@pytest.fixture
def read_link(monkeypatch):
    def read_link(port, seconds):
        """Return the samples, the messages with their times, and the clock marks."""
        clock = SimpleNamespace(monotonic=lambda: port.time, time=lambda: MIDNIGHT + port.time)
        monkeypatch.setattr(link, "Port", lambda *_: port)
        for module in (handshake, handshake_reader, timekeeping):
            monkeypatch.setattr(module, "time", clock)
        for module in (link, timekeeping):
            monkeypatch.setattr(module, "now", clock.monotonic)
        messages, marks = [], []
        options = {"notify": lambda line: messages.append((port.time, str(line))), "fs": FS}
        board = link.Link("fake", mark=lambda *mark: marks.append(mark), **options)
        return np.concatenate(list(board.blocks(seconds))), messages, marks

    return read_link


@pytest.mark.parametrize("drain", [1e6, 1.5])
@pytest.mark.parametrize("protocol", ["olimex", "protocentral"])
def test_delayed_samples_leave_no_gap_and_the_warning_is_prompt(read_link, protocol, drain):
    samples, messages, _ = read_link(FakePort(protocol, drain=drain), 120)
    assert np.array_equal(samples, np.arange(120 * FS) % 1000)
    (when, silent), (_, back) = messages
    assert when < 11.1 and "gone silent" in silent and "nothing was lost" in back


@pytest.mark.parametrize("host_stops", [False, True])
@pytest.mark.parametrize("kept", [0, 5])
@pytest.mark.parametrize("protocol", ["olimex", "protocentral"])
def test_lost_samples_become_a_gap_and_cause_no_rate_warning(read_link, protocol, kept, host_stops):
    samples, messages, _ = read_link(FakePort(protocol, kept=kept, host_stops=host_stops), 120)
    gap = np.flatnonzero(np.isnan(samples)) / FS
    assert (gap[0], gap[-1], len(gap) / FS) == pytest.approx((10 + kept, 30, 20 - kept), abs=0.05)
    assert samples[-1] == pytest.approx(999, abs=5) or samples[-1] < 5
    assert not any("Hz" in line for _, line in messages)


def test_a_run_ends_at_its_duration_even_in_a_silence(read_link):
    samples, _, _ = read_link(FakePort("olimex", kept=0, until=500), 20)
    assert (len(samples), np.isnan(samples).sum()) == pytest.approx((20 * FS, 10 * FS), abs=6)


def test_a_fast_board_clock_gives_a_warning_and_correct_clock_marks(read_link):
    _, messages, marks = read_link(FakePort("olimex", rate=254.5, until=0), 600)
    ((_, warning),) = messages
    assert "254." in warning and "1.8% off" in warning and "use fs=254." in warning
    counts, times = np.array([(count, clock.timestamp() - MIDNIGHT) for count, clock in marks]).T
    assert times == pytest.approx(counts / 254.5, abs=0.01)
    assert np.diff(times).max() < 21 and times[-1] > 575
