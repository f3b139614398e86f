"""Makes the training steps of the waveform network, which detects VT and VF."""

import numpy as np
from numpy.random import Generator

from holter.engine.rhythm.ventricular import WAVEFORM_LAG_S

from .databases import FitData
from .engine_inputs import inputs_of, measure_waveforms
from .rhythm_labels import DEFINITE_VF, DEFINITE_VT, UNKNOWN_RHYTHM, VT_OR_VF, LabelledSignal
from .steps import Steps
from .waveform_sampler import WaveformSampler

WINDOW_FILLING_S = 1.0  # The start of an example is not learnt from, while the window fills.
WAVEFORM_RESET_GAP_S = 1.0  # The memory is cleared after a longer gap between two steps.
VF_LOSS_WEIGHT = 0.3  # for the output that tells VF from VT; the other output has 1


def draw_waveform_steps(data: FitData, rng: Generator, effort: float) -> Steps:
    signals = WaveformSampler(data, rng).draw_labelled_signals(effort)
    examples = [_as_steps(labelled) for labelled in signals]
    return Steps.join([examples[i] for i in rng.permutation(len(examples))])


def _as_steps(labelled: LabelledSignal) -> Steps:
    features = measure_waveforms(labelled.signal, labelled.fs)
    times = features["waveform_time"] - WAVEFORM_LAG_S
    samples = (times * labelled.fs).astype(int).clip(0, len(labelled.signal) - 1)
    rhythm = labelled.rhythm[samples]
    rhythm_known = (rhythm != UNKNOWN_RHYTHM) & (times > WINDOW_FILLING_S)
    vf_known = np.isin(rhythm, (DEFINITE_VT, DEFINITE_VF))
    return Steps(
        inputs=inputs_of(features, "waveform"),
        reset=np.diff(times, prepend=-np.inf) > WAVEFORM_RESET_GAP_S,
        active=np.ones(len(times), bool),
        targets=np.column_stack([rhythm >= VT_OR_VF, rhythm == DEFINITE_VF]).astype(np.float32),
        loss_weights=np.column_stack([rhythm_known, VF_LOSS_WEIGHT * vf_known]).astype(np.float32),
    )
