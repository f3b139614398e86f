"""holter fit wavelet: an SVM on the wavelet energy of long RR series."""

import argparse

from holter.cli.classifier_options import (
    add_class_option,
    add_output_options,
    print_json,
    print_text,
    records_by_class,
)
from holter.cli.options import positive
from holter.formats import InputError
from holter.formats.extras import require
from holter.outputs.terminal import print_message
from holter.papers import wavelet_fit
from holter.papers.model_file import write_model
from holter.papers.wavelet import LEAST_HOURS, MOST_HOURS, PAPER_HOURS, WAVELET_BANDS, WAVELETS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_class_option(parser, "sinus", "those with 95%% of their beats outside AF")
    add_class_option(parser, "af", "those with 95%% of their beats in AF")
    parser.add_argument(
        "--hours", type=positive, default=PAPER_HOURS, help="of each record (default: 12)"
    )
    parser.add_argument(
        "--wavelet", choices=WAVELETS, default="db1", help="the one that -o writes (default: db1)"
    )
    parser.add_argument(
        "--band", choices=WAVELET_BANDS, default="D1", help="the one that -o writes (default: D1)"
    )
    add_output_options(parser)


def run(args: argparse.Namespace) -> int:
    require("sklearn")
    require("pywt")
    if not LEAST_HOURS <= args.hours <= MOST_HOURS:
        raise InputError(f"--hours must be from {LEAST_HOURS:g} to {MOST_HOURS:g}")
    found = records_by_class(args, wavelet_fit.WAVELET_CLASSES)
    records = wavelet_fit.read_records(found, args.hours)
    _print_classes(args, records)
    _print_scores(args, records)
    if args.out:
        write_model(wavelet_fit.fit_model(records, args.wavelet, args.band), args.out)
        count = len(records.labels)
        print_message(
            f"Wrote {args.out}: {args.wavelet} {args.band}, fitted on all {count:,} records"
        )
    return 0


def _print_classes(args: argparse.Namespace, records: wavelet_fit.LabelledRecords) -> None:
    for label, name in enumerate(wavelet_fit.WAVELET_CLASSES):
        used = int((records.labels == label).sum())
        left_out = records.left_out[name]
        print_text(args, f"{name}: {used:,} records; {len(left_out):,} left out as short or mixed")
        print_json(args, type="class", name=name, records=used, left_out=left_out)


def _print_scores(args: argparse.Namespace, records: wavelet_fit.LabelledRecords) -> None:
    print_text(args, "\nLeave one record out, in %: accuracy (Se / Sp)")
    print_text(args, "   " + "".join(f"{band:>19}" for band in WAVELET_BANDS))
    for wavelet in WAVELETS:
        line = wavelet
        for band in WAVELET_BANDS:
            score = wavelet_fit.score_band(records, wavelet, band)
            se, sp = score.sensitivity["af"], score.sensitivity["sinus"]
            line += f"{100 * score.accuracy:.1f} ({100 * se:.0f} / {100 * sp:.0f})".rjust(19)
            print_json(args, type="score", wavelet=wavelet, band=band, **score._asdict())
        print_text(args, line)
