"""Renders synthetic ECG: one patient's real beat shape at another patient's real beat times.

Few recordings with a signal show AF beginning or ending, or AF with ectopic beats. The long-term
beat lists show thousands of these, so this module makes signals for them. The signals are used only
for fitting, never for scoring.
"""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from holter.outputs.spans import Flags, Floats

from .beats import ATRIAL_SYMBOLS, JUNCTIONAL_ESCAPE, VENTRICULAR_SYMBOLS, Beats, Lead
from .databases import FitData

# A wave is an array of values at these times, in seconds from the R peak.
WAVE_TIMES = np.arange(-0.45, 0.65, 0.004)
WAVE_QRS = np.abs(WAVE_TIMES) < 0.1  # the part that the QRS height is measured on
WAVE_QRS_ONSET_S = -0.06
WAVE_QRS_END_S = 0.08

SHAPE_DATABASES = ("cinc2017", "chapman", "svdb", "nsrdb-signal")
FEWEST_SHAPE_BEATS = 7  # for a lead's median beat
MOST_SHAPE_BEATS = 60
ISOLATED_RR_S = 0.75  # A beat is used if the intervals before and after it are longer than this.
# There are few Holter leads, and their shapes differ from those of strips, so each is repeated.
HOLTER_SHAPE_COPIES = 10
V_SHAPES_PER_LEAD = 6
ECTOPIC_FOCI = 3  # the most that one signal has of each kind, atrial and ventricular


@dataclass(frozen=True)
class SinusShape:
    """A patient's median sinus beat with a QRS height of 1, split into two waves."""

    p_wave: Floats
    qrst: Floats


def find_beat_shapes(data: FitData) -> tuple[list[SinusShape], list[Floats]]:
    """Return the shapes of real sinus beats, and of real ventricular beats."""
    sinus_shapes, v_shapes = [], []
    for lead in chain(*(data.leads[name] for name in SHAPE_DATABASES)):
        times, symbols = lead.beats.times[1:-1], lead.beats.symbols[1:-1]
        rr = np.diff(lead.beats.times)
        isolated = (symbols == "N") & (rr[:-1] > ISOLATED_RR_S) & (rr[1:] > ISOLATED_RR_S)
        if lead.strip_class in (None, "N") and isolated.sum() >= FEWEST_SHAPE_BEATS:
            shape = _sinus_shape(lead, times[isolated])
            # Larger waves than these mean that the beat times were not on the QRS.
            if np.ptp(shape.p_wave) < 0.6 and np.ptp(shape.qrst) < 2.5:
                sinus_shapes += [shape] * (1 if lead.strip_class else HOLTER_SHAPE_COPIES)
        for time in times[symbols == "V"][:V_SHAPES_PER_LEAD]:
            v_shapes.append(cut_ventricular_beat(lead, time))
    return sinus_shapes, v_shapes


def cut_ventricular_beat(lead: Lead, time: float) -> Floats:
    """Return the beat at `time` as a wave with a QRS height of 1."""
    beat = _median_beat(lead, np.array([time]), baseline_at=-0.1)
    return beat * _taper(rise=(-0.13, -0.09), fall=(0.35, 0.48))


def _sinus_shape(lead: Lead, times: Floats) -> SinusShape:
    beat = _median_beat(lead, times, baseline_at=WAVE_QRS_ONSET_S)
    # The baseline under the P wave is a straight line from before it to the QRS onset.
    before_p = np.interp(-0.3, WAVE_TIMES, beat)
    baseline = np.interp(WAVE_TIMES, [-0.3, WAVE_QRS_ONSET_S], [before_p, 0])
    return SinusShape(
        p_wave=(beat - baseline) * _taper(rise=(-0.32, -0.26), fall=(-0.08, -0.05)),
        qrst=beat * _taper(rise=(-0.08, -0.05), fall=(0.38, 0.52)),
    )


def _median_beat(lead: Lead, times: Floats, baseline_at: float) -> Floats:
    positions = (times[:MOST_SHAPE_BEATS, None] + WAVE_TIMES) * lead.fs
    beat = np.median(np.interp(positions, np.arange(len(lead.signal)), lead.signal), axis=0)
    beat -= np.interp(baseline_at, WAVE_TIMES, beat)
    return beat / np.ptp(beat[WAVE_QRS])


def _taper(rise: tuple[float, float], fall: tuple[float, float]) -> Floats:
    """A window that goes smoothly from 0 to 1 during `rise`, and back to 0 during `fall`."""
    return np.sin(np.pi / 2 * np.interp(WAVE_TIMES, [*rise, *fall], [0, 1, 1, 0])) ** 2


def gaussian_wave(centre: float, width: float) -> Floats:
    return np.exp(-0.5 * ((WAVE_TIMES - centre) / width) ** 2)


class SignalBuilder:
    """A signal that is built by adding waves at chosen beats."""

    def __init__(self, beats: Beats, fs: float, rng: Generator) -> None:
        self.beats = beats.shifted(0.6)  # This leaves room for the first P wave.
        self.fs = fs
        self.signal = np.zeros(round((self.beats.times[-1] + 0.7) * fs))
        self.rr = np.diff(self.beats.times, prepend=0)
        self._rng = rng
        # The QT interval grows with the square root of the RR interval.
        qt_scale = np.clip(np.sqrt((self.rr + np.median(self.rr)) / 1.8), 0.55, 1.25)
        self._qt_scale = qt_scale * rng.uniform(0.9, 1.15)
        self._beat_gain = np.exp(rng.uniform(0.02, 0.12) * rng.normal(size=len(self.rr)))

    def add(self, wave: Floats, chosen: Flags, gain: Any = 1.0, delay: Any = 0.0) -> None:
        """Add a wave at the chosen beats, with its T wave stretched to suit the rate.

        `gain` and `delay` are each one number, or an array with a number for every beat.
        """
        if not chosen.any():
            return
        fs, length = self.fs, len(self.signal)
        gain = np.broadcast_to(gain, len(chosen))[chosen, None]
        delay = np.broadcast_to(delay, len(chosen))[chosen, None]
        times = self.beats.times[chosen, None]
        index = np.round(times * fs).astype(int) + np.arange(round(-0.55 * fs), round(0.65 * fs))
        offset = index / fs - times - delay
        stretched = WAVE_QRS_END_S + (offset - WAVE_QRS_END_S) / self._qt_scale[chosen, None]
        offset = np.where(offset > WAVE_QRS_END_S, stretched, offset)
        values = gain * self._beat_gain[chosen, None] * np.interp(offset, WAVE_TIMES, wave)
        self.signal += np.bincount(index.ravel().clip(0, length - 1), values.ravel(), length)

    def finish(self, fibrillating: Flags) -> Lead:
        """Add f waves around the `fibrillating` beats, and return the signal."""
        length = len(self.signal)
        envelope = np.interp(np.arange(length) / self.fs, self.beats.times, fibrillating)
        amplitude = np.exp(self._rng.normal(np.log(0.016), 0.9))
        f_waves = envelope * amplitude * _f_waves(length, self.fs, self._rng)
        return Lead(self.signal + f_waves, self.fs, self.beats)


def render(
    beats: Beats, shape: SinusShape, v_shapes: list[Floats], fs: float, rng: Generator, paced: bool
) -> Lead:
    """Render a signal for the shape network, with P waves wherever `beats` are not in AF."""
    builder = SignalBuilder(beats, fs, rng)
    ventricular = np.isin(beats.symbols, VENTRICULAR_SYMBOLS)
    atrial = np.isin(beats.symbols, ATRIAL_SYMBOLS)

    def pick_v_shape() -> Floats:
        return v_shapes[rng.integers(len(v_shapes))]

    wide = paced or rng.random() < 0.12  # A wide QRS without pacing is bundle-branch block.
    u_wave = rng.normal(0, 0.025) * gaussian_wave(rng.uniform(0.4, 0.5), 0.06)
    builder.add((pick_v_shape() if wide else shape.qrst) + u_wave, ~ventricular)

    focus = rng.integers(rng.integers(1, ECTOPIC_FOCI + 1), size=len(beats))
    focus *= uniform_filter1d(atrial.astype(float), 5) < 0.9  # An atrial run has one focus.
    p_delay = -0.04 if wide else 0.0
    if rng.random() < 0.2:  # The PR interval is long.
        p_delay -= rng.uniform(0, 0.15)
    p_gain = np.exp(rng.normal(-0.1, 0.5))
    if _is_irregular_outside_af(builder.rr, beats, ventricular):
        # Without a visible P wave, this could not be told from AF.
        p_gain = max(p_gain, rng.uniform(0.06, 0.14) / np.ptp(shape.p_wave))
    elif rng.random() < (0.5 if ventricular.mean() > 0.05 else 0.2):
        p_gain *= rng.uniform(0, 0.3)
    sinus = (beats.af == 0) & (not paced)
    has_sinus_p = sinus & ~ventricular & ~atrial & (beats.symbols != JUNCTIONAL_ESCAPE)
    builder.add(shape.p_wave, has_sinus_p, p_gain, p_delay)

    for i in range(ECTOPIC_FOCI):
        v_shape = pick_v_shape()
        builder.add(v_shape, ventricular & (focus == i), rng.choice([-1, 1]) * rng.uniform(0.7, 2))
        gain = p_gain * rng.choice([-1, 1, 1]) * rng.uniform(0.4, 1.3)
        delay = p_delay + rng.uniform(-0.05, 0.04)
        builder.add(shape.p_wave, sinus & atrial & (focus == i), gain, delay)
    return builder.finish(fibrillating=~sinus)


def _is_irregular_outside_af(rr: Floats, beats: Beats, ventricular: Flags) -> bool:
    """Whether over a fifth of the intervals jump where neither AF nor a V beat explains it."""
    near_ventricular = ventricular[2:] | ventricular[1:-1] | ventricular[:-2]
    unexplained = ~near_ventricular & (beats.af[2:] == 0)
    jumps = np.abs(np.diff(rr))[1:] > 0.07
    return bool(np.sum(jumps & unexplained) > 0.2 * unexplained.sum() + 2)


def _f_waves(length: int, fs: float, rng: Generator) -> Floats:
    """Noise with an RMS of 1, in a band around the atrial rate and its second harmonic."""
    padded = 1 << length.bit_length()
    hz = np.fft.rfftfreq(padded, 1 / fs)
    centre_hz = rng.uniform(4.2, 8)
    width_hz = rng.uniform(0.3, 2)
    band = np.exp(-0.5 * ((hz - centre_hz) / width_hz) ** 2)
    band += rng.uniform(0.1, 0.4) * np.exp(-0.5 * ((hz - 2 * centre_hz) / (2 * width_hz)) ** 2)
    waves = np.fft.irfft(band * np.exp(2j * np.pi * rng.random(len(hz))))[:length]
    return waves / waves.std()
