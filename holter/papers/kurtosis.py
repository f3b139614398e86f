"""Kurtosis screening (Queiroz 2017): fits its bands, and makes the paper's tables.

The paper has three screens for a window of beats. S_A asks whether their mean kurtosis is in the
band of the AF group. S_Ad asks the same of their mean deviation from that band's centre. C_AF asks
for both.

Departures from the paper: beats count as AF by their rhythm label, not by their database, and the
screens are scored on windows of records that the bands were not fitted on.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holter import formats
from holter.api import analyze
from holter.engine.rhythm.kurtosis_bands import KurtosisModel
from holter.engine.rhythm.rules import SIGMAS
from holter.evaluation import Confusion, read_reference
from holter.evaluation.counts import ratio
from holter.outputs.spans import Floats, inside

BEAT_MEASURES = ("rr", "variance", "skewness", "kurtosis")
SCREENS = ("S_A", "S_Ad", "C_AF")
PAPER_WINDOW_BEATS = (5, 10, 20)
RECORD_FOLDS = 5
FEWEST_AF_RECORDS = 2


@dataclass(frozen=True)
class MeasuredRecord:
    values: Floats  # a row for each beat, and a column for each of BEAT_MEASURES
    af: Floats  # for each beat: 1 in AF, 0 outside it, and NaN if it is in neither group

    def windows(self, af: bool, window: int) -> Floats:
        """Return the kurtosis of every run of `window` beats that is wholly in one group."""
        kurtosis = np.where(self.af == af, self.values[:, -1], np.nan)
        if len(kurtosis) < window:
            return np.empty((0, window))
        runs = sliding_window_view(kurtosis, window)
        return runs[np.isfinite(runs).all(axis=1)]


def measure_record(
    record: Path, strip_label: str | None, lead: str | None, before: float, after: float
) -> MeasuredRecord:
    """Measure each beat from `before` seconds before its R peak to `after` seconds after it."""
    recording = formats.open_recording(record, lead=lead)
    if recording.intervals:
        raise formats.InputError(f"{record} has no signal, and kurtosis needs one")
    beats = analyze(recording, before=before, after=after).beats
    if strip_label:
        af = np.full(len(beats), np.nan if strip_label == "~" else float(strip_label == "A"))
    else:
        reference = read_reference(record)
        af = inside(beats.time, reference.af).astype(float)
        af[inside(beats.time, reference.atrial_flutter)] = np.nan
    af[~beats.readable] = np.nan
    return MeasuredRecord(np.column_stack([beats[name] for name in BEAT_MEASURES]), af)


def fit_model(
    records: list[MeasuredRecord], before: float, after: float, window: int
) -> KurtosisModel | None:
    """Fit the bands, or return None if too few records have AF.

    As in the paper, each record counts once, however long it is.
    """
    af_windows = [runs for record in records if len(runs := record.windows(True, window))]
    if len(af_windows) < FEWEST_AF_RECORDS:
        return None
    means = np.array([runs.mean() for runs in af_windows])
    deviations = np.array([np.abs(runs - means.mean()).mean() for runs in af_windows])
    bands = (means.mean(), means.std(), deviations.mean(), deviations.std())
    centre, spread, deviation_centre, deviation_spread = (round(float(x), 6) for x in bands)
    return KurtosisModel(centre, spread, deviation_centre, deviation_spread, before, after, window)


def screen(model: KurtosisModel, runs: Floats) -> Floats:
    """Whether each of SCREENS (rows) calls each window (columns) AF, as the engine's rules do."""
    by_mean = np.abs(runs.mean(axis=1) - model.centre) <= SIGMAS * model.spread
    deviation = np.abs(runs - model.centre).mean(axis=1)
    by_deviation = np.abs(deviation - model.deviation_centre) <= SIGMAS * model.deviation_spread
    return np.array([by_mean, by_deviation, by_mean & by_deviation])


def cross_validate(records: list[MeasuredRecord], window: int) -> dict[str, Confusion]:
    """Score each screen on every window, with bands fitted on the other folds' records."""
    # Sorting the records with AF first gives each fold an equal share of them.
    records = sorted(records, key=lambda record: not (record.af == 1).any())
    scores = dict.fromkeys(SCREENS, Confusion())
    for fold in range(RECORD_FOLDS):
        others = [record for i, record in enumerate(records) if i % RECORD_FOLDS != fold]
        model = fit_model(others, before=0, after=0, window=window)
        if model is None:
            continue
        for record in records[fold::RECORD_FOLDS]:
            in_af = screen(model, record.windows(True, window))
            outside_af = screen(model, record.windows(False, window))
            for name, af_calls, other_calls in zip(SCREENS, in_af, outside_af, strict=True):
                tp, fp = int(af_calls.sum()), int(other_calls.sum())
                scores[name] += Confusion(tp, fp, len(af_calls) - tp, len(other_calls) - fp)
    return scores


def spread(records: list[MeasuredRecord], af: bool) -> Floats:
    """Return the lowest, median and highest (rows) of the records' medians, for one group.

    There is a column for each of BEAT_MEASURES.
    """
    medians = []
    for record in records:
        values = record.values[record.af == af]
        values = values[np.isfinite(values).all(axis=1)]
        if len(values):
            medians.append(np.median(values, axis=0))
    if not medians:
        return np.full((3, len(BEAT_MEASURES)), np.nan)
    return np.percentile(medians, (0, 50, 100), axis=0)


def spread_table(records: list[MeasuredRecord]) -> Iterator[dict[str, Any]]:
    """Yield a row for each group and measure."""
    for group, af in (("AF", True), ("not AF", False)):
        for measure, limits in zip(BEAT_MEASURES, spread(records, af).T.tolist(), strict=True):
            named_limits = dict(zip(("lowest", "median", "highest"), limits, strict=True))
            yield {"group": group, "measure": measure, **named_limits}


def screen_table(records: list[MeasuredRecord], window: int) -> Iterator[dict[str, Any]]:
    """Yield a row of scores for each screen, at the paper's windows and at `window`."""
    for beats in sorted({*PAPER_WINDOW_BEATS, window}):
        for name, counts in cross_validate(records, beats).items():
            right = counts.tp + counts.tn
            accuracy = ratio(right, right + counts.fp + counts.fn)
            scores = {"se": counts.se, "sp": counts.sp, "accuracy": accuracy}
            yield {"beats": beats, "screen": name, **scores}
