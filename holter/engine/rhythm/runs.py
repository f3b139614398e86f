"""Runs of fast ectopic beats of one kind, from which `ventricular` and `svt` find tachycardia."""

from ..runtime import Count, Duration, Rows, Seconds, State, kernel
from ..runtime.tables import Cursor
from .labels import Labeller
from .spans import Span, extend_span

FAST_RR_S = 0.6  # 100 beats a minute
FAST_RR_HYSTERESIS = 1.1  # a tachycardia goes on until its mean interval is this factor longer
LONGEST_RUN_RR_S = 0.75  # a longer interval ends a run
# In time, the labeller takes a lasting shape or rate for the normal one. So a long run goes on,
# whatever the labels, for as long as its shape does and its rate does not fall at once.
# Without this, 5 minutes of VT are cut short in 6 more patients, and of SVT in 19.
SUSTAINED_BEATS = 12
SUDDEN_RR_RATIO = 0.8  # a change of rate is sudden if one interval is under this share of the other


class FastRun(State):
    """The latest ectopic beats of one kind in a row."""

    fewest_beats: Count  # that make a tachycardia
    beats: Count  # counted up to SUSTAINED_BEATS
    any_confident: bool  # the network was sure of at least one label
    certain: bool  # it was sure of them all, and none was disputed
    fast: bool  # the run is a tachycardia
    start: Seconds
    mean_rr: Duration
    rr_before_onset: Duration


@kernel
def add_to_run(run: FastRun, beat: Labeller, ectopic: bool, usual_rr: float) -> None:
    """Take in the beat just labelled."""
    sudden_onset = run.mean_rr < SUDDEN_RR_RATIO * run.rr_before_onset
    sustained = run.beats == SUSTAINED_BEATS and sudden_onset
    unchanged = beat.like_previous and SUDDEN_RR_RATIO * beat.rr < run.mean_rr
    if run.beats and beat.rr < LONGEST_RUN_RR_S and (ectopic or (sustained and unchanged)):
        run.mean_rr += (beat.rr - run.mean_rr) / run.beats
        run.beats = min(run.beats + 1, SUSTAINED_BEATS)
    else:
        run.beats = 1 if ectopic else 0
        run.any_confident, run.certain = False, True
        run.start, run.rr_before_onset = beat.time, usual_rr
    run.any_confident |= beat.confident
    run.certain &= beat.confident and not beat.disputed
    longest_rr = FAST_RR_S * FAST_RR_HYSTERESIS if run.fast else FAST_RR_S
    run.fast = run.beats >= run.fewest_beats and run.mean_rr < longest_rr


@kernel
def report_run(run: FastRun, span: Span, cursor: Cursor, events: Rows, time: float) -> None:
    """Raise or extend a span, if the run is a tachycardia."""
    if run.fast:
        extend_span(span, cursor, events, run.start, time, run.certain)


@kernel
def end_run(run: FastRun) -> None:
    run.beats = 0
    run.fast = False
