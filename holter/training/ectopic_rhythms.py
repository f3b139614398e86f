"""Makes beat times with ectopic beats: single ones, patterns such as bigeminy, and runs."""

import numpy as np
from numpy.random import Generator

from .beats import Beats

SHORTEST_ECTOPIC_RR_S = 0.27
BEATS_BEFORE_SUSTAINED_RUN = 60  # A sustained run starts only after this many beats.
LONGEST_ECTOPIC_RUN_BEATS = 120
# A sinus beat that is due sooner than this after a ventricular beat is not conducted.
CONDUCTION_REFRACTORY_S = 0.42


def tachy_brady(count: int, rng: Generator) -> Beats:
    """Draw at least `count` beats in which atrial runs alternate with a few slow sinus beats."""
    sinus_rr = rng.uniform(1.1, 2.2)
    atrial_rr = rng.uniform(0.4, 0.85)
    mean_run_beats = rng.uniform(2, 15)
    rr, symbols = [0.0], ["N"]
    while len(rr) < count:
        sinus_beats = rng.geometric(0.7)
        run_beats = rng.geometric(1 / mean_run_beats)
        rr.extend(sinus_rr * np.exp(rng.normal(0, 0.15, sinus_beats)))
        rr.extend(atrial_rr * np.exp(rng.normal(0, 0.03, run_beats)))
        symbols += ["N"] * sinus_beats + ["A"] * run_beats
    return Beats(np.cumsum(rr), np.zeros(len(rr)), np.array(symbols))


def add_ectopy(beats: Beats, rng: Generator) -> Beats:
    """Put ectopic beats into a rhythm. `beats` give the cycles of the sinus node, or of AF."""
    rr = np.diff(beats.times)
    median_rr = float(np.median(rr))
    in_af = bool(beats.af.min() == 1)

    ventricular_share = 1.0 if in_af else rng.choice([0, 0, 1, 1, rng.random()])
    # Each focus has its own coupling interval, which grows little once the rate is slow.
    coupling_base = min(median_rr, 0.75 + 0.2 * median_rr)
    couplings = {
        "V": rng.uniform(0.52, 0.95) * coupling_base,
        "A": rng.uniform(0.5, 0.86) * coupling_base,
    }
    coupling_spread = rng.uniform(0.02, 0.1)
    run_chance = rng.choice([0, 0.1, 0.3, 0.7], p=[0.3, 0.4, 0.2, 0.1])
    sustained_chance = rng.choice([0, 0.2], p=[0.8, 0.2])

    times, symbols = [0.0], ["N"]
    # The focus fires after every `pattern` normal beats (1 is bigeminy), or at random if that is 0.
    pattern = 0
    firing_chance = 0.0
    normal_beats = 0  # since the last ectopic one
    for cycle in rr.tolist():
        if len(times) == 1 or rng.random() < 0.02:
            pattern = rng.choice([0, 0, 0, 1, 1, 2, 3])
            firing_chance = np.exp(rng.uniform(-4.5, -1))
        next_normal = times[-1] + cycle
        kind = "V" if rng.random() < ventricular_share else "A"
        coupling = couplings[kind] * np.exp(rng.normal(0, coupling_spread))
        fires = normal_beats >= pattern if pattern else rng.random() < firing_chance
        is_early = coupling < (1.0 if kind == "V" else 0.9) * cycle
        if fires and is_early:
            extra_beats = 0
            if rng.random() < run_chance:
                extra_beats = min(int(np.exp(rng.exponential(1.1))), LONGEST_ECTOPIC_RUN_BEATS)
            run_rr = min(coupling * rng.uniform(0.7, 1.15), 0.85 * median_rr)
            if len(times) > BEATS_BEFORE_SUSTAINED_RUN and rng.random() < sustained_chance:
                extra_beats = int(rng.integers(20, LONGEST_ECTOPIC_RUN_BEATS))
                sustained_chance = 0.0  # An example has one sustained run at most.
            if kind == "V" and extra_beats > 2 and rng.random() < 0.35:
                # An idioventricular rhythm is about as slow as the normal one.
                coupling = run_rr = median_rr * rng.uniform(0.7, 1.5)
            variation = np.exp(rng.normal(0, coupling_spread / 2, extra_beats))
            run = np.append(coupling, run_rr * variation).clip(SHORTEST_ECTOPIC_RR_S)
            times += (times[-1] + np.cumsum(run)).tolist()
            symbols += [kind] * len(run)
            normal_beats = 0
            if kind == "A" or in_af or extra_beats:  # The normal cycle starts again.
                next_normal = times[-1] + cycle * rng.uniform(0.98, 1.3)
            elif next_normal - times[-1] < CONDUCTION_REFRACTORY_S:  # A compensatory pause follows.
                next_normal += cycle
            else:  # The V beat is interpolated, and the next beat is conducted more slowly.
                next_normal += rng.uniform(0, 0.08)
        times.append(next_normal)
        symbols.append("N")
        normal_beats += 1
        if len(times) > 2 * len(rr):
            break
    return Beats(np.array(times), np.full(len(times), float(in_af)), np.array(symbols))
