"""The JSON files of fitted classifiers. They hold only names and numbers, so run no code."""

import json
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from holter.engine.networks.weights_file import FORMAT as FUSED_FORMAT
from holter.engine.rhythm.kurtosis_bands import FORMAT as KURTOSIS_FORMAT
from holter.formats import InputError
from holter.outputs.atomic import replacing
from holter.outputs.spans import Floats
from holter.papers.classifier import KINDS, SCALING, SHAPES, Classifier
from holter.papers.wavelet import BANDS, LEAST_HOURS, MOST_HOURS, WAVELETS

MOMENTS, WAVELET, VERSION = "holter-moments", "holter-wavelet", 1
CLASSES = ("sinus", "af", "intracardiac")
LARGEST_FILE, LARGEST_SIDE, LARGEST_NUMBER = 1 << 24, 20_000, 1e30


@dataclass(frozen=True)
class Model:
    format: str
    settings: dict[str, Any]
    classifier: Classifier


def write_model(model: Model, path: Path) -> None:
    stored = {
        "format": model.format,
        "version": VERSION,
        **model.settings,
        "classifier": model.classifier.kind,
        "classes": model.classifier.classes,
        "arrays": {name: array.tolist() for name, array in model.classifier.arrays.items()},
    }
    with replacing(path) as scratch:
        scratch.write_text(json.dumps(stored, allow_nan=False) + "\n", encoding="utf-8")


def read_model(path: Path) -> Model:
    try:
        with path.open("rb") as file:
            return parse_model(file.read(LARGEST_FILE), str(path))
    except OSError as error:
        raise InputError(
            f"cannot read the model {path} ({error.strerror}); check --model"
        ) from error


def parse_model(text: bytes, source: str) -> Model:
    try:
        stored = json.loads(text)
        kind = stored["format"]
    except (ValueError, TypeError, KeyError, RecursionError):
        kind = None
    if kind in (KURTOSIS_FORMAT, FUSED_FORMAT):
        name = kind.removeprefix("holter-")
        raise InputError(f"{source} is a {name} model; use it with holter analyze --model")
    if kind not in (MOMENTS, WAVELET):
        raise InputError(
            f"{source} is not a whole classifier model; "
            "make one with holter fit moments or holter fit wavelet"
        )
    if stored.get("version") != VERSION:
        raise InputError(f"{source} is of an unknown version; upgrade holter, or fit it again")
    try:
        if kind == MOMENTS:
            return Model(kind, {}, _classifier(stored, features=3))
        return Model(kind, _wavelet_settings(stored), _classifier(stored, features=1))
    except ValueError as error:
        raise InputError(f"{source} has no valid {error}; fit it again") from error


def _choice(stored: dict[str, Any], name: str, choices: tuple[str, ...]) -> str:
    if stored.get(name) not in choices:
        raise ValueError(name)
    return stored[name]


def _wavelet_settings(stored: dict[str, Any]) -> dict[str, Any]:
    hours: Any = stored.get("hours")
    if type(hours) not in (int, float) or not LEAST_HOURS <= hours <= MOST_HOURS:
        raise ValueError("hours")
    wavelet, band = _choice(stored, "wavelet", WAVELETS), _choice(stored, "band", BANDS)
    return {"wavelet": wavelet, "band": band, "hours": hours}


def _classifier(stored: dict[str, Any], features: int) -> Classifier:
    kind, classes = _choice(stored, "classifier", KINDS), stored.get("classes")
    known = isinstance(classes, list) and all(name in CLASSES for name in classes)
    if not (known and classes and 2 <= len(classes) == len(set(classes))):
        raise ValueError("classes")
    sizes = {"features": features, "classes": len(classes), "pairs": math.comb(len(classes), 2)}
    arrays = {
        name: _array(stored, name, shape, sizes) for name, shape in (SCALING | SHAPES[kind]).items()
    }
    return Classifier(kind, tuple(classes), arrays)


def _array(
    stored: dict[str, Any], name: str, shape: tuple[str, ...], sizes: dict[str, int]
) -> Floats:
    """Check one array against `sizes`, to which it adds those it is the first to show."""
    try:
        array = np.array(stored["arrays"][name], dtype=float)
        valid = (np.abs(array) < LARGEST_NUMBER).all() and all(
            0 < size <= LARGEST_SIDE and sizes.setdefault(side, size) == size
            for side, size in zip(shape, array.shape, strict=True)
        )
    except (ValueError, TypeError, KeyError, OverflowError):
        valid = False
    if not valid:
        raise ValueError(f"array {name}")
    return array
