"""The running totals that the summary is made from."""

import math

from ..runtime import (
    Count,
    Double,
    Duration,
    Seconds,
    Single,
    State,
    Total,
    double_kernel,
    kernel,
)
from ..runtime.tables import BeatRow

SURE_RHYTHM_S = 10.0  # noise does not give readable beats in a row for this long


class FindingRow(State):
    """The totals of all spans of one kind."""

    count: Total
    duration: Seconds
    longest: Seconds
    longest_start: Seconds
    certain: bool  # any one of them was
    longest_certain: bool
    longest_rate: Single  # in beats a minute, or 0 if unknown


class Intervals(State):
    """The RR intervals within one span, which give its rate."""

    count: Count
    mean: Duration


class Totals(State):
    beats: Total
    judged: Total  # beats that the AF detector could judge
    flagged: Total
    p_af_sum: Double  # over the judged beats
    # The RR intervals that end at a readable beat
    intervals: Total
    interval_time: Seconds
    stretch: Duration  # the sum of the latest ones in a row
    longest_stretch: Duration
    other_pauses: FindingRow  # the pauses that were not asystole too


@kernel
def count_beat(totals: Totals, beat: BeatRow) -> None:
    totals.beats += 1
    if beat.ready and beat.readable:
        totals.judged += 1
        totals.p_af_sum += beat.p_af
    if beat.af:
        totals.flagged += 1
    if beat.readable and not math.isnan(beat.rr):
        totals.intervals += 1
        totals.interval_time += beat.rr
        totals.stretch += beat.rr
        totals.longest_stretch = max(totals.longest_stretch, totals.stretch)
    else:
        totals.stretch = 0.0


@kernel
def add_interval(intervals: Intervals, rr: float) -> None:
    intervals.count += 1
    intervals.mean += (rr - intervals.mean) / intervals.count


@double_kernel
def add_to_finding(
    row: FindingRow, start: float, end: float, certain: bool, intervals: Intervals
) -> None:
    """Count one span. Its rate is known if its intervals cover most of it."""
    length = end - start
    row.count += 1
    row.duration += length
    row.certain |= certain
    if length >= row.longest:
        row.longest, row.longest_start, row.longest_certain = length, start, certain
        covered = 2 * intervals.count * intervals.mean > length
        row.longest_rate = 60 / intervals.mean if covered else 0.0
