"""holter fit networks: fit the weights of the engine's networks, or measure how well that works."""

import argparse
from pathlib import Path

from holter.cli.status import print_notification
from holter.engine.networks import weights_file
from holter.evaluation.figures import summary_lines
from holter.formats import InputError
from holter.formats.archives import errors_with_zip_names, unpacked
from holter.outputs.terminal import print_message
from holter.training.jax_setup import load_jax

SHIPPED_WEIGHTS_FILE = Path(weights_file.__file__).with_name("fused.json")
LEAST_EFFORT = 0.02
MOST_EFFORT = 4


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder", type=Path, metavar="DATA", help="a folder of the databases in docs/model.md"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="N", help="for every random draw (default: 0)"
    )
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=SHIPPED_WEIGHTS_FILE,
        metavar="FILE",
        help="where to write the weights, for --model (default: over the shipped ones)",
    )
    parser.add_argument(
        "--effort",
        type=float,
        default=1.0,
        metavar="FACTOR",
        help=f"scales the examples and the training rounds, from {LEAST_EFFORT} to {MOST_EFFORT}; "
        "less is quicker and worse (default: 1)",
    )
    parser.add_argument(
        "--cross-validate",
        action="store_true",
        help="write no weights, but score each patient by a fit on the others",
    )
    parser.add_argument(
        "--ablate",
        action="store_true",
        help="write no weights, but measure the AF loss without each group of inputs",
    )


def run(args: argparse.Namespace) -> int:
    if args.seed < 0:
        raise InputError("--seed must be 0 or more")
    if not LEAST_EFFORT <= args.effort <= MOST_EFFORT:
        raise InputError(f"--effort must be from {LEAST_EFFORT} to {MOST_EFFORT}")
    load_jax()
    from holter.training.databases import check_databases
    from holter.training.fitting import fit_weights_file
    from holter.training.validation import ablate, cross_validate

    args.folder = unpacked(args.folder)
    with errors_with_zip_names():
        check_databases(args.folder, print_notification)
    if args.cross_validate:
        scores = cross_validate(args.folder, args.seed, args.effort, print_notification)
        for database, score in scores.items():
            print(database, *summary_lines(score), sep="\n  ", flush=True)
    if args.ablate:
        for network, group, loss in ablate(args.folder, args.seed, args.effort):
            print(f"{network} network without {group}: {loss:.4f}", flush=True)
    if not (args.cross_validate or args.ablate):
        fit_weights_file(args.folder, args.out, args.seed, args.effort, print_notification)
        print_message(f"Wrote {args.out}")
    return 0
