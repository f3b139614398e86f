"""The two kernels that the C glue calls, and their LLVM IR.

They keep Numba's calling convention, which holter.c declares: two pointers come before the
arguments, for the result and for an exception that is never raised.
"""

from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from holter.engine.networks.model import Model
from holter.engine.rhythm.summary_row import SummaryRow, fill_summary
from holter.engine.rows import BEAT_ROW, EVENT_ROW
from holter.engine.runtime import kernel
from holter.engine.runtime.arrays import array_at
from holter.engine.runtime.state import dtype_of
from holter.engine.state import FeatureRow, SampleStream
from holter.engine.stream import EVENTS_AT_ONCE, run_samples

# The array over the ring needs some length. Kernels never use it: the true one is in the state.
NOMINAL_RING_LENGTH = 1 << 20
_run_samples = kernel(run_samples.py_func)


@kernel
def holter_engine_run(
    stream: Any,
    model: Any,
    raw: Any,
    no_features: Any,
    block: Any,
    beat: Any,
    events: Any,
    counts: Any,
    closing: int,
) -> bool:
    """Run the loop once. Return False if the block is done and gave nothing.

    `counts[0]` comes in as the block's length. `counts` goes out as the numbers of samples taken,
    beats written and events written.
    """
    progress = _run_samples(
        array_at(stream, 1),
        array_at(model, 1),
        array_at(raw, NOMINAL_RING_LENGTH),
        array_at(no_features, 0),
        array_at(block, counts[0]),
        array_at(beat, 1),
        array_at(events, EVENTS_AT_ONCE),
        bool(closing),
    )
    if progress is None:
        return False
    counts[0], counts[1], counts[2] = progress
    return True


@kernel
def holter_engine_summarize(stream: SampleStream, summary: SummaryRow) -> None:
    fill_summary(
        summary, stream.rhythm, stream.lead.frontend.taken / stream.lead.frontend.signal.fs
    )


@cache
def compile_entries() -> dict[str, tuple[str, str]]:
    """Map each entry's name in C to its symbol in Numba, and to its IR with all that it calls."""
    stream, summary = dtype_of(SampleStream), dtype_of(SummaryRow)
    tables = stream, dtype_of(Model), "f4", dtype_of(FeatureRow), "f8", BEAT_ROW, EVENT_ROW, "i4"
    pointers = (types.CPointer(numba.from_dtype(np.dtype(each))) for each in tables)
    return {
        "holter_engine_run": _compile(holter_engine_run, *pointers, types.int32),
        "holter_engine_summarize": _compile(
            holter_engine_summarize, numba.from_dtype(stream), numba.from_dtype(summary)
        ),
    }


def _compile(entry: Any, *arguments: Any) -> tuple[str, str]:
    entry.compile(arguments)
    compiled = entry.overloads[arguments]
    return compiled.fndesc.mangled_name, compiled.library.get_llvm_str()
