"""holter fit moments: KNN, SVM and MLP on the variance, skewness and kurtosis of beats."""

import argparse
import re
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from holter.cli.fitting import add_class_option, add_output_options, protect_inputs, say
from holter.cli.options import add_lead_option, whole
from holter.evaluation.records import has_signal
from holter.formats import InputError, open_recording
from holter.formats.extras import require
from holter.outputs.spans import Flags, Floats
from holter.outputs.terminal import tell
from holter.papers import cohort, moments
from holter.papers.classifier import KINDS, Labels, fit_classifier
from holter.papers.model_file import CLASSES, MOMENTS, Model, write_model

Records = dict[Path, str | None]


def _pattern(text: str) -> re.Pattern[str]:
    try:
        return re.compile(text)
    except (re.error, OverflowError) as error:
        raise argparse.ArgumentTypeError(f"not a regular expression: {error}") from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_class_option(parser, "sinus", "their beats outside AF and flutter", True)
    add_class_option(parser, "af", "their beats in AF", True)
    add_class_option(parser, "intracardiac", "all their beats, as a third class", False)
    parser.add_argument(
        "--patient",
        type=_pattern,
        metavar="REGEX",
        help=r"the part of a record's name that names the patient, as 'data_(\d+)' "
        "(default: each record is another patient)",
    )
    add_lead_option(parser)
    parser.add_argument(
        "--classifier", choices=KINDS, default="svm", help="the one that -o writes (default: svm)"
    )
    parser.add_argument("--pca", action="store_true", help="rotate the features of that one by PCA")
    parser.add_argument(
        "--seed", type=whole, default=1, metavar="N", help="for samples and splits (default: 1)"
    )
    add_output_options(parser)


def _read_beats(
    records: dict[str, Records], args: argparse.Namespace
) -> tuple[Floats, Labels, Labels]:
    """The features, class and patient of the beats to fit on."""
    numbers: dict[object, int] = {}
    uncalibrated = []

    @cache  # a record may serve two classes
    def measure(record: Path) -> tuple[Floats, Floats]:
        if not has_signal(record):
            raise InputError(f"{record} has no signal; for beat times, use holter fit wavelet")
        recording = open_recording(f"{record}.hea", lead=args.lead)
        if recording.millivolts is None:
            uncalibrated.append(record.name)
        return moments.beat_features(recording)

    tables = []
    for label, (name, found) in enumerate(records.items()):
        rows = [np.empty((0, 5))]
        for record in (record for record in found if cohort.may_hold(name, found[record])):
            times, features = measure(record)
            features = features[cohort.in_class(name, record, times)]
            patient = numbers.setdefault(cohort.patient_of(record, args.patient), len(numbers))
            rows.append(np.hstack([features, np.tile([label, patient], (len(features), 1))]))
        table = np.vstack(rows)
        if (count := len(np.unique(table[:, 4]))) < 2:
            raise InputError(
                f"--{name} has readable beats of its rhythm from {count} patient(s), and a split "
                "by patient takes 2 or more; add records, or check their rhythm labels"
            )
        tables.append(table[moments.share_out(table[:, 4].astype(int), args.seed)])
    if uncalibrated:
        tell(
            f"{len(uncalibrated)} record(s), as {uncalibrated[0]}, are not in volts: "
            "their variance may not compare with the others'"
        )
    table = np.vstack(tables)
    return table[:, :3], table[:, 3].astype(int), table[:, 4].astype(int)


def _can_score(split: list[Flags], labels: Labels) -> bool:
    """Whether every class is in each fit, and is tested."""
    parts = [np.any(split, axis=0), *(~held for held in split)]
    return all(set(labels[part]) == set(labels) for part in parts)


def run(args: argparse.Namespace) -> int:
    require("sklearn")
    records = {name: cohort.gather(getattr(args, name)) for name in CLASSES if getattr(args, name)}
    protect_inputs(args.out, (record for found in records.values() for record in found))
    classes = tuple(records)
    features, labels, patients = _read_beats(records, args)
    for label, name in enumerate(classes):
        beats, people = int(np.sum(labels == label)), len(set(patients[labels == label]))
        line = f"{name}: {beats:,} beats of {people:,} patients"
        say(args, line, type="class", name=name, beats=beats, patients=people)
    if not args.patient:
        tell("Each record is taken as another patient; if some share one, give --patient")

    folds = list(moments.folds(labels, patients, args.seed))
    splits = {"70/30": [moments.holdout(labels, patients, args.seed)], f"{len(folds)}-fold": folds}
    heading = "".join(f"{'Se ' + name:>17}" for name in classes)
    say(args, f"\nPer beat, on unseen patients, in %\nsplit   classifier  accuracy{heading}")
    for title, split in splits.items():
        if not _can_score(split, labels):
            tell(f"Too few patients to have each class on both sides of a {title} split")
            continue
        tested = np.any(split, axis=0)
        for kind, pca in product(KINDS, (False, True)):
            found = np.zeros_like(labels)
            for held in split:
                fitted = fit_classifier(
                    kind, classes, features[~held], labels[~held], pca=pca, seed=args.seed
                )
                found[held] = fitted.predict(features[held])
            accuracy, se = cohort.scores(classes, labels[tested], found[tested])
            line = f"{title:<8}{kind + ' + pca' * pca:<12}{100 * accuracy:>8.1f}"
            line += "".join(f"{100 * share:>17.1f}" for share in se.values())
            which = {"split": title, "classifier": kind, "pca": pca}
            say(args, line, type="score", **which, accuracy=accuracy, sensitivity=se)

    if args.out:
        fitted = fit_classifier(
            args.classifier, classes, features, labels, pca=args.pca, seed=args.seed
        )
        write_model(Model(MOMENTS, {}, fitted), args.out)
        tell(f"Wrote {args.out}: {args.classifier}, fitted on all {len(labels):,} beats")
    return 0
