"""Decides on supraventricular tachycardia (SVT): a fast run of S beats outside AF and VT."""

from ..runtime import Rows, kernel
from ..runtime.tables import Cursor
from .event_codes import NOT_CUT, SVT, VT
from .labels import SUPRAVENTRICULAR, VENTRICULAR, Labeller
from .runs import FastRun, add_to_run, end_run, report_run
from .spans import Spans, close_span

FEWEST_SVT_BEATS = 4


@kernel
def follow_s_run(
    run: FastRun,
    spans: Spans,
    cursor: Cursor,
    events: Rows,
    beat: Labeller,
    label: int,
    usual_rr: float,
    vt_suspected: bool,
) -> None:
    """Take in the beat just labelled, and raise or extend SVT if it is part of a fast run."""
    # Without this, there are 6 more false runs of SVT, in 4 patients.
    may_be_vt = spans[VT].open or vt_suspected
    if may_be_vt or beat.af or label == VENTRICULAR:
        end_run(run)
        return
    add_to_run(run, beat, label == SUPRAVENTRICULAR, usual_rr)
    # Without this, 12 more runs are false, and 2 more true ones are found.
    if run.any_confident:
        report_run(run, spans[SVT], cursor, events, beat.time)


@kernel
def close_svt_if_over(run: FastRun, spans: Spans, cursor: Cursor, events: Rows) -> None:
    if not run.fast:
        close_span(spans[SVT], cursor, events, NOT_CUT)
