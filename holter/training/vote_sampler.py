"""Draws pairs of leads with known beats, in which either lead or both may be spoilt."""

from dataclasses import replace

import numpy as np
from scipy.signal import resample_poly

from holter.outputs.spans import Floats

from .beats import Lead, qrs_height
from .other_signals import draw_pulse_wave
from .signal_sampler import EXAMPLE_RATES_HZ, RESAMPLING_DENOMINATOR, SignalSampler

# The chance that a pair is taken from each database
PAIR_CHANCES = {"svdb": 0.65, "aftdb": 0.15, "cpsc2021": 0.12, "ltafdb-signal": 0.08}
PAIR_S = 90


class PairSampler(SignalSampler):
    def draw_pair(self) -> tuple[Floats, Lead]:
        """Return samples of shape (n, 2), and the first lead with the true beats."""
        rng = self._rng
        first, second = self._clean_pair()
        damages = rng.choice(["none", "noise", "movement", "lost"], 2, p=[0.38, 0.3, 0.14, 0.18])
        if all(damages == "lost"):
            damages[0] = "none"
        pair = zip((first, second), damages, strict=True)
        return np.column_stack([self._spoil(lead, damage) for lead, damage in pair]), first

    def _clean_pair(self) -> tuple[Lead, Lead]:
        """Cut two leads at another rate and speed. Often they are mixed, as by other electrodes."""
        rng = self._rng
        names = [name for name in PAIR_CHANCES if self._readable[name]]
        chances = np.array([PAIR_CHANCES[name] for name in names])
        lead = self._pick_lead(rng.choice(names, p=chances / chances.sum()))
        count = round(min(PAIR_S * lead.fs, len(lead.signal)))
        start = rng.integers(len(lead.signal) - count + 1)
        pair = np.column_stack([lead.signal, lead.other_leads[0]])[start : start + count]
        pair = (pair - pair[0]) / (pair.std(axis=0) + 1e-9)
        if rng.random() < 0.5:
            pair = pair @ (np.eye(2) + rng.normal(0, 0.5, (2, 2)))

        fs, down = rng.choice(EXAMPLE_RATES_HZ), RESAMPLING_DENOMINATOR
        up = round(fs / lead.fs * down * rng.uniform(0.8, 1.15))
        pair = resample_poly(pair, up, down, padtype="line")
        beats = lead.beats.shifted(-start / lead.fs).shifted(0, up / down * lead.fs / fs)
        beats = beats[(beats.times > 0) & (beats.times < len(pair) / fs)]
        return Lead(pair[:, 0], fs, beats), Lead(pair[:, 1], fs, beats)

    def _spoil(self, lead: Lead, damage: str) -> Floats:
        if damage == "none" or len(lead.beats) < 3:
            return lead.signal
        if damage == "noise":
            return self._add_noise(lead, chance=1).signal
        if damage == "movement":
            return lead.signal + self._artefacts.movement(lead)
        return self._lose(lead).signal

    def _lose(self, lead: Lead) -> Lead:
        """For part or all of the time, a lead is faint, or is noise, strides or a pulse wave."""
        rng, count = self._rng, len(lead.signal)
        kind = rng.random()
        if kind < 0.15:
            other = draw_pulse_wave(count / lead.fs, lead.fs, rng) / 3
        elif kind < 0.35:
            other = self._artefacts.strides(count, lead.fs) * np.exp(rng.uniform(0, 2))
        else:
            other = self._any_noise(count, lead.fs)
            other *= np.exp(rng.uniform(-5, 0.5)) / max(other.std(), 1e-9)
        other = qrs_height(lead) * other + rng.choice([0, 0, rng.uniform(0, 0.3)]) * lead.signal
        start = max(0, int(rng.integers(-count // 4, count // 2)))
        end = count if rng.random() < 0.3 else rng.integers(start, count + 1)
        signal = np.concatenate([lead.signal[:start], other[start:end], lead.signal[end:]])
        return replace(lead, signal=signal)
