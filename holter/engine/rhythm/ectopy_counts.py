"""Counts of one kind of ectopic beat: singly, in couplets and runs, in bigeminy and trigeminy."""

from typing import Annotated

from ..runtime import Count, Double, Seconds, State, Total, kernel

SHORTEST_RUN = 3
FEWEST_CYCLES = 3  # ectopic beats at one spacing, before it is called a pattern
BIGEMINY, TRIGEMINY = 1, 2  # normal beats between them


class Run(State):
    beats: Total
    start: Seconds
    rate: Double  # from its first beat to its last, a minute


class EctopyCounts(State):
    """The open run is always counted as it stands, so the figures hold at any moment."""

    beats: Total
    couplets: Total
    runs: Total
    run: Run  # the latest; of no beats, once it is over
    longest: Run
    fastest: Run  # of those that are over
    last_time: Seconds  # of the latest of these beats
    normals: Count  # since then, up to one more than in trigeminy
    spacing: Count  # of the pattern under way
    cycles: Count
    uncounted: Seconds  # its length, until it has lasted FEWEST_CYCLES
    pattern_time: Annotated[list[Seconds], TRIGEMINY + 1]  # by spacing


@kernel
def count_ectopic(counts: EctopyCounts, time: float) -> None:
    run = counts.run
    counts.beats += 1
    run.beats += 1
    if run.beats == 1:
        run.start = time
    else:
        run.rate = 60 * (run.beats - 1) / (time - run.start)
    counts.couplets += (run.beats == 2) - (run.beats == SHORTEST_RUN)
    counts.runs += run.beats == SHORTEST_RUN
    if run.beats >= SHORTEST_RUN and run.beats > counts.longest.beats:
        counts.longest = run

    if counts.beats > 1 and BIGEMINY <= counts.normals <= TRIGEMINY:
        if counts.normals != counts.spacing:
            counts.spacing, counts.cycles, counts.uncounted = counts.normals, 1, 0.0
        counts.cycles = min(counts.cycles + 1, FEWEST_CYCLES)
        counts.uncounted += time - counts.last_time
        if counts.cycles == FEWEST_CYCLES:
            counts.pattern_time[counts.spacing] += counts.uncounted
            counts.uncounted = 0.0
    else:
        counts.spacing = 0
    counts.last_time, counts.normals = time, 0


@kernel
def count_other(counts: EctopyCounts, normal: bool) -> None:
    """A beat of another kind ends a run; and a pattern too, unless it is a normal one."""
    run = counts.run
    if run.beats >= SHORTEST_RUN and run.rate > counts.fastest.rate:
        counts.fastest = run
    run.beats = 0
    counts.normals = min(counts.normals + 1, TRIGEMINY + 1) if normal else TRIGEMINY + 1
