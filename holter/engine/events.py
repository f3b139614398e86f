"""What a monitor emits.

Times are seconds from the first sample, and an unknown number is NaN. Each class has a `type`,
which is its name in JSON. An event is never revised: what is learnt later is a new event.
"""

from dataclasses import dataclass, field, fields
from typing import ClassVar, TypeAlias

from .lead_events import LeadLost, LeadRestored


@dataclass(frozen=True, eq=False)
class Beat:
    """One heartbeat, with the evidence for its AF flag.

    A value that is not known yet is NaN. docs/detectors.md defines the statistics and the rules.

    Attributes
    ----------
    sample : int
        The index of the R peak, with the filters' delay removed.
    decided : int
        The index of the last sample that was needed to emit the event.
    time : float
        The R peak, in seconds from the first sample.
    rr : float
        Seconds since the previous beat. NaN for the first beat, and in or just after lost signal.
    p_af : float
        The probability of AF. The rule detectors give only 0 or 1.
    rmssd, tpr, entropy : float
        The irregularity of the window's RR intervals: the root mean square of successive
        differences over the mean interval, the turning point ratio, and the Shannon entropy.
    p_wave : float
        The share of the window's beats that have a notable P wave.
    p_consistency, qrs_likeness : float
        How well the stretch before the QRS, and the QRS, correlate with those of recent beats.
    variance, skewness, kurtosis : float
        The moments of this beat's input samples.
    mean_variance, mean_skewness, mean_kurtosis : float
        Their means over the window.
    kurtosis_deviation : float
        The window's mean distance from the kurtosis of AF.
    af : bool
        The live AF flag. It is false unless the beat is `readable` and `ready`.
    readable : bool
        Whether the signal around this beat can be trusted.
    ready : bool
        Whether the detector has seen enough beats to judge.
    rule_rmssd, rule_tpr, rule_entropy, rule_no_p, rule_sa, rule_sad : bool
        Which of the published rules fired, whichever detector is chosen.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> events = holter.Monitor(fs).push(ecg)
    >>> first, second, *_ = [event for event in events if isinstance(event, holter.Beat)]
    >>> round(first.time, 1), first.rr
    (0.3, nan)
    >>> round(second.rr, 1)
    0.6
    """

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


def default_label(readable: bool) -> str:
    """A beat's label, unless an `Ectopic` follows it."""
    return "N" if readable else "Q"


@dataclass(frozen=True)
class Ectopic:
    """The latest beat was ectopic. This follows its `Beat`, and comes before the next one.

    Attributes
    ----------
    sample : int
        The index of that beat's R peak.
    time : float
        The same, in seconds.
    kind : str
        "V" for ventricular, or "S" for supraventricular.
    decided : int
        The index of the last sample that was needed to emit the event.
    certain : bool
        False for a "V" that is in noise, or that only the VT around it makes one. False also with
        beat times only, where an early beat is given as "S" but may be either.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> events = holter.Monitor(fs).push(ecg)
    >>> kinds = [event.kind for event in events if isinstance(event, holter.Ectopic)]
    >>> kinds.count("V") > 50
    True
    """

    type: ClassVar[str] = "ectopic"

    sample: int
    time: float
    kind: str
    decided: int
    certain: bool = True


@dataclass(frozen=True)
class AFStart:
    """An episode of AF has lasted long enough to be confirmed.

    Attributes
    ----------
    time : float
        Its onset in seconds, dated back.
    decided : int
        The index of the last sample that was needed to emit the event.

    Examples
    --------
    This patient has no AF, but the irregularity rules take the many ectopic beats for it.

    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> monitor = holter.Monitor(fs, detector="irregularity", min_episode=5)
    >>> events = monitor.push(ecg) + monitor.flush()
    >>> start = next(event for event in events if isinstance(event, holter.AFStart))
    >>> start.decided / fs - start.time >= 5
    True
    """

    type: ClassVar[str] = "af_start"
    kind: ClassVar[str] = "af"

    time: float
    decided: int


@dataclass(frozen=True)
class AFEnd:
    """A confirmed episode of AF has ended.

    Attributes
    ----------
    time : float
        Its end in seconds, dated back.
    decided : int
        The index of the last sample that was needed to emit the event.
    start : float
        Its onset: the `time` of its `AFStart`.
    cut_off : str or None
        "end_of_recording" or "signal_lost", if it could not be followed to its true end.

    Examples
    --------
    This patient has no AF, but the irregularity rules take the many ectopic beats for it.

    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> monitor = holter.Monitor(fs, detector="irregularity", min_episode=5)
    >>> events = monitor.push(ecg) + monitor.flush()
    >>> start, end, *_ = [event for event in events if event.type in ("af_start", "af_end")]
    >>> end.start == start.time < end.time
    True
    """

    type: ClassVar[str] = "af_end"
    kind: ClassVar[str] = "af"

    time: float
    decided: int
    start: float
    cut_off: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class RhythmStart:
    """A rhythm other than AF has begun. Rhythms of different kinds may overlap.

    Attributes
    ----------
    kind : str
        "vf", "asystole", "vt", "pause", "brady", "svt" or "tachy".
    time : float
        Its start in seconds, dated back.
    decided : int
        The index of the last sample that was needed to emit the event.
    certain : bool
        False where the input cannot rule out another cause, such as a loose electrode.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> events = holter.Monitor(fs, tachy_rate=100).push(ecg)
    >>> "tachy" in [event.kind for event in events if isinstance(event, holter.RhythmStart)]
    True
    """

    type: ClassVar[str] = "rhythm_start"

    kind: str
    time: float
    decided: int
    certain: bool = True


@dataclass(frozen=True)
class RhythmEnd:
    """A rhythm other than AF has ended.

    Attributes
    ----------
    kind : str
        As in its `RhythmStart`.
    time : float
        Its end in seconds, dated back.
    start : float
        The `time` of its `RhythmStart`.
    decided : int
        The index of the last sample that was needed to emit the event.
    certain : bool
        As in its `RhythmStart`.
    cut_off : str or None
        "end_of_recording" or "signal_lost", if it could not be followed to its true end.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> monitor = holter.Monitor(fs, tachy_rate=80)
    >>> events = monitor.push(ecg[: 20 * fs])
    >>> [(end.kind, end.cut_off) for end in monitor.flush() if isinstance(end, holter.RhythmEnd)]
    [('tachy', 'end_of_recording')]
    """

    type: ClassVar[str] = "rhythm_end"

    kind: str
    time: float
    start: float
    decided: int
    certain: bool = True
    cut_off: str | None = None


@dataclass(frozen=True)
class SignalLost:
    """The signal has become unreadable. This does not mean that the heart is well.

    Attributes
    ----------
    time : float
        The start of the loss in seconds, dated back.
    decided : int
        The index of the last sample that was needed to emit the event.
    reason : str
        "missing", "flat", "rail", "hum", "noise" or "no_beats".

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> signal = ecg[: 30 * fs].copy()
    >>> signal[10 * fs : 15 * fs] = float("nan")
    >>> events = holter.Monitor(fs).push(signal)
    >>> lost = next(event for event in events if isinstance(event, holter.SignalLost))
    >>> lost.time, lost.reason
    (10.0, 'missing')
    """

    type: ClassVar[str] = "signal_lost"

    time: float
    decided: int
    reason: str


@dataclass(frozen=True)
class SignalRestored:
    """The signal is readable again, after a `SignalLost`.

    Attributes
    ----------
    time : float
        The end of the loss, in seconds.
    decided : int
        The index of the last sample that was needed to emit the event.

    Examples
    --------
    >>> import holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> signal = ecg[: 30 * fs].copy()
    >>> signal[10 * fs : 15 * fs] = float("nan")
    >>> events = holter.Monitor(fs).push(signal)
    >>> next(event.time for event in events if isinstance(event, holter.SignalRestored))
    15.0
    """

    type: ClassVar[str] = "signal_restored"

    time: float
    decided: int


Event: TypeAlias = (
    Beat
    | Ectopic
    | AFStart
    | AFEnd
    | RhythmStart
    | RhythmEnd
    | SignalLost
    | SignalRestored
    | LeadLost
    | LeadRestored
)
