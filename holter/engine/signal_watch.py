"""Tells every stage when the signal stops, goes flat or comes back."""

from .features.silence import begin_silence
from .features.usual_beat import hum_limit
from .features.waveform import restart_waveform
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
from .rhythm.judge import change_quality, end_rhythms
from .rhythm.labels import LONGEST_WAIT_S
from .runtime import Levels, Rows, kernel
from .stream_state import SampleStream


@kernel
def check_signal(stream: SampleStream, raw: Levels, events: Rows) -> None:
    """The slow watch for a flat line, four times a second."""
    frontend, qrs, signal = stream.frontend, stream.qrs, stream.frontend.signal
    flat_line, amplitude = frontend.flat_line, qrs_amplitude(qrs)
    now = signal.samples / signal.fs
    schedule_check(frontend)
    if not frontend.in_gap:
        passed = height_of(qrs.integrator, qrs.peaks.highest)
        recent = raw[signal.write_at - signal.tap_count : signal.write_at]
        new_hum = hum_limit(stream.morphology.silence.usual, passed)
        fault = check_flat_line(flat_line, recent, passed, amplitude, new_hum, now)
        if (fault == LIVE) != (stream.rhythm.quality.input_fault == LIVE):
            _set_input_fault(stream, events, fault, max(flat_line.since, stream.timing.last_time))
        follow_offset(frontend, raw, passed)
    qrs.peaks.highest = 0.0
    scale_repair(frontend.repair, amplitude, flat_line.ripple)
    labeller = stream.rhythm.labeller
    labeller.overdue |= now - labeller.time > LONGEST_WAIT_S


@kernel
def note_resumption(stream: SampleStream, events: Rows) -> None:
    frontend = stream.frontend
    frontend.resumed, stream.rhythm.cursor.decided = False, frontend.taken - 1
    _set_input_fault(stream, events, LIVE, frontend.signal.samples / frontend.signal.fs)


@kernel
def note_stop(stream: SampleStream, events: Rows) -> None:
    """The last beats are out and labelled, so say why the signal stopped."""
    frontend = stream.frontend
    time = frontend.stopped_at / frontend.signal.fs
    if frontend.ended:
        end_rhythms(stream.rhythm, events, time)
        stream.qrs.review_at = NEVER
    else:
        frontend.in_gap = True
        _set_input_fault(stream, events, MISSING, time)
    frontend.stopped_at = NEVER


@kernel
def _set_input_fault(stream: SampleStream, events: Rows, fault: int, time: float) -> None:
    """Tell every stage that no signal has come since `time`; or, with LIVE, that it comes again."""
    morphology, signal = stream.morphology, stream.frontend.signal
    stream.frontend.flat_line.since = time
    restart_detector(stream.qrs, time)
    restart_waveform(morphology.waveform, signal)
    begin_silence(morphology.silence, signal, time, False)
    morphology.last_sample = -1
    change_quality(stream.rhythm, events, fault, stream.rhythm.quality.ecg_fault, time)
