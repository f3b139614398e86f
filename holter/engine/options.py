"""A monitor's options, checked once and with messages fit to show a user."""

import math
import os
from dataclasses import dataclass, field, replace
from numbers import Integral, Real

from .features.moments import MAX_WINDOW_BEATS
from .fusion.lead import MOST_LEADS
from .networks.weights_file import SHIPPED_WEIGHTS, holds_weights, parse_weights
from .rhythm.judge import DETECTORS
from .rhythm.kurtosis_bands import SHIPPED_BANDS, KurtosisModel
from .runtime import Rows

DEFAULT_DETECTOR = "fused"
# The sample rate, in Hz
LOWEST_FS = 50.0
HIGHEST_FS = 4096.0
# `window`, in beats
SMALLEST_WINDOW = 5
DEFAULT_RR_WINDOW = 8
# `before` plus `after`
SHORTEST_BEAT_S = 0.05
LONGEST_BEAT_S = 1.0
# In beats a minute
DEFAULT_BRADY_RATE = 40.0
BRADY_RANGE = (10.0, 79.0)
DEFAULT_TACHY_RATE = 140.0
TACHY_RANGE = (80.0, 300.0)

LARGEST_MODEL_BYTES = 1 << 20  # no more of a model file is read


def check_range(name: str, value: object, low: float, high: float, unit: str) -> float:
    if not (isinstance(value, Real) and low <= float(value) <= high):
        allowed = f"{low:g} {unit} or more" if high == math.inf else f"{low:g} to {high:g} {unit}"
        shown = f"{float(value):g}" if isinstance(value, Real) else repr(value)
        raise ValueError(f"{name} is {shown}, but must be {allowed.strip()}")
    return float(value)


def check_leads(leads: object) -> int:
    if (
        isinstance(leads, bool)
        or not isinstance(leads, Integral)
        or not 1 <= int(leads) <= MOST_LEADS
    ):
        raise ValueError(f"leads is {leads!r}, but must be the number of leads, 1 to {MOST_LEADS}")
    return int(leads)


def _check_window(window: int) -> int:
    check_range("window", window, SMALLEST_WINDOW, MAX_WINDOW_BEATS, "beats")
    if not isinstance(window, Integral):
        raise ValueError(f"window is {window}, but must be a whole number of beats")
    return int(window)


@dataclass(frozen=True)
class Options:
    detector: str
    window: int
    kurtosis: KurtosisModel  # with the beat window and the beat count in use
    min_episode: float
    threshold: float
    brady_rate: float
    tachy_rate: float
    weights: Rows = field(compare=False, repr=False)


def _read_model(path: str | os.PathLike[str]) -> tuple[KurtosisModel | None, Rows]:
    """Read kurtosis bands or network weights. The engine reads no other file of the user's."""
    try:
        with open(os.fspath(path), "rb") as file:
            text = file.read(LARGEST_MODEL_BYTES)
    except OSError as error:
        raise ValueError(f"cannot read the model {path}: {error.strerror}") from error
    if holds_weights(text):
        return None, parse_weights(text, os.fspath(path))
    return KurtosisModel.parse(text, os.fspath(path)), SHIPPED_WEIGHTS


def choose_options(
    detector: str | None,
    window: int | None,
    min_episode: float,
    threshold: float,
    brady_rate: float,
    tachy_rate: float,
    before: float | None = None,
    after: float | None = None,
    model: str | os.PathLike[str] | None = None,
) -> Options:
    """Check the arguments of a monitor, and fill in the defaults."""
    bands, weights = (None, SHIPPED_WEIGHTS) if model is None else _read_model(model)
    if detector is None:
        detector = DEFAULT_DETECTOR if bands is None else "kurtosis"
    if detector not in DETECTORS:
        raise ValueError(f"unknown detector {detector!r}: use {', '.join(DETECTORS)}")
    fitted = bands or SHIPPED_BANDS
    before = fitted.before if before is None else before
    after = fitted.after if after is None else after
    kurtosis = replace(
        fitted,
        window=_check_window(fitted.window if window is None else window),
        before=check_range("before", before, 0, LONGEST_BEAT_S, "s"),
        after=check_range("after", after, 0, LONGEST_BEAT_S, "s"),
    )
    length = round(kurtosis.before + kurtosis.after, 9)
    check_range("before + after", length, SHORTEST_BEAT_S, LONGEST_BEAT_S, "s")
    if bands and kurtosis != fitted:
        raise ValueError(f"{model} sets the window, before and after: leave them out, or refit it")
    threshold = check_range("the threshold", threshold, 0.01, 0.99, "")
    return Options(
        detector,
        DEFAULT_RR_WINDOW if window is None else kurtosis.window,
        kurtosis,
        check_range("the minimum episode length", min_episode, 0, math.inf, "s"),
        threshold if detector == "fused" else 0.5,  # the rules give only 0 or 1
        check_range("the bradycardia rate", brady_rate, *BRADY_RANGE, "bpm"),
        check_range("the tachycardia rate", tachy_rate, *TACHY_RANGE, "bpm"),
        weights,
    )
