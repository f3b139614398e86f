"""Draws what the labeller learns from: real ectopy, rendered ectopy, and beat times alone."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.random import Generator

from holter.engine.features.measure import FORGET_AFTER_S
from holter.engine.runtime import Rows
from holter.evaluation.measures import pair_beats

from .ectopic_rhythms import add_ectopy, tachy_brady
from .ectopic_shapes import EctopicShapes
from .monitors import inputs_of, measure_intervals, measure_signal
from .rendering import median_beat, taper
from .rhythms import misdetect
from .signals import RATES, Signals
from .sources import ATRIAL, Beats, Lead, Sources
from .steps import Steps

# How many examples of each kind
COUNTS = {
    "svdb": 4000,
    "ltafdb-signal": 250,
    "nsrdb-signal": 500,
    "cpsc2021": 150,
    "aftdb": 200,
    "chapman": 2000,
    "cinc2017": 1000,
    "spliced": 300,
    "rendered": 6000,
    "noise": 300,
}
TIMES_ONLY = 1200
V_SYMBOLS, UNSURE_SYMBOLS = tuple("VrE"), tuple("FQ?/f")


class _Signals(Signals):
    def __init__(self, sources: Sources, rng: Generator) -> None:
        super().__init__(sources, rng)
        self._shapes = EctopicShapes(self._donors, self._ectopics + self._more_ectopics(), rng)

    def _more_ectopics(self) -> list[Any]:
        leads = [self._excerpt(self._pick("svdb"), 300) for _ in range(600)]
        window = taper((-0.13, -0.09), (0.35, 0.48))
        return [
            median_beat(lead, lead.beats.times[at : at + 1], -0.1) * window
            for lead in leads
            for at in np.flatnonzero(lead.beats.symbols[:-1] == "V")[1:3]
        ]

    def draw_rhythm(self) -> Beats:
        rng, count = self._rng, int(self._rng.integers(50, 220))
        if rng.random() < 0.06:
            return tachy_brady(count, rng)
        if rng.random() < 0.35:
            kind = rng.choice(["ectopy", "svdb", "surgical ectopy", "tachycardia", "change"])
            return self._rhythms.draw(count, str(kind))
        beats = self._rhythms.draw(
            count, str(rng.choice(["nsrdb", "nsr2db", "sinus arrhythmia", "any"]))
        )
        if (beats.symbols != "N").mean() > 0.03 or len(set(beats.af.tolist())) > 1:
            return beats
        if beats.af[0] == 0 and rng.random() < 0.15:  # a sick sinus node: slow, or with pauses
            slow = rng.uniform(1.2, 2) / np.median(np.diff(beats.times))
            beats = beats.shifted(0, slow) if rng.random() < 0.5 else self._add_escapes(beats, 0.07)
            if (beats.symbols == "j").any():
                return beats
        return add_ectopy(beats, rng) if rng.random() < 0.85 else beats

    def draw_all(self, effort: float) -> Iterator[tuple[str, Lead]]:
        for kind, count in COUNTS.items():
            for _ in range(round(effort * count) if self._has(kind) else 0):
                lead = self._splice() if kind == "spliced" else self._draw_labelled(kind)
                yield kind, self._spoil(lead, 0.4)

    def _draw_labelled(self, kind: str) -> Lead:
        rng = self._rng
        if kind == "noise":
            return self._noise_only()
        if kind == "rendered":
            return self._add_noise_floor(self._shapes.render(self.draw_rhythm(), rng.choice(RATES)))
        # Of a few excerpts, the one with the most ectopy
        lead = self._pick(kind)
        tries = [
            self._excerpt(lead, rng.uniform(40, 150)) for _ in range(2 if kind == "svdb" else 1)
        ]
        return self._vary(max(tries, key=lambda each: (each.beats.symbols != "N").sum()))


def draw_label_steps(sources: Sources, weights: Rows, rng: Generator, effort: float) -> Steps:
    """`weights` are those of the other networks, whose opinions the labeller is told."""
    signals, examples = _Signals(sources, rng), []
    for kind, lead in signals.draw_all(effort):
        beats, features = measure_signal(lead.signal, lead.fs, weights)
        if len(beats) and len(lead.beats):
            examples.append(label_signal(beats, features, lead, kind))
    for _ in range(round(effort * TIMES_ONLY)):
        true = misdetect(signals.draw_rhythm(), rng)
        beats, features = measure_intervals(np.diff(true.times), weights)
        early = np.isin(true.symbols[1:], V_SYMBOLS + ATRIAL) & (true.af[1:] == 0)
        targets = np.column_stack([np.zeros(len(beats)), early])
        known = np.column_stack([np.zeros(len(beats)), np.isfinite(true.af[1:])])
        examples.append(_steps(beats, features, targets, known, np.ones(len(beats), bool)))
    return Steps.join([examples[i] for i in rng.permutation(len(examples))])


def label_signal(beats: Any, features: Rows, lead: Lead, kind: str) -> Steps:
    partner = pair_beats(lead.beats.times, beats.time)
    real = partner >= 0
    symbols, af = np.where(real, lead.beats.symbols[partner], "N"), lead.beats.af[partner]
    targets = np.column_stack([np.isin(symbols, V_SYMBOLS), np.isin(symbols, ATRIAL) & (af == 0)])
    known = np.column_stack([~np.isin(symbols, UNSURE_SYMBOLS), np.isfinite(af) | ~real])
    # A strip's beats have no labels. Only its diagnosis can rule ectopy out.
    if lead.label == "O":
        known[:] = False
    elif lead.label == "A" or kind == "aftdb":
        known[:, 0] = False
    elif kind == "spliced":
        known[:] &= (np.abs(np.log(np.nan_to_num(beats.rr, nan=1) / np.nanmedian(beats.rr))) < 0.1)[
            :, None
        ]
    # In a run whose start was not seen, or is long past, nothing tells an S beat from a normal one.
    unseen = (features["labeller"]["timing"]["run"] == 0) & np.append(True, targets[:-1, 1])
    known[:, 1] &= ~(targets[:, 1] & unseen)
    # Nor a ventricular rhythm from bundle-branch block, once its shape is the established one.
    taken_over = features["labeller"]["signal"]["established"]["p_loss"] == 0
    known[:, 0] &= ~(targets[:, 0] & taken_over & np.append(True, targets[:-1, 0]))
    active = features["labeller"]["signal"]["present"] > 0
    known[:, 1] &= beats.readable
    return _steps(beats, features, targets, known & active[:, None], active)


def _steps(beats: Any, features: Rows, targets: Any, known: Any, active: Any) -> Steps:
    return Steps(
        inputs=inputs_of(features, "labeller"),
        first=np.diff(beats.time, prepend=-np.inf) > FORGET_AFTER_S,
        active=active,
        targets=targets.astype(np.float32),
        weights=known.astype(np.float32),
    )
