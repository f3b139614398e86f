"""Renders beats for the labeller, with as wide a range of ectopic shapes as can be had.

The labelled recordings hold the ventricular beats of some twenty patients. More are made by mixing
those, and by slowing other people's normal beats. This serves fitting only, never scoring.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from holter.outputs.spans import Flags, Floats

from .rendering import GRID, Donor, Sheet
from .sources import ATRIAL, VENTRICULAR, Beats, Lead

_QRS = np.abs(GRID) < 0.1
FOCI = 3


class EctopicShapes:
    def __init__(self, donors: list[Donor], ectopics: list[Floats], rng: Generator) -> None:
        self._donors, self._ectopics, self._rng = donors, ectopics, rng

    def _donor(self) -> Donor:
        return self._donors[self._rng.integers(len(self._donors))]

    def _slowed(self, wave: Floats, factor: float) -> Floats:
        """A QRS widened by `factor`, with a T wave that turns against it as it widens."""
        rng = self._rng
        edge = 0.06 * factor
        source = np.where(edge > GRID, GRID / factor, GRID - edge + 0.06)
        slowed = np.interp(source, GRID, wave)
        t_wave = np.exp(-0.5 * ((GRID - rng.uniform(0.22, 0.32)) / rng.uniform(0.05, 0.08)) ** 2)
        area = slowed[_QRS].sum() / np.abs(slowed[_QRS]).sum()
        return slowed - area * rng.uniform(0, 0.6) * min(factor - 1, 0.8) * t_wave

    def _wide(self) -> Floats:
        """A ventricular beat of height 1, from no one patient."""
        rng = self._rng
        if rng.random() < 0.55:
            first, second = (self._ectopics[i] for i in rng.integers(len(self._ectopics), size=2))
            wave = np.interp(
                GRID / rng.uniform(0.8, 1.2), GRID, first + rng.normal(0, 0.35) * second
            )
        else:
            wave = self._slowed(self._donor().ventricular, rng.uniform(1.45, 2.3))
            late = self._slowed(self._donor().ventricular, rng.uniform(1.2, 2))
            wave = wave + rng.normal(0, 0.4) * np.roll(late, rng.integers(-10, 12))
        return rng.choice([-1, 1]) * wave / np.ptp(wave[_QRS])

    def _ventricular(self, normal: Floats, blocked: bool) -> Floats:
        """In one lead, some ventricular beats differ little from the normal ones."""
        rng = self._rng
        if rng.random() < 0.25:
            alike = (
                self._slowed(normal, rng.uniform(1.25, 1.7)) + rng.uniform(0, 0.7) * self._wide()
            )
            return alike * np.exp(rng.normal(0, 0.3))
        if blocked and rng.random() < 0.25:  # beside a wide normal beat, it need be no wider
            return normal * rng.choice([0.6, 1.5]) + rng.uniform(0.1, 0.5) * self._wide()
        return self._wide() * np.exp(rng.normal(0.15, 0.45))

    def _vary(self, sheet: Sheet, chosen: Flags, size: float) -> None:
        """Breathing and posture change a shape a little from beat to beat."""
        rng, count = self._rng, len(chosen)
        breath = np.sin(rng.uniform(0.5, 2) * np.arange(count)) + rng.normal(0, 0.6, count)
        change = np.roll(self._donor().ventricular, rng.integers(-6, 7))
        sheet.lay(change, chosen, size * breath)

    def render(self, beats: Beats, fs: float) -> Lead:
        rng, count, donor = self._rng, len(beats), self._donor()
        sheet = Sheet(beats, fs, rng)
        ventricular, atrial = np.isin(beats.symbols, VENTRICULAR), np.isin(beats.symbols, ATRIAL)
        sinus, normal, pr = beats.af == 0, donor.ventricular, min(0, rng.normal(0.02, 0.05))
        blocked = rng.random() < 0.22  # a bundle branch
        if blocked:
            normal, pr = self._wide(), pr - 0.035

        # The conducted beats may change for a while: with posture, or as a bundle branch fails.
        changed = np.zeros(count, bool)
        if rng.random() < 0.25:
            changed = np.cumsum(rng.random(count) < rng.choice([0.01, 0.04, 0.1])) % 2 == 1
            if rng.random() < 0.2:
                changed = sheet.rr < np.quantile(sheet.rr, rng.uniform(0.3, 0.8))
                changed &= uniform_filter1d(1.0 * changed, 5) > 0.7
            other = self._wide() if rng.random() < 0.35 else self._donor().ventricular
            mixed = rng.choice([0, 0.7]) * normal + other * np.exp(rng.normal(-0.1, 0.3))
            sheet.lay(mixed, ~ventricular & changed)
        sheet.lay(normal, ~ventricular & ~changed)
        if rng.random() < 0.1:  # near the null of a lead, the size swings widely
            sheet.lay(normal, ~ventricular & ~changed, rng.uniform(-0.7, 0.3, count))
        self._vary(sheet, ~ventricular, min(0.35, np.exp(rng.normal(-3.1, 0.9))))
        if rng.random() < 0.3:  # an early beat is conducted with some aberration
            early = np.clip(1 - sheet.rr / np.median(sheet.rr), 0, 0.5)
            sheet.lay(self._wide(), ~ventricular & (early > 0.1), rng.uniform(0, 0.35) * early)
        if rng.random() < 0.35:  # or changes its shape and size, but stays as narrow
            other = normal if blocked or rng.random() < 0.3 else self._donor().ventricular
            gain = rng.uniform(-0.15, 0.15) if blocked else rng.uniform(-0.5, 1.4)
            sheet.lay(np.roll(other, rng.integers(-3, 4)), atrial, gain)

        p_gain = np.exp(rng.normal(0, 0.65))
        sheet.lay(donor.atrial, sinus & ~ventricular & ~atrial & (beats.symbols != "j"), p_gain, pr)
        # A late ventricular beat lets the sinus P wave show before it.
        ahead = np.median(sheet.rr) - sheet.rr
        sheet.lay(
            donor.atrial, sinus & ventricular & (ahead > 0.03) & (ahead < 0.2), p_gain, pr + ahead
        )
        if rng.random() < 0.5:  # in a ventricular run the atria keep their own pace
            sheet.lay(
                donor.atrial,
                sinus & ventricular & (rng.random(count) < 0.6),
                p_gain,
                rng.uniform(-0.2, 0.5, count),
            )
        focus = rng.integers(rng.integers(1, FOCI + 1), size=count)
        in_run = np.append(False, beats.symbols[1:] == beats.symbols[:-1]) & (
            rng.random(count) < 0.9
        )
        focus = focus[np.maximum.accumulate(np.arange(count) * ~in_run)]
        if rng.random() < 0.12:  # two foci take turns, as in bidirectional tachycardia
            focus = np.where(ventricular, np.arange(count) % 2, focus)
        if rng.random() < 0.4:  # a long fast run depresses the ST segment
            strain = uniform_filter1d(1.0 * atrial, 7) ** 2 * rng.normal(0, 0.25)
            sheet.lay(np.exp(-0.5 * ((GRID - rng.uniform(0.08, 0.2)) / 0.07) ** 2), atrial, strain)
        for i in range(FOCI):
            sheet.lay(self._ventricular(normal, blocked), ventricular & (focus == i))
            wave = rng.choice([0, 0.6]) * donor.atrial + rng.normal(0, 0.8) * self._donor().atrial
            sheet.lay(wave, sinus & atrial & (focus == i), p_gain, pr + rng.uniform(-0.05, 0.04))
        self._vary(sheet, ventricular, np.exp(rng.normal(-2.5, 0.6)))
        return sheet.finish(~sinus)
