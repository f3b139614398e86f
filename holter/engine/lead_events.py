"""The events that only a monitor of several leads emits."""

from dataclasses import dataclass
from typing import ClassVar


@dataclass(frozen=True)
class LeadLost:
    """One lead has become unreadable. The others go on; if there are none, `SignalLost` comes too.

    Attributes
    ----------
    lead : int
        Its column in the blocks, from 0.
    time : float
        The start of the loss in seconds, dated back.
    decided : int
        The index of the last sample that was needed to emit the event.
    reason : str
        As in `SignalLost`.

    Examples
    --------
    >>> import numpy, holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> leads = numpy.column_stack([ecg, -ecg])[: 30 * fs]
    >>> leads[10 * fs : 15 * fs, 1] = numpy.nan
    >>> events = holter.Monitor(fs, leads=2).push(leads)
    >>> [(event.lead, event.time, event.reason) for event in events if event.type == "lead_lost"]
    [(1, 10.0, 'missing')]
    """

    type: ClassVar[str] = "lead_lost"

    lead: int
    time: float
    decided: int
    reason: str


@dataclass(frozen=True)
class LeadRestored:
    """One lead is readable again, after its `LeadLost`.

    Attributes
    ----------
    lead : int
        Its column in the blocks, from 0.
    time : float
        The end of the loss, in seconds.
    decided : int
        The index of the last sample that was needed to emit the event.

    Examples
    --------
    >>> import numpy, holter
    >>> from sleepecg import get_toy_ecg
    >>> ecg, fs = get_toy_ecg()
    >>> leads = numpy.column_stack([ecg, -ecg])[: 30 * fs]
    >>> leads[10 * fs : 15 * fs, 1] = numpy.nan
    >>> events = holter.Monitor(fs, leads=2).push(leads)
    >>> [(event.lead, event.time) for event in events if event.type == "lead_restored"]
    [(1, 15.0)]
    """

    type: ClassVar[str] = "lead_restored"

    lead: int
    time: float
    decided: int
