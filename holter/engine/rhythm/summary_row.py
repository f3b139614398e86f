"""The summary as one record, worked out from the running totals: for Python and for C alike."""

import math
from typing import Annotated

from ..runtime import Count, Double, Seconds, State, Total, python_or_kernel
from .ectopy_counts import BIGEMINY, SHORTEST_RUN, TRIGEMINY, EctopyCounts, Run
from .episodes import Episodes
from .event_codes import PAUSE, RHYTHMS
from .judge import Rhythm
from .spans import Span
from .totals import SURE_RHYTHM_S

GRAVEST_FIRST = (*RHYTHMS[:PAUSE], "af", *RHYTHMS[PAUSE:])
AF_PLACE, KINDS = GRAVEST_FIRST.index("af"), len(RHYTHMS)
VERDICTS = ("af", "possible_af", "no_af", "too_short", "no_ecg")
AF, POSSIBLE_AF, NO_AF, TOO_SHORT, NO_ECG = range(len(VERDICTS))
FEWEST_INTERVALS = 2
# Noise passes for a few beats now and then. An ECG has a rhythm for this share of its length,
LEAST_RHYTHM_SHARE = 0.25
# or for SURE_RHYTHM_S at a stretch.


class EctopyRow(State):
    beats: Total
    share: Double
    couplets: Total
    runs: Total
    longest_run: Run  # of no beats, if there was none
    fastest_run: Run
    bigeminy_time: Seconds
    trigeminy_time: Seconds


class FindingRow(State):
    count: Total
    duration: Seconds
    longest: Seconds
    longest_start: Seconds
    certain: bool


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
    findings: Annotated[list[FindingRow], len(GRAVEST_FIRST)]


@python_or_kernel
def fill_summary(row: SummaryRow, rhythm: Rhythm, duration: float) -> None:
    """`row` comes zeroed."""
    quality, totals, labeller = rhythm.quality, rhythm.totals, rhythm.labeller
    for kind in range(KINDS):
        _fill_finding(row.findings[kind + (kind >= AF_PLACE)], rhythm.arrhythmias.spans[kind])
    _fill_af(row.findings[AF_PLACE], rhythm.episodes)
    readable_until = quality.changed_at if quality.input_fault or quality.ecg_fault else duration
    row.beats, row.duration = totals.beats, duration
    row.readable_time = max(0.0, readable_until - quality.lost_before)
    row.af_time, row.episodes = row.findings[AF_PLACE].duration, rhythm.episodes.count
    row.af_burden = min(1.0, row.af_time / row.readable_time) if row.readable_time else 0.0
    row.verdict, row.mean_hr = _verdict(rhythm, duration), math.nan
    if row.verdict != NO_ECG:
        if totals.interval_time > 0:
            row.mean_hr = 60 * totals.intervals / totals.interval_time
        _fill_ectopy(row.ventricular, labeller.ventricular, labeller.labelled)
        _fill_ectopy(row.supraventricular, labeller.supraventricular, labeller.labelled)


@python_or_kernel
def _fill_finding(row: FindingRow, span: Span) -> None:
    row.count, row.duration, row.certain = span.count, span.duration, span.any_certain
    row.longest, row.longest_start = span.longest, span.longest_start
    if span.open:
        _add_open(row, span.start, span.end - span.start, span.end - span.start)


@python_or_kernel
def _fill_af(row: FindingRow, episodes: Episodes) -> None:
    row.count, row.duration, row.certain = episodes.count, episodes.af_time, episodes.count > 0
    row.longest, row.longest_start = episodes.longest, episodes.longest_start
    if episodes.confirmed:
        onset, end = episodes.onset, episodes.end
        _add_open(row, onset.time, end.time - onset.time, end.readable - onset.readable)


@python_or_kernel
def _add_open(row: FindingRow, start: float, length: float, counted: float) -> None:
    row.duration += counted
    if length > row.longest:
        row.longest, row.longest_start = length, start


@python_or_kernel
def _fill_ectopy(row: EctopyRow, counts: EctopyCounts, labelled: int) -> None:
    row.beats, row.couplets, row.runs = counts.beats, counts.couplets, counts.runs
    row.share = counts.beats / max(labelled, 1)
    row.longest_run, row.fastest_run = counts.longest, counts.fastest
    if counts.run.beats >= SHORTEST_RUN and counts.run.rate > counts.fastest.rate:
        row.fastest_run = counts.run
    row.bigeminy_time = counts.pattern_time[BIGEMINY]
    row.trigeminy_time = counts.pattern_time[TRIGEMINY]


@python_or_kernel
def _verdict(rhythm: Rhythm, duration: float) -> int:
    totals = rhythm.totals
    if rhythm.episodes.count:
        return AF
    scant = totals.interval_time < LEAST_RHYTHM_SHARE * duration
    if totals.intervals < FEWEST_INTERVALS or (scant and totals.longest_run < SURE_RHYTHM_S):
        return NO_ECG
    if not totals.judged:
        return TOO_SHORT
    return POSSIBLE_AF if 2 * totals.flagged > totals.judged else NO_AF
