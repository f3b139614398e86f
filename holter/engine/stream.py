"""The loops that Python calls, once a block: they take it through the stages in order.

Both work until the block is used up or an output table is full, and return how many values they
took and how many beats and events they wrote; or None, if the block is done and gave nothing.
`closing` ends the stream. Fitting gives them a `features` table, to be filled beside `beats`.
"""

import math
from typing import Any, TypeAlias

from .features.measure import (
    interval_to,
    measure_for_rules,
    measure_shape,
    measure_timing,
    open_beat,
)
from .frontend.flat_line import LIVE
from .frontend.intake import (
    NEVER,
    Frontend,
    has_backlog,
    has_stopped,
    newest_needed,
    stop_signal,
    take_samples,
)
from .frontend.low_pass import low_pass_batch, to_input_sample
from .heart_watch import is_beat, is_explained, note_beat, watch_heart
from .networks.model import Model
from .qrs.detector import (
    RELEARN_S,
    Detector,
    consider_peak,
    dequeue_beat,
    next_position,
    review_candidates,
)
from .qrs.integration import integrate_batch
from .qrs.peaks import end_peak, find_peak
from .rhythm.fused import weigh_rhythm, weigh_shape
from .rhythm.judge import (
    emit_beat,
    end_rhythms,
    judge_af,
    judge_label,
    judge_quality,
    report_gap,
)
from .rhythm.labels import (
    NORMAL,
    choose_label,
    keep_for_label,
    measure_early,
    measure_for_label,
)
from .rhythm.rates import add_beat_time, follow_pause, follow_rates
from .runtime import Doubles, Levels, Rows, kernel, single
from .runtime.cache import is_cached, source_digest
from .runtime.compiler import entry
from .runtime.tables import Cursor
from .signal_watch import check_signal, note_resumption, note_stop
from .stream_state import FeatureRow, IntervalStream, SampleStream, keep_waveform

EVENTS_AT_ONCE = 20  # the most that one turn of a loop can write
LONGEST_PAUSE_S = 120.0  # with beat times only, a longer interval can only be a gap
INTERVAL_FS = 1000.0  # with beat times only, the rate at which `sample` and `decided` are counted

Progress: TypeAlias = tuple[int, int, int] | None


def _define(digest: int) -> tuple[Any, Any]:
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
        stream, model, taken = streams[0], models[0], 0
        frontend, qrs, rhythm = stream.frontend, stream.qrs, stream.rhythm
        signal, timing, morphology = frontend.signal, stream.timing, stream.morphology
        cursor, labeller, scratch = rhythm.cursor, rhythm.labeller, rhythm.scratch
        cursor.beats = cursor.events = 0
        while _has_room(cursor, beats, events):
            if _needs_samples(frontend, qrs):
                # Repair
                if taken < len(block) or has_backlog(frontend):
                    taken += take_samples(frontend, raw, block[taken:])
                elif closing and not frontend.ended:
                    frontend.ended = True
                    stop_signal(frontend, raw)
                else:
                    break
                if frontend.resumed:
                    note_resumption(stream, events)

                # Filter
                count = low_pass_batch(signal, raw)
                if count:
                    integrate_batch(qrs.integrator, signal, count)

            # Detect
            if _has_signal_to_search(frontend, qrs):
                stopped = has_stopped(frontend)
                height = _next_peak(frontend, qrs, cursor)
                if height > 0 and rhythm.quality.input_fault == LIVE:
                    consider_peak(qrs, signal, height)
                if stopped or signal.samples >= qrs.review_at:
                    review_candidates(qrs, signal, stopped)
                if stopped and qrs.due_at == NEVER:
                    labeller.overdue = True
                    if not labeller.waiting:
                        note_stop(stream, events)
                if signal.samples >= frontend.check_at:
                    check_signal(stream, raw, events)
                    watch_heart(stream, model, events)
                    if len(features):
                        keep_waveform(stream, features)

            # Label the last beat, now that the next is known or overdue
            due = _beat_is_due(frontend, qrs)
            if labeller.waiting and (due or labeller.overdue):
                whole = measure_for_label(labeller, timing, morphology, signal, next_position(qrs))
                label = choose_label(labeller, model, scratch, True) if whole else NORMAL
                judge_label(rhythm, events, label, True, timing.cadence.lasting)
                if len(features) and whole:
                    features[rhythm.totals.beats - 1].labeller = labeller.features

            # Measure
            if not due:
                continue
            peak, beat = dequeue_beat(qrs, signal), beats[cursor.beats]
            sample = to_input_sample(signal, peak.position)
            end = min(frontend.stopped_at, signal.samples)
            if not (0 <= sample < end and is_beat(stream, peak, sample / signal.fs)):
                continue
            rr = interval_to(morphology, signal, sample)
            open_beat(beat, sample, cursor.decided, sample / signal.fs, rr)
            measure_timing(timing, beat)
            measure_for_rules(morphology, signal, raw, end, peak, beat)
            measure_shape(morphology, timing, signal, peak, beat)

            # Judge
            weigh_rhythm(rhythm.fused, model, scratch, timing, beat)
            weigh_shape(rhythm.fused, model, scratch, morphology.features)
            if not judge_quality(rhythm, beat, events, is_explained(stream, peak)):
                continue
            judge_af(rhythm, beat, True)
            note_beat(stream, peak, beat, events)

            # Emit
            if len(features):
                features[rhythm.totals.beats].rhythm = timing.features
                features[rhythm.totals.beats].shape = morphology.features
            emit_beat(rhythm, beat, events)
            keep_for_label(labeller, morphology, peak, rhythm.fused.noise)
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
        stream, model, taken = streams[0], models[0], 0
        timing, rhythm, cursor = stream.timing, stream.rhythm, stream.rhythm.cursor
        found = rhythm.arrhythmias
        cursor.beats = cursor.events = 0
        while taken < len(block) and _has_room(cursor, beats, events):
            rr, previous, beat = block[taken], stream.time, beats[cursor.beats]
            taken += 1
            if not math.isnan(rr):
                stream.time += rr
            cursor.decided = round(stream.time * INTERVAL_FS)
            _label_by_timing(stream, model, features, events, rr if rr <= RELEARN_S else math.nan)
            if rr <= LONGEST_PAUSE_S:  # or a missed beat: only the signal could tell
                follow_pause(found.spans, cursor, events, previous, stream.time, False)
            rr = rr if rr <= RELEARN_S else math.nan
            if math.isnan(rr):
                report_gap(rhythm, events, previous, stream.time)

            open_beat(beat, cursor.decided, cursor.decided, stream.time, rr)
            measure_timing(timing, beat)
            weigh_rhythm(rhythm.fused, model, rhythm.scratch, timing, beat)
            judge_af(rhythm, beat, False)
            add_beat_time(found.rates, stream.time, not math.isnan(rr), True, True)
            follow_rates(found.rates, found.spans, cursor, events)
            if len(features):
                features[rhythm.totals.beats].rhythm = timing.features
            emit_beat(rhythm, beat, events)
        if closing and taken == len(block) and _has_room(cursor, beats, events):
            _label_by_timing(stream, model, features, events, math.nan)
            end_rhythms(rhythm, events, stream.time)
        return (taken, cursor.beats, cursor.events) if cursor.beats or cursor.events else None

    return entry(run_samples), entry(run_intervals)


@kernel
def _has_room(cursor: Cursor, beats: Rows, events: Rows) -> bool:
    return cursor.beats < len(beats) and cursor.events + EVENTS_AT_ONCE <= len(events)


@kernel
def _beat_is_due(frontend: Frontend, qrs: Detector) -> bool:
    return frontend.signal.samples >= qrs.due_at or (qrs.due_at != NEVER and has_stopped(frontend))


@kernel
def _has_signal_to_search(frontend: Frontend, qrs: Detector) -> bool:
    in_batch = frontend.signal.samples < frontend.signal.filtered
    return (in_batch or has_stopped(frontend)) and not _beat_is_due(frontend, qrs)


@kernel
def _needs_samples(frontend: Frontend, qrs: Detector) -> bool:
    return not (_has_signal_to_search(frontend, qrs) or _beat_is_due(frontend, qrs))


@kernel
def _next_peak(frontend: Frontend, qrs: Detector, cursor: Cursor) -> float:
    """Go through the batch up to the next deadline or peak. Return the peak's height, or 0."""
    signal = frontend.signal
    if has_stopped(frontend):
        return end_peak(qrs.peaks, qrs.integrator)
    until = max(signal.samples + 1, min(signal.filtered, qrs.due_at, qrs.review_at))
    height = find_peak(qrs.peaks, qrs.integrator, qrs.thresholds, signal, until)
    cursor.decided = newest_needed(frontend)
    return height


@kernel
def _label_by_timing(
    stream: IntervalStream, model: Model, features: list[FeatureRow], events: Rows, next_rr: float
) -> None:
    rhythm, labeller = stream.rhythm, stream.rhythm.labeller
    if labeller.waiting:
        measure_early(labeller, stream.timing, single(next_rr))
        label = choose_label(labeller, model, rhythm.scratch, False)
        judge_label(rhythm, events, label, False, stream.timing.cadence.lasting)
        if len(features):
            features[rhythm.totals.beats - 1].labeller = labeller.features


ENGINE_DIGEST = source_digest()
run_samples, run_intervals = _define(ENGINE_DIGEST)


def is_compiled(intervals: bool = False) -> bool:
    """Whether a monitor can start without compiling first."""
    compiled = run_intervals if intervals else run_samples
    return bool(compiled.signatures) or is_cached(compiled)
