"""The JSON files of fitted classifiers. They hold only names and numbers, never code."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from holter.engine.networks.weights_file import FORMAT as FUSED_FORMAT
from holter.engine.rhythm.kurtosis_bands import FORMAT as KURTOSIS_FORMAT
from holter.formats import InputError
from holter.formats.messages import option
from holter.outputs.atomic import replacing
from holter.outputs.spans import Floats
from holter.papers.classifier import CLASSIFIER_KINDS, CLASSIFIER_SHAPES, SCALING_SHAPES, Classifier
from holter.papers.moments import MOMENT_COUNT
from holter.papers.wavelet import LEAST_HOURS, MOST_HOURS, WAVELET_BANDS, WAVELETS

MOMENTS_FORMAT = "holter-moments"
WAVELET_FORMAT = "holter-wavelet"
CLASSIFIER_FORMAT_VERSION = 1
CLASS_NAMES = ("sinus", "af", "intracardiac")
# Limits that keep a damaged file from using up the memory, or from causing an overflow
LARGEST_MODEL_BYTES = 1 << 24
LARGEST_ARRAY_SIDE = 20_000
LARGEST_ARRAY_VALUE = 1e30


@dataclass(frozen=True)
class ClassifierModel:
    format: str  # MOMENTS_FORMAT or WAVELET_FORMAT
    settings: dict[str, Any]  # how the features are computed
    classifier: Classifier


def write_model(model: ClassifierModel, path: Path) -> None:
    stored = {
        "format": model.format,
        "version": CLASSIFIER_FORMAT_VERSION,
        **model.settings,
        "classifier": model.classifier.kind,
        "classes": model.classifier.classes,
        "arrays": {name: array.tolist() for name, array in model.classifier.arrays.items()},
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(stored, allow_nan=False) + "\n", encoding="utf-8")


def read_model(path: Path) -> ClassifierModel:
    try:
        with path.open("rb") as file:
            return parse_model(file.read(LARGEST_MODEL_BYTES), str(path))
    except OSError as error:
        raise InputError(
            f"cannot read the model {path} ({error.strerror}); check {option('model')}"
        ) from error


def parse_model(text: bytes, source: str) -> ClassifierModel:
    try:
        stored = json.loads(text)
        kind = stored["format"]
    except (ValueError, TypeError, KeyError, RecursionError):
        kind = None
    if kind in (KURTOSIS_FORMAT, FUSED_FORMAT):
        name = kind.removeprefix("holter-")
        raise InputError(f"{source} is a {name} model; use it with holter analyze --model")
    if kind not in (MOMENTS_FORMAT, WAVELET_FORMAT):
        raise InputError(
            f"{source} is not a whole classifier model; "
            "make one with holter fit moments or holter fit wavelet"
        )
    if stored.get("version") != CLASSIFIER_FORMAT_VERSION:
        raise InputError(f"{source} is of an unknown version; upgrade holter, or fit it again")
    try:
        if kind == MOMENTS_FORMAT:
            return ClassifierModel(kind, {}, _classifier(stored, features=MOMENT_COUNT))
        return ClassifierModel(kind, _wavelet_settings(stored), _classifier(stored, features=1))
    except ValueError as error:
        raise InputError(f"{source} has no valid {error}; fit it again") from error


# The functions below raise a ValueError whose text names the invalid field.


def _choice(stored: dict[str, Any], name: str, choices: tuple[str, ...]) -> str:
    if stored.get(name) not in choices:
        raise ValueError(name)
    return stored[name]


def _wavelet_settings(stored: dict[str, Any]) -> dict[str, Any]:
    hours: Any = stored.get("hours")
    if type(hours) not in (int, float) or not LEAST_HOURS <= hours <= MOST_HOURS:
        raise ValueError("hours")
    wavelet, band = _choice(stored, "wavelet", WAVELETS), _choice(stored, "band", WAVELET_BANDS)
    return {"wavelet": wavelet, "band": band, "hours": hours}


def _classifier(stored: dict[str, Any], features: int) -> Classifier:
    kind = _choice(stored, "classifier", CLASSIFIER_KINDS)
    classes = stored.get("classes")
    if not isinstance(classes, list) or not all(name in CLASS_NAMES for name in classes):
        raise ValueError("classes")
    if len(classes) < 2 or len(set(classes)) < len(classes):
        raise ValueError("classes")
    sizes = {"features": features, "classes": len(classes), "pairs": math.comb(len(classes), 2)}
    shapes = SCALING_SHAPES | CLASSIFIER_SHAPES[kind]
    arrays = {name: _array(stored, name, shape, sizes) for name, shape in shapes.items()}
    return Classifier(kind, tuple(classes), arrays)


def _array(
    stored: dict[str, Any], name: str, shape: tuple[str, ...], sizes: dict[str, int]
) -> Floats:
    """Read one array and check its shape against `sizes`. A size not yet known is added there."""
    try:
        array = np.array(stored["arrays"][name], dtype=float)
        valid = (np.abs(array) < LARGEST_ARRAY_VALUE).all() and all(
            0 < size <= LARGEST_ARRAY_SIDE and sizes.setdefault(side, size) == size
            for side, size in zip(shape, array.shape, strict=True)
        )
    except (ValueError, TypeError, KeyError, OverflowError):
        valid = False
    if not valid:
        raise ValueError(f"array {name}")
    return array
