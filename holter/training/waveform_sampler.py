"""Draws signals for the waveform network: ventricular rhythms, and all that can look like them."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.signal import butter, lfilter, resample_poly, sosfilt

from holter.outputs.spans import Floats

from .beats import Beats, Lead, qrs_height
from .rendering import WAVE_TIMES, SignalBuilder
from .rhythm_labels import (
    DEFINITE_VF,
    DEFINITE_VT,
    NOT_VENTRICULAR,
    UNKNOWN_RHYTHM,
    VT_OR_VF,
    LabelledSignal,
    label_from_beats,
)
from .signal_sampler import EXAMPLE_RATES_HZ, RESAMPLING_DENOMINATOR, SignalSampler

# The number of examples of each kind, at an effort of 1
WAVEFORM_EXAMPLES = {
    "vfdb": 4000,
    "cudb": 3300,
    "cinc2015": 2500,
    "vt alarm": 1200,
    "ventricular onset": 2700,
    "rendered runs": 5000,
    "ordinary": 3500,
    "noise": 2000,
    "standstill": 2200,
    "atrial flutter": 700,
    "sinusoidal": 900,
    "chest compressions": 3300,
    "square wave": 500,
    "not ecg": 2500,
    "loose electrodes": 1400,
    "sustained vt": 1200,
    "movement": 3000,
    "fast af": 900,
}
# The chance that an ordinary ECG, which is one without VT or VF, is taken from each database
ORDINARY_ECG_CHANCES = {
    "svdb": 0.3,
    "cinc2017": 0.22,
    "chapman": 0.22,
    "aftdb": 0.1,
    "cpsc2021": 0.08,
    "ltafdb-signal": 0.04,
    "nsrdb-signal": 0.04,
}
PACING_CHANCE = 0.15  # for an example of VT, VF or standstill
RMS_PIECE_SAMPLES = 200


class WaveformSampler(SignalSampler):
    def draw_labelled_signals(self, effort: float) -> Iterator[LabelledSignal]:
        makers = {
            "ventricular onset": self._ventricular_onset,
            "vt alarm": self._vt_alarm,
            "rendered runs": self._rendered_runs,
            "ordinary": lambda: self._add_artefact(label_from_beats(self._ordinary_ecg()), 0.5),
            "noise": lambda: label_from_beats(self._noise_only()),
            "standstill": lambda: self._add_pacing_spikes(self._standstill()),
            "atrial flutter": self._atrial_flutter,
            "sinusoidal": lambda: self._insert_into_ecg(self._sinusoidal_rhythm()),
            "chest compressions": self._chest_compressions,
            "square wave": lambda: self._insert_into_ecg(self._square_wave()),
            "not ecg": lambda: label_from_beats(self._not_ecg(longest_s=60)),
            "loose electrodes": lambda: label_from_beats(self._loose_electrodes()),
            "sustained vt": self._sustained_vt,
            "movement": self._movement,
            "fast af": self._fast_af,
        }
        for kind in self._kinds(WAVEFORM_EXAMPLES, effort):
            labelled = makers[kind]() if kind in makers else self._real_example(kind)
            yield self._imitate_recorder(labelled)

    def _real_example(self, database: str) -> LabelledSignal:
        seconds = self._rng.uniform(20, 60)
        excerpt = self._labelled_excerpt(database, seconds, ventricular_chance=0.55)
        if (excerpt.rhythm >= VT_OR_VF).mean() > 0.5:
            excerpt = self._add_pacing_spikes(excerpt)
        return self._add_artefact(excerpt, chance=0.2)

    def _labelled_excerpt(
        self, database: str, seconds: float, ventricular_chance: float
    ) -> LabelledSignal:
        """Cut an excerpt, and give it another sampling rate and speed.

        It is cut around a change of rhythm, or else around a random sample. That sample is in a
        ventricular rhythm with the chance given.
        """
        rng = self._rng
        records = self._data.labelled_signals[database]
        whole = records[rng.integers(len(records))]
        count = min(round(seconds * whole.fs), len(whole.signal))
        positions = whole.positions(ventricular=rng.random() < ventricular_chance)
        changes = np.flatnonzero(np.diff(whole.rhythm))
        anchor = rng.choice(changes if len(changes) and rng.random() < 0.25 else positions)
        first = np.clip(anchor - rng.integers(count // 4, count), 0, len(whole.signal) - count)
        part = slice(first, first + count)
        signal, rhythm = whole.signal[part], whole.rhythm[part]
        if whole.other_leads and rng.random() < 0.5:
            other = whole.other_leads[0][part]
            signal = signal + rng.normal(0, 0.6) * other * _median_rms(signal) / _median_rms(other)

        fs = rng.choice(EXAMPLE_RATES_HZ)
        log_slowing = rng.uniform(-0.16, 0.12)
        if (rhythm == DEFINITE_VF).mean() > 0.7:
            signal = self._reshape_vf(signal, whole.fs)
            log_slowing = rng.uniform(-0.25, 0.35)
        down = RESAMPLING_DENOMINATOR
        up = round(fs / whole.fs * down * np.exp(log_slowing))
        signal = resample_poly(signal, up, down, padtype="line")
        return LabelledSignal(signal, fs, rhythm[np.arange(len(signal)) * down // up])

    def _ventricular_excerpt(self, seconds: float) -> LabelledSignal:
        """Cut an excerpt that is VT or VF from start to end."""
        while True:
            database = str(self._rng.choice(["vfdb", "cudb"]))
            excerpt = self._labelled_excerpt(database, seconds, ventricular_chance=1.0)
            if (excerpt.rhythm >= VT_OR_VF).all():
                return excerpt

    def _reshape_vf(self, signal: Floats, fs: float) -> Floats:
        """Imitate other patients' VF, which may be more pointed, asymmetric or finely detailed."""
        rng = self._rng
        signal = sosfilt(butter(1, 1.0, "highpass", fs=fs, output="sos"), signal - signal[0])
        signal = np.clip(signal / _median_rms(signal), -4, 4)
        shaped = np.sign(signal) * np.abs(signal) ** rng.choice([1, rng.uniform(1, 1.7)])
        shaped += rng.choice([0, rng.normal(0, 0.25)]) * signal**2
        return shaped + rng.choice([0, rng.uniform(0, 0.06)]) * fs * np.gradient(shaped)

    def _ordinary_ecg(self, fs: float | None = None) -> Lead:
        """Draw from the databases without VT or VF. A third of the draws are played faster."""
        rng = self._rng
        database = rng.choice(list(ORDINARY_ECG_CHANCES), p=list(ORDINARY_ECG_CHANCES.values()))
        leads = self._data.leads[database] or self._data.leads["svdb"]
        lead = self._excerpt(leads[rng.integers(len(leads))], rng.uniform(20, 60))
        speed = rng.choice([1, 1, 1.3])
        lead = replace(lead, fs=lead.fs * speed, beats=lead.beats.shifted(0, 1 / speed))
        return self._resample(lead, fs)

    def _vt_alarm(self) -> LabelledSignal:
        """A run of VT that raised a bedside alarm. Other beats of unusual shape may be VT too."""
        lead = self._resample(self._excerpt(self._pick_lead("vt alarm"), np.inf))
        labelled = label_from_beats(lead)
        seconds = np.arange(len(lead.signal)) / lead.fs
        near_unusual = np.interp(seconds, lead.beats.times, lead.beats.symbols != "N") > 0
        labelled.rhythm[near_unusual & (labelled.rhythm == NOT_VENTRICULAR)] = UNKNOWN_RHYTHM
        labelled.rhythm[labelled.rhythm == DEFINITE_VT] = VT_OR_VF
        return self._add_artefact(labelled, chance=0.1)

    def _sustained_vt(self) -> LabelledSignal:
        """VT from the first sample on, with complexes so wide that they leave no baseline."""
        rng = self._rng
        rr = rng.uniform(0.28, 0.55) * np.exp(rng.normal(0, rng.uniform(0.005, 0.04), 80))
        beats = Beats(np.cumsum(rr), np.zeros(len(rr)), np.full(len(rr), "V"))
        builder = SignalBuilder(beats, rng.choice(EXAMPLE_RATES_HZ), rng)
        v_shape = self._v_shapes[rng.integers(len(self._v_shapes))]
        widening = rng.uniform(1, 1.5) * max(1, rr.mean() / 0.35)
        builder.add(np.interp(WAVE_TIMES / widening, WAVE_TIMES, v_shape), np.ones(len(rr), bool))
        lead = self._add_noise_floor(Lead(builder.signal, builder.fs, builder.beats))
        return self._add_artefact(label_from_beats(lead), chance=0.2)

    def _movement(self) -> LabelledSignal:
        """A hand-held strip with its own artefacts, or any ECG with added ones."""
        rng = self._rng
        strips = [lead for lead in self._data.leads["handheld"] if lead.strip_class == "N"]
        if strips and rng.random() < 0.15:
            strip = strips[rng.integers(len(strips))]
            return label_from_beats(self._resample(self._excerpt(strip, np.inf)))
        return label_from_beats(self._add_artefacts(self._ordinary_ecg(), movement_chance=0.9))

    def _fast_af(self) -> LabelledSignal:
        """AF at 130 to 200 beats a minute, whose complexes leave no quiet baseline."""
        rng = self._rng
        mean_rr = rng.uniform(0.3, 0.46)
        if rng.random() < 0.5 and self._readable["aftdb"]:
            lead = self._excerpt(self._pick_lead("aftdb"), 60)
            speed = np.clip(np.diff(lead.beats.times).mean() / mean_rr, 1, 1.5)
            lead = replace(lead, fs=lead.fs * speed, beats=lead.beats.shifted(0, 1 / speed))
            return self._add_artefact(label_from_beats(self._resample(lead)), chance=0.3)
        rr = (mean_rr * np.exp(rng.normal(0, rng.uniform(0.12, 0.25), 90))).clip(0.24)
        beats = Beats(np.cumsum(rr), np.ones(len(rr)), np.full(len(rr), "N"))
        lead = self._add_noise_floor(self._renderer.render(beats, rng.choice(EXAMPLE_RATES_HZ)))
        return self._add_artefact(label_from_beats(lead), chance=0.3)

    def _ventricular_onset(self) -> LabelledSignal:
        """One patient's VT or VF in the middle of another's ECG."""
        seconds = np.exp(self._rng.uniform(0.7, 3.4))
        return self._insert_into_ecg(self._add_pacing_spikes(self._ventricular_excerpt(seconds)))

    def _add_pacing_spikes(self, labelled: LabelledSignal) -> LabelledSignal:
        """Sometimes add a pacemaker that goes on firing, although the heart does not follow it."""
        rng, signal, fs = self._rng, labelled.signal, labelled.fs
        if rng.random() > PACING_CHANCE:
            return labelled
        time = np.arange(0, 0.3, 1 / fs)
        # The electrode discharges slowly after each pulse, with the opposite sign.
        spike = np.exp(-time / rng.uniform(0.003, 0.015))
        spike -= rng.uniform(0, 0.3) * np.exp(-time / rng.uniform(0.02, 0.1))
        pulses = np.arange(len(signal)) % round(rng.uniform(0.6, 1.1) * fs) == 0
        height = rng.choice([-1, 1]) * np.exp(rng.uniform(0.7, 3)) * _median_rms(signal)
        return replace(labelled, signal=signal + height * np.convolve(pulses, spike)[: len(pulses)])

    def _insert_into_ecg(self, piece: LabelledSignal) -> LabelledSignal:
        """Insert a piece into an ordinary ECG, at a similar size and without steps at the joins."""
        rng = self._rng
        ecg = label_from_beats(self._ordinary_ecg(piece.fs))
        at = rng.integers(len(ecg.signal) // 3, len(ecg.signal))
        gain = _median_rms(ecg.signal) / _median_rms(piece.signal) * np.exp(rng.normal(0.1, 0.7))
        inserted = gain * (piece.signal - piece.signal[0]) + ecg.signal[at]
        rest = ecg.signal[at:] + inserted[-1] - inserted[0]
        signal = np.concatenate([ecg.signal[:at], inserted, rest])
        return LabelledSignal(signal, piece.fs, np.insert(ecg.rhythm, at, piece.rhythm))

    def _rendered_runs(self) -> LabelledSignal:
        """Fast runs of ventricular or atrial beats, between stretches of sinus rhythm."""
        rng = self._rng
        rr: list[float] = []
        symbols: list[str] = []

        def add_beats(symbol: str, interval: float, count: int) -> None:
            rr.extend(interval * np.exp(rng.normal(0, rng.uniform(0.005, 0.06), count)))
            symbols.extend([symbol] * count)

        sinus_rr = rng.uniform(0.45, 1.1)
        for _ in range(rng.integers(1, 4)):
            run_symbol = rng.choice(["V", "V", "A"])
            run_rr = min(rng.uniform(0.23, 0.58), 0.85 * sinus_rr)
            add_beats("N", sinus_rr, int(rng.integers(3, 25)))
            add_beats(run_symbol, run_rr, int(np.exp(rng.uniform(0, 4.2))))
        rr += [sinus_rr] * 5
        symbols += ["N"] * 5
        beats = Beats(np.cumsum(rr), np.zeros(len(rr)), np.array(symbols))
        lead = self._add_noise_floor(self._renderer.render(beats, rng.choice(EXAMPLE_RATES_HZ)))
        return self._add_artefact(label_from_beats(lead), chance=0.3)

    def _standstill(self) -> LabelledSignal:
        """Any rhythm that ends in ventricular standstill."""
        if self._rng.random() < 0.6:
            before = self._ventricular_onset()
        else:
            before = label_from_beats(self._ordinary_ecg())
        # The standstill begins where the ventricular rhythm ends, if there is one.
        end = np.flatnonzero(before.rhythm == before.rhythm.max())[-1]
        line = self._quiet_line(before.fs)
        line = 5 * _median_rms(before.signal) * (line - line[0]) + before.signal[end]
        rhythm = np.append(before.rhythm[:end], np.full(len(line), NOT_VENTRICULAR))
        return LabelledSignal(np.append(before.signal[:end], line), before.fs, rhythm)

    def _quiet_line(self, fs: float) -> Floats:
        """About 30 s of faint noise: alone, with P waves, or with a few very wide beats."""
        rng = self._rng
        rr = np.exp(rng.normal(rng.uniform(-0.3, 1), rng.choice([0.02, 0.7]), 60)) + 0.2
        times = np.cumsum(rr)
        times = times[: max(2, np.searchsorted(times, 30))]
        beats = Beats(times, np.zeros(len(times)), np.full(len(times), "N"))
        builder = SignalBuilder(beats, fs, rng)
        v_shape = self._v_shapes[rng.integers(len(self._v_shapes))]
        p_wave = self._sinus_shapes[rng.integers(len(self._sinus_shapes))].p_wave
        wide_beat = np.interp(WAVE_TIMES / rng.uniform(1, 2.5), WAVE_TIMES, v_shape)
        waves = (np.zeros(len(WAVE_TIMES)), p_wave, wide_beat)
        builder.add(waves[rng.integers(len(waves))], np.ones(len(times), bool), rng.uniform(0.3, 1))

        line = self._add_noise_floor(Lead(builder.signal, fs, builder.beats)).signal
        line += rng.uniform(0, 0.3) * self._real_noise("bw", len(line), fs)
        coloured = lfilter([1], [1, -rng.uniform(0, 0.9)], rng.normal(size=len(line)))
        noise = rng.choice([coloured / coloured.std(), self._real_noise("ma", len(line), fs)])
        return line + np.exp(rng.uniform(np.log(0.003), np.log(0.1))) * noise

    def _chest_compressions(self) -> LabelledSignal:
        """Bouts of chest compressions, over VT or VF or over a standstill."""
        rng = self._rng
        under = self._ventricular_excerpt(40) if rng.random() < 0.55 else self._standstill()
        count, fs = len(under.signal), under.fs
        cycles = np.cumsum(rng.uniform(0.8, 1.9) + rng.normal(0, 1, count)) / fs
        falloff = rng.uniform(1.3, 2.2)
        artefact = sum(
            rng.uniform(0.1, 1) * np.sin(2 * np.pi * (k * cycles + rng.random())) / k**falloff
            for k in range(1, 5)
        )
        if rng.random() < 0.4:  # By hand, each compression is a quick push and then a rest.
            steepness = rng.uniform(1, 3)
            artefact = np.tanh(steepness * (artefact / np.std(artefact) + rng.normal(0, 0.7)))
        each_second = np.arange(0, count + 1, fs)
        is_on = np.cumsum(rng.random(len(each_second)) < 0.15) % 2
        envelope = np.interp(np.arange(count), each_second, is_on)
        gain = rng.uniform(1.5, 7) * _median_rms(under.signal[: round(8 * fs)]) / np.std(artefact)
        return replace(under, signal=under.signal + gain * envelope * artefact)

    def _atrial_flutter(self) -> LabelledSignal:
        """Flutter waves or a tremor, at the rate of ventricular flutter but under a normal QRS."""
        rng = self._rng
        lead = self._ordinary_ecg()
        count = len(lead.signal)
        hz = rng.uniform(3.5, 8) + rng.uniform(0, 8) * rng.normal(size=count)
        phase = 2 * np.pi * np.cumsum(hz) / lead.fs
        waves = np.sin(phase) + rng.uniform(0, 0.5) * np.sin(2 * phase + rng.uniform(0, 6))
        has_begun = np.arange(count) > rng.integers(-count, count // 2)
        waves *= has_begun * rng.uniform(0.04, 0.22)
        return label_from_beats(replace(lead, signal=lead.signal + qrs_height(lead) * waves))

    def _sinusoidal_rhythm(self) -> LabelledSignal:
        """A rhythm of a few harmonics, like the widest complexes. It is VT only if it is fast."""
        rng = self._rng
        fs = rng.choice(EXAMPLE_RATES_HZ)
        count = round(rng.uniform(4, 40) * fs)
        hz = rng.choice([rng.uniform(2.2, 3.4), rng.uniform(1.1, 1.7)], p=[0.65, 0.35])
        cycles = np.cumsum(hz + rng.uniform(0, 1) * rng.normal(size=count)) / fs
        signal = sum(
            rng.uniform(0.2, 1) * np.sin(2 * np.pi * (k * cycles + rng.random())) / k**1.5
            for k in range(2, 7)
        )
        signal += np.sin(2 * np.pi * cycles) + rng.uniform(0, 0.06) * rng.normal(size=count)
        code = DEFINITE_VT if hz > 2 else NOT_VENTRICULAR
        return LabelledSignal(signal, fs, np.full(count, code))

    def _square_wave(self) -> LabelledSignal:
        """A calibration signal, or a loose electrode that swings between the amplifier's rails."""
        rng = self._rng
        fs = rng.choice(EXAMPLE_RATES_HZ)
        count = round(rng.uniform(4, 40) * fs)
        cycles = np.cumsum(rng.uniform(0.8, 7) + rng.choice([0, 20]) * rng.normal(size=count)) / fs
        signal = np.sign(np.sin(2 * np.pi * cycles) + rng.uniform(-0.6, 0.6))
        signal += rng.uniform(0, 0.03) * rng.normal(size=count)
        return LabelledSignal(signal, fs, np.full(count, NOT_VENTRICULAR))

    def _add_artefact(self, labelled: LabelledSignal, chance: float) -> LabelledSignal:
        """Add bursts of real noise. VT and VF get less, since heavy noise would hide them."""
        rng = self._rng
        if rng.random() > chance:
            return labelled
        count, fs = len(labelled.signal), labelled.fs
        noise = self._real_noise(str(rng.choice(["bw", "em", "em", "ma"])), count, fs)
        noise *= self._burst_envelope(count, fs, on_chance=0.7)
        highest_level = 0.5 if (labelled.rhythm >= VT_OR_VF).any() else 6.0
        level = np.exp(rng.uniform(np.log(0.1), np.log(highest_level)))
        gain = level * _median_rms(labelled.signal)
        return replace(labelled, signal=labelled.signal + gain * noise)

    def _imitate_recorder(self, labelled: LabelledSignal) -> LabelledSignal:
        """Sometimes filter the signal as a recorder with a narrower band would, or add hum."""
        rng = self._rng
        signal = labelled.signal - labelled.signal[0]
        for kind, lowest_hz, highest_hz in (("highpass", 0.3, 2.0), ("lowpass", 15, 30)):
            if rng.random() < 0.25:
                cutoff_hz = rng.uniform(lowest_hz, highest_hz)
                signal = sosfilt(butter(2, cutoff_hz, kind, fs=labelled.fs, output="sos"), signal)
        if rng.random() < 0.1:
            level = np.exp(rng.uniform(-2, 2.5)) * _median_rms(signal)
            signal += level * self._artefacts.hum(len(signal), labelled.fs)
        return replace(labelled, signal=signal)


def _median_rms(signal: Floats) -> float:
    """The median RMS of short pieces, which baseline wander hardly changes; 1 for a flat signal."""
    whole_pieces = len(signal) // RMS_PIECE_SAMPLES
    if not whole_pieces:
        return float(signal.std()) or 1.0
    pieces = signal[: whole_pieces * RMS_PIECE_SAMPLES].reshape(-1, RMS_PIECE_SAMPLES)
    return float(np.median(pieces.std(axis=1))) or 1.0
