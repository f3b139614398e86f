"""Adds the artefacts of straps and hand-held devices to an ECG: movement, hum and start-up.

The heart goes on beating through all of them, so an example keeps its beats and its rhythm.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d
from scipy.signal import butter, sosfilt
from scipy.signal.windows import tukey

from holter.outputs.spans import Floats

from .beats import Lead, qrs_height

BURST_WINDOW_S = 1.0  # Bursts of real artefact are found by the RMS over this time.
BURST_RMS_RATIO = 3.5  # In a burst it is this many times the strip's median. A V beat stays under.
BURST_MARGIN_S = 0.3  # A burst is cut with this much signal on each side.
LONGEST_BURST_S = 6.0


def find_bursts(strips: list[Lead]) -> list[tuple[Floats, float]]:
    """Cut the strongest burst of artefact from each normal or noisy strip, with its rate."""
    bursts = []
    for strip in strips:
        if strip.strip_class not in ("N", "~"):
            continue
        high_pass = butter(1, 1.0, "highpass", fs=strip.fs, output="sos")
        power = sosfilt(high_pass, strip.signal - strip.signal[0]) ** 2
        power = uniform_filter1d(power, round(BURST_WINDOW_S * strip.fs))
        in_burst = power > BURST_RMS_RATIO**2 * np.median(power)
        if in_burst.any():
            edges = np.flatnonzero(np.diff(in_burst, prepend=False, append=False)).reshape(-1, 2)
            first, stop = edges[np.searchsorted(edges[:, 1], power.argmax(), "right")]
            margin = round(BURST_MARGIN_S * strip.fs)
            piece = strip.signal[max(0, first - margin) : stop + margin]
            bursts.append((piece[: round(LONGEST_BURST_S * strip.fs)], strip.fs))
    return bursts


class ArtefactMaker:
    def __init__(self, strips: list[Lead], rng: Generator) -> None:
        self._bursts = find_bursts(strips)
        self._rng = rng

    def movement(self, lead: Lead) -> Floats:
        """Draw the artefact of a few jolts, or of steady running, to add to the lead's signal."""
        rng = self._rng
        count = len(lead.signal)
        if rng.random() < 0.15:
            return qrs_height(lead) * self.strides(count, lead.fs)
        artefact = np.zeros(count)
        for _ in range(1 + int(count / lead.fs / rng.uniform(8, 25))):
            jolt = self._jolt(lead.fs) * rng.choice([-1, 1])
            jolt *= np.exp(rng.uniform(np.log(0.7), np.log(12))) / np.ptp(jolt)
            place = artefact[rng.integers(count) :][: len(jolt)]
            place += jolt[: len(place)]
        return qrs_height(lead) * artefact

    def start_up(self, fs: float) -> Floats:
        """Draw what an amplifier gives before it shows the ECG, in QRS heights. It ends near 0."""
        rng = self._rng
        time = np.arange(round(rng.uniform(1, 13) * fs)) / fs
        swings = np.zeros(len(time))
        for at in rng.uniform(0, time[-1] * rng.uniform(0.05, 0.9), rng.integers(1, 8)):
            since = (time - at).clip(0)
            ringing = np.cos(2 * np.pi * rng.choice([0, rng.uniform(0.3, 3)]) * since)
            rise = 1 - np.exp(-since / np.exp(rng.uniform(-5, -2)))
            swings += rng.normal() * rise * ringing * np.exp(-since / rng.uniform(0.1, 1.2))
        swings *= np.exp(rng.uniform(np.log(2), np.log(300))) / np.abs(swings).max()
        rail = np.abs(swings).max() * rng.uniform(0.3, 1.5)
        return swings.clip(-rail, rail) + np.exp(rng.uniform(-6, -3)) * rng.normal(size=len(time))

    def loose_electrodes(self, seconds: float, fs: float) -> Floats:
        """Draw what electrodes give that are on nobody: hum, and swings while they are handled."""
        rng = self._rng
        count = round(seconds * fs)
        hum = self.hum(count, fs)
        signal = np.exp(rng.uniform(-4.5, -1.5)) * self._swings(count, fs)
        at = round(rng.uniform(2, 12) * fs)
        for _ in range(rng.integers(4)):
            burst = self._swings(round(rng.uniform(2, 7) * fs), fs)
            burst = burst * tukey(len(burst), 0.3) if rng.random() < 0.7 else self._jolt(fs)
            part = slice(at, at + len(burst))
            signal[part] += burst[: len(hum[part])] / burst.std() * np.exp(rng.uniform(-1.5, 3))
            hum[part] *= rng.choice([0.1, 1, 2])  # A touch changes how much is picked up.
            at = part.stop + round(rng.choice([0, rng.uniform(0, 8)]) * fs)
        return signal + hum

    def hum(self, count: int, fs: float) -> Floats:
        """Draw mains hum with an amplitude of 1."""
        hz = self._rng.choice([50, 60]) + self._rng.normal(0, 0.05)
        # At a low rate it would be aliased into the ECG's band, so recorders filter it out.
        return (fs > 2 * hz) * np.sin(2 * np.pi * (hz * np.arange(count) / fs + self._rng.random()))

    def _jolt(self, fs: float) -> Floats:
        """A real burst at another speed, an electrode that pops, or a cable that swings."""
        rng = self._rng
        kind = rng.random()
        if kind < 0.6 and self._bursts:
            burst, burst_fs = self._bursts[rng.integers(len(self._bursts))]
            positions = np.arange(0, len(burst) - 1, burst_fs / fs * np.exp(rng.normal(0, 0.25)))
            jolt = np.interp(positions, np.arange(len(burst)), burst)
            return (jolt - np.median(jolt)) * tukey(len(jolt), 0.25)
        count = round(rng.uniform(0.7, 3) * fs)
        if kind < 0.75:
            pops = np.zeros(count)
            pops[rng.integers(1, count // 2 + 2, 6)] = rng.normal(size=6) * rng.random(6) ** 2
            decay = np.exp(-np.arange(count) / fs / np.exp(rng.uniform(-3.2, -0.7)))
            smoothing = max(1, round(rng.uniform(0.005, 0.08) * fs))
            return uniform_filter1d(np.convolve(pops, decay)[:count], smoothing) * tukey(count, 0.1)
        return self._swings(count, fs) * tukey(count, rng.uniform(0.3, 1))

    def _swings(self, count: int, fs: float) -> Floats:
        """Noise with an RMS of 1, in a band around the rate of VT or VF."""
        rng = self._rng
        centre_hz, width = rng.uniform(1.5, 7), rng.uniform(1.1, 2.5)
        band = butter(2, (centre_hz / width, centre_hz * width), "bandpass", fs=fs, output="sos")
        swings = sosfilt(band, rng.normal(size=count + round(3 * fs)))[-count:]
        return swings / swings.std()

    def strides(self, count: int, fs: float) -> Floats:
        """A wave at each step of a runner. It is as fast as VT, but the QRS still shows in it."""
        rng = self._rng
        cycles = np.cumsum(rng.uniform(1.5, 3.2) + rng.normal(0, 1, count)) / fs
        wave = sum(
            rng.random() * np.sin(2 * np.pi * (k * cycles + rng.random())) / k**1.5
            for k in (0.5, 1, 1, 2, 3)
        )
        seconds = np.arange(0, count + fs, fs)
        strength = np.interp(np.arange(count), seconds, np.exp(rng.normal(0, 0.3, len(seconds))))
        has_begun = np.arange(count) > rng.integers(-count, count // 2)
        return rng.uniform(0.2, 1.3) * has_begun * strength * wave / np.ptp(wave)
