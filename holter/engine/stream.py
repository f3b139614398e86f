"""The loops that Python calls, once a block: they take it through the stages in order.

Both work until the block is used up or an output table is full, and return how many values they
took and how many beats and events they wrote; or None, if the block is done and gave nothing.
`closing` ends the stream. Fitting gives them a `features` table, to be filled beside `beats`.
"""

import math
from typing import Any, TypeAlias

from .features.measure import (
    Morphology,
    ShapeFeatures,
    Timing,
    interval_to,
    measure_for_rules,
    measure_shape,
    measure_timing,
    open_beat,
)
from .features.rr_pattern import RhythmFeatures
from .frontend.flat_line import LIVE, MISSING, check_flat_line
from .frontend.intake import (
    NEVER,
    Frontend,
    follow_offset,
    has_backlog,
    has_stopped,
    newest_needed,
    schedule_check,
    stop_signal,
    take_samples,
)
from .frontend.low_pass import low_pass_batch, to_input_sample
from .frontend.repair import scale_repair
from .qrs.detector import (
    RELEARN_S,
    Detector,
    consider_peak,
    dequeue_beat,
    qrs_amplitude,
    restart_detector,
    review_candidates,
)
from .qrs.integration import height_of, integrate_batch
from .qrs.peaks import end_peak, find_peak
from .rhythm.episodes import close_episode
from .rhythm.fused import weigh_rhythm, weigh_shape
from .rhythm.judge import Rhythm, emit_beat, judge_af, judge_quality, judge_silence, report_gap
from .rhythm.model import Model
from .rhythm.quality import set_quality
from .runtime import Doubles, Levels, Rows, Seconds, State, kernel
from .runtime.cache import is_cached, source_digest
from .runtime.compiler import entry
from .runtime.tables import Cursor

EVENTS_AT_ONCE = 7  # the most that one turn of a loop can write
INTERVAL_FS = 1000.0  # with beat times only, the rate at which `sample` and `decided` are counted

Progress: TypeAlias = tuple[int, int, int] | None


class SampleStream(State):
    frontend: Frontend
    qrs: Detector
    timing: Timing
    morphology: Morphology
    rhythm: Rhythm


class IntervalStream(State):
    time: Seconds
    timing: Timing
    rhythm: Rhythm


class FeatureRow(State):
    rhythm: RhythmFeatures
    shape: ShapeFeatures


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
        cursor = rhythm.cursor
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
                    _note_resumption(stream, events)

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
                    _note_stop(stream, events)
                if signal.samples >= frontend.check_at:
                    _check_signal(stream, raw, events)

            # Measure
            if not _beat_is_due(frontend, qrs):
                continue
            peak, beat = dequeue_beat(qrs, signal), beats[cursor.beats]
            sample = to_input_sample(signal, peak.position)
            end = min(frontend.stopped_at, signal.samples)
            if not 0 <= sample < end:
                continue
            rr = interval_to(morphology, signal, sample)
            open_beat(beat, sample, cursor.decided, sample / signal.fs, rr)
            measure_timing(timing, beat)
            measure_for_rules(morphology, signal, raw, end, peak, beat)
            measure_shape(morphology, timing, signal, peak, beat)

            # Judge
            weigh_rhythm(rhythm.fused, model, timing, beat)
            weigh_shape(rhythm.fused, model, morphology.features)
            if not judge_quality(rhythm, beat, events):
                continue
            judge_af(rhythm, beat, True)

            # Emit
            if len(features):
                features[cursor.beats].rhythm = timing.features
                features[cursor.beats].shape = morphology.features
            emit_beat(rhythm, beat, events)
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
        cursor.beats = cursor.events = 0
        while taken < len(block) and _has_room(cursor, beats, events):
            rr, previous, beat = block[taken], stream.time, beats[cursor.beats]
            taken += 1
            if not math.isnan(rr):
                stream.time += rr
            cursor.decided = round(stream.time * INTERVAL_FS)
            if not rr <= RELEARN_S:
                rr = math.nan
                report_gap(rhythm, events, previous, stream.time)

            open_beat(beat, cursor.decided, cursor.decided, stream.time, rr)
            measure_timing(timing, beat)
            weigh_rhythm(rhythm.fused, model, timing, beat)
            judge_af(rhythm, beat, False)
            if len(features):
                features[cursor.beats].rhythm = timing.features
            emit_beat(rhythm, beat, events)
        if closing:
            close_episode(rhythm.episodes, cursor, events)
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
def _check_signal(stream: SampleStream, raw: Levels, events: Rows) -> None:
    """The slow watch, four times a second: for a flat line, and for silence."""
    frontend, qrs, signal = stream.frontend, stream.qrs, stream.frontend.signal
    flat_line, amplitude = frontend.flat_line, qrs_amplitude(qrs)
    now = signal.samples / signal.fs
    schedule_check(frontend)
    if not frontend.in_gap:
        passed = height_of(qrs.integrator, qrs.peaks.highest)
        recent = raw[signal.write_at - signal.tap_count : signal.write_at]
        fault = check_flat_line(flat_line, recent, passed, amplitude, now)
        if (fault == LIVE) != (stream.rhythm.quality.input_fault == LIVE):
            _set_input_fault(stream, events, fault, flat_line.since)
        follow_offset(frontend, raw, passed)
    qrs.peaks.highest = 0.0
    scale_repair(frontend.repair, amplitude, flat_line.ripple)
    judge_silence(stream.rhythm, events, stream.timing.last_time, now)


@kernel
def _note_resumption(stream: SampleStream, events: Rows) -> None:
    frontend = stream.frontend
    frontend.resumed, stream.rhythm.cursor.decided = False, frontend.taken - 1
    _set_input_fault(stream, events, LIVE, frontend.signal.samples / frontend.signal.fs)


@kernel
def _note_stop(stream: SampleStream, events: Rows) -> None:
    """The last beats are out, so say why the signal stopped."""
    frontend, rhythm = stream.frontend, stream.rhythm
    if frontend.ended:
        close_episode(rhythm.episodes, rhythm.cursor, events)
        stream.qrs.review_at = NEVER
    else:
        frontend.in_gap = True
        _set_input_fault(stream, events, MISSING, frontend.stopped_at / frontend.signal.fs)
    frontend.stopped_at = NEVER


@kernel
def _set_input_fault(stream: SampleStream, events: Rows, fault: int, time: float) -> None:
    """Tell every stage that no signal has come since `time`; or, with LIVE, that it comes again."""
    quality = stream.rhythm.quality
    stream.frontend.flat_line.since = time
    restart_detector(stream.qrs, time)
    stream.morphology.last_sample = -1
    set_quality(quality, stream.rhythm.cursor, events, fault, quality.ecg_fault, time)


ENGINE_DIGEST = source_digest()
run_samples, run_intervals = _define(ENGINE_DIGEST)


def is_compiled(intervals: bool = False) -> bool:
    """Whether a monitor can start without compiling first."""
    compiled = run_intervals if intervals else run_samples
    return bool(compiled.signatures) or is_cached(compiled)
