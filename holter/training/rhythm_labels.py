"""Signals with a rhythm code for every sample, which the waveform network is fitted on."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from holter.evaluation import read_reference
from holter.evaluation.alarms import ALARM_WINDOW_S, read_alarm
from holter.outputs.spans import Floats, inside

from .beats import Lead

# The rhythm codes. Their order matters: `code >= VT_OR_VF` selects every ventricular rhythm.
UNKNOWN_RHYTHM = 0
NOT_VENTRICULAR = 1
VT_OR_VF = 2  # It is one of the two, but the labels do not tell which.
DEFINITE_VT = 3
DEFINITE_VF = 4

_CODE_OF_LABEL = {
    "(VT": VT_OR_VF,
    "(VF": DEFINITE_VF,
    "(VFL": DEFINITE_VF,
    "(VFIB": DEFINITE_VF,
    "(NOISE": UNKNOWN_RHYTHM,
}
# Much of what vfdb labels "(VT" is as fast and formless as its "(VF". In these records it has one
# shape and a rate under 200 a minute (model-labelled, not by a cardiologist).
MONOMORPHIC_VT_RECORDS = {"420", "428", "611"}
# In a record without rhythm labels, beats with shorter intervals than this may be VT.
UNLABELLED_VT_RR_S = 0.5

# Runs of V beats
FEWEST_RUN_BEATS = 3  # Fewer are not a ventricular rhythm.
FEWEST_DEFINITE_RUN_BEATS = 5
SLOWEST_RUN_RR_S = 0.58  # A slower run is left to the beat labels.
VENTRICULAR_FLUTTER_RR_S = 0.27  # A run this fast may as well be called VF.

_POSITION_STEP = 50  # samples


@dataclass(frozen=True)
class LabelledSignal:
    signal: Floats
    fs: float
    rhythm: Any  # a rhythm code for each sample
    other_leads: tuple[Floats, ...] = ()  # of the same record

    def positions(self, ventricular: bool) -> Any:
        """Return sample numbers in a ventricular rhythm, or in another rhythm.

        If the signal has no such rhythm, they cover all of it.
        """
        return self._positions[ventricular]

    @cached_property
    def _positions(self) -> dict[bool, Any]:
        samples = np.arange(0, len(self.rhythm), _POSITION_STEP)
        codes = self.rhythm[samples]
        masks = {False: codes == NOT_VENTRICULAR, True: codes >= VT_OR_VF}
        return {key: samples[mask] if mask.any() else samples for key, mask in masks.items()}


def read_rhythm(record: Path, samples: int, fs: float) -> Any:
    """Return the rhythm code of each sample of a record."""
    rhythm = np.full(samples, NOT_VENTRICULAR, np.int8)
    times = np.arange(samples) / fs
    if alarm := read_alarm(record):
        # Only the last seconds before an alarm were reviewed. If the alarm was true, the run may
        # be anywhere in them.
        if "vt" in alarm.rhythms:
            rhythm[(times < times[-1] - ALARM_WINDOW_S) | alarm.true] = UNKNOWN_RHYTHM
        elif alarm.true and "tachy" in alarm.rhythms:
            rhythm[:] = UNKNOWN_RHYTHM
        return rhythm
    reference = read_reference(record)
    for time, label in reference.rhythms:
        code = _CODE_OF_LABEL.get(label, NOT_VENTRICULAR)
        if label == "(VT" and record.name in MONOMORPHIC_VT_RECORDS:
            code = DEFINITE_VT
        rhythm[round(time * fs) :] = code
    if not reference.rhythms:
        four_intervals = reference.times[4:] - reference.times[:-4]
        mean_rr = np.interp(times, reference.times[2:-2], four_intervals) / 4
        rhythm[mean_rr < UNLABELLED_VT_RR_S] = UNKNOWN_RHYTHM
    rhythm[inside(times, reference.ventricular_flutter)] = DEFINITE_VF
    return rhythm


def label_from_beats(lead: Lead) -> LabelledSignal:
    """Label the runs of V beats. One that is too short or slow to be sure of is left unknown."""
    rhythm = np.full(len(lead.signal), NOT_VENTRICULAR)
    times = lead.beats.times
    edges = np.flatnonzero(np.diff(lead.beats.symbols == "V", prepend=False, append=False))
    for first, stop in edges.reshape(-1, 2):
        if stop - first < FEWEST_RUN_BEATS:
            continue
        mean_rr = np.diff(times[first:stop]).mean()
        if stop - first < FEWEST_DEFINITE_RUN_BEATS or mean_rr >= SLOWEST_RUN_RR_S:
            code = UNKNOWN_RHYTHM
        else:
            code = DEFINITE_VT if mean_rr > VENTRICULAR_FLUTTER_RR_S else VT_OR_VF
        # The run lasts from its first QRS onset to its last T wave.
        start, end = (times[[first, stop - 1]] + [-0.1, 0.3]).clip(0) * lead.fs
        rhythm[int(start) : int(end)] = code
    return LabelledSignal(lead.signal, lead.fs, rhythm)
