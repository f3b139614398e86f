"""Tells a square wave or a train of calibration pulses, even behind a recorder's high-pass."""

import numpy as np

from holter.formats.recording import Block

# It lies this near to one of two levels, for this share of the time and of each.
NEAR_LEVEL, AT_LEVELS, AT_EACH = 0.04, 0.95, 0.01
BRIEF_EDGES = 0.7  # the time between the levels, against that at the rarer
EDGE, EDGE_REACH = 0.1, 5  # a share of the steepest step, and the samples around it
FEWEST_SAMPLES, ENOUGH_SAMPLES, FEWEST_EDGES = 100, 4000, 6


def is_square_wave(samples: Block) -> bool:
    """Slow waves show in all the samples, thinned; a droop only in a stretch at the full rate."""
    thinned = _scaled(samples[:: max(1, len(samples) // ENOUGH_SAMPLES)])
    if len(thinned) < FEWEST_SAMPLES:
        return False
    stretch = _scaled(samples[-max(ENOUGH_SAMPLES, len(samples) // 6) :])
    return _has_two_levels(thinned) or _has_two_levels(_without_droop(stretch))


def _scaled(samples: Block) -> Block:
    known = samples[np.abs(samples) < 1e15]
    return (known - known.mean()) / np.ptp(known) if len(known) and np.ptp(known) else np.zeros(2)


def _has_two_levels(samples: Block) -> bool:
    tail = int(AT_EACH / 2 * len(samples))
    low, high = np.sort(samples)[[tail, -1 - tail]]
    shares = [np.mean(np.abs(samples - at) <= NEAR_LEVEL * (high - low)) for at in (low, high)]
    edges = np.count_nonzero(np.diff(samples > (low + high) / 2))
    brief = 1 - sum(shares) <= min(1 - AT_LEVELS, BRIEF_EDGES * min(shares))
    return bool(high > low and brief and min(shares) >= AT_EACH and edges >= FEWEST_EDGES)


def _without_droop(samples: Block) -> Block:
    """Undo a first-order high-pass, by how fast the signal decays between its edges."""
    steps, levels = np.diff(samples), (samples[1:] + samples[:-1]) / 2
    edges = np.abs(steps) > EDGE * np.abs(steps).max()
    between = np.convolve(edges, np.ones(EDGE_REACH), "same") == 0
    if between.sum() < FEWEST_SAMPLES or not np.ptp(levels[between]):
        return samples
    decay = -np.cov(steps[between], levels[between])[0, 1] / levels[between].var()
    restored = steps + decay * levels
    return np.cumsum(restored - restored[between].mean())
