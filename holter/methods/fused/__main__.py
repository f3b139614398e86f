"""python -m holter.methods.fused DIR: refit the fused detector, or measure how it was fitted."""

import argparse
from dataclasses import replace
from pathlib import Path

import numpy as np

from holter.engine import Monitor, analyze_blocks
from holter.engine.rhythm.model import RHYTHM, SHAPE, parse_model
from holter.engine.runtime import Rows
from holter.evaluation import StripCounts, score_strip
from holter.outputs.terminal import tell
from replay import InputError

from .examples import rhythm_steps, signal_steps
from .sources import FOLDS, Sources, read_sources

try:
    from .recipe import add_opinion, fit_rhythm, fit_shape, held_out_loss, model_json
    from .training import Weights
except ImportError as error:
    raise SystemExit(f'Fitting needs {error.name}: pip install ".[fit]"') from None

SHIPPED = Path(__file__).parents[2] / "engine" / "rhythm" / "fused.json"
ABLATION_EFFORT = 0.25


def cross_validate(sources: Sources, rhythm: Weights, steps: Rows, seed: int) -> None:
    """Score each strip with a model that saw neither it nor anything made from it."""
    counts = StripCounts()
    for fold in range(FOLDS):
        tell(f"Fold {fold + 1} of {FOLDS}")
        model = parse_model(model_json(rhythm, fit_shape(steps[steps["fold"] != fold], seed)))
        held_out = type("HeldOut", (Monitor,), {"_model": model})
        for strip in sources.leads["cinc2017"]:
            if strip.fold == fold and strip.label:
                flags = analyze_blocks(held_out(strip.fs), [strip.signal]).beats.af
                counts += score_strip(strip.label, flags)
    weighted = counts.weighted
    print(
        f"cinc2017: Se {weighted.se:.3f}, +P {weighted.ppv:.3f}, F1 {weighted.f1:.3f}", flush=True
    )


def ablate(sources: Sources, steps: Rows, seed: int) -> None:
    """Refit briefly without each group of inputs, and give the log loss on held-out patients."""

    def rhythms(held_out: bool) -> Rows:
        kept = {
            name: [beats for i, beats in enumerate(records) if (i % FOLDS == 0) == held_out]
            for name, records in sources.rhythms.items()
        }
        return rhythm_steps(replace(sources, rhythms=kept), np.random.default_rng(seed))

    first_fold = steps["fold"] == 0
    for column, groups, fit, seen, unseen in (
        (
            "shape_inputs",
            [name.split(".")[0] for name in SHAPE.inputs],
            fit_shape,
            steps[~first_fold],
            steps[first_fold],
        ),
        ("rhythm_inputs", RHYTHM.inputs, fit_rhythm, rhythms(False), rhythms(True)),
    ):
        for group in ("nothing", *dict.fromkeys(groups)):
            fitted, scored = seen.copy(), unseen.copy()
            for part in (fitted, scored):
                part[column][:, np.array(groups) == group] = 0
            loss = held_out_loss(fit(fitted, seed, ABLATION_EFFORT), scored, column)
            print(f"{column} without {group}: {loss:.4f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m holter.methods.fused", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the databases listed in docs/model.md")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--cross-validate", action="store_true", help="score cinc2017 in five folds"
    )
    parser.add_argument("--ablate", action="store_true", help="measure what each input is worth")
    args = parser.parse_args()

    tell("Reading the recordings")
    try:
        sources = read_sources(args.folder)
    except InputError as error:
        parser.error(str(error))
    tell("Fitting the rhythm network")  # it sees no strip, so it can serve every fold
    rhythm = fit_rhythm(rhythm_steps(sources, np.random.default_rng(args.seed)), args.seed)
    tell("Running the engine over the signals")
    steps = add_opinion(signal_steps(sources, np.random.default_rng(args.seed)), rhythm)
    if args.cross_validate:
        cross_validate(sources, rhythm, steps, args.seed)
    if args.ablate:
        ablate(sources, steps, args.seed)
    if not (args.cross_validate or args.ablate):
        tell("Fitting the shape network")
        SHIPPED.write_text(model_json(rhythm, fit_shape(steps, args.seed)))
        tell(f"Wrote {SHIPPED}")


if __name__ == "__main__":
    main()
