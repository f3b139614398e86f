"""Lays one patient's real beat shape on another's real beat times.

Few recordings with a signal show AF begin or end, or AF with ectopic beats, while the long-term
beat lists show thousands. This makes signals for them. It serves fitting only, never scoring.
"""

from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from holter.outputs.spans import Flags, Floats

from .sources import ATRIAL, VENTRICULAR, Beats, Lead, Sources

GRID = np.arange(-0.45, 0.65, 0.004)  # seconds from R
QRS_ONSET_S, QRS_END_S = -0.06, 0.08
DONOR_SETS = ("cinc2017", "chapman", "svdb", "nsrdb-signal")
FEWEST_BEATS = 7


@dataclass(frozen=True)
class Donor:
    atrial: Floats
    ventricular: Floats


def taper(rise: tuple[float, float], fall: tuple[float, float]) -> Floats:
    return np.sin(np.pi / 2 * np.interp(GRID, [*rise, *fall], [0, 1, 1, 0])) ** 2


def median_beat(lead: Lead, times: Floats, level_at: float) -> Floats:
    places = (times[:60, None] + GRID) * lead.fs
    beat = np.median(np.interp(places, np.arange(len(lead.signal)), lead.signal), axis=0)
    beat -= np.interp(level_at, GRID, beat)
    return beat / np.ptp(beat[np.abs(GRID) < 0.1])


def find_donors(sources: Sources) -> tuple[list[Donor], list[Floats]]:
    """Return sinus beats split into P wave and QRST, and ventricular beats; all of height 1."""
    donors, ectopics = [], []
    for lead in chain(*(sources.leads[name] for name in DONOR_SETS)):
        times, symbols = lead.beats.times[1:-1], lead.beats.symbols[1:-1]
        rr = np.diff(lead.beats.times)
        calm = (symbols == "N") & (rr[:-1] > 0.75) & (rr[1:] > 0.75)
        if lead.label in (None, "N") and calm.sum() >= FEWEST_BEATS:
            beat = median_beat(lead, times[calm], QRS_ONSET_S)
            chord = np.interp(GRID, [-0.3, QRS_ONSET_S], [np.interp(-0.3, GRID, beat), 0])
            atrial = (beat - chord) * taper((-0.32, -0.26), (-0.08, -0.05))
            ventricular = beat * taper((-0.08, -0.05), (0.38, 0.52))
            # The few Holter leads count for more: their shapes differ from hand-held ones.
            if np.ptp(atrial) < 0.6 and np.ptp(ventricular) < 2.5:  # else the beats were misplaced
                donors += [Donor(atrial, ventricular)] * (1 if lead.label else 10)
        for time in times[symbols == "V"][:6]:
            beat = median_beat(lead, np.array([time]), -0.1)
            ectopics.append(beat * taper((-0.13, -0.09), (0.35, 0.48)))
    return donors, ectopics


class Sheet:
    """A signal in the making, on which waves are laid at chosen beats."""

    def __init__(self, beats: Beats, fs: float, rng: Generator) -> None:
        self.beats, self.fs, self._rng = beats.shifted(0.6), fs, rng
        self.signal = np.zeros(round((self.beats.times[-1] + 0.7) * fs))
        self.rr = rr = np.diff(self.beats.times, prepend=0)
        self._qt = np.clip(np.sqrt((rr + np.median(rr)) / 1.8), 0.55, 1.25) * rng.uniform(0.9, 1.15)
        self._size = np.exp(rng.uniform(0.02, 0.12) * rng.normal(size=len(rr)))

    def lay(self, wave: Floats, chosen: Flags, gain: Any = 1.0, delay: Any = 0.0) -> None:
        """Add a wave, its T wave stretched to suit the rate. Gain and delay may vary by beat."""
        if not chosen.any():
            return
        gain, delay = (np.broadcast_to(each, len(chosen))[chosen, None] for each in (gain, delay))
        times, fs, length = self.beats.times[chosen, None], self.fs, len(self.signal)
        index = np.round(times * fs).astype(int) + np.arange(round(-0.55 * fs), round(0.65 * fs))
        offset = index / fs - times - delay
        stretched = QRS_END_S + (offset - QRS_END_S) / self._qt[chosen, None]
        offset = np.where(offset > QRS_END_S, stretched, offset)
        values = gain * self._size[chosen, None] * np.interp(offset, GRID, wave)
        self.signal += np.bincount(index.ravel().clip(0, length - 1), values.ravel(), length)

    def finish(self, fibrillating: Flags) -> Lead:
        rng, length = self._rng, len(self.signal)
        share = np.interp(np.arange(length) / self.fs, self.beats.times, fibrillating)
        waves = share * np.exp(rng.normal(np.log(0.016), 0.9)) * _f_waves(length, self.fs, rng)
        return Lead(self.signal + waves, self.fs, self.beats)


def render(
    beats: Beats, donor: Donor, ectopics: list[Floats], fs: float, rng: Generator, paced: bool
) -> Lead:
    sheet = Sheet(beats, fs, rng)
    lay, rr, count = sheet.lay, sheet.rr, len(beats)

    def an_ectopic() -> Floats:
        return ectopics[rng.integers(len(ectopics))]

    ventricular, atrial = np.isin(beats.symbols, VENTRICULAR), np.isin(beats.symbols, ATRIAL)
    wide = paced or rng.random() < 0.12  # or else bundle branch block
    u_wave = rng.normal(0, 0.025) * np.exp(-0.5 * ((GRID - rng.uniform(0.4, 0.5)) / 0.06) ** 2)
    lay((an_ectopic() if wide else donor.ventricular) + u_wave, ~ventricular)
    focus = rng.integers(rng.integers(1, 4), size=count)
    focus *= uniform_filter1d(1.0 * atrial, 5) < 0.9  # a run has one focus
    pr = (-0.04 if wide else 0) + (-rng.uniform(0, 0.15) if rng.random() < 0.2 else 0)
    p_gain = np.exp(rng.normal(-0.1, 0.5))
    conducted = ~(ventricular[2:] | ventricular[1:-1] | ventricular[:-2]) & (beats.af[2:] == 0)
    if np.sum((np.abs(np.diff(rr))[1:] > 0.07) & conducted) > 0.2 * conducted.sum() + 2:
        # Without a P wave to see, this could not be told from AF.
        p_gain = max(p_gain, rng.uniform(0.06, 0.14) / np.ptp(donor.atrial))
    elif rng.random() < (0.5 if ventricular.mean() > 0.05 else 0.2):
        p_gain *= rng.uniform(0, 0.3)
    sinus = (beats.af == 0) & (not paced)
    lay(donor.atrial, sinus & ~ventricular & ~atrial & (beats.symbols != "j"), p_gain, pr)
    for i in range(3):
        lay(an_ectopic(), ventricular & (focus == i), rng.choice([-1, 1]) * rng.uniform(0.7, 2))
        gain, delay = (
            p_gain * rng.choice([-1, 1, 1]) * rng.uniform(0.4, 1.3),
            pr + rng.uniform(-0.05, 0.04),
        )
        lay(donor.atrial, sinus & atrial & (focus == i), gain, delay)
    return sheet.finish(~sinus)


def _f_waves(length: int, fs: float, rng: Generator) -> Floats:
    """Noise of unit RMS in a band around the atrial rate and its harmonic."""
    padded = 1 << length.bit_length()
    hz = np.fft.rfftfreq(padded, 1 / fs)
    rate, width = rng.uniform(4.2, 8), rng.uniform(0.3, 2)
    band = np.exp(-0.5 * ((hz - rate) / width) ** 2)
    band += rng.uniform(0.1, 0.4) * np.exp(-0.5 * ((hz - 2 * rate) / (2 * width)) ** 2)
    waves = np.fft.irfft(band * np.exp(2j * np.pi * rng.random(len(hz))))[:length]
    return waves / waves.std()
