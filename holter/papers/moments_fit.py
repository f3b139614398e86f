"""Fits classifiers on the moments of beats, and scores them on unseen patients (Silva 2021)."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np

from holter.evaluation.records import has_signal
from holter.formats import InputError, open_recording
from holter.formats.messages import Message, Notify, option
from holter.outputs.spans import Flags, Floats
from holter.papers import cohort
from holter.papers.classifier import CLASSIFIER_KINDS, Indices, fit_classifier
from holter.papers.cohort import ClassifierScore, Records
from holter.papers.model_file import MOMENTS_FORMAT, ClassifierModel
from holter.papers.moments import beat_features

MOMENTS_FOLDS = 7
HOLDOUT_SHARE = 0.3  # of the patients
MOST_BEATS_PER_CLASS = 1500  # This keeps a whole table of fits within two minutes.
FEWEST_PATIENTS_PER_CLASS = 2

Split = list[Flags]  # For each fit, it marks the beats that are left out and tested.


@dataclass(frozen=True)
class LabelledBeats:
    """The beats to fit on. Each array has a row for each beat."""

    classes: tuple[str, ...]
    features: Floats
    labels: Indices  # into `classes`
    patients: Indices


def read_beats(
    records: dict[str, Records],
    lead: str | None,
    patient_pattern: re.Pattern[str] | None,
    seed: int,
    notify: Notify,
) -> LabelledBeats:
    """Measure the records of each class, and take a sample of their beats."""
    patient_numbers: dict[object, int] = {}
    uncalibrated = []

    @cache  # A record may be given for two classes.
    def measure(record: Path) -> tuple[Floats, Floats]:
        if not has_signal(record):
            raise InputError(f"{record} has no signal; for beat times, use holter fit wavelet")
        recording = open_recording(f"{record}.hea", lead=lead)
        if recording.millivolts is None:
            uncalibrated.append(record.name)
        return beat_features(recording)

    def read_class(name: str) -> tuple[Floats, Indices]:
        tables, patients = [], []
        for record, strip_label in records[name].items():
            if not cohort.may_contain(name, strip_label):
                continue
            times, features = measure(record)
            tables.append(features[cohort.in_class(name, record, times)])
            key = cohort.patient_of(record, patient_pattern)
            patients += [patient_numbers.setdefault(key, len(patient_numbers))] * len(tables[-1])
        if (count := len(set(patients))) < FEWEST_PATIENTS_PER_CLASS:
            raise InputError(
                f"{option(name)} has readable beats of its rhythm from {count} patient(s), and a "
                f"split by patient takes {FEWEST_PATIENTS_PER_CLASS} or more; add records, or "
                "check their rhythm labels"
            )
        chosen = sample_evenly(np.array(patients), seed)
        return np.vstack(tables)[chosen], np.array(patients)[chosen]

    features, patients = zip(*map(read_class, records), strict=True)
    if uncalibrated:
        notify(
            Message(
                f"{len(uncalibrated)} record(s), as {uncalibrated[0]}, are not in volts: "
                "their variance may not compare with the others'"
            )
        )
    labels = np.repeat(np.arange(len(records)), [len(rows) for rows in features])
    return LabelledBeats(tuple(records), np.vstack(features), labels, np.concatenate(patients))


def sample_evenly(patients: Indices, seed: int) -> Indices:
    """Choose up to MOST_BEATS_PER_CLASS beats at random, one from each patient in turn."""
    order = np.random.default_rng(seed).permutation(len(patients))
    turn = np.empty(len(patients), int)
    for patient in np.unique(patients):
        own = patients[order] == patient
        turn[own] = np.arange(own.sum())
    return np.sort(order[np.argsort(turn, kind="stable")[:MOST_BEATS_PER_CLASS]])


def holdout(labels: Indices, patients: Indices, seed: int) -> Flags:
    """Mark the beats of about HOLDOUT_SHARE of the patients of each class."""
    groups = _patients_by_classes(labels, patients, seed)
    held_out = [group[: round(HOLDOUT_SHARE * len(group))] for group in groups]
    return np.isin(patients, np.concatenate(held_out))


def folds(labels: Indices, patients: Indices, seed: int) -> Split:
    """Mark the beats of each fold. With fewer patients than folds, each patient is a fold."""
    order = np.concatenate(_patients_by_classes(labels, patients, seed))
    count = min(MOMENTS_FOLDS, len(order))
    return [np.isin(patients, order[fold::MOMENTS_FOLDS]) for fold in range(count)]


def _patients_by_classes(labels: Indices, patients: Indices, seed: int) -> list[Indices]:
    """Shuffle the patients, and group them by the classes that their beats have."""
    groups: dict[bytes, list[int]] = {}
    for patient in np.random.default_rng(seed).permutation(np.unique(patients)):
        classes = np.unique(labels[patients == patient])
        groups.setdefault(classes.tobytes(), []).append(patient)
    return [np.array(group) for group in groups.values()]


def score_classifiers(
    beats: LabelledBeats, seed: int, notify: Notify
) -> Iterator[tuple[str, str, bool, ClassifierScore]]:
    """Yield a split's name, a classifier's kind, whether it uses PCA, and its score."""
    all_folds = folds(beats.labels, beats.patients, seed)
    splits = {
        "70/30": [holdout(beats.labels, beats.patients, seed)],
        f"{len(all_folds)}-fold": all_folds,
    }
    for name, split in splits.items():
        if not _has_every_class_on_both_sides(split, beats.labels):
            notify(Message(f"Too few patients to have each class on both sides of a {name} split"))
            continue
        for kind, pca in product(CLASSIFIER_KINDS, (False, True)):
            yield name, kind, pca, _score_split(beats, split, kind, pca, seed)


def _has_every_class_on_both_sides(split: Split, labels: Indices) -> bool:
    tested = np.any(split, axis=0)
    fitted_on = [~held_out for held_out in split]
    return all(set(labels[part]) == set(labels) for part in (tested, *fitted_on))


def _score_split(
    beats: LabelledBeats, split: Split, kind: str, pca: bool, seed: int
) -> ClassifierScore:
    found = np.zeros_like(beats.labels)
    for held_out in split:
        features, labels = beats.features[~held_out], beats.labels[~held_out]
        classifier = fit_classifier(kind, beats.classes, features, labels, pca=pca, seed=seed)
        found[held_out] = classifier.predict(beats.features[held_out])
    tested = np.any(split, axis=0)
    return cohort.score_classes(beats.classes, beats.labels[tested], found[tested])


def fit_model(beats: LabelledBeats, kind: str, pca: bool, seed: int) -> ClassifierModel:
    """Fit one classifier on all the beats."""
    fitted = fit_classifier(kind, beats.classes, beats.features, beats.labels, pca=pca, seed=seed)
    return ClassifierModel(MOMENTS_FORMAT, {}, fitted)
