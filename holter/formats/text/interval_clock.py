"""Checks RR intervals against the times of their rows.

An app may write the latest interval again until the next beat comes, and it writes nothing while
the strap is out of reach. The intervals alone show neither.

1. If the intervals add up to more time than the clock shows, repeats are left out.
2. A row's delay is its time minus the sum of the intervals so far. Where the delay rises and stays
   higher, beats were lost. After a mere stall it falls again.
"""

import numpy as np

from holter.formats.limits import GAP_INTERVAL_S
from holter.formats.recording import Block
from holter.formats.rr_values import with_gaps

_MIN_STAMPS = 5
_CLOCK_TOLERANCE = 0.05  # the share by which the intervals' sum may differ from the clock
_MIN_GAP_S = 2.0  # A strap sends once a second, and a phone may stamp a packet a second late.
_STAMPS_BEFORE_GAP = 8
_STAMPS_AFTER_GAP = 64  # The delay must stay higher for this many.
_LONGEST_REPEAT_S = 10.0  # A value that stands for longer is left over from a lost strap.
_INSTANT_S = 1e-3


def follow_clock(rr: Block, clocks: list[Block], notes: list[str]) -> Block:
    """Return the intervals without repeats and with gaps, by the first clock that fits them.

    All are in seconds, and each clock has a time for each interval.
    """
    rr = rr.clip(max=1e30)
    for clock in clocks:
        is_known = ~np.isnan(clock)
        if len(np.unique(clock[is_known & (rr > 0)])) < _MIN_STAMPS:
            continue
        # A value without a time came with the last one that has a time.
        last_known = np.maximum.accumulate(
            np.where(is_known, np.arange(len(rr)), is_known.argmax())
        )
        beats, times = _without_repeats(rr, clock[last_known])
        if (gaps := _find_gaps(beats, times)) is None:
            continue
        if len(beats) < len(rr):
            repeats = len(rr) - len(beats)
            notes.append(f"rows that repeat an interval, by the time column, left out: {repeats}")
        share = np.nansum(beats[1:]) / max(np.ptp(times) - sum(gaps.values()), _INSTANT_S)
        if abs(share - 1) > 2 * _CLOCK_TOLERANCE and np.ptp(times) > 60:
            notes.append(
                f"the intervals add up to {share:.0%} of the time that their rows span, "
                "so beats may be missing or extra"
            )
        return with_gaps(beats, gaps, notes)
    return rr


def _without_repeats(rr: Block, times: Block) -> tuple[Block, Block]:
    """Keep as many of each run of equal values as the clock has room for."""
    steps = np.diff(times)
    if not (steps > 0).any():
        return rr, times
    row_step = float(np.median(steps[steps > 0]))
    values = np.nan_to_num(rr)
    is_new = values[1:] != values[:-1]
    is_usual = (steps >= 0) & (steps < max(GAP_INTERVAL_S, 3 * row_step))
    is_usual &= values[1:] < GAP_INTERVAL_S
    room = steps[is_usual].sum() * (1 + _CLOCK_TOLERANCE)
    if not values[1:][is_usual & is_new].sum() < room < values[1:][is_usual].sum():
        return rr, times
    # Few repeats in a short list may be true beats with coarse timestamps.
    if values[1:][is_usual].sum() - room < 2 * row_step:
        return rr, times
    starts = np.flatnonzero(np.append(True, is_new)).tolist()
    rows: list[int] = []
    beat_times: list[float] = []
    beat_time = times[0]
    for first, stop in zip(starts, [*starts[1:], len(rr)], strict=True):
        value = values[first]
        # The beat came after the row before, and no later than the first row that shows it.
        beat_time = min(max(beat_time + value, times[first] - row_step), times[first])
        last_beat_time = times[stop - 1] - value / 2
        if stop < len(rr) and is_usual[stop - 1]:
            last_beat_time = times[stop] - row_step / 2 - values[stop]
        repeats = 0
        if value and 0 < last_beat_time - beat_time < _LONGEST_REPEAT_S:
            repeats = round(min((last_beat_time - beat_time) / value, stop - first - 1))
        rows += [first] * (1 + repeats)
        beat_times += [beat_time + count * value for count in range(1 + repeats)]
        beat_time = beat_times[-1]
    return rr[rows], np.array(beat_times)


def _find_gaps(rr: Block, times: Block) -> dict[int, float] | None:
    """Return the seconds lost before some intervals, or None if the clock does not fit."""
    rows = np.flatnonzero(rr > 0)
    is_last_of_stamp = np.append(np.diff(times[rows]) != 0, True)
    lasts = rows[is_last_of_stamp]
    firsts = rows[np.roll(is_last_of_stamp, 1)]
    if len(lasts) < _MIN_STAMPS:
        return None
    sums = np.nancumsum(rr)[lasts]
    stamps = times[lasts]
    # Rows may arrive in bursts, so the two are compared over several stamps.
    lag = min(_STAMPS_BEFORE_GAP, len(lasts) // 4)
    summed = np.maximum(sums[lag:] - sums[:-lag], _INSTANT_S)
    if not 0.5 < np.median((stamps[lag:] - stamps[:-lag]) / summed) < 3:
        return None
    min_gap = max(_MIN_GAP_S, 1.5 * float(np.median(np.diff(stamps))))
    delays = stamps - sums
    gaps = {}
    since = 0
    for index in (np.flatnonzero(np.diff(delays) > min_gap) + 1).tolist():
        before = delays[max(since, index - _STAMPS_BEFORE_GAP) : index]
        after = delays[index : index + _STAMPS_AFTER_GAP]
        lost = after.min() - max(np.median(before), before[-1])
        if lost > min_gap:
            gaps[int(firsts[index])] = float(lost)
            since = index
    return gaps
