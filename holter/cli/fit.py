"""holter fit: one subcommand for each of the papers' methods that is fitted."""

import argparse

from holter.cli import fit_kurtosis, fit_moments, fit_wavelet

METHODS = {
    "kurtosis": (fit_kurtosis, "the bands of S_A and S_Ad (Queiroz 2017), for --model"),
    "moments": (fit_moments, "KNN, SVM or MLP on each beat's moments (Silva 2021)"),
    "wavelet": (fit_wavelet, "an SVM on the wavelet energy of long RR series (Guzeler 2019)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = parser.add_subparsers(title="methods", dest="method", metavar="METHOD", required=True)
    for name, (module, job) in METHODS.items():
        module.add_arguments(
            methods.add_parser(name, help=job, description=job, allow_abbrev=False)
        )


def run(args: argparse.Namespace) -> int:
    return int(METHODS[args.method][0].run(args))
