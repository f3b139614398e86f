"""holter fit wavelet: an SVM on the wavelet energy of long RR series."""

import argparse
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from holter.cli.fitting import add_class_option, add_output_options, protect_inputs, say
from holter.cli.options import positive
from holter.evaluation import read_reference
from holter.formats import InputError
from holter.formats.extras import require
from holter.outputs.spans import Floats
from holter.outputs.terminal import tell
from holter.papers import cohort, wavelet
from holter.papers.classifier import fit_classifier
from holter.papers.model_file import WAVELET, Model, write_model
from holter.papers.wavelet import BANDS, CLASSES, LEAST_HOURS, MOST_HOURS, WAVELETS

PURITY = 0.95  # the share of a record's beats that must have its class's rhythm


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_class_option(parser, "sinus", "those with 95%% of their beats outside AF", True)
    add_class_option(parser, "af", "those with 95%% of their beats in AF", True)
    parser.add_argument(
        "--hours", type=positive, default=wavelet.HOURS, help="of each record (default: 12)"
    )
    parser.add_argument(
        "--wavelet", choices=WAVELETS, default="db1", help="the one that -o writes (default: db1)"
    )
    parser.add_argument(
        "--band", choices=BANDS, default="D1", help="the one that -o writes (default: D1)"
    )
    add_output_options(parser)


def _read_class(name: str, records: Iterable[Path], hours: float) -> tuple[list[Floats], list[str]]:
    """Each fit record's shares, by wavelet and band, and why each other was left out."""
    shares, left_out = [], []
    for record in records:
        times = np.unique(read_reference(record).times)
        rr = np.diff(times)
        try:
            chosen = wavelet.first_hours(rr, hours)
        except ValueError as error:
            left_out.append(f"{record.name}: {error}")
            continue
        if (purity := cohort.in_class(name, record, times[chosen]).mean()) < PURITY:
            left_out.append(f"{record.name}: only {int(100 * purity)} % of its beats are {name}")
            continue
        series = wavelet.even_series(rr[chosen])
        shares.append(np.array([wavelet.energy_shares(series, each) for each in WAVELETS]))
    if len(shares) < 2:
        why = f" ({left_out[0]})" if left_out else ""
        raise InputError(
            f"--{name} has {len(shares)} usable record(s){why}; leaving one out takes 2 or more, "
            "so add records or lower --hours"
        )
    return shares, left_out


def run(args: argparse.Namespace) -> int:
    require("sklearn")
    require("pywt")
    if not LEAST_HOURS <= args.hours <= MOST_HOURS:
        raise InputError(f"--hours must be from {LEAST_HOURS:g} to {MOST_HOURS:g}")
    records = {name: cohort.gather(getattr(args, name)) for name in CLASSES}
    protect_inputs(args.out, (record for found in records.values() for record in found))
    read = {name: _read_class(name, records[name], args.hours) for name in CLASSES}
    for name, (used, left_out) in read.items():
        line = f"{name}: {len(used):,} records; {len(left_out):,} left out as short or mixed"
        say(args, line, type="class", name=name, records=len(used), left_out=left_out)
    shares = np.concatenate([used for used, _ in read.values()])
    labels = np.repeat([0, 1], [len(used) for used, _ in read.values()])

    say(args, "\nLeave one record out, in %: accuracy (Se / Sp)")
    say(args, "   " + "".join(f"{band:>19}" for band in BANDS))
    for row, name in enumerate(WAVELETS):
        line = name
        for column, band in enumerate(BANDS):
            found = wavelet.leave_one_out(shares[:, row, [column]], labels)
            accuracy, by_class = cohort.scores(CLASSES, labels, found)
            se, sp = by_class["af"], by_class["sinus"]
            line += f"{100 * accuracy:.1f} ({100 * se:.0f} / {100 * sp:.0f})".rjust(19)
            if args.json:
                figures = {"accuracy": accuracy, "sensitivity": by_class}
                say(args, "", type="score", wavelet=name, band=band, **figures)
        say(args, line)

    if args.out:
        chosen = shares[:, WAVELETS.index(args.wavelet), [BANDS.index(args.band)]]
        settings = {"wavelet": args.wavelet, "band": args.band, "hours": args.hours}
        svm = fit_classifier("svm", CLASSES, chosen, labels)
        write_model(Model(WAVELET, settings, svm), args.out)
        tell(f"Wrote {args.out}: {args.wavelet} {args.band}, fitted on all {len(labels):,} records")
    return 0
