"""What a monitor emits. Times are seconds from the first sample; unknown numbers are NaN."""

from dataclasses import dataclass, field, fields
from typing import ClassVar, TypeAlias


@dataclass(frozen=True, eq=False)
class Beat:
    """One heartbeat, with the evidence for its AF flag. docs/outputs.md explains each field."""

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


BEAT_FIELDS = tuple(each.name for each in fields(Beat))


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
    kind: ClassVar[str] = "af"

    time: float
    decided: int


@dataclass(frozen=True)
class AFEnd:
    """The episode that began at `start` ended at `time`, dated back.

    If AF could not be followed to its end, `cut_off` is "end_of_recording" or "signal_lost".
    """

    type: ClassVar[str] = "af_end"
    kind: ClassVar[str] = "af"

    time: float
    decided: int
    start: float
    cut_off: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class RhythmStart:
    """A rhythm other than AF began at `time`, dated back.

    `kind` is "vf", "asystole", "vt", "pause", "brady", "svt" or "tachy". `certain` is false where
    the input cannot rule out another cause, such as a loose electrode.
    """

    type: ClassVar[str] = "rhythm_start"

    kind: str
    time: float
    decided: int
    certain: bool = True


@dataclass(frozen=True)
class RhythmEnd:
    """The rhythm that began at `start` ended at `time`, dated back; or was `cut_off`, as AF is."""

    type: ClassVar[str] = "rhythm_end"

    kind: str
    time: float
    start: float
    decided: int
    certain: bool = True
    cut_off: str | None = None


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


Event: TypeAlias = (
    Beat | Ectopic | AFStart | AFEnd | RhythmStart | RhythmEnd | SignalLost | SignalRestored
)
