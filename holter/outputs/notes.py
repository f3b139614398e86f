"""What a live run has to say besides the engine's events."""

from collections import deque
from dataclasses import dataclass
from typing import ClassVar, TypeAlias

MOST_KEPT = 200


@dataclass(frozen=True)
class Caution:
    """A warning. `time` is in the signal, and `clock` is the time of day in ISO form."""

    type: ClassVar[str] = "warning"

    time: float
    clock: str
    message: str


@dataclass(frozen=True)
class Symptom:
    """The event button was pressed."""

    type: ClassVar[str] = "symptom"

    time: float
    clock: str


Note: TypeAlias = Caution | Symptom


class Notes:
    """The latest of each kind, to repeat in the summary."""

    def __init__(self) -> None:
        self.warnings: deque[Caution] = deque(maxlen=MOST_KEPT)
        self.symptoms: deque[Symptom] = deque(maxlen=MOST_KEPT)

    def add(self, note: Note) -> None:
        if isinstance(note, Caution):
            self.warnings.append(note)
        else:
            self.symptoms.append(note)
