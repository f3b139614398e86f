"""Annotated beats, and an ECG lead with its beats."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from holter.outputs.spans import Floats

# WFDB beat symbols
VENTRICULAR_SYMBOLS = tuple("VFE")  # premature, fusion and escape beats
ATRIAL_SYMBOLS = tuple("ASaJ")  # premature beats from above the ventricles
JUNCTIONAL_ESCAPE = "j"


@dataclass(frozen=True)
class Beats:
    """A sequence of beats. Each array has one value a beat."""

    times: Floats  # seconds
    af: Floats  # 1 in AF, 0 outside it, and NaN where that is unknown
    symbols: Any  # WFDB beat symbols

    def __len__(self) -> int:
        return len(self.times)

    def __getitem__(self, part: Any) -> "Beats":
        return Beats(self.times[part], self.af[part], self.symbols[part])

    def shifted(self, seconds: float, scale: float = 1.0) -> "Beats":
        """Multiply the times by `scale`, and then add `seconds`."""
        return replace(self, times=self.times * scale + seconds)

    def followed_by(self, other: "Beats") -> "Beats":
        return Beats(
            np.append(self.times, other.times),
            np.append(self.af, other.af),
            np.append(self.symbols, other.symbols),
        )


NO_BEATS = Beats(np.empty(0), np.empty(0), np.empty(0, str))


@dataclass(frozen=True)
class Lead:
    """One ECG signal with its beats.

    A short strip has no beat annotations, so its beats are those that the engine found. It has a
    `strip_class` instead, as in CinC 2017: N (normal), A (AF), O (other rhythm) or ~ (noise).
    """

    signal: Floats
    fs: float
    beats: Beats
    strip_class: str | None = None
    other_leads: tuple[Floats, ...] = ()  # of the same record


def qrs_height(lead: Lead) -> float:
    """The median peak-to-peak height of the first 50 QRS complexes, or 1 if there is none."""
    if not len(lead.beats):
        return 1.0
    positions = (lead.beats.times[:50, None] + np.linspace(-0.06, 0.06, 31)) * lead.fs
    complexes = lead.signal[np.clip(positions.astype(int), 0, len(lead.signal) - 1)]
    return float(np.median(np.ptp(complexes, axis=1))) or 1.0
