"""Fits the bands of S_A and S_Ad (Queiroz 2017) on the AF beats of annotated records.

Refit the shipped bands with: python -m holter.methods.kurtosis FOLDER... > kurtosis.json
"""

import json
import sys
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import replay
from holter.engine import Monitor, analyze_blocks
from holter.engine.options import MOMENT_WINDOW
from holter.evaluation import find_records, read_reference
from holter.evaluation.spans import Floats, inside


def af_windows(folders: Iterable[str], window: int) -> Iterator[Floats]:
    """Yield, for each record with AF, the kurtosis of every run of `window` beats in it."""
    for folder in folders:
        for record, label in find_records(folder).items():
            recording = replay.open_recording(record)
            beats = analyze_blocks(Monitor(recording.fs), recording.blocks()).beats
            af = label == "A" if label else inside(beats.time, read_reference(record).af)
            kurtosis = np.where(af & beats.readable, beats.kurtosis, np.nan)
            if len(kurtosis) >= window:
                runs = sliding_window_view(kurtosis, window)
                if len(runs := runs[np.isfinite(runs).all(axis=1)]):
                    yield runs


def fit_bands(records: list[Floats]) -> dict[str, float]:
    """Each record counts once, as in the paper, however long it is."""
    means = [runs.mean() for runs in records]
    deviations = [np.abs(runs - np.mean(means)).mean() for runs in records]
    return {
        "centre": float(np.mean(means)),
        "spread": float(np.std(means)),
        "deviation_centre": float(np.mean(deviations)),
        "deviation_spread": float(np.std(deviations)),
    }


if __name__ == "__main__":
    bands = fit_bands(list(af_windows(sys.argv[1:], MOMENT_WINDOW)))
    print(json.dumps({"format": "holter-kurtosis", "version": 1} | bands, indent=1))
