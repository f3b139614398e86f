"""Draws signals to fit on: real or rendered, then resampled, spliced and spoilt with noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, resample_poly, sosfilt

from holter.evaluation.spans import Floats

from .rendering import find_donors, render
from .rhythms import Rhythms
from .sources import NOISE_FS, Beats, Lead, Sources

RATES = (100, 128, 200, 250, 360)
# How many examples of each kind
COUNTS = {"aftdb": 1100, "cpsc2021": 500, "svdb": 1200, "spliced": 900, "rendered": 6000}
STRIP_COPIES = 3
NOISE_ONLY = 800


class Signals:
    def __init__(self, sources: Sources, rng: Generator) -> None:
        self._sources, self._rng = sources, rng
        self._rhythms = Rhythms(sources, rng)
        self._donors, self._ectopics = find_donors(sources)

    def draw_all(self) -> Iterator[tuple[str, Lead]]:
        """Yield every example, with its kind."""
        for strip in self._sources.leads["cinc2017"]:
            yield "strip", strip
            for _ in range(STRIP_COPIES):
                yield "varied strip", self._spoil(self._vary(strip), 0.25)
        for kind, count in COUNTS.items():
            for _ in range(count):
                yield kind, self._spoil(self._draw(kind), 0.45)
        for _ in range(NOISE_ONLY):
            yield "noise", self._noise_only()

    def _draw(self, kind: str) -> Lead:
        rng = self._rng
        if kind == "rendered":
            beats = self._rhythms.draw(int(rng.integers(80, 300)))
            if beats.af.min() == 1 and rng.random() < 0.27:
                beats = self._give_p_waves(beats)
            donor = self._donors[rng.integers(len(self._donors))]
            lead = render(beats, donor, self._ectopics, rng.choice(RATES), rng)
            floor = sum(self._noise(name, lead) * rng.random() for name in ("bw", "em", "ma"))
            return replace(lead, signal=lead.signal + np.exp(rng.normal(-4.6, 0.7)) * floor)
        if kind == "spliced":
            return self._splice()
        return self._vary(self._excerpt(self._pick(kind), rng.uniform(60, 180)))

    def _give_p_waves(self, beats: Beats) -> Beats:
        """AF's timing with a P wave before each beat, as in a chaotic atrial rhythm: not AF."""
        ectopic = self._rng.random(len(beats)) < self._rng.uniform(0, 0.3)
        symbols = np.where(ectopic & (beats.symbols == "N"), "A", beats.symbols)
        return Beats(beats.times, np.zeros(len(beats)), symbols)

    def _pick(self, name: str, fold: int | None = None) -> Lead:
        leads = [
            lead
            for lead in self._sources.leads[name]
            if fold in (None, lead.fold) and lead.label != "~" and len(lead.beats) > 8
        ]
        return leads[self._rng.integers(len(leads))]

    def _excerpt(self, lead: Lead, seconds: float) -> Lead:
        count = min(round(seconds * lead.fs), len(lead.signal))
        first = self._rng.integers(len(lead.signal) - count + 1)
        beats = lead.beats.shifted(-first / lead.fs)
        beats = beats[(beats.times > 0) & (beats.times < count / lead.fs)]
        return replace(lead, signal=lead.signal[first : first + count], beats=beats)

    def _vary(self, lead: Lead, fs: float | None = None) -> Lead:
        """Another sampling rate, a slightly different speed, and perhaps the other polarity."""
        rng = self._rng
        fs = fs or (rng.choice(RATES) if rng.random() > 0.06 else 64)
        up, down = round(fs / lead.fs * 40 * rng.uniform(0.88, 1.12)), 40
        signal = resample_poly(lead.signal, up, down, padtype="line") * rng.choice([-1, 1])
        beats = lead.beats.shifted(0, up / down * lead.fs / fs)
        return replace(lead, signal=signal, fs=fs, beats=beats)

    def _splice(self) -> Lead:
        """Parts of three patients of one fold, so that a change of shape alone means nothing."""
        rng, fs = self._rng, self._rng.choice(RATES)
        fold = self._pick("cinc2017").fold
        signal, beats = np.zeros(1), Beats(np.empty(0), np.empty(0), np.empty(0, str))
        for name in rng.choice(["cinc2017", "aftdb", "svdb"], 3, p=[0.5, 0.2, 0.3]):
            part = self._vary(self._excerpt(self._pick(name, fold), 30), fs)
            if len(part.beats) < 6:
                continue
            first, last = np.round((part.beats.times[[2, -1]] - 0.25) * fs).astype(int)
            piece = part.signal[first:last] / _qrs_height(part)
            beats = beats.then(part.beats[2:-1].shifted((len(signal) - first) / fs))
            signal = np.append(signal, piece - piece[0] + signal[-1])
        return Lead(signal, fs, beats, fold)

    def _noise(self, name: str, lead: Lead) -> Floats:
        """Real noise to match a lead, scaled so that its quick part has about unit RMS."""
        noise = self._sources.noise[name]
        places = np.arange(len(lead.signal)) * NOISE_FS / lead.fs * self._rng.uniform(0.8, 1.25)
        first = self._rng.integers(len(noise) - int(places[-1]) - 2)
        piece = noise[first : first + int(places[-1]) + 2]
        size = {"bw": 0.1, "em": 0.35, "ma": 0.08}[name]
        return np.interp(places, np.arange(len(piece)), piece - piece[0]) / size

    def _spoil(self, lead: Lead, chance: float) -> Lead:
        rng = self._rng
        if rng.random() > chance or len(lead.beats) < 3:
            return lead
        name = rng.choice(["bw", "em", "em", "ma", "white"])
        noise = rng.normal(size=len(lead.signal)) if name == "white" else self._noise(name, lead)
        level = np.exp(rng.uniform(np.log(0.02), np.log(0.25 if name == "white" else 0.8)))
        if rng.random() < 0.6:  # in bursts
            knots = np.arange(0, len(noise) + 1, rng.uniform(2, 20) * lead.fs)
            noise *= np.interp(np.arange(len(noise)), knots, rng.random(len(knots)) < 0.5)
        return replace(lead, signal=lead.signal + level * _qrs_height(lead) * noise)

    def _noise_only(self) -> Lead:
        """Noise without a heart in it; often after an ECG, as when an electrode comes off."""
        rng = self._rng
        lead = self._vary(self._excerpt(self._pick("svdb"), rng.uniform(30, 120)))
        count, kind = len(lead.signal), rng.choice(["bw", "em", "em", "ma", "made", "made", "tone"])
        noise = rng.normal(size=count)
        if kind == "made":
            low = butter(
                rng.integers(1, 3),
                lead.fs * np.exp(rng.uniform(-7, -0.8)),
                fs=lead.fs,
                output="sos",
            )
            noise = sosfilt(low, noise)
            noise = np.round(noise / noise.std() * rng.choice([0.3, 1, 1000, 1000]))
        elif kind == "tone":
            tone = np.sin(2 * np.pi * rng.uniform(6, 60) * np.arange(count) / lead.fs)
            noise = tone + noise * np.exp(rng.uniform(-7, -1))
        else:
            noise = self._noise(kind, lead)
        noise *= _qrs_height(lead) * np.exp(rng.uniform(-4, 1)) / max(noise.std(), 1e-9)
        start, end = np.sort(rng.integers(count, size=2))
        start, end = start * (rng.random() < 0.5), end if rng.random() < 0.4 else count
        signal = np.concatenate([lead.signal[:start], noise[start:end], lead.signal[end:]])
        heard = (lead.beats.times < start / lead.fs) | (lead.beats.times > end / lead.fs)
        return replace(lead, signal=signal, beats=lead.beats[heard])


def _qrs_height(lead: Lead) -> float:
    places = (lead.beats.times[:50, None] + np.linspace(-0.06, 0.06, 31)) * lead.fs
    complexes = lead.signal[np.clip(places.astype(int), 0, len(lead.signal) - 1)]
    return float(np.median(np.ptp(complexes, axis=1))) or 1.0
