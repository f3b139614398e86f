"""A fixed-memory streaming ECG engine that finds heartbeats, AF and dangerous rhythms.

Not a medical device. The names below are the public interface; the submodules are not.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from holter.formats import InputError

    from .api import analyze, analyze_rr, connect, read, watch
    from .engine import (
        AFEnd,
        AFStart,
        Beat,
        Ectopic,
        Episode,
        Event,
        Gap,
        LeadLost,
        LeadRestored,
        Monitor,
        RhythmEnd,
        RhythmStart,
        SignalLost,
        SignalRestored,
        Summary,
    )
    from .result import Result

__version__ = "0.1.0"
__all__ = [
    "AFEnd",
    "AFStart",
    "Beat",
    "Ectopic",
    "Episode",
    "Event",
    "Gap",
    "InputError",
    "LeadLost",
    "LeadRestored",
    "Monitor",
    "Result",
    "RhythmEnd",
    "RhythmStart",
    "SignalLost",
    "SignalRestored",
    "Summary",
    "analyze",
    "analyze_rr",
    "connect",
    "read",
    "watch",
]
_HOMES = {"InputError": "holter.formats", "Result": "holter.result"}
_HOMES |= dict.fromkeys(("analyze", "analyze_rr", "connect", "read", "watch"), "holter.api")


def __getattr__(name: str) -> Any:
    # Importing Numba takes a while, and `holter --help` has no use for it.
    if name not in __all__:
        raise AttributeError(f"module 'holter' has no attribute {name!r}")
    globals()[name] = getattr(import_module(_HOMES.get(name, "holter.engine")), name)
    return globals()[name]


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
