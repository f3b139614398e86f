"""Scores each whole minute of a record alone, as if the monitor had just been switched on.

The engine has then seen none of the patient's normal beats, and may start within an arrest.
"""

from typing import Any

from holter.api import analyze
from holter.formats import Recording
from holter.outputs.spans import as_spans, clip, lengths, overlap

from .counts import Score, Share
from .reference import Reference
from .rhythms import SHORTEST_STRETCH_S, VENTRICULAR_RHYTHMS

MINUTE_S = 60.0
RATE_DOUBT_WORDS = "sample rate"  # A doubt with these words blames the rate.


def score_cold_starts(reference: Reference, recording: Recording, **options: Any) -> Score:
    """Each minute goes in as an array, so its rate is one that a user gave, and may be doubted."""
    signal, fs = recording.signals(), recording.fs
    size = round(MINUTE_S * fs)
    score = Score()
    for first in range(0, len(signal) - size + 1, size):
        result = analyze(signal[first : first + size], fs, **options)
        score += Score(rate_blamed=Share.of_one(RATE_DOUBT_WORDS in (result.summary.doubt or "")))
        true = clip(reference.ventricular - first / fs, 0, MINUTE_S)
        if lengths(true).sum() >= SHORTEST_STRETCH_S:
            spans = [(r.start, r.end) for r in result.rhythms if r.kind in VENTRICULAR_RHYTHMS]
            score += Score(cold_arrests=Share.of_one(bool(overlap(as_spans(spans), true).any())))
    return score
