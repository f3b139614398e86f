"""Recordings with their rhythm at every sample, as far as their labels tell it."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from holter.evaluation import read_reference
from holter.evaluation.alarms import ALARM_WINDOW_S, read_alarm
from holter.outputs.spans import Floats, inside

# VENTRICULAR is either of the two after it.
UNKNOWN, OTHER, VENTRICULAR, TACHYCARDIA, FIBRILLATION = range(5)
_LABELS = {"(VT": VENTRICULAR, "(NOISE": UNKNOWN}
_LABELS |= dict.fromkeys(("(VF", "(VFL", "(VFIB"), FIBRILLATION)
# vfdb calls much "(VT" that is as fast and formless as its "(VF". In these records it is of one
# shape and under 200 a minute (a model's reading, not a cardiologist's).
MONOMORPHIC = {"420", "428", "611"}
SLOWEST_UNLABELLED_VT_RR_S = 0.5


@dataclass(frozen=True)
class Tracing:
    signal: Floats
    fs: float
    rhythm: Any  # a code for each sample
    siblings: tuple[Floats, ...] = ()  # the record's other leads

    def places(self, ventricular: bool) -> Any:
        """Samples in a ventricular rhythm, or in another; any, if there are none such."""
        return self._places[ventricular]

    @cached_property
    def _places(self) -> list[Any]:
        every = np.arange(0, len(self.rhythm), 50)
        kinds = self.rhythm[every] == OTHER, self.rhythm[every] >= VENTRICULAR
        return [every[kind] if kind.any() else every for kind in kinds]


def read_rhythm(record: Path, samples: int, fs: float) -> Any:
    rhythm, times = np.full(samples, OTHER, np.int8), np.arange(samples) / fs
    if alarm := read_alarm(record):
        # Only its last seconds were reviewed, and a true run may be anywhere in them.
        if "vt" in alarm.rhythms:
            rhythm[(times < times[-1] - ALARM_WINDOW_S) | alarm.true] = UNKNOWN
        elif alarm.true and "tachy" in alarm.rhythms:
            rhythm[:] = UNKNOWN
        return rhythm
    reference = read_reference(record)
    for time, label in reference.rhythms:
        monomorphic = label == "(VT" and record.name in MONOMORPHIC
        rhythm[round(time * fs) :] = TACHYCARDIA if monomorphic else _LABELS.get(label, OTHER)
    if not reference.rhythms:  # where the beats are fast, its tachycardias have no label
        pace = np.interp(times, reference.times[2:-2], reference.times[4:] - reference.times[:-4])
        rhythm[pace / 4 < SLOWEST_UNLABELLED_VT_RR_S] = UNKNOWN
    rhythm[inside(times, reference.ventricular_flutter)] = FIBRILLATION
    return rhythm
