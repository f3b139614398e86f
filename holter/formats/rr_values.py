"""What a list of numbers must be like to be taken for RR intervals."""

import numpy as np
from numpy.typing import ArrayLike

from holter.formats.recording import Block, Recording

# The median interval lies within these bounds, which are wide and catch only a wrong unit.
SHORTEST_MEDIAN_RR_S = 0.05
LONGEST_MEDIAN_RR_S = 50.0
LONGEST_PAUSE_S = 120.0  # as in the engine, which is slow to import


def rises_like_beat_times(values: Block) -> bool:
    """Whether each value is above the last. A few true intervals may rise, but by small steps."""
    steps = np.diff(values)
    if len(steps) < 4 or not (steps > 0).all():
        return False
    return bool(len(steps) > 30 or steps.min() > values[0] / 4)


def with_gaps(rr: Block, gaps: dict[int, float], notes: list[str]) -> Block:
    """Put the seconds that were lost before some intervals. NaN tells a short gap from a pause."""
    if not gaps:
        return rr
    notes.append(f"gaps in the beats: {len(gaps)}, {sum(gaps.values()):.0f} s in all")
    rows, values = [], []
    for row, lost in gaps.items():
        needs_mark = bool(lost <= LONGEST_PAUSE_S and rr[row - 1] > 0)
        rows += [row] * (1 + needs_mark)
        values += [np.nan] * needs_mark + [lost]
    return np.insert(rr, rows, values)


def recording_of_rr(rr_seconds: ArrayLike) -> Recording:
    """A copy of a caller's intervals. Straps write 0 for a lost interval, so that is a gap."""
    rr = np.asanyarray(rr_seconds)
    if rr.dtype.kind == "m":
        rr = rr / np.timedelta64(1, "s")
    rr = np.ma.filled(rr.astype(float), np.nan)
    is_zero = rr == 0
    rr[is_zero] = np.nan
    known = rr[np.isfinite(rr)]
    if len(known):
        # A heart that slows steadily does not lengthen its interval by a whole second.
        if rises_like_beat_times(known) and known[-1] - known[0] > 1:
            raise ValueError("these values rise like beat times: give their differences, np.diff")
        median = np.median(known)
        if not SHORTEST_MEDIAN_RR_S <= median <= LONGEST_MEDIAN_RR_S:
            raise ValueError(f"the median RR interval is {median:g}: give them in seconds")
    elif is_zero.any():
        raise ValueError("every RR interval is 0: give the seconds from each beat to the next")
    return Recording.of_intervals("RR intervals", lambda: iter([rr]))
