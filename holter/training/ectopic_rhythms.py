"""Puts ectopic beats into a real rhythm: singly, in patterns and in runs."""

import numpy as np
from numpy.random import Generator

from .sources import Beats

SHORTEST_RR_S = 0.27
SETTLED = 60  # beats
REFRACTORY_S = 0.42  # a sinus beat due sooner than this after a ventricular one is not conducted


def tachy_brady(count: int, rng: Generator) -> Beats:
    """A slow sinus node, mostly overtaken by an atrial focus that stops now and then."""
    slow, fast, usual_run = rng.uniform(1.1, 2.2), rng.uniform(0.4, 0.85), rng.uniform(2, 15)
    rr, symbols = [0.0], ["N"]
    while len(rr) < count:
        sinus, run = rng.geometric(0.7), rng.geometric(1 / usual_run)
        rr += [
            *(slow * np.exp(rng.normal(0, 0.15, sinus))),
            *(fast * np.exp(rng.normal(0, 0.03, run))),
        ]
        symbols += ["N"] * sinus + ["A"] * run
    return Beats(np.cumsum(rr), np.zeros(len(rr)), np.array(symbols))


def add_ectopy(beats: Beats, rng: Generator) -> Beats:
    """The intervals of `beats` become the pace of the sinus node, or of AF."""
    rr, in_af = np.diff(beats.times), bool(beats.af.min() == 1)
    usual = float(np.median(rr))
    ventricular = 1.0 if in_af else rng.choice([0, 0, 1, 1, rng.random()])
    # Each focus fires at an interval of its own.
    couplings = {"V": rng.uniform(0.52, 0.95), "A": rng.uniform(0.5, 0.86)}
    couplings = {kind: share * min(usual, 0.75 + 0.2 * usual) for kind, share in couplings.items()}
    spread, in_runs = rng.uniform(0.02, 0.1), rng.choice([0, 0.1, 0.3, 0.7], p=[0.3, 0.4, 0.2, 0.1])
    sustained = rng.choice([0, 0.2], p=[0.8, 0.2])  # the chance that a run lasts; it does so once
    times, symbols = [0.0], ["N"]
    period, chance, normals = 0, 0.0, 0
    for cycle in rr.tolist():
        if len(times) == 1 or rng.random() < 0.02:
            period, chance = rng.choice([0, 0, 0, 1, 1, 2, 3]), np.exp(rng.uniform(-4.5, -1))
        due, kind = times[-1] + cycle, "V" if rng.random() < ventricular else "A"
        early = couplings[kind] * np.exp(rng.normal(0, spread))
        fires = normals >= period if period else rng.random() < chance
        if fires and early < (1.0 if kind == "V" else 0.9) * cycle:
            more = min(int(np.exp(rng.exponential(1.1))), 120) if rng.random() < in_runs else 0
            pace = min(early * rng.uniform(0.7, 1.15), 0.85 * usual)
            if len(times) > SETTLED and rng.random() < sustained:
                more, sustained = int(rng.integers(20, 120)), 0.0
            if kind == "V" and more > 2 and rng.random() < 0.35:  # an idioventricular rhythm
                pace = usual * rng.uniform(0.7, 1.5)
                early = pace
            run = np.append(early, pace * np.exp(rng.normal(0, spread / 2, more)))
            times += (times[-1] + np.cumsum(run.clip(SHORTEST_RR_S))).tolist()
            symbols += [kind] * len(run)
            normals = 0
            if kind == "A" or in_af or more:  # the pacemaker is reset
                due = times[-1] + cycle * rng.uniform(0.98, 1.3)
            elif due - times[-1] < REFRACTORY_S:
                due += cycle
            else:  # interpolated, and the next beat is conducted more slowly
                due += rng.uniform(0, 0.08)
        times.append(due)
        symbols.append("N")
        normals += 1
        if len(times) > 2 * len(rr):
            break
    return Beats(np.array(times), np.full(len(times), float(in_af)), np.array(symbols))
