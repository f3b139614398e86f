"""The summary as one record, worked out from the running totals: for Python and for C alike."""

import math
from typing import Annotated

from ..runtime import Count, Double, Seconds, State, Total, double_kernel
from .ectopy_counts import SHORTEST_RUN, EctopyCounts, Run
from .episodes import count_episode
from .event_codes import PAUSE, RHYTHM_KINDS, RHYTHMS, VT
from .quality import Quality
from .runs import FAST_RR_S
from .state import Rhythm
from .totals import SURE_RHYTHM_S, FindingRow, Totals, add_to_finding

FINDING_KINDS = (*RHYTHMS[:PAUSE], "af", *RHYTHMS[PAUSE:])  # the kinds of finding, by severity
AF_FINDING = FINDING_KINDS.index("af")
VERDICTS = ("af", "possible_af", "no_af", "too_short", "no_ecg")
AF, POSSIBLE_AF, NO_AF, TOO_SHORT, NO_ECG = range(len(VERDICTS))
# Noise gives a few false beats now and then. A recording counts as an ECG if it has this many
# readable intervals, and they fill either this share of it or SURE_RHYTHM_S in a row.
FEWEST_ECG_INTERVALS = 2
LEAST_RHYTHM_SHARE = 0.25


class EctopyRow(State):
    beats: Total
    share: Double
    couplets: Total
    runs: Total
    longest_run: Run  # it has 0 beats if there was no run
    fastest_run: Run
    bigeminy_time: Seconds
    trigeminy_time: Seconds


class SummaryRow(State):
    beats: Total
    duration: Seconds
    readable_time: Seconds
    af_time: Seconds
    af_burden: Double
    episodes: Total
    mean_hr: Double
    verdict: Count
    ventricular: EctopyRow
    supraventricular: EctopyRow
    findings: Annotated[list[FindingRow], len(FINDING_KINDS)]


@double_kernel
def fill_summary(row: SummaryRow, rhythm: Rhythm, duration: float) -> None:
    """Fill a row that is all zeros. Whatever is still open counts as far as it has been seen."""
    quality, totals, labeller = rhythm.quality, rhythm.totals, rhythm.labeller
    for kind in range(RHYTHM_KINDS):
        finding = kind if kind < AF_FINDING else kind + 1
        span = rhythm.spans[kind]
        row.findings[finding] = span.ended
        if span.open:
            add_to_finding(
                row.findings[finding], span.start, span.end, span.certain, span.intervals
            )
    if row.findings[VT].longest_rate < 60 / FAST_RR_S:  # too slow for VT, so beats were missed
        row.findings[VT].longest_rate = 0.0
    row.findings[AF_FINDING] = rhythm.episodes.ended
    if rhythm.episodes.confirmed:
        count_episode(row.findings[AF_FINDING], rhythm.episodes)
    row.beats = totals.beats
    row.duration = duration
    row.readable_time = total_readable_time(quality, duration)
    row.af_time = row.findings[AF_FINDING].duration
    row.episodes = row.findings[AF_FINDING].count
    row.af_burden = min(1.0, row.af_time / row.readable_time) if row.readable_time else 0.0
    row.verdict = AF if row.episodes else _verdict(rhythm.totals, duration)
    row.mean_hr = math.nan
    if row.verdict != NO_ECG:
        if totals.interval_time > 0:
            row.mean_hr = 60 * totals.intervals / totals.interval_time
        _fill_ectopy(row.ventricular, labeller.ventricular, labeller.labelled)
        _fill_ectopy(row.supraventricular, labeller.supraventricular, labeller.labelled)


@double_kernel
def total_readable_time(quality: Quality, duration: float) -> float:
    """The readable seconds so far, of the whole signal or of one lead."""
    until = quality.changed_at if quality.input_fault or quality.ecg_fault else duration
    return max(0.0, float(until - quality.lost_time))


@double_kernel
def _fill_ectopy(row: EctopyRow, counts: EctopyCounts, labelled: int) -> None:
    row.beats, row.couplets, row.runs = counts.beats, counts.couplets, counts.runs
    row.share = counts.beats / max(labelled, 1)
    row.longest_run, row.fastest_run = counts.longest, counts.fastest
    if counts.run.beats >= SHORTEST_RUN and counts.run.rate > counts.fastest.rate:
        row.fastest_run = counts.run
    row.bigeminy_time = counts.pattern_time[0]
    row.trigeminy_time = counts.pattern_time[1]


@double_kernel
def _verdict(totals: Totals, duration: float) -> int:
    """The verdict on a recording without a confirmed episode."""
    small_share = totals.interval_time < LEAST_RHYTHM_SHARE * duration
    no_long_stretch = totals.longest_stretch < SURE_RHYTHM_S
    if totals.intervals < FEWEST_ECG_INTERVALS or (small_share and no_long_stretch):
        return NO_ECG
    if not totals.judged:
        return TOO_SHORT
    return POSSIBLE_AF if 2 * totals.flagged > totals.judged else NO_AF
