"""Draws what the waveform network learns from: ventricular rhythms, and all that mimics them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, lfilter, resample_poly, sosfilt

from holter.engine.rhythm.ventricular import LAG_S
from holter.outputs.spans import Floats

from .ectopic_shapes import EctopicShapes
from .monitors import inputs_of, measure_waveforms
from .rendering import GRID, Sheet
from .signals import RATES, Signals, qrs_height
from .sources import Beats, Lead, Sources
from .steps import Steps
from .tracings import FIBRILLATION, OTHER, TACHYCARDIA, UNKNOWN, VENTRICULAR, Tracing

# How many examples of each kind
COUNTS = {
    "vfdb": 3000,
    "cudb": 2500,
    "cinc2015": 2500,
    "onset": 2000,
    "rendered": 5000,
    "ordinary": 3500,
    "noise": 2000,
    "standstill": 1600,
    "flutter": 700,
    "periodic": 900,
    "resuscitation": 2500,
    "railing": 500,
}
ORDINARY = {
    "svdb": 0.3,
    "cinc2017": 0.22,
    "chapman": 0.22,
    "aftdb": 0.1,
    "cpsc2021": 0.08,
    "ltafdb-signal": 0.04,
    "nsrdb-signal": 0.04,
}
SETTLING_S = 1.0  # at the start of an example, the window is still filling
SLOWEST_VT_RR_S = 0.58  # a slower one is left to the beat labels
SLOWEST_FLUTTER_RR_S = 0.27


class _Tracings(Signals):
    def __init__(self, sources: Sources, rng: Generator) -> None:
        super().__init__(sources, rng)
        self._shapes = EctopicShapes(self._donors, self._ectopics, rng)

    def draw_tracings(self, effort: float) -> Iterator[Tracing]:
        draw = {
            "onset": self._onset,
            "rendered": self._rendered,
            "ordinary": lambda: self._spoil_tracing(_plain(self._ordinary()), 0.5),
            "standstill": self._standstill,
            "flutter": self._atrial_flutter,
            "periodic": lambda: self._set_in(self._periodic()),
            "resuscitation": self._resuscitation,
            "railing": lambda: self._set_in(self._railing()),
            "noise": lambda: _plain(self._noise_only()),
        }
        for kind, count in COUNTS.items():
            for _ in range(round(effort * count)):
                yield self._recorded_by(draw[kind]() if kind in draw else self._real(kind))

    def _real(self, name: str) -> Tracing:
        return self._spoil_tracing(self._cut(name, self._rng.uniform(20, 60), 0.55), 0.2)

    def _cut(self, name: str, seconds: float, ventricular_chance: float) -> Tracing:
        """An excerpt, at another rate and speed. By that chance, it has a ventricular middle."""
        rng, tracings = self._rng, self._sources.tracings[name]
        whole = tracings[rng.integers(len(tracings))]
        count = min(round(seconds * whole.fs), len(whole.signal))
        middles = whole.places(ventricular=rng.random() < ventricular_chance)
        changes = np.flatnonzero(np.diff(whole.rhythm))
        middle = rng.choice(changes if len(changes) and rng.random() < 0.25 else middles)
        first = np.clip(middle - rng.integers(count // 4, count), 0, len(whole.signal) - count)
        part = slice(first, first + count)
        signal = whole.signal[part]
        if whole.siblings and rng.random() < 0.5:
            other = whole.siblings[0][part]
            signal = signal + rng.normal(0, 0.6) * other * _size(signal) / _size(other)
        fs, slowing = rng.choice(RATES), rng.uniform(-0.16, 0.12)
        if (whole.rhythm[part] == FIBRILLATION).mean() > 0.7:
            signal, slowing = self._reshaped(signal, whole.fs), rng.uniform(-0.25, 0.35)
        up = round(fs / whole.fs * 40 * np.exp(slowing))
        signal = resample_poly(signal, up, 40, padtype="line")
        return Tracing(signal, fs, whole.rhythm[part][np.arange(len(signal)) * 40 // up])

    def _reshaped(self, signal: Floats, fs: float) -> Floats:
        """Other patients' fibrillation is more pointed, or lopsided, or has finer detail."""
        rng = self._rng
        signal = sosfilt(butter(1, 1.0, "highpass", fs=fs, output="sos"), signal - signal[0])
        signal = np.clip(signal / _size(signal), -4, 4)
        shaped = np.sign(signal) * np.abs(signal) ** rng.choice([1, rng.uniform(1, 1.7)])
        shaped += rng.choice([0, rng.normal(0, 0.25)]) * signal**2
        return shaped + rng.choice([0, rng.uniform(0, 0.06)]) * fs * np.gradient(shaped)

    def _ordinary(self, fs: float | None = None) -> Lead:
        """Any rhythm but a ventricular one, at times much quickened."""
        rng = self._rng
        name = rng.choice(list(ORDINARY), p=list(ORDINARY.values()))
        leads = self._sources.leads[name] or self._sources.leads["svdb"]
        lead = self._excerpt(leads[rng.integers(len(leads))], rng.uniform(20, 60))
        speed = rng.choice([1, 1, 1.3])
        return self._vary(
            replace(lead, fs=lead.fs * speed, beats=lead.beats.shifted(0, 1 / speed)), fs
        )

    def _draw_ventricular(self, seconds: float) -> Tracing:
        while True:
            tracing = self._cut(str(self._rng.choice(["vfdb", "cudb"])), seconds, 1.0)
            if (tracing.rhythm >= VENTRICULAR).all():
                return tracing

    def _standstill(self) -> Tracing:
        """Any rhythm, and then a quiet line with P waves or a few blunt beats, or neither."""
        rng = self._rng
        before = self._onset() if rng.random() < 0.6 else _plain(self._ordinary())
        last = np.flatnonzero(before.rhythm == before.rhythm.max())[-1]
        times = np.cumsum(
            np.exp(rng.normal(rng.uniform(-0.3, 1), rng.choice([0.02, 0.7]), 60)) + 0.2
        )
        times = times[: max(2, np.searchsorted(times, 30))]
        sheet = Sheet(Beats(times, times * 0, np.full(len(times), "N")), before.fs, rng)
        wave = self._ectopics[rng.integers(len(self._ectopics))]
        waves = 0 * wave, self._pick_p_wave(), np.interp(GRID / rng.uniform(1, 2.5), GRID, wave)
        sheet.lay(waves[rng.integers(len(waves))], times > 0, rng.uniform(0.3, 1))
        quiet = self._add_noise_floor(Lead(sheet.signal, before.fs, sheet.beats))
        line = quiet.signal + rng.uniform(0, 0.3) * self._noise("bw", quiet)
        hiss = lfilter([1], [1, -rng.uniform(0, 0.9)], rng.normal(size=len(line)))
        hiss = rng.choice([hiss / hiss.std(), self._noise("ma", quiet)])
        line += np.exp(rng.uniform(np.log(0.003), np.log(0.1))) * hiss
        line = 5 * _size(before.signal) * (line - line[0]) + before.signal[last]
        rhythm = np.append(before.rhythm[:last], np.full(len(line), OTHER))
        return Tracing(np.append(before.signal[:last], line), before.fs, rhythm)

    def _resuscitation(self) -> Tracing:
        """Chest compressions, in bouts: over fibrillation, or over whatever came after it."""
        rng = self._rng
        tracing = self._draw_ventricular(40) if rng.random() < 0.55 else self._standstill()
        count, fs = len(tracing.signal), tracing.fs
        phase = np.cumsum(rng.uniform(0.8, 1.9) + rng.normal(0, 1, count)) / fs
        falloff = rng.uniform(1.3, 2.2)
        pushes = sum(
            rng.uniform(0.1, 1) * np.sin(2 * np.pi * (k * phase + rng.random())) / k**falloff
            for k in range(1, 5)
        )
        if rng.random() < 0.4:  # by hand, each is a brisk push and then a rest
            pushes = np.tanh(rng.uniform(1, 3) * (pushes / np.std(pushes) + rng.normal(0, 0.7)))
        knots = np.arange(0, count + 1, fs)
        bouts = np.interp(np.arange(count), knots, np.cumsum(rng.random(len(knots)) < 0.15) % 2)
        size = rng.uniform(1.5, 7) * _size(tracing.signal[: round(8 * fs)]) / np.std(pushes)
        return replace(tracing, signal=tracing.signal + size * bouts * pushes)

    def _pick_p_wave(self) -> Floats:
        return self._donors[self._rng.integers(len(self._donors))].atrial

    def _atrial_flutter(self) -> Tracing:
        """Its waves, or a tremor, run at the pace of ventricular flutter: but the QRS goes on."""
        rng, lead = self._rng, self._ordinary()
        count = len(lead.signal)
        pace = rng.uniform(3.5, 8) + rng.uniform(0, 8) * rng.normal(size=count)
        phase = 2 * np.pi * np.cumsum(pace) / lead.fs
        waves = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 6))
        waves *= (np.arange(count) > rng.integers(-count, count // 2)) * rng.uniform(0.04, 0.22)
        return _plain(replace(lead, signal=lead.signal + qrs_height(lead) * waves))

    def _periodic(self) -> Tracing:
        """A rhythm of a few harmonics, as the widest are. Only its rate makes it a tachycardia."""
        rng, fs = self._rng, self._rng.choice(RATES)
        count = round(rng.uniform(4, 40) * fs)
        pace = rng.choice([rng.uniform(2.2, 3.4), rng.uniform(1.1, 1.7)], p=[0.65, 0.35])
        phase = np.cumsum(pace + rng.uniform(0, 1) * rng.normal(size=count)) / fs
        signal = sum(
            rng.uniform(0.2, 1) * np.sin(2 * np.pi * (k * phase + rng.random())) / k**1.5
            for k in range(2, 7)
        )
        signal += np.sin(2 * np.pi * phase) + rng.uniform(0, 0.06) * rng.normal(size=count)
        return Tracing(signal, fs, np.full(count, TACHYCARDIA if pace > 2 else OTHER))

    def _railing(self) -> Tracing:
        """A square wave: a calibration signal, or a loose electrode that swings between rails."""
        rng, fs = self._rng, self._rng.choice(RATES)
        count = round(rng.uniform(4, 40) * fs)
        phase = np.cumsum(rng.uniform(0.8, 7) + rng.choice([0, 20]) * rng.normal(size=count)) / fs
        signal = np.sign(np.sin(2 * np.pi * phase) + rng.uniform(-0.6, 0.6))
        signal += rng.uniform(0, 0.03) * rng.normal(size=count)
        return Tracing(signal, fs, np.full(count, OTHER))

    def _onset(self) -> Tracing:
        rng = self._rng
        other = self._draw_ventricular(np.exp(rng.uniform(0.7, 3.4)))
        if rng.random() < 0.15:  # a pacemaker that goes on firing
            spike = np.exp(-np.arange(0, 0.1, 1 / other.fs) / rng.uniform(0.003, 0.012))
            pulses = np.arange(len(other.signal)) % round(rng.uniform(0.7, 1.1) * other.fs) == 0
            spikes = np.convolve(pulses, spike)[: len(pulses)] * rng.normal(0, 6)
            other = replace(other, signal=other.signal + _size(other.signal) * spikes)
        return self._set_in(other)

    def _set_in(self, other: Tracing) -> Tracing:
        """One patient's ventricular rhythm in the midst of another's ECG."""
        rng = self._rng
        host = _plain(self._ordinary(other.fs))
        at = rng.integers(len(host.signal) // 3, len(host.signal))
        gain = _size(host.signal) / _size(other.signal) * np.exp(rng.normal(0.1, 0.7))
        inset = gain * (other.signal - other.signal[0]) + host.signal[at]
        signal = np.concatenate([host.signal[:at], inset, host.signal[at:] + inset[-1] - inset[0]])
        return Tracing(signal, other.fs, np.insert(host.rhythm, at, other.rhythm))

    def _rendered(self) -> Tracing:
        """Fast runs of ventricular or atrial beats, in a rhythm with or without a wide QRS."""
        rng, rr, symbols = self._rng, [], []
        usual = rng.uniform(0.45, 1.1)
        for _ in range(rng.integers(1, 4)):
            kind, pace = rng.choice(["V", "V", "A"]), min(rng.uniform(0.23, 0.58), 0.85 * usual)
            for symbol, interval, count in (("N", usual, rng.integers(3, 25)), (kind, pace, 0)):
                count = count or int(np.exp(rng.uniform(0, 4.2)))
                rr += (interval * np.exp(rng.normal(0, rng.uniform(0.005, 0.06), count))).tolist()
                symbols += [symbol] * count
        times = np.cumsum([*rr, *[usual] * 5])
        beats = Beats(times, np.zeros(len(times)), np.array([*symbols, *"NNNNN"]))
        lead = self._add_noise_floor(self._shapes.render(beats, rng.choice(RATES)))
        return self._spoil_tracing(Tracing(lead.signal, lead.fs, _label_runs(lead)), 0.3)

    def _spoil_tracing(self, tracing: Tracing, chance: float) -> Tracing:
        """A ventricular rhythm gets less noise: under much, no one could tell it."""
        rng = self._rng
        if rng.random() > chance:
            return tracing
        name = str(rng.choice(["bw", "em", "em", "ma"]))
        noise = self._noise(name, Lead(tracing.signal, tracing.fs, _NO_BEATS))
        most = 0.5 if (tracing.rhythm >= VENTRICULAR).any() else 6.0
        knots = np.arange(0, len(noise) + 1, rng.uniform(2, 20) * tracing.fs)
        noise *= np.interp(np.arange(len(noise)), knots, rng.random(len(knots)) < 0.7)
        level = np.exp(rng.uniform(np.log(0.1), np.log(most))) * _size(tracing.signal)
        return replace(tracing, signal=tracing.signal + level * noise)

    def _recorded_by(self, tracing: Tracing) -> Tracing:
        """Through the narrower band of some other recorder."""
        rng, signal = self._rng, tracing.signal - tracing.signal[0]
        for side, low, high in (("highpass", 0.3, 2.0), ("lowpass", 15, 30)):
            if rng.random() < 0.25:
                band = butter(2, rng.uniform(low, high), side, fs=tracing.fs, output="sos")
                signal = sosfilt(band, signal)
        return replace(tracing, signal=signal)


_NO_BEATS = Beats(np.empty(0), np.empty(0), np.empty(0, str))


def _size(signal: Floats) -> float:
    """The usual RMS of a short piece, which baseline wander hardly changes."""
    pieces = signal[: len(signal) // 200 * 200].reshape(-1, 200)
    return float(np.median(pieces.std(axis=1)) if len(pieces) else signal.std()) or 1.0


def _plain(lead: Lead) -> Tracing:
    return Tracing(lead.signal, lead.fs, _label_runs(lead))


def _label_runs(lead: Lead) -> Floats:
    """The rhythm at each sample. Runs too short or slow to be sure of teach nothing."""
    rhythm, times = np.full(len(lead.signal), OTHER), lead.beats.times
    edges = np.flatnonzero(np.diff(lead.beats.symbols == "V", prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        if stop - first >= 3:
            pace = np.diff(times[first:stop]).mean()
            kind = TACHYCARDIA if pace > SLOWEST_FLUTTER_RR_S else VENTRICULAR
            start, end = (times[[first, stop - 1]] + [-0.1, 0.3]).clip(0) * lead.fs
            sure = stop - first >= 5 and pace < SLOWEST_VT_RR_S
            rhythm[int(start) : int(end)] = kind if sure else UNKNOWN
    return rhythm


def label_tracing(tracing: Tracing) -> Steps:
    features = measure_waveforms(tracing.signal, tracing.fs)
    times = features["waveform_time"] - LAG_S
    rhythm = tracing.rhythm[(times * tracing.fs).astype(int).clip(0, len(tracing.signal) - 1)]
    known = [(rhythm >= OTHER) & (times > SETTLING_S), rhythm >= TACHYCARDIA]
    return Steps(
        inputs=inputs_of(features, "waveform"),
        first=np.diff(times, prepend=-np.inf) > 1,
        active=np.ones(len(times), bool),
        targets=np.column_stack([rhythm >= VENTRICULAR, rhythm == FIBRILLATION]).astype("f4"),
        weights=np.column_stack(known).astype("f4") * np.array([1, 0.3], "f4"),
    )


def draw_waveform_steps(sources: Sources, rng: Generator, effort: float) -> Steps:
    examples = [label_tracing(each) for each in _Tracings(sources, rng).draw_tracings(effort)]
    return Steps.join([examples[i] for i in rng.permutation(len(examples))])
