"""Tells every stage when the signal stops, goes flat or comes back."""

from .frontend.flat_line import LIVE, MISSING, check_flat_line
from .frontend.intake import (
    NEVER,
    follow_offset,
    schedule_check,
)
from .frontend.repair import scale_repair
from .qrs.detector import (
    qrs_amplitude,
    restart_detector,
)
from .qrs.integration import height_of
from .rhythm.episodes import close_episode
from .rhythm.judge import judge_silence
from .rhythm.labels import LONGEST_WAIT_S
from .rhythm.quality import set_quality
from .runtime import Levels, Rows, kernel
from .stream_state import SampleStream


@kernel
def check_signal(stream: SampleStream, raw: Levels, events: Rows) -> None:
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
    labeller = stream.rhythm.labeller
    labeller.overdue |= now - labeller.time > LONGEST_WAIT_S
    judge_silence(stream.rhythm, events, stream.timing.last_time, now)


@kernel
def note_resumption(stream: SampleStream, events: Rows) -> None:
    frontend = stream.frontend
    frontend.resumed, stream.rhythm.cursor.decided = False, frontend.taken - 1
    _set_input_fault(stream, events, LIVE, frontend.signal.samples / frontend.signal.fs)


@kernel
def note_stop(stream: SampleStream, events: Rows) -> None:
    """The last beats are out, so say why the signal stopped."""
    frontend, rhythm = stream.frontend, stream.rhythm
    if frontend.ended:
        close_episode(rhythm.episodes, rhythm.cursor, events)
        stream.qrs.review_at = NEVER
    else:
        frontend.in_gap = True
        _set_input_fault(stream, events, MISSING, frontend.stopped_at / frontend.signal.fs)
    frontend.stopped_at, rhythm.labeller.overdue = NEVER, True


@kernel
def _set_input_fault(stream: SampleStream, events: Rows, fault: int, time: float) -> None:
    """Tell every stage that no signal has come since `time`; or, with LIVE, that it comes again."""
    quality = stream.rhythm.quality
    stream.frontend.flat_line.since = time
    restart_detector(stream.qrs, time)
    stream.morphology.last_sample = -1
    set_quality(quality, stream.rhythm.cursor, events, fault, quality.ecg_fault, time)
