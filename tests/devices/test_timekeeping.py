"""A link on a clock that the test turns. Each sample's value tells its true place."""

import struct
from datetime import datetime
from types import SimpleNamespace

import numpy as np
import pytest

from holter.devices import handshake, link, listener, timekeeping

FS = 250
MIDNIGHT = datetime(2026, 3, 1).timestamp()


def frame(protocol, number):
    if protocol == "olimex":
        return b"\xa5\x5a\x02" + struct.pack(">B6HB", number % 256, number % 1000, *[0] * 5, 1)
    return b"\x0a\xfa\x0c\x00\x02" + struct.pack("<i8x", number % 1000) + b"\x00\x0b"


class Wire:
    """From 10 s to 30 s nothing comes. Then `kept` seconds do, at `drain` times the rate."""

    url, baud, is_virtual = "wire", 57600, False

    def __init__(self, protocol, *, kept=20, drain=1e6, host_stops=False, rate=FS, until=30):
        vars(self).update(locals())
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
def listen(monkeypatch):
    def listen(wire, seconds):
        clock = SimpleNamespace(monotonic=lambda: wire.time, time=lambda: MIDNIGHT + wire.time)
        monkeypatch.setattr(link, "Port", lambda *_: wire)
        for module in (handshake, listener, timekeeping):
            monkeypatch.setattr(module, "time", clock)
        for module in (link, timekeeping):
            monkeypatch.setattr(module, "now", clock.monotonic)
        said, marks = [], []
        options = {"notify": lambda line: said.append((wire.time, str(line))), "fs": FS}
        board = link.Link("wire", mark=lambda *mark: marks.append(mark), **options)
        return np.concatenate(list(board.blocks(seconds))), said, marks

    return listen


@pytest.mark.parametrize("drain", [1e6, 1.5])
@pytest.mark.parametrize("protocol", ["olimex", "protocentral"])
def test_held_up_samples_keep_their_place_and_the_silence_is_told_at_once(listen, protocol, drain):
    samples, said, _ = listen(Wire(protocol, drain=drain), 120)
    assert np.array_equal(samples, np.arange(120 * FS) % 1000)
    (when, silent), (_, back) = said
    assert when < 11.1 and "gone silent" in silent and "nothing was lost" in back


@pytest.mark.parametrize("host_stops", [False, True])
@pytest.mark.parametrize("kept", [0, 5])
@pytest.mark.parametrize("protocol", ["olimex", "protocentral"])
def test_what_no_buffer_kept_is_a_gap_and_no_wrong_rate(listen, protocol, kept, host_stops):
    samples, said, _ = listen(Wire(protocol, kept=kept, host_stops=host_stops), 120)
    gap = np.flatnonzero(np.isnan(samples)) / FS
    assert (gap[0], gap[-1], len(gap) / FS) == pytest.approx((10 + kept, 30, 20 - kept), abs=0.05)
    assert samples[-1] == pytest.approx(999, abs=5) or samples[-1] < 5
    assert not any("Hz" in line for _, line in said)


def test_a_silence_that_outlasts_the_run_is_its_end(listen):
    samples, _, _ = listen(Wire("olimex", kept=0, until=500), 20)
    assert (len(samples), np.isnan(samples).sum()) == pytest.approx((20 * FS, 10 * FS), abs=6)


def test_a_fast_clock_is_warned_of_and_the_marks_stay_true(listen):
    _, said, marks = listen(Wire("olimex", rate=254.5, until=0), 600)
    ((_, warning),) = said
    assert "254." in warning and "1.8% off" in warning
    counts, times = np.array([(count, clock.timestamp() - MIDNIGHT) for count, clock in marks]).T
    assert times == pytest.approx(counts / 254.5, abs=0.01)
    assert np.diff(times).max() < 21 and times[-1] > 575
