"""The running totals that the summary is made from."""

import math

from ..runtime import Seconds, State, Total, kernel
from ..runtime.tables import BeatRow

SURE_RHYTHM_S = 10.0  # of readable beats in a row, which noise does not give


class Totals(State):
    beats: Total
    judged: Total
    flagged: Total
    # Of readable RR intervals
    intervals: Total
    interval_time: Seconds
    run: Seconds
    longest_run: Seconds


@kernel
def count_beat(totals: Totals, beat: BeatRow) -> None:
    totals.beats += 1
    totals.judged += beat.ready and beat.readable
    totals.flagged += beat.af
    if beat.readable and not math.isnan(beat.rr):
        totals.intervals += 1
        totals.interval_time += beat.rr
        totals.run += beat.rr
        totals.longest_run = max(totals.longest_run, totals.run)
    else:
        totals.run = 0.0
