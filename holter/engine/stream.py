"""The loop that Python calls once a block of one lead. It takes the block through the stages.

Only the modules beside this one see the whole state. They hand each kernel the state of that
kernel's own stage, and other stages' state to read. Where one stage's conclusion must change
another stage, they make the call. `fused_stream` has the loop for several leads, and
`interval_stream` that for beat times alone.

A loop works until the block is used up or an output table is full. It returns how many values it
took and how many beats and events it wrote, or None if the block is done and gave nothing.
`closing` ends the stream. Fitting gives it a `features` table, which it fills beside `beats`.
No beat is then routine.
"""

from .features.feedback import note_rhythm_output, note_unreadable
from .features.label_inputs import (
    is_whole_beat,
    keep_af_for_label,
    measure_label_timing,
    next_interval,
)
from .features.measure import (
    measure_for_rules,
    measure_timing,
    report_shape,
    start_beat_row,
    take_rr_interval,
)
from .features.silence import is_search_due
from .features.usual_beat import is_known, is_well_known
from .features.waveform import WAVEFORM_STEP_S, is_large, is_step_due
from .frontend.flat_line import LIVE, MISSING
from .frontend.intake import (
    end_input,
    finish_stop,
    has_backlog,
    has_stopped,
    newest_needed,
    pop_resumed,
    take_samples,
)
from .frontend.low_pass import to_input_sample
from .lead_steps import (
    end_lead_silence,
    filter_batch,
    find_input_fault,
    follow_ventricular,
    is_conducted,
    keep_beat,
    read_label,
    read_shape,
    read_waveform,
    restart_lead,
    search_batch,
    search_lead_silence,
)
from .networks.model import Model
from .qrs.detector import (
    consider_peak,
    dequeue_beat,
    has_queued_beat,
    has_signal_to_search,
    is_beat_due,
    next_deadline,
    next_peak,
    next_position,
    review_candidates,
    stop_detector,
)
from .qrs.peaks import end_peak
from .qrs.r_peak import Peak
from .rhythm.fused import af_output, score_rhythm, take_shape_opinion
from .rhythm.judge import (
    emit_beat,
    judge_af,
    judge_interval,
    judge_label,
    judge_quality,
    judge_silence,
    judge_timeouts,
    judge_waveform,
)
from .rhythm.labels import NORMAL, choose_label, limit_waiting, stop_waiting
from .rhythm.precedence import change_faults, end_recording
from .rhythm.quality import has_input
from .rhythm.routine import (
    check_routine,
    end_routine,
    follow_routine,
    has_usual_qrs,
    is_on_time,
    is_routine,
)
from .rhythm.ventricular import count_conducted_beat, is_fibrillating
from .rows import BeatTable, EventTable
from .runtime import Doubles, Levels, Rows, kernel
from .runtime.entries import Counts, Entry
from .runtime.maths import single_or_nan
from .runtime.tables import Cursor
from .state import FeatureRow, SampleStream

EVENTS_AT_ONCE = 20  # the most that one turn of a loop can write


@Entry
def run_samples(
    streams: list[SampleStream],
    models: list[Model],
    raw: Levels,
    features: list[FeatureRow],
    block: Doubles,
    beats: BeatTable,
    events: EventTable,
    closing: bool,
) -> Counts:
    stream, model = streams[0], models[0]
    lead, timing, rhythm = stream.lead, stream.timing, stream.rhythm
    frontend, qrs, morphology = lead.frontend, lead.qrs, lead.morphology
    label_inputs, log_odds = lead.label_inputs, lead.networks.log_odds
    signal, silence = frontend.signal, morphology.silence
    cursor, labeller, fused = rhythm.cursor, rhythm.labeller, rhythm.fused
    taken = cursor.beats = cursor.events = 0
    while has_room(cursor, beats, events):
        if not (has_signal_to_search(qrs, frontend) or is_beat_due(qrs, frontend)):
            # Repair
            if taken < len(block) or has_backlog(frontend):
                taken += take_samples(frontend, raw, block[taken:], 1, len(block) - taken)
            elif closing and not frontend.ended:
                end_input(frontend, raw)
            else:
                break
            if pop_resumed(frontend):
                cursor.decided = frontend.taken - 1
                _restart_stages(stream, events, LIVE, signal.samples / signal.fs)

            # Filter
            filter_batch(lead, raw)

        if has_signal_to_search(qrs, frontend):
            # Detect
            stopped = has_stopped(frontend)
            if stopped:
                height = end_peak(qrs.peaks, qrs.integrator)
            else:
                height = search_batch(lead, next_deadline(qrs, signal))
                cursor.decided = newest_needed(frontend)
            if height > 0 and has_input(rhythm.quality):
                consider_peak(qrs, signal, height)
            if stopped or signal.samples >= qrs.review_at:
                review_candidates(qrs, signal, stopped)
            if stopped and not has_queued_beat(qrs):
                stop_waiting(labeller)
                if not labeller.waiting:
                    _report_stop(stream, events)

            # Four times a second, check for what shows no beats
            if signal.samples >= frontend.check_at:
                now = signal.samples / signal.fs
                _check_signal(stream, model, raw, events, now)
                judge_timeouts(rhythm, events, timing.last_time, now)
                limit_waiting(labeller, now)
                if len(features) and morphology.waveform.last_position == signal.newest:
                    row = features[int(2 * now / WAVEFORM_STEP_S)]
                    row.waveform, row.waveform_time = morphology.waveform.features, now

        # Label the last beat, now that the next is known or overdue
        due = is_beat_due(qrs, frontend)
        if labeller.waiting and (due or labeller.overdue):
            _label_beat(stream, model, features, events)

        # Measure the next beat
        if not due:
            continue
        peak, beat = dequeue_beat(qrs, signal), beats[cursor.beats]
        sample = to_input_sample(signal, peak.position)
        time = sample / signal.fs
        end = min(frontend.stopped_at, signal.samples)
        if not (0 <= sample < end and _accept_peak(stream, peak, time)):
            continue
        start_beat_row(
            beat, sample, cursor.decided, time, take_rr_interval(morphology, signal, sample)
        )
        measure_timing(timing, beat)
        measure_for_rules(morphology, signal, raw, end, peak, beat)
        score_rhythm(fused, model, stream.scratch, timing, beat)
        check_routine(rhythm.routine, fused.af_log_odds)
        if not is_routine(rhythm.routine):
            note_rhythm_output(morphology, af_output(fused))
            rr = single_or_nan(beat.rr)
            read_shape(lead, model, stream.scratch, timing, peak, rr, timing.was_reset)
        report_shape(morphology, beat)

        # Judge
        take_shape_opinion(fused, log_odds)
        if not judge_quality(rhythm, beat, events, log_odds.noise):
            continue
        judge_af(rhythm, beat, True)
        judge_interval(rhythm, beat, events, silence)

        # Emit
        if len(features):
            features[rhythm.totals.beats].rhythm = timing.features
            features[rhythm.totals.beats].shape = morphology.features
        emit_beat(rhythm, beat, events)

        # Keep what the label and the next silence need
        keep_af_for_label(label_inputs, af_output(fused))
        keep_beat(lead, rhythm, peak, time, beat.readable)
    return (taken, cursor.beats, cursor.events) if cursor.beats or cursor.events else None


@kernel
def has_room(cursor: Cursor, beats: Rows, events: Rows) -> bool:
    return cursor.beats < len(beats) and cursor.events + EVENTS_AT_ONCE <= len(events)


@kernel
def _check_signal(
    stream: SampleStream, model: Model, raw: Levels, events: Rows, now: float
) -> None:
    """Look for a failed input, then for VT and VF, then for asystole."""
    lead, rhythm, morphology = stream.lead, stream.rhythm, stream.lead.morphology
    fault = find_input_fault(lead, raw, now)
    if (fault == LIVE) != has_input(rhythm.quality):
        since = max(lead.frontend.flat_line.since, stream.timing.last_time)
        _restart_stages(stream, events, fault, since)
    if not has_input(rhythm.quality):
        return
    if is_step_due(morphology.waveform, lead.frontend.signal):
        read_waveform(lead, model, stream.scratch)
        has_seen_ecg, large = is_known(morphology.silence.usual), is_large(morphology.waveform)
        is_vf = judge_waveform(rhythm, events, lead.networks.log_odds, has_seen_ecg, large, now)
        follow_ventricular(lead, rhythm.ventricular, is_vf, now)
    if is_search_due(morphology.silence, now):
        until = search_lead_silence(lead, rhythm.ventricular, now)
        judge_silence(rhythm, events, morphology.silence, until, now)


@kernel
def _label_beat(
    stream: SampleStream, model: Model, features: list[FeatureRow], events: Rows
) -> None:
    """Label the waiting beat, and say whether the next one is routine."""
    lead, timing, rhythm = stream.lead, stream.timing, stream.rhythm
    inputs, log_odds, signal = lead.label_inputs, lead.networks.log_odds, lead.frontend.signal
    labeller, routine = rhythm.labeller, rhythm.routine
    position, next_r = lead.morphology.ectopy.position, next_position(lead.qrs)
    label, is_usual = NORMAL, False
    if is_whole_beat(signal, position, next_r):
        next_rr = next_interval(signal, position, next_r)
        measure_label_timing(inputs, timing, labeller.rr, next_rr)
        may_rest = is_well_known(lead.morphology.silence.usual) and not len(features)
        if may_rest and has_queued_beat(lead.qrs):
            is_usual = has_usual_qrs(next_peak(lead.qrs)) and is_on_time(labeller, next_rr)
        read_label(lead, model, stream.scratch, timing, next_r, is_usual and is_routine(routine))
        label = choose_label(labeller, log_odds, inputs.features, True)
        if len(features):
            features[rhythm.totals.beats - 1].labeller = inputs.features
    judge_label(rhythm, events, inputs, timing, label, True)
    follow_routine(routine, labeller, log_odds, rhythm.ventricular, is_usual)
    if not labeller.readable:
        note_unreadable(lead.morphology, timing)


@kernel
def _accept_peak(stream: SampleStream, peak: Peak, time: float) -> bool:
    """Whether a detected peak is a beat. In VF and in a long pause, the detector finds others."""
    ventricular = stream.rhythm.ventricular
    count_conducted_beat(ventricular, time, is_conducted(stream.lead, ventricular, peak))
    if is_fibrillating(ventricular, stream.rhythm.spans):
        return False
    return end_lead_silence(stream.lead, peak, time)


@kernel
def _report_stop(stream: SampleStream, events: Rows) -> None:
    """The last beats before a stop are out and labelled. Report the gap, or the end."""
    time = finish_stop(stream.lead.frontend)
    if stream.lead.frontend.ended:
        stop_detector(stream.lead.qrs)
        end_recording(stream.rhythm, events, time)
    else:
        _restart_stages(stream, events, MISSING, time)


@kernel
def _restart_stages(stream: SampleStream, events: Rows, input_fault: int, time: float) -> None:
    """The input failed at `time`, or came back if `input_fault` is LIVE. Tell every stage."""
    restart_lead(stream.lead, time)
    end_routine(stream.rhythm.routine)
    change_faults(stream.rhythm, events, input_fault, stream.rhythm.quality.ecg_fault, time)
