"""The loops that Python calls once a block. They take the block through the stages in order.

Only this module sees the whole state. It hands each kernel the state of that kernel's own stage,
and other stages' state to read. Where one stage's conclusion must change another stage, this
module makes the call.

Both loops work until the block is used up or an output table is full. They return how many values
they took and how many beats and events they wrote, or None if the block is done and gave nothing.
`closing` ends the stream. Fitting gives them a `features` table, which they fill beside `beats`.
"""

import math
from typing import Any, TypeAlias

from .features.ectopy import is_dominant_qrs
from .features.feedback import (
    note_fibrillation,
    note_rhythm_output,
    note_unreadable,
    restart_morphology,
)
from .features.label_inputs import (
    keep_af_for_label,
    keep_shape_for_label,
    measure_label_inputs,
    measure_label_timing,
)
from .features.measure import (
    measure_for_rules,
    measure_shape,
    measure_timing,
    start_beat_row,
    take_rr_interval,
)
from .features.silence import (
    begin_silence_at_beat,
    end_silence,
    is_search_due,
    mark_silence_doubtful,
    restart_silence,
    search_silence,
    update_usual_beat,
)
from .features.usual_beat import hum_limit
from .features.waveform import WAVEFORM_STEP_S, is_step_due, measure_waveform
from .frontend.flat_line import LIVE, MISSING, restart_flat_line
from .frontend.intake import (
    check_input,
    end_input,
    finish_stop,
    has_backlog,
    has_stopped,
    newest_needed,
    pop_resumed,
    take_samples,
)
from .frontend.low_pass import advance_to, low_pass_batch, to_input_sample
from .networks.model import Model
from .qrs.detector import (
    RELEARN_S,
    consider_peak,
    dequeue_beat,
    has_queued_beat,
    has_signal_to_search,
    hold_levels,
    is_beat_due,
    next_deadline,
    next_position,
    qrs_amplitude,
    restart_detector,
    review_candidates,
    stop_detector,
)
from .qrs.integration import integrate_batch
from .qrs.peaks import end_peak, find_peak, pop_highest
from .qrs.r_peak import Peak
from .rhythm.asystole import is_heart_silent, report_pause
from .rhythm.fused import af_output, noise_output, score_rhythm, score_shape
from .rhythm.judge import (
    emit_beat,
    judge_af,
    judge_interval,
    judge_label,
    judge_quality,
    judge_silence,
    judge_timeouts,
    judge_waveform,
    report_gap,
)
from .rhythm.labels import NORMAL, choose_label, limit_waiting, stop_waiting
from .rhythm.precedence import change_faults, end_recording
from .rhythm.quality import has_input, is_lost
from .rhythm.rates import add_beat_time, follow_rates
from .rhythm.ventricular import (
    count_conducted_beat,
    is_fibrillating,
    is_under_way,
    may_be_conducted,
)
from .runtime import Doubles, Levels, Rows, kernel, single
from .runtime.cache import is_cached, source_digest
from .runtime.compiler import entry
from .runtime.tables import Cursor
from .state import FeatureRow, IntervalStream, SampleStream

EVENTS_AT_ONCE = 20  # the most that one turn of a loop can write
LONGEST_PAUSE_S = 120.0  # with beat times only, a longer interval can only be a gap
INTERVAL_FS = 1000.0  # with beat times only, the rate at which `sample` and `decided` are counted

Progress: TypeAlias = tuple[int, int, int] | None


def _define_loops(digest: int) -> tuple[Any, Any]:
    """The loops close over the digest of the source, so that any edit compiles them again."""

    def run_samples(
        streams: list[SampleStream],
        models: list[Model],
        raw: Levels,
        features: list[FeatureRow],
        block: Doubles,
        beats: Rows,
        events: Rows,
        closing: bool,
    ) -> Progress:
        _ = digest
        stream, model = streams[0], models[0]
        frontend, qrs, rhythm = stream.frontend, stream.qrs, stream.rhythm
        timing, morphology, label_inputs = stream.timing, stream.morphology, stream.label_inputs
        signal, silence = frontend.signal, morphology.silence
        cursor, labeller, fused = rhythm.cursor, rhythm.labeller, rhythm.fused
        taken = cursor.beats = cursor.events = 0
        while _has_room(cursor, beats, events):
            if not (has_signal_to_search(qrs, frontend) or is_beat_due(qrs, frontend)):
                # Repair
                if taken < len(block) or has_backlog(frontend):
                    taken += take_samples(frontend, raw, block[taken:])
                elif closing and not frontend.ended:
                    end_input(frontend, raw)
                else:
                    break
                if pop_resumed(frontend):
                    cursor.decided = frontend.taken - 1
                    _restart_stages(stream, events, LIVE, signal.samples / signal.fs)

                # Filter
                count = low_pass_batch(signal, raw)
                if count:
                    integrate_batch(qrs.integrator, signal, count)

            if has_signal_to_search(qrs, frontend):
                # Detect
                stopped = has_stopped(frontend)
                if stopped:
                    height = end_peak(qrs.peaks, qrs.integrator)
                else:
                    until = next_deadline(qrs, signal)
                    height, newest, samples = find_peak(
                        qrs.peaks, qrs.integrator, qrs.thresholds, signal, until
                    )
                    advance_to(signal, newest, samples)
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
                    _check_input(stream, raw, events, now)
                    if has_input(rhythm.quality):
                        if is_step_due(morphology.waveform, signal):
                            _check_waveform(stream, model, events, now)
                        if is_search_due(silence, now):
                            _check_silence(stream, events, now)
                    judge_timeouts(rhythm, events, timing.last_time, now)
                    limit_waiting(labeller, now)
                    if len(features) and morphology.waveform.last_position == signal.newest:
                        row = features[int(2 * now / WAVEFORM_STEP_S)]
                        row.waveform, row.waveform_time = morphology.waveform.features, now

            # Label the last beat, now that the next is known or overdue
            due = is_beat_due(qrs, frontend)
            if labeller.waiting and (due or labeller.overdue):
                label = NORMAL
                next_r = next_position(qrs)
                if measure_label_inputs(
                    label_inputs, timing, morphology, signal, labeller.rr, next_r
                ):
                    label = choose_label(labeller, model, stream.scratch, label_inputs, True)
                    if len(features):
                        features[rhythm.totals.beats - 1].labeller = label_inputs.features
                judge_label(rhythm, events, label_inputs, timing, label, True)
                if not labeller.readable:
                    note_unreadable(morphology, timing)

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
            measure_shape(morphology, timing, signal, peak, beat)

            # Judge
            score_rhythm(fused, model, stream.scratch, timing, beat)
            note_rhythm_output(morphology, af_output(fused))
            score_shape(fused, model, stream.scratch, morphology.features)
            if not judge_quality(rhythm, beat, events):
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
            keep_shape_for_label(label_inputs, morphology, peak, noise_output(fused))
            ripple, in_vt = frontend.flat_line.ripple, rhythm.ventricular.suspected
            update_usual_beat(silence, peak, morphology.pre_qrs_rms, ripple, beat.readable, in_vt)
            if not is_lost(rhythm.quality):
                begin_silence_at_beat(silence, signal, peak, time, beat.readable)
        return (taken, cursor.beats, cursor.events) if cursor.beats or cursor.events else None

    def run_intervals(
        streams: list[IntervalStream],
        models: list[Model],
        raw: Levels,
        features: list[FeatureRow],
        block: Doubles,
        beats: Rows,
        events: Rows,
        closing: bool,
    ) -> Progress:
        _ = digest
        stream, model = streams[0], models[0]
        timing, rhythm, cursor = stream.timing, stream.rhythm, stream.rhythm.cursor
        taken = cursor.beats = cursor.events = 0
        while taken < len(block) and _has_room(cursor, beats, events):
            interval, previous, beat = block[taken], stream.time, beats[cursor.beats]
            taken += 1
            if not math.isnan(interval):
                stream.time += interval
            cursor.decided = round(stream.time * INTERVAL_FS)
            rr = interval if interval <= RELEARN_S else math.nan

            _label_by_timing(stream, model, features, events, rr)
            if interval <= LONGEST_PAUSE_S:  # never certain, since a beat may have been missed
                report_pause(rhythm.spans, cursor, events, previous, stream.time, False)
            if math.isnan(rr):
                report_gap(rhythm, events, previous, stream.time)

            start_beat_row(beat, cursor.decided, cursor.decided, stream.time, rr)
            measure_timing(timing, beat)
            score_rhythm(rhythm.fused, model, stream.scratch, timing, beat)
            judge_af(rhythm, beat, False)
            add_beat_time(rhythm.rates, stream.time, not math.isnan(rr), True, True)
            follow_rates(rhythm.rates, rhythm.spans, cursor, events)
            if len(features):
                features[rhythm.totals.beats].rhythm = timing.features
            emit_beat(rhythm, beat, events)
            keep_af_for_label(stream.label_inputs, af_output(rhythm.fused))
        if closing and taken == len(block) and _has_room(cursor, beats, events):
            _label_by_timing(stream, model, features, events, math.nan)
            end_recording(rhythm, events, stream.time)
        return (taken, cursor.beats, cursor.events) if cursor.beats or cursor.events else None

    return entry(run_samples), entry(run_intervals)


@kernel
def _has_room(cursor: Cursor, beats: Rows, events: Rows) -> bool:
    return cursor.beats < len(beats) and cursor.events + EVENTS_AT_ONCE <= len(events)


@kernel
def _check_input(stream: SampleStream, raw: Levels, events: Rows, now: float) -> None:
    """Look for a flat line, a rail or hum."""
    frontend, qrs = stream.frontend, stream.qrs
    highest = pop_highest(qrs.peaks, qrs.integrator)
    most_ripple = hum_limit(stream.morphology.silence.usual, highest)
    fault = check_input(frontend, raw, highest, qrs_amplitude(qrs), most_ripple, now)
    if (fault == LIVE) != has_input(stream.rhythm.quality):
        since = max(frontend.flat_line.since, stream.timing.last_time)
        _restart_stages(stream, events, fault, since)


@kernel
def _check_waveform(stream: SampleStream, model: Model, events: Rows, now: float) -> None:
    """Look for VT and VF. Neither is a silence, and the detector must not learn from VF."""
    signal, morphology, rhythm = stream.frontend.signal, stream.morphology, stream.rhythm
    waveform, silence, ventricular = morphology.waveform, morphology.silence, rhythm.ventricular
    ripple = stream.frontend.flat_line.latest_ripple
    measure_waveform(waveform, signal, ripple, stream.scratch.from_inputs)
    fibrillating = judge_waveform(rhythm, events, model, stream.scratch, waveform, silence, now)
    if is_under_way(ventricular) and ventricular.suspected:
        restart_silence(silence, signal, ventricular.end)
    if fibrillating:
        hold_levels(stream.qrs, silence.usual.height, now)
        note_fibrillation(morphology)


@kernel
def _check_silence(stream: SampleStream, events: Rows, now: float) -> None:
    """Look for asystole. The detector must not lower its thresholds while the heart is silent.

    Without that, or without the same in VF, about 50 s more asystole are missed, in 2 patients.
    """
    signal, qrs, silence = stream.frontend.signal, stream.qrs, stream.morphology.silence
    search_silence(silence, signal, qrs.thresholds, qrs.scratch, signal.newest)
    until = min(silence.searched_to / signal.exact_rate, stream.frontend.flat_line.since)
    if is_heart_silent(silence, until):
        hold_levels(qrs, silence.usual.height, now)
    if stream.rhythm.ventricular.suspected:
        mark_silence_doubtful(silence)
    judge_silence(stream.rhythm, events, silence, until, now)


@kernel
def _accept_peak(stream: SampleStream, peak: Peak, time: float) -> bool:
    """Whether a detected peak is a beat. In VF and in a long pause, the detector finds others."""
    signal, qrs, morphology = stream.frontend.signal, stream.qrs, stream.morphology
    ventricular, silence = stream.rhythm.ventricular, morphology.silence
    narrow = may_be_conducted(ventricular, peak)
    conducted = narrow and is_dominant_qrs(morphology.ectopy, signal, peak.position)
    count_conducted_beat(ventricular, time, conducted)
    if is_fibrillating(ventricular, stream.rhythm.spans):
        return False
    if not end_silence(silence, signal, qrs.thresholds, qrs.scratch, peak, time):
        hold_levels(qrs, silence.usual.height, signal.samples / signal.fs)
        return False
    return True


@kernel
def _report_stop(stream: SampleStream, events: Rows) -> None:
    """The last beats before a stop are out and labelled. Report the gap, or the end."""
    time = finish_stop(stream.frontend)
    if stream.frontend.ended:
        stop_detector(stream.qrs)
        end_recording(stream.rhythm, events, time)
    else:
        _restart_stages(stream, events, MISSING, time)


@kernel
def _restart_stages(stream: SampleStream, events: Rows, input_fault: int, time: float) -> None:
    """The input failed at `time`, or came back if `input_fault` is LIVE. Tell every stage."""
    restart_flat_line(stream.frontend.flat_line, time)
    restart_detector(stream.qrs, time)
    restart_morphology(stream.morphology, stream.frontend.signal, time)
    change_faults(stream.rhythm, events, input_fault, stream.rhythm.quality.ecg_fault, time)


@kernel
def _label_by_timing(
    stream: IntervalStream, model: Model, features: list[FeatureRow], events: Rows, next_rr: float
) -> None:
    rhythm, labeller, inputs = stream.rhythm, stream.rhythm.labeller, stream.label_inputs
    if labeller.waiting:
        measure_label_timing(inputs, stream.timing, labeller.rr, single(next_rr))
        label = choose_label(labeller, model, stream.scratch, inputs, False)
        judge_label(rhythm, events, inputs, stream.timing, label, False)
        if len(features):
            features[rhythm.totals.beats - 1].labeller = inputs.features


ENGINE_DIGEST = source_digest()
run_samples, run_intervals = _define_loops(ENGINE_DIGEST)


def is_compiled(intervals: bool = False) -> bool:
    """Whether a monitor can start without compiling first."""
    compiled = run_intervals if intervals else run_samples
    return bool(compiled.signatures) or is_cached(compiled)
