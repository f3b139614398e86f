"""Recognises a square wave or a train of calibration pulses, even behind a recorder's high-pass."""

import numpy as np

from holter.formats.recording import Block
from holter.pipeline.checks.median_beat import LARGEST_SAMPLE

LEVEL_TOLERANCE = 0.04  # A sample is at a level if within this share of the step between the two.
LEAST_TIME_AT_LEVELS = 0.95
LEAST_TIME_AT_EACH = 0.01
MOST_EDGE_TIME = 0.7  # The time between the levels is at most this share of that at the rarer.
LEAST_EDGE_STEP = 0.1  # A step of this share of the steepest one is part of an edge.
EDGE_SAMPLES = 5  # This many samples around an edge are left out of the estimate of the droop.
FEWEST_SAMPLES = 100
ENOUGH_SAMPLES = 4000
FEWEST_EDGES = 6


def is_square_wave(samples: Block) -> bool:
    """Slow waves are sought in all the samples, thinned. Droop is measured at the full rate."""
    thinned = _scaled(samples[:: max(1, len(samples) // ENOUGH_SAMPLES)])
    if len(thinned) < FEWEST_SAMPLES:
        return False
    stretch = _scaled(samples[-max(ENOUGH_SAMPLES, len(samples) // 6) :])
    return _has_two_levels(thinned) or _has_two_levels(_without_droop(stretch))


def _scaled(samples: Block) -> Block:
    known = samples[np.abs(samples) < LARGEST_SAMPLE]
    return (known - known.mean()) / np.ptp(known) if len(known) and np.ptp(known) else np.zeros(2)


def _has_two_levels(samples: Block) -> bool:
    tail = int(LEAST_TIME_AT_EACH / 2 * len(samples))
    low, high = np.sort(samples)[[tail, -1 - tail]]
    shares = [np.mean(np.abs(samples - at) <= LEVEL_TOLERANCE * (high - low)) for at in (low, high)]
    edges = np.count_nonzero(np.diff(samples > (low + high) / 2))
    brief = 1 - sum(shares) <= min(1 - LEAST_TIME_AT_LEVELS, MOST_EDGE_TIME * min(shares))
    return bool(
        high > low and brief and min(shares) >= LEAST_TIME_AT_EACH and edges >= FEWEST_EDGES
    )


def _without_droop(samples: Block) -> Block:
    """Undo a first-order high-pass, by how fast the signal decays between its edges."""
    steps, levels = np.diff(samples), (samples[1:] + samples[:-1]) / 2
    edges = np.abs(steps) > LEAST_EDGE_STEP * np.abs(steps).max()
    between = np.convolve(edges, np.ones(EDGE_SAMPLES), "same") == 0
    if between.sum() < FEWEST_SAMPLES or not np.ptp(levels[between]):
        return samples
    decay = -np.cov(steps[between], levels[between])[0, 1] / levels[between].var()
    restored = steps + decay * levels
    return np.cumsum(restored - restored[between].mean())
