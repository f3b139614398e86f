"""The steps that take one lead through its own stages. Both loops use them."""

from .features.ectopy import is_dominant_qrs, keep_qrs
from .features.feedback import note_fibrillation, restart_morphology
from .features.label_inputs import keep_noise_for_label, measure_label_shape
from .features.measure import Timing, measure_shape
from .features.silence import (
    begin_silence_at_beat,
    end_silence,
    mark_silence_doubtful,
    restart_silence,
    search_silence,
    update_usual_beat,
)
from .features.templates import count_repeat
from .features.usual_beat import hum_limit
from .features.waveform import measure_waveform
from .frontend.flat_line import restart_flat_line
from .frontend.intake import check_input
from .frontend.low_pass import advance_to, low_pass_batch
from .fusion.lead import Lead
from .fusion.silences import searched_until
from .networks.gru import Scratch
from .networks.model import Model
from .networks.opinions import run_labeller, run_shape_network, run_waveform_network
from .qrs.detector import hold_levels, qrs_amplitude, restart_detector
from .qrs.integration import integrate_batch
from .qrs.peaks import find_peak, pop_highest
from .qrs.r_peak import Peak
from .rhythm.asystole import is_heart_silent
from .rhythm.fused import scaled_for_input
from .rhythm.quality import is_lost
from .rhythm.state import Rhythm
from .rhythm.ventricular import Ventricular, is_under_way, may_be_conducted
from .runtime import Levels, kernel


@kernel
def filter_batch(lead: Lead, raw: Levels) -> None:
    count = low_pass_batch(lead.frontend.signal, raw)
    if count:
        integrate_batch(lead.qrs.integrator, lead.frontend.signal, count)


@kernel
def search_batch(lead: Lead, until: int) -> float:
    """Search up to sample count `until`, or to the end of a peak. Return its height, or 0."""
    qrs, signal = lead.qrs, lead.frontend.signal
    height, newest, samples = find_peak(qrs.peaks, qrs.integrator, qrs.thresholds, signal, until)
    advance_to(signal, newest, samples)
    return height


@kernel
def find_input_fault(lead: Lead, raw: Levels, now: float) -> int:
    """Look for a gap, a flat line, a rail or hum."""
    highest = pop_highest(lead.qrs.peaks, lead.qrs.integrator)
    most_ripple = hum_limit(lead.morphology.silence.usual, highest)
    return check_input(lead.frontend, raw, highest, qrs_amplitude(lead.qrs), most_ripple, now)


@kernel
def restart_lead(lead: Lead, time: float) -> None:
    """The input failed or came back at `time`. Nothing is measured across that moment."""
    restart_flat_line(lead.frontend.flat_line, time)
    restart_detector(lead.qrs, time)
    restart_morphology(lead.morphology, lead.frontend.signal, time)


@kernel
def read_waveform(lead: Lead, model: Model, scratch: Scratch) -> None:
    """Measure the newest step of the waveform, and run its network."""
    waveform, ripple = lead.morphology.waveform, lead.frontend.flat_line.latest_ripple
    measure_waveform(waveform, lead.frontend.signal, ripple, scratch.from_inputs)
    run_waveform_network(lead.networks, model, scratch, waveform)


@kernel
def read_shape(
    lead: Lead, model: Model, scratch: Scratch, timing: Timing, peak: Peak, rr: float, anew: bool
) -> None:
    """Measure a peak's shape, and run the shape network on it. `anew` clears its memory first."""
    morphology = lead.morphology
    measure_shape(morphology, timing, lead.frontend.signal, lead.qrs.scratch.qrs, peak, rr)
    run_shape_network(lead.networks, model, scratch, morphology.features, anew)


@kernel
def read_label(
    lead: Lead, model: Model, scratch: Scratch, timing: Timing, next_r: float, is_repeat: bool
) -> None:
    """Run the labeller on the waiting beat, unless that only repeats the beat before it."""
    inputs, morphology, signal = lead.label_inputs, lead.morphology, lead.frontend.signal
    if is_repeat:
        count_repeat(morphology.ectopy.templates, timing.rr_history.mean)
    else:
        measure_label_shape(inputs, timing, morphology, signal, lead.qrs.scratch.qrs, next_r)
        run_labeller(lead.networks, model, scratch, inputs)


@kernel
def follow_ventricular(
    lead: Lead, ventricular: Ventricular, fibrillating: bool, now: float
) -> None:
    """Neither VT nor VF is a silence, and the detector must not learn from VF."""
    silence = lead.morphology.silence
    if is_under_way(ventricular) and ventricular.suspected:
        restart_silence(silence, lead.frontend.signal, ventricular.end)
    if fibrillating:
        hold_levels(lead.qrs, silence.usual.height, now)
        note_fibrillation(lead.morphology)


@kernel
def search_lead_silence(lead: Lead, ventricular: Ventricular, now: float) -> float:
    """Search the silence further, and return the time up to which that is done.

    The detector must not lower its thresholds while the heart is silent. Without that, or without
    the same in VF, about 50 s more asystole are missed, in 2 patients.
    """
    signal, qrs, silence = lead.frontend.signal, lead.qrs, lead.morphology.silence
    search_silence(silence, signal, qrs.thresholds, qrs.scratch, signal.newest)
    until = searched_until(lead)
    if is_heart_silent(silence, until):
        hold_levels(qrs, silence.usual.height, now)
    if ventricular.suspected:
        mark_silence_doubtful(silence)
    return until


@kernel
def is_conducted(lead: Lead, ventricular: Ventricular, peak: Peak) -> bool:
    """Whether a peak is the patient's own narrow QRS, at a time when VT is in question."""
    return may_be_conducted(ventricular, peak) and is_dominant_qrs(
        lead.morphology.ectopy, lead.frontend.signal, lead.qrs.scratch.qrs, peak.position
    )


@kernel
def end_lead_silence(lead: Lead, peak: Peak, time: float) -> bool:
    """End the silence at a peak. Return False if that is only a faint wave within it."""
    signal, qrs, silence = lead.frontend.signal, lead.qrs, lead.morphology.silence
    if end_silence(silence, signal, qrs.thresholds, qrs.scratch, peak, time):
        return True
    hold_levels(qrs, silence.usual.height, signal.samples / signal.fs)
    return False


@kernel
def keep_beat(lead: Lead, rhythm: Rhythm, peak: Peak, time: float, readable: bool) -> None:
    """Keep what the beat's label and the next silence need."""
    morphology, silence = lead.morphology, lead.morphology.silence
    noise_output = scaled_for_input(lead.networks.log_odds.noise)
    keep_noise_for_label(lead.label_inputs, morphology, noise_output)
    keep_qrs(morphology.ectopy, lead.frontend.signal, lead.qrs.scratch.qrs, peak.position)
    ripple, in_vt = lead.frontend.flat_line.ripple, rhythm.ventricular.suspected
    update_usual_beat(silence, peak, morphology.pre_qrs_rms, ripple, readable, in_vt)
    if not is_lost(rhythm.quality):
        begin_silence_at_beat(silence, lead.frontend.signal, peak, time, readable)
