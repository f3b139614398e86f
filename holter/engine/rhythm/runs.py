"""Ventricular and supraventricular tachycardia, as runs of fast ectopic beats."""

from ..runtime import Count, Duration, Rows, Seconds, State, kernel
from ..runtime.tables import Cursor
from .labels import Labeller
from .spans import Span, extend_span

FAST_RR_S = 0.6  # 100 beats a minute
SLOWING = 1.1  # a tachycardia may slow by this much, and go on
LONGEST_RR_S = 0.75  # of any one interval in a run
# The labeller comes to take a lasting shape or rate for the normal one. So a run of this many
# beats, which began with a leap in rate, goes on for as long as its rate and shape do.
SUSTAINED_BEATS, LEAP = 12, 0.8


class FastRun(State):
    """The latest ectopic beats of one kind in a row."""

    shortest: Count  # that is a tachycardia
    beats: Count  # up to SUSTAINED_BEATS
    sure: Count  # how many of them were labelled beyond doubt
    fast: bool  # whether it is a tachycardia
    start: Seconds
    rr: Duration  # the running mean
    rr_before: Duration


@kernel
def add_to_run(run: FastRun, beat: Labeller, ectopic: bool, alike: bool, usual_rr: float) -> None:
    """Take in the beat just labelled. `alike` if nothing but its label sets it apart."""
    sustained = run.beats == SUSTAINED_BEATS and run.rr < LEAP * run.rr_before
    goes_on = ectopic or (sustained and alike and LEAP * beat.rr < run.rr)
    if run.beats and beat.rr < LONGEST_RR_S and goes_on:
        run.rr += (beat.rr - run.rr) / run.beats
        run.beats = min(run.beats + 1, SUSTAINED_BEATS)
    else:
        run.beats, run.sure, run.start, run.rr_before = 1 * ectopic, 0, beat.time, usual_rr
    run.sure = min(run.sure + beat.sure, run.beats)
    run.fast = run.beats >= run.shortest and run.rr < FAST_RR_S * (SLOWING if run.fast else 1.0)


@kernel
def report_run(run: FastRun, span: Span, cursor: Cursor, events: Rows, time: float) -> None:
    if run.fast:
        extend_span(span, cursor, events, run.start, time, run.sure == run.beats)


@kernel
def end_run(run: FastRun) -> None:
    run.beats, run.fast = 0, False
