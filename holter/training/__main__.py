"""Fit the weights of every network in the engine, or measure how well they can be fitted."""

import argparse
import os
from pathlib import Path

from holter.engine.networks import weights_file
from holter.evaluation.figures import summary_lines
from holter.formats import InputError
from holter.outputs.atomic import replacing
from holter.outputs.terminal import tell

from .sources import FOLDS, describe_data, read_sources

# How a sum is shared among threads would decide how it rounds, and so every weight.
os.environ["XLA_FLAGS"] = "--xla_cpu_multi_thread_eigen=false"
os.environ["JAX_PLATFORMS"] = "cpu"
try:
    from .recipe import fit_networks
    from .validation import ablate, cross_validate
except ImportError as error:
    raise SystemExit(f"Fitting needs {error.name}: pip install jax optax") from None

SHIPPED = Path(weights_file.__file__).with_name("fused.json")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="python -m holter.methods.fused", description=__doc__)
    parser.add_argument("folder", type=Path, help="holds the databases listed in docs/model.md")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument(
        "--out",
        type=Path,
        default=SHIPPED,
        metavar="FILE",
        help="where to write the weights, for --model (default: over the shipped ones)",
    )
    parser.add_argument(
        "--effort",
        type=float,
        default=1.0,
        metavar="SHARE",
        help="of the usual examples and rounds, 0.02 to 4: less is quicker and worse",
    )
    parser.add_argument(
        "--cross-validate", action="store_true", help="score each patient by a fit on the others"
    )
    parser.add_argument("--ablate", action="store_true", help="measure what each AF input is worth")
    return parser


def _run(args: argparse.Namespace) -> None:
    if args.cross_validate:
        for name, score in cross_validate(
            args.folder, range(FOLDS), args.seed, args.effort
        ).items():
            print(name, *summary_lines(score), sep="\n  ", flush=True)
    if args.ablate:
        for network, group, loss in ablate(args.folder, args.seed, args.effort):
            print(f"{network} network without {group}: {loss:.4f}", flush=True)
    if args.cross_validate or args.ablate:
        return
    with replacing(args.out) as scratch:
        scratch.touch()  # a place that cannot be written is refused now, not after the fit
        tell("Reading the recordings")
        networks = fit_networks(read_sources(args.folder), args.seed, args.effort)
        fit = {"seed": args.seed, "effort": args.effort, "data": describe_data(args.folder)}
        scratch.write_text(weights_file.format_weights(networks, fit), encoding="utf-8")
    tell(f"Wrote {args.out}")


def main() -> None:
    parser = _parser()
    args = parser.parse_args()
    if args.seed < 0 or not 0.02 <= args.effort <= 4:
        parser.error("--seed must be 0 or more, and --effort 0.02 to 4")
    try:
        _run(args)
    except (InputError, OSError) as error:
        parser.error(str(error))


if __name__ == "__main__":
    main()
