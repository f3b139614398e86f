"""Draws signals to fit on: real or rendered, then resampled, spliced and spoilt with noise."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, resample_poly, sosfilt

from holter.outputs.spans import Floats

from .rendering import find_donors, render
from .rhythms import Rhythms
from .sources import NOISE_FS, Beats, Lead, Sources

RATES = (100, 128, 128, 200, 250, 360)
# How many examples of each kind
COUNTS = {
    "aftdb": 1100,
    "cpsc2021": 400,
    "svdb": 1800,
    "ltafdb-signal": 300,
    "nsrdb-signal": 200,
    "spliced": 1200,
    "rendered": 8000,
}
STRIP_COPIES = 3
NOISE_ONLY = 900
PACED = 0.04  # share of the rendered examples
SHORTEST_RR_WITH_P_S = 0.5


class Signals:
    def __init__(self, sources: Sources, rng: Generator) -> None:
        self._sources, self._rng = sources, rng
        self._rhythms = Rhythms(sources, rng)
        self._donors, self._ectopics = find_donors(sources)
        self._readable = {
            name: [lead for lead in leads if lead.label != "~" and len(lead.beats) > 6]
            for name, leads in sources.leads.items()
        }

    def draw_all(self, effort: float) -> Iterator[tuple[str, Lead]]:
        """Yield every example, with its kind."""
        for strip in self._sources.leads["cinc2017"] + self._sources.leads["chapman"]:
            yield "strip", strip
            for _ in range(round(effort * STRIP_COPIES)):
                yield "varied strip", self._spoil(self._vary(self._excerpt(strip, np.inf)), 0.25)
        for kind, count in COUNTS.items():
            for _ in range(round(effort * count) if self._has(kind) else 0):
                yield kind, self._spoil(self._draw(kind), 0.45)
        for _ in range(round(effort * NOISE_ONLY)):
            yield "noise", self._noise_only()

    def _has(self, kind: str) -> bool:
        """A small database may have no patient in the folds at hand."""
        return kind not in self._readable or bool(self._readable[kind])

    def _draw(self, kind: str) -> Lead:
        rng = self._rng
        if kind == "rendered":
            return self._render()
        if kind == "spliced":
            return self._splice()
        return self._vary(self._excerpt(self._pick(kind), rng.uniform(60, 180)))

    def _render(self) -> Lead:
        rng = self._rng
        paced = rng.random() < PACED
        beats = self._rhythms.draw(int(rng.integers(80, 300)), "steady" if paced else None)
        # At a high rate the T wave hides any P wave, and AF can only be told by its timing.
        slow = np.median(np.diff(beats.times)) > SHORTEST_RR_WITH_P_S
        if beats.af.min() == 1 and slow and rng.random() < 0.33:
            beats = self._give_p_waves(beats)
        elif not (paced or beats.af.any()) and rng.random() < 0.15:
            beats = self._add_escapes(beats)
        donor = self._donors[rng.integers(len(self._donors))]
        lead = render(beats, donor, self._ectopics, rng.choice(RATES), rng, paced)
        return self._add_noise_floor(lead)

    def _add_noise_floor(self, lead: Lead) -> Lead:
        rng = self._rng
        floor = sum(self._noise(name, lead) * rng.random() for name in ("bw", "em", "ma"))
        return replace(lead, signal=lead.signal + np.exp(rng.normal(-4.6, 0.7)) * floor)

    def _give_p_waves(self, beats: Beats) -> Beats:
        """AF's timing with a P wave before each beat, as in a chaotic atrial rhythm: not AF."""
        ectopic = self._rng.random(len(beats)) < self._rng.uniform(0, 0.3)
        symbols = np.where(ectopic & (beats.symbols == "N"), "A", beats.symbols)
        return Beats(beats.times, np.zeros(len(beats)), symbols)

    def _add_escapes(self, beats: Beats, most: float = 0.35) -> Beats:
        """A failing sinus node: some pauses, each ended by a beat from the junction."""
        rng, rr = self._rng, np.diff(beats.times, prepend=0)
        late = (rng.random(len(rr)) < rng.uniform(0.03, most)) & (beats.symbols == "N")
        pause = np.median(rr) * rng.uniform(1.2, 2.6) * np.exp(rng.normal(0, 0.15, len(rr)))
        times = np.cumsum(np.where(late, np.maximum(rr, pause.clip(0, 4)), rr))
        junctional = late & (rng.random(len(rr)) < rng.random())
        return Beats(times - times[0], beats.af, np.where(junctional, "j", beats.symbols))

    def _pick(self, name: str) -> Lead:
        return self._readable[name][self._rng.integers(len(self._readable[name]))]

    def _excerpt(self, lead: Lead, seconds: float) -> Lead:
        """A stretch of a lead; often with some of another mixed in, as if the electrodes moved."""
        count = round(min(seconds * lead.fs, len(lead.signal)))
        first = self._rng.integers(len(lead.signal) - count + 1)
        beats = lead.beats.shifted(-first / lead.fs)
        beats = beats[(beats.times > 0) & (beats.times < count / lead.fs)]
        excerpt = Lead(lead.signal[first : first + count], lead.fs, beats, lead.label)
        if lead.siblings and len(beats) > 3 and self._rng.random() < 0.6:
            other = lead.siblings[self._rng.integers(len(lead.siblings))][first : first + count]
            gain = self._rng.normal(0, 0.7) * qrs_height(excerpt)
            other = other * gain / qrs_height(replace(excerpt, signal=other))
            return replace(excerpt, signal=excerpt.signal + other)
        return excerpt

    def _vary(self, lead: Lead, fs: float | None = None) -> Lead:
        """Another sampling rate, a slightly different speed, and perhaps the other polarity."""
        rng = self._rng
        fs = fs or (rng.choice(RATES) if rng.random() > 0.06 else 64)
        up, down = round(fs / lead.fs * 40 * rng.uniform(0.88, 1.12)), 40
        signal = resample_poly(lead.signal, up, down, padtype="line") * rng.choice([-1, 1])
        beats = lead.beats.shifted(0, up / down * lead.fs / fs)
        return replace(lead, signal=signal, fs=fs, beats=beats)

    def _splice(self) -> Lead:
        """Parts of three patients, so that a change of shape alone means nothing."""
        rng, fs = self._rng, self._rng.choice(RATES)
        signal, beats = np.zeros(1), Beats(np.empty(0), np.empty(0), np.empty(0, str))
        for name in rng.choice(
            ["cinc2017", "chapman", "aftdb", "svdb"], 3, p=[0.35, 0.2, 0.2, 0.25]
        ):
            part = self._vary(self._excerpt(self._pick(name), 30), fs)
            if len(part.beats) < 6:
                continue
            first, last = np.round((part.beats.times[[2, -1]] - 0.25) * fs).astype(int)
            piece = part.signal[first:last] / qrs_height(part)
            beats = beats.then(part.beats[2:-1].shifted((len(signal) - first) / fs))
            signal = np.append(signal, piece - piece[0] + signal[-1])
        return Lead(signal, fs, beats)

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
        return replace(lead, signal=lead.signal + level * qrs_height(lead) * noise)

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
        noise *= qrs_height(lead) * np.exp(rng.uniform(-4, 1)) / max(noise.std(), 1e-9)
        start, end = np.sort(rng.integers(count, size=2))
        start, end = start * (rng.random() < 0.5), end if rng.random() < 0.4 else count
        signal = np.concatenate([lead.signal[:start], noise[start:end], lead.signal[end:]])
        heard = (lead.beats.times < start / lead.fs) | (lead.beats.times > end / lead.fs)
        return replace(lead, signal=signal, beats=lead.beats[heard])


def qrs_height(lead: Lead) -> float:
    places = (lead.beats.times[:50, None] + np.linspace(-0.06, 0.06, 31)) * lead.fs
    complexes = lead.signal[np.clip(places.astype(int), 0, len(lead.signal) - 1)]
    return float(np.median(np.ptp(complexes, axis=1)) if len(places) else 0) or 1.0
