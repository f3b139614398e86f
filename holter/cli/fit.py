"""holter fit: a subcommand for the engine's networks, and for each paper's method."""

import argparse

from holter.cli import fit_kurtosis, fit_moments, fit_networks, fit_wavelet

METHODS = {
    "networks": (fit_networks, "the weights of the engine's four networks, for --model"),
    "kurtosis": (fit_kurtosis, "the bands of S_A and S_Ad (Queiroz 2017), for --model"),
    "moments": (fit_moments, "KNN, SVM or MLP on each beat's moments (Silva 2021)"),
    "wavelet": (fit_wavelet, "an SVM on the wavelet energy of long RR series (Guzeler 2019)"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    methods = parser.add_subparsers(title="methods", dest="method", metavar="METHOD", required=True)
    for name, (module, summary) in METHODS.items():
        method = methods.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        module.add_arguments(method)


def run(args: argparse.Namespace) -> int:
    module, _ = METHODS[args.method]
    return int(module.run(args))
