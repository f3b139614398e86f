import time

import numpy as np

from holter.formats import Recording
from replay.player import Player

SAMPLES = np.arange(1000.0)
RECORDING = Recording("r", 100, "II", "mV", 1000, lambda at, stop: iter([SAMPLES[at:stop]]))


def test_it_plays_the_excerpt_and_counts_a_late_block_as_jitter():
    player, played = Player(RECORDING, start=2, duration=1, speed=10), []
    for block in player.blocks():
        time.sleep(0 if played else 0.2)  # The next block is due after 0.02 s.
        played += block.tolist()
    jitter = player.latency.figures()["release_jitter"]
    assert player.first_sample == 200 and played == list(range(200, 300))
    assert jitter["count"] == 5 and jitter["max"] >= 0.18
