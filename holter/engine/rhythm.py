"""What happens to every beat, whether it was found in a signal or given as an interval."""

import math

from .episodes import EPISODES, follow_flag
from .irregularity import INTERVALS, add_interval, measure_irregularity
from .kernels import Record, Rows, kernel, layout
from .outbox import OUTBOX
from .quality import QUALITY, readable_clock
from .rules import KURTOSIS_BANDS, apply_rules, judge_by_rules

DETECTORS = ("rules", "irregularity", "kurtosis")
RULES, IRREGULARITY, KURTOSIS = range(len(DETECTORS))

TOTALS = layout(beats="i8", judged="i8", flagged="i8", intervals="i8", interval_time="f8")
RHYTHM = layout(
    detector="i8",
    window="i8",
    outbox=OUTBOX,
    quality=QUALITY,
    totals=TOTALS,
    bands=KURTOSIS_BANDS,
    intervals=INTERVALS,
    episodes=EPISODES,
)


@kernel
def judge_beat(rhythm: Record, beat: Record, has_signal: bool) -> None:
    """Give a beat its rhythm statistics and its AF flag."""
    add_interval(rhythm.intervals, beat.rr)
    beat.rmssd, beat.tpr, beat.entropy = measure_irregularity(rhythm.intervals, rhythm.window)
    apply_rules(rhythm.bands, beat)
    irregularity = rhythm.detector != KURTOSIS
    judge_by_rules(beat, irregularity, irregularity and has_signal, rhythm.detector != IRREGULARITY)


@kernel
def post_beat(rhythm: Record, beat: Record, marks: Rows) -> None:
    """Emit a judged beat, and then whatever it means for the episode."""
    rhythm.outbox.beats += 1
    totals = rhythm.totals
    totals.beats += 1
    totals.judged += beat.ready and beat.readable
    totals.flagged += beat.af
    if beat.readable and not math.isnan(beat.rr):
        totals.intervals += 1
        totals.interval_time += beat.rr
    readable = readable_clock(rhythm.quality, beat.time)
    follow_flag(rhythm.episodes, rhythm.outbox, marks, beat, readable)
