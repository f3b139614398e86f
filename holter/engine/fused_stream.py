"""The loop that Python calls once a block, when there are several leads.

Time passes in short, fixed *frames*. Within a frame, each lead goes through its own stages alone.
At the end of a frame, the leads' due beats are fused and judged, and then all that shows no beats.
Since nothing else joins the leads, any way of cutting the input into blocks gives the same events.

It is called as the loop of `stream` is, with the leads in place of the table of features. A block
holds the leads' first samples, then their second ones, and so on.
"""

import math

from .features.silence import is_search_due
from .features.waveform import WAVEFORM_STEP_S, is_large
from .frontend.flat_line import LIVE
from .fused_beats import fuse_beat, label_beat
from .fusion.beats import end_learning_together, next_proposer
from .fusion.lead import FusedLead, has_seen_ecg, is_live
from .fusion.opinions import fuse_waveform_opinions
from .fusion.silences import fuse_silences, searched_until
from .lead_input import advance_lead
from .lead_steps import follow_ventricular
from .networks.model import Model
from .rhythm.event_codes import ASYSTOLE
from .rhythm.judge import judge_silence, judge_timeouts, judge_waveform
from .rhythm.labels import limit_waiting, stop_waiting
from .rhythm.lead_quality import judge_lead_input, judge_lead_timeout
from .rhythm.precedence import change_faults, end_recording
from .rhythm.quality import has_input
from .rhythm.routine import end_routine
from .rhythm.ventricular import is_visible
from .rows import BeatTable, EventTable
from .runtime import Doubles, Levels, Rows, kernel
from .runtime.entries import Counts, Entry
from .state import FusedStream
from .stream import has_room

# After a gap, the leads' waveform steps may alternate. They are judged no more often than this.
SHORTEST_STEP_S = 0.75 * WAVEFORM_STEP_S


@Entry
def run_leads(
    streams: list[FusedStream],
    models: list[Model],
    raw: Levels,
    leads: list[FusedLead],
    block: Doubles,
    beats: BeatTable,
    events: EventTable,
    closing: bool,
) -> Counts:
    stream, model = streams[0], models[0]
    rhythm, cursor = stream.rhythm, stream.rhythm.cursor
    taken = cursor.beats = cursor.events = 0
    while has_room(cursor, beats, events):
        if not stream.is_frame_complete:
            if taken == len(block) and not (closing and not stream.ended):
                break
            taken += _advance_leads(stream, model, leads, raw, block[taken:])
            continue

        # Each turn does one thing, so that the tables cannot overflow.
        cursor.decided = stream.taken - 1
        proposer = next_proposer(leads)
        if proposer >= 0:
            fuse_beat(stream, model, leads, raw, proposer, beats[cursor.beats], events)
        elif rhythm.labeller.waiting and (rhythm.labeller.overdue or _must_stop(stream, leads)):
            stop_waiting(rhythm.labeller)
            label_beat(stream, model, leads, math.nan, events)
        elif not _report_input_change(stream, leads, events):
            _check_leads(stream, leads, events)
            stream.is_frame_complete = False
    return (taken, cursor.beats, cursor.events) if cursor.beats or cursor.events else None


@kernel
def _advance_leads(
    stream: FusedStream, model: Model, leads: list[FusedLead], raw: Levels, block: Doubles
) -> int:
    """Give each lead some samples, within one frame. Return how many values were taken.

    An empty block ends the stream.
    """
    first = stream.taken
    count = min(len(block) // len(leads), stream.frame_end - first)
    stream.taken += count
    stream.ended = count == 0
    for i in range(len(leads)):
        ring = raw[i * stream.ring_length : (i + 1) * stream.ring_length]
        untaken = block[(leads[i].frontend.taken - first) * len(leads) + i :]
        advance_lead(stream, model, leads[i], ring, untaken, len(leads))
    stream.is_frame_complete = stream.ended or stream.taken == stream.frame_end
    if stream.taken == stream.frame_end:
        stream.frame_end += stream.frame_length
        if stream.last_position == -math.inf:
            end_learning_together(leads)
    return count * len(leads)


@kernel
def _must_stop(stream: FusedStream, leads: list[FusedLead]) -> bool:
    """Whether no lead's signal goes on unbroken, so that no next beat can come."""
    for i in range(len(leads)):
        if has_input(stream.qualities[i]) and leads[i].new_fault == LIVE and not stream.ended:
            return False
    return True


@kernel
def _report_input_change(stream: FusedStream, leads: list[FusedLead], events: Rows) -> bool:
    """Report one lead's failure, or else one's return. Return False if there is neither.

    The signal as a whole is lost with the last lead, and restored with the first.
    """
    rhythm = stream.rhythm
    changed, fault, time = -1, LIVE, math.inf
    for i in range(len(leads)):
        if leads[i].new_fault != LIVE and leads[i].failed_at < time:
            changed, fault, time = i, leads[i].new_fault, leads[i].failed_at
    for i in range(len(leads) if changed < 0 else 0):
        if is_live(leads[i]) and not has_input(stream.qualities[i]) and leads[i].restored_at < time:
            changed, time = i, leads[i].restored_at
    if changed < 0:
        return False
    leads[changed].new_fault = LIVE
    end_routine(rhythm.routine)
    judge_lead_input(stream.qualities[changed], rhythm, events, fault, time)
    any_input = False
    for i in range(len(leads)):
        any_input |= has_input(stream.qualities[i])
    if any_input != has_input(rhythm.quality):
        stream.last_sample = -1
        time = max(time, stream.timing.last_time)
        change_faults(rhythm, events, fault, rhythm.quality.ecg_fault, time)
    return True


@kernel
def _check_leads(stream: FusedStream, leads: list[FusedLead], events: Rows) -> None:
    """Judge what shows no beats, if a lead has done its periodic check in this frame."""
    rhythm, now = stream.rhythm, stream.taken / leads[0].frontend.signal.fs
    was_checked = has_new_step = False
    for i in range(len(leads)):
        was_checked |= leads[i].was_checked
        has_new_step |= leads[i].has_new_step
        leads[i].was_checked = leads[i].has_new_step = False
    if stream.ended:
        end_recording(rhythm, events, now)
        return
    if not was_checked:
        return

    if has_new_step and now - stream.last_step_at > SHORTEST_STEP_S:
        stream.last_step_at = now
        _check_waveforms(stream, leads, events, now)
    quietest = fuse_silences(leads, stream.fused_silence, False)
    silence = stream.fused_silence.silence
    if quietest >= 0 and is_search_due(silence, now):
        judge_silence(rhythm, events, silence, searched_until(leads[quietest]), now)
    judge_timeouts(rhythm, events, stream.timing.last_time, now)
    limit_waiting(rhythm.labeller, now)
    has_cause = is_visible(rhythm.ventricular) or rhythm.spans[ASYSTOLE].open
    for i in range(len(leads)):
        last_beat = max(stream.timing.last_time, rhythm.quality.trusted_until)
        judge_lead_timeout(stream.qualities[i], rhythm, events, last_beat, now, has_cause)


@kernel
def _check_waveforms(stream: FusedStream, leads: list[FusedLead], events: Rows, now: float) -> None:
    plainest = fuse_waveform_opinions(leads, stream.log_odds, now)
    if plainest < 0:
        return
    after_ecg, large = has_seen_ecg(leads), is_large(leads[plainest].morphology.waveform)
    fibrillating = judge_waveform(stream.rhythm, events, stream.log_odds, after_ecg, large, now)
    if fibrillating:
        stream.last_sample = -1
    for i in range(len(leads)):
        follow_ventricular(leads[i], stream.rhythm.ventricular, fibrillating, now)
