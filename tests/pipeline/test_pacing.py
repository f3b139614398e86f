import math

import numpy as np
import pytest

from holter.pipeline.pacing import pace


class FakeClock:
    def __init__(self, oversleep=0.0):
        self.now = 100.0
        self.oversleep = oversleep

    def __call__(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds + self.oversleep


@pytest.mark.parametrize(("fs", "speed"), [(360, 1), (128.5, 4), (50, 0.25)])
def test_samples_are_never_early_and_lateness_does_not_add_up(fs, speed):
    signal = np.arange(20_000.0)
    clock = FakeClock(oversleep=0.003)
    pieces, count = [], 0
    for piece in pace(np.array_split(signal, 7), fs, speed, clock=clock, sleep=clock.sleep):
        pieces.append(piece)
        count += len(piece)
        assert -1e-5 < clock.now - (100 + count / fs / speed) < 0.01
        assert len(piece) <= max(1, 0.02 * fs * speed)
        clock.now += 0.001
    np.testing.assert_array_equal(np.concatenate(pieces), signal)


def test_a_stalled_consumer_catches_up():
    clock = FakeClock()
    for index, _ in enumerate(pace([np.zeros(1000)], 100, clock=clock, sleep=clock.sleep)):
        if index == 3:
            clock.now += 5
    assert clock.now == pytest.approx(110)


def test_infinite_speed_never_waits():
    clock = FakeClock()
    pieces = list(pace([np.zeros(1000)], 100, math.inf, clock=clock, sleep=clock.sleep))
    assert (sum(map(len, pieces)), clock.now) == (1000, 100)


@pytest.mark.parametrize("speed", [0, -1, math.nan])
def test_speed_must_be_positive(speed):
    with pytest.raises(ValueError, match="positive"):
        next(pace([np.zeros(1)], 100, speed))
