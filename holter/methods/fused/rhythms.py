"""Draws runs of beat times from the real ones, varied in rate, regularity and onset."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from holter.evaluation.spans import Floats

from .sources import ATRIAL, VENTRICULAR, Beats, Sources

SHARES = {
    "any": 0.45,
    "change": 0.12,
    "ectopy": 0.08,
    "svdb": 0.05,
    "nsrdb": 0.07,
    "nsr2db": 0.04,
    "sinus arrhythmia": 0.04,
    "spliced": 0.15,
}
LONGEST_RR_S = 4.0


class Rhythms:
    def __init__(self, sources: Sources, rng: Generator) -> None:
        self._rhythms, self._rng = sources.rhythms, rng
        long_term = sources.rhythms["ltafdb"]
        self._places = {
            "change": [(b, np.flatnonzero(np.abs(np.diff(b.af)) == 1)) for b in long_term],
            "ectopy": [
                (b, np.flatnonzero(np.isin(b.symbols, ATRIAL + VENTRICULAR))) for b in long_term
            ],
        }

    def draw(self, count: int, kind: str | None = None) -> Beats:
        """About `count` beats, the first at time 0."""
        rng = self._rng
        kind = kind or str(rng.choice(list(SHARES), p=list(SHARES.values())))
        if kind == "spliced":
            split = int(count * rng.uniform(0.2, 0.8))
            first, second = self.draw(split), self.draw(max(count - split, 20), "any")
            return first.then(second[1:].shifted(first.times[-1]))
        beats = self._excerpt(kind, max(count, 20))
        rr = np.clip(np.diff(beats.times), 0.2, LONGEST_RR_S)
        if kind == "sinus arrhythmia":
            rr = self._breathe(rr)
        elif kind in ("nsrdb", "nsr2db"):
            rr = _scale_variation(rr, rng.uniform(1, 1.7))
        elif beats.af.min() == 1:
            rr = _scale_variation(rr, rng.uniform(0.6, 1.15))
            if rng.random() < 0.2:
                rr = self._cluster(rr)
        if rng.random() < (0.3 if beats.af.min() == 1 else 0.15):
            rr, beats = self._add_ventricular(rr, beats)
        rr = np.clip(rr * np.exp(rng.normal(0, 0.12)), 0.24, LONGEST_RR_S)
        return replace(beats, times=np.append(0.0, np.cumsum(rr)))

    def _excerpt(self, kind: str, count: int) -> Beats:
        rng = self._rng
        if kind in self._places:
            # A record with many such places counts for more, but far from in proportion.
            weights = np.array([len(places) for _, places in self._places[kind]]) ** 0.4
            beats, places = self._places[kind][rng.choice(len(weights), p=weights / weights.sum())]
            first = max(0, rng.choice(places) - int(count * rng.uniform(0.2, 0.8)))
        else:
            records = self._rhythms[{"any": "ltafdb", "sinus arrhythmia": "nsrdb"}.get(kind, kind)]
            beats = records[rng.integers(len(records))]
            first = rng.integers(len(beats))
        first = max(0, min(first, len(beats) - count))
        return beats[first : first + count]

    def _cluster(self, rr: Floats) -> Floats:
        """Organised AF: the AV node often conducts as soon as it can, or after one missed try."""
        rng = self._rng
        shortest = np.quantile(rr, rng.uniform(0.1, 0.45))
        stretched = shortest + (rr - shortest).clip(0) * rng.uniform(1, 1.8)
        if rng.random() < 0.5:
            second = shortest * rng.uniform(1.5, 2)
            near = np.abs(stretched / second - 1) < 0.25
            stretched = np.where(near, second + (stretched - second) * 0.35, stretched)
        return stretched * np.exp(rng.normal(0, rng.uniform(0.03, 0.06), len(rr)))

    def _add_ventricular(self, rr: Floats, beats: Beats) -> tuple[Floats, Beats]:
        """Early beats at a steady coupling interval, each followed by a pause."""
        rng, rr, symbols = self._rng, rr.copy(), beats.symbols.copy()
        coupling, spread = np.median(rr) * rng.uniform(0.5, 0.8), rng.uniform(0.02, 0.12)
        for i in np.flatnonzero(rng.random(len(rr) - 1) < rng.uniform(0.04, 0.3)):
            early = coupling * np.exp(rng.normal(0, spread))
            if symbols[i] != "V" and early < rr[i]:
                rr[i + 1] += (rr[i] - early) * (1 if beats.af[i] == 0 else rng.uniform(0.2, 1))
                rr[i], symbols[i + 1] = early, "V"
        return rr, replace(beats, symbols=symbols)

    def _breathe(self, rr: Floats) -> Floats:
        """Add a young person's deep and uneven swing with each breath."""
        rng, count = self._rng, len(rr)
        pace = 1 + rng.uniform(0.1, 0.8) * uniform_filter1d(rng.normal(size=count), 4)
        phase = 2 * np.pi * np.cumsum(pace / rng.uniform(3, 9))
        depth = rng.uniform(0.04, 0.17) * np.exp(uniform_filter1d(rng.normal(size=count), 8))
        swing = np.sin(phase + rng.uniform(-0.6, 0.6) * np.sin(phase))
        return rr / rr.mean() * rng.uniform(0.75, 1.25) * np.exp(depth * swing)


def _scale_variation(rr: Floats, factor: float) -> Floats:
    trend = uniform_filter1d(rr, 15)
    return trend * (rr / trend) ** factor


def misdetect(beats: Beats, rng: Generator) -> Beats:
    """The beats as an imperfect detector gives them: some missed, some false, all rounded."""
    if rng.random() < 0.3:
        missed, false = np.exp(rng.uniform(np.log(0.002), np.log(0.05), 2))
        beats = beats[rng.random(len(beats)) > missed]
        split = np.flatnonzero(rng.random(len(beats) - 1) < false)
        rr = np.diff(beats.times)[split]
        extra = replace(
            beats[split], times=beats.times[split] + rr * rng.uniform(0.25, 0.75, len(rr))
        )
        beats = beats.then(extra)
        beats = beats[np.argsort(beats.times)]
    fs = rng.choice([64, 128, 128, 250, 360, 1000])
    jitter = rng.normal(0, rng.choice([0, 0, 0.002, 0.006]), len(beats))
    return replace(beats, times=np.sort(np.round((beats.times + jitter) * fs) / fs))
