"""How the conclusions of the rhythm stage change this stage's state. `stream` makes the calls."""

from ..frontend.low_pass import FilteredSignal
from ..runtime import kernel
from .measure import Morphology, Timing
from .silence import expect_recovery, restart_silence
from .templates import forget_dominant
from .usual_beat import is_known
from .waveform import restart_waveform


@kernel
def restart_morphology(morphology: Morphology, signal: FilteredSignal, time: float) -> None:
    """The signal broke off or came back at `time`: nothing is measured across that moment."""
    restart_waveform(morphology.waveform, signal)
    restart_silence(morphology.silence, signal, time)
    morphology.last_sample = -1


@kernel
def note_fibrillation(morphology: Morphology) -> None:
    """No RR interval reaches across fibrillation, and the complexes after it may be agonal."""
    morphology.last_sample = -1
    expect_recovery(morphology.silence)


@kernel
def note_unreadable(morphology: Morphology, timing: Timing) -> None:
    """What comes before the first ECG, such as calibration pulses, must not be learnt as normal.

    Without this, such pulses lead to a false alarm in 4 more patients.
    """
    if not is_known(morphology.silence.usual):
        timing.rr_history.count = 0
        forget_dominant(morphology.ectopy.templates)


@kernel
def note_rhythm_output(morphology: Morphology, af_output: float) -> None:
    """The rhythm network's output is the last input of the shape network."""
    morphology.features.rhythm_log_odds = af_output
