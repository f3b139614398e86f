"""Kurtosis screening (Queiroz 2017): fits its bands, and makes the paper's tables.

Departures from the paper: beats count as AF by their rhythm label, not by their database, and the
screens are scored on windows of records that the bands were not fitted on.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from holter import formats
from holter.engine import Monitor, analyze_blocks
from holter.engine.rhythm.kurtosis_bands import KurtosisModel
from holter.engine.rhythm.rules import SIGMAS
from holter.evaluation import Confusion, read_reference
from holter.outputs.spans import Floats, inside

MEASURES = ("rr", "variance", "skewness", "kurtosis")
SCREENS = ("S_A", "S_Ad", "C_AF")
FOLDS = 5
FEWEST_AF_RECORDS = 2


@dataclass(frozen=True)
class Measured:
    """A record's MEASURES, a row a beat; `af` is 1, 0, or NaN for a beat of neither group."""

    values: Floats
    af: Floats

    def windows(self, af: bool, window: int) -> Floats:
        """The kurtosis of every run of `window` beats that lies wholly in one group."""
        kurtosis = np.where(self.af == af, self.values[:, -1], np.nan)
        if len(kurtosis) < window:
            return np.empty((0, window))
        runs = sliding_window_view(kurtosis, window)
        return runs[np.isfinite(runs).all(axis=1)]


def measure_record(
    record: Path, label: str | None, lead: str | None, before: float, after: float
) -> Measured:
    recording = formats.open_recording(record, lead=lead)
    if recording.intervals:
        raise formats.InputError(f"{record} has no signal, and kurtosis needs one")
    monitor = Monitor(recording.fs, before=before, after=after)
    beats = analyze_blocks(monitor, recording.blocks()).beats
    if label:
        af = np.full(len(beats), np.nan if label == "~" else float(label == "A"))
    else:
        reference = read_reference(record)
        af = inside(beats.time, reference.af).astype(float)
        af[inside(beats.time, reference.atrial_flutter)] = np.nan
    af[~beats.readable] = np.nan
    return Measured(np.column_stack([beats[name] for name in MEASURES]), af)


def fit_model(
    records: list[Measured], before: float, after: float, window: int
) -> KurtosisModel | None:
    """None with too little AF. Each record counts once, as in the paper, however long it is."""
    groups = [runs for record in records if len(runs := record.windows(True, window))]
    if len(groups) < FEWEST_AF_RECORDS:
        return None
    means = np.array([runs.mean() for runs in groups])
    deviations = np.array([np.abs(runs - means.mean()).mean() for runs in groups])
    bands = (means.mean(), means.std(), deviations.mean(), deviations.std())
    centre, spread, deviation_centre, deviation_spread = (round(float(x), 6) for x in bands)
    return KurtosisModel(centre, spread, deviation_centre, deviation_spread, before, after, window)


def screen(model: KurtosisModel, runs: Floats) -> Floats:
    """Whether each of SCREENS (rows) calls each window (columns) AF, as the engine's rules do."""
    by_mean = np.abs(runs.mean(axis=1) - model.centre) <= SIGMAS * model.spread
    deviation = np.abs(runs - model.centre).mean(axis=1)
    by_deviation = np.abs(deviation - model.deviation_centre) <= SIGMAS * model.deviation_spread
    return np.array([by_mean, by_deviation, by_mean & by_deviation])


def cross_validate(records: list[Measured], window: int) -> dict[str, Confusion]:
    """Records with AF are dealt out over the folds first, so that each fold has its share."""
    records = sorted(records, key=lambda record: not (record.af == 1).any())
    scores = dict.fromkeys(SCREENS, Confusion())
    for fold in range(FOLDS):
        model = fit_model([r for i, r in enumerate(records) if i % FOLDS != fold], 0, 0, window)
        for record in records[fold::FOLDS] if model else ():
            assert model is not None
            in_af, in_other = (screen(model, record.windows(af, window)) for af in (True, False))
            for name, hits, false in zip(SCREENS, in_af, in_other, strict=True):
                tp, fp = int(hits.sum()), int(false.sum())
                scores[name] += Confusion(tp, fp, len(hits) - tp, len(false) - fp)
    return scores


def spread(records: list[Measured], af: bool) -> Floats:
    """The lowest, median and highest (rows) of the records' own medians of MEASURES (columns)."""
    groups = (record.values[record.af == af] for record in records)
    whole = (values[np.isfinite(values).all(axis=1)] for values in groups)
    medians = [np.median(values, axis=0) for values in whole if len(values)]
    return np.percentile(medians or np.full((1, len(MEASURES)), np.nan), (0, 50, 100), axis=0)
