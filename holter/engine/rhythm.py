"""What happens to every beat, whether it was found in a signal or given as an interval."""

import math

from .episodes import EPISODES, follow_flag
from .fused import FUSED, hear_rhythm, join_shape, judge_by_odds, keep_evidence
from .irregularity import INTERVALS, add_interval, measure_irregularity
from .kernels import Record, Rows, kernel, layout
from .outbox import OUTBOX
from .quality import CERTAIN_NOISE, LIKELY_NOISE, QUALITY, is_lost, judge_noise, readable_clock
from .rules import KURTOSIS_BANDS, apply_rules, judge_by_rules

DETECTORS = ("fused", "rules", "irregularity", "kurtosis")
FUSED_DETECTOR, RULES, IRREGULARITY, KURTOSIS = range(len(DETECTORS))

SURE_RHYTHM_S = 10.0

TOTALS = layout(
    beats="i8",
    judged="i8",
    flagged="i8",
    intervals="i8",
    interval_time="f8",
    run="f8",
    longest_run="f8",
)
RHYTHM = layout(
    detector="i8",
    outbox=OUTBOX,
    quality=QUALITY,
    totals=TOTALS,
    bands=KURTOSIS_BANDS,
    intervals=INTERVALS,
    episodes=EPISODES,
    fused=FUSED,
)


@kernel
def judge_beat(rhythm: Record, model: Record, beat: Record, marks: Rows, has_signal: bool) -> None:
    """Give a beat its rhythm statistics and its AF flag, and emit it unless it is mere noise."""
    add_interval(rhythm.intervals, beat.rr)
    beat.rmssd, beat.tpr, beat.entropy = measure_irregularity(
        rhythm.intervals, rhythm.intervals.window
    )
    apply_rules(rhythm.bands, beat)

    # The networks run with every detector, since they also tell beats from noise.
    log_odds = hear_rhythm(rhythm.fused, model, rhythm.intervals, beat)
    if has_signal:
        log_odds, noise = join_shape(rhythm.fused, model, beat, log_odds)
        if is_lost(rhythm.quality):
            beat.rr = math.nan
        beat.readable = judge_noise(rhythm.quality, rhythm.outbox, marks, beat.time, noise)
        had_rhythm = rhythm.totals.longest_run > SURE_RHYTHM_S
        if is_lost(rhythm.quality) and noise > (CERTAIN_NOISE if had_rhythm else LIKELY_NOISE):
            return
    keep_evidence(rhythm.fused, beat)

    if rhythm.detector == FUSED_DETECTOR:
        judge_by_odds(rhythm.fused, beat, log_odds)
    else:
        irregularity, kurtosis = rhythm.detector != KURTOSIS, rhythm.detector != IRREGULARITY
        judge_by_rules(beat, irregularity, irregularity and has_signal, kurtosis)

    rhythm.outbox.beats += 1
    _count(rhythm.totals, beat)
    readable = readable_clock(rhythm.quality, beat.time)
    follow_flag(rhythm.episodes, rhythm.outbox, marks, beat, readable)


@kernel
def _count(totals: Record, beat: Record) -> None:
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
