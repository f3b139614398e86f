"""Draws runs of beat times from the real ones, varied in rate, regularity and onset."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from holter.outputs.spans import Floats

from .sources import ATRIAL, VENTRICULAR, Beats, Sources

SHARES = {
    "any": 0.3,
    "change": 0.11,
    "ectopy": 0.07,
    "vitaldb": 0.12,
    "surgical ectopy": 0.06,
    "svdb": 0.05,
    "nsrdb": 0.07,
    "nsr2db": 0.03,
    "sinus arrhythmia": 0.05,
    "steady": 0.02,
    "tachycardia": 0.02,
    "spliced": 0.1,
}
# Some steady tachycardias are labelled AF. Where the mean change of interval over so many beats
# is under the first share, that label teaches nothing; under the second, it is overruled.
STEADY_BEATS, NEARLY_STEADY, STEADY = 9, 0.035, 0.02
LONGEST_RR_S = 4.0
SLOWEST_FLUTTER_RR_S = 0.68


class Rhythms:
    def __init__(self, sources: Sources, rng: Generator, flutter: float = 0.0) -> None:
        """`flutter` is the share of fast AF that is made to organise into flutter."""
        self._rhythms, self._rng, self._flutter = sources.rhythms, rng, flutter
        long_term = sources.rhythms["ltafdb"]
        self._places = {
            "change": [(b, np.flatnonzero(np.abs(np.diff(b.af)) == 1)) for b in long_term],
            "ectopy": [
                (b, np.flatnonzero(np.isin(b.symbols, ATRIAL + VENTRICULAR))) for b in long_term
            ],
            "surgical ectopy": [
                (b, np.flatnonzero((b.af[2:] == 0) & (np.abs(np.diff(b.times, 2)) > 0.1)))
                for b in sources.rhythms["vitaldb"]
            ],
        }

    def draw(self, count: int, kind: str | None = None) -> Beats:
        """About `count` beats."""
        rng = self._rng
        kind = kind or str(rng.choice(list(SHARES), p=list(SHARES.values())))
        if kind == "spliced":
            split = int(count * rng.uniform(0.2, 0.8))
            then = "steady" if rng.random() < 0.15 else "any"
            first, second = self.draw(max(split, 20)), self.draw(max(count - split, 20), then)
            return first.then(second[1:].shifted(first.times[-1] - second.times[0]))
        if kind == "steady":
            return self._steady(count, 0.24, 2.2, "N")
        if kind == "tachycardia":
            return self._tachycardia(count)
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
            elif rr.mean() < SLOWEST_FLUTTER_RR_S and rng.random() < self._flutter:
                rr = self._group(rr)
        if rng.random() < (0.3 if beats.af.min() == 1 else 0.22):
            rr, beats = self._add_ventricular(rr, beats)
        if not beats.af.any() and rng.random() < 0.17:  # the same pattern, at a high rate
            rr = rr * rng.uniform(0.42, 0.62) / rr.mean()
        rr = np.clip(rr * np.exp(rng.normal(0, 0.12)), 0.24, LONGEST_RR_S)
        change = _mean_change(rr)
        af = np.where((change < NEARLY_STEADY) & (beats.af == 1), np.nan, beats.af)
        af[np.roll(change, STEADY_BEATS // 2) < STEADY] = 0
        return Beats(np.append(0.0, np.cumsum(rr)), af, beats.symbols)

    def _steady(self, count: int, shortest: float, longest: float, symbol: str) -> Beats:
        """A rhythm that varies by a few percent at most: never AF."""
        rng = self._rng
        drift = uniform_filter1d(rng.normal(size=count), rng.choice([1, 3, 10]))
        wobble = np.sin(rng.uniform(0.3, 3) * np.arange(count))  # as from breathing, or a tape
        change = rng.uniform(0, 0.03) * drift + max(0, rng.uniform(-0.05, 0.05)) * wobble
        rr = np.exp(rng.uniform(*np.log([shortest, longest])) + change)
        return Beats(np.cumsum(rr), np.zeros(count), np.full(count, symbol))

    def _tachycardia(self, count: int) -> Beats:
        """Sinus rhythm, broken into by steady supraventricular tachycardia."""
        rng = self._rng
        beats = self.draw(20, "svdb")
        while len(beats) < count:
            longest = min(0.5, 0.75 * np.median(np.diff(beats.times[:20])))
            run = self._steady(round(np.exp(rng.uniform(1.5, 4.5))), 0.26, max(0.3, longest), "A")
            beats = beats.then(run.shifted(beats.times[-1]))
            sinus = beats[:20][-int(rng.integers(4, 20)) :]
            beats = beats.then(
                sinus.shifted(beats.times[-1] - sinus.times[0] + rng.uniform(0.6, 1.5))
            )
        return beats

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

    def _group(self, rr: Floats) -> Floats:
        """AF that organises into flutter for a while: a few intervals repeat, at the same rate."""
        rng, rr, at = self._rng, rr.copy(), 0
        while (at := at + int(rng.integers(10, 60))) < len(rr) - 4:
            group = rr[at : at + rng.integers(3, 5)]  # two would be bigeminy
            stretch = rr[at : at + rng.integers(10, 200)]
            stretch[:] = np.resize(group / group.mean(), len(stretch)) * stretch.mean()
            stretch *= np.exp(rng.normal(0, rng.uniform(0.01, 0.04), len(stretch)))
            at += len(stretch)
        return rr

    def _add_ventricular(self, rr: Floats, beats: Beats) -> tuple[Floats, Beats]:
        """Early beats at a steady coupling interval, each followed by a pause."""
        rng, rr, symbols = self._rng, rr.copy(), beats.symbols.copy()
        coupling, spread = np.median(rr) * rng.uniform(0.5, 0.92), rng.uniform(0.02, 0.12)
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
        phase = 2 * np.pi * np.cumsum(pace / np.exp(rng.uniform(0.8, 2.2)))
        depth = np.exp(rng.uniform(-3.6, -1.75)) * np.exp(
            uniform_filter1d(rng.normal(size=count), 8)
        )
        swing = np.sin(phase + rng.uniform(-0.6, 0.6) * np.sin(phase))
        slow = rng.uniform(0, 0.15) * uniform_filter1d(rng.normal(size=count), 7)
        return rr / rr.mean() * rng.uniform(0.75, 1.25) * np.exp(depth * swing + slow)


def _mean_change(rr: Floats) -> Floats:
    """Around each of the beats that bound the intervals, as a share of the interval."""
    return uniform_filter1d(np.pad(np.abs(np.diff(np.log(rr))), 1, "edge"), STEADY_BEATS)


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
