"""Watches for what shows no beats, or none that can be trusted: fibrillation and asystole.

Neither is lost signal, and the beat detector must learn nothing from either.
"""

from .features.ectopy import is_established_qrs
from .features.silence import (
    LOOK_AFTER_S,
    PAUSE_S,
    RECOVERY_BEATS,
    begin_silence,
    end_silence,
    look_into_silence,
)
from .features.usual_beat import is_known, learn_usual_beat
from .features.waveform import is_faint, is_step_due, measure_waveform
from .frontend.flat_line import LIVE
from .networks.model import Model
from .qrs.candidates import SHEER_STEP, is_step
from .qrs.detector import hold_levels
from .qrs.r_peak import Peak
from .rhythm.arrhythmias import (
    LONE_SIGN_S,
    break_off,
    close_finished,
    end_asystole,
    follow_interval,
    follow_silence,
)
from .rhythm.event_codes import ASYSTOLE, NOISE, NOT_CUT, PAUSE, VF, VT
from .rhythm.judge import change_quality, judge_silence, trust_signal
from .rhythm.quality import is_lost, vouch_until
from .rhythm.ventricular import (
    WELL_CLEAR,
    begin_no_earlier,
    count_conducted,
    has_lapsed,
    is_obscured,
    is_under_way,
    report_ventricular,
    weigh_waveform,
)
from .runtime import Rows, kernel
from .runtime.tables import BeatRow
from .stream_state import SampleStream

NARROW = 0.62  # a QRS's height over its amplitude
CLEAR_OF_ROUGHNESS = 3.0  # a beat's height over what comes before it


@kernel
def watch_heart(stream: SampleStream, model: Model, events: Rows) -> None:
    """Four times a second, after the check of the signal."""
    signal, rhythm = stream.frontend.signal, stream.rhythm
    now = signal.samples / signal.fs
    if rhythm.quality.input_fault == LIVE:
        if is_step_due(stream.morphology.waveform, signal):
            _watch_waveform(stream, model, events, now)
        if now - stream.morphology.silence.since > LOOK_AFTER_S:
            _watch_silence(stream, events, now)
    judge_silence(rhythm, events, stream.timing.last_time, now)


@kernel
def _watch_waveform(stream: SampleStream, model: Model, events: Rows, now: float) -> None:
    signal, morphology, rhythm = stream.frontend.signal, stream.morphology, stream.rhythm
    found, ventricular = rhythm.arrhythmias, rhythm.arrhythmias.ventricular
    measure_waveform(morphology.waveform, signal, rhythm.scratch.driven)
    if has_lapsed(ventricular, now):
        if is_obscured(ventricular):
            change_quality(rhythm, events, LIVE, NOISE, ventricular.until)
        ventricular.confirmed = False
    silence = morphology.silence
    still = found.spans[ASYSTOLE].open and now - silence.sign_at > LONE_SIGN_S
    refibrillating = silence.recovering and not is_faint(morphology.waveform)
    weigh_waveform(
        ventricular, model, rhythm.scratch, morphology.waveform, now, still and not refibrillating
    )
    if ventricular.suspected or ventricular.confirmed:
        vouch_until(rhythm.quality, ventricular.until)
    begin_no_earlier(ventricular, rhythm.quality.changed_at)
    if is_under_way(ventricular):
        end_asystole(found, rhythm.cursor, events, ventricular.since)
        trust_signal(rhythm, events, ventricular.since, now)
        report_ventricular(ventricular, found.spans, rhythm.cursor, events)
        if ventricular.suspected:
            begin_silence(silence, signal, ventricular.until, False)
    if _is_fibrillating(stream):
        break_off(found, rhythm.cursor, events, PAUSE, NOT_CUT)
        hold_levels(stream.qrs, silence.usual.height, now)
        morphology.last_sample, silence.recovering = -1, RECOVERY_BEATS
    close_finished(found, rhythm.cursor, events)


@kernel
def _is_fibrillating(stream: SampleStream) -> bool:
    found = stream.rhythm.arrhythmias
    return found.spans[VF].open and found.ventricular.suspected


@kernel
def _watch_silence(stream: SampleStream, events: Rows, now: float) -> None:
    signal, rhythm, silence = stream.frontend.signal, stream.rhythm, stream.morphology.silence
    found = rhythm.arrhythmias
    look_into_silence(silence, signal, stream.qrs, signal.newest)
    until = min(silence.looked_to / signal.exact_rate, stream.frontend.flat_line.since)
    if until - silence.sign_at >= LONE_SIGN_S and is_known(silence.usual):
        hold_levels(stream.qrs, silence.usual.height, now)
    if found.ventricular.suspected:
        silence.doubtful = True
    else:
        follow_silence(found, silence, rhythm.cursor, events, until, is_lost(rhythm.quality))
    if found.spans[ASYSTOLE].open:
        trust_signal(rhythm, events, found.spans[ASYSTOLE].start, now)
        found.ventricular.confirmed = False
        break_off(found, rhythm.cursor, events, VT, NOT_CUT)


@kernel
def is_beat(stream: SampleStream, peak: Peak, time: float) -> bool:
    """In fibrillation, and in the depth of a pause, the detector finds much that is none."""
    signal, silence = stream.frontend.signal, stream.morphology.silence
    ventricular, ectopy = stream.rhythm.arrhythmias.ventricular, stream.morphology.ectopy
    narrow = ventricular.odds > WELL_CLEAR and peak.height > NARROW * peak.amplitude
    count_conducted(ventricular, time, narrow and is_established_qrs(ectopy, signal, peak.position))
    if _is_fibrillating(stream):
        return False
    if not end_silence(silence, signal, stream.qrs, peak, time):
        hold_levels(stream.qrs, silence.usual.height, signal.samples / signal.fs)
        return False
    if silence.quiet_to - silence.quiet_from >= PAUSE_S:
        vouch_until(stream.rhythm.quality, silence.quiet_to)
    return True


@kernel
def is_explained(stream: SampleStream, peak: Peak) -> bool:
    """Whether a grave rhythm accounts for a beat that would otherwise pass for noise."""
    ventricular, morphology = stream.rhythm.arrhythmias.ventricular, stream.morphology
    clear = peak.height > CLEAR_OF_ROUGHNESS * morphology.roughness
    dying = clear and morphology.silence.recovering == RECOVERY_BEATS
    return dying or (ventricular.confirmed and ventricular.suspected)


@kernel
def note_beat(stream: SampleStream, peak: Peak, beat: BeatRow, events: Rows) -> None:
    """A beat is about to be emitted: it ends one silence, and begins the next."""
    rhythm, morphology = stream.rhythm, stream.morphology
    silence, found, usual = morphology.silence, rhythm.arrhythmias, morphology.silence.usual
    follow_interval(found, silence, rhythm.cursor, events, beat, is_lost(rhythm.quality))
    unusual = is_known(usual) and (found.ventricular.suspected or silence.recovering)
    if not beat.readable or peak.baseline_shift > SHEER_STEP * peak.amplitude:
        usual.count *= is_known(usual)
    elif not unusual:
        learn_usual_beat(usual, peak, morphology.roughness, stream.frontend.flat_line.ripple)
    if not is_lost(rhythm.quality):
        begin_silence(silence, stream.frontend.signal, beat.time, True)
        silence.doubtful, silence.overloaded = not beat.readable, is_step(peak)
