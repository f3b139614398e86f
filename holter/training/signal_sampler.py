"""Draws signals for the shape network: real or rendered, then resampled, spliced and made noisy.

The samplers of the labeller and of the waveform network build on this one.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.signal import butter, resample_poly, sosfilt

from holter.outputs.spans import Floats

from .artefacts import ArtefactMaker
from .beats import JUNCTIONAL_ESCAPE, NO_BEATS, Beats, Lead, qrs_height
from .databases import NOISE_FS, NOISE_RECORDS, FitData
from .ectopic_rhythms import add_ectopy
from .ectopic_shapes import EctopyRenderer
from .other_signals import draw_body_signal, draw_pulse_wave, draw_test_signal
from .rendering import find_beat_shapes, render
from .rhythm_sampler import RhythmSampler

EXAMPLE_RATES_HZ = (100, 128, 128, 200, 250, 360)  # 128 is drawn twice as often.
RESAMPLING_DENOMINATOR = 40  # A signal is resampled by a whole number over this one.
# The number of examples of each kind, at an effort of 1
SHAPE_EXAMPLES = {
    "aftdb": 1100,
    "cpsc2021": 400,
    "svdb": 1800,
    "ltafdb-signal": 300,
    "nsrdb-signal": 200,
    "spliced": 1200,
    "rendered": 8000,
    # These teach only what is noise and what is not.
    "cinc2015": 900,
    "vt alarm": 400,
    "rendered ectopy": 700,
}
NOISE_ONLY_EXAMPLES = 900
NOT_ECG_EXAMPLES = 1800
MOVEMENT_CHANCE = 0.15  # for any example with beats
START_UP_CHANCE = 0.1
CLOSING_PULSES_CHANCE = 0.05
HUM_CHANCE = 0.05
AUGMENTED_COPIES_PER_STRIP = 3
PACED_CHANCE = 0.04  # for a rendered example
# At shorter intervals the T wave hides any P wave, and only the timing shows AF.
VISIBLE_P_RR_S = 0.5
# About the RMS of each noise record without its slow drift
NOISE_RMS_MV = {"bw": 0.1, "em": 0.35, "ma": 0.08}


class SignalSampler:
    def __init__(self, data: FitData, rng: Generator) -> None:
        self._data = data
        self._rng = rng
        self._rhythms = RhythmSampler(data, rng)
        self._sinus_shapes, self._v_shapes = find_beat_shapes(data)
        self._renderer = EctopyRenderer(self._sinus_shapes, self._v_shapes, rng)
        self._hand_held = data.leads["cinc2017"] + data.leads["handheld"]
        self._artefacts = ArtefactMaker(self._hand_held, rng)
        self._readable = {
            name: [lead for lead in leads if lead.strip_class != "~" and len(lead.beats) > 6]
            for name, leads in data.leads.items()
        }
        self._readable["vt alarm"] = [
            lead for lead in self._readable["cinc2015"] if "V" in lead.beats.symbols
        ]

    def draw_all(self, effort: float) -> Iterator[tuple[str, Lead]]:
        """Yield every example, after the name of its kind."""
        for strip in self._hand_held + self._data.leads["chapman"]:
            yield "strip", strip
            for _ in range(round(effort * AUGMENTED_COPIES_PER_STRIP)):
                copy = self._resample(self._excerpt(strip, np.inf))
                yield "augmented strip", self._add_artefacts(self._add_noise(copy, chance=0.25))
        for kind in self._kinds(SHAPE_EXAMPLES, effort):
            yield kind, self._add_artefacts(self._add_noise(self._draw(kind), chance=0.45))
        for _ in range(round(effort * NOISE_ONLY_EXAMPLES)):
            yield "noise", self._noise_only()
        for _ in range(round(effort * NOT_ECG_EXAMPLES)):
            yield (
                "not ecg",
                self._not_ecg() if self._rng.random() < 0.85 else self._loose_electrodes(),
            )

    def _kinds(self, counts: dict[str, int], effort: float) -> Iterator[str]:
        """Yield each kind once for every example that is to be drawn of it."""
        for kind, count in counts.items():
            # In cross-validation, a small database may have no patient left.
            if kind not in self._readable or self._readable[kind]:
                yield from [kind] * round(effort * count)

    def _draw(self, kind: str) -> Lead:
        if kind == "rendered":
            return self._rendered()
        if kind == "spliced":
            return self._spliced()
        if kind == "rendered ectopy":
            beats = add_ectopy(self._rhythms.draw(int(self._rng.integers(40, 120))), self._rng)
            lead = self._renderer.render(beats, self._rng.choice(EXAMPLE_RATES_HZ))
            return self._add_noise_floor(lead)
        return self._resample(self._excerpt(self._pick_lead(kind), self._rng.uniform(60, 180)))

    def _rendered(self) -> Lead:
        rng = self._rng
        paced = rng.random() < PACED_CHANCE
        beats = self._rhythms.draw(int(rng.integers(80, 300)), "steady" if paced else None)
        p_is_visible = np.median(np.diff(beats.times)) > VISIBLE_P_RR_S
        if beats.af.min() == 1 and p_is_visible and rng.random() < 0.33:
            beats = self._as_chaotic_atrial_rhythm(beats)
        elif not (paced or beats.af.any()) and rng.random() < 0.15:
            beats = self._add_sinus_pauses(beats)
        shape = self._sinus_shapes[rng.integers(len(self._sinus_shapes))]
        lead = render(beats, shape, self._v_shapes, rng.choice(EXAMPLE_RATES_HZ), rng, paced)
        return self._add_noise_floor(lead)

    def _as_chaotic_atrial_rhythm(self, beats: Beats) -> Beats:
        """Keep the timing of AF but label it as not AF, so that each beat gets a P wave."""
        ectopic = self._rng.random(len(beats)) < self._rng.uniform(0, 0.3)
        symbols = np.where(ectopic & (beats.symbols == "N"), "A", beats.symbols)
        return Beats(beats.times, np.zeros(len(beats)), symbols)

    def _add_sinus_pauses(self, beats: Beats, largest_share: float = 0.35) -> Beats:
        """Imitate a failing sinus node. Some of the pauses end in a junctional escape beat."""
        rng = self._rng
        rr = np.diff(beats.times, prepend=0)
        late = (rng.random(len(rr)) < rng.uniform(0.03, largest_share)) & (beats.symbols == "N")
        pause = np.median(rr) * rng.uniform(1.2, 2.6) * np.exp(rng.normal(0, 0.15, len(rr)))
        times = np.cumsum(np.where(late, np.maximum(rr, pause.clip(0, 4)), rr))
        junctional = late & (rng.random(len(rr)) < rng.random())
        symbols = np.where(junctional, JUNCTIONAL_ESCAPE, beats.symbols)
        return Beats(times - times[0], beats.af, symbols)

    def _pick_lead(self, database: str) -> Lead:
        leads = self._readable[database]
        return leads[self._rng.integers(len(leads))]

    def _excerpt(self, lead: Lead, seconds: float) -> Lead:
        """Cut a random stretch. Often another lead is mixed in, as if the electrodes had moved."""
        rng = self._rng
        count = round(min(seconds * lead.fs, len(lead.signal)))
        first = rng.integers(len(lead.signal) - count + 1)
        part = slice(first, first + count)
        beats = lead.beats.shifted(-first / lead.fs)
        beats = beats[(beats.times > 0) & (beats.times < count / lead.fs)]
        excerpt = Lead(lead.signal[part], lead.fs, beats, lead.strip_class)
        if lead.other_leads and len(beats) > 3 and rng.random() < 0.6:
            other = lead.other_leads[rng.integers(len(lead.other_leads))][part]
            height = rng.normal(0, 0.7) * qrs_height(excerpt)
            other = other * height / qrs_height(replace(excerpt, signal=other))
            return replace(excerpt, signal=excerpt.signal + other)
        return excerpt

    def _resample(self, lead: Lead, fs: float | None = None) -> Lead:
        """Resample to `fs` or a random rate, change the speed a little, and perhaps invert."""
        rng = self._rng
        fs = fs or (rng.choice(EXAMPLE_RATES_HZ) if rng.random() > 0.06 else 64)
        down = RESAMPLING_DENOMINATOR
        up = round(fs / lead.fs * down * rng.uniform(0.88, 1.12))
        signal = resample_poly(lead.signal, up, down, padtype="line") * rng.choice([-1, 1])
        beats = lead.beats.shifted(0, up / down * lead.fs / fs)
        return replace(lead, signal=signal, fs=fs, beats=beats)

    def _spliced(self) -> Lead:
        """Join parts of three patients, to teach that a change of shape alone means nothing."""
        rng = self._rng
        fs = rng.choice(EXAMPLE_RATES_HZ)
        signal, beats = np.zeros(1), NO_BEATS
        chances = {"cinc2017": 0.35, "chapman": 0.2, "aftdb": 0.2, "svdb": 0.25}
        for database in rng.choice(list(chances), 3, p=list(chances.values())):
            part = self._resample(self._excerpt(self._pick_lead(database), 30), fs)
            if len(part.beats) < 6:
                continue
            # Cut just before the P waves of the third beat and of the last.
            first, last = np.round((part.beats.times[[2, -1]] - 0.25) * fs).astype(int)
            piece = part.signal[first:last] / qrs_height(part)
            beats = beats.followed_by(part.beats[2:-1].shifted((len(signal) - first) / fs))
            signal = np.append(signal, piece - piece[0] + signal[-1])
        return Lead(signal, fs, beats)

    def _real_noise(self, record: str, count: int, fs: float) -> Floats:
        """Draw `count` samples of a noise record, at a random speed and with an RMS of about 1."""
        noise = self._data.noise[record]
        positions = np.arange(count) * NOISE_FS / fs * self._rng.uniform(0.8, 1.25)
        needed = int(positions[-1]) + 2
        first = self._rng.integers(len(noise) - needed)
        piece = noise[first : first + needed]
        return np.interp(positions, np.arange(len(piece)), piece - piece[0]) / NOISE_RMS_MV[record]

    def _burst_envelope(self, count: int, fs: float, on_chance: float) -> Floats:
        """Draw a gain for each sample that ramps between 0 and 1 every few seconds."""
        knots = np.arange(0, count + 1, self._rng.uniform(2, 20) * fs)
        return np.interp(np.arange(count), knots, self._rng.random(len(knots)) < on_chance)

    def _add_noise_floor(self, lead: Lead) -> Lead:
        """Add faint real noise, which a rendered signal lacks."""
        rng = self._rng
        count = len(lead.signal)
        floor = sum(self._real_noise(name, count, lead.fs) * rng.random() for name in NOISE_RECORDS)
        return replace(lead, signal=lead.signal + np.exp(rng.normal(-4.6, 0.7)) * floor)

    def _add_noise(self, lead: Lead, chance: float) -> Lead:
        rng = self._rng
        if rng.random() > chance or len(lead.beats) < 3:
            return lead
        count = len(lead.signal)
        name = rng.choice(["bw", "em", "em", "ma", "white"])
        if name == "white":
            noise, highest_level = rng.normal(size=count), 0.25
        else:
            noise, highest_level = self._real_noise(name, count, lead.fs), 0.8
        level = np.exp(rng.uniform(np.log(0.02), np.log(highest_level)))
        if rng.random() < 0.6:
            noise *= self._burst_envelope(count, lead.fs, on_chance=0.5)
        return replace(lead, signal=lead.signal + level * qrs_height(lead) * noise)

    def _add_artefacts(self, lead: Lead, movement_chance: float = MOVEMENT_CHANCE) -> Lead:
        """Perhaps add movement, hum, a start-up swing, or calibration pulses at either end."""
        rng = self._rng
        if len(lead.beats) < 3:
            return lead
        if rng.random() < movement_chance:
            lead = replace(lead, signal=lead.signal + self._artefacts.movement(lead))
        if rng.random() < HUM_CHANCE:
            hum = self._artefacts.hum(len(lead.signal), lead.fs) * np.exp(rng.uniform(-3, 0.5))
            lead = replace(lead, signal=lead.signal + qrs_height(lead) * hum)
        height = qrs_height(lead)
        if rng.random() < CLOSING_PULSES_CHANCE:
            pulses = height * self._calibration_pulses(lead.fs)
            lead = replace(lead, signal=np.append(lead.signal, pulses + lead.signal[-1]))
        if rng.random() >= START_UP_CHANCE:
            return lead
        draw_opening = self._artefacts.start_up if rng.random() < 0.6 else self._calibration_pulses
        opening = height * draw_opening(lead.fs)
        signal = np.append(opening - opening[-1] + lead.signal[0], lead.signal)
        return replace(lead, signal=signal, beats=lead.beats.shifted(len(opening) / lead.fs))

    def _calibration_pulses(self, fs: float) -> Floats:
        """The pulses with which a tape begins or ends, in QRS heights."""
        rng = self._rng
        return np.exp(rng.normal(0, 0.5)) * draw_test_signal(rng.uniform(3, 60), fs, rng)

    def _not_ecg(self, longest_s: float = 180) -> Lead:
        """What a wrong sensor or a signal generator gives. It has no beats.

        It lasts as long as the ECG examples, or a network would learn that a lasting signal is one.
        """
        rng = self._rng
        fs, seconds = rng.choice(EXAMPLE_RATES_HZ), rng.uniform(15, longest_s)
        kind = rng.random()
        if kind < 0.25:
            signal = draw_test_signal(seconds, fs, rng)
        elif kind < 0.55 or not self._data.not_ecg:
            signal = draw_pulse_wave(seconds, fs, rng)
        else:
            signal = draw_body_signal(self._data.not_ecg, seconds, fs, rng)
        return Lead(signal, fs, NO_BEATS)

    def _loose_electrodes(self) -> Lead:
        rng = self._rng
        fs = rng.choice(EXAMPLE_RATES_HZ)
        return Lead(self._artefacts.loose_electrodes(rng.uniform(15, 40), fs), fs, NO_BEATS)

    def _noise_only(self) -> Lead:
        """Replace all or part of an ECG by noise, as when an electrode comes off."""
        rng = self._rng
        lead = self._resample(self._excerpt(self._pick_lead("svdb"), rng.uniform(30, 120)))
        count = len(lead.signal)
        noise = self._any_noise(count, lead.fs)
        noise *= qrs_height(lead) * np.exp(rng.uniform(-4, 1)) / max(noise.std(), 1e-9)
        start, end = np.sort(rng.integers(count, size=2))
        if rng.random() >= 0.5:
            start = 0
        if rng.random() >= 0.4:
            end = count
        signal = np.concatenate([lead.signal[:start], noise[start:end], lead.signal[end:]])
        outside_noise = (lead.beats.times < start / lead.fs) | (lead.beats.times > end / lead.fs)
        return replace(lead, signal=signal, beats=lead.beats[outside_noise])

    def _any_noise(self, count: int, fs: float) -> Floats:
        """Draw real noise, low-pass filtered white noise, or a tone such as mains hum."""
        rng = self._rng
        kind = rng.choice(["bw", "em", "em", "ma", "filtered", "filtered", "tone"])
        white = rng.normal(size=count)
        if kind == "filtered":
            order = rng.integers(1, 3)
            cutoff_hz = fs * np.exp(rng.uniform(-7, -0.8))
            noise = sosfilt(butter(order, cutoff_hz, fs=fs, output="sos"), white)
            # Rounding imitates an ADC. At the two small gains, only a few of its steps are used.
            return np.round(noise / noise.std() * rng.choice([0.3, 1, 1000, 1000]))
        if kind == "tone":
            tone = np.sin(2 * np.pi * rng.uniform(6, 60) * np.arange(count) / fs)
            return tone + white * np.exp(rng.uniform(-7, -1))
        return self._real_noise(kind, count, fs)
