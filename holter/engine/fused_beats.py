"""Takes a peak that one of several leads proposes through fusion and the rhythm stage."""

import math

from .features.ectopy import is_dominant_qrs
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
    rr_interval,
    start_beat_row,
)
from .features.usual_beat import is_well_known
from .frontend.low_pass import to_input_sample
from .fusion.beats import learn_from_beat, learn_from_proposal, locate_beat, measure_waves
from .fusion.lead import FusedLead, has_seen_ecg, is_clean, weight_of
from .fusion.opinions import fuse_labels, fuse_shape_opinions
from .fusion.silences import fuse_silences
from .fusion.vote import is_beat
from .lead_steps import end_lead_silence, keep_beat, read_label, read_shape
from .networks.model import Model
from .qrs.candidates import REFRACTORY_S
from .qrs.detector import RELEARN_S, dequeue_beat
from .rhythm.fused import af_output, score_rhythm, take_shape_opinion
from .rhythm.judge import emit_beat, judge_af, judge_interval, judge_label, judge_quality
from .rhythm.labels import NORMAL, choose_label
from .rhythm.lead_quality import judge_lead_noise
from .rhythm.quality import is_lost
from .rhythm.routine import (
    check_routine,
    end_routine,
    follow_routine,
    has_usual_qrs,
    is_on_time,
    is_routine,
)
from .rhythm.runs import FAST_RR_S
from .rhythm.ventricular import count_conducted_beat, is_fibrillating, may_be_conducted
from .runtime import Levels, Rows, kernel, single
from .runtime.maths import single_or_nan
from .runtime.tables import BeatRow
from .state import FusedStream

# Beside a lead that shows a plain beat, another's match may be this far under its recent mean.
LARGEST_MATCH_LOSS = 0.1


@kernel
def fuse_beat(
    stream: FusedStream,
    model: Model,
    leads: list[FusedLead],
    raw: Levels,
    proposer: int,
    beat: BeatRow,
    events: Rows,
) -> None:
    """Take the proposer's due peak, and emit it if the leads agree that it is a beat."""
    rhythm, timing, lead = stream.rhythm, stream.timing, leads[proposer]
    signal = lead.frontend.signal
    peak = dequeue_beat(lead.qrs, signal)
    learn_from_proposal(lead, peak)
    sample = to_input_sample(signal, peak.position)
    earliest = stream.last_position + REFRACTORY_S * signal.exact_rate
    is_new = peak.position - lead.r_offset >= earliest
    if not (is_new and 0 <= sample < min(lead.stopped_at, signal.samples)):
        return  # Most often, another lead has proposed the same beat.
    measure_waves(leads, proposer, peak)
    for i in range(len(leads)):
        leads[i].is_lost = is_lost(stream.qualities[i])
    interval = min(single(peak.position - stream.last_position) / signal.rate, RELEARN_S)
    if not is_beat(stream.vote, leads, proposer, interval, timing.log_intervals.mean_rr):
        _learn_from_false_peak(stream, model, lead, proposer, sample / signal.fs, events)
        return

    position = max(locate_beat(leads, proposer), earliest)
    sample = min(max(to_input_sample(signal, position), 0), min(lead.stopped_at, stream.taken) - 1)
    time = sample / signal.fs
    if not _end_silences(stream, leads, proposer, time):
        return
    if rhythm.labeller.waiting:
        label_beat(stream, model, leads, position, events)

    # Measure
    silence = stream.fused_silence.silence
    rr = rr_interval(stream.last_sample, sample, signal.fs, silence)
    stream.last_sample, stream.last_position = sample, position
    start_beat_row(beat, sample, rhythm.cursor.decided, time, rr)
    measure_timing(timing, beat)
    score_rhythm(rhythm.fused, model, stream.scratch, timing, beat)
    check_routine(rhythm.routine, rhythm.fused.af_log_odds)
    _measure_leads(stream, model, leads, raw, beat)
    learn_from_beat(leads)

    # Judge and emit
    for i in range(len(leads)):
        if leads[i].has_wave:
            noise = leads[i].networks.log_odds.noise
            judge_lead_noise(stream.qualities[i], rhythm, events, time, noise)
    fuse_shape_opinions(leads, stream.log_odds)
    take_shape_opinion(rhythm.fused, stream.log_odds)
    is_emitted = judge_quality(rhythm, beat, events, stream.log_odds.noise)
    if is_emitted:
        judge_af(rhythm, beat, True)
        judge_interval(rhythm, beat, events, silence)
        emit_beat(rhythm, beat, events)
        keep_af_for_label(stream.label_inputs, af_output(rhythm.fused))
    for i in range(len(leads)):
        leads[i].has_beat = leads[i].has_wave and is_emitted
        if leads[i].has_beat:
            leads[i].label_weight = weight_of(leads[i])
            keep_beat(leads[i], rhythm, leads[i].wave, time, not stream.qualities[i].doubted)


@kernel
def _learn_from_false_peak(
    stream: FusedStream,
    model: Model,
    lead: FusedLead,
    number: int,
    time: float,
    events: Rows,
) -> None:
    """The lead's shape network sees the peak, since false peaks are what tells it of noise."""
    read_shape(lead, model, stream.scratch, stream.timing, lead.wave, math.nan, False)
    noise = lead.networks.log_odds.noise
    judge_lead_noise(stream.qualities[number], stream.rhythm, events, time, noise)
    end_routine(stream.rhythm.routine)


@kernel
def _end_silences(stream: FusedStream, leads: list[FusedLead], proposer: int, time: float) -> bool:
    """Return False if the peak is only a wave within VF, or a faint one within a silence."""
    ventricular = stream.rhythm.ventricular
    count_conducted_beat(ventricular, time, _note_usual_qrs(stream, leads, proposer, time))
    if is_fibrillating(ventricular, stream.rhythm.spans):
        return False
    if not end_lead_silence(leads[proposer], leads[proposer].wave, time):
        return False
    for i in range(len(leads)):
        lead = leads[i]
        lead.has_silence = i == proposer or (
            lead.has_wave and end_lead_silence(lead, lead.wave, time)
        )
    fuse_silences(leads, stream.fused_silence, True)
    return True


@kernel
def _note_usual_qrs(
    stream: FusedStream, leads: list[FusedLead], proposer: int, time: float
) -> bool:
    """Note which leads show the patient's own QRS, and return whether that rules out VT.

    It does if it is narrow, or too slow for VT.
    """
    ventricular = stream.rhythm.ventricular
    is_slow = time - ventricular.last_beat_at > FAST_RR_S
    is_conducted = False
    for i in range(len(leads)):
        lead, wave = leads[i], leads[i].wave
        if not (lead.has_wave and (i == proposer or is_clean(lead))):
            continue
        signal, latest = lead.frontend.signal, lead.qrs.scratch.qrs
        if is_dominant_qrs(lead.morphology.ectopy, signal, latest, wave.position):
            lead.usual_qrs_at = time
            is_conducted |= may_be_conducted(ventricular, wave) or (is_slow and is_clean(lead))
    return is_conducted


@kernel
def _measure_leads(
    stream: FusedStream, model: Model, leads: list[FusedLead], raw: Levels, beat: BeatRow
) -> None:
    """The first lead comes last, so that the beat's row is left with its measures."""
    for i in range(len(leads) - 1, -1, -1):
        lead, morphology, signal = leads[i], leads[i].morphology, leads[i].frontend.signal
        if not lead.has_wave:
            continue
        end = min(lead.stopped_at, signal.samples)
        if i == 0 and beat.sample < end:
            measure_for_rules(morphology, signal, raw, end, lead.wave, beat)
        if not is_routine(stream.rhythm.routine):
            note_rhythm_output(morphology, af_output(stream.rhythm.fused))
            rr, timing = single_or_nan(beat.rr), stream.timing
            read_shape(lead, model, stream.scratch, timing, lead.wave, rr, timing.was_reset)
        report_shape(morphology, beat)


@kernel
def label_beat(
    stream: FusedStream, model: Model, leads: list[FusedLead], next_position: float, events: Rows
) -> None:
    """Label the waiting beat. `next_position` is that of the beat under test, or NaN."""
    rhythm, timing, inputs = stream.rhythm, stream.timing, stream.label_inputs
    is_measured = is_usual = False
    for i in range(len(leads)):
        lead, morphology, signal = leads[i], leads[i].morphology, leads[i].frontend.signal
        has_next = lead.has_wave and not math.isnan(next_position)
        lead.has_beat &= is_whole_beat(signal, morphology.ectopy.position, next_position)
        if not lead.has_beat:
            continue
        if not is_measured:
            next_rr = next_interval(signal, stream.last_position, next_position)
            measure_label_timing(inputs, timing, rhythm.labeller.rr, next_rr)
            is_measured = True
            if not math.isnan(next_position):
                is_usual = is_on_time(rhythm.labeller, next_rr) and _all_show_usual_qrs(leads)
        lead.label_inputs.is_first = inputs.is_first
        lead.label_inputs.features.timing = inputs.features.timing
        lead.label_inputs.features.af_log_odds = inputs.features.af_log_odds
        next_r = lead.wave.position if has_next else math.nan
        is_repeat = is_usual and is_routine(rhythm.routine)
        read_label(lead, model, stream.scratch, timing, next_r, is_repeat)

    label = NORMAL
    if is_measured:
        fuse_labels(leads, stream.log_odds, inputs)
        label = choose_label(rhythm.labeller, stream.log_odds, inputs.features, True)
    judge_label(rhythm, events, inputs, timing, label, True)
    follow_routine(rhythm.routine, rhythm.labeller, stream.log_odds, rhythm.ventricular, is_usual)
    if not (rhythm.labeller.readable or has_seen_ecg(leads)):
        for i in range(len(leads)):
            note_unreadable(leads[i].morphology, timing)


@kernel
def _all_show_usual_qrs(leads: list[FusedLead]) -> bool:
    """Whether one lead shows the beat under test as plain, and no other shows a change."""
    is_plain = False
    for i in range(len(leads)):
        lead = leads[i]
        if lead.has_wave:
            if lead.wave.match < lead.recent_match - LARGEST_MATCH_LOSS:
                return False
            is_plain |= has_usual_qrs(lead.wave) and is_well_known(lead.morphology.silence.usual)
    return is_plain
