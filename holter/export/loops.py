"""The engine's own loops, with the types that a chip gives them.

Samples are singles there, and weights are compact. `wide_loops` has the loops for other weights.
"""

from types import FunctionType

from holter.engine.fused_stream import run_leads
from holter.engine.networks.compact import CompactModel
from holter.engine.runtime import Singles
from holter.engine.runtime.entries import Entry
from holter.engine.stream import run_samples


def chip_loops(module: str, model: type) -> list[Entry]:
    """The loop for one lead and the loop for several, as entries of `module`."""
    entries = []
    for loop in (run_samples.function, run_leads.function):
        function = FunctionType(loop.__code__, loop.__globals__)
        function.__module__ = module
        types = {"models": list[model], "block": Singles}  # type: ignore[valid-type]
        function.__annotations__ = loop.__annotations__ | types
        entries.append(Entry(function))
    return entries


LOOPS = chip_loops(__name__, CompactModel)
