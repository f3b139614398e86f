"""Renders signals with a wide range of ectopic beat shapes.

The annotated recordings have the ventricular beats of only about twenty patients. More shapes are
made by mixing those, and by widening other patients' normal beats. The signals are used only for
fitting, never for scoring.
"""

import numpy as np
from numpy.random import Generator
from scipy.ndimage import uniform_filter1d

from holter.outputs.spans import Flags, Floats

from .beats import ATRIAL_SYMBOLS, JUNCTIONAL_ESCAPE, VENTRICULAR_SYMBOLS, Beats, Lead
from .rendering import ECTOPIC_FOCI, WAVE_QRS, WAVE_TIMES, SignalBuilder, SinusShape, gaussian_wave


class EctopyRenderer:
    def __init__(
        self, sinus_shapes: list[SinusShape], v_shapes: list[Floats], rng: Generator
    ) -> None:
        self._sinus_shapes = sinus_shapes
        self._v_shapes = v_shapes
        self._rng = rng

    def render(self, beats: Beats, fs: float) -> Lead:
        """Add the conducted beats, then their P waves, and then the waves of each ectopic focus."""
        rng = self._rng
        shape = self._pick_sinus_shape()
        builder = SignalBuilder(beats, fs, rng)
        ventricular = np.isin(beats.symbols, VENTRICULAR_SYMBOLS)
        atrial = np.isin(beats.symbols, ATRIAL_SYMBOLS)
        sinus = beats.af == 0

        normal = shape.qrst
        p_delay = min(0, rng.normal(0.02, 0.05))
        bundle_branch_block = rng.random() < 0.22
        if bundle_branch_block:
            normal = self._wide_beat()
            p_delay -= 0.035
        self._add_conducted_beats(builder, normal, ~ventricular)
        self._add_aberration(builder, normal, ~ventricular, atrial, bundle_branch_block)

        p_gain = np.exp(rng.normal(0, 0.65))
        has_sinus_p = sinus & ~ventricular & ~atrial & (beats.symbols != JUNCTIONAL_ESCAPE)
        builder.add(shape.p_wave, has_sinus_p, p_gain, p_delay)
        self._add_unconducted_p_waves(builder, shape.p_wave, sinus & ventricular, p_gain, p_delay)

        focus = self._draw_foci(beats, ventricular)
        if rng.random() < 0.4:  # A long atrial run shifts the ST segment.
            st_shift = uniform_filter1d(atrial.astype(float), 7) ** 2 * rng.normal(0, 0.25)
            builder.add(gaussian_wave(rng.uniform(0.08, 0.2), 0.07), atrial, st_shift)
        for i in range(ECTOPIC_FOCI):
            v_shape = self._ventricular_beat(normal, bundle_branch_block)
            builder.add(v_shape, ventricular & (focus == i))
            ectopic_p = rng.choice([0, 0.6]) * shape.p_wave
            ectopic_p += rng.normal(0, 0.8) * self._pick_sinus_shape().p_wave
            delay = p_delay + rng.uniform(-0.05, 0.04)
            builder.add(ectopic_p, sinus & atrial & (focus == i), p_gain, delay)
        self._add_shape_variation(builder, ventricular, np.exp(rng.normal(-2.5, 0.6)))
        return builder.finish(fibrillating=~sinus)

    def _add_conducted_beats(
        self, builder: SignalBuilder, normal: Floats, conducted: Flags
    ) -> None:
        rng = self._rng
        count = len(conducted)
        # The shape may change for a while, with posture or as a bundle branch fails.
        changed = np.zeros(count, bool)
        if rng.random() < 0.25:
            switches = rng.random(count) < rng.choice([0.01, 0.04, 0.1])
            changed = np.cumsum(switches) % 2 == 1
            if rng.random() < 0.2:  # The change comes with a high rate instead.
                changed = builder.rr < np.quantile(builder.rr, rng.uniform(0.3, 0.8))
                changed &= uniform_filter1d(changed.astype(float), 5) > 0.7
            other = self._wide_beat() if rng.random() < 0.35 else self._pick_sinus_shape().qrst
            mixed = rng.choice([0, 0.7]) * normal + other * np.exp(rng.normal(-0.1, 0.3))
            builder.add(mixed, conducted & changed)
        builder.add(normal, conducted & ~changed)
        if rng.random() < 0.1:  # In a lead at a right angle to the heart's axis, the size swings.
            builder.add(normal, conducted & ~changed, rng.uniform(-0.7, 0.3, count))
        self._add_shape_variation(builder, conducted, min(0.35, np.exp(rng.normal(-3.1, 0.9))))

    def _add_aberration(
        self,
        builder: SignalBuilder,
        normal: Floats,
        conducted: Flags,
        atrial: Flags,
        bundle_branch_block: bool,
    ) -> None:
        """Change the shape of early beats that are not ventricular."""
        rng = self._rng
        if rng.random() < 0.3:  # The earlier a beat is, the wider it gets.
            prematurity = np.clip(1 - builder.rr / np.median(builder.rr), 0, 0.5)
            wide = self._wide_beat()
            builder.add(wide, conducted & (prematurity > 0.1), rng.uniform(0, 0.35) * prematurity)
        if rng.random() < 0.35:  # Atrial beats change in shape and size, but not in width.
            keeps_shape = bundle_branch_block or rng.random() < 0.3
            other = normal if keeps_shape else self._pick_sinus_shape().qrst
            gain = rng.uniform(-0.15, 0.15) if bundle_branch_block else rng.uniform(-0.5, 1.4)
            builder.add(np.roll(other, rng.integers(-3, 4)), atrial, gain)

    def _add_unconducted_p_waves(
        self, builder: SignalBuilder, p_wave: Floats, ventricular: Flags, gain: float, delay: float
    ) -> None:
        """Add the sinus P waves that go on around ventricular beats."""
        rng = self._rng
        # A ventricular beat that is only a little early comes after the sinus P wave.
        early_by = np.median(builder.rr) - builder.rr
        after_p = ventricular & (early_by > 0.03) & (early_by < 0.2)
        builder.add(p_wave, after_p, gain, delay + early_by)
        if rng.random() < 0.5:  # In AV dissociation, the P waves fall anywhere.
            chosen = ventricular & (rng.random(len(ventricular)) < 0.6)
            builder.add(p_wave, chosen, gain, rng.uniform(-0.2, 0.5, len(ventricular)))

    def _add_shape_variation(self, builder: SignalBuilder, chosen: Flags, size: float) -> None:
        """Change the shape a little from beat to beat, as breathing and posture do."""
        rng = self._rng
        count = len(chosen)
        breathing = np.sin(rng.uniform(0.5, 2) * np.arange(count)) + rng.normal(0, 0.6, count)
        change = np.roll(self._pick_sinus_shape().qrst, rng.integers(-6, 7))
        builder.add(change, chosen, size * breathing)

    def _draw_foci(self, beats: Beats, ventricular: Flags) -> np.ndarray:
        """Draw the number of each beat's focus. Most beats of a run keep that of the one before."""
        rng = self._rng
        count = len(beats)
        focus = rng.integers(rng.integers(1, ECTOPIC_FOCI + 1), size=count)
        in_run = np.append(False, beats.symbols[1:] == beats.symbols[:-1])
        keeps_focus = in_run & (rng.random(count) < 0.9)
        focus = focus[np.maximum.accumulate(np.where(keeps_focus, 0, np.arange(count)))]
        if rng.random() < 0.12:  # Two foci alternate, as in bidirectional tachycardia.
            focus = np.where(ventricular, np.arange(count) % 2, focus)
        return focus

    def _pick_sinus_shape(self) -> SinusShape:
        return self._sinus_shapes[self._rng.integers(len(self._sinus_shapes))]

    def _ventricular_beat(self, normal: Floats, bundle_branch_block: bool) -> Floats:
        """Draw a ventricular beat for a patient whose conducted beats have the shape `normal`."""
        rng = self._rng
        if rng.random() < 0.25:  # In a single lead, it may differ little from the normal beat.
            similar = self._widen(normal, rng.uniform(1.25, 1.7))
            similar += rng.uniform(0, 0.7) * self._wide_beat()
            return similar * np.exp(rng.normal(0, 0.3))
        if bundle_branch_block and rng.random() < 0.25:  # It need not be wider than a wide beat.
            return normal * rng.choice([0.6, 1.5]) + rng.uniform(0.1, 0.5) * self._wide_beat()
        return self._wide_beat() * np.exp(rng.normal(0.15, 0.45))

    def _wide_beat(self) -> Floats:
        """Mix two real ventricular beats, or two widened normal ones. The QRS height is 1."""
        rng = self._rng
        if rng.random() < 0.55:
            first, second = (self._v_shapes[i] for i in rng.integers(len(self._v_shapes), size=2))
            stretched_times = WAVE_TIMES / rng.uniform(0.8, 1.2)
            wave = np.interp(stretched_times, WAVE_TIMES, first + rng.normal(0, 0.35) * second)
        else:
            first = self._widen(self._pick_sinus_shape().qrst, rng.uniform(1.45, 2.3))
            second = self._widen(self._pick_sinus_shape().qrst, rng.uniform(1.2, 2))
            wave = first + rng.normal(0, 0.4) * np.roll(second, rng.integers(-10, 12))
        return rng.choice([-1, 1]) * wave / np.ptp(wave[WAVE_QRS])

    def _widen(self, wave: Floats, factor: float) -> Floats:
        """Widen the QRS by `factor`. The wider it gets, the more its T wave is discordant."""
        rng = self._rng
        qrs_end = 0.06 * factor
        source = np.where(qrs_end > WAVE_TIMES, WAVE_TIMES / factor, WAVE_TIMES - qrs_end + 0.06)
        widened = np.interp(source, WAVE_TIMES, wave)
        t_wave = gaussian_wave(rng.uniform(0.22, 0.32), rng.uniform(0.05, 0.08))
        polarity = widened[WAVE_QRS].sum() / np.abs(widened[WAVE_QRS]).sum()
        return widened - polarity * rng.uniform(0, 0.6) * min(factor - 1, 0.8) * t_wave
