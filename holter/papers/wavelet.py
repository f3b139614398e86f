"""The features of Güzeler 2019: each wavelet band's share of the energy of a long RR series."""

import numpy as np

from holter.outputs.spans import Floats
from holter.papers.classifier import Indices

WAVELETS = ("db1", "db2", "db3", "db4", "db5", "db6")
WAVELET_BANDS = ("D1", "D2", "D3", "D4", "A4")  # the details of four levels, and the approximation
PAPER_HOURS = 12.0
LEAST_HOURS = 0.1
MOST_HOURS = 1000.0
SHORTEST_SERIES_RR_S = 1e-3
LONGEST_SERIES_RR_S = 2.0
SERIES_FS = 4  # Hz


def first_hours(rr: Floats, hours: float) -> Indices:
    """Return the indices of the first usable intervals that add up to `hours`.

    Raises ValueError if there are too few, or if they are all equal.
    """
    usable = np.flatnonzero((rr > SHORTEST_SERIES_RR_S) & (rr <= LONGEST_SERIES_RR_S))
    elapsed_hours = np.cumsum(rr[usable]) / 3600
    if not len(usable) or elapsed_hours[-1] < hours:
        found = np.floor(rr[usable].sum() / 36) / 100  # hours, rounded down to two decimals
        raise ValueError(f"it has {found:g} h of usable RR intervals, and {hours:g} h are needed")
    chosen = usable[elapsed_hours <= hours]
    if np.ptp(rr[chosen]) < 1e-6:
        raise ValueError("its RR intervals are all equal, so their wavelet energy is zero")
    return chosen


def resample_rr(rr: Floats) -> Floats:
    """Resample the intervals to SERIES_FS, on their own cumulative time, and remove the mean."""
    from scipy.interpolate import PchipInterpolator

    times = np.cumsum(rr)
    series = PchipInterpolator(times, rr)(np.arange(times[0], times[-1], 1 / SERIES_FS))
    return series - series.mean()


def energy_shares(series: Floats, wavelet: str) -> Floats:
    """Return the share of the energy in each of WAVELET_BANDS."""
    import pywt

    energy = np.array([band @ band for band in pywt.wavedec(series, wavelet, level=4)[::-1]])
    return energy / energy.sum()
