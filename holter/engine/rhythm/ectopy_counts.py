"""Counts of one kind of ectopic beat: singly, in couplets and runs, in bigeminy and trigeminy."""

from typing import Annotated

from ..runtime import Count, Double, Seconds, State, Total, kernel

SHORTEST_RUN = 3  # beats
FEWEST_CYCLES = 3  # ectopic beats at one spacing that make bigeminy or trigeminy
# The spacing of a pattern is the number of normal beats between two ectopic ones.
BIGEMINY = 1
TRIGEMINY = 2
NO_PATTERN = 3  # any larger spacing


class Run(State):
    beats: Total
    start: Seconds
    rate: Double  # in beats a minute, from its first beat to its last


class EctopyCounts(State):
    """The open run is counted at its present length, so the figures are right at any moment."""

    beats: Total
    couplets: Total
    runs: Total
    run: Run  # the open run; it has 0 beats if there is none
    longest: Run
    fastest: Run  # of the runs that have ended
    last_time: Seconds  # of the latest ectopic beat
    normals: Count  # beats since then, up to NO_PATTERN
    # The pattern under way
    spacing: Count
    cycles: Count
    pending_time: Seconds  # its length, which is counted once it has FEWEST_CYCLES
    pattern_time: Annotated[list[Seconds], 2]  # the totals of bigeminy and of trigeminy


@kernel
def count_ectopic(counts: EctopyCounts, time: float) -> None:
    counts.beats += 1
    _extend_run(counts, time)
    _follow_pattern(counts, time)
    counts.last_time = time
    counts.normals = 0


@kernel
def _extend_run(counts: EctopyCounts, time: float) -> None:
    run = counts.run
    run.beats += 1
    if run.beats == 1:
        run.start = time
    else:
        run.rate = 60 * (run.beats - 1) / (time - run.start)
    if run.beats == 2:
        counts.couplets += 1
    elif run.beats == SHORTEST_RUN:  # the couplet has grown into a run
        counts.couplets -= 1
        counts.runs += 1
    if run.beats >= SHORTEST_RUN and run.beats > counts.longest.beats:
        counts.longest = run


@kernel
def _follow_pattern(counts: EctopyCounts, time: float) -> None:
    if not (counts.beats > 1 and BIGEMINY <= counts.normals <= TRIGEMINY):
        counts.spacing = 0
        return
    if counts.normals != counts.spacing:
        counts.spacing = counts.normals
        counts.cycles = 1
        counts.pending_time = 0.0
    counts.cycles = min(counts.cycles + 1, FEWEST_CYCLES)
    counts.pending_time += time - counts.last_time
    if counts.cycles == FEWEST_CYCLES:
        counts.pattern_time[counts.spacing - BIGEMINY] += counts.pending_time
        counts.pending_time = 0.0


@kernel
def count_other(counts: EctopyCounts, normal: bool) -> None:
    """A beat of another kind ends a run. It ends a pattern too, unless it is a normal beat."""
    run = counts.run
    if run.beats >= SHORTEST_RUN and run.rate > counts.fastest.rate:
        counts.fastest = run
    run.beats = 0
    counts.normals = min(counts.normals + 1, NO_PATTERN) if normal else NO_PATTERN
