"""Fits an SVM on the wavelet energy of long RR series, and scores it (Güzeler 2019).

The paper's table has a column for each level, so each SVM here is given only one band's share.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from holter.evaluation import read_reference
from holter.formats import InputError
from holter.formats.messages import option
from holter.outputs.spans import Floats
from holter.papers import cohort
from holter.papers.classifier import Indices, fit_classifier
from holter.papers.cohort import ClassifierScore, Records
from holter.papers.model_file import WAVELET_FORMAT, ClassifierModel
from holter.papers.wavelet import WAVELET_BANDS, WAVELETS, energy_shares, first_hours, resample_rr

WAVELET_CLASSES = ("sinus", "af")
LEAST_CLASS_SHARE = 0.95  # of a record's beats must have the rhythm of its class
FEWEST_RECORDS_PER_CLASS = 2


@dataclass(frozen=True)
class LabelledRecords:
    """The records to fit on."""

    shares: Floats  # of the energy, with the shape (record, wavelet, band)
    labels: Indices  # into WAVELET_CLASSES
    hours: float  # that were used of each record
    left_out: dict[str, list[str]]  # for each class, a reason for each record that was not used

    def feature(self, wavelet: str, band: str) -> Floats:
        """Return one band's share, as a table of one column."""
        return self.shares[:, WAVELETS.index(wavelet), [WAVELET_BANDS.index(band)]]


def read_records(records: dict[str, Records], hours: float) -> LabelledRecords:
    """Measure the first `hours` of the annotated beats of each class's records."""
    shares, labels, left_out = [], [], {}
    for label, name in enumerate(WAVELET_CLASSES):
        used, left_out[name] = _read_class(name, records[name], hours)
        shares += used
        labels += [label] * len(used)
    return LabelledRecords(np.array(shares), np.array(labels), hours, left_out)


def _read_class(name: str, records: Iterable[Path], hours: float) -> tuple[list[Floats], list[str]]:
    """Return the shares of each usable record, and why each other record was left out."""
    shares, left_out = [], []
    for record in records:
        times = np.unique(read_reference(record).times)
        rr = np.diff(times)
        try:
            chosen = first_hours(rr, hours)
        except ValueError as error:
            left_out.append(f"{record.name}: {error}")
            continue
        class_share = cohort.in_class(name, record, times[chosen]).mean()
        if class_share < LEAST_CLASS_SHARE:
            percent = int(100 * class_share)
            left_out.append(f"{record.name}: only {percent} % of its beats are {name}")
            continue
        series = resample_rr(rr[chosen])
        shares.append(np.array([energy_shares(series, wavelet) for wavelet in WAVELETS]))
    if len(shares) < FEWEST_RECORDS_PER_CLASS:
        reason = f" ({left_out[0]})" if left_out else ""
        raise InputError(
            f"{option(name)} has {len(shares)} usable record(s){reason}; leaving one out takes "
            f"{FEWEST_RECORDS_PER_CLASS} or more, so add records or lower {option('hours')}"
        )
    return shares, left_out


def leave_one_out(features: Floats, labels: Indices) -> Indices:
    """Classify each record with an SVM that was fitted on all the others."""
    found = []
    for held_out in np.eye(len(labels), dtype=bool):
        svm = fit_classifier("svm", WAVELET_CLASSES, features[~held_out], labels[~held_out])
        found.append(svm.predict(features[held_out]))
    return np.concatenate(found)


def score_band(records: LabelledRecords, wavelet: str, band: str) -> ClassifierScore:
    found = leave_one_out(records.feature(wavelet, band), records.labels)
    return cohort.score_classes(WAVELET_CLASSES, records.labels, found)


def fit_model(records: LabelledRecords, wavelet: str, band: str) -> ClassifierModel:
    """Fit one SVM on all the records."""
    svm = fit_classifier("svm", WAVELET_CLASSES, records.feature(wavelet, band), records.labels)
    settings = {"wavelet": wavelet, "band": band, "hours": records.hours}
    return ClassifierModel(WAVELET_FORMAT, settings, svm)
