"""The running totals that the summary is made from."""

import math

from ..runtime import Seconds, State, Total, kernel
from ..runtime.tables import BeatRow

SURE_RHYTHM_S = 10.0  # noise does not give readable beats in a row for this long


class Totals(State):
    beats: Total
    judged: Total  # beats that the AF detector could judge
    flagged: Total
    # The RR intervals that end at a readable beat
    intervals: Total
    interval_time: Seconds
    stretch: Seconds  # the sum of the latest ones in a row
    longest_stretch: Seconds


@kernel
def count_beat(totals: Totals, beat: BeatRow) -> None:
    totals.beats += 1
    if beat.ready and beat.readable:
        totals.judged += 1
    if beat.af:
        totals.flagged += 1
    if beat.readable and not math.isnan(beat.rr):
        totals.intervals += 1
        totals.interval_time += beat.rr
        totals.stretch += beat.rr
        totals.longest_stretch = max(totals.longest_stretch, totals.stretch)
    else:
        totals.stretch = 0.0
