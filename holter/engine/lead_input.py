"""Takes one of several leads through its own stages, as far as its samples go.

Nothing is concluded here. Beats stay in the detector's queue, and faults and checks are noted in
the lead's state, until `fused_stream` looks at all leads together.
"""

from .features.silence import is_search_due
from .features.waveform import is_step_due
from .frontend.flat_line import LIVE, MISSING
from .frontend.intake import (
    NEVER,
    end_input,
    finish_stop,
    has_backlog,
    has_stopped,
    pop_resumed,
    take_samples,
)
from .fusion.lead import FusedLead, is_live
from .lead_steps import (
    filter_batch,
    find_input_fault,
    read_waveform,
    restart_lead,
    search_batch,
    search_lead_silence,
)
from .networks.model import Model
from .qrs.detector import consider_peak, review_candidates, stop_detector
from .qrs.peaks import end_peak
from .runtime import Doubles, Levels, kernel
from .state import FusedStream


@kernel
def advance_lead(
    stream: FusedStream, model: Model, lead: FusedLead, raw: Levels, block: Doubles, leads: int
) -> None:
    """Search this lead's signal up to the sample `stream.taken`, or end it if the stream has ended.

    `block` has its samples from the first that it has not taken, `leads` values apart. Good ones
    are filtered beyond that limit, since a long batch takes less time than several short ones.
    """
    frontend, qrs, signal = lead.frontend, lead.qrs, lead.frontend.signal
    first, length = frontend.taken, (len(block) + leads - 1) // leads
    while True:
        if signal.samples == signal.filtered and not has_stopped(frontend):
            if frontend.taken < stream.taken or has_backlog(frontend):
                taken = frontend.taken - first
                left = stream.taken - frontend.taken if frontend.in_gap else length - taken
                take_samples(frontend, raw, block[taken * leads :], leads, left)
            elif stream.ended and not frontend.ended:
                end_input(frontend, raw)
            else:
                return
            if pop_resumed(frontend):
                lead.stopped_at = NEVER
                _change_input(lead, LIVE, signal.samples / signal.fs)
            filter_batch(lead, raw)

        stopped = has_stopped(frontend)
        if stopped:
            height = end_peak(qrs.peaks, qrs.integrator)
        elif signal.samples == signal.filtered:
            continue
        else:
            limit = min(signal.filtered, stream.taken) if frontend.from_block else signal.filtered
            if signal.samples == limit:
                return
            height = search_batch(lead, max(signal.samples + 1, min(limit, qrs.review_at)))
        if height > 0 and is_live(lead):
            consider_peak(qrs, signal, height)
        if stopped or signal.samples >= qrs.review_at:
            review_candidates(qrs, signal, stopped)
        if stopped:
            _stop_lead(lead)
        if signal.samples >= frontend.check_at:
            _check_lead(stream, model, lead, raw, signal.samples / signal.fs)


@kernel
def _stop_lead(lead: FusedLead) -> None:
    lead.stopped_at = lead.frontend.stopped_at
    time = finish_stop(lead.frontend)
    if lead.frontend.ended:
        stop_detector(lead.qrs)
    else:
        _change_input(lead, MISSING, time)


@kernel
def _check_lead(
    stream: FusedStream, model: Model, lead: FusedLead, raw: Levels, now: float
) -> None:
    fault = find_input_fault(lead, raw, now)
    if (fault == LIVE) != is_live(lead):
        _change_input(lead, fault, lead.frontend.flat_line.since)
    lead.was_checked = True
    if is_live(lead):
        if is_step_due(lead.morphology.waveform, lead.frontend.signal):
            read_waveform(lead, model, stream.scratch)
            lead.has_new_step = True
        if is_search_due(lead.morphology.silence, now):
            search_lead_silence(lead, stream.rhythm.ventricular, now)


@kernel
def _change_input(lead: FusedLead, fault: int, time: float) -> None:
    """The input failed at `time`, or came back if `fault` is LIVE."""
    restart_lead(lead, time)
    if fault == LIVE:
        lead.restored_at = time
    elif is_live(lead) and lead.new_fault == LIVE:
        lead.new_fault, lead.failed_at = fault, time
    lead.input_fault = fault
