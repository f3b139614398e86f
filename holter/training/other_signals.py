"""Draws signals that are no ECG: pulse waves, breathing, calibration pulses and test signals."""

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, sawtooth, sosfilt

from holter.outputs.spans import Floats

from .beats import Lead


def draw_body_signal(recordings: list[Lead], seconds: float, fs: float, rng: Generator) -> Floats:
    """A real pulse, pressure or breathing wave, at another speed and through another filter."""
    real = recordings[rng.integers(len(recordings))]
    steps = np.full(round(seconds * fs), real.fs / fs * np.exp(rng.normal(-0.05, 0.15)))
    if rng.random() < 0.4:
        steps[_later_part(len(steps), rng)] *= rng.uniform(1, 1.7)
    positions = np.cumsum(steps)
    positions = positions[positions < len(real.signal) - 1]
    positions += rng.uniform(0, len(real.signal) - 1 - positions[-1])
    signal = np.interp(positions, np.arange(len(real.signal)), real.signal)
    if rng.random() < 0.4:  # A hobby pulse sensor has a steep high-pass filter, and may clip.
        signal = _high_pass(signal, rng.uniform(0.3, 2.5), fs)
        signal = signal.clip(*np.quantile(signal, [0, rng.choice([1, rng.uniform(0.85, 1)])]))
    return _with_hiss(signal, rng)


def draw_pulse_wave(seconds: float, fs: float, rng: Generator) -> Floats:
    """A hobby pulse sensor's wave: a narrow, smooth systolic peak, then a dip and a second wave."""
    time = np.arange(round(seconds * fs)) / fs
    usual_interval = rng.uniform(0.55, 1.1)
    count = round(seconds / usual_interval)
    intervals = usual_interval * np.exp(rng.normal(0, rng.choice([0.03, 0.03, 0.15]), 3 * count))
    heights = np.exp(rng.normal(0, rng.uniform(0.02, 0.2), 3 * count))
    if rng.random() < 0.6:  # The rate and the grip on the finger change.
        changed = _later_part(count, rng)
        intervals[changed] *= rng.uniform(0.42 / usual_interval, 1)
        heights[changed] *= np.exp(rng.normal(0, 0.8))
    impulses = np.bincount((np.cumsum(intervals) * fs).astype(int), heights, len(time))

    def wave(centre: float, width: float) -> Floats:
        return np.exp(-0.5 * ((time[: round(1.5 * fs)] - 0.4 - centre) / width) ** 2)

    width = rng.uniform(0.045, 0.11)
    pulse = wave(0, width) + rng.uniform(-0.3, 0.3) * wave(2 * width, 1.3 * width)
    pulse += rng.uniform(0, 0.4) * wave(rng.uniform(0.22, 0.38), rng.uniform(0.05, 0.11))
    signal = np.convolve(impulses[: len(time)], pulse)[: len(time)]
    signal = _high_pass(signal, np.exp(rng.uniform(np.log(0.1), np.log(1))), fs)
    return _with_hiss(signal, rng)


def draw_test_signal(seconds: float, fs: float, rng: Generator) -> Floats:
    """Calibration pulses, or the square wave, sawtooth or triangle of a signal generator."""
    hz = np.exp(rng.uniform(np.log(0.4), np.log(4)))
    cycles = hz * np.arange(round(seconds * fs)) / fs + rng.random()
    if rng.random() < 0.75:
        pulse_duty = np.clip(hz * rng.uniform(0.06, 0.3), 0.03, 0.6)
        duty = 0.5 if rng.random() < 0.3 else pulse_duty
        signal = (cycles % 1 < duty).astype(float)
    else:
        signal = sawtooth(2 * np.pi * cycles, rng.choice([0, 1, 1, rng.random()]))
    if rng.random() < 0.6:  # The recorder's filters round the edges, and make the tops droop.
        signal = sosfilt(butter(2, rng.uniform(25, 45), fs=max(fs, 100), output="sos"), signal)
    if rng.random() < 0.6:
        signal = _high_pass(signal, np.exp(rng.uniform(np.log(0.05), np.log(0.8))), fs)
    return _with_hiss(signal, rng)


def _later_part(count: int, rng: Generator) -> slice:
    """Where a pulse may be fast. One that is fast from its start cannot be told from VT."""
    first = rng.integers(count // 4, 3 * count // 4)
    return slice(first, first + rng.integers(count // 6, count))


def _high_pass(signal: Floats, cutoff_hz: float, fs: float) -> Floats:
    return sosfilt(butter(1, cutoff_hz, "highpass", fs=fs, output="sos"), signal - signal[0])


def _with_hiss(signal: Floats, rng: Generator) -> Floats:
    """Scale to a height of 1, perhaps invert, and add faint white noise."""
    signal = rng.choice([-1, 1, 1]) * signal / (np.ptp(signal) or 1)
    return signal + np.exp(rng.uniform(-8, -3.7)) * rng.normal(size=len(signal))
