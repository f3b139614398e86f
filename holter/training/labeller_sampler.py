"""Draws signals and beat times for the labeller, with real and with rendered ectopy."""

from collections.abc import Iterator

import numpy as np
from numpy.random import Generator

from holter.outputs.spans import Floats

from .beats import JUNCTIONAL_ESCAPE, Beats, Lead
from .databases import FitData
from .ectopic_rhythms import add_ectopy, tachy_brady
from .ectopic_shapes import EctopyRenderer
from .rendering import cut_ventricular_beat
from .signal_sampler import EXAMPLE_RATES_HZ, SignalSampler

# The number of examples of each kind, at an effort of 1
LABELLER_EXAMPLES = {
    "svdb": 5500,
    "ltafdb-signal": 250,
    "nsrdb-signal": 500,
    "cpsc2021": 150,
    "aftdb": 200,
    "chapman": 2000,
    "cinc2017": 1000,
    "handheld": 300,
    "cinc2015": 600,
    "vt alarm": 500,
    "spliced": 300,
    "rendered": 6000,
    "noise": 300,
    "not ecg": 150,
}


class LabellerSampler(SignalSampler):
    def __init__(self, data: FitData, rng: Generator) -> None:
        super().__init__(data, rng)
        v_shapes = self._v_shapes + self._draw_more_v_shapes()
        self._renderer = EctopyRenderer(self._sinus_shapes, v_shapes, rng)

    def draw_all(self, effort: float) -> Iterator[tuple[str, Lead]]:
        for kind in self._kinds(LABELLER_EXAMPLES, effort):
            yield kind, self._add_artefacts(self._add_noise(self._draw(kind), chance=0.35), 0.25)

    def draw_rhythm(self) -> Beats:
        """Draw beat times, most often with ectopic beats."""
        rng = self._rng
        count = int(rng.integers(50, 220))
        if rng.random() < 0.06:
            return tachy_brady(count, rng)
        if rng.random() < 0.18:
            beats = self._rhythms.draw(2 * count, "exercise")
            return add_ectopy(beats, rng) if rng.random() < 0.3 else beats
        if rng.random() < 0.35:  # These kinds have ectopy of their own.
            kinds = ["ectopy", "svdb", "surgical ectopy", "tachycardia", "af onset or end"]
            return self._rhythms.draw(count, str(rng.choice(kinds)))
        kinds = ["nsrdb", "nsr2db", "sinus arrhythmia", "ltafdb"]
        beats = self._rhythms.draw(count, str(rng.choice(kinds)))
        has_ectopy = (beats.symbols != "N").mean() > 0.03
        has_one_rhythm = len(set(beats.af.tolist())) == 1
        if has_ectopy or not has_one_rhythm:
            return beats
        if beats.af[0] == 0 and rng.random() < 0.15:  # A sick sinus node is slow, or pauses.
            slowing = rng.uniform(1.2, 2) / np.median(np.diff(beats.times))
            if rng.random() < 0.5:
                beats = beats.shifted(0, slowing)
            else:
                beats = self._add_sinus_pauses(beats, largest_share=0.07)
            if (beats.symbols == JUNCTIONAL_ESCAPE).any():
                return beats
        return add_ectopy(beats, rng) if rng.random() < 0.85 else beats

    def _draw(self, kind: str) -> Lead:
        rng = self._rng
        if kind == "spliced":
            return self._spliced()
        if kind == "noise":
            return self._noise_only()
        if kind == "not ecg":
            return self._not_ecg()
        if kind == "rendered":
            lead = self._renderer.render(self.draw_rhythm(), rng.choice(EXAMPLE_RATES_HZ))
            return self._add_noise_floor(lead)
        # From svdb, take whichever of two excerpts has more ectopic beats.
        lead = self._pick_lead(kind)
        tries = 2 if kind == "svdb" else 1
        excerpts = [self._excerpt(lead, rng.uniform(40, 150)) for _ in range(tries)]
        return self._resample(max(excerpts, key=lambda each: (each.beats.symbols != "N").sum()))

    def _draw_more_v_shapes(self) -> list[Floats]:
        """Cut two ventricular beats from each of many excerpts, whose leads are mixed at random."""
        excerpts = [self._excerpt(self._pick_lead("svdb"), 300) for _ in range(600)]
        return [
            cut_ventricular_beat(lead, lead.beats.times[i])
            for lead in excerpts
            for i in np.flatnonzero(lead.beats.symbols[:-1] == "V")[1:3]
        ]
