"""Beat and AF scoring against reference annotations, as defined in docs/scoring.md."""

from .counts import Confusion, EpisodeCounts, Score, StripCounts
from .measures import (
    live_flags,
    match_beats,
    score_beats,
    score_detections,
    score_episodes,
    score_live_af,
    score_strip,
)
from .records import RecordResult, find_records, score_folder, score_record, total
from .reference import EvaluationError, Reference, read_reference
from .strips import read_strip_labels

__all__ = [
    "Confusion",
    "EpisodeCounts",
    "EvaluationError",
    "RecordResult",
    "Reference",
    "Score",
    "StripCounts",
    "find_records",
    "live_flags",
    "match_beats",
    "read_reference",
    "read_strip_labels",
    "score_beats",
    "score_detections",
    "score_episodes",
    "score_folder",
    "score_live_af",
    "score_record",
    "score_strip",
    "total",
]
