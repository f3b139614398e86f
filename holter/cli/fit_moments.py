"""holter fit moments: KNN, SVM and MLP on the variance, skewness and kurtosis of beats."""

import argparse
import re

from holter.cli.classifier_options import (
    add_class_option,
    add_output_options,
    print_json,
    print_text,
    records_by_class,
)
from holter.cli.options import add_lead_option, whole
from holter.cli.status import print_notification
from holter.formats.extras import require
from holter.outputs.terminal import print_message
from holter.papers import moments_fit
from holter.papers.classifier import CLASSIFIER_KINDS
from holter.papers.model_file import CLASS_NAMES, write_model


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except (re.error, OverflowError) as error:
        raise argparse.ArgumentTypeError(f"not a regular expression: {error}") from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_class_option(parser, "sinus", "their beats outside AF and flutter")
    add_class_option(parser, "af", "their beats in AF")
    add_class_option(parser, "intracardiac", "all their beats, as a third class", required=False)
    parser.add_argument(
        "--patient",
        type=_pattern,
        metavar="REGEX",
        help=r"the part of a record's name that names the patient, as 'data_(\d+)' "
        "(default: each record is another patient)",
    )
    add_lead_option(parser)
    parser.add_argument(
        "--classifier",
        choices=CLASSIFIER_KINDS,
        default="svm",
        help="the one that -o writes (default: svm)",
    )
    parser.add_argument("--pca", action="store_true", help="rotate the features of that one by PCA")
    parser.add_argument(
        "--seed", type=whole, default=1, metavar="N", help="for samples and splits (default: 1)"
    )
    add_output_options(parser)


def run(args: argparse.Namespace) -> int:
    require("sklearn")
    records = records_by_class(args, CLASS_NAMES)
    beats = moments_fit.read_beats(records, args.lead, args.patient, args.seed, print_notification)
    _print_classes(args, beats)
    if not args.patient:
        print_message("Each record is taken as another patient; if some share one, give --patient")
    _print_scores(args, beats)
    if args.out:
        write_model(moments_fit.fit_model(beats, args.classifier, args.pca, args.seed), args.out)
        print_message(
            f"Wrote {args.out}: {args.classifier}, fitted on all {len(beats.labels):,} beats"
        )
    return 0


def _print_classes(args: argparse.Namespace, beats: moments_fit.LabelledBeats) -> None:
    for label, name in enumerate(beats.classes):
        beat_patients = beats.patients[beats.labels == label]
        count, patients = len(beat_patients), len(set(beat_patients))
        print_text(args, f"{name}: {count:,} beats of {patients:,} patients")
        print_json(args, type="class", name=name, beats=count, patients=patients)


def _print_scores(args: argparse.Namespace, beats: moments_fit.LabelledBeats) -> None:
    headings = "".join(f"{'Se ' + name:>17}" for name in beats.classes)
    print_text(args, "\nPer beat, on unseen patients, in %")
    print_text(args, f"split   classifier  accuracy{headings}")
    for split, kind, pca, score in moments_fit.score_classifiers(
        beats, args.seed, print_notification
    ):
        name = f"{kind} + pca" if pca else kind
        cells = "".join(f"{100 * share:>17.1f}" for share in score.sensitivity.values())
        print_text(args, f"{split:<8}{name:<12}{100 * score.accuracy:>8.1f}{cells}")
        print_json(args, type="score", split=split, classifier=kind, pca=pca, **score._asdict())
