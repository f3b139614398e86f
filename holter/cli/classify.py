"""holter classify: run a model from holter fit moments or holter fit wavelet."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from holter.cli import inputs, options
from holter.cli.fitting import say
from holter.engine import BaseMonitor, analyze_blocks
from holter.formats import InputError, Recording
from holter.formats.extras import require
from holter.outputs.base import NOTICE
from holter.outputs.terminal import printable, tell
from holter.papers import moments, wavelet
from holter.papers.model_file import MOMENTS, Model, read_model

FEWEST_BEATS = 5
Finding = tuple[str, str, dict[str, Any]]  # the class, its grounds in words, and as JSON fields


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", metavar="INPUT", help=inputs.INPUT_HELP)
    parser.add_argument(
        "--model",
        dest="model_file",
        type=Path,
        required=True,
        metavar="FILE",
        help="written by holter fit moments or holter fit wavelet",
    )
    inputs.add_file_options(parser)
    options.add_json_option(parser)
    # Opening an input reads the detector's flags, which have no bearing on a classifier.
    unused = argparse.ArgumentParser()
    options.add_detector_options(unused)
    parser.set_defaults(**vars(unused.parse_args([])))


def _by_moments(path: str, recording: Recording, model: Model) -> Finding:
    if recording.intervals:
        raise InputError(
            f"{path} gives beat times only, and a moments model needs a signal; "
            "give an ECG, or a wavelet model"
        )
    features = moments.beat_features(recording)[1]
    if len(features) < FEWEST_BEATS:
        raise InputError(
            f"{path} is too short or holds no ECG: it has {len(features)} whole readable beats, "
            f"and {FEWEST_BEATS} are needed; record for longer, or check --lead and --fs"
        )
    if recording.millivolts is None:
        tell(f"{path}: its unit is unknown and is taken as mV; the class depends on that")
    classes = model.classifier.classes
    counts = np.bincount(model.classifier.predict(features), minlength=len(classes))
    beats = dict(zip(classes, counts.tolist(), strict=True))
    words = ", ".join(f"{count:,} {name}" for name, count in beats.items())
    return classes[counts.argmax()], f"beats: {words}", {"beats": beats}


def _by_wavelet(path: str, recording: Recording, monitor: BaseMonitor, model: Model) -> Finding:
    require("pywt")
    name, band, hours = (model.settings[key] for key in ("wavelet", "band", "hours"))
    result = analyze_blocks(monitor, recording.blocks())
    if result.summary.verdict == "no_ecg":
        raise InputError(f"{path} holds no readable ECG; check --lead and --fs")
    rr = result.beats.rr[result.beats.readable].astype(float)
    try:
        series = wavelet.even_series(rr[wavelet.first_hours(rr, hours)])
    except ValueError as error:
        raise InputError(f"{path} does not suit this model: {error}; use holter analyze") from error
    share = float(wavelet.energy_shares(series, name)[wavelet.BANDS.index(band)])
    found = model.classifier.classes[model.classifier.predict(np.array([[share]]))[0]]
    words = f"{name} {band} has {100 * share:.3g} % of the energy of the first {hours:g} h"
    return found, words, {"energy_share": share, **model.settings}


def run(args: argparse.Namespace) -> int:
    model = read_model(args.model_file)
    recording, monitor = inputs.open_input(args.input, args)
    if model.format == MOMENTS:
        found, words, fields = _by_moments(args.input, recording, model)
    else:
        found, words, fields = _by_wavelet(args.input, recording, monitor, model)
    options.tell_notes(args.input, recording)
    title = printable(inputs.describe(args.input, recording))
    fields = {"input": args.input, "model": model.format, "class": found, **fields}
    text = f"{title}\nClass: {found} ({words})\n{NOTICE}"
    say(args, text, type="classification", **fields, version=1, notice=NOTICE)
    return 0
