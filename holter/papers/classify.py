"""Classifies a recording with a fitted moments model or wavelet model."""

from typing import Any, NamedTuple

import numpy as np

from holter.api import analyze
from holter.formats import InputError, Recording
from holter.formats.extras import require
from holter.formats.messages import Message, Notify, option
from holter.papers.model_file import MOMENTS_FORMAT, ClassifierModel
from holter.papers.moments import beat_features
from holter.papers.wavelet import WAVELET_BANDS, energy_shares, first_hours, resample_rr

FEWEST_CLASSIFIED_BEATS = 5


class Classification(NamedTuple):
    class_name: str
    evidence_text: str
    evidence_fields: dict[str, Any]  # the same evidence, for JSON


def classify(
    recording: Recording, model: ClassifierModel, source: str, notify: Notify
) -> Classification:
    """`source` is the name by which messages call the recording."""
    if model.format == MOMENTS_FORMAT:
        return _by_moments(recording, model, source, notify)
    return _by_wavelet(recording, model, source)


def _by_moments(
    recording: Recording, model: ClassifierModel, source: str, notify: Notify
) -> Classification:
    """Classify each beat, and choose the class with the most beats."""
    if recording.intervals:
        raise InputError(
            f"{source} gives beat times only, and a moments model needs a signal; "
            "give an ECG, or a wavelet model"
        )
    _, features = beat_features(recording)
    if len(features) < FEWEST_CLASSIFIED_BEATS:
        raise InputError(
            f"{source} is too short or holds no ECG: it has {len(features)} whole readable beats, "
            f"and {FEWEST_CLASSIFIED_BEATS} are needed; record for longer, or check "
            f"{option('lead')} and {option('fs')}"
        )
    if recording.millivolts is None:
        remark = "its unit is unknown and is taken as mV; the class depends on that"
        notify(Message(f"{source}: {remark}"))
    classes = model.classifier.classes
    counts = np.bincount(model.classifier.predict(features), minlength=len(classes))
    beats = dict(zip(classes, counts.tolist(), strict=True))
    text = "beats: " + ", ".join(f"{count:,} {name}" for name, count in beats.items())
    return Classification(classes[counts.argmax()], text, {"beats": beats})


def _by_wavelet(recording: Recording, model: ClassifierModel, source: str) -> Classification:
    require("pywt")
    wavelet, band, hours = (model.settings[key] for key in ("wavelet", "band", "hours"))
    result = analyze(recording)
    if result.summary.verdict == "no_ecg":
        raise InputError(
            f"{source} holds no readable ECG; check {option('lead')} and {option('fs')}"
        )
    rr = result.beats.rr[result.beats.readable].astype(float)
    try:
        series = resample_rr(rr[first_hours(rr, hours)])
    except ValueError as error:
        raise InputError(
            f"{source} does not suit this model: {error}; use holter analyze"
        ) from error
    share = float(energy_shares(series, wavelet)[WAVELET_BANDS.index(band)])
    class_name = model.classifier.classes[model.classifier.predict(np.array([[share]]))[0]]
    text = f"{wavelet} {band} has {100 * share:.3g} % of the energy of the first {hours:g} h"
    return Classification(class_name, text, {"energy_share": share, **model.settings})
