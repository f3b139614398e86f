"""Wavelet energy of a long RR series (Güzeler 2019).

The paper's table has a column a level, so each SVM is taken to see one band's share alone.
"""

import numpy as np

from holter.outputs.spans import Floats
from holter.papers.classifier import Labels, fit_classifier

WAVELETS = ("db1", "db2", "db3", "db4", "db5", "db6")
BANDS = ("D1", "D2", "D3", "D4", "A4")
CLASSES = ("sinus", "af")
HOURS, LEAST_HOURS, MOST_HOURS = 12.0, 0.1, 1000.0
LONGEST_RR, SERIES_FS = 2.0, 4


def first_hours(rr: Floats, hours: float) -> Labels:
    """Index the usable intervals that fill the first `hours`. Raises ValueError if too few."""
    usable = np.flatnonzero((rr > 1e-3) & (rr <= LONGEST_RR))
    elapsed = np.cumsum(rr[usable]) / 3600
    if not len(usable) or elapsed[-1] < hours:
        found = np.floor(rr[usable].sum() / 36) / 100
        raise ValueError(f"it has {found:g} h of usable RR intervals, and {hours:g} h are needed")
    chosen = usable[elapsed <= hours]
    if np.ptp(rr[chosen]) < 1e-6:
        raise ValueError("its RR intervals are all equal, so they have no energy to share out")
    return chosen


def even_series(rr: Floats) -> Floats:
    """The intervals at 4 Hz on their own cumulative time, less their mean."""
    from scipy.interpolate import PchipInterpolator

    times = np.cumsum(rr)
    series = PchipInterpolator(times, rr)(np.arange(times[0], times[-1], 1 / SERIES_FS))
    return series - series.mean()


def energy_shares(series: Floats, wavelet: str) -> Floats:
    """Each of BANDS' share of the energy."""
    import pywt

    energy = np.array([band @ band for band in pywt.wavedec(series, wavelet, level=4)[::-1]])
    return energy / energy.sum()


def leave_one_out(shares: Floats, labels: Labels) -> Labels:
    """Each record's class by an SVM fitted on the others. `shares` has a row a record."""
    found = []
    for held in np.eye(len(labels), dtype=bool):
        svm = fit_classifier("svm", CLASSES, shares[~held], labels[~held])
        found.append(svm.predict(shares[held]))
    return np.concatenate(found)
