"""What a monitor emits. Times are seconds from the first sample; unknown numbers are NaN."""

from dataclasses import dataclass, fields
from typing import ClassVar, TypeAlias


@dataclass(frozen=True, eq=False)
class Beat:
    """One heartbeat, with the evidence for its AF flag. docs/events.md explains each field."""

    type: ClassVar[str] = "beat"

    sample: int
    decided: int
    time: float
    rr: float
    p_af: float
    rmssd: float
    tpr: float
    entropy: float
    p_wave: float
    p_consistency: float
    qrs_likeness: float
    variance: float
    skewness: float
    kurtosis: float
    mean_variance: float
    mean_skewness: float
    mean_kurtosis: float
    kurtosis_deviation: float
    af: bool
    readable: bool
    ready: bool
    rule_rmssd: bool
    rule_tpr: bool
    rule_entropy: bool
    rule_no_p: bool
    rule_sa: bool
    rule_sad: bool

    def _key(self) -> tuple[object, ...]:
        # Two beats that lack the same value are equal, although NaN is not equal to NaN.
        return tuple(value if value == value else None for value in vars(self).values())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Beat) and self._key() == other._key()

    def __hash__(self) -> int:
        return hash(self._key())


BEAT_FIELDS = tuple(field.name for field in fields(Beat))


def plain_label(readable: bool) -> str:
    """A beat's label, unless an `Ectopic` follows it."""
    return "N" if readable else "Q"


@dataclass(frozen=True)
class Ectopic:
    """The latest beat was ventricular ("V") or supraventricular ("S").

    `certain` is false for a "V" in noise, whose beat is not `readable`; and with beat times only,
    where an early beat is given as "S", but may be either.
    """

    type: ClassVar[str] = "ectopic"

    sample: int
    time: float
    kind: str
    decided: int
    certain: bool = True


@dataclass(frozen=True)
class AFStart:
    """An episode is confirmed. `time` is its onset, dated back."""

    type: ClassVar[str] = "af_start"

    time: float
    decided: int


@dataclass(frozen=True)
class AFEnd:
    """The episode that began at `start` ended at `time`, dated back."""

    type: ClassVar[str] = "af_end"

    time: float
    decided: int
    start: float


@dataclass(frozen=True)
class SignalLost:
    """The signal has been unreadable since `time`."""

    type: ClassVar[str] = "signal_lost"

    time: float
    decided: int
    reason: str


@dataclass(frozen=True)
class SignalRestored:
    """The signal has been readable again since `time`."""

    type: ClassVar[str] = "signal_restored"

    time: float
    decided: int


Event: TypeAlias = Beat | Ectopic | AFStart | AFEnd | SignalLost | SignalRestored
