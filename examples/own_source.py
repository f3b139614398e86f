"""Feed a monitor from a source of your own: here, a generator of made-up samples."""

import math
from collections.abc import Iterator

import holter

FS = 250


def read_samples() -> Iterator[float]:
    """Replace this with your own device. Yield NaN for a sample that is lost."""
    for index in range(12 * FS):
        since_beat = index / FS % 0.8 - 0.4
        yield math.exp(-((since_beat / 0.015) ** 2))


monitor = holter.Monitor(FS)
for sample in read_samples():
    for event in monitor.push(sample):
        if isinstance(event, holter.Beat):
            print(f"beat at {event.time:.2f} s")
monitor.flush()
print(f"{monitor.summary.mean_hr:.0f} beats a minute")
